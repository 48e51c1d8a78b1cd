"""Looking one period ahead from any beliefs, on the values of the grids."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from maintopt.compiled import compile_loop
from maintopt.markov import HiddenPlant
from maintopt.spaces import Array
from maintopt_plugins.belief_grids.grid import Grid
from maintopt_plugins.belief_grids.mixing import add_following, mix
from maintopt_plugins.belief_grids.sweep import Costs
from maintopt_plugins.numerics.ragged import stacked

_TIE = 1e-6  # of a value, within which the simpler action is taken


class _Model(NamedTuple):
    """By part, and then by choice. What a part does not have is padded with zeros."""

    levels: Array
    sizes: Array
    choices: Array
    points: Array
    heights: Array
    moves: Array
    readings: Array
    costs: Array
    """By part, choice and level."""
    shared: Array
    """For each joint action, the set-up's cost. It is infinite beyond the capacity."""
    discount: float


class Outlook(NamedTuple):
    """For each of some joint beliefs."""

    actions: Array
    now: Array
    """The value of its own mix."""
    ahead: Array
    """The expected value of the next belief's mix, after those actions."""
    totals: Array
    """The cost of the actions, plus the discounted value ahead."""


class Lookahead:
    def __init__(self, plant: HiddenPlant, costs: Costs, grids: Sequence[Grid]) -> None:
        parts = plant.parts
        self._choices = tuple(part.costs.shape[1] for part in parts)
        joint = np.indices(self._choices).reshape(len(parts), -1)
        shared = np.where(joint.any(axis=0), plant.setup_cost, 0.0)
        if plant.capacity is not None:
            efforts = sum(part.efforts[0, x] for part, x in zip(parts, joint, strict=True))
            shared[efforts > plant.capacity] = np.inf
        self._model = _Model(
            levels=np.array([part.levels for part in parts]),
            sizes=np.array(list(map(len, grids))),
            choices=np.array(self._choices),
            points=stacked([grid.points for grid in grids]),
            heights=stacked([grid.heights for grid in grids]),
            moves=stacked([part.moves for part in parts]),
            readings=stacked([stacked(part.readings) for part in parts]),
            costs=stacked([table.T for table in costs.parts]),
            shared=shared,
            discount=plant.discount,
        )

    def __call__(self, beliefs: Array, values: Array, later_values: Array) -> Outlook:
        """The values are those of this period and of the next."""
        # Runs that set out from one belief stay together until their readings differ.
        distinct, places = np.unique(beliefs, axis=0, return_inverse=True)
        look = compile_loop(_look_ahead())
        best, figures = look(
            self._model, np.ascontiguousarray(distinct, float), values, later_values
        )
        actions = np.column_stack(np.unravel_index(best, self._choices))
        return Outlook(actions[places.ravel()], *figures[:, places.ravel()])


@functools.cache
def _look_ahead() -> Any:
    """The loop's function. The one that it calls makes arrays, which a plain helper may not."""
    import numba

    contracted = numba.njit(error_model="numpy")(_contracted)

    def look_ahead(model: _Model, beliefs: Array, values: Array, later_values: Array) -> Any:
        parts, most_levels = len(model.levels), model.points.shape[2]
        best, figures = np.zeros(len(beliefs), np.int64), np.zeros((3, len(beliefs)))
        weights = np.zeros((parts, model.moves.shape[1], model.points.shape[1]))
        now = np.zeros((parts, 1, model.points.shape[1]))
        paid, one_each = np.zeros((parts, model.moves.shape[1])), np.ones(parts, np.int64)
        basis, work = np.empty(most_levels, np.int64), np.empty((most_levels + 5, most_levels))
        for system in range(len(beliefs)):
            weights[:], now[:], paid[:] = 0.0, 0.0, 0.0
            first = 0
            for part in range(parts):
                levels, size = model.levels[part], model.sizes[part]
                belief = beliefs[system, first : first + levels]
                points, heights = model.points[part], model.heights[part, :size]
                mix(points, heights, belief, basis, work)
                for row in range(levels):
                    now[part, 0, basis[row]] += work[levels, row]
                for choice in range(model.choices[part]):
                    moves, readings = model.moves[part, choice], model.readings[part, choice]
                    into = weights[part, choice]
                    add_following(points, heights, belief, moves, readings, into, basis, work)
                    for level in range(levels):
                        paid[part, choice] += belief[level] * model.costs[part, choice, level]
                first += levels

            ahead, least = contracted(later_values, weights, model.sizes, model.choices), np.inf
            for action in range(len(ahead)):
                total, rest = model.shared[action] + model.discount * ahead[action], action
                for part in range(parts - 1, -1, -1):
                    total += paid[part, rest % model.choices[part]]
                    rest //= model.choices[part]
                if total < least * (1 - _TIE):
                    best[system], least = action, total
            figures[0, system] = contracted(values, now, model.sizes, one_each)[0]
            figures[1, system], figures[2, system] = ahead[best[system]], least
        return best, figures

    return look_ahead


def _contracted(values: Array, weights: Array, sizes: Array, choices: Array) -> Array:
    """The values' mean for each joint action. Only the few points with a weight are read."""
    parts, last = len(sizes), len(sizes) - 1
    supports, counts = np.empty((parts, weights.shape[2]), np.int64), np.zeros(parts, np.int64)
    rows = 1
    for part in range(parts):
        for point in range(sizes[part]):
            is_used = False
            for choice in range(choices[part]):
                is_used |= weights[part, choice, point] > 0
            supports[part, counts[part]] = point
            counts[part] += is_used
        rows *= counts[part] if part < last else 1

    offsets = np.zeros(rows, np.int64)  # of the rows along the last axis
    done = 1
    for part in range(last):
        for earlier in range(done - 1, -1, -1):
            base = offsets[earlier] * sizes[part]
            for place in range(counts[part]):
                offsets[earlier * counts[part] + place] = base + supports[part, place]
        done *= counts[part]

    # Each axis in turn is taken from the end, and its choices are put in front.
    found = np.zeros(choices[last] * rows)
    used = np.empty((choices[last], counts[last]), np.uint64)
    chances, entries = np.empty(used.shape), np.zeros(choices[last], np.uint64)
    for choice in range(choices[last]):
        for point in supports[last, : counts[last]]:
            if weights[last, choice, point] > 0:
                used[choice, entries[choice]] = point
                chances[choice, entries[choice]] = weights[last, choice, point]
                entries[choice] += np.uint64(1)
    for row in range(rows):
        at = np.uint64(offsets[row] * sizes[last])
        for choice in range(choices[last]):
            total = 0.0
            for entry in range(entries[choice]):
                total += chances[choice, entry] * values[at + used[choice, entry]]
            found[choice * rows + row] = total
    for part in range(last - 1, -1, -1):
        before, rows = found, len(found) // counts[part]
        found = np.zeros(choices[part] * rows)
        for choice in range(choices[part]):
            for place in range(counts[part]):
                weight = weights[part, choice, supports[part, place]]
                if weight > 0:
                    for row in range(rows):
                        found[choice * rows + row] += weight * before[row * counts[part] + place]
    return found
