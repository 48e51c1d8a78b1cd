"""A table of readings in any of its three layouts, as one row for each reading.

It may have a row for each reading, a column for each unit, or a column for each time.
"""

import re
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from maintopt.config import Document, Unreadable, fold, open_table, words
from maintopt.errors import ConfigError
from maintopt.fitting._degradation.options import InlineReadings, Kind, Reading
from maintopt.fitting._degradation.paths import SUMMARIES
from maintopt.fitting._reading.dates import holds_dates
from maintopt.fitting._reading.machines import repeats
from maintopt.fitting._reading.numeric_columns import (
    as_numbers,
    holds_numbers,
    ignoring_all,
    is_label,
    says_nothing,
)
from maintopt.fitting._reading.sheet import Sheet
from maintopt.fitting._reading.status import word_set
from maintopt.wording import listed

VALUE: dict[Kind, str] = {"wear": "wear", "levels": "level"}
"""The column that holds each kind of readings."""

_NO_UNIT = SUMMARIES | word_set("threshold temperature load")
_REMARKS = word_set("note notes comment comments remark remarks inspector operator")
_NUMBERED = re.compile(r"(\D*?)(\d+(?:[.,]\d+)?)(\D*)")  # 250, 250 h, day 30 or wear_250


class Survey(NamedTuple):
    """Readings under the columns `unit`, `time`, and `wear` or `level`."""

    sheet: Sheet
    layout: str
    """How the table was laid out, as a clause."""
    is_plain: bool
    """Whether a header says what kind of readings these are."""


class _Column(NamedTuple):
    header: Any
    cells: list[Any]

    @property
    def title(self) -> str:
        if isinstance(self.header, Unreadable):  # a workbook's date
            return self.header.date or ""
        return f"{self.header:.15g}" if isinstance(self.header, float) else str(self.header)


def open_survey(given: Any, document: Document, in_config: bool, kind: Kind) -> Survey:
    """Read a table, and find out how it is laid out."""
    if isinstance(given, list | tuple):
        sheet = Sheet.of_rows(given, InlineReadings, "the readings", in_config)
        return _by_row(sheet, kind)
    table = open_table(given, document, "fit", Reading)
    sheet = Sheet.of_cells(table, in_config)
    if not sheet.has(*VALUE.values()):
        others = [_Column(*column) for column in table.other_columns()]
        wide = _by_unit(sheet, others, kind) if sheet.has("time") else None
        wide = wide or _by_time(sheet, others, kind)
        if wide:
            numeric = (wide.sheet.columns[name] for name in ("time", VALUE[kind]))
            wide.sheet.reader = table.numbers_of(chain(*numeric))
            return wide
    survey = _by_row(sheet, kind)
    if not survey.is_plain:
        sheet.reader = table.numbers_of(chain(sheet.columns["time"], sheet.columns[VALUE[kind]]))
    return survey


def _by_row(sheet: Sheet, kind: Kind) -> Survey:
    value = VALUE[kind]
    is_plain = sheet.has(value)
    if not sheet.has("time"):
        raise _missing(sheet, "time", "when each reading was taken")
    if not is_plain:
        _take_value(sheet, kind)
    sheet.put_aside(*set(VALUE.values()) - {value})
    if not sheet.has("unit"):
        _take_unit(sheet)
    unit = f"by {sheet.headers['unit']!r}" if sheet.has("unit") else "of one unit"
    return Survey(sheet, f"under {sheet.headers[value]!r}, {unit}", is_plain)


def settle_other_columns(sheet: Sheet) -> None:
    """Stop at a further column of numbers, unless it is plainly harmless. Tell of the rest."""
    doubted = [
        header
        for header, cells in sheet.others.items()
        if fold(header) not in VALUE.values()  # a table may have both kinds of readings
        and not is_label(header)
        and holds_numbers(cells)
        and not says_nothing(as_numbers(sheet, cells))
    ]
    if doubted:
        raise sheet.error(
            f"the column {doubted[0]!r} holds numbers that are not understood, and the fit may "
            "depend on them. If units wear differently by it, fit each group by itself. If it "
            f"marks the first reading after a repair, {sheet.rename({doubted[0]: 'repaired'})}. "
            f"{ignoring_all(sheet, doubted)}"
        )
    sheet.tell_unread(list(sheet.others))


def _missing(sheet: Sheet, name: str, meaning: str) -> ConfigError:
    headers = listed([repr(x) for x in (*sheet.headers.values(), *sheet.others)], 20)
    return sheet.error(
        f"there is no column {name!r} for {meaning}; the header has {headers}. Add it, or say "
        f"which it is: {sheet.rename({'HEADER': name})}."
    )


def _take_value(sheet: Sheet, kind: Kind) -> None:
    """Take the readings from the one column that could hold them."""
    value = VALUE[kind]
    for other_kind, name in VALUE.items():
        if sheet.has(name):
            header = sheet.headers[name]
            raise sheet.error(
                f"there is no column {value!r}, but there is {header!r}. To fit that, "
                f"{asking_for(sheet, other_kind)} instead, or {sheet.rename({header: value})}."
            )
    found = [x for x, cells in sheet.others.items() if holds_numbers(cells) and not is_label(x)]
    if len(found) != 1:
        raise _missing(sheet, value, "the readings")
    sheet.take(found[0], value)


def asking_for(sheet: Sheet, kind: Kind) -> str:
    """How the user asks for a fit of this kind, as a clause."""
    if sheet.in_config:
        return f"give it as a part's `{'wear' if kind == 'wear' else 'transitions'}`"
    return f"add --{kind}" if sheet.key(kind).startswith("-") else f"pass {kind}=True"


def _take_unit(sheet: Sheet) -> None:
    """Take the units from the one column of names that tells all the readings apart."""
    times = sheet.columns["time"]
    found = [
        header
        for header, cells in sheet.others.items()
        if not holds_numbers(cells)
        and "" not in cells
        and not _REMARKS & set(words(header))
        and len(set(zip(cells, times, strict=True))) == len(times) > len(set(cells))
    ]
    if len(found) == 1:
        sheet.take(found[0], "unit")
    elif found or not _in_turn(sheet, times):
        raise _missing(sheet, "unit", "whose reading each is")


def _in_turn(sheet: Sheet, times: list[Any]) -> bool:
    """Whether these could be the times of one series."""
    if repeats(times):
        return False
    steps = np.diff(as_numbers(sheet, times))
    return not ((steps > 0).any() and (steps < 0).any())


def _by_unit(sheet: Sheet, others: list[_Column], kind: Kind) -> Survey | None:
    """A table with a column for each unit. None if it is no such table."""
    times = sheet.columns["time"]
    if sheet.has("unit", "installed", "repaired") or repeats(times):
        return None
    named = [column for column in others if column.title]
    units = [column for column in named if holds_numbers(column.cells)]
    worded = [x for x in named if x not in units and any(x.cells)]
    worded = [x for x in worded if not _REMARKS & set(words(x.title))]
    if kind == "levels" and not units:
        units, worded = worded, []
    if len(units) < 2 or worded or not _in_turn(sheet, times):
        return None
    for column in units:
        if _NO_UNIT & set(words(column.title)):
            raise sheet.error(
                f"each column is read as a unit, but {column.title!r} seems to be none. If it is "
                f"one, rename it. If not, {sheet.ignore(column.title)}."
            )
    _refuse_twins(sheet, units)
    names = [column.title for column in units for _ in times]
    long = _stacked(sheet, units, kind, {"unit": names, "time": times * len(units)}, named)
    return Survey(long, "with a column for each unit", is_plain=False)


def _by_time(sheet: Sheet, others: list[_Column], kind: Kind) -> Survey | None:
    """A table with a column for each time. None if it is no such table."""
    times = _times_in([column.title for column in others])
    if len(times) < 2 or (sheet.has("time") and not sheet.has("unit")):
        return None
    readings = [column for column in others if column.title in times]
    rest = [column for column in others if column.title not in times and any(column.cells)]
    _refuse_twins(sheet, readings)
    if not sheet.has("unit") and rest:
        first = rest.pop(0)
        if holds_numbers(first.cells) or holds_dates(first.cells):
            raise _units_or_times(sheet, first.title)
        sheet.columns["unit"], sheet.headers["unit"] = first.cells, first.title
    doubted = [sheet.headers[name] for name in ("time", "repaired") if sheet.has(name)]
    doubted += [x.title for x in rest if holds_numbers(x.cells) and not is_label(x.title)]
    if doubted:
        raise sheet.error(
            f"each column is read as a time, but {doubted[0]!r} is none. Head it with its time, "
            f"or {sheet.ignore(doubted[0])}."
        )
    count = len(readings[0].cells)
    names = sheet.columns.get("unit") or [f"row {row + 1}" for row in range(count)]
    columns = {
        "unit": names * len(readings),
        "time": [times[column.title] for column in readings for _ in names],
    }
    if sheet.has("installed"):
        columns["installed"] = sheet.columns["installed"] * len(readings)
    long = _stacked(sheet, readings, kind, columns, [column for column in rest if column.title])
    return Survey(long, "with a column for each time", is_plain=False)


def _times_in(titles: list[str]) -> dict[str, str]:
    """The headers that are times, each with its time. They must be written alike."""
    if dates := {title: title for title in titles if holds_dates([title])}:
        return dates
    forms: dict[tuple[str, str], dict[str, str]] = {}
    for title in titles:
        if found := _NUMBERED.fullmatch(title):
            forms.setdefault((fold(found[1]), fold(found[3])), {})[title] = found[2]
    if not forms:
        return {}
    (before, _), times = max(forms.items(), key=lambda form: len(form[1]))
    names_units = Reading._synonyms["unit"].fullmatch(before)
    return {} if names_units else times


def _units_or_times(sheet: Sheet, title: str) -> ConfigError:
    if not title:
        return sheet.error("the first column has no header. Head it `unit` or `time`.")
    return sheet.error(
        f"the column {title!r} may hold the units or the times. If each row is a unit, "
        f"{sheet.rename({title: 'unit'})}. If each is a time, {sheet.rename({title: 'time'})}."
    )


def _refuse_twins(sheet: Sheet, columns: list[_Column]) -> None:
    seen = set()
    for column in columns:
        if column.title in seen:
            raise sheet.error(f"two columns are headed {column.title!r}. Rename or remove one.")
        seen.add(column.title)


def _stacked(
    sheet: Sheet,
    readings: list[_Column],
    kind: Kind,
    columns: dict[str, list[Any]],
    others: list[_Column],
) -> Sheet:
    """The columns of `readings`, one below the other, beside these `columns`."""
    titles, count = [column.title for column in readings], len(readings[0].cells)
    unread = [column.title for column in others if column.title not in titles]
    columns[VALUE[kind]] = list(chain.from_iterable(column.cells for column in readings))

    def place(index: int) -> str:
        return f"{sheet.place(index % count)}, column {titles[index // count]!r}"

    headers = {name: sheet.headers.get(name, name) for name in columns}

    def tell_unread(_: list[str]) -> None:
        if unread:
            sheet.tell(f"ignored the cells under {listed(list(map(repr, unread)), len(unread))}.")

    stacked = replace(sheet, columns=columns, headers=headers, others={})
    return replace(stacked, place=place, tell_unread=tell_unread)
