"""The Bellman operator of a plant, one part at a time and with no joint matrix.

The values have an axis for each part. Along one axis, *expecting* turns the part's next levels into
its *branches*: its afterstates, each with the effort that it took. *Choosing* turns the branches
into its present levels, by the cheapest choice at each. One part's choice may not depend on how
another's turned out, so every axis is expected before any is chosen.

All the branches together may not fit in memory. So the first parts are gone through depth first,
where the capacity that is left prunes them. The last parts form a *block*, which fits in the cache.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from maintopt.compiled import compile_loop
from maintopt.markov._plants.parts import UNLIMITED, Part
from maintopt.markov._plants.sparse_rows import SparseRows, is_dense, mix, sparse_rows
from maintopt.spaces import Array

_BLOCK_CELLS = 50_000
_TIE = 1e-13  # of a value, within which the action with the lower number is taken
_FORBIDDEN = 1e300  # finite, so that it can be compared with a margin


class _Axis:
    """One part's branches. The first are its levels when it is left alone."""

    def __init__(self, part: Part, stride: int, capacity: int | None, factor: float = 1.0) -> None:
        """`stride` is what its choice counts for in an action, and `factor` scales its chances."""
        efforts = part.efforts if capacity is not None else 0 * part.efforts
        levels, choices = np.nonzero(np.isfinite(part.costs) & (efforts <= (capacity or 0)))
        numbers = {(level, 0): level for level in range(part.levels)}
        reached = zip(
            part.afterstates[levels, choices].tolist(),
            efforts[levels, choices].tolist(),
            strict=True,
        )
        branches = [numbers.setdefault(branch, len(numbers)) for branch in reached]
        afterstates, self.efforts = np.array(list(numbers)).T
        self.levels, self.branches = part.levels, len(numbers)
        self.offers = np.column_stack([levels, branches, choices * stride, levels * 0])
        """For each allowed choice: its level, branch and action, and whether it is its level's
        first."""
        self.offers[:, 3] = np.diff(levels, prepend=-1) > 0
        self.costs = part.costs[levels, choices]
        self._chances = factor * part.chances[afterstates]
        self._rows = None if is_dense(self._chances) else sparse_rows([self._chances])

    def expect(self, values: Array, run: int) -> Array:
        """`run` is the number of cells that the later axes have."""
        if self._rows is None:
            return np.matmul(self._chances, values.reshape(-1, self.levels, run)).ravel()
        return compiled()[0](values, self.levels, run, *self._rows)

    def choose(self, values: Array, actions: Array, run: int) -> tuple[Array, Array]:
        cells = len(values) // self.branches * self.levels
        chosen = np.empty(cells), np.empty(cells, dtype=np.int64)
        compiled()[1](values, actions, *chosen, self.levels, run, self.offers, self.costs)
        return chosen

    @functools.cached_property
    def by_branch(self) -> list[tuple[int, Array, Array]]:
        """Each branch's effort, and its offers and their costs as if it were the only branch."""
        offers = self.offers * [1, 0, 1, 0]
        masks = (self.offers[:, 1] == branch for branch in range(self.branches))
        return [
            (effort, offers[mask], self.costs[mask])
            for effort, mask in zip(self.efforts.tolist(), masks, strict=True)
        ]


class Bellman:
    """The passes for some parts. They leave out the costs of a state itself."""

    def __init__(
        self, parts: Sequence[Part], setup_cost: float, capacity: int | None, discount: float
    ) -> None:
        if capacity is not None and sum(int(part.efforts.max()) for part in parts) <= capacity:
            capacity = None
        strides = np.cumprod([1, *(part.costs.shape[1] for part in parts[:-1])])
        axes = [
            _Axis(part, stride, capacity, discount if number == 0 else 1.0)
            for number, (part, stride) in enumerate(zip(parts, strides.tolist(), strict=True))
        ]
        self._setup_cost, self._capacity = setup_cost, UNLIMITED if capacity is None else capacity
        self.branches = math.prod(axis.branches for axis in axes)
        """How many there are of all parts together."""

        depth = 0
        while depth < len(axes) - 2 and _branches(axes[depth:]) > _BLOCK_CELLS:
            depth += 1
        self._outer, block = axes[:depth], axes[depth:]
        # A pass is quick only along long runs. So each half of the block has its turn in front.
        half = len(block) // 2
        self._front, self._back = block[:half], block[half:]
        turned = self._back + self._front
        self._turned_shape = [axis.branches for axis in turned]
        self._left_alone = tuple(slice(axis.levels) for axis in turned)
        self._efforts = functools.reduce(np.add.outer, [axis.efforts for axis in turned]).ravel()
        self._most_effort = int(self._efforts.max())
        self._no_actions = np.zeros(len(self._efforts), dtype=np.int64)

        # The cost of leaving every part alone, in two halves so as to be small.
        idle = [np.minimum(part.costs[:, 0], _FORBIDDEN) for part in parts]
        self._idle_costs = [
            functools.reduce(np.add.outer, some, np.zeros(())).ravel()
            for some in (idle[: len(idle) // 2], idle[len(idle) // 2 :])
        ]

    def __call__(self, values: Array, state_costs: Array) -> tuple[Array, Array]:
        """The least cost in each state, and its action."""
        waiting = np.empty(len(values))
        least, actions = self._best(0, values, self._capacity, waiting)
        compiled()[2](least, actions, waiting, *self._idle_costs, state_costs, self._setup_cost)
        return least, actions

    def _best(
        self, depth: int, values: Array, room: int, waiting: Array | None
    ) -> tuple[Array, Array]:
        """The best for the parts from `depth` on, without the set-up.

        If the earlier parts are all left alone, `waiting` gets the values of leaving these so too.
        """
        if depth == len(self._outer):
            return self._best_in_block(values, room, waiting)
        axis = self._outer[depth]
        run = len(values) // axis.levels
        expected = axis.expect(values, run).reshape(-1, run)
        least, actions = np.full(len(values), _FORBIDDEN), np.zeros(len(values), dtype=np.int64)
        for branch, (effort, offers, costs) in enumerate(axis.by_branch):
            if effort <= room and len(costs):
                alone = None
                if waiting is not None and branch < axis.levels:
                    alone = waiting[branch * run : (branch + 1) * run]
                found = self._best(depth + 1, expected[branch], room - effort, alone)
                compiled()[1](*found, least, actions, axis.levels, run, offers, costs)
            elif waiting is not None and branch < axis.levels:
                waiting[branch * run : (branch + 1) * run] = _FORBIDDEN
        return least, actions

    def _best_in_block(
        self, values: Array, room: int, waiting: Array | None
    ) -> tuple[Array, Array]:
        front, back = self._front, self._back
        values = _turned(_expect_along(front, values), _branches(front))
        values = _expect_along(back, values)
        back_levels = math.prod(axis.levels for axis in back)
        if waiting is not None:
            alone = values.reshape(self._turned_shape)[self._left_alone].reshape(back_levels, -1)
            waiting.reshape(-1, back_levels)[:] = alone.T
        if room < self._most_effort:
            np.putmask(values, self._efforts > room, _FORBIDDEN)
        values, actions = _choose_along(back, values, self._no_actions)
        return _choose_along(front, _turned(values, back_levels), _turned(actions, back_levels))


def expect_all(parts: Sequence[Part]) -> Any:
    """A function that gives each state's expected next value, when every part is left alone."""
    axes = [_Axis(Part(part.name, part.transitions, []), 1, None) for part in parts]
    front, back = axes[: len(axes) // 2], axes[len(axes) // 2 :]

    def expected(values: Array) -> Array:
        values = _turned(_expect_along(front, values), _branches(front))
        return _turned(_expect_along(back, values), _branches(back))

    return expected


def _branches(axes: Sequence[_Axis]) -> int:
    return math.prod(axis.branches for axis in axes)


def _turned(values: Array, rows: int) -> Array:
    """With the leading axes, of so many cells together, moved to the end."""
    return values.reshape(rows, -1).T.ravel()


def _expect_along(axes: Sequence[_Axis], values: Array) -> Array:
    """Along the leading axes."""
    run = len(values)
    for axis in axes:
        run //= axis.levels
        values = axis.expect(values, run)
    return values


def _choose_along(axes: Sequence[_Axis], values: Array, actions: Array) -> tuple[Array, Array]:
    """Along the leading axes."""
    run = len(values)
    for axis in axes:
        run //= axis.branches
        values, actions = axis.choose(values, actions, run)
    return values, actions


@functools.cache
def compiled() -> tuple[Any, Any, Any]:
    """The loops that expect, choose and add the set-up."""
    from numba import float64, int64, uint64

    reals, ints = float64[::1], int64[::1]
    rows = uint64[::1], uint64[:, ::1], float64[:, ::1]
    return (
        compile_loop(_expect, (reals, uint64, uint64, *rows)),
        compile_loop(_choose, (reals, ints, reals, ints, uint64, uint64, int64[:, ::1], reals)),
        compile_loop(_add_setup, (reals, ints, reals, reals, reals, reals, float64)),
    )


def _expect(
    values: Array, levels: Any, run: Any, firsts: Array, columns: Array, chances: Array
) -> Array:
    rows, branches = SparseRows(firsts, columns, chances), np.uint64(len(firsts) - 1)
    blocks = np.uint64(len(values)) // (levels * run)
    expected = np.empty(blocks * branches * run)
    for block in range(blocks):
        for branch in range(branches):
            into = (block * branches + branch) * run
            mix(rows, branch, values, block * levels * run, expected, into, run)
    return expected


def _choose(
    values: Array,
    actions: Array,
    least: Array,
    chosen: Array,
    levels: Any,
    run: Any,
    offers: Array,
    costs: Array,
) -> None:
    """Offer each choice to its level, which keeps the least value and that value's action."""
    blocks = np.uint64(len(least)) // (levels * run)
    block_cells = np.uint64(len(values)) // blocks
    for block in range(blocks):
        for offer in range(len(costs)):
            into = (block * levels + np.uint64(offers[offer, 0])) * run
            at = block * block_cells + np.uint64(offers[offer, 1]) * run
            cost, choice = costs[offer], offers[offer, 2]
            if offers[offer, 3]:
                for cell in range(run):
                    least[into + cell] = values[at + cell] + cost
                for cell in range(run):
                    chosen[into + cell] = actions[at + cell] + choice
                continue
            for cell in range(run):
                value, action = values[at + cell] + cost, actions[at + cell] + choice
                kept, kept_action = least[into + cell], chosen[into + cell]
                margin = _TIE * abs(kept)
                is_better = value < (kept + margin if action < kept_action else kept - margin)
                least[into + cell] = value if value < kept else kept
                chosen[into + cell] = action if is_better else kept_action


def _add_setup(
    least: Array,
    actions: Array,
    waiting: Array,
    front_costs: Array,
    back_costs: Array,
    state_costs: Array,
    setup_cost: float,
) -> None:
    """The set-up is worth its cost only if the best actions gain as much on waiting."""
    for front in range(len(front_costs)):
        for back in range(len(back_costs)):
            state = np.uint64(front * len(back_costs) + back)
            wait = waiting[state] + (front_costs[front] + back_costs[back])
            stop = least[state] + setup_cost
            actions[state] = actions[state] if stop < wait - _TIE * abs(wait) else 0
            least[state] = min(stop, wait) + state_costs[state]
