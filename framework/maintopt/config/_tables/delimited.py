"""CSV and its kin."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice

from maintopt.config._files import decode
from maintopt.config._limits import MOST_COLUMNS, MOST_ROWS, TOO_MANY_COLUMNS, TOO_MANY_ROWS
from maintopt.config._tables.source import (
    HEADER_WITHIN,
    NAMED_DELIMITERS,
    Grid,
    Line,
    Score,
    TableFile,
    best_header,
)
from maintopt.errors import ConfigError
from maintopt.wording import counted

_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]?|#+")


def read_delimited(content: bytes, name: str, source: TableFile, score: Score) -> Grid:
    """The grid of a text file. Its delimiter is the one under which a header is best recognised."""
    text = decode(
        content,
        name,
        source.encoding,
        lambda: f"save it as UTF-8, or name its `encoding`: {source.advice('encoding', 'cp1250')}",
    ).replace("\0", "")
    if not text.strip():
        raise ConfigError("the file is empty. Save the table again.", place=name)
    lines = text.split("\n", 3 * MOST_ROWS)
    filled = sum(bool(line.strip(",;\t ")) for line in lines) if len(lines) > MOST_ROWS else 0
    if filled > MOST_ROWS + HEADER_WITHIN or len(lines) > 3 * MOST_ROWS:
        raise ConfigError(TOO_MANY_ROWS, place=name)  # at once, and not after the first million
    delimiters = ";\t,|"
    if declared := re.fullmatch(r'"?sep=(.)"?[;,\s]*', lines[0], re.IGNORECASE):
        lines[0], delimiters = "", declared[1].replace('"', delimiters)
    if source.delimiter:
        delimiters = NAMED_DELIMITERS.get(source.delimiter, source.delimiter)

    def merit(delimiter: str) -> tuple[int, int]:
        top: list[Line] = []
        with suppress(ConfigError):
            top.extend(islice(_rows(lines, delimiter, name, {}), HEADER_WITHIN))
        best, position = best_header(top, score)
        return best, len(top[position].cells) if top else 0

    delimiter = max(delimiters, key=merit)
    if not merit(delimiter)[0]:  # no header is known, so the message can only go by the signs
        delimiter = max(delimiters, key=text[:10_000].count)
    text_lines: dict[int, int] = {}
    rows = _rows(lines, delimiter, name, text_lines)
    top = list(islice(rows, HEADER_WITHIN)) or [Line(1, [])]
    position = best_header(top, score)[1]
    grid = Grid(name, top[position], iter(()), delimiter, text_lines)
    grid.body = _aligned(chain(top[position + 1 :], rows), grid)
    if len(grid.header.cells) == 1:
        grid.delimiter = ""  # one column shows no delimiter, and so nothing of the locale
    return grid


def _rows(lines: list[str], delimiter: str, name: str, pushed: dict[int, int]) -> Iterator[Line]:
    reader = csv.reader((f"{x}\n" for x in lines), delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for number, cells in enumerate(reader, 1):
            if reader.line_num > done + 1:
                # Read leniently, a stray quote would swallow the rows up to the next one.
                spanned = (f"{line.rstrip(' ')}\n" for line in lines[done : reader.line_num])
                list(csv.reader(spanned, reader.dialect, strict=True))
            if done + 1 != number:
                pushed[number] = done + 1
            if len(cells) > MOST_COLUMNS and any(cells[MOST_COLUMNS:]):
                raise ConfigError(TOO_MANY_COLUMNS, place=f"{name}, line {done + 1}")
            done = reader.line_num
            cells = list(map(str.strip, cells))
            if any(cells):
                yield Line(number, cells)
    except csv.Error:
        raise ConfigError(
            "a quote opens here and is not closed, or a cell is far too long. Check the quotes.",
            place=f"{name}, line {done + 1}",
        ) from None


def _is_comment(cells: list[str], width: int) -> bool:
    """Whether a row that starts with # is a comment. The name #3 and the error #N/A are none."""
    alone = not any(cells[1:]) and not _SPREADSHEET_ERROR.fullmatch(cells[0])
    return alone or (cells[0][:2] == "# " and len(cells) != width)


def _aligned(rows: Iterator[Line], grid: Grid) -> Iterator[Line]:
    """The rows but for comments. A cell too many or too few would shift all those after it."""
    header = grid.header.cells
    named = max((column + 1 for column, cell in enumerate(header) if cell), default=0)
    commas = grid.delimiter == ","
    longer: Line | None = None
    any_exact = False

    def ragged(line: Line, width: int) -> ConfigError:
        remedy = "Give the row a cell, empty or not, for each column."
        if len(line.cells) > width:
            remedy = f"Put any cell that holds a {grid.delimiter!r} in quotes"
            remedy += ", such as a number with a decimal comma." if commas else "."
        return ConfigError(
            f"the row has {counted(len(line.cells), 'cell')}, and the header {width}. {remedy}",
            place=grid.place(line.number),
        )

    for line in rows:
        cells = line.cells
        if cells[0][:1] == "#" and _is_comment(cells, len(header)):
            continue
        if len(cells) != named and (len(cells) < named or any(cells[len(header) :])):
            raise ragged(line, len(header))
        if commas:
            if len(cells) > named and any(re.fullmatch(r"[\d.]+", cell) for cell in cells[named:]):
                raise ragged(line, named)
            if len(cells) > len(header):
                longer = longer or line
            any_exact |= len(cells) <= len(header)
            if longer and any_exact:
                raise ragged(longer, len(header))
        yield line
