"""CSV that a spreadsheet opens safely."""

import csv
import io
from collections.abc import Iterable
from itertools import chain
from typing import Any


def csv_text(columns: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(
        map(_inert, x) for x in chain([columns], rows)
    )
    return buffer.getvalue()


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe. Numbers never do."""
    if not isinstance(cell, str):
        return cell
    cell = cell.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "")
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
