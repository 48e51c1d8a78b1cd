"""CSV that a spreadsheet opens safely."""

import csv
import io
import re
from collections.abc import Iterable
from itertools import chain
from typing import Any

# What a spreadsheet would run as a formula. Behind apostrophes of its own it gets a guard too, so
# that `=X` and `'=X` stay apart.
_NEEDS_GUARD = re.compile(r"'*\s*[=+@-]")


def csv_text(columns: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    """A table as CSV, with an apostrophe as a guard before text that looks like a formula."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(
        map(_inert, x) for x in chain([columns], rows)
    )
    return buffer.getvalue()


def _inert(cell: Any) -> Any:
    """A cell with its guard, if it needs one. A number never does."""
    if not isinstance(cell, str):
        return cell
    cell = cell.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "")
    return f"'{cell}" if _NEEDS_GUARD.match(cell) else cell


def without_guard(cell: str) -> str:
    """A cell's text as it was before `csv_text` guarded it."""
    return cell[1:] if cell.startswith("'") and _NEEDS_GUARD.match(cell) else cell
