"""What a status column says of each record."""

import re
from enum import IntEnum
from typing import Any

import numpy as np

from maintopt.config import Invalid, Unreadable, fold, read_truth
from maintopt.fitting._reading.sheet import Sheet
from maintopt.fitting._records import FitOptions
from maintopt.spaces import Array


class Status(IntEnum):
    """What is known of a unit's end. The first four are numbered as in R's `Surv`."""

    WORKING = 0
    FAILED = 1
    LEFT_CENSORED = 2
    INTERVAL_CENSORED = 3
    EXACT = 4


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


SURVIVED = word_set(
    "s c suspended suspension censored right rightcensored running working survived survivor "
    "inservice censure censuree suspendu suspendue enservice enmarche"
)
_FAILED = word_set("f fail failed failure broken panne enpanne defaillant defaillante defaillance")
CENSORING = {
    **dict.fromkeys(["left", "leftcensored"], Status.LEFT_CENSORED),
    **dict.fromkeys(["interval", "intervalcensored"], Status.INTERVAL_CENSORED),
    **dict.fromkeys(["exact", "exactfailure", "uncensored"], Status.EXACT),
}
MEANINGS = dict.fromkeys(SURVIVED, Status.WORKING) | dict.fromkeys(_FAILED, Status.FAILED)
MEANINGS |= CENSORING
_INITIALS = {"l": "left", "r": "right", "i": "interval", "e": "exact", "f": "failed"}
EVENT_ALIASES = ("status", "state", "category", "fs", "fors", "statefors", "statut", "etat")
_WATCH = "(of|de|d)?(observation|obs|watch|window|monitoring|study|test|record(ing)?|data)?"
_WATCH_STARTS = re.compile(f"{_WATCH}(start(s|ed)?|begin(s|ning)?|entry|enter(ed)?|debut){_WATCH}")
_WATCH_ENDS = re.compile(f"{_WATCH}(end(s|ed)?|fin){_WATCH}")
_WATCH_STOPS = re.compile(f"{_WATCH}(stop(s|ped)?|exit|finish(ed)?){_WATCH}")
_EMPTY = "this is empty. Say whether the unit failed, as the other rows do."


def as_word(cell: Any) -> str:
    """One spelling for a status. A sign such as ✓ is its own word."""
    if isinstance(cell, Unreadable):
        raise Invalid(cell.reason)
    if not isinstance(cell, str):
        return str(cell).lower() if isinstance(cell, bool) else f"{cell:g}"
    if re.fullmatch(r"\d[.,]0*", cell):
        return cell[0]
    if not (word := fold(cell)):
        return cell
    return f"-{word}" if cell.startswith("-") else word


def words_in(cells: list[Any]) -> set[str]:
    return {as_word(x) for x in set(cells) if x != "" and not isinstance(x, Unreadable)}


def as_truth(word: str) -> bool | None:
    try:
        return read_truth(word)
    except Invalid:
        return None


def is_ticked(cells: list[Any]) -> bool:
    """Whether a column holds one mark and blanks."""
    distinct = set(cells)
    return "" in distinct and len(distinct) < 5 and len(words_in(list(distinct))) == 1


def edges_in(seen: set[str]) -> tuple[set[str], set[str]]:
    """Those of a column's words that open a window of observation, and those that close one.

    A stop may be a breakdown, so it counts only as the one counterpart of a start.
    """
    starts, ends = (set(filter(edge.fullmatch, seen)) for edge in (_WATCH_STARTS, _WATCH_ENDS))
    if starts and not ends:
        ends = set(filter(_WATCH_STOPS.fullmatch, seen))
    return starts, ends


def meanings_of(seen: set[str]) -> dict[str, Status]:
    """What a column's words mean. L and R may be sides, so initials count only beside a third."""
    if len(seen) > 2 and seen <= _INITIALS.keys():
        return {initial: MEANINGS[word] for initial, word in _INITIALS.items()}
    return MEANINGS


def read_status(sheet: Sheet, options: FitOptions) -> Array | None:
    """Each record's `Status`. None if no column says."""
    found = [_read(sheet, x, options) for x in ("event", "censored") if x in sheet.columns]
    if options.failure and not found:
        advice = sheet.rename({"HEADER": "event"})
        raise sheet.error(f"no column is known to hold the status. Name it: {advice}.")
    if len(found) == 2:
        message = "this contradicts the event. Correct it, or `ignore` one of the two columns."
        sheet.refuse((found[0] > 0) != (found[1] > 0), "censored", message)
    return np.max(found, axis=0) if found else None


def _read(sheet: Sheet, name: str, options: FitOptions) -> Array:
    if options.failure and not (name == "censored" and sheet.has("event")):
        return _read_chosen(sheet, name, {as_word(value) for value in options.failure})
    header, cells = sheet.headers[name], sheet.columns[name]
    seen, ticked = words_in(cells), is_ticked(cells)
    meanings, edges = meanings_of(seen), set.union(*edges_in(seen))
    mark = str(next(cell for cell in cells if cell != "")) if ticked else "VALUE"
    settle = f"Say which value is a failure: {sheet.option('failure', mark)}."
    if name == "censored" and ticked and seen <= {"x", "*", "+", "✓", "✔"}:
        return np.array([cell == "" for cell in cells], dtype=float)
    backwards = name == "event" and re.match("cens|suspen|surviv", fold(header))
    plain = not backwards and (sheet.is_renamed(name) or fold(header) not in EVENT_ALIASES)

    def read(cell: Any) -> float:
        word = as_word(cell)
        if word in edges:
            return Status.WORKING
        # Under `censored`, F may be short for false.
        if word in meanings and (name == "event" or len(word) > 1 or meanings is not MEANINGS):
            return meanings[word]
        if (truth := as_truth(word)) is None:
            raise Invalid(f"{cell!r} is neither yes or no, nor a word for a failure. {settle}")
        if not plain:
            raise Invalid(f"{cell!r} under {header!r} is a failure in some tools only. {settle}")
        return truth == (name == "event")

    values = sheet.each(name, read)
    hint = f" If a blank is no failure, {sheet.option('failure', mark)}."
    sheet.refuse(np.isnan(values), name, _EMPTY + (hint if ticked and (values > 0).any() else ""))
    return values


def _read_chosen(sheet: Sheet, name: str, chosen: set[str]) -> Array:
    """Each record's status, where the user has named the values that are failures."""
    header, seen = sheet.headers[name], words_in(sheet.columns[name])
    if chosen - seen:
        known = ", ".join(sorted(seen)[:10])
        missing = min(chosen - seen)
        raise sheet.error(f"{header!r} never holds {missing!r}. Its values are: {known}.")
    rest, meanings = seen - chosen, meanings_of(seen)
    if "right" in chosen:  # so Left and Right are sides
        meanings = {}
    censored = {word for word in rest if meanings.get(word, 0) > Status.FAILED}
    # Beside failures alone, Left may be a unit that left the study.
    if censored and rest != {"left"}:
        raise sheet.error(
            f"{min(censored)!r} under {header!r} is a kind of failure, but {sheet.key('failure')} "
            "does not name it. Leave that out to have each status read by its meaning, or "
            f"{sheet.option('failure', min(censored))}."
        )

    def read(cell: Any) -> float:
        word = as_word(cell)
        return (meanings.get(word) or Status.FAILED) if word in chosen else Status.WORKING

    values = sheet.each(name, read)
    if any(word in SURVIVED or as_truth(word) is not None for word in rest):
        # The table has a word for no failure, so a blank is one that is missing.
        sheet.refuse(np.isnan(values), name, _EMPTY)
    rest -= set.union(*edges_in(rest))
    if len(rest) > 1 or (rest and np.isnan(values).any()):
        others = sorted(rest)[:10]
        if np.isnan(values).any():
            others.append("a blank")
        sheet.tell(f"these count as still working: {', '.join(others)}.")
    return np.nan_to_num(values)
