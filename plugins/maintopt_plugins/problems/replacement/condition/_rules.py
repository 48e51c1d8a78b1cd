"""A table of actions as rules that people can read and write, and as packed text."""

import base64
import zlib
from collections.abc import Iterator
from itertools import product
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from maintopt.config import Config, Name
from maintopt.errors import ConfigError
from maintopt.plans import refuse_unknown
from maintopt.spaces import Array
from maintopt_plugins.problems.replacement.condition._plant import Plant

_Level = Annotated[int, Field(ge=0)]


class Rule(Config):
    when: dict[Name, _Level | tuple[_Level, _Level]] = Field(default_factory=dict)
    replace: list[Name]


def rules_of(plant: Plant, table: Array) -> Iterator[dict[str, Any]]:
    """One for each block of states with the same replacements. No two overlap."""
    for when, action in _blocks(table.reshape(plant.sizes), plant.names):
        replaced = [name for part, name in enumerate(plant.names) if action >> part & 1]
        yield {"when": when, "replace": replaced}


def _blocks(table: Array, names: list[str]) -> Iterator[tuple[dict[str, Any], int]]:
    if not table.any():
        return
    if not names:
        yield {}, int(table)
        return
    rows = table.reshape(len(table), -1)
    firsts = [0, *(np.flatnonzero((rows[1:] != rows[:-1]).any(axis=1)) + 1).tolist()]
    for first, end in zip(firsts, [*firsts[1:], len(table)], strict=True):
        levels = first if end == first + 1 else [first, end - 1]
        own = {names[0]: levels} if len(firsts) > 1 else {}
        for when, action in _blocks(table[first], names[1:]):
            yield own | when, action


def table_from_rules(plant: Plant, rules: list[Rule]) -> Array:
    """In each state, the first rule that applies counts."""
    table = np.zeros(plant.sizes, dtype=np.int64)
    for number, rule in reversed(list(enumerate(rules))):
        refuse_unknown([*rule.when, *rule.replace], plant.names, "rules", number)
        block = []
        for name, size in zip(plant.names, plant.sizes, strict=True):
            levels = rule.when.get(name, (0, size - 1))
            low, high = levels if isinstance(levels, tuple) else (levels, levels)
            if not low <= high < size:
                remedy = f"give a level from 0 to {size - 1}, or a range as [lowest, highest]."
                raise ConfigError(remedy, ["rules", number, "when", name])
            block.append(slice(low, high + 1))
        table[tuple(block)] = sum(1 << plant.names.index(name) for name in set(rule.replace))
    return table.ravel()


def table_from_function(plant: Plant, function: Any) -> Array:
    if not callable(function):
        raise ConfigError("give a Python function of the parts' levels.", ["function"])
    bits = {name: 1 << part for part, name in enumerate(plant.names)}

    def action(levels: tuple[int, ...]) -> int:
        seen = dict(zip(bits, levels, strict=True))
        given = function(seen.copy())
        try:
            names = {given} if isinstance(given, str) else set(() if given is None else given)
            return sum(bits[name] for name in names)
        except (KeyError, TypeError):
            fault = f"at the levels {seen} it gave {given!r}. Return a list of the parts' names."
            raise ConfigError(fault, ["function"]) from None

    return np.fromiter(map(action, product(*map(range, plant.sizes))), np.int64, plant.states)


def _cell_type(plant: Plant) -> np.dtype[Any]:
    return np.min_scalar_type(2 ** len(plant.names) - 1).newbyteorder("<")


def as_bytes(plant: Plant, table: Array) -> bytes:
    return table.astype(_cell_type(plant)).tobytes()


def pack(plant: Plant, table: Array) -> str:
    return base64.b64encode(zlib.compress(as_bytes(plant, table), 4)).decode()


def unpack(plant: Plant, text: str) -> Array:
    size = plant.states * _cell_type(plant).itemsize
    try:
        unpacker = zlib.decompressobj()
        cells = unpacker.decompress(base64.b64decode(text), size + 1)
    except (ValueError, zlib.error):
        cells = b""
    if len(cells) == size and unpacker.eof:
        table = np.frombuffer(cells, _cell_type(plant)).astype(np.int64)
        if table.max() < 2 ** len(plant.names):
            return table
    raise ConfigError("this is damaged or cut short. Copy it again, whole.", ["packed"])
