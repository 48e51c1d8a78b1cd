"""Simulating a plant whose levels are seen.

In scoring, a period is charged the *chance* that the last one's wear brought the system down, and
not whether it did. The mean is the same, and rare events need not be waited for.
"""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from maintopt.compiled import compile_loop, loop_helper
from maintopt.markov._exact import elimination
from maintopt.markov._plants.apart import Habit, unseen_costs
from maintopt.markov._plants.description import Description
from maintopt.markov._plants.parts import PartTables, amended, part_tables
from maintopt.policies import CompiledPolicy, PolicyFunction, Simulator, has_values, loop_around
from maintopt.spaces import Array, Continuous, Discrete

_BUCKETS = 32
_MOST_COMPILED_STEPS = 1.5e9  # parts times periods, which take about ten seconds
_MOST_STEPS_WITH_VALUES = 8e6  # likewise, if each period's actions must be searched for


class _Model(NamedTuple):
    """Rows are the afterstates of all the parts, one part after another."""

    tables: PartTables
    first_rows: Array
    below: Array
    """For each row and level, the chance that the next level is at most that."""
    guide: Array
    """Where the search of a row begins, for each of some equal ranges of a random number. Its
    type is small, so that those of many parts stay in the cache."""
    failing: Array
    """For each row, the chance of being failed one period later."""
    decisions: Array
    """The structure, as `Structure.decisions` gives it."""
    down_cost: float


class _Extremes:
    """Stands for a generator. One of two systems gets the lowest numbers, and one the highest."""

    def random(self, shape: tuple[int, int]) -> Array:
        return np.repeat([[0.0], [1 - 2.0**-53]], shape[1], axis=1)


class PartsSimulator(Simulator):
    """What the simulators of seen and of hidden levels share."""

    _today: Array
    """The state from which runs set out."""
    _model: Any

    def __init__(self, plant: Description, observations: Discrete | Continuous) -> None:
        super().__init__(
            observations=observations,
            actions=Discrete([part.costs.shape[1] for part in plant.parts]),
            discount=plant.discount,
            horizon=plant.horizon,
        )
        self._plant = plant

    @abstractmethod
    def _compiled_step(self) -> tuple[Any, tuple[Any, ...]]:
        """The function that steps a batch, and the types of its arguments after the model."""

    @abstractmethod
    def _levels(self, states: Array) -> Array:
        """The levels that decide which choices are allowed."""

    @cached_property
    def _tables(self) -> PartTables:
        return part_tables(self._plant.parts, self._plant.capacity, self._plant.setup_cost)

    @cached_property
    def _step(self) -> Any:
        from numba import typeof

        function, types = self._compiled_step()
        signature = typeof(self._model), *types
        loop = compile_loop(function, signature)
        # numba's own dispatch would look at every array's type on every call.
        return loop.get_overload(signature) if hasattr(loop, "get_overload") else loop

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_step"}

    def compile(self) -> None:
        self._step  # noqa: B018
        elimination.compiled()

    def reset(self, rng: np.random.Generator, count: int) -> Array:
        return np.tile(self._today, (count, 1))

    def amend(self, states: Array, actions: Array) -> Array:
        taken = np.array(actions, np.int64, order="C")
        if self._plant.capacity is not None or not self._allows_all:
            compile_loop(_amend_all)(
                self._tables, np.array(self._levels(states), np.int64, order="C"), taken
            )
        return taken

    def allowed(self, states: Array) -> Array:
        if self._allows_all:
            return np.ones((len(states), len(self._owners)), dtype=bool)
        return self._allowed[self._columns, self._levels(states)[:, self._owners]]

    @cached_property
    def _owners(self) -> Array:
        """The part of each column of `allowed`."""
        return np.repeat(np.arange(self.actions.dimension), self.actions.sizes)

    @cached_property
    def _columns(self) -> Array:
        return np.arange(len(self._owners))

    @cached_property
    def _allowed(self) -> Array:
        """By column and level: whether a choice is made as it is, if no other part is acted on."""
        tables = self._tables
        choices = np.concatenate([np.arange(size) for size in self.actions.sizes])
        is_made = (tables.permitted == np.arange(tables.permitted.shape[2])) & (
            tables.efforts <= tables.capacity
        )
        is_padding = np.arange(is_made.shape[1]) >= tables.levels[self._owners, None]
        return is_made[self._owners, :, choices] | is_padding

    @cached_property
    def _allows_all(self) -> bool:
        return bool(self._allowed.all())

    def _is_certain(self, policy: PolicyFunction, periods: int) -> bool:
        """It is if the lowest and the highest random numbers lead to the same states."""
        extremes: Any = _Extremes()
        states = self.reset(extremes, 2)
        for period in range(periods):
            states = self.step(states, self.actions_of(policy, states, period), extremes)[1]
            if (states[0] != states[1]).any():
                return False
        return True

    def _period_costs(self) -> tuple[float, float]:
        plant = self._plant
        allowed = [part.costs[np.isfinite(part.costs)] for part in plant.parts]
        return sum(map(min, allowed)), sum(map(max, allowed)) + plant.setup_cost + plant.down_cost

    def _most_periods(self, policy: PolicyFunction) -> tuple[float, float]:
        if isinstance(policy, CompiledPolicy):
            return 4e6, _MOST_COMPILED_STEPS / self._steps_a_period()
        if has_values(policy):
            return 1e5, _MOST_STEPS_WITH_VALUES / self._steps_a_period()
        return super()._most_periods(policy)

    def _steps_a_period(self) -> float:
        return self.actions.dimension + len(self._plant.structure.decisions) / 4


class PlantSimulator(PartsSimulator):
    """A state is each part's level."""

    def __init__(self, plant: Description) -> None:
        super().__init__(plant, Discrete([part.levels for part in plant.parts]))
        self._today = np.array([part.level for part in plant.parts])

    def _compiled_step(self) -> tuple[Any, tuple[Any, ...]]:
        from numba import float64, int64

        return _step_all, (int64[:, ::1], int64[:, ::1], float64[:, ::1], float64[:, ::1])

    def _levels(self, states: Array) -> Array:
        return states

    @cached_property
    def _model(self) -> _Model:
        plant = self._plant
        first_rows = np.cumsum([0, *(len(part.chances) for part in plant.parts)])
        below = np.full((first_rows[-1], max(part.levels for part in plant.parts)), 2.0)
        for part, first in zip(plant.parts, first_rows, strict=False):
            sums = part.chances.cumsum(axis=1)
            # From the last level that can follow on, so that rounding never passes it.
            below[first : first + len(sums), : part.levels] = np.where(sums < sums[:, -1:], sums, 2)
        edges = np.arange(_BUCKETS) / _BUCKETS
        firsts = np.array([row.searchsorted(edges, "right") for row in below])
        return _Model(
            tables=self._tables,
            first_rows=first_rows,
            below=below,
            guide=firsts.astype(np.min_scalar_type(below.shape[1])),
            failing=np.concatenate([part.chances[:, -1] for part in plant.parts]),
            decisions=plant.structure.decisions,
            down_cost=plant.down_cost,
        )

    def step(self, states: Array, actions: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        levels = np.array(states, np.int64, order="C")
        actions = np.ascontiguousarray(actions, np.int64)
        return self._step(self._model, levels, actions, rng.random(levels.shape), _UNKNOWN), levels

    def totals(
        self, policy: PolicyFunction, weights: Array, rng: np.random.Generator, count: int
    ) -> Array:
        totals = np.zeros(count)
        if isinstance(policy, CompiledPolicy):
            seen = np.append(self._today, 0) if self.horizon else self._today
            run = compile_loop(loop_around(_runs, policy.rule))
            run(self._model, policy.data, seen, weights, rng, totals)
            return totals
        if has_values(policy):  # whose control variate needs the periods' own costs
            return super().totals(policy, weights, rng, count)
        levels = self.reset(rng, count)
        failed = 1.0 * (levels == self.observations.sizes - 1)  # type: ignore[union-attr]
        for period, weight in enumerate(weights):
            actions = self.actions_of(policy, levels, period)
            totals += weight * self._step(
                self._model, levels, actions, rng.random(levels.shape), failed
            )
        return totals

    def _habits(self, policy: PolicyFunction) -> list[list[Habit]]:
        """For each part, what the policy does with it if the others are new, and if failed.

        Its true treatment lies between those. With a capacity it may also be left waiting.
        """
        parts, habits = self._plant.parts, []
        last = np.array([part.levels - 1 for part in parts])
        for number, part in enumerate(parts):
            states = np.repeat([0 * last, last], part.levels, axis=0)
            states[:, number] = np.tile(np.arange(part.levels), 2)
            choices = self.actions_of(policy, states, 0)[:, number].reshape(2, -1)
            if self._plant.capacity is not None:
                choices = np.vstack([choices, 0 * choices[0]])
            habits.append([Habit(part, row) for row in np.unique(choices, axis=0)])
        return habits

    def settling_periods(self, policy: PolicyFunction) -> float:
        habits = self._habits(policy)
        if self._is_trapped_at_last(policy, habits):
            return np.inf
        return max(habit.settling_periods(len(habits) > 1) for some in habits for habit in some)

    def _is_trapped_at_last(self, policy: PolicyFunction, habits: list[list[Habit]]) -> bool:
        """Whether it mends failed parts, but not when all have failed, as a learner's may not.

        That decides the long run, though no run may last until it happens.
        """
        parts = self._plant.parts
        failed = np.array([[part.levels - 1 for part in parts]])
        if self.amend(failed, self.actions_of(policy, failed, 0)).any():
            return False
        mends = any(habit.choices[-1] for some in habits for habit in some)
        return mends and all(part.transitions[-1, -1] == 1 for part in parts)

    def unseen_costs(
        self, policy: PolicyFunction, weights: Array, count: int
    ) -> tuple[float, float]:
        plant, habits = self._plant, self._habits(policy)
        if has_values(policy):
            # What it does with a spare part depends on all the others, so habits say little of
            # that. And its expectations charge for what no run meets.
            has_no_spare = plant.chance_down(np.eye(len(habits))) > 0.5
            habits = list(compress(habits, has_no_spare))
        each = [
            np.max([unseen_costs(plant, habit, weights, count) for habit in some], axis=0)
            for some in habits
        ]
        below, above = sum(each, np.zeros(2))
        return float(below), float(above)


_UNKNOWN = np.zeros((0, 0))


@loop_helper
def chance_down(decisions: Array, down: Array) -> float:
    """`down` begins with each part's chance of having failed, and has room for the outcomes."""
    first = len(down) - len(decisions)
    down[first - 2], down[first - 1] = 1.0, 0.0
    for row in range(len(decisions)):
        asked, works, fails = decisions[row, 0], decisions[row, 1], decisions[row, 2]
        down[first + row] = down[works] + down[asked] * (down[fails] - down[works])
    return down[len(down) - 1]


@loop_helper
def _one_period(model: _Model, levels: Array, wanted: Array, draws: Array, down: Array) -> float:
    """The period's cost. The levels become the next ones.

    `down` begins with each part's chance of being failed, which becomes that in the next period.
    """
    tables, parts = model.tables, len(wanted)
    cost, room, is_stop = (
        model.down_cost * chance_down(model.decisions, down),
        tables.capacity,
        False,
    )
    for part in range(parts):
        level = levels[part]
        choice = amended(tables, part, level, wanted[part], room)
        cost += tables.costs[part, level, choice]
        room -= tables.efforts[part, level, choice]
        is_stop |= choice > 0
        row = model.first_rows[part] + tables.afterstates[part, level, choice]
        worn = np.int64(model.guide[row, int(draws[part] * _BUCKETS)])
        while model.below[row, worn] <= draws[part]:
            worn += 1
        levels[part], down[part] = worn, model.failing[row]
    return cost + (tables.setup_cost if is_stop else 0.0)


def _amend_all(tables: PartTables, levels: Array, actions: Array) -> None:
    for system in range(len(levels)):
        room = tables.capacity
        for part in range(len(tables.levels)):
            level = levels[system, part]
            actions[system, part] = amended(tables, part, level, actions[system, part], room)
            room -= tables.efforts[part, level, actions[system, part]]


def _step_all(model: _Model, levels: Array, actions: Array, draws: Array, failed: Array) -> Array:
    """Each system's cost. Any rows of `failed` stand for what the levels show, and move on."""
    tables, parts = model.tables, len(model.tables.levels)
    if levels.shape[1] != parts or actions.shape != levels.shape:
        raise ValueError("Give each system a level and a choice for each part.")
    costs, down = np.empty(len(levels)), np.zeros(parts + 2 + len(model.decisions))
    for system in range(len(levels)):
        for part in range(parts):
            level, choice = levels[system, part], actions[system, part]
            if not (0 <= level < tables.levels[part] and 0 <= choice < tables.choices[part]):
                raise ValueError("A part has no such level, or no such choice.")
            down[part] = failed[system, part] if len(failed) else level == tables.levels[part] - 1
        costs[system] = _one_period(model, levels[system], actions[system], draws[system], down)
        for part in range(parts if len(failed) else 0):
            failed[system, part] = down[part]
    return costs


def _runs(rule: Any) -> Any:
    def runs(
        model: _Model, data: Any, today: Array, weights: Array, rng: Any, totals: Array
    ) -> None:
        """`today` is the first observation, so it may have an entry for the periods gone."""
        tables, parts = model.tables, len(model.tables.levels)
        seen, wanted, draws = today.copy(), np.zeros(parts, np.int64), np.empty(parts)
        down = np.zeros(parts + 2 + len(model.decisions))
        for run in range(len(totals)):
            for part in range(parts):
                seen[part] = today[part]
                down[part] = today[part] == tables.levels[part] - 1
            for period in range(len(weights)):
                for entry in range(parts, len(seen)):
                    seen[entry] = period
                for part in range(parts):
                    wanted[part], draws[part] = 0, rng.random()
                rule(data, seen, wanted)
                for part in range(parts):
                    if not 0 <= wanted[part] < tables.choices[part]:
                        raise ValueError("The rule gave a part a choice that it does not have.")
                totals[run] += weights[period] * _one_period(model, seen, wanted, draws, down)

    return runs
