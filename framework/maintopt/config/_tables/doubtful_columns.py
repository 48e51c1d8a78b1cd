"""Columns that are not known, but whose loss could change the answer."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from maintopt.config._text import fold, words
from maintopt.config._types import Row

_COUNT_WORDS = re.compile(
    "counts?|quantit(y|ies|es?)|qty|qte|nb|nbre?|nombres?|effectifs?|freq|frequenc(y|ies|es?)"
    "|occurrences|multiplicity"
)
_COUNT_HEADERS = re.compile(
    "n|num|number|units|unites|items|pcs|pieces|copies|exemplaires"
    "|(number|num|no|n)(of.+|instate|units|items|assets|parts|failed|failures)"
)
_COMMON_WORDS = {"structure", "paths", "limits", "components", "stations", "replacement", "utility"}
_SCALED = re.compile(r"[%‰]|\b(pct|percent|pourcent)\b|[(\[].*(\d|k[€$£])")


def names_a_count(header: str) -> bool:
    """Whether a header names a count, in English or French. A serial number is none."""
    has_the_word = any(map(_COUNT_WORDS.fullmatch, words(header)))
    return has_the_word or bool(_COUNT_HEADERS.fullmatch(fold(header)))


def is_scaled(header: str) -> bool:
    """Whether its unit multiplies the numbers, as % and 1000 h do."""
    return bool(_SCALED.search(header.lower().replace("_", " ").replace("1/", "")))


def opposite_of(header: str, absent: Iterable[str]) -> str | None:
    """The missing column that this header denies, as `unavailability` does `availability`."""
    folded = fold(header)
    denied = re.sub("^(not|non|un|in)", "", folded)
    return next((name for name in absent if fold(name) == denied != folded), None)


def dropping_doubt(
    header: str, values: Iterable[Any], row_type: type[Row], above: Mapping[str, Any]
) -> str | None:
    """Why a column cannot just be left out of a table whose rows say what each `stands_for`."""
    if not (thing := row_type.stands_for):
        return None
    if names_a_count(header) and (numbers := set(values)) - {1} and None not in numbers:
        return (
            f"the column {header!r} looks like a count, but each row stands for one {thing}. "
            "Give each a row of its own."
        )
    for key in above.keys() - _COMMON_WORDS:
        if fold(key) == fold(header):
            return f"{header!r} cannot be a column. Set `{key}` in the config, for all rows."
    return None
