"""`policy: table`. A row holds an action for each state."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from maintopt import Result, Scores
from maintopt.errors import ConfigError
from maintopt.markov import DecisionProcess, PolicyProblem
from maintopt.problem import Listing
from maintopt.spaces import Array
from maintopt_plugins.problems.replacement.condition._config import ConditionConfig
from maintopt_plugins.problems.replacement.condition._model import Model
from maintopt_plugins.problems.replacement.condition._policies import Policies

TABLE_KEYS = {"rules", "function", "packed", "digest"}


class Tables(Policies, PolicyProblem[ConditionConfig]):
    def __init__(self, config: ConditionConfig, model: Model | None = None) -> None:
        self._model = model or Model(config)
        super().__init__(config)

    def build(self) -> DecisionProcess:
        if reason := self._model.plant.too_large():
            raise ConfigError(f"{reason}. Use `policy: thresholds`, or fewer levels.", ["policy"])
        return self._model.plant.process

    def state_names(self) -> Sequence[str]:
        return self._model.names

    def capabilities(self) -> Iterable[object]:
        return self.process, self._model.plant

    def suggested_start(self) -> Array:
        """Running to failure, which mostly has a closed form. So even a short run has a plan."""
        return self._on_failure.astype(np.int64)

    @cached_property
    def _on_failure(self) -> Array:
        table = self._model.on_failure_table()
        return table.astype(np.min_scalar_type(table.max()))

    def evaluate(self, rows: Array) -> Scores:
        is_on_failure = len(rows) == 1 and np.array_equal(rows[0], self._on_failure)
        if is_on_failure and (cost := self._model.on_failure_apart) is not None:
            return Scores(np.array([cost]))
        return super().evaluate(rows)

    def _choices(self, row: Array, levels: Array, periods: Array) -> Array:
        states = np.ravel_multi_index(tuple(levels.T), self.process.shape)
        actions = row[periods * self.process.states + states]
        wanted = np.unravel_index(actions, self.process.choices, order="F")
        return self._model.plant.simulator.amend(levels, np.column_stack(wanted))

    def encode(self, plan: Mapping[str, Any]) -> Array:
        if plan and set(map(str, plan)) <= set(self._model.names) - TABLE_KEYS:
            remedy = "Add `policy: thresholds` to the problem."
            raise ConfigError(f"these look like thresholds. {remedy}")
        return super().encode(plan)

    def notes(self, result: Result) -> list[str]:
        scored = [] if result.solver else self._beside_the_optimum(result)
        return [*self._model.notes, *super().notes(result), *scored]

    def _listing(self, result: Result) -> Listing:
        return PolicyProblem.describe(self, result)[-1]
