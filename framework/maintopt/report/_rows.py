"""The runs as CSV and as JSON Lines, to the last digit."""

import csv
import io
import json
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from maintopt.report._instance import Instance
from maintopt.report._study import Study

if TYPE_CHECKING:
    from maintopt.campaign._records import Run

_FORMAT = 1
_FIRST = ("instance", "solver", "seed", "status", "objective", "evaluations", "seconds")
_FIELDS = (*_FIRST, "problem", "size", "sense", "bound", "rng_seed")
_LAST = ("log_objective", "time_limit", "overran")
_COLUMNS = (*_FIELDS, "best_known", "gap", "message", "format", *_LAST)


def _rows(study: Study) -> Iterator[tuple["Run", dict[str, Any]]]:
    """The runs as they are stored, even with a plan that came too late for the report."""
    grouped: dict[str, list[Run]] = {}
    for run in study.results.runs:
        grouped.setdefault(run.instance, []).append(run)
    instances = {name: Instance(runs) for name, runs in grouped.items()}
    for run in study.results.runs:
        instance = instances[run.instance]
        last = (getattr(run, field) for field in _LAST)
        own = (getattr(run, field) for field in _FIELDS)
        cells = (*own, instance.best, instance.gap(run), run.message, _FORMAT, *last)
        yield run, dict(zip(_COLUMNS, map(_finite, cells), strict=True))


def _finite(cell: Any) -> Any:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe. Numbers never do."""
    if not isinstance(cell, str):
        return cell
    cell = cell.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "")
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def as_csv(study: Study) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(_COLUMNS)
    writer.writerows(map(_inert, row.values()) for _, row in _rows(study))
    return buffer.getvalue()


def as_jsonl(study: Study) -> str:
    lines = []
    for run, row in _rows(study):
        usage = {name: _finite(used) for name, used in run.usage.items()}
        row |= {"plan": run.plan, "usage": usage, "work": run.work, "trace": run.trace}
        lines.append(json.dumps(row, allow_nan=False) + "\n")
    return "".join(lines)
