"""Dates as people write them, as days from a fixed one."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from itertools import filterfalse
from typing import Any

import numpy as np

from maintopt.config import Invalid, Unreadable, bare
from maintopt.spaces import Array

DAYS = {"hours": 1 / 24, "days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}

_EPOCH = datetime(2000, 1, 1)
_MONTHS = "jan feb|fev mar apr|avr may|mai jun|juin jul|juil aug|aou sep oct nov dec"
_ZONE = r"(?: ?(?:z|utc|gmt))?(?: ?([+-])(\d\d?)(?::?(\d\d))?)?"
_CLOCK = rf"(?:[ t,-]+(\d\d?)[:.](\d\d)(?:[:.](\d\d(?:\.\d+)?))? ?([ap]m)?{_ZONE})?"
_YEAR = re.compile(r"((?:18|19|20)\d\d)(?:[.,]0*)?")
_NUMERIC = re.compile(rf"(\d{{1,4}})([/.-]) ?(\d\d?)\2 ?(\d{{1,4}})\.?{_CLOCK}")
_DAY_FIRST = re.compile(
    rf"(\d\d?)(?:st|nd|rd|th|er|\.)?[ /-]([a-z]+)\.?,?[ /-](\d{{4}}|\d\d){_CLOCK}"
)
_MONTH_FIRST = re.compile(rf"([a-z]+)\.? (\d\d?)(?:st|nd|rd|th)?,? (\d{{4}}){_CLOCK}")
_PLAIN_ISO = re.compile(r"(19[1-9]|20[0-8])\d-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?")
# A spreadsheet counts days from here. Five digits span 1927 to 2173; four are a year.
_SERIAL_EPOCH = datetime(1899, 12, 30)
_SERIAL = re.compile(r"[1-9]\d{4}([.,]\d+)?")
_DAYS_ZERO = ("1899-12-30", "1899-12-31", "1900-01-01")
# What databases write for no date, and the year 9999 as text, as digits and as a serial number.
_NO_DATE = re.compile(
    r"|\*|#|-+|na|n/a|nan|nat|null|none|[0./: -]{6,}"
    r"|([^:]*\D)?9999(\D.*)?|9999\d{4}(\.0)?|2958[1-4]\d\d([.,]\d+)?",
    re.IGNORECASE,
)


def is_no_date(cell: Any) -> bool:
    text = str(cell.date or cell.reason if isinstance(cell, Unreadable) else cell)
    return bool(_NO_DATE.fullmatch(text)) and not _SERIAL.fullmatch(text)


def serial_date(cell: Any) -> datetime | None:
    """The date that a spreadsheet writes as this number, to the second."""
    if not _SERIAL.fullmatch(str(cell)):
        return None
    return _SERIAL_EPOCH + timedelta(seconds=round(86_400 * float(str(cell).replace(",", "."))))


def holds_dates(cells: list[Any]) -> bool:
    return _is_date(next((cell for cell in cells if not is_no_date(cell)), ""))


def holds_serials(cells: list[Any]) -> bool:
    filled = (cell for cell in cells if not is_no_date(cell))
    return bool(serial_date(next(filled, ""))) and all(_SERIAL.fullmatch(str(x)) for x in filled)


def bare_year(cell: Any) -> int | None:
    """The year in a cell that gives no more of a date."""
    found = _YEAR.fullmatch(str(cell))
    return int(found[1]) if found else None


def holds_years(cells: list[Any]) -> bool:
    filled = (cell for cell in cells if not is_no_date(cell))
    return bool(bare_year(next(filled, ""))) and all(map(bare_year, filled))


def _is_date(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, Unreadable) and cell.date is not None
    text = bare(cell)
    forms = (_NUMERIC, _DAY_FIRST, _MONTH_FIRST)
    return bool(re.match(r"\d{4}-\d\d-\d\d", text)) or any(x.fullmatch(text) for x in forms)


def read_iso(cells: list[Any]) -> Array | None:
    """A whole column as days at once. None unless all are usual dates, as plain ISO text."""
    if not all(type(cell) is str and _PLAIN_ISO.fullmatch(cell) for cell in cells):
        return None
    try:
        moments = np.array(cells, dtype="datetime64[us]")
    except ValueError:
        return None
    return (moments - np.datetime64(_EPOCH)) / np.timedelta64(1, "D")


class Dates:
    """Reads one table's dates. Those that show the order of day and month settle the others."""

    def __init__(self, cells: Iterable[Any], order: str | None, remedy: str) -> None:
        self._given, self._remedy, self._shown = order, remedy, set()
        for cell in filterfalse(is_no_date, cells):
            found = isinstance(cell, str) and cell[4:5] != "-" and _NUMERIC.fullmatch(bare(cell))
            if found and len(found[1]) <= 2 and max(int(found[1]), int(found[3])) > 12:
                self._shown.add("day-first" if int(found[1]) > 12 else "month-first")

    def read(self, cell: Any) -> float:
        """A cell's date in days, or NaN if it stands for no date."""
        if is_no_date(cell):
            return np.nan
        if isinstance(cell, Unreadable):
            if cell.date is None:
                raise Invalid(cell.reason)
            cell = cell.date
        try:
            moment = serial_date(cell) or self._moment(str(cell).removesuffix(".0"))
        except Invalid:
            raise
        except (ValueError, StopIteration, OverflowError):
            raise Invalid(
                f"{cell!r} is no date. Write it as 2021-06-30, or leave it out."
            ) from None
        if not 1800 < moment.year < 2099 or f"{moment:%Y-%m-%d}" in _DAYS_ZERO:
            raise Invalid(
                f"{cell!r} seems to stand for no date. Give the true one, or empty the cell."
            )
        if moment.tzinfo:
            moment = moment.astimezone(UTC).replace(tzinfo=None)
        return (moment - _EPOCH) / timedelta(days=1)

    def _moment(self, cell: str) -> datetime:
        if alone := bare_year(cell):
            new_year = datetime(alone, 1, 1)
            return new_year + (datetime(alone + 1, 1, 1) - new_year) / 2
        if re.fullmatch(r"\d{4}-\d\d-\d\d([T ]\d\d:[\d:.Z+-]+)?|(19|20)\d{6}", cell):
            return datetime.fromisoformat(cell)
        text = bare(cell)
        if found := _NUMERIC.fullmatch(text):
            first, _, second, third, *clock = found.groups()
            if len(first) == 4:
                return _at(first, int(second), third, clock)
            day, month = (first, second) if self._day_first(cell, found) else (second, first)
            return _at(third, int(month), day, clock)
        if found := _DAY_FIRST.fullmatch(text):
            day, name, year, *clock = found.groups()
        elif found := _MONTH_FIRST.fullmatch(text):
            name, day, year, *clock = found.groups()
        else:
            raise ValueError
        number = next(i for i, x in enumerate(_MONTHS.split(), 1) if re.match(x, name))
        return _at(year, number, day, clock)

    def _day_first(self, cell: str, found: re.Match[str]) -> bool:
        if self._given:
            return self._given == "day-first"
        if len(found[4]) < 4:
            raise Invalid(f"in {cell!r}, any part may be the year. If it is last, {self._remedy}")
        if len(self._shown) > 1:
            raise Invalid("some dates have the day first and some the month. Write them all alike.")
        if not self._shown and int(found[1]) != int(found[3]):
            raise Invalid(
                f"in {cell!r}, the day may be first or the month. To settle it, {self._remedy}"
            )
        return "month-first" not in self._shown


def _at(year: str, month: int, day: str, clock: list[Any]) -> datetime:
    """The moment with these parts, in UTC. A year of two digits is the last such up to now."""
    if len(year) not in (2, 4):
        raise ValueError
    now = datetime.now().year
    full = int(year) if len(year) == 4 else now - (now - int(year)) % 100
    hours, minutes, seconds, half, sign, zone_hours, zone_minutes = clock
    hours = int(hours or 0)
    if half:
        hours = hours % 12 + (12 if half == "pm" else 0)
    minute = datetime(full, month, int(day), hours, int(minutes or 0))
    zone = timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0))
    return minute + timedelta(seconds=float(seconds or 0)) + (zone if sign == "-" else -zone)
