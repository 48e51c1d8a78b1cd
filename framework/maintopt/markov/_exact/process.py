"""The capability that an exact solver of policies asks for."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from maintopt.markov._exact import elimination
from maintopt.markov._exact.chain import Chain, ChainSolver
from maintopt.markov._exact.iteration import PolicyIteration, Progress, backward_induction
from maintopt.spaces import Array

_QUICK_WORK = 8e9  # multiplications, which take some seconds
_STEP_OVERHEAD = 50_000  # what Python's part of a step is worth in those


class DecisionProcess(ABC):
    """A Markov decision process with finitely many states, whose costs are to be least.

    In each period the *state* is seen, an *action* is taken, its *cost* is paid, and chance decides
    the next state. States and actions are numbered from 0. A *policy* is an action for each state.
    With a horizon it has those of the first period, then those of the second, and so on.

    A subclass defines `bellman_operator` and `chain`, and need never write out a matrix.

    Args:
        shape: A state has one entry for each of these sizes, such as a level for each part. States
            are numbered as `numpy.ravel_multi_index` does.
        choices: An action has one entry for each of these sizes. In its number, the first entry
            changes fastest, so that with sizes of 2, entry i is bit i.
        discount: What a cost one period later is worth. At 1 and with no horizon, the objective is
            the cost of a period in the long run.
        start: Today's state.
        horizon: The number of periods. By default they never end.
    """

    enumerable = False
    """`auto` does not score every policy, since this has a quicker proof."""

    def __init__(
        self,
        *,
        shape: tuple[int, ...],
        choices: tuple[int, ...],
        discount: float,
        start: int = 0,
        horizon: int | None = None,
    ) -> None:
        self.shape = tuple(map(int, shape))
        """The number of values of each entry of a state."""
        self.choices = tuple(map(int, choices))
        """The number of values of each entry of an action."""
        self.states = math.prod(self.shape)
        """The number of states."""
        self.discount = float(discount)
        """The discount factor, which is 1 for the long run."""
        self.start = int(start)
        """Today's state."""
        self.horizon = horizon
        """The number of periods, or None if they never end."""
        self._hint: tuple[Array, Array] | None = None
        """A policy, and about its values."""

    @abstractmethod
    def bellman_operator(self, values: Array) -> tuple[Array, Array]:
        """Choose the best action in every state, for one period.

        Args:
            values: For each state, the expected cost from there on. They must not be changed.

        Returns:
            For each state, the least of a period's cost plus the discounted expected value of the
                next state, and an action that gives it.
        """

    @abstractmethod
    def chain(self, policy: Array) -> Chain:
        """Fix the action in every state.

        Args:
            policy: An action for each state. One that is not allowed is changed as `amend` does.

        Returns:
            The costs and the chances that follow.
        """

    def amend(self, policy: Array) -> Array:
        """Change the actions that are not allowed. Override it if there are any.

        Args:
            policy: An action for each state.

        Returns:
            The action that is really taken in each.
        """
        return policy

    @property
    def reachable(self) -> Array | slice:
        """A mask or slice that holds each state that any policy can lead to from today.

        Bounds look at these alone. It may hold more, as it does by default, but never less.
        """
        return slice(None)

    def compile(self) -> None:
        """Import and compile what the other methods need, so that no clock counts it."""
        import scipy.sparse.linalg  # noqa: F401

        elimination.compiled()

    def cost(self, policy: Array) -> float:
        """Score a policy, to nine digits or more. Solvers reach this through the evaluator.

        Args:
            policy: An action for each state and, with a horizon, for each period.

        Returns:
            Its expected present cost from today's state, or its long-run cost of a period.

        Raises:
            MaintoptError: If a large chain settles too slowly for its cost to be certain.
        """
        if self.horizon:
            return self._cost_over_horizon(np.reshape(policy, (self.horizon, self.states)))
        hint, self._hint = self._hint, None
        guess = hint[1] if hint and np.array_equal(hint[0], policy) else None
        chain = ChainSolver(self.chain(policy), self.discount, self.start, self.reachable, _go_on)
        return chain.rate(guess) / (1 - self.discount or 1)

    def _cost_over_horizon(self, by_period: Array) -> float:
        values = np.zeros(self.states)
        for period in reversed(range(len(by_period))):
            if period + 1 == len(by_period) or (by_period[period] != by_period[period + 1]).any():
                chain = self.chain(by_period[period])
            ahead = self.discount * chain.expected(values)
            values = chain.costs + (ahead if chain.rows is None else ahead[chain.rows])
        return float(values[self.start])

    def policy_iteration(
        self, tolerance: float = 1e-6, on_step: Callable[[], object] | None = None
    ) -> Iterator[Progress]:
        """Look for the best policy. With a horizon, this is backward induction.

        Args:
            tolerance: It ends when the policy's cost lies within this share of the bound, or when
                it can improve neither.
            on_step: Is called before each pass over the states, and may raise to stop the work.

        Yields:
            The best policy and the bound, after each iteration.
        """
        if self.horizon:
            yield from backward_induction(self, tolerance, on_step or _go_on)
            return
        for progress in PolicyIteration(self, tolerance, on_step or _go_on).run():
            self._hint = progress.policy, progress.values
            yield progress

    @cached_property
    def optimum(self) -> float | None:
        """The least cost of any policy, if a fixed amount of work proves it, and otherwise None.

        That work is counted and not timed, so the answer is the same on every machine.
        """
        last = self._quickly()
        if not last or (
            last.gap > 1e-3 and last.bound
        ):  # scoring it may be slow, and proves nothing
            return None
        cost = self.cost(last.policy)
        return cost if cost - last.bound <= last.tolerance else None

    def _least_costs(self) -> Array | None:
        """By the same work, bounds just below each reachable state's least present cost."""
        if not (last := self._quickly()) or last.gap > 1e-3:
            return None
        if self.horizon:
            return last.values - last.tolerance
        values = self.bellman_operator(last.values)[0]
        drift = (values - last.values)[self.reachable].min()
        return values + drift * self.discount / (1 - self.discount) - last.tolerance

    def _quickly(self) -> Progress | None:
        """The end of policy iteration, unless that takes more than a fixed count of steps."""
        steps_left = _QUICK_WORK // (self._work_of_a_step() + _STEP_OVERHEAD)
        if steps_left < (self.horizon or 30):
            return None

        def count() -> None:
            nonlocal steps_left
            steps_left -= 1
            if steps_left < 0:
                raise _TooMuchWork

        try:
            return deque(self.policy_iteration(on_step=count), maxlen=1)[0]
        except _TooMuchWork:
            return None

    def _work_of_a_step(self) -> float:
        """About how many multiplications a pass over the states takes."""
        return 30.0 * self.states


class _TooMuchWork(Exception):
    """Ends a search for the optimum that has used up its count."""


def _go_on() -> None:
    """The `on_step` of work that nobody stops."""
