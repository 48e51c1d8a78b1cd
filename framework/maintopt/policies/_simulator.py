"""The capability that a learner asks for, and by which any policy can be scored."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from maintopt.errors import ConfigError, PluginError
from maintopt.policies._estimate import estimate_policy
from maintopt.policies._policy import has_values
from maintopt.simulation import Estimate
from maintopt.spaces import Array, Continuous, Discrete
from maintopt.wording import counted

PolicyFunction = Callable[[Array], Array]
"""From a batch of observations, with a row for each system, to a batch of actions."""


class Simulator(ABC):
    """Copies of a system, which are stepped together from period to period.

    A subclass defines `reset` and `step`. A batch of *states* is an array whose first axis is for
    the copies. With a horizon, a policy sees one entry more than `observe` gives: the periods gone.

    Args:
        observations: The rows that `observe` can give.
        actions: The rows that `step` takes. It must take every one, and change those that are not
            allowed by a rule of its own.
        discount: What a cost one period later is worth. At 1 and with no horizon, the objective is
            the cost of a period in the long run.
        horizon: The number of periods. By default they never end.
    """

    def __init__(
        self,
        *,
        observations: Discrete | Continuous,
        actions: Discrete,
        discount: float,
        horizon: int | None = None,
    ) -> None:
        self.observations = observations
        """The rows that `observe` can give."""
        self.actions = actions
        """The rows that `step` takes."""
        self.discount = float(discount)
        """The discount factor, which is 1 for the long run."""
        self.horizon = horizon
        """The number of periods, or None if they never end."""

    @abstractmethod
    def reset(self, rng: np.random.Generator, count: int) -> Array:
        """Begin some copies of the system.

        Args:
            rng: The source of all randomness.
            count: How many copies to make.

        Returns:
            Their states today.
        """

    @abstractmethod
    def step(self, states: Array, actions: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Simulate one period.

        Args:
            states: A batch, which must not be changed.
            actions: A row for each.
            rng: The source of all randomness.

        Returns:
            Each copy's cost in that period, undiscounted, and its next state.
        """

    def observe(self, states: Array) -> Array:
        """Show a policy what it may know. Override it if that is less than the state.

        Args:
            states: A batch.

        Returns:
            A row of `observations` for each.
        """
        return states

    def allowed(self, states: Array) -> Array:
        """Say which choices would be made as they are. Override it if some would not.

        Args:
            states: A batch.

        Returns:
            For each, a row of truths: one for each value of an action's first entry, then those of
                its second, and so on.
        """
        return np.ones((len(states), self.actions.sizes.sum()), dtype=bool)

    def amend(self, states: Array, actions: Array) -> Array:
        """Change actions as `step` does. Override it if it changes any.

        Args:
            states: A batch.
            actions: A row for each.

        Returns:
            The actions that are really taken.
        """
        return actions

    def compile(self) -> None:  # noqa: B027
        """Import and compile what `step` needs, so that no clock counts it."""

    def settling_periods(self, policy: PolicyFunction) -> float | None:
        """Say how long the system remembers its start. Runs last many times as long.

        Args:
            policy: The one that is to be scored.

        Returns:
            About its longest mean life or cycle under that policy, or None if that is unknown.
        """
        return None

    def unseen_costs(
        self, policy: PolicyFunction, weights: Array, count: int
    ) -> tuple[float, float]:
        """Say how much an estimate may owe to events that are too rare to have been seen.

        Args:
            policy: The one that was scored.
            weights: Those of each period of its runs.
            count: How many runs were made.

        Returns:
            By how much its interval must be widened downwards and upwards.
        """
        return 0.0, 0.0

    def totals(
        self, policy: PolicyFunction, weights: Array, rng: np.random.Generator, count: int
    ) -> Array:
        """Make runs from today. Override it for a quicker way, or one with less variance.

        Args:
            policy: What chooses the actions.
            weights: What the cost of each period counts for. There are as many periods.
            rng: The source of all randomness.
            count: How many runs to make.

        Returns:
            Each run's weighted cost.
        """
        states, totals = self.reset(rng, count), np.zeros(count)
        if has_values(policy):
            return self._totals_less_luck(policy, weights, rng, states)
        for period, weight in enumerate(weights):
            costs, states = self.step(states, self.actions_of(policy, states, period), rng)
            totals += weight * costs
        return totals

    def _totals_less_luck(
        self, policy: Any, weights: Array, rng: np.random.Generator, states: Array
    ) -> Array:
        """With the control variate of `Policy.look_ahead`."""
        totals, expected = np.zeros(len(states)), None
        for period, weight in enumerate(weights):
            actions, values, ahead = policy.look_ahead(self._shown(states, period))
            actions = checked_actions(actions, self.actions, len(states))
            if (self.amend(states, actions) != actions).any():
                raise PluginError(
                    "look_ahead() chose an action that is not allowed. Choose another."
                )
            costs, states = self.step(states, actions, rng)
            totals += weight * (costs if expected is None else costs - (values - expected))
            expected = ahead
        return totals

    def _shown(self, states: Array, period: int) -> Array:
        seen = np.array(self.observe(states))
        return np.column_stack([seen, np.full(len(seen), period)]) if self.horizon else seen

    def actions_of(self, policy: PolicyFunction, states: Array, period: int) -> Array:
        """Ask a policy what to do.

        Args:
            policy: It is shown the states' observations, and the period if there is a horizon.
            states: A batch.
            period: The periods gone.

        Returns:
            A row of `actions` for each state.

        Raises:
            ConfigError: If it gives anything else.
        """
        return checked_actions(policy(self._shown(states, period)), self.actions, len(states))

    def estimate(
        self,
        policy: PolicyFunction,
        seed: int = 0,
        replications: int | None = None,
        seconds: float = np.inf,
    ) -> Estimate:
        """Score a policy by simulation, on runs that are long beside its `settling_periods`.

        Args:
            policy: What chooses the actions.
            seed: Chooses the random numbers, which no search uses.
            replications: How many runs to make. By default it goes on until rare events have shown.
            seconds: About the most time to take.

        Returns:
            Its expected present cost, or its long-run cost of a period, with an interval.
        """
        return estimate_policy(self, policy, seed, replications, seconds)

    def _is_certain(self, policy: PolicyFunction, periods: int) -> bool:
        """Whether it is sure that chance has no say in so many periods of this policy."""
        return False

    def _period_costs(self) -> tuple[float, float]:
        """The least and the most that a period can cost."""
        return -np.inf, np.inf

    def _most_periods(self, policy: PolicyFunction) -> tuple[float, float]:
        """The periods of one run, and of all together, that an estimate can afford."""
        if has_values(policy):  # each of its periods is dear, and few are needed
            return 2000, 1.5e5
        return 1e5, 3e8 / self.actions.dimension


def checked_actions(given: object, space: Discrete, count: int, key: str = "policy") -> Array:
    """So many actions, as a batch of whole numbers. `key` is what errors call them."""
    actions, shape = np.asarray(given), (count, space.dimension)
    if actions.shape != shape and not (space.dimension == 1 and actions.shape == (count,)):
        raise ConfigError(
            f"an array of the shape {actions.shape} was given for {counted(count, 'system')}. Give "
            f"each an action of {counted(space.dimension, 'entry', 'entries')}.",
            [key],
        )
    actions = actions.reshape(shape)
    if actions.dtype.kind in "iubf":
        is_fit = (actions >= 0) & (actions < space.sizes)
        if actions.dtype.kind == "f":
            is_fit &= actions == np.floor(actions)
        if is_fit.all():
            return np.ascontiguousarray(actions, dtype=np.int64)
    row, entry = np.argwhere(~is_fit)[0] if actions.dtype.kind in "iubf" else (0, 0)
    raise ConfigError(
        f"{actions[row].tolist()[entry]!r} was given for entry {entry} of an action. Give a whole "
        f"number from 0 to {space.sizes[entry] - 1} there.",
        [key],
    )
