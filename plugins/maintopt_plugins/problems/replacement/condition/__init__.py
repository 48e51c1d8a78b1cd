"""The `condition` problem: what to do to each part, given the wear that an inspection shows.

One instance is a `Model`. It takes the form of a problem of tables, of functions or of thresholds,
and each form hands a plan of another kind to the form that suits it.
"""

from functools import cached_property
from typing import Any

from maintopt import Problem
from maintopt.markov import SimpleRule
from maintopt.spaces import Array
from maintopt_plugins.problems.replacement.condition._functions import Functions
from maintopt_plugins.problems.replacement.condition._model import Model
from maintopt_plugins.problems.replacement.condition._table import Tables
from maintopt_plugins.problems.replacement.condition._thresholds import thresholds

__all__ = ["Condition"]


class Condition(Tables):
    """What to replace or repair, given the levels of wear that an inspection shows."""

    def __new__(cls, config: Any = None) -> Any:
        """The other forms have other spaces and may be simulated, so each has its own class."""
        if config is None:  # as when it is copied
            return super().__new__(cls)
        model = _Forms(config)
        if config.policy == "thresholds":
            return thresholds(model)
        if model.plant.too_large():
            return Functions(model)
        tables = super().__new__(cls)
        tables._model = model
        return tables

    def __init__(self, config: Any) -> None:
        super().__init__(self._model)


class _Forms(Model):
    def tables(self) -> Problem[Any]:
        return self.functions() if self.plant.too_large() else Tables(self)

    def functions(self) -> Problem[Any]:
        return Functions(self)

    @cached_property
    def rule(self) -> SimpleRule:  # type: ignore[override]
        return SimpleRule(name="thresholds", problem=self._thresholds, policy=self._policy)

    def _thresholds(self) -> Any:
        return thresholds(self)

    def _policy(self, row: Array) -> Any:
        return self._thresholds().written_policy(row)
