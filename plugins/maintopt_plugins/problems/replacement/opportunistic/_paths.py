"""Given the stops, each part's best replacements: a shortest path from now to the end."""

import numpy as np

from maintopt.spaces import Array
from maintopt_plugins.problems.replacement.opportunistic import _long_paths
from maintopt_plugins.problems.replacement.opportunistic._tables import Tables, stretch_costs

_NEXT_TO_NOTHING = 1e-200
_MANY_STRETCHES = 20_000_000  # on which numpy spends about as long as numba takes to start
_STRETCHES_A_STEP = 3000  # that numpy could score in the time of one step's calls


def is_large(tables: Tables) -> bool:
    """Whether its paths are left to the compiled loop."""
    steps, parts = tables.prices.shape
    stretches = parts * int((tables.latest - np.arange(steps)).sum())
    return stretches + _STRETCHES_A_STEP * steps > _MANY_STRETCHES


def completed(tables: Tables, rows: Array) -> Array:
    """For each row and each step from 0 to T + 1, whether it is a stop or one of the two ends.

    Where a row's stops lie too far apart, one is added as late as may be. So every row is a plan.
    """
    is_stop = np.ones((len(rows), rows.shape[1] + 2), dtype=bool)
    is_stop[:, 1:-1] = rows
    plans, steps = np.nonzero(is_stop)
    following = np.roll(steps, -1)
    while (is_late := tables.deadlines[steps] < following).any():
        plans, steps, following = (
            plans[is_late],
            tables.deadlines[steps[is_late]],
            following[is_late],
        )
        is_stop[plans, steps] = True
    return is_stop


def _steps(is_stop: Array) -> Array:
    """Each plan's stops in order. Shorter lists repeat the end, which costs nothing."""
    end = is_stop.shape[1] - 1
    return np.sort(np.where(is_stop, np.arange(end + 1), end))[:, : is_stop.sum(axis=1).max()]


def _shortest_paths(tables: Tables, steps: Array) -> tuple[Array, Array]:
    """For each plan, stop and part: the least cost of a replacement then, and the stop before."""
    shape = *steps.shape, tables.prices.shape[1]
    costs, before = np.zeros(shape), np.zeros(shape, dtype=np.int64)
    has_wear, first, reaches = tables.wear.any() or tables.first_wear.any(), 1, tables.latest[steps]
    for stop in range(1, steps.shape[1]):
        ends = steps[:, stop, None]
        while first < stop and (reaches[:, first] < ends[:, 0]).all():
            first += 1
        earlier = np.arange(stop, first - 1, -1)  # of equal ways, the one that replaces latest
        earlier[0] = 0
        begins = steps[:, earlier]
        ways = np.where(tables.due[begins] < ends[..., None], np.inf, costs[:, earlier])
        if has_wear:
            ways += stretch_costs(tables, begins, ends, slice(None))
        costs[:, stop] = ways.min(axis=1) + tables.prices[ends[:, 0]]
        before[:, stop] = earlier[ways.argmin(axis=1)] if len(steps) == 1 else 0
    return costs, before


def part_costs(tables: Tables, is_stop: Array) -> Array:
    """For each plan and part, the least cost of its replacements and repairs."""
    if is_large(tables):
        return np.array([_long_paths.best_replacements(tables, plan)[0] for plan in is_stop])
    return _shortest_paths(tables, _steps(is_stop))[0][:, -1]


def replacements(tables: Tables, row: Array) -> Array:
    """The best at a row's stops, as a table of the steps 1 to T by the parts."""
    # A part that is free must not be replaced at every stop.
    tables = tables._replace(prices=np.maximum(tables.prices, _NEXT_TO_NOTHING))
    is_stop = completed(tables, row[None])
    if is_large(tables):
        return _long_paths.best_replacements(tables, is_stop[0])[1][1:-1]
    steps = _steps(is_stop)
    before, parts = _shortest_paths(tables, steps)[1][0], np.arange(tables.prices.shape[1])
    replaced, stops = np.zeros(tables.prices.shape, dtype=bool), before[-1]
    while stops.any():
        replaced[steps[0, stops], parts] = True
        stops = before[stops, parts]
    return replaced[1:-1]


def costs_alone(tables: Tables, setup_share: float) -> Array:
    """Each part's least cost, if it may stop at any step and pays this share of the set-up cost."""
    prices = tables.prices + setup_share * tables.setup_costs[:, None]
    return part_costs(tables._replace(prices=prices), np.ones((1, len(prices)), dtype=bool))[0]
