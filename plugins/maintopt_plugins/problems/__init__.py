"""The built-in problem types, and their suites."""

from maintopt import Lazy, Suite, hookimpl
from maintopt_plugins._suites import SUITES

_PROBLEMS = {
    "selective": "selective:Selective",
    "strategy": "strategy:Strategy",
    "rap": "rap:RedundancyAllocation",
    "rrap": "rrap:ReliabilityRedundancy",
    "age_replacement": "age_replacement:AgeReplacement",
    "periodic": "periodic:Periodic",
    "odds": "odds:Odds",
    "network": "network:Network",
}


@hookimpl
def maintopt_problems() -> list[Lazy]:
    return [Lazy(name, f"{__name__}.{target}") for name, target in _PROBLEMS.items()]


@hookimpl
def maintopt_suites() -> list[Suite]:
    return SUITES
