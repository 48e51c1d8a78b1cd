"""The runs as CSV and as JSON Lines, to the last digit."""

import json
import math
from collections.abc import Iterator
from typing import Any

from maintopt.campaign import Run
from maintopt.report._analysis.fronts import front_indicators
from maintopt.report._analysis.seeds import seed_stats
from maintopt.report._analysis.study import Study, as_judged, instances_of, with_reports_judged
from maintopt.support import csv_text

_FORMAT = 1
_COLUMNS = (
    *("instance", "solver", "seed", "status", "objective", "evaluations", "seconds", "problem"),
    *("size", "sense", "bound", "rng_seed", "best_known", "gap", "message", "format"),
    *("log_objective", "time_limit", "overran", "version", "standard_error", "known", "reference"),
)
_OF_FRONTS = ("hypervolume", "points", "igd_plus", "share_found")
# The names that a swept key may not take for its column.
_TAKEN = (*_COLUMNS, *_OF_FRONTS, "plan", "usage", "work", "trace", "front")
_SUMMARY = (
    *("instance", "solver", "runs", "best", "mean", "median", "worst", "sd", "known", "with_plan"),
    *("gap_best", "gap_mean", "mpi", "best_value", "best_value_is", "reference"),
    *("source", "note", "format", "gap_is", "reported"),
)


def _columns(study: Study) -> tuple[str, ...]:
    has_imports = any(run.imported for run in study.results.runs)
    return (*_COLUMNS, "imported") if has_imports else _COLUMNS


def _rows(study: Study) -> Iterator[tuple[Run, dict[str, Any]]]:
    """The runs as they are stored, even with a plan that came too late for the report."""
    judged = [as_judged(run, study.results) for run in study.results.runs]
    if study.reported:
        judged = with_reports_judged(study.results, judged)
    instances = instances_of(study.results, judged)
    of_fronts = {
        (run.instance, run.solver, run.seed): indicators
        for run, *indicators in front_indicators(study)
    }
    swept, columns = study.results._swept(_TAKEN), _columns(study)
    samples = study.results._last_column("samples")
    for run, standing in zip(study.results.runs, judged, strict=True):
        instance = instances[run.instance]
        derived = {
            "best_known": instance.best,
            "gap": instance.gap(standing),
            "evaluations": run.evaluations or (None if run.imported else 0),
            "message": standing.message if run.imported else run.message,
            "format": _FORMAT,
            "known": instance.known and instance.known.value,
            "reference": run.solver in study.results.references,
        }
        row = {x: _finite(derived[x] if x in derived else getattr(run, x)) for x in columns}
        if study.results.over:
            indicators = of_fronts.get((run.instance, run.solver, run.seed), (None, None, None))
            row |= zip(_OF_FRONTS, (run.hypervolume, *indicators), strict=True)
        row |= {key: values.get(run.instance) for key, values in swept.items()}
        yield run, row | {samples: run.samples or (None if run.imported else 0)}


def _finite(cell: Any) -> Any:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell


def as_csv(study: Study) -> str:
    """A line for each run."""
    of_fronts = _OF_FRONTS if study.results.over else ()
    swept, samples = study.results._swept(_TAKEN), study.results._last_column("samples")
    columns = (*_columns(study), *of_fronts, *swept, samples)
    return csv_text(columns, (row.values() for _, row in _rows(study)))


def as_summary(study: Study) -> str:
    """A line for each instance and solver, with its figures over the seeds."""
    swept = study.results._swept({*_TAKEN, *_SUMMARY})
    is_estimated = any(instance.is_estimated for instance in study.instances.values())
    errors = ["standard_error"] if is_estimated else []
    lines = []
    for row in seed_stats(study):
        instance, known = row.instance, row.instance.known
        values = (row.best, row.mean, row.median, row.worst, row.sd)
        lines.append(
            (
                *(instance.name, row.solver, row.runs),
                *(None if value is None else float(value) for value in values),
                *(known and known.value, row.with_plan, row.gap_of(row.best), row.gap_of(row.mean)),
                *(row.mpi, instance.best, instance.best_value_is, row.reference),
                *(known and known.source, study.data_note(instance) or None, _FORMAT),
                "excess unreliability" if instance.is_probability else "shortfall",
                row.is_reported,
                *(values.get(instance.name) for values in swept.values()),
                *(_finite(row.errors.get("mean")) for _ in errors),
            )
        )
    return csv_text((*_SUMMARY, *swept, *errors), lines)


def as_jsonl(study: Study) -> str:
    """A line for each run, with its plan, its trace and its curve too."""
    lines, curve = [], study.results._last_column("curve")
    for run, row in _rows(study):
        usage = {name: _finite(used) for name, used in run.usage.items()}
        row |= {"plan": run.plan, "usage": usage, "work": run.work, "trace": run.trace}
        if study.results.over:
            row["front"] = run.front
        row[curve] = [list(map(_finite, point)) for point in run.curve]
        lines.append(json.dumps(row, allow_nan=False) + "\n")
    return "".join(lines)
