"""Parts whose levels are seen, as a decision process."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np

from maintopt.markov._exact.chain import Chain
from maintopt.markov._exact.process import DecisionProcess
from maintopt.markov._plants import bellman, expectation, following
from maintopt.markov._plants.parts import Part
from maintopt.spaces import Array

_BLAS_GAIN = 0.1  # the time of one of its multiplications, as a share of one in our loops


class PlantProcess(DecisionProcess):
    """Parts whose levels are seen in each period. Each gets one action or none, and then all wear.

    A state has a level for each part, and an action a choice for each. Choices that are not allowed
    are changed in the order of the parts. One that the part's level forbids becomes the first that
    it allows, which is nothing unless the part must be acted on. Then one that takes more effort
    than the earlier parts have left becomes nothing.

    Args:
        parts: They wear independently of each other.
        state_costs: Paid in each state, whatever is done.
        setup_cost: Paid once in a period with any action. It is not negative.
        capacity: The most effort in one period. By default there is no limit.
        discount: What a cost one period later is worth. At 1 and with no horizon, the objective is
            the cost of a period in the long run.
        horizon: The number of periods. By default they never end.
    """

    def __init__(
        self,
        parts: Sequence[Part],
        *,
        state_costs: Array,
        setup_cost: float = 0.0,
        capacity: int | None = None,
        discount: float,
        horizon: int | None = None,
    ) -> None:
        shape = tuple(part.levels for part in parts)
        super().__init__(
            shape=shape,
            choices=tuple(1 + len(part.actions) for part in parts),
            discount=discount,
            start=int(np.ravel_multi_index([part.level for part in parts], shape)),
            horizon=horizon,
        )
        self.parts = tuple(parts)
        """The parts, in the order of a state's entries."""
        self.state_costs = np.require(state_costs, float, ["C", "W"]).reshape(self.states)
        """What is paid in each state, whatever is done."""
        self.setup_cost = float(setup_cost)
        """What is paid once in a period with any action."""
        self.capacity = capacity
        """The most effort in one period, or None."""

    @cached_property
    def _bellman(self) -> bellman.Bellman:
        return bellman.Bellman(self.parts, self.setup_cost, self.capacity, self.discount)

    @cached_property
    def _following(self) -> following.Following:
        return following.Following(self.parts, self.capacity, self.setup_cost)

    @cached_property
    def _expectation(self) -> expectation.Expectation:
        return expectation.Expectation(self.parts)

    def compile(self) -> None:
        super().compile()
        bellman.compiled()
        following.compiled()
        expectation.compiled_plan()
        for kind in "fd":
            expectation.compiled(kind)

    def bellman_operator(self, values: Array) -> tuple[Array, Array]:
        return self._bellman(self._values(np.asarray(values, float)), self.state_costs)

    def chain(self, policy: Array) -> Chain:
        costs, afterstates = self._following.follow(self._table(policy), self.state_costs)
        used, rows = self._following.numbered(afterstates)
        expected = self._expectation.at(used)
        return Chain(costs, lambda values: expected(self._values(values)), rows, takes_singles=True)

    def amend(self, policy: Array) -> Array:
        if self.capacity is None and all(np.isfinite(part.costs).all() for part in self.parts):
            return policy
        return self._following.follow(self._table(policy), self.state_costs, amending=True)[1]

    def _values(self, values: Array) -> Array:
        """As the compiled loops take them, which check no length."""
        is_fit = (
            isinstance(values, np.ndarray) and values.dtype.char in "fd" and values.flags.carray
        )
        return (values if is_fit else np.array(values, float, order="C")).reshape(self.states)

    def _table(self, policy: Array) -> Array:
        return np.require(policy, np.int64, ["C", "W"]).reshape(self.states)

    @property
    def reachable(self) -> Array | slice:
        """A mask or slice of the states whose levels can all occur, from today's."""
        return self._reachable

    @cached_property
    def _reachable(self) -> Array | slice:
        each = [reachable_levels(part, np.isfinite(part.costs)) for part in self.parts]
        if all(levels.all() for levels in each):
            return slice(None)
        return reduce(np.logical_and.outer, each).ravel()

    def _work_of_a_step(self) -> float:
        entries = (np.count_nonzero(part.chances) / len(part.chances) for part in self.parts)
        along_axes = sum(min(count, 50 + _BLAS_GAIN * count) for count in entries)
        # Most steps follow a policy, and only some go through every branch.
        return along_axes * math.sqrt(self.states * self._bellman.branches)


def reachable_levels(part: Part, is_taken: Array) -> Array:
    """A mask of the levels that a part can come to from today's, by the choices that are marked."""
    is_reached, is_new = np.zeros(part.levels, dtype=bool), part.belief > 0
    is_new[part.level] = True
    while is_new.any():
        is_reached |= is_new
        rows = np.unique(part.afterstates[is_new][is_taken[is_new]])
        is_new = part.chances[rows].any(axis=0) & ~is_reached
    return is_reached
