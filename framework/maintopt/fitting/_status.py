"""Which records are failures, and which further columns the user must first explain."""

import re
from typing import Any

import numpy as np

from maintopt.config import Invalid
from maintopt.config._cells import read_truth
from maintopt.config._doubts import names_a_count
from maintopt.config._source import Unreadable
from maintopt.config._text import fold, words
from maintopt.fitting._dates import is_date
from maintopt.fitting._records import FitOptions
from maintopt.fitting._sheet import Sheet
from maintopt.spaces import Array


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_FAILED = _set("f fail failed failure broken panne enpanne defaillant defaillante defaillance")
_SURVIVED = _set(
    "s c suspended suspension censored rightcensored running working survived survivor inservice "
    "censure censuree suspendu suspendue enservice enmarche"
)
_HINTS = _set("t ok ko nok dead alive up down good bad pass passed removed replaced active hs")
_EVENT_ALIASES = ("status", "state", "category", "fs", "fors", "statefors", "statut", "etat")
_COUNT_ALIASES = ("quantity", "qty", "n", "numberinstate")
_STATUS_WORDS = _set(
    "status statut state etat censored censoring censor cens censure censuree failed failure fail "
    "suspended suspension observed evenement event events panne defaillance defaillant eventtype "
    "delta c outcome uncensored evnet evnt survived"
)
_PLAINLY_ELSE = _set(
    "id site note notes comment comments remark remarks remarque commentaire serial line plant "
    "location lieu lot batch name nom model supplier shift zone"
)
_AGE_HEADERS = _set(
    "entree start starttime startage debut truncation lefttruncation entered tl left lower from "
    "lastinspection lastinspected lastok lastseen lastworking previousinspection"
)


def settle_columns(sheet: Sheet, options: FitOptions) -> None:
    """Take the columns that go by another name. Stop at any whose loss could change the law."""
    columns = sheet.columns
    if "time" in columns:  # dates beside ages say nothing more
        if "failed" in columns and not _has_status(sheet) and not _holds_dates(columns["failed"]):
            columns["event"], sheet.headers["event"] = (
                columns.pop("failed"),
                sheet.headers.pop("failed"),
            )
        for name in ("installed", "failed", "removed"):
            sheet.put_aside(name)
    by_fold = {fold(header): header for header in sheet.others}
    if "suspended" in by_fold and not _has_status(sheet):
        sheet.take(by_fold["suspended"], "censored")
    for header in filter(None, map(by_fold.get, _EVENT_ALIASES)):
        if not _has_status(sheet) and _may_be_the_event(sheet, header, options):
            sheet.take(header, "event")
    for header in filter(None, map(by_fold.get, _COUNT_ALIASES)):
        if "count" not in columns and not _numbers_the_rows(header, sheet.others[header]):
            sheet.take(header, "count")
    for header, cells in sheet.others.items():
        if question := _question(sheet, header, cells):
            ignore = sheet.source.advice("ignore", [header])
            raise sheet.error(
                f"the column {header!r} {question} If it is something else, {ignore}."
            )
    sheet.tell_unread(list(sheet.others))


def _has_status(sheet: Sheet) -> bool:
    return bool({"event", "censored"} & sheet.columns.keys())


def _word(cell: Any) -> str:
    if isinstance(cell, Unreadable):
        raise Invalid(cell.reason)
    if isinstance(cell, str):
        return cell[0] if re.fullmatch(r"\d[.,]0*", cell) else "-" * (cell[:1] == "-") + fold(cell)
    return str(cell).lower() if isinstance(cell, bool) else f"{cell:g}"


def _words(cells: list[Any]) -> set[str]:
    return {_word(x) for x in set(cells) if x != "" and not isinstance(x, Unreadable)}


def _truth(word: str) -> bool | None:
    try:
        return read_truth(word)
    except Invalid:
        return None


def _holds_dates(cells: list[Any]) -> bool:
    return is_date(next((cell for cell in cells if cell != ""), ""))


def _may_be_the_event(sheet: Sheet, header: str, options: FitOptions) -> bool:
    """A category may be anything, and beside dates any status is only a remark."""
    if options.failure:
        return True
    if "failed" in sheet.columns:
        return False
    return fold(header) != "category" or _looks_like_a_status(sheet.others[header])


def _looks_like_a_status(cells: list[Any]) -> bool:
    if len(distinct := set(cells)) > 8 or not (seen := _words(list(distinct))):
        return False
    coded = len(seen) > 1 and (seen <= {"-1", "0", "1", "2"} or None not in map(_truth, seen))
    return coded or bool(seen & (_FAILED | _SURVIVED | _HINTS))


def _numbers_the_rows(header: str, cells: list[Any]) -> bool:
    return fold(header) == "n" and len(set(cells)) == len(cells) > 2


def _question(sheet: Sheet, header: str, cells: list[Any]) -> str | None:
    def named(column: str) -> str:
        return sheet.source.advice("columns", {header: column})

    own, columns = set(words(header)), sheet.columns
    if "count" not in columns and names_a_count(header) and _words(cells) - {"1"}:
        return f"may be a count. If it says how many units have each record, {named('count')}."
    about_watching = fold(header) in _AGE_HEADERS and not {"entry", "last_good"} & columns.keys()
    if about_watching and not ("time" in columns and _holds_dates(cells)):
        return (
            f"may say when a unit was seen. If it is the age at which watching began, "
            f"{named('entry')}. If it is the last time that it was seen working before a "
            f"failure, {named('last_good')}."
        )
    if (
        "time" not in columns
        and _holds_dates(cells)
        and not {"failed", "removed"} <= columns.keys()
    ):
        return (
            f"holds dates. If they are of failures, {named('failed')}. If units were taken out "
            f"then while they still worked, {named('removed')}."
        )
    if _has_status(sheet) or "failed" in columns:
        return None
    by_name = fold(header) in _STATUS_WORDS or (own & _STATUS_WORDS) - {"c", "delta", "failure"}
    if by_name or (not own & _PLAINLY_ELSE and _looks_like_a_status(cells)):
        return (
            f"may say which units failed, and there is no `event`. If so, {named('event')}, and "
            f"say which of its values is a failure: {sheet.option('failure', 'VALUE')}."
        )
    return None


def read_failed(sheet: Sheet, options: FitOptions) -> Array | None:
    """Whether each record is a failure. None if no column says."""
    found = {x: _read(sheet, x, options) for x in ("event", "censored") if x in sheet.columns}
    if options.failure and not found:
        advice = sheet.source.advice("columns", {"HEADER": "event"})
        raise sheet.error(f"no column is known to hold the status. Name it: {advice}.")
    if len(found) == 2:
        message = "this contradicts the event. Correct it, or `ignore` one of the two columns."
        sheet.refuse(found["event"] != found["censored"], "censored", message)
    return next(iter(found.values()), None)


def _read(sheet: Sheet, name: str, options: FitOptions) -> Array:
    header, seen = sheet.headers[name], _words(sheet.columns[name])
    settle = f"Say which value is a failure: {sheet.option('failure', 'VALUE')}."
    chosen = {_word(value) for value in options.failure or ()}
    if name == "censored" and "event" in sheet.columns:
        chosen = set()
    if chosen - seen:
        known = ", ".join(sorted(seen)[:10])
        raise sheet.error(
            f"{header!r} never holds {min(chosen - seen)!r}. Its values are: {known}."
        )
    renamed = fold(header) in map(fold, sheet.source.columns)
    backwards = name == "event" and re.match("cens|suspen|surviv", fold(header))
    plain = not backwards and (renamed or fold(header) not in _EVENT_ALIASES)

    def read(cell: Any) -> float:
        word = _word(cell)
        if chosen:
            return word in chosen
        if word in _FAILED | _SURVIVED and (name == "event" or len(word) > 1):
            return word in _FAILED
        if (truth := _truth(word)) is None:
            raise Invalid(f"{cell!r} is neither yes or no, nor a word for a failure. {settle}")
        if not plain:
            raise Invalid(f"{cell!r} under {header!r} is a failure in some tools only. {settle}")
        return truth == (name == "event")

    values = sheet.each(name, read)
    empty = "this is empty. Say whether the unit failed, as the other rows do."
    sheet.refuse(np.isnan(values), name, empty)
    if len(rest := seen - chosen) > 1 and chosen:
        sheet.tell(f"these count as still working: {', '.join(sorted(rest)[:10])}.")
    return values.astype(bool)
