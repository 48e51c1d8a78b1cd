"""`inspection` with all policies. A plan is a policy function, or the data of one."""

from collections.abc import Iterable, Mapping
from typing import Any

from maintopt import ConfigError, Problem, Result
from maintopt.markov import SimpleRule, Simulator, SimulatorProblem
from maintopt.spaces import Array
from maintopt_plugins.problems.replacement.inspection._config import InspectionConfig
from maintopt_plugins.problems.replacement.inspection._model import Model, Policies
from maintopt_plugins.problems.replacement.inspection._pomdp import pomdp_text
from maintopt_plugins.problems.replacement.inspection._rule import InspectRepair, Settings


class Inspection(Policies, SimulatorProblem[InspectionConfig]):
    """When to inspect and what to repair, when wear is hidden and readings may be wrong."""

    why_no_rows = "its plans are policy functions of the beliefs"

    def __init__(self, config: InspectionConfig) -> None:
        self._model = Model(config)
        super().__init__(config)
        self._rule = SimpleRule(name="inspect-repair", problem=self._rules, policy=self._written)

    def build(self) -> Simulator:
        return self._model.plant.simulator

    def _rules(self) -> InspectRepair:
        return InspectRepair(self._model, self)

    def _written(self, row: Array) -> Any:
        return self._rules().written_policy(row)

    def capabilities(self) -> Iterable[object]:
        return self.simulator, self._model.plant, self._rule

    def including(self, plan: Mapping[str, Any]) -> Problem[Any]:
        if "policy" in plan:
            return super().including(plan)
        if plan.keys() & Settings.model_fields:
            return self._rules().including(plan)
        raise ConfigError(
            "give a solver's plan, the rule's `interval`, `inspect` and `replace`, or from Python "
            'a function, as {"policy": f}.'
        )

    def write_model(self, extension: str, result: Result) -> str | Iterable[str]:
        if extension == ".pomdp":
            return pomdp_text(self._model.plant)
        return super().write_model(extension, result)

    def _policy(self, row: Array) -> Any:
        return self.policy
