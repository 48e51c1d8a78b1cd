"""A simulator as a Gymnasium environment. Importing this imports Gymnasium."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from maintopt.errors import ConfigError, MaintoptError
from maintopt.policies._simulator import Simulator, checked_actions
from maintopt.spaces import Array, Discrete

_FADED = 1e-4  # the weight of the period at which a discounted episode is cut off
_FEWEST_PERIODS, _MOST_PERIODS, _LONG_RUN_PERIODS = 50, 10_000, 1000

Spend = Callable[[int], None]
"""Is told of so many samples before they are made, and may raise to refuse them."""


def make_environment(
    simulator: Simulator,
    count: int | None,
    periods: int | None,
    spend: Spend | None = None,
    seed: Any = None,
) -> Any:
    """`seed` serves until `reset` is given one."""
    for key, value in (("count", count), ("periods", periods)):
        if value is not None and not (isinstance(value, int | np.integer) and value >= 1):
            raise ConfigError(f"must be a whole number of at least 1, not {value!r}.", [key])
    simulator.compile()
    made = SingleEnvironment() if count is None else VectorEnvironment(int(count))
    made._set_up(simulator, periods or _episode_periods(simulator), spend)
    if seed is not None:
        made.np_random = np.random.default_rng(seed)
    return made


def _episode_periods(simulator: Simulator) -> int:
    if simulator.horizon:
        return simulator.horizon
    if simulator.discount == 1:
        return _LONG_RUN_PERIODS
    fading = math.log(_FADED) / math.log(max(simulator.discount, _FADED))
    return min(max(math.ceil(fading), _FEWEST_PERIODS), _MOST_PERIODS)


class _Episodes:
    """What both kinds share. All their systems begin together and end together."""

    discount: float
    """What a reward one period later is worth in the objective. It is 1 for the long run."""
    horizon: int | None
    periods: int
    """After so many steps an episode is truncated, unless the horizon has ended it."""

    _states: Array | None = None
    _period = 0

    def _set_up(self, simulator: Simulator, periods: int, spend: Spend | None) -> None:
        self._simulator, self._spend = simulator, spend
        self.discount, self.horizon, self.periods = simulator.discount, simulator.horizon, periods
        self._sizes = simulator.actions.sizes.tolist()
        self._set_spaces(self._observation_space(), gymnasium.spaces.MultiDiscrete(self._sizes))

    def _set_spaces(self, observations: Any, actions: Any) -> None:
        raise NotImplementedError

    def _observation_space(self) -> Any:
        seen, time = self._simulator.observations, [self.horizon] if self.horizon else []
        if isinstance(seen, Discrete):
            self._kind: Any = np.int64
            return gymnasium.spaces.MultiDiscrete([*seen.sizes, *(x + 1 for x in time)])
        self._kind = np.float64
        low, high = np.append(seen.low, [0 for _ in time]), np.append(seen.high, time)
        return gymnasium.spaces.Box(low, high, dtype=np.float64)

    def _begin(self, rng: np.random.Generator, count: int) -> None:
        self._states, self._period = self._simulator.reset(rng, count), 0

    def _advance(self, actions: Array, rng: np.random.Generator) -> Array:
        """Gives the costs."""
        if self._states is None or self._period == self.horizon:
            raise MaintoptError("No episode is under way. Call reset() first.")
        if self._spend:
            self._spend(len(actions))
        costs, self._states = self._simulator.step(self._states, actions, rng)
        self._period += 1
        return costs

    def _observations(self) -> Array:
        assert self._states is not None
        seen = self._simulator.observe(self._states)
        if not self.horizon:
            return np.array(seen, self._kind)
        timed = np.empty((len(seen), seen.shape[1] + 1), self._kind)
        timed[:, :-1], timed[:, -1] = seen, self._period
        return timed

    def _ends(self) -> tuple[bool, bool]:
        """Whether the episode is terminated, and whether it is truncated."""
        is_over = self._period == self.horizon
        return is_over, self._period >= self.periods and not is_over

    def _allowed(self) -> Array:
        assert self._states is not None
        return self._simulator.allowed(self._states)


class SingleEnvironment(_Episodes, gymnasium.Env[Any, Any]):
    """One system."""

    def _set_spaces(self, observations: Any, actions: Any) -> None:
        self.observation_space, self.action_space = observations, actions

    def reset(
        self, *, seed: int | None = None, options: Any = None
    ) -> tuple[Array, dict[str, Any]]:
        super().reset(seed=seed)
        self._begin(self.np_random, 1)
        return self._observations()[0], {"action_mask": self.action_masks()}

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        costs = self._advance(self._checked(np.asarray(action)), self.np_random)
        info = {"action_mask": self._allowed()[0]}
        return self._observations()[0], -float(costs[0]), *self._ends(), info

    def action_masks(self) -> Array:
        """Which choices are allowed now, under the name that sb3-contrib looks for."""
        return self._allowed()[0]

    def _checked(self, action: Array) -> Array:
        """The usual form is tested in plain Python, since numpy would take as long as the step."""
        if action.dtype == np.int64 and action.shape == (len(self._sizes),):
            choices = action.tolist()
            if min(choices) >= 0 and all(map(int.__lt__, choices, self._sizes)):
                return action[None]
        return checked_actions(action[None], self._simulator.actions, 1, "action")


class VectorEnvironment(_Episodes, VectorEnv[Any, Any, Any]):
    """Many systems. The step after an episode's last only resets, and is no sample."""

    def __init__(self, count: int) -> None:
        self.num_envs, self.metadata = count, {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def _set_spaces(self, observations: Any, actions: Any) -> None:
        self.single_observation_space, self.single_action_space = observations, actions
        self.observation_space = batch_space(observations, self.num_envs)
        self.action_space = batch_space(actions, self.num_envs)

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Array, dict[str, Any]]:
        if options and not np.all(options.get("reset_mask", True)):
            raise MaintoptError("These systems begin together. Leave `reset_mask` out.")
        if seed is not None:
            self.np_random = np.random.default_rng(seed)
        self._begin(self.np_random, self.num_envs)
        return self._observations(), self._info()

    def step(self, actions: Any) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        count = self.num_envs
        if any(self._ends()):
            self._begin(self.np_random, count)
            rewards = np.zeros(count)
        else:
            checked = checked_actions(actions, self._simulator.actions, count, "actions")
            rewards = -np.asarray(self._advance(checked, self.np_random), dtype=float)
        terminated, truncated = (np.full(count, has_ended) for has_ended in self._ends())
        return self._observations(), rewards, terminated, truncated, self._info()

    def _info(self) -> dict[str, Any]:
        return {"action_mask": self._allowed(), "_action_mask": np.ones(self.num_envs, dtype=bool)}
