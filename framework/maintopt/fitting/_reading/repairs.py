"""From a log of each machine's failures, at its cumulative ages, to records of lives."""

import numpy as np

from maintopt.fitting._reading.machines import latest
from maintopt.fitting._reading.sheet import Sheet
from maintopt.fitting._reading.windows import Mark, check_windows, without_seams
from maintopt.fitting._records import Calendar, FitOptions, Records
from maintopt.spaces import Array
from maintopt.wording import counted


def of_repairs(
    sheet: Sheet,
    log: Records,
    machines: Array,
    marks: Array,
    calendar: Calendar | None,
    options: FitOptions,
) -> Records:
    """The lives in a log. Each enters at the record before, and counts from the last renewal."""
    _check_rows(sheet, log, options)
    if calendar is None:
        _check_cumulative(sheet, machines, log.time, np.flatnonzero(marks == Mark.NONE))
    rows, time, failed, marks = _in_order(sheet, log, machines, marks, calendar)
    first = np.diff(machines[rows], prepend=-1) != 0
    check_windows(sheet, rows, first, marks)
    # Neither the edge of a window nor a failure that is counted 0 times is work on the machine.
    served = ~log.failed[rows] & (marks == Mark.NONE)
    last, before = np.roll(first, -1), np.where(first, 0.0, np.roll(time, 1))

    def refuse(wrong: Array, column: str | None, message: str) -> None:
        if wrong.any():
            raise sheet.error(message, int(rows[wrong].min()), column)

    if calendar is not None:
        refuse(
            ~first & (np.diff(calendar.installed[rows], prepend=0) != 0),
            "installed",
            "this machine has several such dates, so its rows are separate lives. "
            f"Drop {sheet.key('repairs')}.",
        )
    again = failed & (time == before)
    if options.repairs == "renewal":
        refuse(again, None, "it failed twice at this age. Correct or remove one.")
        refuse(
            served & ~last & (time > before) & (options.preventive is None),
            None,
            "this is no failure, and the machine ran on. If such work leaves it as old as it was, "
            f"{sheet.option('preventive', 'minimal')}. If it makes it as new, "
            f"{sheet.option('preventive', 'renewal')}.",
        )
    elif twice := int((again & ~first).sum()):
        sheet.tell(
            f"{counted(twice, 'failure')} came at the same age as the machine's one "
            "before. Each counts, so remove any second report of one failure."
        )
    if (last & failed).any() and (calendar is None or np.isnan(calendar.until).any()):
        sheet.tell(
            "a machine whose last record is a failure is taken as not watched after it. If it was, "
            f"add its last age as a record that is no failure, or with dates {sheet.key('until')}."
        )
    # Nothing is known of the time up to a Start, so its record has no length, and is left out.
    watched = marks != Mark.START
    entry = np.where(watched, np.maximum(before, log.entry[rows]), time)
    if "renewal" not in (options.repairs, options.preventive):
        return _with_counts(
            time[watched], failed[watched], entry[watched], log.count[rows][watched]
        )

    renews = failed & (options.repairs == "renewal") | served & (options.preventive == "renewal")
    life_start = latest(first | np.roll(renews, 1))
    # A machine may have been renewed while nobody watched, so its age is not known till the next.
    known = latest(entry > before) < life_start
    refuse(failed & (time == before[life_start]), None, "it failed as it was renewed. Correct it.")
    if unknown := int((watched & ~known).sum()):
        sheet.tell(
            f"left out {counted(unknown, 'record')} up to a machine's first renewal "
            "in the log or in a window, since its age until then is not known."
        )
    origin, kept = before[life_start], known & watched
    return _with_counts(
        (time - origin)[kept], failed[kept], (entry - origin)[kept], log.count[rows][kept]
    )


def _check_rows(sheet: Sheet, log: Records, options: FitOptions) -> None:
    several = log.count > 1
    sheet.refuse(
        several & ~log.failed,
        "count",
        "in a log this counts failures, but the record is none. Give each machine its own rows.",
    )
    sheet.refuse(
        several & (options.repairs == "renewal"),
        "count",
        "a machine that each repair makes as new cannot fail twice at one age. Give each failure "
        f"its own age, or {sheet.option('repairs', 'minimal')}.",
    )
    sheet.refuse(log.between, "last_good", "a log of repairs needs each failure's age. Give it.")
    sheet.refuse(
        log.truncated,
        "right_truncation",
        "a log of repairs takes none. If watching ended then, give that as a record of its own, "
        "with the status End.",
    )


def _with_counts(time: Array, failed: Array, entry: Array, count: Array) -> Records:
    """Records in which the further failures at one age enter at that age, as the time is spent."""
    more = failed & (count > 1)
    return Records(
        np.append(time, time[more]),
        np.append(failed, failed[more]),
        np.append(entry, time[more]),
        np.append(np.ones(len(time)), count[more] - 1),
    )


def _in_order(
    sheet: Sheet, log: Records, machines: Array, marks: Array, calendar: Calendar | None
) -> tuple[Array, Array, Array, Array]:
    """The row, age, status and mark of each record by machine and age, and of each watch's end."""
    failed = log.failed & (log.count > 0)
    rows = np.lexsort([~failed, marks, log.time, machines])
    rows = without_seams(rows, machines, log.time, marks)
    time, failed, marks = log.time[rows], failed[rows], marks[rows]
    if calendar is None:
        return rows, time, failed, marks
    first = np.flatnonzero(np.diff(machines[rows], prepend=-1))
    last = np.append(first[1:], len(rows)) - 1
    removed, until = np.fmax.reduceat(calendar.removed[rows], first), calendar.until[rows[last]]
    if not sheet.has("failed") and (failed[last] & (until > time[last])).any():
        header = sheet.headers["removed"]
        raise sheet.error(
            f"{header!r} dates the failures, so a machine's last one may be its end. If it ran on, "
            f"{sheet.rename({header: 'failed'})}. If not, date every end and drop "
            f"{sheet.key('until')}."
        )
    end = np.where(removed >= time[last], removed, until)
    ran_on = (end > time[last]) & (marks[last] != Mark.END)
    after = last[ran_on] + 1
    return (
        np.insert(rows, after, rows[after - 1]),
        np.insert(time, after, end[ran_on]),
        np.insert(failed, after, False),
        np.insert(marks, after, Mark.END),
    )


def _check_cumulative(sheet: Sheet, machines: Array, time: Array, rows: Array) -> None:
    """Refuse a machine's ages that go up and down: they are likely the times between failures."""
    order = rows[np.argsort(machines[rows], kind="stable")]
    steps = np.diff(time[order]) * (np.diff(machines[order]) == 0)
    if (steps > 0).any() and (steps < 0).any():
        raise sheet.error(
            "this is less than the machine's age in the row before. If `time` is the time between "
            f"failures, add those up for `minimal`, or drop {sheet.key('repairs')} for renewal. If "
            "it is the machine's age, sort the rows by it.",
            int(order[1 + (steps < 0).argmax()]),
            "time",
        )
