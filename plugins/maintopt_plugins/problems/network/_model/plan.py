"""Reading a plan that the user gives."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from maintopt.config import Config, Positive
from maintopt.errors import ConfigError
from maintopt.plans import by_name, read_block
from maintopt.spaces import Array
from maintopt_plugins.problems.network._model.config import Periods, Station


class _Policy(Config):
    periods: Periods
    interval: Positive


def read_plan(plan: Mapping[str, Any], stations: Sequence[Station]) -> tuple[Array, Array]:
    """The periods and the interval of each station that has something to choose."""
    fixed = {station.name: station.availability is not None for station in stations}
    given = by_name(plan, fixed)
    for name, policy in given.items():
        if fixed[name] and policy:
            raise ConfigError("its availability is fixed. Leave it out of the plan.", [name])
    example = "{periods: 6, interval: 500}"
    policies = [read_block(given, name, _Policy, example) for name in fixed if not fixed[name]]
    periods = np.array([policy.periods for policy in policies], dtype=int)
    return periods, np.array([policy.interval for policy in policies], dtype=float)
