"""JSON and TOML as plain data, and the line of each key in them."""

import json
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from maintopt.config._limits import MOST_DEPTH, TOO_DEEP
from maintopt.config._text import plain, read_float
from maintopt.errors import ConfigError

Keys = tuple[str | int, ...]

_TOKEN = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{3,5}'
    r"|'''.*?'{3,5}"
    r'|"(?:[^"\\]|\\.)*+"'
    r"|'[^']*'|#[^\n]*|[\[\]{},=:\n]|[^\s\[\]{},=:#\"'.]+",
    re.DOTALL,
)


def parse(text: str, name: str, suffix: str) -> Any:
    """The data of a .json or a .toml file."""
    try:
        data = (_parse_json if suffix == ".json" else _parse_toml)(text, name)
    except RecursionError:
        raise ConfigError(TOO_DEEP, place=name) from None
    except ValueError:
        raise ConfigError("a number has thousands of digits. Correct it.", place=name) from None
    _check(data, (), text, name)
    return data


def _parse_json(text: str, name: str) -> Any:
    def block(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        made = {plain(key): value for key, value in pairs}
        if len(made) < len(pairs):
            raise _given_twice(text, name)
        return made

    try:
        return json.loads(text, object_pairs_hook=block, parse_float=read_float)
    except json.JSONDecodeError as error:
        raise ConfigError(
            f"not valid JSON: {error.msg}. Mend the syntax; JSON allows no comments, and no comma "
            "after the last item.",
            place=f"{name}, line {error.lineno}",
        ) from None


def _parse_toml(text: str, name: str) -> Any:
    import tomllib

    if re.search(rf"(?m)^[ \t\[]*+(?:[\w-]++\.){{{MOST_DEPTH}}}", text):  # tomllib would crawl
        raise ConfigError(TOO_DEEP, place=name)
    try:
        return tomllib.loads(text, parse_float=read_float)
    except tomllib.TOMLDecodeError as error:
        cause, _, where = str(error).partition(" (at ")
        line = re.match(r"line \d+", where)
        place = f"{name}, {line[0] if line else 'at its end'}"
        if re.search("overwrite|twice|Duplicate", cause):
            raise _given_twice(text, name, place) from None
        raise ConfigError(f"not valid TOML: {cause}. Mend the syntax.", place=place) from None


def _check(data: Any, at: Keys, text: str, name: str) -> None:
    if not isinstance(data, dict | list):
        return
    if len(at) >= MOST_DEPTH:
        raise ConfigError(TOO_DEEP, place=f"{name}, line {line_of(text, at)}")
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        if isinstance(value, float):
            if not math.isfinite(value):
                place = f"{name}, line {line_of(text, (*at, key))}"
                message = f"must be a finite number, not {value}. Correct the value."
                raise ConfigError(message, (*at, key), place)
        elif isinstance(value, (dict, list)):
            _check(value, (*at, key), text, name)


def _given_twice(text: str, name: str, place: str = "") -> ConfigError:
    seen: set[Keys] = set()
    with suppress(IndexError):  # the text past the fault need not be well formed
        for keys, line in _key_lines(text):
            if keys in seen:
                message = f"the key {keys[-1]!r} is given twice. Remove one."
                return ConfigError(message, place=f"{name}, line {line}")
            seen.add(keys)
    return ConfigError("a key is given twice. Remove one.", place=place or name)


def line_of(text: str, at: Keys) -> int | None:
    """The line of the value at these keys, or of the nearest one above it that exists."""
    best, matched = None, 0
    for keys, line in _key_lines(text):
        shared = 0
        while shared < min(len(keys), len(at)) and keys[shared] == at[shared]:
            shared += 1
        if shared > matched:
            best, matched = line, shared
        if matched == len(at):
            break
    return best


def _key_lines(text: str) -> Iterator[tuple[Keys, int]]:
    """The keys of every value, and its line. JSON reads as one TOML value with : in place of =."""
    line = 1
    table: Keys = ()
    arrays: dict[Keys, int] = {}  # the current index of each [[array of tables]]
    holders: list[list[Any]] = []  # each open bracket's keys and, for a list, its next index
    keys: Keys = ()
    typed: list[str] = []
    brackets = 0  # of the [header] being read
    state = "value" if text.lstrip().startswith("{") else "key"
    for token in (found[0] for found in _TOKEN.finditer(text)):
        if token == "\n":
            if not holders:
                state, typed, brackets = "key", [], 0
        elif token[0] == "#":
            continue
        elif token in ("]", "}") and holders:
            holders.pop()
            state = "after"
        elif token == "," and holders:
            state, typed = "key" if holders[-1][1] is None else "item", []
        elif state == "key":
            if token == "[":
                brackets += 1
            elif token == "]":
                table, state = _header(typed, brackets == 2, arrays), "after"
                yield table, line
            elif token in ("=", ":"):
                keys, state = (*(holders[-1][0] if holders else table), *typed), "value"
                yield keys, line
            else:
                typed.append(_unquoted(token))
        elif state in ("item", "value"):
            if state == "item":
                keys = (*holders[-1][0], holders[-1][1])
                holders[-1][1] += 1
                yield keys, line
            state, typed = {"{": "key", "[": "item"}.get(token, "after"), []
            if state != "after":
                holders.append([keys, None if token == "{" else 0])
        line += token.count("\n")


def _header(typed: list[str], is_array: bool, arrays: dict[Keys, int]) -> Keys:
    keys: Keys = ()
    for position, key in enumerate(typed, 1):
        keys = (*keys, key)
        if is_array and position == len(typed):
            arrays[keys] = arrays.get(keys, -1) + 1
        if keys in arrays:
            keys = (*keys, arrays[keys])
    return keys


def _unquoted(token: str) -> str:
    if "\\" in token:
        with suppress(ValueError):
            return plain(json.loads(token))
    return token[1:-1] if token[0] in "\"'" else token
