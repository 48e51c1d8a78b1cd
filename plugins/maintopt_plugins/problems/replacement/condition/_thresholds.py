"""`policy: thresholds`, scored exactly or by simulation.

A row has each part's `replace` level and then its `opportunity` level, less 1. The level after the
failed one stands for never. Level 0 is left out, since no best policy replaces a new part.
"""

import copy
import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from maintopt import Problem, Result, Scores
from maintopt.config import Config
from maintopt.errors import ConfigError
from maintopt.plans import by_name, read_block
from maintopt.problem import Listing
from maintopt.simulation import Estimate, Simulation
from maintopt.spaces import Array, Discrete
from maintopt_plugins.problems.replacement.condition import _simulate
from maintopt_plugins.problems.replacement.condition._config import ConditionConfig
from maintopt_plugins.problems.replacement.condition._moves import ThresholdMoves
from maintopt_plugins.problems.replacement.condition._plant import Plant
from maintopt_plugins.problems.replacement.condition._policies import QUICK_STATES, Policies
from maintopt_plugins.problems.replacement.condition._table import Tables

_SEARCHED_STATES = 50_000
_BRUTE_FORCE = 3e7  # policies times states: what `enumerate` gets through in about 20 s
_OVERHEAD_STATES = 300
_SEARCH_PERIODS, _SEARCH_STEPS = 8000, 5e9  # for a plan; and parts times periods, for a search
_FINAL_STRETCH = 8


def thresholds(config: ConditionConfig) -> Problem:
    plant = Plant(config)
    if config.scoring == "exact":
        plant.require_memory("scoring", "Leave this out, so that thresholds are simulated.")
    is_few = config.scoring == "auto" and plant.states <= _SEARCHED_STATES
    return (_Exact if is_few or config.scoring == "exact" else _Simulated)(config, plant)


class _Levels(Config):
    replace: Annotated[int, Field(ge=0, strict=True)] | None
    opportunity: Annotated[int, Field(ge=0, strict=True)] | None = None


class _Thresholds(Policies):
    def __init__(self, config: ConditionConfig, plant: Plant) -> None:
        super().__init__(config, plant)
        self._offer(lowest=1)

    def _offer(self, lowest: int) -> None:
        self._lowest = lowest
        self.space = Discrete((self._plant.sizes + 1 - lowest).repeat(2))
        self._moves = ThresholdMoves(self._plant.sizes + 1 - lowest)

    def capabilities(self) -> Iterable[object]:
        return (self._moves,)

    def _levels(self, row: Array) -> Array:
        """A row for `replace`, and one for `opportunity`."""
        return row.reshape(-1, 2).T + self._lowest

    def _replaces(self, row: Array, levels: Array) -> Array:
        own = self._levels(row)
        return (levels >= own[0]).any(axis=1, keepdims=True) & (levels >= own.min(axis=0))

    def decode(self, row: Array) -> dict[str, Any]:
        plant, plan = self._plant, {}
        for name, never, own in zip(plant.names, plant.sizes, self._levels(row).T, strict=True):
            replace, opportunity = (None if level == never else int(level) for level in own)
            plan[name] = {"replace": replace, "opportunity": opportunity}
        return plan

    def _read(self, plan: Mapping[str, Any]) -> Array:
        plan, levels = by_name(plan, self._plant.names), []
        for name, never in zip(self._plant.names, self._plant.sizes, strict=True):
            block = read_block(plan, name, _Levels, "{replace: 4, opportunity: 3}")
            for key, level in vars(block).items():
                if level is not None and level >= never:
                    remedy = f"its levels are 0 to {never - 1}. Give one, or null for never."
                    raise ConfigError(remedy, [name, key])
                levels.append(never if level is None else level)
        return np.array(levels)

    def encode(self, plan: Mapping[str, Any]) -> Array:
        if (levels := self._read(plan)).min() < self._lowest:
            raise ConfigError("no best policy has a level of 0. Score it with `evaluate`.")
        return levels - self._lowest

    def with_plan(self, plan: Mapping[str, Any]) -> Problem:
        if self._read(plan).min() >= self._lowest:
            return self
        other = copy.copy(self)
        other._offer(lowest=0)
        return other

    def including(self, plan: Mapping[str, Any]) -> Problem:
        if {"rules", "function", "packed", "digest"} & (plan.keys() - set(self._plant.names)):
            return Tables(self.config, self._plant)
        return self.with_plan(plan)

    def metrics(self, row: Array) -> dict[str, Any]:
        plant = self._plant
        is_sought = plant.optimum is None and plant.states <= QUICK_STATES
        optimum = self._optimum(Tables(self.config, plant)) if is_sought else plant.optimum
        return super().metrics(row) | {"optimum": optimum}

    def notes(self, result: Result) -> list[str]:
        among = ["It is the best of the threshold policies."] * (result.status == "optimal")
        return among + self._beside_the_optimum(result, result.metrics.get("optimum"))

    def _listing(self, result: Result) -> Listing:
        rows = []
        for name, own in (result.plan or {}).items():
            given = [level for level in own.values() if level is not None]
            stops = "never" if own["replace"] is None else own["replace"]
            rows.append((name, stops, min(given, default="never")))
        return Listing("Policy", ("Component", "Stop from level", "In a stop, replace from"), rows)


class _Exact(_Thresholds):
    def _offer(self, lowest: int) -> None:
        super()._offer(lowest)
        policies = math.prod(size * (size + 1) // 2 for size in self._plant.sizes.tolist())
        is_few = policies * (self._plant.states + _OVERHEAD_STATES) <= _BRUTE_FORCE
        rows = math.prod(self._plant.sizes.tolist()) ** 2
        self._moves.enumerable = is_few and rows <= 10**6

    def warm_up(self) -> None:
        self._plant.process.compile()

    @cached_property
    def _costs(self) -> dict[bytes, float]:
        """Many rows are one policy, and a search comes back to many."""
        return {}

    def evaluate(self, rows: Array) -> Scores:
        return Scores(np.array([self._cost(*self._levels(row)) for row in rows]))

    def _cost(self, replace: Array, opportunity: Array) -> float:
        key = replace.tobytes() + np.minimum(replace, opportunity).tobytes()
        if key not in self._costs:
            self._costs[key] = self._plant.process.cost(self._plant.table_of(replace, opportunity))
        return self._costs[key]


class _Simulated(_Thresholds, Simulation):
    def __init__(self, config: ConditionConfig, plant: Plant) -> None:
        super().__init__(config, plant)
        self._model, self._life = _simulate.model_of(plant), _simulate.settling_periods(plant)
        self._weights = _simulate.weights(plant.discount, 2 * self._life, 6 * self._life)
        self.replications = max(_SEARCH_PERIODS // len(self._weights), 4)
        steps = len(plant.names) + len(self._model.choices) / 4
        work = steps * self.replications * len(self._weights)
        self.default_evaluations = int(np.clip(_SEARCH_STEPS / work, 300, 500 * len(plant.names)))

    def warm_up(self) -> None:
        self.simulate(np.zeros(self.space.dimension, dtype=np.int64), np.random.default_rng(0), 0)

    def simulate(self, row: Array, rng: np.random.Generator, count: int) -> dict[str, Array]:
        costs = _simulate.simulate(self._model, self._levels(row), self._weights, rng, count)
        return {self.objective_name: costs}

    def objective_range(self, row: Array) -> tuple[float, float]:
        return 0.0, math.inf

    def estimate(self, row: Array, seed: int = 0, replications: int | None = None) -> Estimate:
        """On longer runs than the search's, so that their start leaves no mark on the interval."""
        longer, life = copy.copy(self), _FINAL_STRETCH * self._life
        longer._weights = _simulate.weights(self._plant.discount, 2 * life, 6 * life)
        longer.replications = max(5 * _SEARCH_PERIODS // len(longer._weights), 20)
        return Simulation.estimate(longer, row, seed, replications)

    def exactly(self) -> Problem | None:
        if self.config.scoring == "simulation" or self._plant.states > QUICK_STATES:
            return None
        exact = _Exact(self.config, self._plant)
        exact._offer(self._lowest)
        return exact
