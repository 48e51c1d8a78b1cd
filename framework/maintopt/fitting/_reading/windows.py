"""Windows of observation: the statuses Start and End, between which a machine was watched."""

import re
from enum import IntEnum
from typing import Any

import numpy as np

from maintopt.fitting._reading.machines import latest
from maintopt.fitting._reading.sheet import Sheet
from maintopt.fitting._reading.status import as_word, edges_in, words_in
from maintopt.fitting._records import FitOptions
from maintopt.spaces import Array


class Mark(IntEnum):
    """What a row says of its machine's watch. Rows at one age are sorted in this order."""

    START = 0
    NONE = 1
    END = 2


def read_marks(sheet: Sheet, options: FitOptions) -> Array:
    """Each row's `Mark`. A status that the user calls a failure is none."""
    marks = np.full(sheet.length, Mark.NONE)
    failures = {as_word(value) for value in options.failure or ()}
    for name in filter(sheet.has, ("event", "censored")):
        cells = sheet.columns[name]
        starts, ends = edges_in(words_in(cells) - failures)
        if starts and not options.repairs:
            raise sheet.error(
                f"{sheet.headers[name]!r} marks windows in which machines were watched, so this is "
                f"a log. Say what a repair does: {sheet.option('repairs', 'minimal')}, or renewal "
                "if it makes a machine as new."
            )
        for mark, words in ((Mark.START, starts), (Mark.END, ends)):
            if words:
                marks[_holds(cells, words)] = mark
    return marks


def _holds(cells: list[Any], words: set[str]) -> Array:
    spellings = {cell for cell in set(cells) if cell != "" and as_word(cell) in words}
    return np.fromiter((cell in spellings for cell in cells), bool, len(cells))


def without_seams(rows: Array, machines: Array, time: Array, marks: Array) -> Array:
    """These rows, but for an End and a Start at one age, which leave the watch as it was.

    The rows are in order of machine, age and mark. One window that has no length is kept.
    """
    edges = rows[marks[rows] != Mark.NONE]
    same = np.diff(machines[edges]) == 0
    seam = same & (np.diff(time[edges]) == 0) & (np.diff(marks[edges]) > 0)
    is_alone = ~np.append(False, same)[:-1] & ~np.append(same, False)[1:]
    seam &= ~is_alone
    return rows[~np.isin(rows, [*edges[:-1][seam], *edges[1:][seam]])]


def check_windows(sheet: Sheet, rows: Array, first: Array, marks: Array) -> None:
    """Refuse a record outside every window, and a window that opens inside another.

    `rows` are in order of machine and age, and `first` marks each machine's first. A machine with
    no Start at all was watched from new.
    """
    is_start, is_edge = marks == Mark.START, marks != Mark.NONE
    # The edge that came last before each row, or else its machine's first row.
    before = np.roll(marks[latest(is_edge | first)], 1)
    before[first] = Mark.NONE
    faults = {
        "this comes after an End and before the next Start, when the machine was not watched. "
        "Correct its age, or add the Start of its window.": ~is_start & (before == Mark.END),
        "this opens a window, but the machine's records before it have no End. Add that, at the "
        "age when watching stopped.": is_start & ~first & (before != Mark.END),
    }
    for message, wrong in faults.items():
        if wrong.any():
            raise sheet.error(message, int(rows[wrong].min()))


def about_windows(sheet: Sheet, header: str, cells: list[Any]) -> str | None:
    """The question that a further column raises, if it holds Start and End."""
    if not re.search("[a-zA-Z]", str(cells[0])) or not all(edges_in(words_in(cells))):
        return None
    steps = [sheet.rename({header: "event"})]
    if sheet.has("event"):
        steps.append(sheet.ignore(sheet.headers["event"]))
    return f"may mark windows in which machines were watched. If so, {', and '.join(steps)}."
