"""The field's rule: every so often inspect the parts most likely to have failed, and replace one
that reads badly. A row has the interval less 1, how many are inspected, and that reading less 1.
"""

import copy
import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from maintopt import ConfigError, Problem, Result, Scores
from maintopt.compiled import loop_helper
from maintopt.config import Config, validate
from maintopt.markov import CompiledPolicy, Part, period_weights
from maintopt.problem import Listing
from maintopt.simulation import Estimate, Simulation
from maintopt.spaces import Array, Discrete
from maintopt_plugins.problems.replacement._plants.written_rule import WrittenRule
from maintopt_plugins.problems.replacement.inspection._model import Model, Policies, only_looks

_LONGEST_INTERVAL = 60  # that a search tries, unless the parts live far longer
_SEARCH_LIVES = 10
_PLAN_STEPS = 300_000  # parts times periods, of the runs of one plan in a search
_FEWEST_RUNS = 8


class Settings(Config):
    interval: Annotated[int, Field(ge=1, le=10**7, strict=True)]
    inspect: Annotated[int, Field(ge=0, strict=True)]
    replace: Annotated[int, Field(ge=1, strict=True)]


def _renewal(part: Part) -> int:
    """Its choice that is called `replace`, or else the first that changes its level."""
    changing = [x for x, action in enumerate(part.actions, 1) if action.to is not None]
    return next((x for x in changing if part.actions[x - 1].name == "replace"), [*changing, 0][0])


class InspectRepair(Policies, Simulation[Any]):
    def __init__(self, model: Model, whole: Problem[Any]) -> None:
        """`whole` is the same instance with all policies."""
        super().__init__(model.config)
        self._whole = whole
        self._model, plant = model, model.plant
        self._life = plant.simulator.settling_periods(np.zeros_like) or 1.0
        longest = min(plant.horizon or math.inf, max(_LONGEST_INTERVAL, 2 * self._life), 10**4)
        readings = max(matrix.shape[1] for part in plant.parts for matrix in part.readings)
        self.space = Discrete([int(longest), len(plant.parts) + 1, max(readings - 1, 1)])
        periods = int(min(_SEARCH_LIVES * max(self._life, 8), _PLAN_STEPS / _FEWEST_RUNS))
        self._weights = period_weights(plant.discount, plant.horizon, periods)
        self._steps = len(self._weights) * len(plant.parts)
        self.replications = max(_PLAN_STEPS // self._steps, _FEWEST_RUNS)
        self._costs: dict[bytes, float] = {}
        """On one run's numbers. A search comes back to many rows."""

    def seeded(self, seed: int) -> "InspectRepair":
        other = super().seeded(seed)
        other._costs = {}
        return other

    @cached_property
    def _tables(self) -> tuple[Array, ...]:
        parts = self._model.plant.parts
        return (
            np.cumsum([part.levels for part in parts]) - 1,
            np.array([[*only_looks(part), 0][0] for part in parts]),
            np.array(list(map(_renewal, parts))),
            # A part with fewer readings than the rule's is replaced at its worst.
            np.array([max(max(x.shape[1] for x in part.readings) - 1, 1) for part in parts]),
        )

    def _policy(self, row: Array) -> CompiledPolicy:
        data = int(row[0]) + 1, int(row[1]), int(row[2]) + 1, *self._tables
        return CompiledPolicy(_act, data, len(self._model.names), remembers=True)

    def written_policy(self, row: Array) -> CompiledPolicy:
        """The same, for a solver to submit: its plan is these three numbers."""
        return WrittenRule(self._policy(row), self.decode(row))

    def baseline(self) -> tuple[str, Array]:
        return "never inspecting", np.array([0, 0, self.space.sizes[2] - 1])  # type: ignore[union-attr]

    def warm_up(self) -> None:
        self.simulate(np.zeros(3, np.int64), np.random.default_rng(0), 0)

    def evaluate(self, rows: Array) -> Scores:
        for row in rows:
            if row.tobytes() not in self._costs:
                self._costs[row.tobytes()] = super().evaluate(row[None]).objective[0]
        return Scores(np.array([self._costs[row.tobytes()] for row in rows]))

    def simulate(self, row: Array, rng: np.random.Generator, count: int) -> dict[str, Array]:
        simulator = self._model.plant.simulator
        return {"cost": simulator.totals(self._policy(row), self._weights, rng, count)}

    def estimate(self, row: Array, seed: int = 0, replications: int | None = None) -> Estimate:
        simulator = self._model.plant.simulator
        return simulator.estimate(self._policy(row), seed, replications, self.most_seconds)

    def decode(self, row: Array) -> dict[str, Any]:
        return {"interval": int(row[0]) + 1, "inspect": int(row[1]), "replace": int(row[2]) + 1}

    def encode(self, plan: Mapping[str, Any]) -> Array:
        given, sizes = validate(Settings, plan), self.get(Discrete).sizes
        if given.inspect >= sizes[1]:
            raise ConfigError(f"there are {sizes[1] - 1} parts. Give at most that.", ["inspect"])
        if given.replace > sizes[2]:
            raise ConfigError(f"the worst reading is {sizes[2]}. Give at most that.", ["replace"])
        return np.array([given.interval - 1, given.inspect, given.replace - 1])

    def including(self, plan: Mapping[str, Any]) -> Problem[Any]:
        other = copy.copy(self)
        other.space = Discrete(np.maximum(self.get(Discrete).sizes, self.encode(plan) + 1))
        return other

    def write_model(self, extension: str, result: Result) -> str | Iterable[str]:
        return self._whole.write_model(extension, result)

    def _listings(self, result: Result) -> list[Listing]:
        plan = result.plan or {}
        rows = [
            ("periods from one inspection to the next", plan["interval"]),
            ("parts that are inspected, the likeliest to have failed", plan["inspect"]),
            ("the reading from which a part is replaced", plan["replace"]),
        ]
        return [Listing("Policy", ("Setting", "Value"), rows)]


@loop_helper
def _act(data: Any, state: Array, action: Array) -> None:
    interval, count, threshold, failed, inspections, renewals, worst = data
    time = failed[len(failed) - 1] + 1
    for _ in range(count if int(state[time]) % interval == 0 and state[time] > 0 else 0):
        likeliest = -1
        for part in range(len(action)):
            is_open = inspections[part] > 0 and action[part] == 0
            if is_open and (likeliest < 0 or state[failed[part]] > state[failed[likeliest]]):
                likeliest = part
        if likeliest >= 0:
            action[likeliest] = inspections[likeliest]
    for part in range(len(action)):
        if renewals[part] and state[time + 1 + part] >= min(threshold, worst[part]):
            action[part] = renewals[part]
