"""`policy: table`. A row holds an action for each state."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from maintopt import Problem, Result, Scores
from maintopt.markov import DecisionProcess, PolicyProblem
from maintopt.problem import Listing
from maintopt.spaces import Array
from maintopt_plugins.problems.replacement.condition._config import ConditionConfig
from maintopt_plugins.problems.replacement.condition._model import Model
from maintopt_plugins.problems.replacement.condition._policies import Policies

_MOST_TABULATED = 20_000_000  # actions that are written out in passing, as for a policy function


class Tables(Policies, PolicyProblem[ConditionConfig]):
    def __init__(self, model: Model) -> None:
        self._model = model
        super().__init__(model.config)

    def build(self) -> DecisionProcess:
        return self._model.plant.process

    def state_names(self) -> Sequence[str]:
        return self._model.names

    def capabilities(self) -> Iterable[object]:
        plant = self._model.plant
        return self.process, plant.simulator, plant, self._model.rule

    def suggested_start(self) -> Array | None:
        """Running to failure, which mostly has a closed form. So even a short run has a plan."""
        return None if self._model.cells > _MOST_TABULATED else self._on_failure.astype(np.int64)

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

    def including(self, plan: Mapping[str, Any]) -> Problem[Any]:
        if self._model.are_thresholds(plan):
            return self._model.rule.problem().including(plan)
        if "policy" in plan and self._model.cells > _MOST_TABULATED:
            return self._model.functions().including(plan)
        return super().including(plan)

    def encode(self, plan: Mapping[str, Any]) -> Array:
        if self._model.are_thresholds(plan):
            thresholds: Any = self.including(plan)
            plan = {"policy": thresholds.written_policy(thresholds.encode(plan))}
        return super().encode(plan)

    def notes(self, result: Result) -> list[str]:
        scored = [] if result.solver else self._beside_the_optimum(result)
        return [*self._model.notes, *super().notes(result), *scored]

    def _listing(self, result: Result) -> Listing:
        return PolicyProblem.describe(self, result)[-1]
