"""A table of actions as rules that people can read and write, or as a function of named levels."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from maintopt.config import Config, Name
from maintopt.errors import ConfigError, suggest
from maintopt.markov._tables.layout import Layout
from maintopt.spaces import Array

_Whole = Annotated[int, Field(ge=0)]
_Range = _Whole | tuple[_Whole, _Whole]


class Rule(Config):
    periods: _Range | None = None
    """The periods gone. By default, any."""
    when: dict[Name, _Range] = Field(default_factory=dict)
    replace: list[Name] | None = None
    """Short for `act` with the action `replace`."""
    act: dict[Name, Name] | None = None


def rules_of(layout: Layout, table: Array) -> Iterator[dict[str, Any]]:
    """One for each block of states with the same action, but for the first. No two overlap."""
    for (periods, *levels), action in blocks(table.reshape(-1, *layout.shape)):
        if not action:
            continue
        rule = {} if periods is None else {"periods": periods}
        rule["when"] = {n: x for n, x in zip(layout.names, levels, strict=True) if x is not None}
        chosen = layout.named(action)
        yield rule | ({"replace": list(chosen)} if layout.only_replaces else {"act": chosen})


def blocks(table: Array) -> Iterator[tuple[list[Any], int]]:
    """Blocks of equal actions. Along each axis, one is a number, [first, last] or None for all."""
    if table.min() == table.max():
        yield [None] * table.ndim, int(table.flat[0])
        return
    rows = table.reshape(len(table), -1)
    firsts = [0, *(np.flatnonzero((rows[1:] != rows[:-1]).any(axis=1)) + 1).tolist()]
    for first, end in zip(firsts, [*firsts[1:], len(table)], strict=True):
        span = first if end == first + 1 else [first, end - 1]
        for later, action in blocks(table[first]):
            yield [span if len(firsts) > 1 else None, *later], action


def table_from_rules(layout: Layout, rules: list[Rule]) -> Array:
    """In each state, the first rule that applies counts."""
    table = np.zeros((layout.horizon or 1, *layout.shape), dtype=np.int64)
    for number, rule in reversed(list(enumerate(rules))):
        at = "rules", number
        if (rule.replace is None) == (rule.act is None):
            raise ConfigError("give `act: {PART: ACTION}`, or `replace: [PART]`.", at)
        if rule.periods is not None and not layout.horizon:
            raise ConfigError("the problem has no `horizon`. Remove this.", [*at, "periods"])
        for name in rule.when.keys() - set(layout.names):
            raise ConfigError(f"unknown name {name!r}. {suggest(name, layout.names)}", [*at, name])
        block = [_slice(rule.periods, len(table), "period", [*at, "periods"])]
        for name, size in zip(layout.names, layout.shape, strict=True):
            block.append(_slice(rule.when.get(name), size, "level", [*at, "when", name]))
        chosen = rule.act or dict.fromkeys(rule.replace or (), "replace")
        table[tuple(block)] = layout.number(chosen, *at)
    return table.ravel()


def _slice(given: Any, size: int, noun: str, at: list[Any]) -> slice:
    if given is None:
        return slice(None)
    low, high = given if isinstance(given, tuple) else (given, given)
    if not low <= high < size:
        remedy = f"give a {noun} from 0 to {size - 1}, or a range as [lowest, highest]."
        raise ConfigError(remedy, at)
    return slice(low, high + 1)


def table_from_function(layout: Layout, function: Any) -> Array:
    """It takes {name: level}, and gives {name: action} or those that get their first action."""
    if not callable(function):
        raise ConfigError("give a Python function of the parts' levels.", ["function"])

    def action(levels: tuple[int, ...]) -> int:
        seen = dict(zip(layout.names, levels, strict=True))
        given = function(seen.copy())
        try:
            if isinstance(given, Mapping):
                return layout.number(given)
            names = [given] if isinstance(given, str) else (() if given is None else given)
            return layout.number({name: layout.actions[name][1] for name in names})
        except (ConfigError, LookupError, TypeError):
            remedy = "Return a list of the parts' names, or {part: action}."
            fault = f"at the levels {seen} it gave {given!r}. {remedy}"
            raise ConfigError(fault, ["function"]) from None

    table = np.fromiter(map(action, product(*map(range, layout.shape))), np.int64)
    return np.tile(table, layout.horizon or 1)
