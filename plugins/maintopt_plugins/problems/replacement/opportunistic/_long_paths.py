"""The shortest paths of `_paths` in a compiled loop, for problems too large for numpy's pace."""

from typing import Any

import numpy as np

from maintopt.compiled import compile_loop, loop_helper
from maintopt.spaces import Array
from maintopt_plugins.problems.replacement.opportunistic._tables import Tables

_PARTS_AT_ONCE = 32  # whose columns are copied together, so that the copies stay in the cache


def best_replacements(tables: Tables, is_stop: Array) -> tuple[Array, Array]:
    """For one plan: each part's least cost, and a table of the steps by the parts that has it."""
    steps, parts = tables.prices.shape
    loop, stops = compiled_loop(), np.flatnonzero(is_stop).astype(np.int64)
    costs, replaced = np.empty(parts), np.zeros((parts, steps), dtype=bool)
    for first in range(0, parts, _PARTS_AT_ONCE):
        some = slice(first, first + _PARTS_AT_ONCE)
        at_stops = [table[stops, some].T for table in (tables.due, tables.prices)]
        by_part = [*at_stops, tables.first_wear[:, some].T, tables.wear[:, some].T]
        loop(stops, *map(np.ascontiguousarray, by_part), costs[some], replaced[some])
    return costs, replaced.T


def compiled_loop() -> Any:
    """The loop. The first call imports numba."""
    from numba import boolean, float64, int64

    table = float64[:, ::1]
    signature = int64[::1], int64[:, ::1], table, table, table, float64[::1], boolean[:, ::1]
    return compile_loop(_solve_parts, signature)


def _solve_parts(
    stops: Array,
    due: Array,
    prices: Array,
    first_wear: Array,
    wear: Array,
    totals: Array,
    replaced: Array,
) -> None:
    """Each table has a row for each part. `due` and `prices` are by stop, and the rest by step."""
    costs, arrivals = np.zeros(len(stops)), np.empty(wear.shape[1])
    for part in range(len(totals)):
        wears = False
        for step in range(len(arrivals)):
            arrivals[step] = np.inf  # the least cost of reaching it, before any replacement then
            wears |= (wear[part, step] > 0) | (first_wear[part, step] > 0)
        for stop in range(len(stops)):
            begin = stops[stop]
            costs[stop] = arrivals[begin] + prices[part, stop] if stop else 0.0
            repairs = wear[part] if stop else first_wear[part]
            _run_on(costs[stop], repairs[1:], wears, arrivals[begin + 1 : due[part, stop] + 1])
        stop = len(stops) - 1
        totals[part] = costs[stop]
        while stop:
            stop = _stop_before(stop, stops, costs, due[part], first_wear[part], wear[part])
            replaced[part, stops[stop]] = True


@loop_helper
def _run_on(cost: float, repairs: Array, wears: bool, arrivals: Array) -> None:
    """Lower the costs of reaching the steps that a stretch may run to."""
    if wears:
        for length in range(len(arrivals)):
            with_repairs = cost + repairs[length]
            arrivals[length] = with_repairs if with_repairs < arrivals[length] else arrivals[length]
        return
    # With no wear, a nearer step never costs more to reach. So a long life takes no longer.
    length = len(arrivals) - 1
    while length >= 0 and cost < arrivals[length]:
        arrivals[length] = cost
        length -= 1


@loop_helper
def _stop_before(
    stop: int, stops: Array, costs: Array, due: Array, first_wear: Array, wear: Array
) -> int:
    """Where the best stretch to a stop begins. Of equals it is now, or else the latest."""
    end, best = stops[stop], 0
    least = first_wear[end] if end <= due[0] else np.inf
    earlier = stop - 1
    while earlier > 0 and end <= due[earlier]:
        cost = costs[earlier] + wear[end - stops[earlier]]
        if cost < least:
            best, least = earlier, cost
        earlier -= 1
    return best
