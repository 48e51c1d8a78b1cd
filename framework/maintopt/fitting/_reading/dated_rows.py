"""From a table of dates to ages."""

from itertools import chain, islice
from typing import Any

import numpy as np

from maintopt.config import Invalid
from maintopt.fitting._reading.dates import (
    DAYS,
    Dates,
    bare_year,
    holds_dates,
    holds_serials,
    holds_years,
    serial_date,
)
from maintopt.fitting._reading.sheet import Sheet
from maintopt.fitting._records import Ages, Calendar, FitOptions
from maintopt.spaces import Array
from maintopt.wording import listed

_HALF_YEAR = 182.5  # days


def from_dates(
    sheet: Sheet, options: FitOptions, said: Array | None, machines: Array | None
) -> Ages:
    """The ages in a table of dates. `said` is which records a status column calls failures."""
    _check_columns(sheet, options, said)
    days, until = _read_days(sheet, options)
    _place_in_years(sheet, days, until, machines if options.repairs else None)
    limit = days.pop("right_truncation", None)
    if options.repairs and machines is not None:
        for name in ("installed", "entry"):
            days[name] = _fill_from_machine(days[name], machines)
    if not sheet.has("installed"):
        # Each machine enters at an age that is not known, so its first failure starts the clock.
        first = np.nanmin([*np.concatenate(list(days.values())), until, 0.0])
        days["installed"] = np.full(len(days["failed"]), first - 2)
        days["entry"] = np.fmax(days["entry"], first - 1)
    start, broke, removed = days["installed"], days["failed"], days["removed"]
    sheet.refuse(np.isnan(start), "installed", "the cell has no date. Fill it in.")
    for name, column in days.items():
        early = (column < start) & (name != "entry")  # watching may begin before a unit is there
        sheet.refuse(early, name, "this is before the unit was installed. Correct either.")
        key = sheet.key("until")
        sheet.refuse(column > until, name, f"this is after {key}. Correct it, or give a later one.")
    sheet.refuse(broke > removed, "failed", "this is after the unit was removed. Correct either.")
    failed, end = ~np.isnan(broke), np.fmin(broke, removed)
    if said is not None:
        # A log of all the work has one column of dates, for failures and the rest.
        if not options.failure and not sheet.is_renamed("failed"):
            message = (
                "the status says that it did not. Correct either. If this column dates other work "
                f"too, name the status of a failure: {sheet.option('failure', 'VALUE')}."
            )
            sheet.refuse(failed & ~said, "failed", message)
        sheet.refuse(said & np.isnan(end), "failed", "this failure has no date. Fill it in.")
        failed = said
    if np.isnan(until):
        advice = sheet.option("until", "DATE")
        message = f"this unit has no end, so it was still running. Say until when: {advice}."
        sheet.refuse(np.isnan(end), None, message)

    def age(day: Array | float) -> Array:
        return (day - start) / DAYS[options.unit or "days"]

    time, entry = age(np.fmin(end, until)), np.maximum(age(days["entry"]), 0)
    if sheet.has("entry") and not _is_dated(sheet, "entry"):
        if holds_years(sheet.columns["entry"]):
            sheet.tell(
                f"the numbers under {sheet.headers['entry']!r} are read as ages. If they are "
                "years, write them as dates."
            )
        entry = np.fmax(sheet.numbers("entry"), entry)
    elif holds_serials(sheet.columns.get("entry", [])):
        message = "this may be a date or an age. Write the table's dates as 2021-06-30."
        if not (sheet.numbers("entry") > time).any():
            sheet.refuse(~np.isnan(entry), "entry", message)
    calendar = Calendar(start, age(removed), age(until))
    truncation = None if limit is None else age(limit)
    return Ages(time, failed, age(days["last_good"]), entry, calendar, truncation)


def _check_columns(sheet: Sheet, options: FitOptions, said: Array | None) -> None:
    if not sheet.has("failed") and (said is None or not sheet.has("removed")):
        advice = sheet.rename({"HEADER": "failed"})
        raise sheet.error(f"no column has the dates of the failures. Add `failed`, or {advice}.")
    if not sheet.has("installed") and "renewal" not in (options.repairs, options.preventive):
        raise sheet.error(
            "no column says when the units were new, so their ages are not known. Add "
            f"`installed`, or {sheet.rename({'HEADER': 'installed'})}. If this is a log in which a "
            "repair makes a machine as new, the gaps between its failures are enough: "
            f"{sheet.option('repairs', 'renewal')}."
        )


def _is_dated(sheet: Sheet, name: str) -> bool:
    """Whether a column holds dates. Numbers are ages, unless the table's dates are such numbers."""
    cells = sheet.columns.get(name, [])
    dates = [sheet.columns.get(other, []) for other in ("installed", "failed")]
    forms = (holds_serials, holds_years)
    return holds_dates(cells) or any(holds(cells) and any(map(holds, dates)) for holds in forms)


def _read_days(sheet: Sheet, options: FitOptions) -> tuple[dict[str, Array], float]:
    """Each column of dates, and `until`, as days. NaN stands for no date."""
    names = ["installed", "failed", "removed", "last_good"]
    names += [name for name in ("entry", "right_truncation") if _is_dated(sheet, name)]
    given = {name: sheet.columns[name] for name in names if name in sheet.columns}
    remedy = f"{sheet.option('dates', 'day-first')}, or month-first."
    reader = Dates(set(chain.from_iterable(given.values())), options.dates, remedy)
    days = dict.fromkeys([*names, "entry"], np.full(sheet.length, np.nan))
    days |= {name: sheet.each(name, reader.read) for name in given}
    _tell_of_serials(sheet, given)
    if bare_year(options.until):
        raise sheet.error(f"until: give the day too, such as {options.until}-12-31.")
    try:
        return days, reader.read(options.until) if options.until else np.nan
    except Invalid as error:
        raise sheet.error(f"until: {error}") from None


def _tell_of_serials(sheet: Sheet, given: dict[str, list[Any]]) -> None:
    examples = {
        repr(sheet.headers[name]): cell
        for name, cells in given.items()
        for cell in islice(filter(serial_date, cells), 1)
    }
    if examples:
        example = next(iter(examples.values()))
        sheet.tell(
            f"the numbers under {listed(list(examples))} are read as a spreadsheet's dates: "
            f"{example} is {serial_date(example):%Y-%m-%d}."
        )


def _place_in_years(
    sheet: Sheet, days: dict[str, Array], until: float, machines: Array | None
) -> None:
    """Give notice of bare years, which stand for their middles.

    Where a unit's other dates leave only a part of the year, it is the middle of that part.
    """
    years = {name: _bare_years(sheet.columns[name]) for name in days if sheet.has(name)}
    years = {name: bare for name, bare in years.items() if bare.any() and _is_read(days[name])}
    if not years:
        return
    headers = listed([repr(sheet.headers[name]) for name in years])
    sheet.tell(f"a bare year under {headers} is read as the middle of that year.")

    def narrow(name: str, earliest: Array | float, latest: Array | float) -> None:
        if name in years:
            low = np.fmax(days[name] - _HALF_YEAR, earliest)
            high = np.fmin(days[name] + _HALF_YEAR, latest)
            days[name] = np.where(years[name] & (low < high), (low + high) / 2, days[name])

    # A unit that ends in the year in which it was new is not taken to have ended at once.
    new = days["installed"] - _HALF_YEAR * years.get("installed", 0)
    narrow("failed", new, np.fmin(days["removed"] + _HALF_YEAR * years.get("removed", 0), until))
    narrow("removed", np.fmax(new, days["failed"] - _HALF_YEAR * years.get("failed", 0)), until)
    ends = [days[name] for name in ("failed", "removed", "last_good")]
    first_end = np.fmin(np.fmin.reduce(ends), until)
    if machines is not None:
        first_end = _earliest_of_machine(first_end, machines)
    narrow("installed", np.nan, first_end)


def _bare_years(cells: list[Any]) -> Array:
    years = set(filter(bare_year, set(cells)))
    return np.fromiter((cell in years for cell in cells), bool, len(cells))


def _is_read(days: Array) -> bool:
    return not np.isnan(days).all()


def _earliest_of_machine(days: Array, machines: Array) -> Array:
    index, earliest = machines.astype(int), np.full(len(days), np.nan)
    np.fmin.at(earliest, index, days)
    return earliest[index]


def _fill_from_machine(days: Array, machines: Array) -> Array:
    """Fill the gaps in a date that belongs to the machine, and may be on only one of its rows."""
    return np.where(np.isnan(days), _earliest_of_machine(days, machines), days)
