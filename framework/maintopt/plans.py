"""Reading a plan that a user gives, in `Problem.encode`, with the errors that every type gives."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeVar

from maintopt.config import Config, validate
from maintopt.errors import ConfigError, suggest

__all__ = ["by_name", "entry", "read_block", "refuse_unknown"]

_Block = TypeVar("_Block", bound=Config)


def refuse_unknown(given: Iterable[Any], names: Collection[str], *at: str | int) -> None:
    """Check the names that a plan uses.

    Args:
        given: The names that the plan uses.
        names: The names that the problem has.
        *at: The keys of the plan under which they stand.

    Raises:
        ConfigError: About the first that is unknown, with the closest known one.
    """
    known = set(names)
    for name in given:
        if name not in known:
            raise ConfigError(f"unknown name {name!r}. {suggest(name, names)}", [*at, str(name)])


def by_name(plan: Mapping[Any, Any], names: Collection[str]) -> dict[str, Any]:
    """Check a plan whose keys are names.

    Args:
        plan: The plan, as the user gave it.
        names: The names that the problem has. The plan may leave some out.

    Returns:
        The plan with text for keys, since YAML reads a name such as 7 as a number.

    Raises:
        ConfigError: If it has another name.

    Examples:
        >>> maintopt.plans.by_name({7: "replace"}, ["7", "pump"])
        {'7': 'replace'}
    """
    named = {str(name): given for name, given in plan.items()}
    refuse_unknown(named, names)
    return named


def entry(plan: Mapping[str, Any], name: str, *at: str) -> Any:
    """Take what a plan must give.

    Args:
        plan: A whole plan, or a block in it.
        name: The key that it must have.
        *at: The keys of the whole plan under which this block stands.

    Returns:
        The value under that key.

    Raises:
        ConfigError: If the key is missing.
    """
    if name not in plan:
        raise ConfigError(f"the plan leaves out {name!r}. Add it.", at)
    return plan[name]


def read_block(plan: Mapping[str, Any], name: str, model: type[_Block], example: str) -> _Block:
    """Take a block of keys that a plan must give.

    Args:
        plan: The plan, as `by_name` gives it.
        name: The key that it must have.
        model: The block's typed keys.
        example: A block as a user would write it, for the message when this is none.

    Returns:
        The checked block.

    Raises:
        ConfigError: If it is missing or wrong.
    """
    if not isinstance(entry(plan, name), Mapping):
        raise ConfigError(f"write it as {example}.", [name])
    try:
        return validate(model, plan[name])
    except ConfigError as error:
        raise ConfigError(error.message, [name, *error.at]) from None
