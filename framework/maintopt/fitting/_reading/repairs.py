"""From a log of each machine's failures, at its cumulative ages, to records of lives."""

import numpy as np

from maintopt.fitting._reading.machines import latest
from maintopt.fitting._reading.sheet import Sheet
from maintopt.fitting._records import Calendar, FitOptions, Records
from maintopt.spaces import Array
from maintopt.wording import counted


def of_repairs(
    sheet: Sheet, log: Records, machines: Array, calendar: Calendar | None, options: FitOptions
) -> Records:
    """The lives in a log. Each enters at the record before, and counts from the last renewal."""
    sheet.refuse(log.count != 1, "count", "a log of repairs has a row for each failure. Split it.")
    sheet.refuse(log.between, "last_good", "a log of repairs needs each failure's age. Give it.")
    if calendar is None:
        _check_cumulative(sheet, machines, log.time)
    rows, time, failed = _in_order(sheet, log, machines, calendar)
    first = np.diff(machines[rows], prepend=-1) != 0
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
            ~failed & ~last & (time > before) & (options.preventive is None),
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
    entry = np.maximum(before, log.entry[rows])
    if "renewal" not in (options.repairs, options.preventive):
        return Records(time, failed, entry)

    renews = np.where(failed, options.repairs == "renewal", options.preventive == "renewal")
    life_start = latest(first | np.roll(renews, 1))
    # A machine may have been renewed while nobody watched, so its age is not known till the next.
    known = latest(entry > before) < life_start
    refuse(failed & (time == before[life_start]), None, "it failed as it was renewed. Correct it.")
    if not known.all():
        sheet.tell(
            f"left out {counted(int((~known).sum()), 'record')} up to a machine's first renewal "
            "in the log, since its age until then is not known."
        )
    origin = before[life_start]
    return Records((time - origin)[known], failed[known], (entry - origin)[known])


def _in_order(
    sheet: Sheet, log: Records, machines: Array, calendar: Calendar | None
) -> tuple[Array, Array, Array]:
    """The row, age and status of each record by machine and age, and of each end of a watch."""
    rows = np.lexsort([~log.failed, log.time, machines])
    time, failed = log.time[rows], log.failed[rows]
    if calendar is None:
        return rows, time, failed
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
    ran_on = end > time[last]
    after = last[ran_on] + 1
    return (
        np.insert(rows, after, rows[after - 1]),
        np.insert(time, after, end[ran_on]),
        np.insert(failed, after, False),
    )


def _check_cumulative(sheet: Sheet, machines: Array, time: Array) -> None:
    """Refuse a machine's ages that go up and down: they are likely the times between failures."""
    order = np.argsort(machines, kind="stable")
    steps = np.diff(time[order]) * (np.diff(machines[order]) == 0)
    if (steps > 0).any() and (steps < 0).any():
        raise sheet.error(
            "this is less than the machine's age in the row before. If `time` is the time between "
            f"failures, add those up for `minimal`, or drop {sheet.key('repairs')} for renewal. If "
            "it is the machine's age, sort the rows by it.",
            int(order[1 + (steps < 0).argmax()]),
            "time",
        )
