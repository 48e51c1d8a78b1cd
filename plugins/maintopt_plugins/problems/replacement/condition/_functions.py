"""`policy: table` where no table fits: a plan is then a policy function."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from maintopt import Problem, Result
from maintopt.markov import Simulator, SimulatorProblem
from maintopt.problem import Listing
from maintopt.spaces import Array
from maintopt_plugins.problems.replacement.condition._config import ConditionConfig
from maintopt_plugins.problems.replacement.condition._model import Model
from maintopt_plugins.problems.replacement.condition._policies import Policies


class Functions(Policies, SimulatorProblem[ConditionConfig]):
    def __init__(self, model: Model) -> None:
        self._model = model
        self.why_no_rows = (
            f"no table of actions fits: {model.plant.too_large() or 'it is too long'}"
        )
        super().__init__(model.config)

    def build(self) -> Simulator:
        return self._model.plant.simulator

    def capabilities(self) -> Iterable[object]:
        return self.simulator, self._model.plant, self._model.rule

    def including(self, plan: Mapping[str, Any]) -> Problem[Any]:
        if self._model.are_thresholds(plan):
            return self._model.rule.problem().including(plan)
        return super().including(plan)

    def _choices(self, row: Array, levels: Array, periods: Array) -> Array:
        assert self.policy
        chosen = np.empty_like(levels)
        for period in np.unique(periods):
            some = periods == period
            chosen[some] = self.simulator.actions_of(self.policy, levels[some], period)
        return self.simulator.amend(levels, chosen)

    def notes(self, result: Result) -> list[str]:
        return list(self._model.notes)

    def _listing(self, result: Result) -> Listing:
        """What the policy does to each part, if the others are new, and if they are as today."""
        model, row, rows = self._model, np.zeros(1), []
        for number, part in enumerate(model.plant.parts):
            levels = np.repeat([0 * model.today, model.today], part.levels, axis=0)
            levels[:, number] = np.tile(np.arange(part.levels), 2)
            chosen = self._choices(row, levels, np.zeros(len(levels), int))[:, number]
            firsts = [
                f"{part.actions[x[x > 0][0] - 1].name} at {(x > 0).argmax()}"
                if x.any()
                else "never"
                for x in chosen.reshape(2, -1)
            ]
            rows.append((part.name, *firsts))
        columns = "Component", "If the rest are new", "If they are as today"
        return Listing("Policy: the first level at which a part is acted on", columns, rows)
