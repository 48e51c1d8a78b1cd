"""A simple rule as a policy that a solver can submit."""

from collections.abc import Mapping
from typing import Any, Self

from maintopt import Problem
from maintopt.markov import CompiledPolicy, Policy


class WrittenRule(CompiledPolicy, Policy):
    """Its plan is the rule's own, which its problem reads. So this kind is not registered."""

    name = "rule"

    def __init__(self, compiled: CompiledPolicy, plan: dict[str, Any]) -> None:
        super().__init__(compiled.rule, compiled.data, compiled.entries, compiled.remembers)
        self._plan = plan

    def to_plan(self) -> dict[str, Any]:
        return self._plan

    @classmethod
    def from_plan(cls, problem: Problem[Any], plan: Mapping[str, Any]) -> Self:
        rules: Any = problem.including(plan)
        return rules.written_policy(rules.encode(plan))
