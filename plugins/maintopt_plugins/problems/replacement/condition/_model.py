"""One instance, and what is known of it whatever the kind of policy."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from maintopt import Problem
from maintopt.errors import MaintoptError
from maintopt.markov import Plant, SimpleRule
from maintopt.spaces import Array
from maintopt_plugins.problems.replacement._plants.notes import model_notes
from maintopt_plugins.problems.replacement.condition._config import ConditionConfig

_QUICK_CELLS = 2_000_000  # a table of so many actions is scored in seconds


class Model(ABC):
    rule: SimpleRule
    """Its form with thresholds."""

    def __init__(self, config: ConditionConfig) -> None:
        structure = config.structure_of(config.components)
        parts = [row.build(config.period) for row in config.components]
        self.config, self.plant = config, Plant(parts, structure, **config.shared_keys())
        self.names = [part.name for part in parts]
        self.sizes = np.array([part.levels for part in parts])
        self.today = np.array([part.level for part in parts])
        self.cells = self.plant.states * (config.horizon or 1)
        """The length of a table of actions."""
        is_rate = config.discount_factor is None and not config.horizon
        self.objective_name = "cost_rate" if is_rate else "cost"

    @abstractmethod
    def tables(self) -> Problem[Any]:
        """Its form with all policies, which has tables if they fit."""

    @abstractmethod
    def functions(self) -> Problem[Any]:
        """Its form in which policy functions are simulated."""

    def are_thresholds(self, plan: Mapping[str, Any]) -> bool:
        """Whether a plan is by part, though a part may be named like a key of another kind."""
        is_by_name = all(isinstance(block, Mapping) for block in plan.values())
        return is_by_name and not set(map(str, plan)).isdisjoint(self.names)

    @cached_property
    def is_quick(self) -> bool:
        """Whether one policy can be scored exactly in passing."""
        return self.cells <= _QUICK_CELLS and not self.plant.too_large()

    @cached_property
    def on_failure(self) -> list[Array]:
        """Running to failure, as each part's choice by level: its first action, once failed."""
        habits = []
        for part in self.plant.parts:
            allowed = np.flatnonzero(np.isfinite(part.costs[-1, 1:])) + 1
            habits.append(np.append(np.zeros(part.levels - 1, int), [*allowed, 0][0]))
        return habits

    def on_failure_table(self) -> Array:
        table = self.plant.process.amend(self.plant.table_apart(self.on_failure))
        return np.tile(table, self.plant.horizon) if self.plant.horizon else table

    @cached_property
    def on_failure_apart(self) -> float | None:
        """The cost of running to failure, if it follows from each part alone."""
        return self.plant.cost_apart(self.on_failure)

    @cached_property
    def run_to_failure(self) -> float | None:
        """The cost of running to failure, if that or the table gives it exactly."""
        if self.on_failure_apart is None and self.is_quick:
            with suppress(
                MaintoptError
            ):  # it does not settle, which is no fault of the user's plan
                return self.plant.process.cost(self.on_failure_table())
        return self.on_failure_apart

    @property
    def optimum(self) -> float | None:
        """The least cost of any policy, if a fixed amount of work proves it."""
        return self.plant.process.optimum if self.is_quick else None

    @cached_property
    def notes(self) -> list[str]:
        return model_notes(self.plant, self.config.components, self.config.period)
