"""For a multilinear system of many slots: reduced-cost fixing, before any tree is grown.

Within a box of options, the losses of `_slopes` bound the value by a sum over the slots, which is a
knapsack. Its reduced costs rule out most options, the box shrinks, and so its losses get closer to
the truth. What is left is a small core, whose choices near the bound are scored one by one.
"""

from contextlib import suppress
from functools import partial

import numpy as np

from maintopt import Evaluator
from maintopt.logspace import is_down
from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.knapsack.core import improving_choices, solve_knapsack
from maintopt_plugins.solvers.exact.knapsack.fronts import Blocks
from maintopt_plugins.solvers.exact.knapsack.goal import Goal
from maintopt_plugins.solvers.exact.knapsack.knapsack import Knapsack, TooLarge
from maintopt_plugins.solvers.exact.knapsack.presolve import Presolved
from maintopt_plugins.solvers.exact.knapsack.sweep import Relaxation

_STATES = 300_000
_MOST_BOXES = 300


def solve_core(presolved: Presolved, overlaps: Array | None, evaluator: Evaluator) -> bool:
    """Submit the best plan. False if that is not proved, because the slots interact too much."""
    if overlaps is None:  # 1 is a bound on any chance, and still rules out much
        overlaps = np.broadcast_to(1.0, (len(presolved.start) - 1,) * 2)
    goal = Goal(presolved, evaluator, False, partial(solve_knapsack, max_states=_STATES))
    with suppress(TooLarge):
        _linearise(goal)
    boxes = [presolved]
    for _ in range(_MOST_BOXES):
        if not boxes or goal.cutoff() == -np.inf:
            break
        evaluator.count("nodes")
        boxes += _explore(goal, boxes.pop(), overlaps)
    return not boxes


def _as_blocks(box: Presolved) -> Blocks:
    return Blocks(len(box.start) - 1, box.slot_of, box.uses, box.values, box.row)


def _linearise(goal: Goal) -> None:
    """Improve the incumbent by solving the knapsack of the system's slopes there."""
    blocks, model, evaluator = _as_blocks(goal.presolved), goal.model, goal.evaluator
    for _ in range(4):
        row = evaluator.best
        if row is None:
            return
        now = model.table.log_values[model.table.picks(row)]
        value = model.system.log_value(now)[0]
        if is_down(value):
            return
        slopes = np.exp(np.minimum(model.system.log_slopes(now)[:, 0] - value, 200))
        rises = np.expm1(blocks.values[:, 0]) - np.expm1(now[blocks.group, 0])
        knapsack = goal.knapsack(blocks, slopes[blocks.group] * rises + value / blocks.total)
        solved = knapsack and goal.solve_knapsack(knapsack, evaluator)
        if not solved or np.array_equal(row, np.asarray(evaluator.best)):
            return


def _explore(goal: Goal, box: Presolved, overlaps: Array) -> list[Presolved]:
    """Search a box, or return its halves."""
    while True:
        if not box.feasible:
            return []
        knapsack, interaction = _separable_bound(goal, box, overlaps)
        relaxation = Relaxation(knapsack, goal.evaluator)
        near = relaxation.reduced_cost <= relaxation.gap + relaxation.roundoff
        if near.mean() > 0.97:
            break
        box = box.only(near)
    try:
        for choices in improving_choices(relaxation, goal.evaluator, _STATES):
            goal.evaluator.count("nodes", len(choices))
            goal.submit_best(_as_blocks(box), choices, box.model.log_value(box.picks[choices]))
    except TooLarge:
        its_options = np.flatnonzero(box.slot_of == interaction.argmax())
        halves = np.array_split(its_options[np.argsort(box.values[its_options, 0])], 2)
        # The last box is explored first, so it is the one that keeps the likelier half.
        halves.sort(key=lambda half: relaxation.reduced_cost[half].min(initial=np.inf))
        return [box.only(~np.isin(np.arange(len(near)), dropped)) for dropped in halves]
    return []


def _separable_bound(goal: Goal, box: Presolved, overlaps: Array) -> tuple[Knapsack, Array]:
    """The knapsack whose profit is minus a lower bound on the share of the best case that is lost.

    Also returns each slot's interaction with the others, which is what loosens that bound.
    """
    system, first, values = box.model.system, box.start[:-1], box.values[:, 0]
    best, worst = (end.reduceat(values, first) for end in (np.maximum, np.minimum))
    top = system.log_value(best[:, None])[0]
    critical = np.exp(np.minimum(system.log_slopes(best[:, None])[:, 0] + best - top, 0.0))
    failing = -np.expm1(worst - best)
    free = np.flatnonzero(failing > 0)
    free = free[np.argsort(-(critical * failing)[free], kind="stable")]
    critical, failing = critical[free], failing[free]

    # Each slot answers only for the cases in which no slot before it fails and is critical.
    shared = overlaps[np.ix_(free, free)] / max(np.exp(top), 1e-300)
    before, near = np.triu(np.ones(shared.shape, dtype=bool), 1), shared >= critical
    log_survival = (worst - best)[free] @ (before & near)
    overlap = failing @ np.where(before & ~near, shared, 0.0)
    importance, interaction = np.zeros((2, len(first)))
    importance[free] = np.maximum(critical * np.exp(log_survival) - overlap, 0.0)
    both_critical = np.minimum(shared, np.minimum.outer(critical, critical)) * (before | before.T)
    interaction[free] = failing * (both_critical @ failing + 1e-100)

    cutoff = goal.cutoff()
    profit = importance[box.slot_of] * np.expm1(values - best[box.slot_of])
    incumbent = float(np.expm1(min(cutoff - top, 1.0))) - 1e-15 * abs(cutoff)
    return Knapsack(box.slot_of, profit, box.uses, goal.capacity(), incumbent), interaction
