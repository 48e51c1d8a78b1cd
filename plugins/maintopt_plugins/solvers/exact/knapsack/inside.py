"""Blocks whose whole fronts are too large to build: the prices are taken inside them."""

import numpy as np

from maintopt.logspace import is_down
from maintopt.spaces import Array
from maintopt_plugins.numerics.dual import prices
from maintopt_plugins.solvers.exact.knapsack.band import Band
from maintopt_plugins.solvers.exact.knapsack.fronts import Blocks
from maintopt_plugins.solvers.exact.knapsack.goal import Goal
from maintopt_plugins.solvers.exact.knapsack.hulls import Hulls
from maintopt_plugins.solvers.exact.knapsack.schedule import Schedule

_MOST_PASSES = 16
_FEW_STATES = 100_000


def settle_by_prices(goal: Goal, schedule: Schedule, most_states: int) -> bool:
    """Offer the best plan. False if prices are no help here, as when no plan is up."""
    reduced, evaluator = goal.reduced, goal.evaluator
    if (found := _priced_hulls(goal, schedule)) is None:
        return False
    hulls, scale = found
    most, weights = hulls.allow(scale), hulls.weights
    worth = float(weights @ reduced.room)
    noise = 1e-13 * (abs(most) + np.abs(hulls.costs).max() * len(schedule.blocks))

    def gap_to_beat() -> float:
        """Any better plan loses at most this. With no plan in hand, any that is up does."""
        needed, room = goal.to_beat()
        return most + weights @ room - needed

    def report_bound(loss: float) -> None:
        if goal.minimising:
            spare = most + weights[1:] @ reduced.room[1:] - goal.to_beat()[0]
            goal.report_bound((spare - loss + noise) / weights[0])
        else:
            goal.report_bound(most + worth - loss + noise)

    report_bound(0.0)
    gap = 1e-3 * float(np.median(hulls.costs[hulls.costs > 0]))
    for _ in range(100):
        gap = min(gap, max(gap_to_beat(), 0.0))
        band = Band(reduced, evaluator, most_states, hulls, gap + noise)
        if not goal.settle(band.blocks(schedule), complete=False):
            return False
        if gap_to_beat() <= gap:
            return True
        if gap > 100 * (worth + abs(most)):
            break
        report_bound(gap)
        # States multiply quickly with the gap, so a costly round is followed by a short step.
        gap *= 3 if band.tried < _FEW_STATES else 1.5
    return False


def _priced_hulls(goal: Goal, schedule: Schedule) -> tuple[Hulls, float] | None:
    """The hulls at about the best weights, and the factor that those weights still lack.

    The weights come from column generation (Dantzig and Wolfe 1960) on the blocks' corners.
    """
    room = np.maximum(goal.reduced.room, 1e-100)
    group, uses, values = np.zeros(0, dtype=int), goal.reduced.uses[:0], np.zeros(0)
    weights = 1 / room
    for _ in range(_MOST_PASSES):
        hulls = Hulls(goal, schedule, weights)
        block, corners = hulls.of(schedule.blocks)
        order = np.argsort(group := np.append(group, block), kind="stable")
        group, uses = group[order], np.vstack([uses, hulls.uses[corners]])[order]
        values = np.append(values, hulls.values[corners])[order]
        pool = Blocks(len(schedule.blocks), group, uses, values[:, None], lambda items: items)
        weights = _best_weights(goal, pool)
        if not weights.any() or is_down(values).all():
            return None
        scale = (weights @ room) / (hulls.weights @ room) if hulls.scales else 1.0
        change = np.abs(weights - scale * hulls.weights) @ room / (weights @ room)
        if change < (2e-4 if hulls.scales else 3e-3):
            break
    return (hulls, scale) if hulls.weights[0] or not goal.minimising else None


def _best_weights(goal: Goal, pool: Blocks) -> Array:
    """The price of each resource, in units of gain, that gives the pool its least bound."""
    knapsack = goal.knapsack(pool, goal.gain(pool.values[:, 0]), every_limit=True)
    if knapsack is None:
        return np.zeros(pool.uses.shape[1])
    price, _ = prices(knapsack.gain, knapsack.uses, knapsack.room, knapsack.group, knapsack.first)
    if not goal.minimising:
        return price
    price[0] += 1  # the cost is the knapsack's gain, and its last resource is the gain here
    return price[:-1] / price[-1] if price[-1] > 0 else 0 * price[:-1]
