"""The rows of a table in a file, as the mappings that a config could have held."""

import math
import re
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import islice
from typing import Any

from pydantic import BaseModel

from maintopt.config._columns import Column, Columns
from maintopt.config._delimited import read_delimited
from maintopt.config._document import Document
from maintopt.config._frame import read_frame
from maintopt.config._limits import MOST_ROWS, TOO_MANY_ROWS
from maintopt.config._numbers import Numbers
from maintopt.config._source import Grid, Line, TableFile
from maintopt.config._text import fold
from maintopt.config._validate import Invalid
from maintopt.errors import ConfigError, Notice

_TOTALS = {"total", "totals", "totaux", "grandtotal", "totalgeneral", "sum", "somme", "summe"}
_UNIT = re.compile(r"|-|[(\[][^\d%]*[)\]]|[€$£]|h|hours|heures|days|jours|years|ans|min|k[gm]|EUR")


def read_rows(
    source: TableFile,
    document: Document,
    key: str,
    row_type: type[BaseModel],
    amounts: Iterable[str],
    frame: Any = None,
) -> tuple[list[dict[str, Any]], Callable[[int], str]]:
    """The rows of the table called `key`, and the place of each. A `frame` stands for the file."""
    columns = Columns(row_type, amounts, source)
    grid = _grid(source, document, columns, key) if frame is None else read_frame(frame)
    try:
        read = columns.match(grid.header.cells)
    except ConfigError as error:
        raise ConfigError(error.message, place=grid.place(grid.header.number)) from None
    lines = list(islice(grid.body, MOST_ROWS + 1))
    if len(lines) > MOST_ROWS:
        raise ConfigError(TOO_MANY_ROWS, place=grid.name)
    table = _Table(grid, lines, read, source)
    table.drop_namesakes(getattr(row_type, "_namesakes", ()))
    table.tell_unread(columns)
    table.drop_other_rows()
    rows = table.rows(columns.required)
    if not rows:
        raise ConfigError("the table has no rows below its header. Add some.", place=grid.name)
    if any(len(column.keys) > 1 for column in read.values()):
        for row in rows:
            columns.gather_law(row)
    numbers = [line.number for line in table.lines]
    grid.body = iter(())  # `place` outlives the cells
    return rows, lambda index: grid.place(numbers[index])


def _grid(source: TableFile, document: Document, columns: Columns, key: str) -> Grid:
    content = document.read_bytes(source.file)
    name = str(document.folder / source.file)
    if content.startswith(b"\xd0\xcf\x11\xe0") or b"opendocument" in content[:100]:
        raise ConfigError(
            "this is an xls or ods workbook, or one with a password. Save it as plain xlsx or CSV.",
            place=name,
        )
    if content.startswith(b"PK\3\4"):
        from maintopt.config._workbook import read_workbook

        return read_workbook(content, name, source, columns.score, key)
    return read_delimited(content, name, source, columns.score)


class _Table:
    """The cells below a header, on their way to being rows."""

    def __init__(
        self, grid: Grid, lines: list[Line], read: dict[int, Column], source: TableFile
    ) -> None:
        self.lines = lines
        self._grid, self._read, self._source = grid, read, source
        width = len(grid.header.cells)
        for line in lines:
            line.cells.extend([""] * (width - len(line.cells)))
        self._numeric = [position for position, column in read.items() if column.kind.number]
        texts = (x.cells[i] for i in self._numeric for x in lines if isinstance(x.cells[i], str))
        self._numbers = Numbers(texts, source, grid.delimiter)

    def _tell(self, text: str, line: Line | None = None) -> None:
        place = self._grid.place(line.number) if line else self._grid.name
        warnings.warn(f"{place}: {text}", Notice, 2)

    def _number(self, cell: Any) -> float | None:
        with suppress(Invalid):
            return self._numbers.read(cell) if isinstance(cell, str) else cell + 0.0
        return None

    def drop_namesakes(self, names: Iterable[str]) -> None:
        """Leave out a column of words under a number's name, such as a site's `location`."""
        for position, column in list(self._read.items()):
            if column.name in names:
                cells = {line.cells[position] for line in self.lines} - {""}
                if cells and all(isinstance(c, str) and c[0].isalpha() for c in cells):
                    del self._read[position]
                    self._numeric.remove(position)

    def tell_unread(self, columns: Columns) -> None:
        headers = self._grid.header.cells
        unread = [repr(header) for header in columns.unread(headers, self._read)]
        blank = [position for position, header in enumerate(headers) if header == ""]
        if any(
            len(x.cells) > len(headers) and any(x.cells[len(headers) :]) for x in self.lines
        ) or any(line.cells[position] != "" for position in blank for line in self.lines):
            unread.append("those with no header")
        if unread:
            self._tell(f"ignored the columns {', '.join(unread)}.")
        if units := columns.units(headers, self._read):
            self._tell(f"the units in {', '.join(map(repr, units))} are not converted.")

    def drop_other_rows(self) -> None:
        """Leave out what is no record: repeats of the header, its units, notes and totals."""
        header, read = self._grid.header.cells, list(self._read)
        kept, notes = [], []
        for line in self.lines:
            if all(line.cells[position] == "" for position in read):
                notes.append(line)
            elif line.cells != header:
                kept.append(line)
        if notes:
            more = f", and {len(notes) - 1:,} more like it" if notes[1:] else ""
            self._tell(f"ignored this row{more}: the columns that are read are empty.", notes[0])
        first = [kept[0].cells[position] for position in read] if len(kept) > 1 else [0]
        if all(isinstance(cell, str) and _UNIT.fullmatch(cell) for cell in first):
            self._tell("ignored this row of units. Units are not converted.", kept.pop(0))
        if len(kept) > 1 and fold(str(next(c for c in kept[-1].cells if c != ""))) in _TOTALS:
            if any(self._adds_up(kept, position) for position in self._numeric):
                self._tell("ignored this row of totals.", kept.pop())
            else:
                self._tell("this row is read as data. If it holds totals, remove it.", kept[-1])
        self.lines = kept

    def _adds_up(self, lines: list[Line], position: int) -> bool:
        cells = (line.cells[position] for line in lines)
        *values, total = (self._number(c) if isinstance(c, str | int | float) else 0 for c in cells)
        return bool(total) and math.isclose(sum(v or 0 for v in values), total or 0, rel_tol=1e-3)

    def rows(self, required: list[str]) -> list[dict[str, Any]]:
        # Whole blocks come before their keys' own columns, so that a clash is seen.
        order = sorted(self._read.items(), key=lambda item: len(item[1].keys))
        readers = [(position, column, column.name, {}) for position, column in order]  # type: ignore[var-annotated]
        rows = []
        for index, line in enumerate(self.lines):
            row: dict[str, Any] = {}
            for position, column, name, seen in readers:
                if (cell := line.cells[position]) == "":
                    continue
                try:
                    if (value := seen.get(cell)) is None:
                        value = column.kind.read(cell, self._numbers, name)
                        if isinstance(cell, str) and isinstance(value, int | float):
                            seen[cell] = value
                    if len(column.keys) == 1:
                        row[name] = value
                    else:
                        _put(row, column, value)
                except Invalid as error:
                    place = self._grid.place(line.number)
                    raise ConfigError(str(error), (index, *column.keys), place) from None
            for name in required:
                if name not in row:
                    place = self._grid.place(line.number)
                    raise ConfigError("the cell is empty. Fill it in.", (index, name), place)
            rows.append(row)
        return rows


def _put(row: dict[str, Any], column: Column, value: Any) -> None:
    field, key = column.keys
    block = row.setdefault(field, {})
    if not isinstance(block, dict) or key in block:
        raise Invalid(f"the column {field!r} gives this too. Empty one of the two cells.")
    block[key] = value
