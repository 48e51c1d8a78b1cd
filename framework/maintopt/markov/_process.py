"""The capability that a solver of inspection policies asks for."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from maintopt.errors import MaintoptError
from maintopt.markov import _loops
from maintopt.markov._chain import Chain
from maintopt.markov._expectation import Expectation, compiled_pass
from maintopt.spaces import Array

_DIGITS = 1e-9


class ReplacementProcess:
    """Parts whose levels are seen in each period. Any may be replaced, and then all wear.

    A *state* is a level for each part, numbered as `numpy.ravel_multi_index` does. An *action* is a
    whole number in which bit i says that part i is replaced, and so goes to level 0. A *policy* is
    an action for each state, and is a row of the problem's space.

    Values *ahead* are those of the states just after the replacements: the expected cost from the
    next period on, seen from that period.

    Args:
        transitions: For each part, the chances of going from level j to level k in a period.
        prices: For each part, the cost of its replacement at each level.
        setup_cost: Paid once in a period in which any part is replaced.
        state_costs: Paid in each state, whatever is done.
        discount: What a cost one period later is worth. At 1, the objective is the cost of a period
            in the long run.
        today: Each part's level now.

    Examples:
        >>> problem = maintopt.load(maintopt.generate("condition", size=2))
        >>> process = problem.get(maintopt.markov.ReplacementProcess)
        >>> ahead = np.zeros(process.states)
        >>> for _ in range(300):  # value iteration
        ...     values, policy = process.improve(ahead)
        ...     ahead = process.expected(values)
        >>> bool(np.isclose(values[process.start], maintopt.solve(problem).objective))
        True
    """

    enumerable = False
    """`auto` does not score every policy, since this has a quicker proof."""

    def __init__(
        self,
        *,
        transitions: Sequence[Array],
        prices: Sequence[Array],
        setup_cost: float,
        state_costs: Array,
        discount: float,
        today: Sequence[int],
    ) -> None:
        self.transitions = tuple(transitions)
        """Each part's matrix."""
        self.shape = tuple(map(len, transitions))
        """Each part's number of levels."""
        self.states = math.prod(self.shape)
        """How many there are."""
        self.prices = np.zeros((len(self.shape), max(self.shape)))
        """For each part and level."""
        for own, given in zip(self.prices, prices, strict=True):
            own[: len(given)] = given
        self.setup_cost = float(setup_cost)
        """Of a period with any replacement."""
        self.state_costs = state_costs
        """For each state."""
        self.discount = float(discount)
        """1 for the long run."""
        self.start = int(np.ravel_multi_index(tuple(today), self.shape))
        """Today's state."""
        self._sizes = np.array(self.shape)
        self._hint: tuple[Array, Array] | None = None
        self._expectation = Expectation(self.transitions)

    def compile(self) -> None:
        """Import and compile what the other methods need, so that no clock counts it."""
        import scipy.sparse.linalg  # noqa: F401

        _loops.compiled()
        for kind in "fd":
            compiled_pass(kind)

    @cached_property
    def reachable(self) -> Array | slice:
        """An index of the states whose levels can all occur, from today's or from new."""
        today = np.unravel_index(self.start, self.shape)
        each = list(map(_reachable_levels, self.transitions, today))
        if all(own.all() for own in each):
            return slice(None)
        joint = np.ones(1, dtype=bool)
        for own in each:
            joint = np.logical_and.outer(joint, own).ravel()
        return joint

    def expected(self, values: Array) -> Array:
        """Look one period of wear ahead.

        Args:
            values: One for each state, or a column of them for each of several cases.

        Returns:
            For each state, the expected value of the one that it wears to, in the same shape.
        """
        moved = self._expectation(np.require(values, float, ["C", "W"]).ravel())
        return moved.reshape(np.shape(values)[::-1]).T

    def improve(self, ahead: Array) -> tuple[Array, Array]:
        """Choose the best action in every state. Of equally good ones, it takes the simpler.

        Args:
            ahead: For each state, its value ahead.

        Returns:
            For each state, the least of its period's cost plus the discounted value ahead, and the
                policy that gives those.
        """
        values, policy = np.empty(self.states), np.empty(self.states, dtype=np.int64)
        choose = _loops.compiled().choose
        ahead = np.require(ahead, float, ["C", "W"]).reshape(self.states)
        choose(ahead, self.discount, self._sizes, self.prices, self.setup_cost, values, policy)
        values += self.state_costs
        return values, policy

    def follow(self, policy: Array) -> tuple[Array, Array]:
        """See what a policy does at once.

        Args:
            policy: An action for each state.

        Returns:
            For each state, its period's cost, and the state just after its replacements.
        """
        costs, targets = self.state_costs.astype(float), np.empty(self.states, dtype=np.int32)
        follow = _loops.compiled().follow
        policy = np.require(policy, np.int64, ["C", "W"]).reshape(self.states)
        follow(policy, self._sizes, self.prices, self.setup_cost, costs, targets)
        return costs, targets

    def step(self, states: Array, actions: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Simulate one period, as a learner needs.

        Args:
            states: Any number of them.
            actions: One for each.
            rng: The source of all randomness.

        Returns:
            Each one's cost in that period, and its next state.
        """
        costs, worn = self.state_costs[states] + self.setup_cost * (actions > 0), []
        for part, levels in enumerate(np.unravel_index(states, self.shape)):
            is_replaced = actions >> part & 1
            costs += is_replaced * self.prices[part, levels]
            below = self.transitions[part].cumsum(axis=1)[levels * (1 - is_replaced), :-1]
            worn.append((below <= rng.random((len(states), 1))).sum(axis=1))
        return costs, np.ravel_multi_index(worn, self.shape)

    def values_ahead(
        self,
        policy: Array,
        guess: Array | None = None,
        span: float = 0.0,
        on_step: Callable[[], object] = lambda: None,
    ) -> Array:
        """Evaluate a policy, as policy iteration does.

        Args:
            policy: An action for each state.
            guess: Values ahead to set out from.
            span: The error that may be left in the cost of a period. At 0, only rounding is.
            on_step: Is called before each pass over the states, and may raise to stop the work.

        Returns:
            Its values ahead, but for a constant. Where its long-run cost differs between states,
                that difference outweighs every price.
        """
        chain = Chain(self, policy, on_step)
        found = chain.solve(lambda *_: span, None if guess is None else guess[chain.states])
        values = found.values
        if found.is_split:
            outweighs = 1e3 * (np.ptp(values) + self.prices.max(axis=1).sum() + self.setup_cost)
            values = values + outweighs * (found.drift - found.drift.min()) / np.ptp(found.drift)
        return chain.everywhere(values).copy()

    def hint(self, policy: Array, ahead: Array) -> None:
        """Shorten the next scoring, if it is of this policy. A wrong hint costs only time.

        Args:
            policy: An action for each state.
            ahead: About its values ahead.
        """
        self._hint = policy, ahead

    def cost(self, policy: Array) -> float:
        """Score a policy, to nine digits or more. Solvers reach this through the evaluator.

        Args:
            policy: An action for each state.

        Returns:
            Its expected present cost from today's levels, or its long-run cost of a period.

        Raises:
            MaintoptError: If a large chain settles too slowly for its cost to be certain.
        """
        chain, discount = Chain(self, policy, lambda: None), self.discount
        now, start = chain.today
        guess = None
        if self._hint and np.array_equal(self._hint[0], policy):
            guess = self._hint[1][chain.states]
        self._hint = None

        def of_a_period(values: Array, drift: Array) -> float:
            return (1 - discount) * (now + discount * values[start]) + discount * drift[start]

        found = chain.solve(lambda *state: _DIGITS * abs(of_a_period(*state)), guess)
        rate = of_a_period(found.values, found.drift)
        is_rough = 1e-15 * np.abs(found.values).max() > _DIGITS * abs(rate)
        if guess is not None and (is_rough or not found.is_settled):
            return self.cost(policy)  # the hint may be at fault, and is now forgotten
        if chain.has_matrix and (is_rough or not found.is_settled):
            rate = (1 - discount) * now + discount * chain.rates_by_squaring()[start]
        elif not (found.is_settled or found.is_split):
            raise MaintoptError(
                "The cost of a policy does not settle, because some parts wear far more slowly "
                "than others, or move in long cycles. Take longer periods, or give a "
                "`discount_factor` further below 1."
            )
        return float(max(rate, 0.0) / (1 - discount or 1))


def _reachable_levels(matrix: Array, today: Any) -> Array:
    is_reached = np.zeros(len(matrix), dtype=bool)
    is_new = np.isin(np.arange(len(matrix)), (0, today))
    while is_new.any():
        is_reached |= is_new
        is_new = (matrix[is_new] > 0).any(axis=0) & ~is_reached
    return is_reached
