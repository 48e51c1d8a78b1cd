"""For a multilinear system of many slots: most can be decided by prices, before any tree is grown.

Within a box of options, the losses of `_slopes` bound the value by a sum over the slots, which is a
knapsack. Its prices rule out most options, the box shrinks, and so its losses get closer to the
truth. What is left is a small core, whose choices near the bound are scored one by one.
"""

from contextlib import suppress

import numpy as np

from maintopt import Evaluator
from maintopt.logspace import is_down
from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.knapsack.core import rivals, solve_knapsack
from maintopt_plugins.solvers.exact.knapsack.fronts import Blocks
from maintopt_plugins.solvers.exact.knapsack.goal import Goal
from maintopt_plugins.solvers.exact.knapsack.knapsack import Knapsack, TooLarge
from maintopt_plugins.solvers.exact.knapsack.reduced import Reduced
from maintopt_plugins.solvers.exact.knapsack.sweep import Priced

_STATES = 300_000
_MOST_BOXES = 300


def settle_core(reduced: Reduced, overlaps: Array, evaluator: Evaluator) -> bool:
    """Offer the best plan. False if that is not proved, because the slots interact too much."""
    goal = Goal(
        reduced, evaluator, False, lambda knapsack, own: solve_knapsack(knapsack, own, _STATES)
    )
    with suppress(TooLarge):
        _follow_tangents(goal)
    boxes = [reduced]
    for _ in range(_MOST_BOXES):
        if not boxes or goal.to_beat()[0] == -np.inf:
            break
        evaluator.count("nodes")
        boxes += _explore(goal, boxes.pop(), overlaps)
    return not boxes


def _follow_tangents(goal: Goal) -> None:
    """Improve the best plan by solving the knapsack of the system's slopes there."""
    reduced, model, evaluator = goal.reduced, goal.reduced.model, goal.evaluator
    slots = len(reduced.start) - 1
    blocks = Blocks(slots, reduced.slot_of, reduced.uses, reduced.values, reduced.row)
    for _ in range(4):
        if (row := evaluator.best) is None:
            return
        now = model.table.log_values[model.table.picks(row)]
        if is_down(value := model.system.log_value(now)[0]):
            return
        slopes = np.exp(np.minimum(model.system.log_slopes(now)[:, 0] - value, 200))
        rises = np.expm1(reduced.values[:, 0]) - np.expm1(now[reduced.slot_of, 0])
        knapsack = goal.knapsack(blocks, slopes[reduced.slot_of] * rises + value / slots)
        if knapsack is None or not goal.choose(knapsack, evaluator):
            return
        if np.array_equal(row, np.asarray(evaluator.best)):
            return


def _explore(goal: Goal, box: Reduced, overlaps: Array) -> list[Reduced]:
    """Search a box, or return its halves."""
    while True:
        if not box.possible:
            return []
        knapsack, tangled = _ceiling(goal, box, overlaps)
        priced = Priced(knapsack, goal.evaluator)
        near = priced.loss <= priced.ceiling - knapsack.known + priced.noise
        if near.mean() > 0.97:
            break
        box = box.only(near)
    try:
        for choices in rivals(priced, goal.evaluator, _STATES):
            _offer_best(goal, box, choices)
    except TooLarge:
        own = np.flatnonzero(box.slot_of == tangled.argmax())
        own = own[np.argsort(box.values[own, 0])]
        halves = np.array_split(own, 2)
        halves.sort(
            key=lambda half: priced.loss[half].min(initial=np.inf)
        )  # the likelier goes first
        return [box.only(~np.isin(np.arange(len(near)), dropped)) for dropped in halves]
    return []


def _ceiling(goal: Goal, box: Reduced, overlaps: Array) -> tuple[Knapsack, Array]:
    """The knapsack whose gain is minus a floor on the share of the best case that is lost.

    Also returns how much of that floor's slack each slot has a part in.
    """
    system, first, values = box.model.system, box.start[:-1], box.values[:, 0]
    best, worst = (end.reduceat(values, first) for end in (np.maximum, np.minimum))
    top = system.log_value(best[:, None])[0]
    critical = np.exp(np.minimum(system.log_slopes(best[:, None])[:, 0] + best - top, 0.0))
    knocked = -np.expm1(worst - best)
    free = np.flatnonzero(knocked > 0)
    free = free[np.argsort(-(critical * knocked)[free], kind="stable")]
    # Each slot answers only for the cases in which no slot before it is knocked out and critical.
    shared = overlaps[np.ix_(free, free)] / max(np.exp(top), 1e-300)
    before, near = np.triu(np.ones(shared.shape, dtype=bool), 1), shared >= critical[free]
    spared = (worst - best)[free] @ (before & near)
    taken = knocked[free] @ np.where(before & ~near, shared, 0.0)
    stakes, tangled = np.zeros((2, len(first)))
    stakes[free] = np.maximum(critical[free] * np.exp(spared) - taken, 0.0)
    both = np.minimum(shared, np.minimum.outer(critical[free], critical[free])) * (
        before | before.T
    )
    tangled[free] = knocked[free] * (both @ knocked[free] + 1e-100)
    needed, room = goal.to_beat()
    gain = stakes[box.slot_of] * np.expm1(values - best[box.slot_of])
    known = float(np.expm1(min(needed - top, 1.0))) - 1e-15 * abs(needed)
    return Knapsack(box.slot_of, gain, box.uses, room, known=known), tangled


def _offer_best(goal: Goal, box: Reduced, choices: Array) -> None:
    goal.evaluator.count("nodes", len(choices))
    goal.offer_best(
        box.model.log_value(box.picks[choices]),
        box.uses[choices, 0].sum(axis=1),
        lambda i: box.row(choices[i]),
    )
