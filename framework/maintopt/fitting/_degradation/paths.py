"""Each unit's readings in order of time."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from maintopt.config import Invalid, fold
from maintopt.errors import ConfigError
from maintopt.fitting._degradation.options import ReadingOptions
from maintopt.fitting._reading.dates import (
    DAYS,
    Dates,
    bare_year,
    holds_dates,
    holds_serials,
    holds_years,
    read_iso,
)
from maintopt.fitting._reading.machines import number_alike, warn_of_spellings
from maintopt.fitting._reading.sheet import Sheet
from maintopt.fitting._reading.status import as_truth, as_word, word_set
from maintopt.spaces import Array
from maintopt.wording import counted

NOT_READ = re.compile(r"\*|\.|\?|[-–—]+|#?n/?a|nan|null|none|missing|n\.?d\.?", re.IGNORECASE)
"""What people write where there is no reading."""
SUMMARIES = word_set("mean average avg median total totals sum min max sd std limit moyenne")
"""What people call a row or a column that sums up the units."""

_TICKS = {"x", "✓", "✔", "repair", "repaired", "replaced"}
_CLEAR_MAJORITY = 3  # times as many moves one way as the other
_BY_CHANCE = 0.01  # how likely so uneven a split may be, were both ways alike


@dataclass(frozen=True)
class Paths:
    """Readings, sorted by unit and then by time."""

    sheet: Sheet
    rows: Array
    """Where each stands in the sheet."""
    unit: Array
    time: Array
    value: Array
    repaired: Array
    """Whether the unit was repaired since its reading before."""
    installed: Array | None
    """With a calendar: when each reading's unit was new."""
    on_calendar: bool
    """Whether the times are dates or years, so that 0 means nothing."""
    time_unit: str | None
    """With dates, the unit that the times are in."""

    @property
    def first(self) -> Array:
        """Which readings are their unit's first."""
        return np.diff(self.unit, prepend=-1) != 0

    @property
    def units(self) -> int:
        return int(self.first.sum())

    @property
    def change(self) -> Array:
        """Each reading less the one before. It is 0 at a unit's first, and after a repair."""
        return np.where(self.first | self.repaired, 0.0, np.diff(self.value, prepend=0))

    def cell(self, name: str, position: int) -> Any:
        cell = self.sheet.columns[name][self.rows[position]]
        return getattr(cell, "date", None) or cell

    def whose(self, position: int) -> str:
        """A reading's unit and time, as the table gives them."""
        unit = f"of {str(self.cell('unit', position))!r} " if self.sheet.has("unit") else ""
        return f"{unit}at {self.cell('time', position)}"

    def error(self, message: str, position: int) -> ConfigError:
        return self.sheet.error(message, int(self.rows[position]))

    def period_text(self, period: float) -> str:
        if self.time_unit is None:
            return f"{period:g}"
        return f"{period:g} {self.time_unit.removesuffix('s') if period == 1 else self.time_unit}"


def read_paths(sheet: Sheet, value: Array, options: ReadingOptions) -> Paths:
    """`value` has each row's reading as a number, or NaN where none was taken."""
    taken = ~np.isnan(value)
    if not taken.any():
        raise sheet.error("every reading is empty. Fill them in.")
    unit = np.zeros(sheet.length)
    if sheet.has("unit"):
        unit = number_alike(sheet.columns["unit"])
        sheet.refuse(np.isnan(unit) & taken, "unit", "the cell is empty. Fill it in.")
        warn_of_spellings(sheet, "unit")
        _refuse_summaries(sheet)
    time, installed, on_calendar, time_unit = _read_times(sheet, options)
    sheet.refuse(np.isnan(time) & taken, "time", "the cell is empty. Fill it in.")
    huge = np.fmax(np.abs(value), time) > 1e100
    sheet.refuse(huge, None, "no time or reading can be so large. Correct it.")
    order = np.lexsort([time, unit])
    # A repair may stand in a row with no reading, so it passes to the next that has one.
    repairs_so_far = np.cumsum(_read_repairs(sheet)[order])
    kept = taken[order]
    kept[kept] = _distinct(sheet, order[kept], unit, time, value)
    rows, repaired = order[kept], np.diff(repairs_so_far[kept], prepend=0) > 0
    if installed is not None:
        installed = _of_each_unit(sheet, installed, unit, time, taken)[rows]
    return Paths(
        sheet,
        rows,
        unit[rows],
        time[rows],
        value[rows],
        repaired,
        installed,
        on_calendar,
        time_unit,
    )


def _refuse_summaries(sheet: Sheet) -> None:
    names = sheet.columns["unit"]
    for name in dict.fromkeys(names):
        if fold(str(name)) in SUMMARIES:
            message = f"{name!r} seems to be no unit. Remove its readings, or rename it."
            raise sheet.error(message, names.index(name))


def _read_times(
    sheet: Sheet, options: ReadingOptions
) -> tuple[Array, Array | None, bool, str | None]:
    """The times, those at which units were new, whether they are a calendar's, and their unit."""
    cells, header = sheet.columns["time"], fold(sheet.headers["time"])
    said_to_be_dates = bool("dat" in header or options.unit or options.dates)
    if holds_dates(cells) or (said_to_be_dates and holds_serials(cells)):
        unit = options.unit or "days"
        times = {name: days / DAYS[unit] for name, days in _read_days(sheet, options).items()}
        return times["time"], times.get("installed"), True, unit
    are_years = holds_years(cells)
    if options.dates or (options.unit and not (are_years and options.unit == "years")):
        key = sheet.key("dates" if options.dates else "unit")
        raise sheet.error(f"{key} is for dates, but the times are numbers. Leave it out.")
    if are_years and holds_years(sheet.columns.get("installed", [])):
        return sheet.numbers("time"), sheet.numbers("installed"), True, "years"
    if are_years and (said_to_be_dates or re.search("year|annee", header)):
        return sheet.numbers("time"), None, True, "years"
    return sheet.numbers("time"), None, False, None


def _read_days(sheet: Sheet, options: ReadingOptions) -> dict[str, Array]:
    """Each column of dates, as days."""
    plain = {
        name: read_iso(sheet.columns[name]) for name in ("time", "installed") if sheet.has(name)
    }
    rest = {cell for name, days in plain.items() if days is None for cell in sheet.columns[name]}
    reader = Dates(rest, options.dates, f"{sheet.option('dates', 'day-first')}, or month-first.")
    if any(map(bare_year, rest)):
        sheet.tell("a bare year is read as the middle of that year.")
    return {
        name: sheet.each(name, reader.read) if days is None else days
        for name, days in plain.items()
    }


def _read_repairs(sheet: Sheet) -> Array:
    if not sheet.has("repaired"):
        return np.zeros(sheet.length, dtype=bool)

    def read(cell: Any) -> float:
        word = as_word(cell)
        if (truth := word in _TICKS or as_truth(word)) is None:
            raise Invalid(f"{cell!r} is neither yes nor no. Write one of those, or leave it empty.")
        return truth

    return sheet.each("repaired", read) > 0


def _distinct(sheet: Sheet, rows: Array, unit: Array, time: Array, value: Array) -> Array:
    """Which of these sorted rows do not repeat the one before."""
    again = np.append(False, (np.diff(unit[rows]) == 0) & (np.diff(time[rows]) == 0))
    differs = again & (np.diff(value[rows], prepend=0) != 0)
    if differs.any():
        position = int(differs.argmax())
        raise sheet.error(
            f"this unit has another reading at that time, in {sheet.place(rows[position - 1])}. "
            "Keep one, or their mean. If they are of two places on it, give each its own `unit`.",
            int(rows[position]),
        )
    if again.any():
        sheet.tell(f"left out {counted(int(again.sum()), 'reading')} that the table has twice.")
    return ~again


def _of_each_unit(sheet: Sheet, installed: Array, unit: Array, time: Array, taken: Array) -> Array:
    """For each row, when its unit was new. The date may stand in only one of the unit's rows."""
    index = np.nan_to_num(unit).astype(int)
    earliest = np.full(index.max() + 1, np.nan)
    np.fmin.at(earliest, index[taken], installed[taken])
    new = earliest[index]
    message = "this unit has several such dates. Give each of its lives a `unit` of its own."
    sheet.refuse(taken & (installed > new), "installed", message)
    sheet.refuse(taken & (time < new), "time", "this is before it was installed. Correct either.")
    return new


def shown_direction(paths: Paths) -> str | None:
    """Which way the readings plainly go with time, if they do."""
    from scipy.special import bdtr

    change = paths.change
    ups, downs = int((change > 0).sum()), int((change < 0).sum())
    fewer, more = sorted((ups, downs))
    is_clear = more >= _CLEAR_MAJORITY * fewer and bdtr(fewer, ups + downs, 0.5) < _BY_CHANCE
    if not downs or is_clear or (not ups and downs >= _CLEAR_MAJORITY):
        return "down" if downs > ups else "up"
    return None


def name_falls(paths: Paths, column: str, falls: Array) -> str:
    """The first reading that goes the wrong way, and where the others are."""
    first, *others = np.flatnonzero(falls)[:4].tolist()
    before = "0" if paths.first[first] else paths.cell(column, first - 1)
    text = (
        f"the reading {paths.whose(first)} goes back from {before} to {paths.cell(column, first)}"
    )
    if not others:
        return f"{text}."
    count = int(falls.sum()) - 1
    named = ", ".join(map(paths.whose, others)) + (", …" if count > len(others) else "")
    return f"{text}, and so {'does' if count == 1 else 'do'} {counted(count, 'other')}: {named}."
