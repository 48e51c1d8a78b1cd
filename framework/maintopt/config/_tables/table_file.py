"""The rows of a table in a file, as the mappings that a config could have held."""

import math
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any

from maintopt.config._documents.document import Document, placed
from maintopt.config._documents.validate import Invalid
from maintopt.config._limits import MOST_ROWS, TOO_MANY_ROWS
from maintopt.config._tables.cells import read_truth
from maintopt.config._tables.columns import Column, Columns, the_columns
from maintopt.config._tables.delimited import read_delimited
from maintopt.config._tables.doubtful_columns import dropping_doubt
from maintopt.config._tables.frame import read_frame
from maintopt.config._tables.numbers import Numbers
from maintopt.config._tables.source import Grid, Line, TableFile
from maintopt.config._text import fold, quoted
from maintopt.config._types import Row
from maintopt.errors import ConfigError, Notice

_TOTALS = {"total", "totals", "totaux", "grandtotal", "totalgeneral", "sum", "somme", "summe"}
_UNIT = re.compile(r"|-|[(\[][^\d%]*[)\]]|[€$£]|h|hours|heures|days|jours|years|ans|min|k[gm]|EUR")


def read_cells(
    source: TableFile,
    document: Document,
    key: str,
    columns: Columns,
    namesakes: Iterable[str],
    frame: Any,
) -> "Cells":
    """The table called `key`, with its records alone. A `frame` stands for the file."""
    grid = _grid(source, document, columns, key) if frame is None else read_frame(frame)
    with placed(grid.place(grid.header.number)):
        read = columns.match(grid.header.cells)
    lines = list(islice(grid.body, MOST_ROWS + 1))
    if len(lines) > MOST_ROWS:
        raise ConfigError(TOO_MANY_ROWS, place=grid.name)
    grid.body = iter(())  # the grid outlives the cells
    table = Cells(grid, lines, columns, read, source)
    table.drop_namesakes(namesakes)
    if read:
        table.drop_other_rows()
    if not table.lines:
        raise ConfigError("the table has no rows below its header. Add some.", place=grid.name)
    return table


def _grid(source: TableFile, document: Document, columns: Columns, key: str) -> Grid:
    content = document.read_bytes(source.file)
    name = str(document.folder / source.file)
    if content.startswith(b"\xd0\xcf\x11\xe0") or b"opendocument" in content[:100]:
        raise ConfigError(
            "this is an xls or ods workbook, or one with a password. Save it as plain xlsx or CSV.",
            place=name,
        )
    if content.startswith(b"PK\3\4"):
        from maintopt.config._tables.workbook import read_workbook

        return read_workbook(content, name, source, columns.score, key)
    return read_delimited(content, name, source, columns.score)


class Cells:
    """The cells below a header, on their way to being rows."""

    def __init__(
        self,
        grid: Grid,
        lines: list[Line],
        columns: Columns,
        read: dict[int, Column],
        source: TableFile,
    ) -> None:
        self.lines, self.source, self.name = lines, source, grid.name
        self._grid, self._columns, self._read = grid, columns, read
        width = len(grid.header.cells)
        for line in lines:
            if len(line.cells) < width:
                line.cells.extend([""] * (width - len(line.cells)))
        self._numeric = [position for position, column in read.items() if column.kind.number]
        texts = (x.cells[i] for i in self._numeric for x in lines if isinstance(x.cells[i], str))
        self.numbers = Numbers(texts, source, grid.delimiter)

    def _tell(self, text: str, line: Line | None = None) -> None:
        place = self._grid.place(line.number) if line else self._grid.name
        warnings.warn(f"{place}: {text}", Notice, 2)

    def number(self, cell: Any) -> float | None:
        with suppress(Invalid, TypeError):
            return self.numbers.read(cell) if isinstance(cell, str) else cell + 0.0
        return None

    def drop_namesakes(self, names: Iterable[str]) -> None:
        """Leave out a column that has a field's name but other content, as `location` may have."""
        for position, column in list(self._read.items()):
            cells = set(self._cells(position)) - {""} if column.name in names else ()
            if column.kind.truth:
                other = 2 * sum(map(_is_truth, cells)) < len(cells)
            else:
                other = bool(cells) and all(isinstance(c, str) and c[0].isalpha() for c in cells)
            if other:
                del self._read[position]
        self._numeric = [position for position in self._numeric if position in self._read]

    def places(self) -> Callable[[int], str]:
        """From a row's position to its place."""
        grid, numbers = self._grid, [line.number for line in self.lines]
        return lambda index: grid.place(numbers[index])

    def by_name(self) -> dict[str, tuple[str, list[Any]]]:
        """For each column that is read, its header and its cells."""
        headers = self._grid.header.cells
        return {x.name: (str(headers[i]), self._cells(i)) for i, x in self._read.items()}

    def unread(self) -> dict[str, list[Any]]:
        """The cells under each header that is neither known nor to be ignored."""
        headers = list(map(str, self._grid.header.cells))
        return {x: self._cells(headers.index(x)) for x in self._columns.unread(headers, self._read)}

    def other_columns(self) -> list[tuple[Any, list[Any]]]:
        """The same as a list of headers and cells, with those whose header is blank or repeated."""
        headers = self._grid.header.cells
        kept = {"", *self._columns.unread(headers, self._read)}
        others = (i for i, x in enumerate(headers) if i not in self._read and str(x) in kept)
        return [(headers[position], self._cells(position)) for position in others]

    def numbers_of(self, cells: Iterable[Any]) -> Numbers:
        """A reader for numbers that stand in other columns than the known ones."""
        texts = (cell for cell in cells if isinstance(cell, str))
        return Numbers(texts, self.source, self._grid.delimiter)

    def _cells(self, position: int) -> list[Any]:
        return [line.cells[position] for line in self.lines]

    def refuse_to_drop(self, row_type: type[Row], above: Mapping[str, Any]) -> None:
        """Stop at an unknown column whose loss could change the answer."""
        for header, cells in self.unread().items() if row_type.stands_for else ():
            values = map(self.number, set(cells) - {""})
            if doubt := dropping_doubt(header, values, row_type, above):
                raise ConfigError(f"{doubt} {self.source.or_ignore(header)}", place=self.name)

    def tell_unread(self, left: Iterable[str] | None = None) -> None:
        """Give notice of the columns that are `left` out: by default, all that are not known."""
        headers, columns = self._grid.header.cells, self._columns
        unread = list(columns.unread(headers, self._read) if left is None else left)
        blank = [position for position, header in enumerate(headers) if header == ""]
        headless = any(
            len(x.cells) > len(headers) and any(x.cells[len(headers) :]) for x in self.lines
        ) or any(line.cells[position] != "" for position in blank for line in self.lines)
        ignored = [the_columns(unread)] if unread else []
        if headless:
            ignored.append("the cells with no header")
        if ignored:
            self._tell(f"ignored {', and '.join(ignored)}.")
        if units := columns.units(headers, self._read):
            self._tell(f"the units in {quoted(units)} are not converted.")

    def drop_other_rows(self) -> None:
        """Leave out what is no record: repeats of the header, its units, notes and totals."""
        header, read = self._grid.header.cells, list(self._read)
        kept, notes = [], []
        for line in self.lines:
            if line.cells[read[0]] == "" and all(line.cells[position] == "" for position in read):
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
        *values, total = (self.number(c) if isinstance(c, str | int | float) else 0 for c in cells)
        return bool(total) and math.isclose(sum(v or 0 for v in values), total or 0, rel_tol=1e-3)

    def rows(self) -> list[dict[str, Any]]:
        required = self._columns.required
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
                        value = column.kind.read(cell, self.numbers, name)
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
        if any(len(column.keys) > 1 for column in self._read.values()):
            for row in rows:
                self._columns.gather_law(row)
        return rows


def _is_truth(cell: Any) -> bool:
    with suppress(Invalid):
        read_truth(str(cell))
        return True
    return False


def _put(row: dict[str, Any], column: Column, value: Any) -> None:
    field, key = column.keys
    block = row.setdefault(field, {})
    if not isinstance(block, dict) or key in block:
        raise Invalid(f"the column {field!r} gives this too. Empty one of the two cells.")
    block[key] = value
