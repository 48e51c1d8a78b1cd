"""From the cells of a table to records, whichever form it has."""

from dataclasses import dataclass

import numpy as np

from maintopt.fitting._reading.columns import settle_columns
from maintopt.fitting._reading.dated_rows import from_dates
from maintopt.fitting._reading.dates import holds_dates
from maintopt.fitting._reading.intervals import NO_RIGHT, from_intervals, is_open
from maintopt.fitting._reading.machines import count_machines, read_machines, warn_of_repeats
from maintopt.fitting._reading.repairs import of_repairs
from maintopt.fitting._reading.sheet import Sheet
from maintopt.fitting._reading.status import Status, read_status
from maintopt.fitting._reading.windows import read_marks
from maintopt.fitting._records import Ages, FitOptions, Records
from maintopt.spaces import Array
from maintopt.wording import counted

_FORMS = {
    None: "separate lives",
    "minimal": "a log of minimal repairs",
    "renewal": "a log of renewals",
}


@dataclass(frozen=True)
class Reading:
    """Some records, and how their table was read."""

    records: Records
    name: str
    machines: int
    form: str

    def __str__(self) -> str:
        records = self.records
        # Under minimal repair every record but a machine's first enters late, which is no news.
        late = records.late_entries if self.form == _FORMS[None] else 0
        entries = f", {counted(late, 'late entry', 'late entries')}" if late else ""
        if cut := int(records.count[records.truncated].sum()):
            entries += f", {cut:,} truncated on the right"
        return (
            f"Read as {self.form}: {counted(self.machines, 'machine')}, "
            f"{counted(records.failures, 'failure')}, {counted(records.survivors, 'survivor')}, "
            f"{counted(records.intervals, 'interval')} among the failures{entries}."
        )


def read_records(sheet: Sheet, options: FitOptions) -> Reading:
    """The records of a table of ages, dates or intervals."""
    settle_columns(sheet, options)
    machines = read_machines(sheet, options)
    marks = read_marks(sheet, options)
    ages = _read_ages(sheet, options, machines)
    records = _checked(sheet, ages)
    number, form = count_machines(machines, records.count), _FORMS[options.repairs]
    if options.repairs and machines is not None:
        number = len(np.unique(machines))
        records = of_repairs(sheet, records, machines, marks, ages.calendar, options)
        form += f" by {sheet.headers['machine']!r}"
    else:
        installed = ages.calendar.installed if ages.calendar else None
        warn_of_repeats(sheet, records, machines, installed)
    kept = records.count > 0
    records = Records(*(column[kept] for column in vars(records).values()))
    return Reading(records, sheet.name, number, form)


def _read_ages(sheet: Sheet, options: FitOptions, machines: Array | None) -> Ages:
    given = next(filter(sheet.has, ("time", "left")), None)
    if given:
        for key in ("until", "unit", "dates"):
            if getattr(options, key):
                raise sheet.error(
                    f"{sheet.key(key)} is for dates, but {sheet.headers[given]!r} gives ages. "
                    "Leave one out."
                )
        for name, moment in (("entry", "began"), ("right_truncation", "ended")):
            if holds_dates(sheet.columns.get(name, [])):
                raise sheet.error(
                    f"this holds dates, but {sheet.headers[given]!r} gives ages. Give the age at "
                    f"which watching {moment}, or {sheet.ignore(sheet.headers[name])}.",
                    column=name,
                )
    if given == "left":
        return from_intervals(sheet, options)
    status = read_status(sheet, options)
    said = None if status is None else status > Status.WORKING
    ages = _from_time(sheet, said) if given else from_dates(sheet, options, said, machines)
    return ages if status is None else _apply_censoring(sheet, ages, status)


def _from_time(sheet: Sheet, failed: Array | None) -> Ages:
    as_intervals = ""
    if sheet.has("last_good"):
        advice = sheet.rename({sheet.headers["last_good"]: "left", sheet.headers["time"]: "right"})
        as_intervals = (
            f" If the table has open intervals, call its ends `left` and `right`: {advice}."
        )
        for name in ("last_good", "time"):
            cells = sheet.columns[name]
            for mark in filter(is_open, (cell for cell in dict.fromkeys(cells) if cell != "")):
                raise sheet.error(f"{mark!r} is no age.{as_intervals}", cells.index(mark), name)
    time, last_good = sheet.numbers("time"), sheet.numbers("last_good")
    if failed is not None:
        time = np.where(np.isnan(time) & ~failed, last_good, time)
    sheet.refuse(np.isnan(time), "time", f"the cell is empty. Fill it in.{as_intervals}")
    if failed is None:
        sheet.tell("there is no `event`, so every record counts as a failure.")
        failed = np.ones(len(time), dtype=bool)
        if as_intervals and np.isnan(last_good).any():
            empty = sheet.headers["last_good"]
            sheet.tell(f"an empty {empty!r} is taken as a failure at just that time.{as_intervals}")
    return Ages(time, failed, last_good, sheet.numbers("entry"))


def _apply_censoring(sheet: Sheet, ages: Ages, status: Array) -> Ages:
    """The ages with `last_good` where the statuses Left, Interval and Exact put it."""
    last_good, before = ages.last_good, status == Status.LEFT_CENSORED
    sheet.refuse(
        (status == Status.INTERVAL_CENSORED) & np.isnan(last_good),
        "last_good",
        "a failure in an interval needs the age at which the interval begins. Give it.",
    )
    sheet.refuse(
        before & (last_good > 0) & (last_good < ages.time),
        "last_good",
        "the status says that the unit was never seen working. Correct either.",
    )
    last_good = np.where(status == Status.EXACT, np.nan, last_good)
    return ages._replace(last_good=np.where(before, 0.0, last_good))


def _checked(sheet: Sheet, ages: Ages) -> Records:
    time, failed, last_good = ages.time, ages.failed, ages.last_good
    entry, count = np.nan_to_num(ages.entry), np.nan_to_num(sheet.numbers("count"), nan=1)
    sheet.refuse(count % 1 > 0, "count", "must be a whole number of units. Correct it.")
    if (entry > time).any():
        message = "the entry is after the time. It must be when watching began; if it is something"
        advice = sheet.ignore(sheet.headers["entry"])
        raise sheet.error(f"{message} else, {advice}.", entry > time, "entry")
    sheet.refuse(last_good > time, "last_good", "this is after the record's end. Correct either.")
    sheet.refuse(
        failed & (time == 0),
        next(filter(sheet.has, ("time", "right")), "failed"),
        "no lifetime law allows a failure at age 0. Give its true age, or one that it was found by "
        "with a `last_good` of 0.",
    )
    last_good = np.where(failed & ~np.isnan(last_good), np.maximum(last_good, entry), time)
    limit = _right_truncation(sheet, ages, entry)
    return Records(time, failed, entry, count, last_good, limit)


def _right_truncation(sheet: Sheet, ages: Ages, entry: Array) -> Array:
    """The age by which each unit had to fail to be in the table. Infinite where there is none."""
    name, limit = "right_truncation", ages.right_truncation
    if limit is None:
        limit = sheet.numbers(name, NO_RIGHT)
    sheet.refuse(
        ~ages.failed & ~np.isnan(limit),
        name,
        "this unit did not fail, so it is not listed for having failed by this age. Empty the "
        "cell. If the column only says how long units were watched, ignore it.",
    )
    sheet.refuse(limit < ages.time, name, "this is before the failure. Correct either.")
    sheet.refuse(limit <= entry, name, "this is not after the entry. Correct either.")
    return np.where(np.isnan(limit), np.inf, limit)
