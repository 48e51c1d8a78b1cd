"""The `q-learning` solver. It sees the environment alone, as an outsider's learner does."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from maintopt import Budget, Evaluator, Problem, Solver
from maintopt.compiled import compile_loop, loop_helper
from maintopt.config import Config, Count, Probability
from maintopt.markov import Simulator
from maintopt.memory import memory_limit
from maintopt.spaces import Array, Discrete

_BYTES_A_PAIR = 16
_MOST_PAIRS = 200_000_000  # no budget would visit more
_STEPS_WANTED = 4000  # of each system in a budget, which sets how many are stepped together
_MOST_COPIES = 256


class QLearningOptions(Config):
    exploration: Probability = 0.2
    """The share of the actions that are drawn at random."""
    decay: Annotated[float, Field(gt=0.5, le=1)] = 0.7
    """The n-th visit of a state and an action moves its value by 1 / n to this power."""
    copies: Count | None = None
    """How many systems are stepped together. By default it grows with the budget, up to 256."""


class QLearning(Solver[QLearningOptions]):
    """A learner with a table of the states by the actions. It is not given the model."""

    name = "q-learning"
    papers = ("Watkins and Dayan (1992)", "Abounadi, Bertsekas and Borkar (2001)")
    needs = (Simulator,)
    default_budget = Budget(samples=1_000_000)
    Options = QLearningOptions

    def unfit(self, problem: Problem[Any]) -> str | None:
        if reason := super().unfit(problem):
            return reason
        simulator = problem.get(Simulator)
        if not isinstance(simulator.observations, Discrete):
            return "its table needs observations that are whole numbers"
        digits = simulator.observations.log10_size + simulator.actions.log10_size
        digits += math.log10(1 + (simulator.horizon or 0))
        most = _MOST_PAIRS if digits < 6 else min(_MOST_PAIRS, memory_limit() // _BYTES_A_PAIR)
        if digits > math.log10(max(most, 1)):
            return f"its table would have about 1e{digits:.0f} entries, which is too many to hold"
        return None

    def prepare(self, problem: Problem[Any]) -> None:
        table = _Table(np.array([1]), np.array([1]))
        row, one = np.zeros((1, 1), np.int64), np.zeros(1)
        table.explore(row, np.ones((1, 1), bool), np.zeros((1, 2)))
        table.learn(row, row, one, row, False, (1.0, 1.0))

    def solve(self, problem: Problem[Any], evaluator: Evaluator, rng: np.random.Generator) -> None:
        options = self.options
        copies = options.copies or int(
            np.clip(evaluator.samples_left / _STEPS_WANTED, 1, _MOST_COPIES)
        )
        env = evaluator.environment(copies)
        table = _Table(env.single_observation_space.nvec, env.single_action_space.nvec)
        evaluator.submit(table.greedy)
        while True:
            (seen, info), has_ended = env.reset(), False
            while not has_ended:
                draws = rng.random((copies, 1 + len(table.choices)))
                draws[:, 0] = draws[:, 0] < options.exploration
                actions = table.explore(seen, info["action_mask"], draws)
                following, rewards, terminated, truncated, info = env.step(actions)
                rates = env.discount, options.decay
                table.learn(
                    seen, actions, rewards, following, terminated[0], rates, bool(env.horizon)
                )
                seen, has_ended = following, terminated[0] or truncated[0]


class _Table:
    """The value of each action in each state, less the mean reward of all later periods.

    Taking that mean off is what the long run needs. With discounting it changes no choice, and
    spares the values a slow climb to their common height.
    """

    def __init__(self, sizes: Array, choices: Array) -> None:
        self._sizes, self.choices = tuple(sizes.tolist()), choices.astype(np.int64)
        self._strides = np.cumprod([1, *choices[:-1]])
        shape = math.prod(self._sizes), int(choices.prod())
        self._values, self._visits = np.zeros(shape), np.zeros(shape, np.int64)
        self._best = np.zeros(shape[0], np.int64)
        """For each state, the best of the actions that have been tried there."""
        self._mean_reward = np.zeros(2)
        """With the number of samples that it rests on."""
        self._explore, self._learn = compile_loop(_explore), compile_loop(_learn)

    def _states(self, observations: Array) -> Array:
        return np.ravel_multi_index(tuple(observations.T), self._sizes)

    def greedy(self, observations: Array) -> Array:
        return self._best[self._states(observations), None] // self._strides % self.choices

    def explore(self, observations: Array, allowed: Array, draws: Array) -> Array:
        """`draws` has for each system whether to explore, and then a number for each entry."""
        states = self._states(observations)
        actions = self._best[states, None] // self._strides % self.choices
        is_new = self._visits[states, self._best[states]] == 0
        self._explore(actions, self.choices, np.ascontiguousarray(allowed), draws, is_new)
        return actions

    def learn(
        self,
        seen: Array,
        actions: Array,
        rewards: Array,
        following: Array,
        is_last: bool,
        rates: tuple[float, float],
        has_horizon: bool = False,
    ) -> None:
        steps = self._states(seen), actions @ self._strides, rewards, self._states(following)
        tables = self._values, self._visits, self._best, self._mean_reward
        self._learn(*steps, *tables, 0.0 if is_last else rates[0], rates[1], not has_horizon)


def _explore(actions: Array, choices: Array, allowed: Array, draws: Array, is_new: Array) -> None:
    """Draw some actions anew, among the choices that are allowed."""
    for system in range(len(actions)):
        if not (draws[system, 0] or is_new[system]):
            continue
        first = 0
        for entry in range(len(choices)):
            count = 0
            for choice in range(choices[entry]):
                count += allowed[system, first + choice]
            rank = int(draws[system, 1 + entry] * count)
            for choice in range(choices[entry]):
                if allowed[system, first + choice] and rank == 0:
                    actions[system, entry] = choice
                rank -= allowed[system, first + choice]
            first += choices[entry]


def _learn(
    states: Array,
    actions: Array,
    rewards: Array,
    following: Array,
    values: Array,
    visits: Array,
    best: Array,
    mean_reward: Array,
    discount: float,
    decay: float,
    is_centred: bool,
) -> None:
    for system in range(len(states)):
        state, action, later = states[system], actions[system], following[system]
        target = rewards[system] - mean_reward[0] + discount * values[later, best[later]]
        error = target - values[state, action]
        visits[state, action] += 1
        values[state, action] += error / visits[state, action] ** decay
        if is_centred and action == best[state]:
            mean_reward[1] += 1
            mean_reward[0] += error / mean_reward[1] ** decay
        best[state] = _best_tried(values[state], visits[state], action)


@loop_helper
def _best_tried(values: Array, visits: Array, best: int) -> int:
    for action in range(len(values)):
        if visits[action] and values[action] > values[best]:
            best = action
    return best
