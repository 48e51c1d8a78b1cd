"""Any system with few enough choices: branch and bound over boxes of spends.

Each box has one choice of options. Its best plan by local search is the reference of a Gibbs bound,
which rules out the box, or the pieces of it that cannot hold a better plan.
"""

from typing import NamedTuple

import numpy as np

from maintopt import Evaluator
from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.lagrange._choices import Choices
from maintopt_plugins.solvers.exact.lagrange._gibbs import blame, corners, log_failure, terms
from maintopt_plugins.solvers.exact.lagrange._spend import Span, Standing, improve, log_price_of

_PIECES = 8
_STEPS = 2  # of local search in a box; its halves go on from there, so more would be wasted
_CELLS = 6000  # slots in a batch of boxes
_MOST_BOXES = 1_000_000
_PRICE_FACTORS = np.array([0.0, 0.3, 0.7, 1.0, 1.4, 3.0])


class _Boxes(NamedTuple):
    options: Array
    low: Array
    high: Array
    log_spend: Array
    """Where the local search goes on from."""
    floor: Array
    """On the log chance of failing."""

    def take(self, which: Array) -> "_Boxes":
        return _Boxes(*(part[which] for part in self))


def _joined(*parts: _Boxes) -> _Boxes:
    return _Boxes(*map(np.concatenate, zip(*parts, strict=True)))


def prove_by_boxes(choices: Choices, listed: Array, evaluator: Evaluator) -> bool:
    low, high = choices.span(listed)
    boxes = _Boxes(listed, low, high, low, np.full(len(listed), -np.inf))
    batch = max(1, _CELLS // len(choices.first))
    while 0 < len(boxes.floor) < _MOST_BOXES and not choices.satisfied:
        choices.report_bound(max(-np.expm1(boxes.floor.min()), np.exp(choices.best_value)))
        if evaluator.evaluations:
            evaluator.check_time()
        order = np.argsort(boxes.floor, kind="stable")
        evaluator.count("boxes", len(order[:batch]))
        boxes = _joined(boxes.take(order[batch:]), _refined(choices, boxes.take(order[:batch])))
        boxes = boxes.take(boxes.floor < _needed(choices))
    return not len(boxes.floor)


def _needed(choices: Choices) -> float:
    """A plan counts as better if its log chance of failing is below this."""
    failing = float(log_failure(np.array(choices.needed)))
    return -np.inf if failing < -650 else failing  # below that, no float can show a better one


def _refined(choices: Choices, boxes: _Boxes) -> _Boxes:
    """What is left of these boxes, in smaller ones."""
    returns, boxes = choices.returns, _within_budget(boxes, choices.returns.budget)
    if not len(boxes.floor):
        return boxes
    span = Span(boxes.low, boxes.high)
    plans = improve(returns, boxes.options, span, boxes.log_spend, steps=_STEPS)
    if plans.log_system[best := plans.log_system.argmax()] > choices.best_value:
        choice = boxes.options[[best]]
        found = improve(returns, choice, choices.span(choice), plans.log_spend[[best]], steps=60)
        choices.offer(choice[0], found.log_spend[0], found.log_system[0])

    floor, rises = _floor(choices, boxes, plans)
    # A piece stays if one of its three corners leaves the floor low enough.
    hopeful = rises <= (_needed(choices) - floor)[:, None, None]
    kept = hopeful[..., :-1:2] | hopeful[..., 1::2] | hopeful[..., 2::2]
    piece = (boxes.high - boxes.low) / _PIECES
    low = boxes.low + piece * kept.argmax(axis=-1)
    high = boxes.high - piece * kept[..., ::-1].argmax(axis=-1)
    shrunk = _Boxes(boxes.options, low, high, plans.log_spend, np.maximum(floor, boxes.floor))

    # Halve the slot in which the bound falls furthest below the reference, unless it has shrunk.
    nearest = np.rint((plans.log_spend - boxes.low) / np.maximum(piece, 1e-15)).astype(int)
    errors = np.take_along_axis(rises, 2 * nearest[..., None].clip(0, _PIECES), axis=-1)[..., 0]
    halved = np.arange(errors.shape[1]) == (errors + 1e-12 * piece).argmax(axis=1)[:, None]
    halved &= high - low > piece * _PIECES / 2
    alive, middle = floor < _needed(choices), (low + high) / 2
    lower = shrunk._replace(high=np.where(halved, middle, high))
    upper = shrunk._replace(low=np.where(halved, middle, low))
    return _joined(lower.take(alive), upper.take(alive & halved.any(axis=1)))


def _within_budget(boxes: _Boxes, budget: float) -> _Boxes:
    """A slot spends no more than the others leave it, and no less, as more is never worse."""
    least, most = np.exp(boxes.low), np.exp(boxes.high)
    spare, short = (budget - side.sum(axis=1, keepdims=True) for side in (least, most))
    high = np.log(np.clip(least + spare, least, most))
    low = np.minimum(np.log(np.clip(most + short - 1e-12 * budget, least, most)), high)
    return boxes._replace(low=low, high=high).take(spare[:, 0] >= -1e-12 * budget)


def _floor(choices: Choices, boxes: _Boxes, plans: Standing) -> tuple[Array, Array]:
    """Each box's floor, and how much higher it would be with a slot held at each corner."""
    returns, span = choices.returns, Span(boxes.low, boxes.high)
    spend, log_values = corners(returns, boxes.options, span, _PIECES)
    own = terms(blame(plans)[..., None], plans.log_values[..., None], log_values)
    failing = log_failure(plans.log_system)
    prices = _PRICE_FACTORS[:, None] * np.exp(log_price_of(plans, span) - failing)
    priced = own + prices[..., None, None] * spend
    least = priced.min(axis=-1)
    floors = failing + least.sum(axis=-1) - prices * returns.budget
    best = floors.argmax(axis=0), np.arange(len(failing))
    return floors[best], priced[best] - least[best][..., None]
