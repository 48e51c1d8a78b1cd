"""A matrix of chances: written out, with fractions or not, or in a file of its own."""

import csv
import math
import re
import warnings
from itertools import takewhile
from os import PathLike, fspath
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, ValidationInfo, WithJsonSchema

from maintopt.config._documents.document import Document, placed
from maintopt.config._documents.validate import Invalid, as_invalid, short, validate
from maintopt.config._files import decode
from maintopt.config._tables.source import NAMED_DELIMITERS, Line, TableFile, Unreadable
from maintopt.config._text import fold, words
from maintopt.config._types import Probability
from maintopt.errors import ConfigError, Notice

ROW_SUM = 1e-6
"""How far from 1 a row's sum may lie, so that rounded chances pass."""

_ROUGHLY = 0.01  # how near 1 a sum must be to show how a file is laid out. ROW_SUM then judges it
_ROWS_SAMPLED = 20  # to find the delimiter. They are the last, since titles come first
_FRACTION = re.compile(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*(?:/\s*([\d.]+)|(%))?")


def _number(cell: Any) -> float | None:
    """The chance in a cell, or None. No chance is so large that a comma could group thousands."""
    if not isinstance(cell, str):
        return cell if isinstance(cell, int | float) and not isinstance(cell, bool) else None
    if not (found := _FRACTION.fullmatch(cell.strip().replace(",", "."))):
        return None
    try:
        number = float(found[1]) / (100 if found[3] else float(found[2] or 1))
    except (ValueError, ZeroDivisionError):
        return None
    return number if math.isfinite(number) else None


def _read(given: Any, info: ValidationInfo) -> Any:
    if isinstance(given, str | PathLike) or (isinstance(given, dict) and "file" in given):
        with as_invalid():
            keys = given if isinstance(given, dict) else {"file": fspath(given)}
            return _from_file(validate(TableFile, keys), info.context or Document({}))
    if isinstance(given, np.ndarray):
        return given.tolist()
    if not isinstance(given, list | tuple):
        raise Invalid(f"must be a list of rows or the path of a file, not {short(given)}.")
    return [_with_fractions(row) for row in given]


def _with_fractions(row: Any) -> Any:
    if not isinstance(row, list | tuple) or {float, int}.issuperset(map(type, row)):
        return row
    return [cell if (number := _number(cell)) is None else number for cell in row]


def _from_file(source: TableFile, document: Document) -> list[list[float]]:
    if source.columns or source.ignore:
        raise ConfigError("a matrix takes no `columns` or `ignore`. Edit its file instead.")
    content, name = document.read_bytes(source.file), str(document.folder / source.file)
    if content.startswith(b"PK\3\4"):
        from maintopt.config._tables.workbook import read_sheet

        lines = read_sheet(content, name, source, _count_of_numbers)
    else:
        lines = _split(decode(content, name, source.encoding), source.delimiter)
    headings = list(takewhile(_is_heading, lines))
    if not (lines := lines[len(headings) :]):
        raise ConfigError("there are no chances here. Give a row for each level.", place=name)
    lines, labels = _without_labels(_trimmed(lines), name)
    rows = [_chances(line, f"{name}, row {line.number}") for line in lines]
    with placed(name):
        return _in_order_of_rows(rows, labels, headings[-1].cells) if headings else rows


def _count_of_numbers(cells: list[Any]) -> int:
    return sum(_number(cell) is not None for cell in cells)


def _split(text: str, given: str | None) -> list[Line]:
    """The rows of a text file, split by the delimiter that is given, or else by the likeliest."""
    texts = {
        number: line
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip() and not line.lstrip().startswith("#")
    }

    def merit(delimiter: str) -> tuple[int, int]:
        """How many of the last rows add up to a whole number, and how many hold only numbers."""
        last = list(texts.values())[-_ROWS_SAMPLED:]
        rows = [list(map(_number, _cells(line, delimiter))) for line in last]
        numbers = [[cell for cell in row if cell is not None] for row in rows]
        sums = [sum(row) for row in numbers if len(row) > 1]  # above 1 if the rows are numbered
        whole = sum(min(total % 1, -total % 1) < _ROUGHLY for total in sums)
        return whole, sum(len(row) > 1 and None not in row[1:] for row in rows)

    delimiter = NAMED_DELIMITERS.get(given, given) if given else max(";\t, |", key=merit)
    lines = (Line(number, _cells(line, delimiter)) for number, line in texts.items())
    return [line for line in lines if any(line.cells)]


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # one cell of great length, as when this is not the delimiter
        return [line]
    return [cell.strip() for cell in cells]


def _is_heading(line: Line) -> bool:
    """Whether a row is a title, or a header of names or of numbers that count up."""
    filled = [cell for cell in line.cells if cell != ""]
    if any(isinstance(cell, Unreadable) and not cell.date for cell in filled):
        return False  # formulas that were never computed, say
    if not _count_of_numbers(filled):
        return True
    numbers = filled[1:] if _number(filled[0]) is None else filled
    return _is_numbering(numbers) and not _adds_up(numbers)  # 0, 1 may be a row of chances


def _trimmed(lines: list[Line]) -> list[Line]:
    """The rows at one length, without the empty columns at either side."""
    used = [i for line in lines for i, cell in enumerate(line.cells) if cell != ""]
    first, end = min(used), max(used) + 1
    return [Line(line.number, (line.cells + [""] * end)[first:end]) for line in lines]


def _without_labels(lines: list[Line], name: str) -> tuple[list[Line], list[Any]]:
    """The rows without their columns of words or of row numbers, and the first such column."""
    corner, *rest = lines[0].cells
    if len(lines) == 3 and _number(corner) is None and _is_numbering(rest):
        # Above two numbered rows, `0, 1` is a header after all.
        lines = lines[1:] if _numbers_the_rows(lines[1:]) else lines
    columns = [list(cells) for cells in zip(*(line.cells for line in lines), strict=True)]
    dropped = [position for position, cells in enumerate(columns) if _holds_words(cells)]
    if _numbers_the_rows(lines):
        dropped.insert(0, 0)
    for position in dropped[1:]:
        sample = next(cell for cell in columns[position] if cell != "")
        warnings.warn(f"{name}: ignored the column of words that has {short(sample)}.", Notice, 2)
    kept = [position for position in range(len(columns)) if position not in dropped]
    lines = [Line(line.number, [line.cells[position] for position in kept]) for line in lines]
    return lines, columns[dropped[0]] if dropped else []


def _holds_words(cells: list[Any]) -> bool:
    """Whether a column holds names or remarks, and no number."""
    has_words = any(isinstance(cell, str) and words(cell) for cell in cells)
    return has_words and not _count_of_numbers(cells)


def _numbers_the_rows(lines: list[Line]) -> bool:
    """Whether the first column counts the rows, and the chances are whole without it."""
    is_counting = _is_numbering([line.cells[0] for line in lines])
    return is_counting and all(_adds_up(line.cells[1:]) for line in lines)


def _adds_up(cells: list[Any]) -> bool:
    return abs(sum(_number(cell) or 0 for cell in cells) - 1) < _ROUGHLY


def _in_order_of_rows(
    rows: list[list[float]], labels: list[Any], header: list[Any]
) -> list[list[float]]:
    """Put the columns in the order of the rows, if the header names the same levels as they do."""
    levels = [fold(str(label)) for label in labels]
    named = [name for name in (fold(str(cell)) for cell in header) if name and name in levels]
    if named == [level for level in levels if level in named]:
        return rows
    if sorted(named) != sorted(set(levels)) or not len(named) == len(rows) == len(rows[0]):
        raise ConfigError("the header and the rows name the levels in two orders. Use one.")
    order = [named.index(level) for level in levels]
    return [[row[position] for position in order] for row in rows]


def _is_numbering(cells: list[Any]) -> bool:
    """Whether the cells count up from 0 or 1."""
    numbers = list(map(_number, cells))
    is_counting = any(numbers == list(range(first, first + len(cells))) for first in (0, 1))
    return len(cells) > 1 and is_counting


def _chances(line: Line, place: str) -> list[float]:
    """A row's chances. An empty cell is a chance of 0, as below the diagonal."""
    chances = []
    for cell in line.cells:
        if isinstance(cell, Unreadable):
            raise ConfigError(cell.reason, place=place)
        chance = 0.0 if cell == "" else _number(cell)
        if chance is None or not 0 <= chance <= 1:
            remedy = "Write a number from 0 to 1, such as 0.25, 1/4 or 25 %."
            raise ConfigError(f"{short(cell)} is no chance. {remedy}", place=place)
        chances.append(chance)
    if abs((total := math.fsum(chances)) - 1) > ROW_SUM:
        raise ConfigError(f"the chances add up to {total:.9g}. Make that 1.", place=place)
    return chances


_CHANCE = {"type": ["number", "string"], "minimum": 0, "maximum": 1}
_ROWS = {"type": "array", "items": {"type": "array", "items": _CHANCE}}
_PATH = {"type": "string", "description": "A CSV, TSV or xlsx file, relative to the config."}
_BLOCK = {"type": "object", "required": ["file"]}

Chances = Annotated[
    list[list[Probability]],
    BeforeValidator(_read),
    WithJsonSchema({"anyOf": [_ROWS, _PATH, _BLOCK]}, mode="validation"),
]
"""Rows of chances, such as a transition matrix, or the path of a CSV or xlsx file that holds them.
A chance may be written as `1/3` or `25 %`."""
