"""The built-in problem types."""

from maintopt import Lazy, hookimpl

_PROBLEMS = {
    "selective": "selective:Selective",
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
