"""Any system with few enough choices: branch and bound over boxes of spends.

Each box has one choice of options. Its best plan by local search is the reference of a Gibbs bound,
which rules out the box, or the pieces of it that cannot hold a better plan.
"""

from typing import NamedTuple

import numpy as np

from maintopt import Evaluator
from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import concatenate
from maintopt_plugins.solvers.exact.lagrange._allocation import (
    Allocations,
    Bounds,
    ascend,
)
from maintopt_plugins.solvers.exact.lagrange._choices import Choices
from maintopt_plugins.solvers.exact.lagrange._gibbs import (
    log_failure,
    terms,
    vertices,
)

_PIECES = 8
_STEPS = 2  # of local search in a box; its halves go on from there, so more would be wasted
_CELLS = 6000  # slots in a batch of boxes
_MOST_BOXES = 1_000_000
_MULTIPLIER_FACTORS = np.array([0.0, 0.3, 0.7, 1.0, 1.4, 3.0])


class _Boxes(NamedTuple):
    options: Array
    low: Array
    high: Array
    log_spend: Array
    """Where the local search goes on from."""
    bound: Array
    """A lower bound on the log chance of failing."""

    def take(self, which: Array) -> "_Boxes":
        return _Boxes(*(part[which] for part in self))


def prove_by_boxes(choices: Choices, all_choices: Array, evaluator: Evaluator) -> bool:
    low, high = choices.bounds(all_choices)
    boxes = _Boxes(all_choices, low, high, low, np.full(len(all_choices), -np.inf))
    batch = max(1, _CELLS // len(choices.first))
    while 0 < len(boxes.bound) < _MOST_BOXES and not choices.satisfied:
        choices.report_bound(max(-np.expm1(boxes.bound.min()), np.exp(choices.incumbent)))
        if evaluator.evaluations:
            evaluator.check_time()
        order = np.argsort(boxes.bound, kind="stable")
        evaluator.count("boxes", len(order[:batch]))
        refined = _refined(choices, boxes.take(order[:batch]))
        boxes = concatenate([boxes.take(order[batch:]), refined])
        boxes = boxes.take(boxes.bound < _cutoff(choices))
    return not len(boxes.bound)


def _cutoff(choices: Choices) -> float:
    """A plan counts as better if its log chance of failing is below this."""
    failing = float(log_failure(np.array(choices.cutoff)))
    return -np.inf if failing < -650 else failing  # below that, no float can show a better one


def _refined(choices: Choices, boxes: _Boxes) -> _Boxes:
    """What is left of these boxes, in smaller ones."""
    returns, boxes = choices.returns, _within_budget(boxes, choices.returns.budget)
    if not len(boxes.bound):
        return boxes
    bounds = Bounds(boxes.low, boxes.high)
    plans = ascend(returns, boxes.options, bounds, boxes.log_spend, steps=_STEPS)
    best = plans.log_system.argmax()
    if plans.log_system[best] > choices.incumbent:
        choice = boxes.options[[best]]
        found = ascend(returns, choice, choices.bounds(choice), plans.log_spend[[best]], steps=60)
        choices.submit(choice[0], found.log_spend[0], found.log_system[0])
    return _reduce_and_branch(choices, boxes, plans)


def _reduce_and_branch(choices: Choices, boxes: _Boxes, plans: Allocations) -> _Boxes:
    bound, reduced_costs = _lower_bound(choices, boxes, plans)
    # A piece stays if one of its three vertices leaves the bound low enough.
    promising = reduced_costs <= (_cutoff(choices) - bound)[:, None, None]
    kept = promising[..., :-1:2] | promising[..., 1::2] | promising[..., 2::2]
    piece = (boxes.high - boxes.low) / _PIECES
    low = boxes.low + piece * kept.argmax(axis=-1)
    high = boxes.high - piece * kept[..., ::-1].argmax(axis=-1)
    shrunk = _Boxes(boxes.options, low, high, plans.log_spend, np.maximum(bound, boxes.bound))

    # Halve the slot in which the bound falls furthest below the reference, unless it has shrunk.
    nearest = np.rint((plans.log_spend - boxes.low) / np.maximum(piece, 1e-15)).astype(int)
    vertex = 2 * nearest[..., None].clip(0, _PIECES)
    errors = np.take_along_axis(reduced_costs, vertex, axis=-1)[..., 0]
    halved = np.arange(errors.shape[1]) == (errors + 1e-12 * piece).argmax(axis=1)[:, None]
    halved &= high - low > piece * _PIECES / 2
    alive, middle = bound < _cutoff(choices), (low + high) / 2
    lower = shrunk._replace(high=np.where(halved, middle, high))
    upper = shrunk._replace(low=np.where(halved, middle, low))
    return concatenate([lower.take(alive), upper.take(alive & halved.any(axis=1))])


def _within_budget(boxes: _Boxes, budget: float) -> _Boxes:
    """A slot spends no more than the others leave it, and no less, as more is never worse."""
    least, most = np.exp(boxes.low), np.exp(boxes.high)
    spare, short = (budget - side.sum(axis=1, keepdims=True) for side in (least, most))
    high = np.log(np.clip(least + spare, least, most))
    low = np.minimum(np.log(np.clip(most + short - 1e-12 * budget, least, most)), high)
    return boxes._replace(low=low, high=high).take(spare[:, 0] >= -1e-12 * budget)


def _lower_bound(choices: Choices, boxes: _Boxes, plans: Allocations) -> tuple[Array, Array]:
    """Each box's bound, and how much higher it would be with a slot held at each vertex."""
    returns, bounds = choices.returns, Bounds(boxes.low, boxes.high)
    spend, log_values = vertices(returns, boxes.options, bounds, _PIECES)
    failing = log_failure(plans.log_system)
    multipliers = _MULTIPLIER_FACTORS[:, None] * np.exp(plans.log_multiplier(bounds) - failing)
    lagrangian = terms(plans, log_values) + multipliers[..., None, None] * spend
    least = lagrangian.min(axis=-1)
    values = failing + least.sum(axis=-1) - multipliers * returns.budget
    best = values.argmax(axis=0), np.arange(len(failing))
    return values[best], lagrangian[best] - least[best][..., None]
