"""From a cell to the value of a field, by the field's type."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from types import UnionType
from typing import Annotated, Any, Literal, Self, Union, get_args, get_origin

from pydantic import BaseModel

from maintopt.config._documents.validate import Invalid, short
from maintopt.config._tables.numbers import Numbers
from maintopt.config._tables.source import Unreadable
from maintopt.config._text import Written, fold
from maintopt.errors import ConfigError

# A lone F is left out, since failure logs write it for a failure.
_TRUTHS = dict.fromkeys(["yes", "y", "true", "oui", "o", "vrai", "on", "ja", "wahr"], True)
_TRUTHS |= dict.fromkeys(["no", "n", "false", "non", "faux", "off", "nein", "falsch"], False)


def _members(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is Annotated:
        yield from _members(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for member in get_args(annotation):
            yield from _members(member)
    else:
        yield annotation


@dataclass(frozen=True)
class Kind:
    """What a field takes. A union may take several of these."""

    text: bool = False
    number: bool = False
    truth: bool = False
    choices: tuple[Any, ...] = ()
    items: "Kind | None" = None
    """What the field's list holds."""
    model: type[BaseModel] | None = None
    block: bool = False

    @classmethod
    def of(cls, annotation: Any) -> Self:
        members = list(_members(annotation))
        lists = [m for m in members if get_origin(m) in (list, tuple, set, frozenset)]
        classes = [m for m in members if get_origin(m) is None and isinstance(m, type)]
        model = next((m for m in classes if issubclass(m, BaseModel)), None)
        return cls(
            text=str in members or Any in members,
            number=int in members or float in members,
            truth=bool in members,
            choices=tuple(c for m in members if get_origin(m) is Literal for c in get_args(m)),
            items=cls.of(get_args(lists[0])[0]) if lists else None,
            model=model,
            block=bool(model) or any(get_origin(m) is dict for m in members),
        )

    def read(self, cell: Any, numbers: Numbers, column: str) -> Any:
        """The value of a cell that is not empty. Validation then judges it."""
        if isinstance(cell, Unreadable):
            raise Invalid(cell.reason)
        if not isinstance(cell, str):
            return self._typed(cell)
        if cell[0] in "[{" and (self.items or self.block):
            return _flow(cell, numbers)
        for choice in self.choices:
            if str(choice) == cell or (isinstance(choice, str) and fold(choice) == fold(cell)):
                return choice
        if self.text or (self.items and self.items.items and not self.number):
            return cell  # for rows of numbers, this is the path of their file
        if self.number and not (self.items and re.search(r"[;|]|,\s", cell)):
            return numbers.read(cell, column)
        if self.truth:
            return read_truth(cell)
        if self.items and not self.items.block:
            gaps = r"[;|]\s*|,\s+|\s+(?![\s%])" if self.items.number else r"\s*[;|,]\s*"
            parts = [part.strip() for part in re.split(gaps, cell)]
            if len(parts) == 1 and cell.count(",") + cell.count(".") > 1:  # no decimal comma
                parts = cell.split(",")
            return [self.items.read(part, numbers, column) for part in parts if part]
        return cell

    def _typed(self, cell: float) -> Any:
        if self.text and isinstance(cell, bool):
            return str(cell).upper()
        if self.text:
            return cell.text if isinstance(cell, Written) else f"{cell:.15g}"
        return [cell] if self.items and not self.number else cell


def read_truth(text: str) -> bool:
    """Yes or no, as English, French and German spreadsheets write it."""
    if re.fullmatch(r"[01]([.,]0*)?", text):
        return text[0] == "1"
    if (word := fold(text)) in _TRUTHS:
        return _TRUTHS[word]
    raise Invalid(
        f"must be yes or no, not {short(text)}. Write yes/no, true/false, oui/non or 1/0."
    )


def _flow(cell: str, numbers: Numbers) -> Any:
    from maintopt.config._documents.yaml_reader import parse_yaml

    if re.search(r"\d,\d", cell) and (numbers.has_decimal_commas or re.search(r"\d, +\d", cell)):
        raise Invalid(
            f"the commas in {short(cell)} are ambiguous. Inside brackets, write decimal points, "
            "and a space after each comma."
        )
    try:
        return parse_yaml(cell, "")
    except ConfigError as error:
        raise Invalid(error.message) from None
