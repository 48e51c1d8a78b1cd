"""Checks on a plan that the user gives, worded alike in every problem."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeVar

from maintopt.config import Config, validate
from maintopt.errors import ConfigError, suggest

_Block = TypeVar("_Block", bound=Config)


def refuse_unknown(given: Iterable[Any], names: Collection[str], *at: str | int) -> None:
    known = set(names)
    for name in given:
        if name not in known:
            raise ConfigError(f"unknown name {name!r}. {suggest(name, names)}", [*at, str(name)])


def by_name(plan: Mapping[Any, Any], names: Collection[str]) -> dict[str, Any]:
    """The plan with text for keys, since YAML reads a name such as 7 as a number."""
    plan = {str(name): given for name, given in plan.items()}
    refuse_unknown(plan, names)
    return plan


def entry(plan: Mapping[str, Any], name: str, *at: str) -> Any:
    """What the plan gives for a name that it must have."""
    if name not in plan:
        raise ConfigError(f"the plan leaves out {name!r}. Add it.", at)
    return plan[name]


def read_block(plan: Mapping[str, Any], name: str, model: type[_Block], example: str) -> _Block:
    """The same, for an entry that is a block of keys."""
    if not isinstance(entry(plan, name), Mapping):
        raise ConfigError(f"write it as {example}.", [name])
    try:
        return validate(model, plan[name])
    except ConfigError as error:
        raise ConfigError(error.message, [name, *error.at]) from None
