"""Further columns of numbers: which are plainly harmless, and what the others may be."""

import re
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from maintopt.config import Invalid, fold, words
from maintopt.fitting import _headers
from maintopt.fitting._reading.dates import holds_dates, holds_serials, holds_years
from maintopt.fitting._reading.intervals import is_open
from maintopt.fitting._reading.machines import PLAINLY_ELSE
from maintopt.fitting._reading.sheet import Sheet
from maintopt.fitting._reading.status import word_set
from maintopt.spaces import Array
from maintopt.wording import listed

_SAMPLE = 200  # cells that show whether a column holds numbers
# A number, perhaps with a sign of comparison before it or a unit after it.
_NUMBER = re.compile(r"[<>≤≥~]? ?[-+−]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?( ?[a-zA-Z%°]{1,6})?")
_LABELS = PLAINLY_ELSE | word_set(
    "no nr number numero code key ref reference index row rownames unnamed obs record order wonum "
    "notification ticket group type class category treatment region area zip postcode phone "
    "objectid fid uid latitude longitude lat lon lng easting northing inspector operator "
    "technician crew priority cost costs price cout prix eur usd"
)
# Beside one of these a label is none, as in `batch size` or `age on site`.
_AMOUNTS = word_set(
    "age time hours hrs days months years cycles km miles size start end entry since from until "
    "weight units failures failed risk"
)
_REPAIR_TIME = re.compile("(down|repair|labou?r|outage)(time|hours|duration)(h|hours|days)?|m?ttr")


def holds_numbers(cells: list[Any]) -> bool:
    """Whether most of a column's first values are numbers."""
    filled = list(islice((x for x in cells if x != "" and not is_open(x)), _SAMPLE))
    numbers = sum(bool(_NUMBER.fullmatch(str(cell))) for cell in filled)
    return 2 * numbers > len(filled) and not holds_dates(filled)


def as_numbers(sheet: Sheet, cells: list[Any]) -> Array:
    """The cells' values, with NaN for any that is no number."""
    reader = sheet.number_reader
    if (plain := reader.read_plain(cells)) is not None:
        return plain
    known = dict.fromkeys(cells, np.nan)
    for cell in known:
        with suppress(Invalid, TypeError):
            known[cell] = reader.read(cell) if isinstance(cell, str) else float(cell)
    return np.fromiter(map(known.__getitem__, cells), float, len(cells))


def is_label(header: str) -> bool:
    """Whether a header names an id, a group, a place or a cost, which no fit could use."""
    folded, header_words = fold(header), set(words(header))
    if _headers.MACHINE.fullmatch(folded) or _REPAIR_TIME.fullmatch(folded):
        return True
    return not folded or bool(header_words & _LABELS and not header_words & _AMOUNTS)


def says_nothing(values: Array) -> bool:
    """Whether a column is all 0 or all 1, or just numbers the rows."""
    if (values == 0).all() or (values == 1).all():
        return True
    in_turn = (np.diff(values) == 1).all()
    shuffled = values.min() in (0, 1) and (np.diff(np.sort(values)) == 1).all()
    return len(values) > 2 and bool(in_turn or shuffled)


def _is_multiple(values: Array, of: Array) -> bool:
    """Whether two columns give the same ages, perhaps in two units."""
    if not (values.sum() > 0 and of.sum() > 0 and np.ptp(of) > 0):
        return False
    return bool(np.allclose(values / values.sum(), of / of.sum(), rtol=5e-3, atol=0))


def about_truncation(sheet: Sheet, header: str, cells: list[Any]) -> str | None:
    """The question that a column raises whose header speaks of truncation."""
    if not _headers.TRUNCATION.search(fold(header)):
        return None
    if holds_numbers(cells) or holds_dates(cells):
        if not holds_dates(cells) and (as_numbers(sheet, cells) == 0).all():
            return None
        return f"may say which units are missing from the table. {_as_truncation(sheet, header)}"
    return (
        "may say which units are missing from the table. Give the age at which watching began as "
        "`entry`, and the age by which a unit had to fail to be listed as `right_truncation`. If "
        f"those columns say it all, {sheet.ignore(header)}."
    )


def _as_truncation(sheet: Sheet, header: str) -> str:
    return (
        f"If it is the age at which watching began, {sheet.rename({header: 'entry'})}. If only "
        f"units that failed by that age are listed, {sheet.rename({header: 'right_truncation'})}."
    )


def refuse_unknown_numbers(sheet: Sheet) -> None:
    """Stop at further columns of numbers, all at once, so that one command can settle them."""
    questions = {x: _about_numbers(sheet, x, cells) for x, cells in sheet.others.items()}
    if doubted := [header for header, question in questions.items() if question]:
        first, remedy = doubted[0], ignoring_all(sheet, doubted)
        raise sheet.error(f"the column {first!r} {questions[first]} {remedy}")


def ignoring_all(sheet: Sheet, headers: list[str]) -> str:
    """How to go on without some columns, of which a message has asked about the first."""
    if len(headers) == 1:
        return f"If it is something else, {sheet.ignore(*headers)}."
    others = listed([repr(header) for header in headers[1:]], len(headers))
    return f"The same holds for {others}. If none of them matters, {sheet.ignore(*headers)}."


def _about_numbers(sheet: Sheet, header: str, cells: list[Any]) -> str | None:
    """The question that any other column of numbers raises, unless it is plainly harmless."""
    if is_label(header) or not holds_numbers(cells):
        return None
    is_dated = re.search("date|year(?!s)|annee|install|fail|remov", fold(header))
    is_dated_table = not sheet.has("time", "left") and _headers.PAPERWORK.fullmatch(fold(header))
    if (is_dated or is_dated_table) and (holds_years(cells) or holds_serials(cells)):
        return None  # dates have had their own question
    values = as_numbers(sheet, cells)
    if says_nothing(values):
        return None
    ages = as_numbers(sheet, sheet.columns["time"]) if sheet.has("time") else values * np.nan
    if _is_multiple(values, ages):
        return None
    meanings = {}
    if not (values > ages).any():
        meanings["entry"] = "is the age at which watching began"
    if not (values < ages).any():
        meanings["right_truncation"] = "is an age by which a unit had to fail to be listed"
    if not (values % 1 > 0).any():
        meanings["count"] = "says how many have each record"
    clauses = [
        f"If it {meaning}, {sheet.rename({header: name})}."
        for name, meaning in meanings.items()
        if not sheet.has(name)
    ]
    return " ".join(
        [
            "holds numbers that are not understood, and the law may depend on them.",
            *clauses,
            "If it is a load or the like, under which lives differ, fit each group by itself.",
        ]
    )
