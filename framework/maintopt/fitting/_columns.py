"""Which column holds what, and which further columns the user must first explain."""

import re
from typing import Any

from maintopt.config._doubts import names_a_count
from maintopt.config._text import fold, words
from maintopt.fitting import _headers
from maintopt.fitting._dates import holds_dates, holds_serials, is_no_date, serial_date
from maintopt.fitting._intervals import is_open, name_both_readings
from maintopt.fitting._machines import PLAINLY_ELSE, take_machine
from maintopt.fitting._records import FitOptions
from maintopt.fitting._sheet import Sheet
from maintopt.fitting._status import (
    CENSORING,
    EVENT_ALIASES,
    MEANINGS,
    SURVIVED,
    as_truth,
    as_word,
    is_ticked,
    meanings_of,
    word_set,
    words_in,
)
from maintopt.wording import listed

_HINTS = word_set("t ok ko nok dead alive up down good bad pass passed removed replaced active hs")
_NO_FAILURE = SURVIVED | word_set(
    "pm pdm preventive preventative preventif planned scheduled inspection overhaul"
)
_COUNT_ALIASES = ("quantity", "qty", "n", "numberinstate")
_STATUS_WORDS = word_set(
    "status statut state etat censored censoring censor cens censure censuree failed fail "
    "suspended suspension observed evenement event events panne defaillance defaillant eventtype "
    "outcome uncensored evnet evnt survived"
)
_DATES = ("installed", "failed", "removed")


def settle_columns(sheet: Sheet, options: FitOptions) -> None:
    """Take the columns that go by another name. Stop at any whose loss could change the law."""
    _choose_form(sheet)
    _take_status(sheet, options)
    for header, cells in list(sheet.others.items()):
        numbers_the_rows = fold(header) == "n" and len(set(cells)) == len(cells) > 2
        if fold(header) in _COUNT_ALIASES and "count" not in sheet.columns and not numbers_the_rows:
            sheet.take(header, "count")
    take_machine(sheet, options)
    for header, cells in sheet.others.items():
        question = (
            _about_counts(sheet, header, cells)
            or _about_dates(sheet, header, cells)
            or _about_ages(sheet, header, cells)
            or _about_status(sheet, header, cells, options)
        )
        if question:
            ignore = sheet.advice("ignore", [header])
            raise sheet.error(
                f"the column {header!r} {question} If it is something else, {ignore}."
            )
    sheet.tell_unread(list(sheet.others))


def _choose_form(sheet: Sheet) -> None:
    """Leave the columns of one form alone: ages, dates or intervals."""
    columns = sheet.columns
    if "failed" in columns and re.fullmatch(r"\d\d?:\d\d.*", str(columns.get("time", [""])[0])):
        sheet.put_aside("time")  # the time of day
    dated = "installed" in columns and bool({"failed", "removed"} & columns.keys())
    if "time" in columns or dated or not {"left", "right"} <= columns.keys():
        sheet.put_aside("left", "right")
    has_ages = bool({"time", "left"} & columns.keys())
    failed = columns.get("failed", [])
    if failed and not (_has_status(sheet) or holds_dates(failed) or holds_serials(failed)):
        header = sheet.headers["failed"]
        if fold(header) == "failed" and (has_ages or _looks_like_a_status(failed)):
            sheet.put_aside("failed")
            sheet.take(header, "event")
            dates = [x for x in sheet.others if _headers.SYNONYMS["failed"].fullmatch(fold(x))]
            if len(dates) == 1:
                sheet.take(dates[0], "failed")
    if has_ages:
        _refuse_dates_as_ages(sheet)
        sheet.put_aside(*_DATES)  # dates beside ages say nothing more
    elif not columns.keys() & _DATES:
        _ask_for_ages(sheet)


def _refuse_dates_as_ages(sheet: Sheet) -> None:
    """Ages that are all later serial dates than `installed` may well be dates."""
    columns = sheet.columns
    installed = columns.get("installed", [])
    for name in filter(columns.__contains__, ("time", "left", "right")):
        cells = columns[name]
        remedy = "Give the units' ages"
        if name == "time":
            remedy = f"If of failures, {sheet.rename({sheet.headers[name]: 'failed'})}"
        if holds_dates(cells):
            raise sheet.error(f"this holds dates, not ages. {remedy}.", None, name)
        if not (holds_serials(installed) and holds_serials(cells)):
            continue
        pairs = zip(map(serial_date, installed), map(serial_date, cells), strict=True)
        if all(new <= end for new, end in pairs if new and end):
            ignore = sheet.advice("ignore", [sheet.headers["installed"]])
            message = f"these may be a spreadsheet's dates. {remedy}. If they are ages, {ignore}."
            raise sheet.error(message, None, name)


def _ask_for_ages(sheet: Sheet) -> None:
    """A column of dates has its own question."""
    if any(_holds_dates(sheet, header, cells) for header, cells in sheet.others.items()):
        return
    starts = [header for header in sheet.others if _headers.START.fullmatch(fold(header))]
    ends = [header for header in sheet.others if _headers.END.fullmatch(fold(header))]
    if starts and ends:
        readings = name_both_readings(sheet, starts[0], ends[0])
        raise sheet.error(f"the columns {starts[0]!r} and {ends[0]!r} are not known. {readings}")
    headers = listed([repr(x) for x in (*sheet.headers.values(), *sheet.others)], 20)
    raise sheet.error(
        "there is no column 'time' for the ages, nor 'left' and 'right' for intervals, nor "
        f"'installed' and 'failed' for dates; the header has {headers}. Add one, or say which it "
        f"is: {sheet.rename({'HEADER': 'time'})}."
    )


def _has_status(sheet: Sheet) -> bool:
    return bool({"event", "censored"} & sheet.columns.keys())


def _take_status(sheet: Sheet, options: FitOptions) -> None:
    if _has_status(sheet):
        return
    others = sheet.others
    by_fold = {fold(header): header for header in others}
    if "suspended" in by_fold:
        return sheet.take(by_fold["suspended"], "censored")
    found = [by_fold[alias] for alias in EVENT_ALIASES if alias in by_fold]
    if options.failure:
        chosen = {as_word(value) for value in options.failure}
        holders = [x for x in others if chosen <= words_in(others[x])]
        doubted = [x for x in holders if _may_be_the_status(sheet, x, others[x], options)]
        found = [x for x in found if x in holders] or (doubted if len(doubted) == 1 else found)
    elif "failed" in sheet.columns:  # the dates say who failed, unless `_about_status` doubts it
        found = []
    else:
        found = [x for x in found if fold(x) != "category" or _looks_like_a_status(others[x])]
        found += [x for x in others if _names_the_censoring(x, others[x])]
    if found:
        sheet.take(found[0], "event")


def _is_coded(seen: set[str]) -> bool:
    return len(seen) > 1 and (seen <= {"-1", "0", "1", "2"} or None not in map(as_truth, seen))


def _looks_like_a_status(cells: list[Any]) -> bool:
    if len(distinct := list(set(cells))) > 8:
        return False
    seen = words_in(distinct)
    known = seen & {*meanings_of(seen), *_HINTS, *_NO_FAILURE}
    return bool(known) or _is_coded(seen) or is_ticked(distinct)


def _names_the_censoring(header: str, cells: list[Any]) -> bool:
    """Left and Right alone may be sides, unless the header says otherwise."""
    if len(distinct := list(set(cells))) > 8:
        return False
    seen = words_in(distinct)
    known = seen <= MEANINGS.keys() and bool(seen & CENSORING.keys())
    return known and ("cens" in fold(header) or not seen <= {"left", "right"})


def _holds_dates(sheet: Sheet, header: str, cells: list[Any]) -> bool:
    """Numbers of five digits are dates if the header says so, or if the table's dates are such."""
    if holds_dates(cells):
        return True
    if set(words(header)) & {*PLAINLY_ELSE, "order", "wonum", "no", "number", "cost", "hours"}:
        return False
    alike = any(holds_serials(sheet.columns.get(name, [])) for name in _DATES)
    return (alike or "date" in fold(header)) and holds_serials(cells)


def _about_counts(sheet: Sheet, header: str, cells: list[Any]) -> str | None:
    if "count" in sheet.columns or not names_a_count(header) or not words_in(cells) - {"1"}:
        return None
    advice = sheet.rename({header: "count"})
    return f"may be a count. If it says how many units have each record, {advice}."


def _about_dates(sheet: Sheet, header: str, cells: list[Any]) -> str | None:
    columns = sheet.columns
    if {"time", "left"} & columns.keys() or not _holds_dates(sheet, header, cells):
        return None
    if "failed" in columns and not _headers.WATCHING.fullmatch(fold(header)):
        if set(_DATES) <= columns.keys() and not _headers.START.fullmatch(fold(header)):
            return None
        pairs = zip(cells, columns["failed"], strict=True)
        alone = any(is_no_date(failed) and not is_no_date(cell) for cell, failed in pairs)
        if _headers.PAPERWORK.fullmatch(fold(header)) and not alone:
            return None
    meanings = {
        "installed": "units were new then",
        "failed": "they are of failures",
        "removed": "units were taken out then while they still worked",
        "entry": "watching began then",
        "last_good": "units were last seen working then",
    }
    absent = [name for name in meanings if name not in columns][:3]
    clauses = [f"If {meanings[name]}, {sheet.rename({header: name})}." for name in absent]
    return " ".join(["holds dates.", *clauses]) if absent else None


def _about_ages(sheet: Sheet, header: str, cells: list[Any]) -> str | None:
    columns = sheet.columns
    if _holds_dates(sheet, header, cells):
        return None
    if _headers.START.fullmatch(fold(header)) and not {"entry", "last_good"} & columns.keys():
        if not _holds_ages(cells):
            return None
        question = (
            "may say when a unit was seen. If it is the age at which watching began, "
            f"{sheet.rename({header: 'entry'})}."
        )
        if "time" not in columns:
            return question
        return (
            f"{question} If it is the last age at which a unit was seen working before a failure, "
            f"{sheet.rename({header: 'last_good'})}. If it begins intervals, some of them open, "
            f"{sheet.rename({header: 'left', sheet.headers['time']: 'right'})}."
        )
    if "time" in columns and _headers.END.fullmatch(fold(header)) and _holds_ages(cells):
        return f"may be a later age. {name_both_readings(sheet, sheet.headers['time'], header)}"
    return None


def _holds_ages(cells: list[Any]) -> bool:
    first = next((cell for cell in cells if not is_open(cell)), "")
    return bool(re.fullmatch(r"[\d.,' eE+-]+", str(first)))


def _about_status(sheet: Sheet, header: str, cells: list[Any], options: FitOptions) -> str | None:
    as_event = sheet.rename({header: "event"})
    if "status" in fold(header) and words_in(cells) & {"can", "cancelled", "canceled"}:
        return "marks some records as cancelled. If they never happened, remove their rows."
    if _has_status(sheet):
        if "left" in sheet.columns or not _names_the_censoring(header, cells):
            return None
        if "event" in sheet.columns:
            as_event = sheet.rename({header: "censored"})
        return f"may say how each record is censored. If so, {as_event}."
    if not _may_be_the_status(sheet, header, cells, options):
        return None
    question = "may say which units failed, and there is no `event`."
    if not is_ticked(cells):
        choose = sheet.option("failure", "VALUE")
        return f"{question} If so, {as_event}, and say which of its values is a failure: {choose}."
    mark = str(next(cell for cell in cells if cell != ""))
    return (
        f"{question} If {mark!r} marks a failure, {as_event}, and {sheet.option('failure', mark)}. "
        f"If it marks a unit that still worked, {sheet.rename({header: 'censored'})}."
    )


def _may_be_the_status(sheet: Sheet, header: str, cells: list[Any], options: FitOptions) -> bool:
    own, folded = set(words(header)), fold(header)
    named = folded in {*_STATUS_WORDS, "c", "delta", "failure"} or bool(own & _STATUS_WORDS)
    of_work, plain = bool(_headers.KIND_OF_WORK.fullmatch(folded)), bool(own & PLAINLY_ELSE)
    ends = sheet.columns.get("failed") or sheet.columns.get("right")
    if ends is None:
        cause_or_blank = bool(own & {"failure", "cause"}) and "" in cells and any(cells)
        by_content = cause_or_blank or _looks_like_a_status(cells)
        # One remark among blanks is usual under `notes`, but one sign is a tick wherever it is.
        signed = is_ticked(cells) and all(len(str(cell)) < 2 for cell in set(cells))
        return named or signed or (of_work and len(set(cells)) > 1) or (by_content and not plain)
    # The table says who failed already, so a column matters only if it tells those apart.
    has_none = is_no_date if "failed" in sheet.columns else is_open
    unended = set(filter(has_none, set(ends)))
    distinct = list({cell for cell, end in zip(cells, ends, strict=True) if end not in unended})
    if plain or len(distinct) < 2 or (len(distinct) > 8 and not of_work):
        return False
    seen = words_in(distinct)
    coded = _is_coded(seen) and (named or bool(options.repairs))
    # A lone letter may be a grade or a class.
    denies = any(named or len(word) > 1 for word in seen & _NO_FAILURE - {"right"})
    return of_work or coded or denies or is_ticked(distinct) or _names_the_censoring(header, cells)
