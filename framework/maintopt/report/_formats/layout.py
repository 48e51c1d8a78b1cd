"""How wide a table's text is set, and which columns share a part if it is too wide.

Widths are in points, of Computer Modern at 8 points. They err on the wide side.
"""

import math
import operator
import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

from maintopt.report._tables.table import Cell, Row, Table

POWER = re.compile(r"\b(\d[\d.]*)e([-+]?\d+)\b")
"""A number that is set as a power of ten."""

_LETTERS = {
    2.4: "il.,:;!'[]|",
    2.9: " -fjI",
    3.4: "()rst_",
    4.3: '0123456789aceogz/*?$"`{}\\^~–',
    4.8: "bdhknpquvxyJS",
    6.7: "ABCDEFGHKLNOPQRTUVXYZw+=<>−&@",
    7.2: "m%#",
}
_WIDTHS = {letter: width for width, letters in _LETTERS.items() for letter in letters}
_WIDEST, _SPACE = 8.8, 2.9  # the width of any other letter, and of a space
BOLD, SMALL = 1.17, 0.94  # how wide bold print and an aside are, beside plain text
_NARROWEST_TEXT, _NARROWEST_HEAD = 58.0, 46.0  # a narrower column would break most words


@lru_cache(maxsize=4096)
def width_of(text: str, is_number: bool = False) -> float:
    """A text's width on one line. In a number, a hyphen is a minus sign."""
    if is_number:
        text = POWER.sub(r"\1+10\2", text).replace("-", "−")
    return sum(_WIDTHS.get(letter, _WIDEST) for letter in text)


def line_widths(cell: Cell, is_number: bool, marks: dict[str, str]) -> tuple[float, float]:
    """The widths of a cell's text with its footnotes' marks, and of what follows that."""
    first = width_of(cell.text, is_number) * (BOLD if cell.bold else 1)
    first += width_of(",".join(marks[note] for note in cell.footnotes))
    second = SMALL * width_of(cell.aside, is_number) + width_of(cell.sign)
    if cell.aside and cell.sign:
        second += _SPACE
    return first, second


def cell_width(cell: Cell, is_number: bool, marks: dict[str, str]) -> float:
    first, second = line_widths(cell, is_number, marks)
    return first + second + _SPACE if second else first


class _Needs(NamedTuple):
    """The widths that a column can do with."""

    stacked: float
    """The least, at which a number's aside stands below it."""
    level: float
    """The least at which it stands beside it."""
    whole: float
    """The least at which nothing wraps."""


def _needs(table: Table, column: int) -> _Needs:
    is_number, marks = table.aligns[column] == "r", table.marks
    cells = {row[column] for row in table.rows if len(row) > 1}
    body = max(cell_width(cell, is_number, marks) for cell in cells)
    head = cell_width(table.head[column], False, marks)
    words = map(width_of, table.head[column].text.split())
    longest_word = max(words, default=0) + head - width_of(table.head[column].text)
    least_head = min(longest_word, _NARROWEST_HEAD)
    if is_number:
        stacked = max(max(line_widths(cell, True, marks)) for cell in cells)
        return _Needs(max(stacked, least_head), max(body, least_head), max(body, head))
    least = max(min(body, _NARROWEST_TEXT), least_head)
    return _Needs(least, least, max(body, head))


def _with_room_for_groups(table: Table, needs: list[_Needs], gutter: float) -> list[_Needs]:
    """The needs, widened where a few narrow columns lie under a long heading."""
    widened = list(needs)
    for group, columns in table.spans(range(len(needs))):
        if group is None:
            continue
        whole = cell_width(group, False, table.marks) - gutter * (len(columns) - 1)
        least = min(whole, _NARROWEST_TEXT)
        have = map(sum, zip(*(needs[column] for column in columns), strict=True))
        lacks = [
            max(x - y, 0) / len(columns) for x, y in zip((least, least, whole), have, strict=True)
        ]
        for column in columns:
            widened[column] = _Needs(*map(operator.add, needs[column], lacks))
    return widened


class Part(NamedTuple):
    """Some columns of a table, which are set side by side."""

    widths: dict[int, float]
    """The width of each column, by its place in the table."""
    is_stacked: bool
    """Whether asides stand below their numbers."""

    def cells(self, row: Row) -> Row:
        return [row[column] for column in self.widths] if len(row) > 1 else row

    def width(self, columns: Collection[int], gutter: float) -> float:
        """The width of some neighbouring columns, with the gutters between them."""
        return sum(self.widths[column] + gutter for column in columns) - gutter


def parts(table: Table, room: float, gutter: float) -> list[Part]:
    """A table in the fewest parts that fit. Asides go below their numbers only to save one."""
    needs = [_needs(table, column) for column in range(len(table.columns))]
    needs = _with_room_for_groups(table, needs, gutter)
    choices = []
    for is_stacked in (False, True):
        least = [need.stacked if is_stacked else need.level for need in needs]
        groups = _groups(table, [width + gutter for width in least], room + gutter)
        widest = max(sum(least[x] + gutter for x in group) for group in groups) - gutter
        choices.append((widest > room, len(groups), is_stacked, least, groups))
    *_, is_stacked, least, groups = min(choices)
    found = []
    for group in groups:
        widths = {column: least[column] for column in group}
        spare = max(room - sum(widths.values()) - gutter * (len(group) - 1), 0)
        wanting = [x for x in group if needs[x].whole > needs[x].level or not is_stacked]
        lacks = {column: max(needs[column].whole - least[column], 0.0) for column in wanting}
        for column, more in _shared(spare, lacks).items():
            widths[column] += more
        found.append(Part(widths, is_stacked))
    return found


def _shared(spare: float, lacks: dict[int, float]) -> dict[int, float]:
    """Share out spare width by the square roots of the lacks, which makes for the fewest lines."""
    order, shares = sorted(lacks, key=lacks.__getitem__), {}
    for place, column in enumerate(order):
        claims = sum(math.sqrt(lacks[other]) for other in order[place:]) or 1.0
        is_small = lacks[column] <= spare / (3 * (len(order) - place))
        fair = spare * math.sqrt(lacks[column]) / claims
        shares[column] = lacks[column] if is_small else min(lacks[column], fair)
        spare -= shares[column]
    return shares


def _groups(table: Table, widths: Sequence[float], room: float) -> list[list[int]]:
    """The fewest groups, each led by the keys, and as even as may be.

    Columns under one heading stay together, unless they are too wide by themselves.
    """
    keys = range(table.keys)
    room -= sum(widths[: table.keys])
    units: list[list[int]] = []
    for _, columns in table.spans(range(table.keys, len(widths))):
        fits = sum(widths[column] for column in columns) <= room
        units += [columns] if fits else [[column] for column in columns]

    def filled(most: float) -> list[list[int]]:
        groups, used = [list(keys)], 0.0
        for unit in units:
            width = sum(widths[column] for column in unit)
            if used and used + width > most:
                groups, used = [*groups, list(keys)], 0.0
            groups[-1] += unit
            used += width
        return groups

    fewest = len(filled(room))
    tries = (filled(room * per_cent / 100) for per_cent in range(50, 101, 5))
    return next(groups for groups in tries if len(groups) == fewest)
