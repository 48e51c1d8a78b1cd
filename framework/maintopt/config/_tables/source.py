"""The block that names a table's file, and the grid of cells that is read from it."""

import json
import shlex
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from pydantic import Field, field_validator

from maintopt.config._documents.validate import Invalid
from maintopt.config._types import Config, Name

HEADER_WITHIN = 100
"""The header is looked for in this many rows that are not empty."""
NAMED_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t"}


class TableFile(Config):
    """A table in a CSV, TSV or xlsx file, with the keys that settle how to read it."""

    file: str = Field(min_length=1, description="The path, relative to the config.")
    decimal: Literal[",", ".", "comma", "point"] | None = None
    delimiter: Literal[",", ";", "|", "\t", "comma", "semicolon", "tab"] | None = None
    encoding: str | None = Field(None, description="Such as cp1250, cp1251 or mac-roman.")
    sheet: Name | None = None
    columns: dict[Name, Name] = Field({}, description="Headers, and the columns they stand for.")
    ignore: list[Name] = Field([], description="Headers of columns to leave unread.")

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise Invalid(f"unknown encoding {name!r}. Give one such as cp1252.") from None
        return name

    def plus(self, key: str, value: Any) -> dict[str, Any]:
        """The keys that were given, and one more. A list or a mapping joins the one there."""
        given = self.model_dump(exclude_defaults=True)
        if isinstance(value, list):
            value = [*given.get(key, []), *value]
        elif isinstance(value, dict):
            value = given.get(key, {}) | value
        return given | {key: value}

    def advice(self, key: str, value: Any) -> str:
        """How to give one of these keys, as a clause."""
        keys = self.plus(key, value)
        pairs = (f"{k}: {json.dumps(v, ensure_ascii=False)}" for k, v in keys.items())
        return f"write the table as {{{', '.join(pairs)}}}"

    def or_ignore(self, header: str) -> str:
        return f"If it is something else, `ignore` it: {self.advice('ignore', [header])}."


class NamedFile(TableFile):
    """A table whose keys come from the command's options."""

    def advice(self, key: str, value: Any) -> str:
        if isinstance(value, dict):
            return "add " + " ".join(f"--column {shlex.quote('='.join(x))}" for x in value.items())
        values = value if isinstance(value, list) else [value]
        return "add " + " ".join(f"--{key} {shlex.quote(each)}" for each in values)


class Unreadable(NamedTuple):
    """A workbook's cell that holds no usable value. It matters only in a column that is read."""

    reason: str
    date: str | None = None
    """A date, as ISO text, for the few columns that take one."""


class Line(NamedTuple):
    """A row that is not empty. Cells are trimmed text or, from a workbook, typed values."""

    number: int
    cells: list[Any]


Score = Callable[[list[Any]], int]
"""How many known columns a row names."""


@dataclass
class Grid:
    """A header and the rows below it."""

    name: str
    header: Line
    body: Iterator[Line]
    delimiter: str | None = None
    """The delimiter of a text file, or None for a workbook."""
    text_lines: dict[int, int] = field(default_factory=dict)
    """The line of each row that a line break in an earlier cell has pushed down."""

    def place(self, number: int) -> str:
        """The file and the row, as a spreadsheet numbers it."""
        if not number:  # a DataFrame's header is no row
            return self.name
        line = f" (line {self.text_lines[number]})" if number in self.text_lines else ""
        return f"{self.name}, row {number}{line}"


def best_header(top: list[Line], score: Score) -> tuple[int, int]:
    """The score and the position of the first row that names the most columns."""
    scores = [score(line.cells) for line in top] or [0]
    return max(scores), scores.index(max(scores))
