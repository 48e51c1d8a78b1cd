"""Tables of intervals, as Minitab and R write them: a failure lies between `left` and `right`."""

import re
from typing import Any

import numpy as np

from maintopt.fitting._reading.sheet import Sheet
from maintopt.fitting._reading.status import Status, as_word, meanings_of, words_in
from maintopt.fitting._records import Ages, FitOptions
from maintopt.spaces import Array

_MISSING = r"|\*|\.|-|na|n/a|nan|null|none"
_NO_LEFT = re.compile(rf"{_MISSING}|[-−](inf|infinity|∞)", re.IGNORECASE)
NO_RIGHT = re.compile(rf"{_MISSING}|\+?(inf|infinity|∞)|[-−]1([.,]0*)?", re.IGNORECASE)


def is_open(cell: Any) -> bool:
    """Whether a cell says that an interval has no end on its side."""
    text = str(cell)
    return not text[:1].isdigit() and bool(_NO_LEFT.fullmatch(text) or NO_RIGHT.fullmatch(text))


def name_both_readings(sheet: Sheet, start: str, end: str) -> str:
    """What two columns of ages may mean, and how to say so."""
    return (
        f"If each failure lies between {start!r} and {end!r}, "
        f"{sheet.rename({start: 'left', end: 'right'})}. If each unit was watched from the one "
        f"age to the other, {sheet.rename({start: 'entry', end: 'time'})}."
    )


def from_intervals(sheet: Sheet, options: FitOptions) -> Ages:
    """The ages in a table of intervals.

    With no `left`, the failure came before `right`. With no `right`, it has not come.
    """
    if sheet.has("last_good"):
        advice = sheet.ignore(sheet.headers["last_good"])
        raise sheet.error(f"`left` and `last_good` say the same. Remove one, or {advice}.")
    left, right = sheet.numbers("left", _NO_LEFT), sheet.numbers("right", NO_RIGHT)
    sheet.refuse(np.isnan(left) & np.isnan(right), None, "this interval has no end. Give one.")
    left = np.nan_to_num(left)
    names = [name for name in ("event", "censored") if name in sheet.columns]
    if options.failure and not names:
        raise sheet.error(f"`left` and `right` say who failed. Leave out {sheet.key('failure')}.")
    for name in names:
        left, right = _apply_status(sheet, name, left, right)
    sheet.refuse(left > right, "left", "this is after the interval's end. Correct either.")
    failed = ~np.isnan(right)
    return Ages(np.where(failed, right, left), failed, left, sheet.numbers("entry"))


def _apply_status(sheet: Sheet, name: str, left: Array, right: Array) -> tuple[Array, Array]:
    """The ends in the usual form. A status may say which of them a row's one age is."""
    cells, header = sheet.columns[name], sheet.headers[name]
    seen = words_in(cells)
    from_r = "3" in seen and seen <= set("0123")
    meanings = {str(code.value): code for code in Status} if from_r else meanings_of(seen)
    if "" not in cells and seen <= meanings.keys():
        status = sheet.each(name, lambda cell: meanings[as_word(cell)])
        # R writes 1 in the place of a second age that is not used.
        spans = (left > 0) & (left < right) & ~(from_r & (right == 1))
        ranged = (status == Status.INTERVAL_CENSORED) | ((status == Status.FAILED) & (not from_r))
        # Failures that all span their ages, with no open end, may be watches from an entry.
        plain = (status > Status.FAILED).any() or np.isnan(right).any()
        if plain and np.where(ranged, left <= right, ~spans).all():
            age = np.where(left > 0, left, right)
            before = np.where(status == Status.LEFT_CENSORED, 0.0, age)
            after = np.where(status == Status.WORKING, np.nan, age)
            return np.where(ranged, left, before), np.where(ranged, right, after)
    else:
        of_open = {cell for cell, end in zip(cells, right, strict=True) if np.isnan(end)}
        of_closed = {cell for cell, end in zip(cells, right, strict=True) if not np.isnan(end)}
        if of_open and len(of_closed) == 1 and not of_open & of_closed:
            return left, right
    start, end = sheet.headers["left"], sheet.headers["right"]
    raise sheet.error(
        f"the column {header!r} does not just repeat what {start!r} and {end!r} say. If each "
        f"failure lies between those ages, {sheet.ignore(header)}. If so only where "
        f"{header!r} says that it failed, {sheet.rename({start: 'last_good', end: 'time'})}. If "
        "each unit was watched from the one age to the other, "
        f"{sheet.rename({start: 'entry', end: 'time'})}."
    )
