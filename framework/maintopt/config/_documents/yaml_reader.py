"""YAML 1.2 as plain data, built from the parser's events: quickly, and without recursion."""

import re
import sys
from collections.abc import Iterator
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from maintopt.config._limits import (
    MOST_ALIASED_VALUES,
    MOST_DEPTH,
    MOST_ROWS,
    TOO_DEEP,
    TOO_MANY_ROWS,
)
from maintopt.config._text import plain, read_float
from maintopt.errors import ConfigError

# A leading zero makes a name, such as 007, and not a number.
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,30}")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|(0|[1-9][0-9]*)(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_NO_KEY = object()
_TAGS = re.compile(r"!|tag:yaml.org,2002:(str|int|float|bool|map|seq)")


def _events(text: str) -> Iterator[Any]:
    return YAML(typ="safe").parse(text)


def _scalar(event: Any) -> Any:
    text = event.value
    if event.style or event.tag:
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return read_float(text)
    return _WORDS.get(text.lower(), text)


def parse_yaml(text: str, name: str) -> Any:
    """The data of one YAML document. Keys are always text."""
    if text in (",", "|"):  # as in --set components.decimal=,
        return text
    try:
        return _build(text, name)
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        if mark is None and (control := re.search("[\0-\10\13-\37\177-\237]", text)):
            line = text.count("\n", 0, control.start()) + 1
            raise ConfigError(
                f"the text holds the control character {control[0]!r}. Remove it.",
                place=f"{name}, line {line}",
            ) from None
        lines = text.split("\n")
        tabbed = mark and mark.line < len(lines) and re.match(r" *\t", lines[mark.line])
        remedy = "Check the indentation, brackets and quotes."
        raise ConfigError(
            f"not valid YAML: {getattr(error, 'problem', None) or error}. "
            + ("Indent with spaces, not tabs." if tabbed else remedy),
            place=f"{name}, line {mark.line + 1}" if mark else name,
        ) from None
    except UnicodeError:
        raise ConfigError("this is not valid text. Type it again.", place=name) from None


def _build(text: str, name: str) -> Any:
    documents: list[Any] = []
    holder: Any = documents
    key: Any = _NO_KEY
    stack: list[tuple[Any, ...]] = []
    anchors: dict[str, tuple[Any, int, int]] = {}  # each with its size and depth, aliases expanded
    count = aliased = deepest = 0

    def fail(message: str) -> ConfigError:
        return ConfigError(message, place=f"{name}, line {event.start_mark.line + 1}")

    for event in _events(text):
        if getattr(event, "tag", None) and not _TAGS.fullmatch(event.tag):
            raise fail(f"the tag {event.tag} is not supported: a config is plain data. Remove it.")
        if isinstance(event, events.ScalarEvent):
            wants_key = key is _NO_KEY and type(holder) is dict
            value, anchor = plain(event.value) if wants_key else _scalar(event), event.anchor
            size, depth = 1 + len(event.value) // 100, 0
            count += size
            if value is None and not event.value and _follows_a_number(holder, key):
                raise fail(f"{key} has no value. If a comma cut it off a number, write a point.")
        elif isinstance(event, events.CollectionStartEvent):
            stack.append((holder, key, event.anchor, count, deepest))
            holder, key = {} if isinstance(event, events.MappingStartEvent) else [], _NO_KEY
            count, deepest = count + 1, 0
            if len(stack) > MOST_DEPTH:
                raise fail(TOO_DEEP)
            continue
        elif isinstance(event, events.CollectionEndEvent):
            value = _merged(holder) if type(holder) is dict and "<<" in holder else holder
            depth = deepest + 1
            holder, key, anchor, before, deepest = stack.pop()
            size = count - before
        elif isinstance(event, events.AliasEvent):
            if event.anchor not in anchors:
                raise fail(f"*{event.anchor} refers to no anchor. Put text with a * in quotes.")
            (value, size, depth), anchor = anchors[event.anchor], None
            count, aliased = count + size, aliased + size
            if aliased > MOST_ALIASED_VALUES:
                raise fail(
                    f"aliases expand to more than {MOST_ALIASED_VALUES:,} values, the limit. "
                    "Use fewer, or put the table in a CSV file."
                )
            if len(stack) + depth > MOST_DEPTH:
                raise fail(TOO_DEEP)
        else:
            continue
        if depth > deepest:
            deepest = depth
        if anchor:
            anchors[anchor] = value, size, depth
        if type(holder) is list:
            holder.append(value)
            if len(holder) > MOST_ROWS:
                raise fail(TOO_MANY_ROWS)
        elif key is not _NO_KEY:
            holder[key], key = value, _NO_KEY
        elif not isinstance(value, str):
            raise fail("a key must be plain text. Check the brackets.")
        elif value in holder:
            raise fail(f"the key {value!r} is given twice. Remove one.")
        else:
            key = sys.intern(value)
    documents = [document for document in documents if document is not None]
    if len(documents) > 1:
        raise ConfigError("the file holds several documents. Remove the extra `---`.", place=name)
    return documents[0] if documents else None


def _follows_a_number(holder: Any, key: Any) -> bool:
    """Whether this is the 5 of `{shape: 2,5}`, which YAML takes for a key."""
    if not (isinstance(key, str) and key.isdecimal() and holder):
        return False
    return type(next(reversed(holder.values()))) is int


def _merged(mapping: dict[str, Any]) -> dict[str, Any]:
    bases = mapping["<<"] if isinstance(mapping["<<"], list) else [mapping["<<"]]
    if not all(isinstance(base, dict) for base in bases):
        return mapping  # validation will name `<<` as an unknown key
    del mapping["<<"]
    return {key: value for source in (*bases[::-1], mapping) for key, value in source.items()}


def line_of(text: str, at: tuple[str | int, ...]) -> int | None:
    """The line of the value at these keys, or of the nearest one above it that exists."""
    line, matched = None, 0
    path: list[Any] = []  # for each open collection, the current key or index
    for event in _events(text):
        if isinstance(event, events.CollectionEndEvent):
            path.pop()
        elif isinstance(event, events.NodeEvent):
            is_key = bool(path) and path[-1] is _NO_KEY
            if is_key:
                path[-1] = getattr(event, "value", None)
            if len(path) > matched and tuple(path) == at[: len(path)]:
                line, matched = event.start_mark.line + 1, len(path)
            if matched == len(at):
                break
            if isinstance(event, events.CollectionStartEvent):
                path.append(_NO_KEY if isinstance(event, events.MappingStartEvent) else 0)
                continue
            if is_key:
                continue
        else:
            continue
        if path:
            path[-1] = path[-1] + 1 if isinstance(path[-1], int) else _NO_KEY
    return line
