"""The rounds of approximate policy iteration: simulate the greedy policy, and fit to its costs."""

from collections.abc import Callable

import numpy as np

from maintopt.markov import Action, Part, Plant
from maintopt.reliability import Structure
from maintopt.spaces import Array
from maintopt_plugins.solvers.policies.adp._features import AnyPlant, layout_of
from maintopt_plugins.solvers.policies.adp._fitting import Fitter
from maintopt_plugins.solvers.policies.adp._greedy import Greedy
from maintopt_plugins.solvers.policies.adp._policy import ValuePolicy, stages_of
from maintopt_plugins.solvers.policies.adp._start import (
    first_steps,
    first_weights,
    stage_starts,
    usual_life,
)

_RUNS = 32
_LIVES_A_RUN, _FEWEST_PERIODS = 2, 48
_TRACE = 0.7  # lambda: how much of a later error a state's target takes, with each period
_IDLE_CHANCE = 0.1  # that a period's actions are left out, to see what follows
_CHANGE_CHANCE = 0.02  # that a part gets a random choice
_MOST_CHANGES = 0.5  # that are expected in a period, however many parts there are


class Rounds:
    """Learns the weights of one plant.

    Args:
        plant: The one to learn.
        rng: The source of all randomness.
        on_period: Is called often, and may raise to end a round.
    """

    def __init__(
        self, plant: AnyPlant, rng: np.random.Generator, on_period: Callable[[], None]
    ) -> None:
        self._plant, self._rng, self._on_period = plant, rng, on_period
        self.layout, self._starts = layout_of(plant), stage_starts(plant)
        self._greedy = Greedy(self.layout)
        weights = first_weights(plant, self.layout, self._starts)
        self._fitter = Fitter(self.layout, weights, first_steps(plant, weights))
        periods = max(int(_LIVES_A_RUN * usual_life(plant)), _FEWEST_PERIODS)
        self.periods = min(periods, plant.horizon or periods)
        """Of each run. Under a longer horizon, they stand for its last."""
        left = np.arange(self.periods, -1, -1) if plant.horizon else np.ones(self.periods + 1)
        self._stages = stages_of(self._starts, left)

    def policy(self) -> ValuePolicy:
        """The greedy policy of the weights as they are now."""
        return ValuePolicy.rounded(self._plant, self._greedy, self._starts, self._fitter.weights)

    def learn(self, rate: float) -> None:
        """Make one round, with steps of this size."""
        observations, values, errors = self._simulate()
        targets = values + self._traced(errors)
        order = self._rng.permutation(self.periods)
        self._fitter.fit(observations, targets, self._stages, order, rate)

    def _simulate(self) -> tuple[Array, Array, Array]:
        """By period and run: the observations, their values, and their Bellman errors.

        An error is that of the greedy actions, by the exact expectation. So it has no noise, and
        the random actions only decide which states are seen.
        """
        simulator, weights = self._plant.simulator, self._fitter.weights
        states = simulator.reset(self._rng, _RUNS)
        observations = np.empty((self.periods, _RUNS, simulator.observations.dimension))
        values, errors = np.empty((2, self.periods, _RUNS))
        for period in range(self.periods):
            self._on_period()
            observations[period] = simulator.observe(states)
            stages = self._stages[period : period + 2, None].repeat(_RUNS, axis=1)
            found = self._greedy(weights, observations[period], stages)
            values[period] = found.now
            errors[period] = found.cost + self._plant.discount * found.ahead - found.now
            states = simulator.step(states, self._explored(found.actions), self._rng)[1]
        return observations, values, errors

    def _explored(self, actions: Array) -> Array:
        rng, parts = self._rng, actions.shape[1]
        actions[rng.random(len(actions)) < _IDLE_CHANCE] = 0
        is_changed = rng.random(actions.shape) < min(_CHANGE_CHANCE, _MOST_CHANGES / parts)
        actions[is_changed] = rng.integers(self.layout.choices[is_changed.nonzero()[1]])
        return actions

    def _traced(self, errors: Array) -> Array:
        """Each error, plus the fading sum of those that follow it."""
        traced, fading = errors.copy(), self._plant.discount * _TRACE
        for period in range(self.periods - 2, -1, -1):
            traced[period] += fading * traced[period + 1]
        return traced


def warm_up(plant: AnyPlant) -> None:
    """Compile the loops. Their types are the same for every plant."""
    lamp = Part("lamp", [[0.5, 0.5], [0.0, 1.0]], [Action("renew", cost=1, to=0)])
    small = Plant([lamp], Structure.parse("lamp", ["lamp"]), down_cost=1, discount=1, horizon=2)
    Rounds(small, np.random.default_rng(0), lambda: None).learn(0.0)
    plant.simulator.compile()
