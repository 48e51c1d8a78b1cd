"""The `condition` problem: what to do to each part, given the wear that an inspection shows."""

from typing import Any

from maintopt_plugins.problems.replacement.condition._model import Model
from maintopt_plugins.problems.replacement.condition._table import Tables
from maintopt_plugins.problems.replacement.condition._thresholds import thresholds

__all__ = ["Condition"]


class Condition(Tables):
    """What to replace or repair, given the levels of wear that an inspection shows."""

    def __new__(cls, config: Any = None) -> Any:
        """Thresholds have another space and may be simulated, so they have their own classes."""
        if config is not None and config.policy == "thresholds":
            return thresholds(Model(config))
        return super().__new__(cls)
