"""The built-in problem types, and their suites."""

from maintopt import Lazy, Suite, hookimpl
from maintopt_plugins.suites import SUITES

_PROBLEMS = {
    "selective": "breaks.selective:Selective",
    "strategy": "breaks.strategy:Strategy",
    "rap": "redundancy.rap:RedundancyAllocation",
    "rrap": "redundancy.rrap:ReliabilityRedundancy",
    "age_replacement": "replacement.age:AgeReplacement",
    "periodic": "replacement.periodic:Periodic",
    "opportunistic": "replacement.opportunistic:Opportunistic",
    "condition": "replacement.condition:Condition",
    "inspection": "replacement.inspection:Inspection",
    "odds": "odds:Odds",
    "network": "network:Network",
    "outages": "outages:Outages",
}


@hookimpl
def maintopt_problems() -> list[Lazy]:
    return [Lazy(name, f"{__name__}.{target}") for name, target in _PROBLEMS.items()]


@hookimpl
def maintopt_suites() -> list[Suite]:
    return SUITES
