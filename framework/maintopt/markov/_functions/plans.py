"""The plan `{"policy": ...}`, which holds a function or the name of a kind of `Policy`."""

from collections.abc import Mapping
from typing import Any

from maintopt import registry
from maintopt.errors import ConfigError
from maintopt.policies import Policy, PolicyFunction
from maintopt.problem import Problem

_UNWRITTEN = "function"


def is_policy_plan(plan: Mapping[str, Any]) -> bool:
    """A block under that key is for a part of that name."""
    return "policy" in plan and not isinstance(plan["policy"], Mapping)


def is_unwritten(plan: Mapping[str, Any]) -> bool:
    """Whether it only stands for a function, and so cannot be scored again."""
    return plan.get("policy") == _UNWRITTEN and plan.keys() == {"policy", "note"}


def read_policy(problem: Problem[Any], plan: Mapping[str, Any]) -> PolicyFunction:
    given = plan["policy"]
    if callable(given):
        for key in plan.keys() - {"policy"}:
            raise ConfigError(f"unknown key {key!r}. Give the function alone.", [str(key)])
        return given
    if given == _UNWRITTEN:
        raise ConfigError(
            "this stands for a Python function that could not be written down. Give the function "
            'itself, as {"policy": f}.',
            ["policy"],
        )
    if not isinstance(given, str):
        remedy = "give a Python function from a 2-D array of observations to one of actions."
        raise ConfigError(remedy, ["policy"])
    try:
        kind = registry.policy_class(given)
    except ConfigError as error:
        raise ConfigError(f"{error.message} Or load its plugin.", ["policy"]) from None
    return kind.from_plan(problem, plan)


def written(policy: PolicyFunction) -> dict[str, Any]:
    """Its plan, when there is no table."""
    if isinstance(policy, Policy):
        return policy.to_plan()
    reason = "It cannot be written: it is a Python function, with too many states for a table."
    return {"policy": _UNWRITTEN, "note": reason}


def policy_kinds() -> list[str]:
    """The names that such a plan may have."""
    return [*registry.policy_names(), _UNWRITTEN]
