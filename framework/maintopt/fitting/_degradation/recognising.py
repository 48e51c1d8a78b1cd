"""Whether a table that is no table of failures holds readings."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from maintopt.config import Document, fold, names_a_count
from maintopt.errors import ConfigError
from maintopt.fitting._degradation.layouts import VALUE, Survey, asking_for, open_survey
from maintopt.fitting._degradation.options import MOST_RATINGS, Kind
from maintopt.fitting._headers import END, START, TRUNCATION
from maintopt.fitting._reading.machines import number_alike
from maintopt.fitting._reading.numeric_columns import as_numbers, holds_numbers
from maintopt.fitting._reading.status_column import looks_like_a_status, names_a_status
from maintopt.fitting._records import Record

_ONE_WAY = 0.85  # the share of changes that go the same way, where no header says what they are


class Recognised(NamedTuple):
    kind: Kind
    survey: Survey
    notices: list[warnings.WarningMessage]
    """Those that reading the table gave, which are still to be given."""


def recognise(given: Any, document: Document, in_config: bool) -> Recognised | None:
    """The table as readings, if it plainly holds some."""
    for kind in VALUE:
        with warnings.catch_warnings(record=True) as notices:
            warnings.simplefilter("always")
            try:
                survey = open_survey(given, document, in_config, kind)
            except ConfigError:
                continue
        if found := _kind_of(survey, kind):
            return Recognised(found, survey, notices)
    return None


@contextmanager
def refusing_readings(given: Any, document: Document, in_config: bool) -> Iterator[None]:
    """Around a fit of failures: if that stops and the table holds readings, say so instead."""
    try:
        yield
    except ConfigError as error:
        if found := recognise(given, document, in_config):
            raise _refusal(found, error) from None
        raise


def _refusal(found: Recognised, as_failures: ConfigError) -> ConfigError:
    """The error for readings that were given as failures, in place of that which they met."""
    sheet, kind = found.survey.sheet, found.kind
    what = "readings of wear" if kind == "wear" else "ratings"
    message = f"these are {what}, and no failures. To fit them, {asking_for(sheet, kind)}"
    if not sheet.in_config:
        message += f", with the time between decisions as {sheet.key('period')}"
    if not found.survey.is_plain:
        return sheet.error(f"{message}. If they are failures after all: {as_failures.message}")
    header = sheet.headers[VALUE[kind]]
    return sheet.error(f"{message}. If each row is a failure after all, {sheet.ignore(header)}.")


def _may_hold_a_status(column: tuple[str, list[Any]]) -> bool:
    header, cells = column
    return names_a_status(header) and looks_like_a_status(cells)


def _is_of_failures(header: str) -> bool:
    """Whether a table of failures could have this header."""
    folded = fold(header)
    if len(folded) < 3:  # such as C or T1, which may as well name a unit
        return False
    is_an_age = START.fullmatch(folded) or END.fullmatch(folded) or TRUNCATION.search(folded)
    is_known = folded in map(fold, Record.model_fields)
    return bool(is_an_age or is_known or names_a_count(header) or names_a_status(header))


def _kind_of(survey: Survey, read_as: Kind) -> Kind | None:
    sheet = survey.sheet
    cells = sheet.columns[VALUE[read_as]]
    units = sheet.columns.get("unit", ["one"] * len(cells))
    if any(map(_may_hold_a_status, sheet.others.items())):
        return None
    # Wear may be measured once, by taking a unit apart. One rating alone just describes a unit.
    is_wear = survey.is_plain and read_as == "wear" and holds_numbers(cells)
    if len(set(units)) == len(units) and not is_wear:
        return None
    if survey.is_plain and sheet.has("unit"):
        return read_as
    # In a wide table the units' names were headers.
    headers = [sheet.headers[VALUE[read_as]], *map(str, islice(dict.fromkeys(units), 20))]
    if not survey.is_plain and (not sheet.has("unit") or any(map(_is_of_failures, headers))):
        return None
    unit, value = number_alike(units), as_numbers(sheet, cells)
    time = as_numbers(sheet, sheet.columns["time"])
    order = np.lexsort([time, unit])
    order = order[~np.isnan(value[order])]
    changes = np.sign(np.diff(value[order]))[np.diff(unit[order]) == 0]
    moved = changes[changes != 0]
    if len(moved) < 3 or max(np.mean(moved > 0), np.mean(moved < 0)) < _ONE_WAY:
        return None
    if survey.is_plain:
        return read_as
    seen = np.unique(value[order])
    are_ratings = len(seen) <= MOST_RATINGS / 3 and not (seen % 1).any()
    return "levels" if are_ratings else "wear"
