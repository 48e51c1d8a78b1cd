"""Which column holds what, and which further columns the user must first explain."""

import re
from typing import Any

from maintopt.config import fold, names_a_count, words
from maintopt.fitting import _headers
from maintopt.fitting._reading.dates import (
    holds_dates,
    holds_serials,
    holds_years,
    is_no_date,
    serial_date,
)
from maintopt.fitting._reading.intervals import is_open, name_both_readings
from maintopt.fitting._reading.machines import PLAINLY_ELSE, take_machine
from maintopt.fitting._reading.numeric_columns import about_truncation, refuse_unknown_numbers
from maintopt.fitting._reading.sheet import Sheet
from maintopt.fitting._reading.status import is_ticked, words_in
from maintopt.fitting._reading.status_column import (
    looks_like_a_status,
    may_be_the_status,
    names_the_censoring,
    take_status,
)
from maintopt.fitting._reading.windows import about_windows
from maintopt.fitting._records import FitOptions
from maintopt.wording import listed

_COUNT_ALIASES = ("quantity", "qty", "n", "numberinstate")
_DATES = ("installed", "failed", "removed")


def settle_columns(sheet: Sheet, options: FitOptions) -> None:
    """Take the columns that go by another name. Stop at any whose loss could change the law."""
    _choose_form(sheet)
    take_status(sheet, options)
    _take_count(sheet)
    take_machine(sheet, options)
    for header, cells in sheet.others.items():
        question = (
            about_truncation(sheet, header, cells)
            or _about_counts(sheet, header, cells)
            or _about_dates(sheet, header, cells)
            or _about_ages(sheet, header, cells)
            or _about_status(sheet, header, cells, options)
            or about_windows(sheet, header, cells)
            or _about_readings(sheet, header)
        )
        if question:
            remedy = f"If it is something else, {sheet.ignore(header)}."
            raise sheet.error(f"the column {header!r} {question} {remedy}")
    refuse_unknown_numbers(sheet)
    sheet.tell_unread(list(sheet.others))


def _choose_form(sheet: Sheet) -> None:
    """Leave the columns of one form alone: ages, dates or intervals."""
    first_time = str(sheet.columns.get("time", [""])[0])
    if sheet.has("failed") and re.fullmatch(r"\d\d?:\d\d.*", first_time):
        sheet.put_aside("time")  # the time of day
    dated = sheet.has("installed") and sheet.has("failed", "removed")
    if sheet.has("time") or dated or not (sheet.has("left") and sheet.has("right")):
        sheet.put_aside("left", "right")
    _take_failed_as_status(sheet)
    if sheet.has("time", "left"):
        _refuse_dates_as_ages(sheet)
        sheet.put_aside(*_DATES)  # dates beside ages say nothing more
    elif not sheet.has(*_DATES):
        _ask_for_ages(sheet)


def _take_failed_as_status(sheet: Sheet) -> None:
    """Take a column `failed` as the status, if it says whether a unit failed and not when."""
    cells = sheet.columns.get("failed")
    if not cells or sheet.has("event", "censored"):
        return
    if holds_dates(cells) or holds_serials(cells) or holds_years(cells):
        return
    header = sheet.headers["failed"]
    if fold(header) == "failed" and (sheet.has("time", "left") or looks_like_a_status(cells)):
        sheet.put_aside("failed")
        sheet.take(header, "event")
        dates = sheet.matching(_headers.SYNONYMS["failed"])
        if len(dates) == 1:
            sheet.take(dates[0], "failed")


def _take_count(sheet: Sheet) -> None:
    for header, cells in list(sheet.others.items()):
        numbers_the_rows = fold(header) == "n" and len(set(cells)) == len(cells) > 2
        if fold(header) in _COUNT_ALIASES and not sheet.has("count") and not numbers_the_rows:
            sheet.take(header, "count")


def _refuse_dates_as_ages(sheet: Sheet) -> None:
    """Refuse ages that are dates, or that could all be serial dates after `installed`."""
    installed = sheet.columns.get("installed", [])
    for name in filter(sheet.has, ("time", "left", "right")):
        cells = sheet.columns[name]
        remedy = "Give the units' ages"
        if name == "time":
            remedy = f"If of failures, {sheet.rename({sheet.headers[name]: 'failed'})}"
        if holds_dates(cells):
            raise sheet.error(f"this holds dates, not ages. {remedy}.", None, name)
        if not (holds_serials(installed) and holds_serials(cells)):
            continue
        pairs = zip(map(serial_date, installed), map(serial_date, cells), strict=True)
        if all(new <= end for new, end in pairs if new and end):
            ignore = sheet.ignore(sheet.headers["installed"])
            message = f"these may be a spreadsheet's dates. {remedy}. If they are ages, {ignore}."
            raise sheet.error(message, None, name)


def _ask_for_ages(sheet: Sheet) -> None:
    """Refuse a table with no ages, unless a column holds dates: that has its own question."""
    if any(_holds_dates(sheet, header, cells) for header, cells in sheet.others.items()):
        return
    starts, ends = sheet.matching(_headers.START), sheet.matching(_headers.END)
    if starts and ends:
        readings = name_both_readings(sheet, starts[0], ends[0])
        raise sheet.error(f"the columns {starts[0]!r} and {ends[0]!r} are not known. {readings}")
    headers = listed([repr(x) for x in (*sheet.headers.values(), *sheet.others)], 20)
    raise sheet.error(
        "there is no column 'time' for the ages, nor 'left' and 'right' for intervals, nor "
        f"'installed' and 'failed' for dates; the header has {headers}. Add one, or say which it "
        f"is: {sheet.rename({'HEADER': 'time'})}."
    )


def _holds_dates(sheet: Sheet, header: str, cells: list[Any]) -> bool:
    """Whether a column holds dates.

    Numbers of five digits are dates if the header says so, or if the table's dates are such. So are
    numbers that could all be years.
    """
    if holds_dates(cells):
        return True
    if set(words(header)) & {*PLAINLY_ELSE, "order", "wonum", "no", "number", "cost", "hours"}:
        return False
    for holds, hint in ((holds_serials, "date"), (holds_years, "date|year(?!s)|annee")):
        alike = any(holds(sheet.columns.get(name, [])) for name in _DATES)
        if (alike or re.search(hint, fold(header))) and holds(cells):
            return True
    return False


def _about_readings(sheet: Sheet, header: str) -> str | None:
    """Ask about wear or ratings that are taken again and again, where no row says it failed."""
    if sheet.has("event", "censored", "failed", "left") or not sheet.has("machine"):
        return None
    if not (_headers.WEAR.fullmatch(fold(header)) or _headers.LEVEL.fullmatch(fold(header))):
        return None
    rated = set(zip(sheet.columns["machine"], sheet.others[header], strict=True))
    if len(rated) == len(set(sheet.columns["machine"])):  # so it describes the machine
        return None
    return "may hold readings of each unit's condition, and then the rows are no failures."


def _about_counts(sheet: Sheet, header: str, cells: list[Any]) -> str | None:
    if sheet.has("count") or not names_a_count(header) or not words_in(cells) - {"1"}:
        return None
    advice = sheet.rename({header: "count"})
    return f"may be a count. If it says how many units have each record, {advice}."


def _about_dates(sheet: Sheet, header: str, cells: list[Any]) -> str | None:
    if sheet.has("time", "left") or not _holds_dates(sheet, header, cells):
        return None
    if sheet.has("failed") and _dates_add_nothing(sheet, fold(header), cells):
        return None
    meanings = {
        "installed": "units were new then",
        "failed": "they are of failures",
        "removed": "units were taken out then while they still worked",
        "entry": "watching began then",
        "last_good": "units were last seen working then",
    }
    absent = [name for name in meanings if not sheet.has(name)][:3]
    clauses = [f"If {meanings[name]}, {sheet.rename({header: name})}." for name in absent]
    return " ".join(["holds dates.", *clauses]) if absent else None


def _dates_add_nothing(sheet: Sheet, folded: str, cells: list[Any]) -> bool:
    """Whether further dates, beside those of the failures, can be left out safely."""
    if _headers.WATCHING.fullmatch(folded):
        return False
    if all(map(sheet.has, _DATES)) and not _headers.START.fullmatch(folded):
        return True
    pairs = zip(cells, sheet.columns["failed"], strict=True)
    without_failure = any(is_no_date(failed) and not is_no_date(cell) for cell, failed in pairs)
    return bool(_headers.PAPERWORK.fullmatch(folded)) and not without_failure


def _about_ages(sheet: Sheet, header: str, cells: list[Any]) -> str | None:
    may_start = _headers.START.fullmatch(fold(header)) and not sheet.has("entry", "last_good")
    may_end = _headers.END.fullmatch(fold(header)) and sheet.has("time")
    if not (may_start or may_end) or _holds_dates(sheet, header, cells) or not _holds_ages(cells):
        return None
    if not may_start:
        as_limit = sheet.rename({header: "right_truncation"})
        return (
            f"may be a later age. {name_both_readings(sheet, sheet.headers['time'], header)} If "
            f"only units that failed by then are listed, {as_limit}. If a machine's watch ended "
            "then, give that as a row of its own, with the status End."
        )
    question = (
        "may say when a unit was seen. If it is the age at which watching began, "
        f"{sheet.rename({header: 'entry'})}."
    )
    if not sheet.has("time"):
        return question
    return (
        f"{question} If it is the last age at which a unit was seen working before a failure, "
        f"{sheet.rename({header: 'last_good'})}. If it begins intervals, some of them open, "
        f"{sheet.rename({header: 'left', sheet.headers['time']: 'right'})}."
    )


def _holds_ages(cells: list[Any]) -> bool:
    first = next((cell for cell in cells if not is_open(cell)), "")
    return bool(re.fullmatch(r"[\d.,' eE+-]+", str(first)))


def _about_status(sheet: Sheet, header: str, cells: list[Any], options: FitOptions) -> str | None:
    as_event = sheet.rename({header: "event"})
    if "status" in fold(header) and words_in(cells) & {"can", "cancelled", "canceled"}:
        return "marks some records as cancelled. If they never happened, remove their rows."
    if sheet.has("event", "censored"):
        if sheet.has("left") or not names_the_censoring(header, cells):
            return None
        advice = sheet.rename({header: "censored"}) if sheet.has("event") else as_event
        return f"may say how each record is censored. If so, {advice}."
    if not may_be_the_status(sheet, header, cells, options):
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
