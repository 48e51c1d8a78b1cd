"""Reading a plan that the user gives."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from maintopt.config import Config, Positive, validate
from maintopt.errors import ConfigError, suggest
from maintopt.spaces import Array
from maintopt_plugins.problems.network.model._config import Periods, Station


class _Policy(Config):
    periods: Periods
    interval: Positive


def read_plan(plan: Mapping[str, Any], stations: Sequence[Station]) -> tuple[Array, Array]:
    """The periods and the interval of each station that has something to choose."""
    given = {str(name): policy for name, policy in plan.items()}
    fixed = {station.name: station.availability is not None for station in stations}
    for name, policy in given.items():
        if name not in fixed:
            raise ConfigError(f"unknown name {name!r}. {suggest(name, fixed)}", [name])
        if fixed[name] and policy:
            raise ConfigError("its availability is fixed. Leave it out of the plan.", [name])
    policies = []
    for name in (name for name in fixed if not fixed[name]):
        if name not in given:
            raise ConfigError(f"the plan leaves out {name!r}. Add it.")
        if not isinstance(given[name], Mapping):
            raise ConfigError("write it as {periods: 6, interval: 500}.", [name])
        try:
            policies.append(validate(_Policy, given[name]))
        except ConfigError as error:
            raise ConfigError(error.message, [name, *error.at]) from None
    return (
        np.array([policy.periods for policy in policies], dtype=int),
        np.array([policy.interval for policy in policies], dtype=float),
    )
