"""The plan `{"policy": ...}`, which holds a function or the name of a kind of `Policy`."""

import json
from collections.abc import Mapping
from typing import Any

from maintopt import registry
from maintopt.config import TextFile
from maintopt.errors import ConfigError
from maintopt.policies import Policy, PolicyFunction
from maintopt.problem import Problem

_UNWRITTEN = "function"
_FILE_KEY, _FILE_FORMAT = "policy_file", 1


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


def policy_file(plan: Mapping[str, Any]) -> str:
    """The text of a `.policy` file for a plan that is no table."""
    if is_unwritten(plan):
        remedy = "Subclass `maintopt.markov.Policy`, which says how it is written as data."
        raise ConfigError(f"a bare function cannot be saved. {remedy}", place="--write-model")
    return json.dumps({_FILE_KEY: _FILE_FORMAT, "plan": plan}) + "\n"


def read_policy_file(file: TextFile) -> Mapping[str, Any]:
    """The plan in such a file, or in one that holds a packed table."""
    try:
        held = dict(json.loads(file.text))
        if held.get(_FILE_KEY) == _FILE_FORMAT:
            return dict(held["plan"])
    except (ValueError, KeyError, TypeError):
        raise ConfigError("this is no policy file, or is cut short. Write it again.") from None
    if _FILE_KEY in held:
        raise ConfigError("a later maintopt wrote this file. Upgrade to it.")
    return held


def policy_kinds() -> list[str]:
    """The names that such a plan may have."""
    return [*registry.policy_names(), _UNWRITTEN]
