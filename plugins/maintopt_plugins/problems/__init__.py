"""The built-in problem types."""

from maintopt import Lazy, hookimpl

_PROBLEMS = {
    "selective": "selective:Selective",
    "rap": "rap:RedundancyAllocation",
}


@hookimpl
def maintopt_problems() -> list[Lazy]:
    return [Lazy(name, f"{__name__}.{target}") for name, target in _PROBLEMS.items()]
