"""xlsx workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from itertools import chain, islice, repeat
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils import range_boundaries

from maintopt.config._limits import MOST_COLUMNS, MOST_UNPACKED_BYTES, TOO_MANY_COLUMNS
from maintopt.config._tables.source import (
    HEADER_WITHIN,
    Grid,
    Line,
    Score,
    TableFile,
    Unreadable,
    best_header,
)
from maintopt.config._text import Written, fold, plain, quoted
from maintopt.errors import ConfigError, suggest

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGE = re.compile(rb"""mergeCell ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_DATE = Unreadable(
    "the cell holds a date or a time of day. Format it as a number or as text, and type it again."
)
_NOT_COMPUTED = Unreadable(
    "the cell holds a formula that was never computed. Open the workbook in a spreadsheet "
    "program and save it, or type the value."
)


def read_workbook(content: bytes, name: str, source: TableFile, score: Score, key: str) -> Grid:
    """The grid of the sheet that holds the table called `key`."""
    with _reading(name):
        book = _Book(content, name)
        sheet = book.choose(source, score, key)
        lines = book.lines(sheet)
        top = list(islice(lines, HEADER_WITHIN)) or [Line(1, [])]
        position = best_header(top, score)[1]
        body = list(chain(top[position + 1 :], lines))
        _spread_merged(body, book.xml(sheet))
    return Grid(f"{name}, sheet {sheet.title!r}", top[position], iter(body))


def read_sheet(content: bytes, name: str, source: TableFile, score: Score) -> list[Line]:
    """All the rows of a sheet that need have no header."""
    with _reading(name):
        book = _Book(content, name)
        return list(book.lines(book.choose(source, score, "")))


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            yield
    except (ConfigError, MemoryError):
        raise
    except Exception as error:  # a damaged file can raise nearly anything in openpyxl
        raise ConfigError(
            f"not a readable xlsx workbook ({error}). Save it again as xlsx or CSV.", place=name
        ) from None


class _Book:
    def __init__(self, content: bytes, name: str) -> None:
        self._content, self._name = content, name
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise ConfigError(
                f"the workbook unpacks to more than {MOST_UNPACKED_BYTES // 2**20} MiB, the limit. "
                "Save the table alone, as CSV.",
                place=name,
            )
        self._sheets = self._open(data_only=True).worksheets
        # Programs that cannot compute formulas store 0, and ask for this.
        self._zeros_are_false = "xl/workbook.xml" in archive.namelist() and bool(
            re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
        )

    def _open(self, data_only: bool) -> Any:
        file = io.BytesIO(self._content)
        return load_workbook(file, read_only=True, data_only=data_only, keep_links=False)

    def xml(self, sheet: Any) -> bytes:
        """A sheet as stored. Streamed sheets tell of formulas and merges in no other way."""
        with sheet._get_source() as file:
            return file.read()

    def choose(self, source: TableFile, score: Score, key: str) -> Any:
        titles = {plain(sheet.title).strip(): sheet for sheet in self._sheets}
        if source.sheet is not None:
            for title, sheet in titles.items():
                if title.casefold() == source.sheet.casefold():
                    return sheet
            remedy = suggest(source.sheet, titles)
            raise ConfigError(f"there is no sheet {source.sheet!r}. {remedy}", place=self._name)
        shown = [title for title in titles if titles[title].sheet_state == "visible"] or [*titles]
        if len(shown) == 1:
            return titles[shown[0]]
        scores = {
            title: best_header(list(islice(self.lines(titles[title]), HEADER_WITHIN)), score)[0]
            for title in shown
        }
        likely = [title for title in shown if 2 * scores[title] > max(scores.values())]
        likely = [title for title in likely if fold(title) == fold(key)] or likely or shown[:1]
        if len(likely) > 1:
            raise ConfigError(
                f"the sheets {quoted(likely)} could each be the table. "
                f"Choose one with `sheet`: {source.advice('sheet', likely[0])}.",
                place=self._name,
            )
        return titles[likely[0]]

    def lines(self, sheet: Any) -> Iterator[Line]:
        sheet.reset_dimensions()  # some programs store wrong ones, which would cut the table short
        formulas: Any = repeat(())
        if _FORMULA.search(self.xml(sheet)):
            twin = self._open(data_only=False)[sheet.title]
            twin.reset_dimensions()
            formulas = twin.iter_rows()
        for number, (row, typed) in enumerate(zip(sheet.iter_rows(), formulas, strict=False), 1):
            cells = [_value(cell) for cell in row]
            for column, cell in enumerate(typed):
                if cell.data_type == "f" and self._not_computed(row[column]):
                    cells[column] = _NOT_COMPUTED
            while cells and cells[-1] == "":
                cells.pop()
            if len(cells) > MOST_COLUMNS:
                raise ConfigError(TOO_MANY_COLUMNS, place=f"{self._name}, row {number}")
            if cells:
                yield Line(number, cells)

    def _not_computed(self, cell: Any) -> bool:
        stored = cell.value is not None and not (self._zeros_are_false and cell.value == 0)
        return cell.data_type == "n" and not stored


def _value(cell: Any) -> Any:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Unreadable(f"the cell holds the error {value}. Mend it in the workbook.")
    if isinstance(value, str):
        return plain(value.replace("_x000D_", "").replace("\r", "")).strip()
    if isinstance(value, bool):
        return value
    if not isinstance(value, int | float):
        return _DATE._replace(date=value.isoformat()) if isinstance(value, date) else _DATE
    # The name 007 may be the number 7 under the format 000.
    layout = cell.number_format
    if layout != "General" and re.fullmatch(r"0+(\.0+)?", layout):
        text = f"{value:0{len(layout)}.{len(layout.partition('.')[2])}f}"
        return Written.of(value, text) if float(text) == value else value
    return value


def _spread_merged(body: list[Line], xml: bytes) -> None:
    """Give every cell of a merged block its value, which is stored in the first alone."""
    rows = {line.number: line.cells for line in body}
    for merge in _MERGE.findall(xml):
        left, top, right, bottom = range_boundaries(merge.decode())
        if len(rows.get(top, ())) < left:
            continue
        value, right = rows[top][left - 1], min(right, MOST_COLUMNS)
        for number in range(top, min(bottom, body[-1].number) + 1):
            if (cells := rows.get(number)) is not None:
                cells.extend([""] * (right - len(cells)))
                cells[left - 1 : right] = [value] * (right - left + 1)
