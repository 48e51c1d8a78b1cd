"""A matrix of chances: written out, with fractions or not, or in a file of its own."""

import csv
import math
import re
from collections.abc import Callable
from os import PathLike, fspath
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, ValidationInfo, WithJsonSchema

from maintopt.config._documents.document import Document
from maintopt.config._documents.validate import Invalid, as_invalid, short, validate
from maintopt.config._files import decode
from maintopt.config._tables.source import Line, TableFile, Unreadable
from maintopt.config._types import Probability
from maintopt.errors import ConfigError

ROW_SUM = 1e-6
"""How far from 1 a row's sum may lie, so that rounded chances pass."""

_FRACTION = re.compile(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*(?:/\s*([\d.]+)|(%))?")


def _number(cell: Any) -> float | None:
    """The chance in a cell, or None. No chance is so large that a comma could group thousands."""
    if not isinstance(cell, str):
        return cell if isinstance(cell, int | float) and not isinstance(cell, bool) else None
    if not (found := _FRACTION.fullmatch(cell.strip().replace(",", "."))):
        return None
    try:
        return float(found[1]) / (100 if found[3] else float(found[2] or 1))
    except (ValueError, ZeroDivisionError):
        return None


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
    content, name = document.read_bytes(source.file), str(document.folder / source.file)
    if content.startswith(b"PK\3\4"):
        from maintopt.config._tables.workbook import read_sheet

        lines = read_sheet(content, name, source, _count_of_numbers)
    else:
        lines = _split(decode(content, name, source.encoding))
    lines = _without_labels(lines)
    if not lines:
        raise ConfigError("there are no chances here. Give a row for each level.", place=name)
    return [_chances(line, f"{name}, row {line.number}") for line in lines]


def _count_of_numbers(cells: list[Any]) -> int:
    return sum(_number(cell) is not None for cell in cells)


def _split(text: str) -> list[Line]:
    """By the delimiter that gives the most rows of numbers, and then the most that add up to 1."""
    texts = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]

    def by(delimiter: str) -> Callable[[str], list[str]]:
        if delimiter == " ":
            return str.split
        return lambda line: [x.strip() for x in next(csv.reader([line], delimiter=delimiter))]

    def merit(split: Callable[[str], list[str]]) -> tuple[int, int]:
        rows = [list(map(_number, split(line))) for _, line in texts[-20:]]
        numbers = [[cell for cell in row if cell is not None] for row in rows]
        clean = sum(len(row) > 1 and None not in row[1:] for row in rows)
        return sum(len(row) > 1 and abs(sum(row) % 1 - 0.5) > 0.49 for row in numbers), clean

    split = max(map(by, ";\t, |"), key=merit)
    lines = (Line(number, split(line)) for number, line in texts if line.lstrip()[0] != "#")
    return [line for line in lines if any(line.cells)]


def _without_labels(lines: list[Line]) -> list[Line]:
    """Without titles, a header, a column of names, and empty columns at either side."""
    while lines and _is_heading(lines[0].cells):
        lines = lines[1:]
    if not lines:
        return lines
    used = [i for line in lines for i, cell in enumerate(line.cells) if cell != ""]
    first, width = min(used), max(used) + 1
    rows = [(line.cells + [""] * width)[first:width] for line in lines]
    if len(rows) > 2 and (rows[0][0] == "" or len(rows) == len(rows[0]) + 1):
        header = rows[0][1:] if rows[0][0] == "" else rows[0]
        if _is_numbering(header):
            lines, rows = lines[1:], rows[1:]
    column = [row[0] for row in rows]
    are_names = all(cell != "" and _number(cell) is None for cell in column)
    is_rest_whole = all(abs(sum(_number(x) or 0 for x in row[1:]) - 1) < 0.01 for row in rows)
    if are_names or (_is_numbering(column) and is_rest_whole):
        rows = [row[1:] for row in rows]
    return [Line(line.number, row) for line, row in zip(lines, rows, strict=True)]


def _is_heading(cells: list[Any]) -> bool:
    filled = [cell for cell in cells if cell != ""]
    numbered = filled[1:] if _number(filled[0]) is None else filled
    is_numbered = _is_numbering(numbered) and numbered != filled and len(numbered) > 2
    return not _count_of_numbers(filled) or is_numbered or _is_numbering(filled, least=3)


def _is_numbering(cells: list[Any], least: int = 2) -> bool:
    """Whether they count up from 0 or 1."""
    numbers = list(map(_number, cells))
    is_counting = any(numbers == list(range(first, first + len(cells))) for first in (0, 1))
    return len(cells) >= least and is_counting


def _chances(line: Line, place: str) -> list[float]:
    """An empty cell is a chance of 0, as below the diagonal."""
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
