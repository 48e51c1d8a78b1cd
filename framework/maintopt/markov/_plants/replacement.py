"""The plainest plant, whose parts can only be replaced, with its steps laid open."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from maintopt.errors import PluginError
from maintopt.markov._exact.chain import Chain, ChainSolver
from maintopt.markov._plants.bellman import Bellman, expect_all
from maintopt.markov._plants.parts import Action, Part
from maintopt.markov._plants.process import PlantProcess
from maintopt.spaces import Array


class ReplacementProcess(PlantProcess):
    """Parts whose levels are seen in each period. Any may be replaced, and then all wear.

    A *state* is a level for each part, numbered as `numpy.ravel_multi_index` does. An *action* is a
    whole number in which bit i says that part i is replaced, and so goes to level 0. A *policy* is
    an action for each state, and is a row of the problem's space.

    Values *ahead*, or post-decision values, are those of the states just after the replacements:
    the expected cost from the next period on, seen from that period.

    A subclass may override `expected` to let the parts wear in another way, or both `improve` and
    `follow` for other costs. Everything else then goes by those.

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
        self.prices = np.zeros((len(transitions), max(map(len, transitions))))
        """The cost of a replacement, for each part and level."""
        parts = []
        for number, (matrix, given, level) in enumerate(
            zip(transitions, prices, today, strict=True)
        ):
            self.prices[number, : len(given)] = given
            replace = Action("replace", self.prices[number, : len(matrix)], to=0)
            parts.append(Part(str(number), matrix, [replace], level=level))
        super().__init__(parts, state_costs=state_costs, setup_cost=setup_cost, discount=discount)

    def expected(self, values: Array) -> Array:
        """Look one period of wear ahead.

        Args:
            values: One for each state, or a column of them for each of several cases.

        Returns:
            For each state, the expected value of the one that it wears to, in the same shape.
        """
        columns = np.reshape(values, (self.states, -1)).T
        moved = [self._wear(np.require(column, float, ["C", "W"])) for column in columns]
        return (moved[0] if len(moved) == 1 else np.column_stack(moved)).reshape(np.shape(values))

    def improve(self, ahead: Array) -> tuple[Array, Array]:
        """Choose the best action in every state. Of equally good ones, it takes the simpler.

        Args:
            ahead: For each state, its value ahead.

        Returns:
            For each state, the least of its period's cost plus the discounted value ahead, and the
                policy that gives those.
        """
        return self._without_wear(self._values(np.asarray(ahead, float)), self.state_costs)

    def follow(self, policy: Array) -> tuple[Array, Array]:
        """See what a policy does at once.

        Args:
            policy: An action for each state.

        Returns:
            For each state, its period's cost, and the state just after its replacements.
        """
        return self._following.follow(self._table(policy), self.state_costs)

    def step(self, states: Array, actions: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Simulate one period.

        Args:
            states: Any number of them.
            actions: One for each.
            rng: The source of all randomness.

        Returns:
            Each one's cost in that period, and its next state.

        Raises:
            PluginError: If a subclass has changed the model, but not this method.
        """
        if self._is_changed and not self._overrides("step"):
            raise PluginError(
                f"{type(self).__name__} changes the wear or the costs, which step() cannot know. "
                "Override step() too."
            )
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
        solver = ChainSolver(self.chain(policy), self.discount, self.start, self.reachable, on_step)
        found = solver.relative_values(None if guess is None else self._now(policy, guess), span)
        values, gains = found.values, found.gains
        if gains is not None:
            outweighs = 1e3 * (np.ptp(values) + self.prices.max(axis=1).sum() + self.setup_cost)
            values = values + outweighs * (gains - gains.min()) / np.ptp(gains)
        return self.expected(values)

    def hint(self, policy: Array, ahead: Array) -> None:
        """Shorten the next scoring, if it is of this policy. A wrong hint costs only time.

        Args:
            policy: An action for each state.
            ahead: About its values ahead.
        """
        if np.isfinite(ahead).all():
            self._hint = policy, self._now(policy, ahead)

    def bellman_operator(self, values: Array) -> tuple[Array, Array]:
        if self._is_changed:
            return self.improve(self.expected(values))
        return super().bellman_operator(values)

    def chain(self, policy: Array) -> Chain:
        if not self._is_changed:
            return super().chain(policy)
        costs, targets = self.follow(policy)
        used, rows = self._following.numbered(np.array(targets, dtype=np.int64))
        return Chain(costs, lambda values: self.expected(values)[used], rows)

    @property
    def reachable(self) -> Array | slice:
        """A mask or slice of the states whose levels can all occur, from today's or from new."""
        return slice(None) if self._is_changed else super().reachable

    def _now(self, policy: Array, ahead: Array) -> Array:
        """The states' own values under a policy, from those ahead."""
        costs, targets = self.follow(policy)
        return costs + self.discount * ahead[targets]

    def _overrides(self, name: str) -> bool:
        return getattr(getattr(self, name), "__func__", None) is not vars(ReplacementProcess)[name]

    @property
    def _is_changed(self) -> bool:
        """Whether the parts' tables may no longer tell the truth, so that no short cut is safe."""
        return any(map(self._overrides, ("expected", "improve", "follow")))

    @cached_property
    def _wear(self) -> Any:
        return expect_all(self.parts)

    @cached_property
    def _without_wear(self) -> Bellman:
        still = [Part(part.name, np.eye(part.levels), part.actions) for part in self.parts]
        return Bellman(still, self.setup_cost, None, self.discount)
