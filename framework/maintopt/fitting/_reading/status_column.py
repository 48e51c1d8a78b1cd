"""Which column says whether each unit failed, when none is called `event` or `censored`."""

from typing import Any

from maintopt.config import fold, words
from maintopt.fitting._headers import KIND_OF_WORK
from maintopt.fitting._reading import status
from maintopt.fitting._reading.dates import is_no_date
from maintopt.fitting._reading.intervals import is_open
from maintopt.fitting._reading.machines import PLAINLY_ELSE
from maintopt.fitting._reading.sheet import Sheet
from maintopt.fitting._reading.status import is_ticked, word_set, words_in
from maintopt.fitting._records import FitOptions

_MOST_STATES = 8  # a column with more distinct values is no status
_HINTS = word_set("t ok ko nok dead alive up down good bad pass passed removed replaced active hs")
_NO_FAILURE = status.SURVIVED | word_set(
    "pm pdm preventive preventative preventif planned scheduled inspection overhaul"
)
_STATUS_WORDS = word_set(
    "status statut state etat censored censoring censor cens censure censuree failed fail "
    "suspended suspension observed evenement event events panne defaillance defaillant eventtype "
    "outcome uncensored evnet evnt survived"
)


def take_status(sheet: Sheet, options: FitOptions) -> None:
    """Take the status from a column that goes by another name, if one plainly holds it."""
    if sheet.has("event", "censored"):
        return
    others = sheet.others
    by_fold = {fold(header): header for header in others}
    if "suspended" in by_fold:
        return sheet.take(by_fold["suspended"], "censored")
    found = [by_fold[alias] for alias in status.EVENT_ALIASES if alias in by_fold]
    if options.failure:
        chosen = {status.as_word(value) for value in options.failure}
        holders = [x for x in others if chosen <= words_in(others[x])]
        doubted = [x for x in holders if may_be_the_status(sheet, x, others[x], options)]
        found = [x for x in found if x in holders] or (doubted if len(doubted) == 1 else found)
    elif sheet.has("failed"):  # the dates say who failed, unless `columns.py` doubts it
        found = []
    else:
        found = [x for x in found if fold(x) != "category" or looks_like_a_status(others[x])]
        found += [x for x in others if names_the_censoring(x, others[x])]
    if found:
        sheet.take(found[0], "event")


def _states(cells: list[Any]) -> list[Any]:
    """A column's distinct values, or none if there are too many for a status."""
    distinct = list(set(cells))
    return distinct if len(distinct) <= _MOST_STATES else []


def _is_coded(seen: set[str]) -> bool:
    numbered = seen <= {"-1", "0", "1", "2"}
    return len(seen) > 1 and (numbered or None not in map(status.as_truth, seen))


def looks_like_a_status(cells: list[Any]) -> bool:
    states = _states(cells)
    seen = words_in(states)
    known = seen & {*status.meanings_of(seen), *_HINTS, *_NO_FAILURE}
    return bool(known) or _is_coded(seen) or is_ticked(states)


def names_the_censoring(header: str, cells: list[Any]) -> bool:
    """Whether a column holds kinds of censoring. Left and Right alone may be sides."""
    seen = words_in(_states(cells))
    known = seen <= status.MEANINGS.keys() and bool(seen & status.CENSORING.keys())
    return known and ("cens" in fold(header) or not seen <= {"left", "right"})


def may_be_the_status(sheet: Sheet, header: str, cells: list[Any], options: FitOptions) -> bool:
    """Whether leaving the column out could turn survivors into failures."""
    if sheet.has("failed", "right"):
        return _may_overrule_failures(sheet, header, cells, options)
    return _may_say_who_failed(header, cells)


def _may_say_who_failed(header: str, cells: list[Any]) -> bool:
    """Whether a column may be the status, in a table in which nothing else says who failed."""
    if names_a_status(header):
        return True
    if _names_a_kind_of_work(header) and len(set(cells)) > 1:
        return True
    # One remark among blanks is usual under `notes`, but one sign is a tick wherever it is.
    if is_ticked(cells) and all(len(str(cell)) < 2 for cell in set(cells)):
        return True
    if _names_something_else(header):
        return False
    names_a_cause = not {"failure", "cause"}.isdisjoint(words(header))
    if names_a_cause and "" in cells and any(cells):  # the rows with no cause may not have failed
        return True
    return looks_like_a_status(cells)


def _may_overrule_failures(
    sheet: Sheet, header: str, cells: list[Any], options: FitOptions
) -> bool:
    """Whether a column may say that some rows with a failure's date or age are no failures."""
    values = _among_failures(sheet, cells)
    if _names_something_else(header) or len(values) < 2:  # one value tells none of them apart
        return False
    if _names_a_kind_of_work(header):
        return True
    if len(values) > _MOST_STATES:
        return False
    seen = words_in(values)
    if _is_coded(seen) and (names_a_status(header) or options.repairs):
        return True
    denials = (seen & _NO_FAILURE) - {"right"}
    if not names_a_status(header):  # then a lone letter may be a grade or a class
        denials = {word for word in denials if len(word) > 1}
    return bool(denials) or is_ticked(values) or names_the_censoring(header, cells)


def names_a_status(header: str) -> bool:
    is_whole_name = fold(header) in {*_STATUS_WORDS, "c", "delta", "failure"}
    return is_whole_name or not _STATUS_WORDS.isdisjoint(words(header))


def _names_a_kind_of_work(header: str) -> bool:
    return bool(KIND_OF_WORK.fullmatch(fold(header)))


def _names_something_else(header: str) -> bool:
    return not PLAINLY_ELSE.isdisjoint(words(header))


def _among_failures(sheet: Sheet, cells: list[Any]) -> list[Any]:
    """A column's distinct values in the rows that have a failure's date, or an interval's end."""
    name, is_missing = ("failed", is_no_date) if sheet.has("failed") else ("right", is_open)
    ends = sheet.columns[name]
    missing = set(filter(is_missing, set(ends)))
    return list({cell for cell, end in zip(cells, ends, strict=True) if end not in missing})
