"""Validation, with pydantic's complaints reworded to name the key and the remedy."""

import re
import reprlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from maintopt.errors import ConfigError, suggest
from maintopt.support import is_frame
from maintopt.wording import with_article

if TYPE_CHECKING:
    from maintopt.config._documents.document import Document

_Model = TypeVar("_Model", bound=BaseModel)


class Invalid(ValueError):
    """Raised in a validator. `validate` turns it into a ConfigError.

    Args:
        message: The cause and the remedy.
        at: The keys and row indices from the value being validated down to the fault.
        place: The file and line, if the fault is not in the config itself.
    """

    def __init__(self, message: str, at: tuple[str | int, ...] = (), place: str = "") -> None:
        super().__init__(message)
        self.at, self.place = at, place


@contextmanager
def as_invalid() -> Iterator[None]:
    """In a validator: pass a ConfigError on in the form that pydantic collects."""
    try:
        yield
    except ConfigError as error:
        raise Invalid(error.message, error.at, error.place) from None


def validate(model: type[_Model], data: Any, *, document: "Document | None" = None) -> _Model:
    """Check data against a model.

    Args:
        model: A `Config`, or any pydantic model.
        data: The keys and values, as read from a file.
        document: The config that they came from, whose folder the paths of tables start from. By
            default they start from the working folder.

    Returns:
        The data as an instance of the model.

    Raises:
        ConfigError: About the first fault, with its keys and a remedy.
    """
    try:
        checked = model.model_validate(data, context=document)
        refuse_truths(data, checked)
        return checked
    except Invalid as error:
        raise ConfigError(str(error), error.at) from None
    except ValidationError as error:
        faults = error.errors(include_url=False)
    # A misspelt key also makes the right one missing, and the misspelling is the better clue.
    fault = next((f for f in faults if f["type"] == "extra_forbidden"), faults[0])
    at = _real_keys(fault["loc"], data, keep_last=fault["type"] == "missing")
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, Invalid):
        raise ConfigError(str(cause), (*at, *cause.at), cause.place)
    raise ConfigError(_reword(fault, model), at)


def refuse_truths(given: Any, made: Any, at: tuple[str | int, ...] = ()) -> None:
    """Raise Invalid wherever pydantic has taken `true` or `false` for a number."""
    if isinstance(given, bool):
        if isinstance(made, int | float) and not isinstance(made, bool):
            raise Invalid(f"must be a number, not {str(given).lower()}. Correct the value.", at)
    elif isinstance(given, Mapping) and given is not made:
        for key, value in given.items():
            if isinstance(value, (bool, dict, list, tuple)):
                refuse_truths(value, _member(made, key), (*at, str(key)))
    elif isinstance(given, list | tuple) and isinstance(made, list | tuple):
        if {float, int, str}.issuperset(map(type, given)):
            return  # a long list of plain values is passed over at C's speed
        for index, (value, result) in enumerate(zip(given, made, strict=False)):
            refuse_truths(value, result, (*at, index))


def _member(made: Any, key: Any) -> Any:
    if not isinstance(made, BaseModel):
        return made.get(key) if isinstance(made, Mapping) else None
    if key in vars(made):
        return vars(made)[key]
    named = (name for name, field in type(made).model_fields.items() if field.alias == key)
    return vars(made).get(next(named, ""), (made.model_extra or {}).get(key))


def _real_keys(location: tuple[str | int, ...], data: Any, keep_last: bool) -> list[str | int]:
    """The location without the labels that pydantic adds for the members of a union."""
    keys: list[str | int] = []
    for position, step in enumerate(location):
        in_file = isinstance(data, str | PathLike | BaseModel) or is_frame(data)
        in_file = in_file or (isinstance(data, Mapping) and step not in data)
        if in_file and isinstance(step, int):  # a row of a table in another file
            return [*keys, *(s for s in location[position:] if not _is_label(s))]
        in_list = isinstance(data, list | tuple) and isinstance(step, int) and step < len(data)
        if in_list or (isinstance(data, Mapping) and step in data):
            keys.append(step if in_list else str(step))
            data = data[step]
        elif keep_last and position == len(location) - 1:
            keys.append(step)
    return keys


def _is_label(step: str | int) -> bool:
    return isinstance(step, str) and ("[" in step or "-" in step)


def _reword(fault: Any, model: type[BaseModel]) -> str:
    kind, given = fault["type"], fault["input"]
    if kind == "extra_forbidden":
        key = fault["loc"][-1]
        return f"unknown key {key!r}. {suggest(key, _keys_at(model, fault['loc'][:-1]))}"
    if kind == "missing":
        return "this key is missing. Add it."
    if kind == "literal_error":
        choices = fault["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return f"{short(given)} is not allowed. {suggest(given, choices)}"
    if kind == "value_error":
        return str(fault["ctx"]["error"])
    if kind in ("model_type", "dict_type"):
        return f"must be a block of keys and values, not {short(given)}."
    if kind == "float_parsing" and re.fullmatch(r"[-+]?[\d .]+,[\d,. ]+", str(given)):
        return f"must be a number, not {short(given)}. Use a decimal point, and no separators."
    if kind == "string_too_short" and not str(given).strip():
        return "must not be empty. Fill it in."
    if kind == "string_type" and isinstance(given, bool):
        return f"must be text, not {str(given).lower()}. Put it in quotes."
    message = fault["msg"].replace("Input should", "must")
    message = re.sub(r"\ba valid (\w+)", lambda found: with_article(found[1]), message)
    message = message.split(", unable to")[0].replace(" after validation", "")
    if kind in ("too_short", "too_long"):
        return f"{message}."
    return f"{message}, not {short(given)}. Correct the value."


def short(value: Any) -> str:
    """A value, short enough for a message."""
    write = repr if isinstance(value, str) else reprlib.repr  # aliases can make a list immense
    text = "an empty value" if value is None else write(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    plain = isinstance(annotation, type) and not get_args(annotation)
    if plain and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _keys_at(model: type[BaseModel], location: tuple[str | int, ...]) -> list[str]:
    models = [model]
    for step in location:
        fields = [m.model_fields[step] for m in models if step in m.model_fields]
        if fields:
            models = [inner for field in fields for inner in _models_in(field.annotation)]
    return [field.alias or key for m in models for key, field in m.model_fields.items()]
