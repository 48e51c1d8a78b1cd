"""The Bellman operator on the grids, for values alone and with no cost below 0.

Every choice on a grid leads to chances of its own, so the work is the states times the joint
actions. The first part's points and choices are the *lanes* of vectors, a tile of them at a time.
The other parts are gone through depth first. It is about ten times as quick as a `PlantProcess`,
which also keeps the best actions, in double precision.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from maintopt.compiled import compile_loop, loop_helper
from maintopt.markov import HiddenPlant
from maintopt.spaces import Array
from maintopt_plugins.belief_grids.grid import Grid

LANES = 32
_LEAST_CHANCE = 1e-18  # smaller ones are dropped, which lowers a value and avoids subnormal numbers
_SINGLE_PERIODS = 300  # over more, the rounding of single precision would show in the bound
_SINGLE_COSTS = 1e-12, 1e25
_NO_LIMIT = 2**62


class _Rows(NamedTuple):
    """The points and choices of the parts after the first. A *term* is three of a row's chances."""

    sizes: Array
    choices: Array
    first_rows: Array
    first_terms: Array
    columns: Array
    chances: Array
    costs: Array
    efforts: Array


class Costs:
    """A plant's costs, raised so that none is negative. A sum is then as large as its terms."""

    def __init__(self, plant: HiddenPlant) -> None:
        lifts = [max(-part.costs.min(), 0.0) for part in plant.parts]
        self.parts = [part.costs + lift for part, lift in zip(plant.parts, lifts, strict=True)]
        self.lift = sum(lifts)
        """What each period has been raised by."""
        amounts = np.concatenate(
            [[plant.setup_cost, plant.down_cost], *(x.ravel() for x in self.parts)]
        )
        self.periods = min(plant.horizon or math.inf, 1 / (1 - plant.discount or 1e-300))
        """About how many count."""
        low, high = _SINGLE_COSTS
        is_tame = ((amounts == 0) | ((low < amounts) & (amounts < high))).all()
        self.kind: Any = np.float32 if is_tame and self.periods <= _SINGLE_PERIODS else np.float64


def work_of(sizes: Sequence[int], plant: HiddenPlant) -> float:
    """The cells that a sweep goes through, for grids of these sizes."""
    first, *others = plant.parts
    lanes = math.ceil(sizes[0] * first.costs.shape[1] / LANES) * LANES
    efforts = {0: 1}  # how many joint actions of the others take each effort
    for part in others:
        before, efforts = efforts, {}
        for effort, count in before.items():
            for more in part.efforts[0].tolist():
                total = 0 if plant.capacity is None else effort + more
                if total <= (plant.capacity or 0):
                    efforts[total] = efforts.get(total, 0) + count
    return float(lanes * math.prod(sizes[1:]) * (sum(efforts.values()) + 8))


class Sweep:
    def __init__(self, plant: HiddenPlant, costs: Costs, grids: Sequence[Grid]) -> None:
        self._plant, self._kind = plant, costs.kind
        first, *others = grids
        lanes = len(first) * first.successors.shape[1]
        padding = -lanes % LANES  # they repeat the first lane

        def by_lane(table: Array) -> Array:
            return np.concatenate([table, table[:1].repeat(padding, axis=0)])

        self._lane_chances = by_lane(_trimmed(plant.discount * first.successors.reshape(lanes, -1)))
        self._lane_costs = by_lane((first.points @ costs.parts[0]).ravel())
        self._lane_points, self._lane_choices = np.divmod(
            by_lane(np.arange(lanes)), first.successors.shape[1]
        )
        self._rows = _rows_of(others, costs.parts[1:], self._kind)
        self._down_costs = _down_costs(plant, grids, self._kind)
        entries = sum(np.count_nonzero(x.successors, axis=2).max() + 3 for x in grids)
        self.rounding = float((entries + 8) * np.finfo(self._kind).eps / 2) + 1e-10
        """The share by which a sweep may be off, with the mixes' own error. It is taken off."""
        cells = np.cumprod([LANES, *self._rows.sizes[::-1]])
        self._least, self._expected = (
            np.empty(cells[-1], self._kind),
            np.empty(cells.sum(), self._kind),
        )

    def __call__(self, values: Array, on_step: Callable[[], object]) -> Array:
        """Values that are no greater than the operator's true ones."""
        plant, kind = self._plant, self._kind
        expected = self._expected[: len(self._least)].reshape(-1, LANES)
        by_point = values.reshape(self._lane_chances.shape[1], -1)
        found, sweep_tile = np.full(by_point.shape, np.inf, kind), compile_loop(_sweep_tile)
        capacity = _NO_LIMIT if plant.capacity is None else plant.capacity
        for first in range(0, len(self._lane_costs), LANES):
            on_step()
            tile = slice(first, first + LANES)
            chances = self._lane_chances[tile]
            used = np.flatnonzero(chances.any(axis=0))
            np.matmul(by_point[used].T, chances[:, used].T.astype(kind), out=expected)
            choices = self._lane_choices[tile]
            rooms = capacity - plant.parts[0].efforts[0, choices]
            costs = self._lane_costs[tile] + plant.setup_cost * np.array(
                [choices > 0, choices >= 0]
            )
            lanes = costs.astype(kind), rooms, self._lane_points[tile]
            sweep_tile(self._expected, self._least, self._rows, *lanes, found)
        found = found.ravel()
        found += self._down_costs
        found *= kind(1 - self.rounding)
        return found


def _trimmed(chances: Array) -> Array:
    return np.where(chances < _LEAST_CHANCE, 0.0, chances)


def _rows_of(grids: Sequence[Grid], costs: Sequence[Array], kind: Any) -> _Rows:
    """A plant of one part gets another, which has nothing to it."""
    successors = [_trimmed(grid.successors) for grid in grids] or [np.ones((1, 1, 1))]
    paid = [grid.points @ table for grid, table in zip(grids, costs, strict=True)] or [np.zeros(1)]
    efforts = [np.tile(grid.part.efforts[0], len(grid)) for grid in grids] or [np.zeros(1, int)]
    first_terms, columns, chances = [0], [], []
    for row in (row for table in successors for row in table.reshape(-1, len(table))):
        places = np.flatnonzero(row).tolist()
        padding = -len(places) % 3
        columns += places + places[-1:] * padding
        chances += row[places].tolist() + [0.0] * padding
        first_terms.append(len(columns) // 3)
    sizes, choices, _ = np.array([table.shape for table in successors]).T.copy()
    return _Rows(
        sizes=sizes,
        choices=choices,
        first_rows=np.cumsum([0, *sizes * choices]),
        first_terms=np.array(first_terms, np.uint64),
        columns=np.array(columns, np.uint64).reshape(-1, 3),
        chances=np.array(chances, kind).reshape(-1, 3),
        costs=np.concatenate([table.ravel() for table in paid]).astype(kind),
        efforts=np.concatenate(efforts),
    )


def _down_costs(plant: HiddenPlant, grids: Sequence[Grid], kind: Any) -> Array:
    """For each state. It is linear in each part's chance of having failed."""
    patterns = np.indices([2] * len(grids)).reshape(len(grids), -1)
    down = (plant.down_cost * plant.chance_down(1.0 * patterns).round()).astype(kind)
    chances = [np.array([x.points[:, :-1].sum(axis=1), x.points[:, -1]]) for x in grids]
    return along_axes(down, [_trimmed(table).T for table in chances])


def along_axes(values: Array, matrices: Sequence[Array]) -> Array:
    """Each matrix times the values along its own axis."""

    def turned(values: Array, matrix: Array) -> Array:
        return values.reshape(matrix.shape[1], -1).T @ matrix.T.astype(values.dtype)

    return reduce(turned, matrices, values).ravel()


@loop_helper
def _expect(
    rows: _Rows, row: Any, source: Array, at: Any, target: Array, into: Any, run: Any
) -> None:
    """Put into a run of the target the mean, by a row's chances, of the source's runs from `at`."""
    first = rows.first_terms[row]
    for term in range(first, rows.first_terms[row + np.uint64(1)]):
        one = at + rows.columns[term, 0] * run
        two = at + rows.columns[term, 1] * run
        three = at + rows.columns[term, 2] * run
        p, q, r = rows.chances[term, 0], rows.chances[term, 1], rows.chances[term, 2]
        if term == first:
            for cell in range(run):
                total = p * source[one + cell] + q * source[two + cell]
                target[into + cell] = total + r * source[three + cell]
        else:
            for cell in range(run):
                total = p * source[one + cell] + q * source[two + cell]
                target[into + cell] += total + r * source[three + cell]


@loop_helper
def _offer(
    rows: _Rows, choice: int, source: Array, at: Any, least: Array, into: Any, scratch: Array
) -> None:
    """Offer a choice of the last part at each of its points.

    `scratch` has what the other parts and the set-up cost in each lane, and then room for a row.
    """
    last, lanes = len(rows.sizes) - 1, np.uint64(LANES)
    for point in range(rows.sizes[last]):
        row = np.uint64(rows.first_rows[last] + point * rows.choices[last] + choice)
        _expect(rows, row, source, at, scratch, lanes, lanes)
        place, cost = into + np.uint64(point) * lanes, rows.costs[row]
        for lane in range(lanes):
            value, kept = scratch[lanes + lane] + (scratch[lane] + cost), least[place + lane]
            least[place + lane] = value if value < kept else kept


def _sweep_tile(
    expected: Array,
    least: Array,
    rows: _Rows,
    lane_costs: Array,
    lane_rooms: Array,
    lane_points: Array,
    found: Array,
) -> None:
    """Lower `found` by the choices of one tile's lanes.

    `expected` begins with the values that are expected along the first axis, and has room for those
    along each further one. `lane_costs` has a row for when no other part is acted on, and one for
    when any is.
    """
    last, lanes = len(rows.sizes) - 1, np.uint64(LANES)
    runs, starts = np.full(last + 2, lanes), np.zeros(last + 2, np.uint64)
    for axis in range(last, -1, -1):
        runs[axis] = runs[axis + 1] * np.uint64(rows.sizes[axis])
    for axis in range(last + 1):
        starts[axis + 1] = starts[axis] + runs[axis]
    # Entry i of these holds what has come of the choices along the axes before axis i.
    paid, used = np.zeros(last + 1, expected.dtype), np.zeros(last + 1, np.int64)
    is_stop, places = np.zeros(last + 1, np.int64), np.zeros(last + 1, np.uint64)
    turns, most_room = np.zeros(last + 1, np.int64), lane_rooms.max()
    scratch = np.empty(2 * LANES, expected.dtype)
    least[:] = np.inf

    axis = 0
    while axis >= 0:
        if turns[axis] == (1 if axis == last else rows.sizes[axis]) * rows.choices[axis]:
            turns[axis], axis = 0, axis - 1
            continue
        point, choice = divmod(turns[axis], rows.choices[axis])
        row = np.uint64(rows.first_rows[axis] + turns[axis])
        effort, stop = used[axis] + rows.efforts[row], 1 if choice else is_stop[axis]
        turns[axis] += 1
        if effort > most_room:
            continue
        if axis == last:
            for lane in range(lanes):
                is_over = effort > lane_rooms[lane]
                scratch[lane] = np.inf if is_over else lane_costs[stop, lane] + paid[axis]
            _offer(rows, choice, expected, starts[axis], least, places[axis], scratch)
            continue
        run = runs[axis + 1]
        _expect(rows, row, expected, starts[axis], expected[starts[axis + 1] :], np.uint64(0), run)
        paid[axis + 1], used[axis + 1], is_stop[axis + 1] = (
            paid[axis] + rows.costs[row],
            effort,
            stop,
        )
        places[axis + 1] = places[axis] + np.uint64(point) * run
        axis += 1

    states = np.uint64(found.shape[1])
    for first in range(np.uint64(0), states, np.uint64(64)):  # so many stay in the cache
        for lane in range(lanes):
            point = np.uint64(lane_points[lane])
            for state in range(first, min(first + np.uint64(64), states)):
                found[point, state] = min(found[point, state], least[state * lanes + lane])
