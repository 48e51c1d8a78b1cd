"""Simulating the beliefs of a plant whose levels are hidden.

A reading is drawn by its chance under the belief. That is how it would fall if the true level were
drawn too, and no truth is kept that a policy could see.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from maintopt.compiled import compile_loop, loop_helper
from maintopt.markov._plants.apart import Habit
from maintopt.markov._plants.description import Description
from maintopt.markov._plants.parts import PartTables, amended, padded
from maintopt.markov._plants.simulator import PartsSimulator, chance_down
from maintopt.policies import CompiledPolicy, PolicyFunction, Simulator, has_values, loop_around
from maintopt.spaces import Array, Continuous


class _Model(NamedTuple):
    tables: PartTables
    firsts: Array
    """Where each part's belief begins in a state, and then where the periods gone stand."""
    first_choices: Array
    """Where each part's begin among the next three."""
    moves: Array
    """For each choice, the chances from level to next level."""
    readings: Array
    """For each choice, the chance of each reading at each next level."""
    reading_counts: Array
    decisions: Array
    down_cost: float


class BeliefSimulator(PartsSimulator):
    """A state is the beliefs, the periods gone, and each part's latest reading or −1."""

    def __init__(self, plant: Description) -> None:
        beliefs = np.concatenate([part.belief for part in plant.parts])
        super().__init__(plant, Continuous(0 * beliefs, 1 + 0 * beliefs))
        latest = [-1 if part.reading is None else part.reading for part in plant.parts]
        self._today = np.concatenate([beliefs, [0], latest])

    @cached_property
    def _model(self) -> _Model:
        parts = self._plant.parts
        readings = [matrix for part in parts for matrix in part.readings]
        return _Model(
            tables=self._tables,
            firsts=np.cumsum([0, *(part.levels for part in parts)]),
            first_choices=np.cumsum([0, *self.actions.sizes]),
            moves=padded([matrix for part in parts for matrix in part.moves]),
            readings=padded(readings),
            reading_counts=np.array([matrix.shape[1] for matrix in readings]),
            decisions=self._plant.structure.decisions,
            down_cost=self._plant.down_cost,
        )

    def _compiled_step(self) -> tuple[Any, tuple[Any, ...]]:
        from numba import float64, int64

        return _step_all, (float64[:, ::1], int64[:, ::1], float64[:, ::1])

    def step(self, states: Array, actions: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        following = np.array(states, float, order="C")
        actions = np.ascontiguousarray(actions, np.int64)
        return self._step(self._model, following, actions, rng.random(actions.shape)), following

    def observe(self, states: Array) -> Array:
        return states[:, : self.observations.dimension]

    def _levels(self, states: Array) -> Array:
        """No choice depends on one."""
        return np.zeros((len(states), self.actions.dimension), np.int64)

    def actions_of(self, policy: PolicyFunction, states: Array, period: int) -> Array:
        if isinstance(policy, CompiledPolicy) and policy.remembers:
            return policy(states)
        return super().actions_of(policy, states, period)

    def totals(
        self, policy: PolicyFunction, weights: Array, rng: np.random.Generator, count: int
    ) -> Array:
        if not isinstance(policy, CompiledPolicy):
            return super().totals(policy, weights, rng, count)
        seen = self.observations.dimension + bool(self.horizon)
        totals, run = np.zeros(count), compile_loop(loop_around(_runs, policy.rule))
        shown = len(self._today) if policy.remembers else seen
        run(self._model, policy.data, self._today, shown, weights, rng, totals)
        return totals

    def settling_periods(self, policy: PolicyFunction) -> float:
        """A belief is forgotten about as fast as a part that is left alone wears out."""
        habits = (Habit(part, np.zeros(part.levels, int)) for part in self._plant.parts)
        return max(habit.settling_periods(keeps_time=False) for habit in habits)

    def _most_periods(self, policy: PolicyFunction) -> tuple[float, float]:
        longest_run, in_all = super()._most_periods(policy)
        if has_values(policy):  # which may be those of a grid of all the parts' beliefs
            return longest_run, min(in_all, Simulator._most_periods(self, policy)[1])
        return longest_run, in_all

    def _steps_a_period(self) -> float:
        return super()._steps_a_period() + sum(part.levels**2 for part in self._plant.parts) / 4


@loop_helper
def _one_period(
    model: _Model, state: Array, wanted: Array, draws: Array, down: Array, ahead: Array
) -> float:
    """The period's expected cost. The state becomes the next one. The last two are room to work."""
    tables, parts, time = model.tables, len(wanted), model.firsts[len(wanted)]
    for part in range(parts):
        down[part] = state[model.firsts[part + 1] - 1]
    cost = model.down_cost * chance_down(model.decisions, down)
    room, is_stop = tables.capacity, False
    for part in range(parts):
        first, levels = model.firsts[part], tables.levels[part]
        choice = amended(tables, part, 0, wanted[part], room)
        room -= tables.efforts[part, 0, choice]
        is_stop |= choice > 0
        which = model.first_choices[part] + choice
        for later in range(levels):
            ahead[later] = 0.0
        for level in range(levels):
            cost += state[first + level] * tables.costs[part, level, choice]
            for later in range(levels):
                ahead[later] += state[first + level] * model.moves[which, level, later]

        reading, likelihood, rest = 0, 1.0, draws[part]
        for candidate in range(model.reading_counts[which]):
            chance = 0.0
            for later in range(levels):
                chance += ahead[later] * model.readings[which, later, candidate]
            if chance > 0 and rest >= 0:  # so that rounding never picks one that cannot occur
                reading, likelihood, rest = candidate, chance, rest - chance
        for later in range(levels):
            state[first + later] = ahead[later] * model.readings[which, later, reading] / likelihood
        state[time + 1 + part] = reading if model.reading_counts[which] > 1 else -1
    state[time] += 1
    return cost + (tables.setup_cost if is_stop else 0.0)


def _step_all(model: _Model, states: Array, actions: Array, draws: Array) -> Array:
    parts = len(model.tables.levels)
    if states.shape[1] != model.firsts[parts] + 1 + parts or actions.shape != (len(states), parts):
        raise ValueError("Give each system a whole state, and a choice for each part.")
    costs, ahead = np.empty(len(states)), np.empty(model.moves.shape[1])
    down = np.empty(parts + 2 + len(model.decisions))
    for system in range(len(states)):
        for part in range(parts):
            if not 0 <= actions[system, part] < model.tables.choices[part]:
                raise ValueError("A part has no such choice.")
        costs[system] = _one_period(
            model, states[system], actions[system], draws[system], down, ahead
        )
    return costs


def _runs(rule: Any) -> Any:
    def runs(
        model: _Model, data: Any, today: Array, shown: int, weights: Array, rng: Any, totals: Array
    ) -> None:
        """The rule is `shown` so many of a state's first entries."""
        parts, state = len(model.tables.levels), today.copy()
        wanted, draws, seen = np.zeros(parts, np.int64), np.empty(parts), state[:shown]
        down, ahead = np.empty(parts + 2 + len(model.decisions)), np.empty(model.moves.shape[1])
        for run in range(len(totals)):
            for entry in range(len(state)):
                state[entry] = today[entry]
            for weight in weights:
                for part in range(parts):
                    wanted[part], draws[part] = 0, rng.random()
                rule(data, seen, wanted)
                for part in range(parts):
                    if not 0 <= wanted[part] < model.tables.choices[part]:
                        raise ValueError("The rule gave a part a choice that it does not have.")
                totals[run] += weight * _one_period(model, state, wanted, draws, down, ahead)

    return runs
