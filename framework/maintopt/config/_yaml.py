"""YAML 1.2 as plain data, built from the parser's events: quickly, and without recursion."""

import re
from collections.abc import Iterator
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from maintopt.errors import ConfigError

# A leading zero makes a name, such as 007, and not a number.
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,30})")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|(0|[1-9][0-9]*)(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_NO_KEY = object()


def _events(text: str) -> Iterator[Any]:
    return YAML(typ="safe").parse(text)


def _scalar(event: Any) -> Any:
    text = event.value
    if event.style or event.tag:
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text)
    return _WORDS.get(text.lower(), text)


def parse_yaml(text: str, name: str) -> Any:
    """The data of one YAML document. Keys are always text."""
    try:
        return _build(text, name)
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        raise ConfigError(
            f"not valid YAML: {getattr(error, 'problem', None) or error}. "
            "Check the indentation, brackets and quotes.",
            place=f"{name}, line {mark.line + 1}" if mark else name,
        ) from None


def _build(text: str, name: str) -> Any:
    documents: list[Any] = []
    holder: Any = documents
    key: Any = _NO_KEY
    stack: list[tuple[Any, Any, Any]] = []
    anchors: dict[str, Any] = {}

    def fail(message: str) -> ConfigError:
        return ConfigError(message, place=f"{name}, line {event.start_mark.line + 1}")

    for event in _events(text):
        wants_key = key is _NO_KEY and type(holder) is dict
        if isinstance(event, events.ScalarEvent):
            value, anchor = event.value if wants_key else _scalar(event), event.anchor
        elif isinstance(event, events.CollectionStartEvent):
            stack.append((holder, key, event.anchor))
            holder, key = {} if isinstance(event, events.MappingStartEvent) else [], _NO_KEY
            continue
        elif isinstance(event, events.CollectionEndEvent):
            value = _merged(holder) if "<<" in holder and type(holder) is dict else holder
            holder, key, anchor = stack.pop()
        elif isinstance(event, events.AliasEvent):
            if event.anchor not in anchors:
                raise fail(f"*{event.anchor} refers to no anchor. Put text with a * in quotes.")
            value, anchor = anchors[event.anchor], None
        else:
            continue
        if anchor:
            anchors[anchor] = value
        if type(holder) is list:
            holder.append(value)
        elif key is not _NO_KEY:
            holder[key], key = value, _NO_KEY
        elif not isinstance(value, str):
            raise fail("a key must be plain text. Check the brackets.")
        elif value in holder:
            raise fail(f"the key {value!r} is given twice. Remove one.")
        else:
            key = value
    if len(documents) > 1:
        raise ConfigError("the file holds several documents. Remove the extra `---`.", place=name)
    return documents[0] if documents else None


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
    try:
        for event in _events(text):
            if isinstance(event, events.CollectionEndEvent):
                path.pop()
            elif isinstance(event, events.NodeEvent):
                is_key = bool(path) and path[-1] is _NO_KEY
                if is_key:
                    path[-1] = getattr(event, "value", None)
                if len(path) > matched and tuple(path) == at[: len(path)]:
                    line, matched = event.start_mark.line + 1, len(path)
                if isinstance(event, events.CollectionStartEvent):
                    path.append(_NO_KEY if isinstance(event, events.MappingStartEvent) else 0)
                    continue
                if is_key:
                    continue
            else:
                continue
            if path:
                path[-1] = path[-1] + 1 if isinstance(path[-1], int) else _NO_KEY
    except YAMLError:
        pass  # some JSON is not YAML; the place then names the file alone
    return line
