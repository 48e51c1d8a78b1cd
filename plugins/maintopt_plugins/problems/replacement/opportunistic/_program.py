"""The integer program, with a binary z for each stop.

A part with a life alone has an x ≤ z for each step, and one in every window of its life (Almgren et
al. 2012). A part that wears has a unit of flow from now to the end, along arcs that are its
stretches, and what enters a step is at most z (Gustavsson et al. 2014). Given z, both are whole.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from maintopt.programs import IntegerProgram, Program
from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import ragged
from maintopt_plugins.problems.replacement.opportunistic import _paths
from maintopt_plugins.problems.replacement.opportunistic._tables import Tables, stretch_costs

_MOST_ARCS_TO_BOUND = 10**9  # about a second's work, which cannot be stopped


class _Block(NamedTuple):
    """One part's variables and constraints. Stops are known by their place among the steps."""

    costs: Array
    begins: Array | None
    """For an arc, the stop from which it runs."""
    ends: Array
    """For each variable, the stop at which it replaces the part."""
    matrix: Any
    least: Array
    most: Array


class StopsProgram(IntegerProgram):
    def __init__(self, tables: Tables, is_hopeless: bool) -> None:
        self._tables, self._is_hopeless = tables, is_hopeless
        self._wears: Any = tables.wear.any(axis=0) | tables.first_wear.any(axis=0)
        lengths = (tables.due - np.arange(len(tables.due))[:, None]).sum(axis=0)
        self.nonzeros = int(lengths @ (1 + 2 * self._wears))
        self._arcs = int(lengths @ self._wears)

    @cached_property
    def bound(self) -> float | None:  # type: ignore[override]
        """One part pays for its stops, and the others stop for nothing."""
        if self._arcs > _MOST_ARCS_TO_BOUND:
            return None
        free, paying = (_paths.costs_alone(self._tables, share) for share in (0.0, 1.0))
        return float(free.sum() + (paying - free).max()) * (1 - 1e-12)

    def whole(self) -> Program:
        horizon = len(self._tables.prices) - 2
        return self._program(np.zeros(horizon, dtype=bool), np.ones(horizon, dtype=bool))

    def part(self, row: Array, free: Array) -> Program:
        return self._program(_paths.completed(self._tables, row[None])[0, 1:-1] & ~free, free)

    def _program(self, is_fixed: Array, free: Array) -> Program:
        from scipy.sparse import block_array, block_diag, csr_array, vstack

        tables, columns = self._tables, np.flatnonzero(is_fixed | free)
        steps, stops = np.concatenate([[0], columns + 1, [len(free) + 1]]), len(columns)
        blocks = [self._block(steps, part) for part in range(len(self._wears))]
        entering = block_diag([_incidence(block.ends, stops + 2)[1:-1] for block in blocks])
        own_stop = _incidence(np.tile(np.arange(stops), len(blocks)), stops).T
        within_parts = block_diag([block.matrix for block in blocks])
        matrix = block_array([[-own_stop, entering], [None, within_parts]])
        costs = np.concatenate([tables.setup_costs[columns + 1], *(x.costs for x in blocks)])
        links, others = stops * len(blocks), len(costs) - stops

        def to_row(values: Array) -> Array:
            return np.bincount(columns, values[:stops], len(free)).astype(np.int64)

        def to_values(row: Array) -> Array:
            replaced = _paths.replacements(tables, row)[columns]
            is_stop = _paths.completed(tables, row[None])[0, columns + 1]
            return np.concatenate([is_stop, *map(_values, blocks, replaced.T)], dtype=float)

        # The last constraint is empty. It is broken if a part's life cannot outlast the horizon.
        return Program(
            costs=costs,
            matrix=vstack([matrix, csr_array((1, len(costs)))], format="csc"),
            least=np.concatenate(
                [np.full(links, -np.inf), *(x.least for x in blocks), [self._is_hopeless]]
            ),
            most=np.concatenate([np.zeros(links), *(x.most for x in blocks), [1]]),
            lower=np.append(is_fixed[columns], np.zeros(others)),
            is_integer=np.arange(len(costs)) < stops,
            to_row=to_row,
            to_values=to_values,
            columns=np.append(columns, np.full(others, -1)),
        )

    def _block(self, steps: Array, part: int) -> _Block:
        from scipy.sparse import csr_array

        tables, last = self._tables, len(steps) - 1
        reaches = np.searchsorted(steps, tables.due[steps[:-1], part], side="right") - 1
        begins, offsets = ragged(reaches - np.arange(last))
        ends = begins + 1 + offsets
        if self._wears[part]:
            costs = stretch_costs(tables, steps[begins], steps[ends], np.array(part))
            costs += tables.prices[steps[ends], part]
            flow = (_incidence(begins, last + 1) - _incidence(ends, last + 1))[:-1]
            supply = 1.0 * (np.arange(last) == 0)
            return _Block(costs, begins, ends, flow, supply, supply)
        windows = csr_array((np.ones(len(ends)), (begins, ends)), shape=(last, last + 1))
        windows = windows[reaches < last][:, 1:-1]
        ones = np.ones(windows.shape[0])
        prices = tables.prices[steps[1:-1], part]
        return _Block(prices, None, np.arange(1, last), windows, ones, np.inf * ones)


def _incidence(places: Array, height: int) -> Any:
    """A column for each of the places, with a 1 there."""
    from scipy.sparse import csr_array

    count = len(places)
    return csr_array((np.ones(count), (places, np.arange(count))), shape=(height, count))


def _values(block: _Block, is_replaced: Array) -> Array:
    if block.begins is None:
        return is_replaced
    on_path = np.concatenate([[True], is_replaced, [True]])
    passed = on_path.cumsum()
    return (
        on_path[block.begins]
        & on_path[block.ends]
        & (passed[block.ends] == passed[block.begins] + 1)
    )
