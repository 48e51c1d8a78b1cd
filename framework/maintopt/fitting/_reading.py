"""From the cells of records to ages: inspections, dates, counts and logs of repairs."""

from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from maintopt.config import Invalid
from maintopt.config._document import Document
from maintopt.fitting._dates import DAYS, Dates
from maintopt.fitting._records import FitOptions, Records
from maintopt.fitting._sheet import Sheet
from maintopt.fitting._status import read_failed, settle_columns
from maintopt.spaces import Array


def read_records(given: Any, options: FitOptions, document: Document) -> tuple[Records, str]:
    """The records of a file, a DataFrame or a list of rows, and what to call them."""
    sheet = Sheet.of(given, document)
    if not {"time", "installed"} & sheet.columns.keys():
        advice = sheet.source.advice("columns", {"HEADER": "time"})
        raise sheet.error(
            "there is no column 'time' for the ages, nor 'installed' for dates. Add one, or say "
            f"which it is with `columns`: {advice}."
        )
    settle_columns(sheet, options)
    failed, dates = read_failed(sheet, options), None
    if "time" in sheet.columns:
        time, failed, last_good = _from_ages(sheet, options, failed)
    else:
        time, failed, last_good, dates = _from_dates(sheet, options, failed)
    entry, count = (
        np.nan_to_num(sheet.numbers("entry")),
        np.nan_to_num(sheet.numbers("count"), nan=1),
    )
    end = "time" if dates is None else "failed"
    sheet.refuse(count % 1 > 0, "count", "must be a whole number of units. Correct it.")
    sheet.refuse(entry > time, "entry", "the entry is after the time. Give both as the unit's age.")
    sheet.refuse(last_good > time, "last_good", "this is after the record's end. Correct either.")
    sheet.refuse(
        failed & (time == 0),
        end,
        "no lifetime law allows a failure at age 0. Give its true age, or one that it was found by "
        "with a `last_good` of 0.",
    )
    last_good = np.where(failed & ~np.isnan(last_good), np.maximum(last_good, entry), time)
    records = Records(time, failed, entry, count, last_good)
    if options.repairs:
        records = _of_repairs(sheet, records, options, dates)
    elif "machine" in sheet.columns and "entry" not in sheet.columns:
        _warn_of_repeats(sheet, dates)
    kept = records.count > 0
    return Records(*(column[kept] for column in vars(records).values())), sheet.name


def _from_ages(
    sheet: Sheet, options: FitOptions, failed: Array | None
) -> tuple[Array, Array, Array]:
    for key in ("until", "unit", "dates"):
        if getattr(options, key):
            raise sheet.error(f"`{key}` is for dates, but `time` gives ages. Leave one out.")
    time, last_good = sheet.numbers("time"), sheet.numbers("last_good")
    if failed is None:
        sheet.tell("there is no `event`, so every record counts as a failure.")
        failed = np.ones(len(time), dtype=bool)
    time = np.where(np.isnan(time) & ~failed, last_good, time)
    sheet.refuse(np.isnan(time), "time", "the cell is empty. Fill it in.")
    return time, failed, last_good


def _from_dates(
    sheet: Sheet, options: FitOptions, said: Array | None
) -> tuple[Array, Array, Array, Array]:
    """Also gives, for each row, when its unit was installed and its age at `until`."""
    if said is None and "failed" not in sheet.columns:
        advice = sheet.source.advice("columns", {"HEADER": "failed"})
        raise sheet.error(f"no column has the dates of the failures. Add `failed`, or {advice}.")
    names = ("installed", "failed", "removed", "last_good")
    cells = set(chain.from_iterable(sheet.columns.get(name, ()) for name in names))
    remedy = f"{sheet.option('dates', 'day-first')}, or month-first."
    reader, unit = Dates(cells, options.dates, remedy), DAYS[options.unit or "days"]
    start, *ends = (
        sheet.each(x, reader.read) if x in sheet.columns else sheet.numbers(x) for x in names
    )
    sheet.refuse(np.isnan(start), "installed", "the cell is empty. Fill it in.")
    try:
        until = reader.read(options.until) if options.until else np.nan
    except Invalid as error:
        raise sheet.error(f"until: {error}") from None
    for name, days in zip(names, (start, *ends), strict=True):
        sheet.refuse(days < start, name, "this is before the unit was installed. Correct either.")
        sheet.refuse(days > until, name, "this is after `until`. Give a later `until`.")
    broke, removed, last_good = ends
    sheet.refuse(broke > removed, "failed", "this is after the unit was removed. Correct either.")
    failed, end = ~np.isnan(broke), np.fmin(broke, removed)
    if said is not None:
        sheet.refuse(failed & ~said, "failed", "the status says that it did not. Correct either.")
        sheet.refuse(said & np.isnan(end), "failed", "this failure has no date. Fill it in.")
        failed = said
    if np.isnan(until):
        advice = sheet.option("until", "DATE")
        message = f"this unit has no end, so it was still running. Say until when: {advice}."
        sheet.refuse(np.isnan(end), None, message)
    open_to = np.where(np.isnan(removed), until, removed)
    ages = ((days - start) / unit for days in (np.fmin(end, until), last_good, open_to))
    time, last_good, last_seen = ages
    return time, failed, last_good, np.column_stack([start, last_seen])


def _machines(sheet: Sheet) -> Array:
    numbers: dict[Any, float] = {}
    return sheet.each("machine", lambda cell: numbers.setdefault(cell, len(numbers)))


def _warn_of_repeats(sheet: Sheet, dates: Array | None) -> None:
    """Rows of one machine that were installed on different days are plainly separate lives."""
    machines = _machines(sheet)
    lives = (machines + 1j * (0 if dates is None else dates[:, 0]))[~np.isnan(machines)]
    if len(np.unique(lives)) < len(lives):
        sheet.tell(
            "some machines have several records, and each is taken as a separate life from new. "
            "If they are one machine's ages at its failures, that is wrong: "
            f"{sheet.option('repairs', 'minimal')}, or renewal if a repair makes it as new."
        )


def _of_repairs(sheet: Sheet, log: Records, options: FitOptions, dates: Array | None) -> Records:
    """Under minimal repair a record enters at the one before. Under renewal, gaps are lives."""
    if "machine" not in sheet.columns:
        advice = sheet.source.advice("columns", {"HEADER": "machine"})
        raise sheet.error(f"`repairs` needs a column `machine`. Add it, or {advice}.")
    machines = _machines(sheet)
    sheet.refuse(np.isnan(machines), "machine", "the cell is empty. Fill it in.")
    sheet.refuse(log.count != 1, "count", "a log of repairs has a row for each failure. Split it.")
    sheet.refuse(log.between, "last_good", "a log of repairs needs each failure's age. Give it.")
    if dates is None:
        _check_cumulative(sheet, machines, log.time)
    order = np.lexsort([~log.failed, log.time, machines])
    time, failed, entry = log.time[order], log.failed[order], log.entry[order]
    first = np.diff(machines[order], prepend=-1) != 0
    last, before = np.roll(first, -1), np.where(first, 0.0, np.roll(time, 1))

    def refuse(wrong: Array, column: str | None, message: str) -> None:
        sheet.refuse(wrong[np.argsort(order)], column, message)

    if dates is not None:
        message = (
            "this machine has several such dates, so its rows are separate lives. Drop `repairs`."
        )
        refuse(~first & (np.diff(dates[order, 0], prepend=0) != 0), "installed", message)
    if options.repairs == "renewal":
        refuse(~failed & ~last, None, "only a machine's last record can be no failure. Remove it.")
        refuse(
            failed & (time == before), None, "it failed twice at this age. Correct or remove one."
        )
        refuse(
            entry > 0, "entry", "under renewal, its age at entry is not known. Remove the column."
        )
    # A machine whose last record is a failure ran on, until it was removed or the watch ended.
    seen = np.full(len(time), np.nan) if dates is None else dates[order, 1]
    if (last & failed & np.isnan(seen)).any():
        sheet.tell(
            "a machine whose last record is a failure is taken as not watched after it. If it was, "
            "add its last age as a record that is no failure, or with dates give `until`."
        )
    more = last & failed & (seen > time)
    start = np.append(np.maximum(before, entry), time[more])
    log = Records(np.append(time, seen[more]), np.append(failed, np.zeros(more.sum(), bool)), start)
    if options.repairs == "minimal":
        return log
    return replace(log, time=log.time - start, entry=0 * start, last_good=None)


def _check_cumulative(sheet: Sheet, machines: Array, time: Array) -> None:
    """Ages that go up and down within a machine are more likely the times between its failures."""
    order = np.argsort(machines, kind="stable")
    steps = np.diff(time[order]) * (np.diff(machines[order]) == 0)
    if (steps > 0).any() and (steps < 0).any():
        raise sheet.error(
            "this is less than the machine's age in the row before. If `time` is the time between "
            "failures, add those up for `minimal`, or drop `repairs` for renewal. If it is the "
            "machine's age, sort the rows by it.",
            int(order[1 + (steps < 0).argmax()]),
            "time",
        )
