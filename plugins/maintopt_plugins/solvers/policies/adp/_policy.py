"""The policy that is greedy on an approximate value, and its plan."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from maintopt import ConfigError, Problem
from maintopt.config import Config, Count, Probability, validate
from maintopt.markov import HiddenPlant, Plant, Policy
from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import stacked
from maintopt_plugins.solvers.policies.adp._features import AnyPlant, layout_of
from maintopt_plugins.solvers.policies.adp._greedy import Greedy
from maintopt_plugins.solvers.policies.adp._value import RISKS, Weights

_DIGITS = 4  # of a weight in a plan
_OTHER_PROBLEM = "Give the config that it came from."

_Number = Annotated[float, Field(allow_inf_nan=False)]


class _PartWeights(Config):
    values: list[list[_Number]]
    """By stage and feature."""
    chances: list[list[Probability]]
    """By learnt risk and feature."""


class _Plan(Config):
    policy: Literal["adp"]
    format: int
    stages: Annotated[list[Count], Field(min_length=1)]
    """The fewest periods that are left in each."""
    prices: list[list[_Number]]
    """By stage: those of the learnt risks in the structure, and then of all the risks in series."""
    parts: dict[str, _PartWeights]


def plant_of(problem: Problem[Any]) -> AnyPlant:
    return problem.get(Plant) if problem.offers(Plant) else problem.get(HiddenPlant)


def stages_of(starts: Array, left: Array) -> Array:
    """The stage in which so many periods are left. With none, it is −1."""
    return np.searchsorted(starts, left, "right") - 1


class ValuePolicy(Policy):
    """Takes the actions with the least cost in this period plus the approximate value ahead."""

    name = "adp"

    def __init__(self, plant: AnyPlant, greedy: Greedy, starts: Array, weights: Weights) -> None:
        self._plant, self._greedy, self._starts, self._weights = plant, greedy, starts, weights
        self._layout = greedy.layout

    @classmethod
    def rounded(cls, plant: AnyPlant, greedy: Greedy, starts: Array, weights: Weights) -> Self:
        """With a copy of the weights that is short to write, so its plan is the same policy."""
        short = Weights(*map(_rounded, weights))
        short.prices[:, 0, 0] = plant.down_cost
        return cls(plant, greedy, starts, short)

    def __call__(self, observations: Array) -> Array:
        return self.look_ahead(observations)[0]

    def look_ahead(self, observations: Array) -> tuple[Array, Array, Array]:
        seen, horizon = self._checked(observations), self._plant.horizon
        if horizon:
            seen, left = seen[:, :-1], np.clip(horizon - seen[:, -1], 1, horizon)
            stages = stages_of(self._starts, np.array([left, left - 1]))
        else:
            stages = np.full((2, len(seen)), len(self._starts) - 1)
        found = self._greedy(self._weights, seen, stages)
        return found.actions, found.now, found.ahead

    def _checked(self, observations: Array) -> Array:
        """The compiled loops would read beyond their tables."""
        layout, seen = self._layout, np.asarray(observations, dtype=float)
        entries = layout.firsts[-1]
        if seen.ndim != 2 or seen.shape[1] != entries + bool(self._plant.horizon):
            raise ConfigError(
                f"an array of the shape {seen.shape} was given. Give a row for each system, with "
                f"{entries + bool(self._plant.horizon)} entries."
            )
        most = layout.levels - 1 if layout.knots == 1 else 1 + 1e-9
        if not ((seen[:, :entries] >= 0) & (seen[:, :entries] <= most)).all():
            raise ConfigError("a part has no such level or chance. Give one that it can have.")
        return seen

    def to_plan(self) -> dict[str, Any]:
        weights, parts = self._weights, {}
        for number, part in enumerate(self._plant.parts):
            features = self._layout.knots * part.levels
            parts[part.name] = {
                "values": weights.values[:, number, :features].tolist(),
                "chances": weights.chances[number, :features, 1:].T.tolist(),
            }
        return {
            "policy": self.name,
            "format": 1,
            "stages": self._starts.tolist(),
            "prices": weights.prices.reshape(len(self._starts), -1)[:, 1:].tolist(),
            "parts": parts,
        }

    @classmethod
    def from_plan(cls, problem: Problem[Any], plan: Mapping[str, Any]) -> Self:
        if isinstance(plan.get("format"), int) and plan["format"] > 1:
            raise ConfigError("a later maintopt wrote this plan. Upgrade to it.", ["format"])
        if not problem.offers(Plant | HiddenPlant):
            raise ConfigError(f"this policy is for parts that wear. {_OTHER_PROBLEM}")
        given, plant = validate(_Plan, plan), plant_of(problem)
        layout, stages = layout_of(plant), len(given.stages)
        if given.stages[0] != 1 or (np.diff(given.stages) <= 0).any():
            raise ConfigError("these must rise from 1. Copy the plan again.", ["stages"])
        if given.parts.keys() != {part.name for part in plant.parts}:
            raise ConfigError(f"this policy is for other parts. {_OTHER_PROBLEM}", ["parts"])
        values, chances = [], []
        for part in plant.parts:
            its, features = given.parts[part.name], layout.knots * part.levels
            place = ["parts", part.name]
            values.append(_table(its.values, stages, features, [*place, "values"]))
            learnt = _table(its.chances, RISKS - 1, features, [*place, "chances"])
            is_failed = np.arange(features) % part.levels == part.levels - 1
            chances.append(np.column_stack([is_failed, learnt.T]))
        prices = _table(given.prices, stages, 2 * RISKS - 1, ["prices"])
        weights = Weights(
            values=np.ascontiguousarray(stacked(values).transpose(1, 0, 2)),
            chances=stacked(chances),
            prices=np.insert(prices, 0, plant.down_cost, axis=1).reshape(stages, 2, RISKS),
        )
        return cls(plant, Greedy(layout), np.array(given.stages), weights)


def _table(rows: list[list[float]], count: int, width: int, place: list[str]) -> Array:
    if len(rows) != count or any(len(row) != width for row in rows):
        raise ConfigError(
            f"this should be {count} by {width} numbers, so the policy is for other levels or "
            f"another type of problem. {_OTHER_PROBLEM}",
            place,
        )
    return np.array(rows, dtype=float)


def _rounded(weights: Array) -> Array:
    short = [float(f"{weight:.{_DIGITS}g}") for weight in weights.ravel().tolist()]
    return np.reshape(short, weights.shape)
