"""The runs as CSV and as JSON Lines, to the last digit."""

import json
import math
from collections.abc import Iterator
from dataclasses import asdict
from statistics import mean
from typing import Any

from maintopt.campaign import SOUND, CampaignResults, Run, Summary
from maintopt.report._analysis.fronts import front_indicators
from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.seeds import SeedStats, seed_stats
from maintopt.report._analysis.study import Study, as_judged, instances_of, with_reports_judged
from maintopt.support import csv_text, grouped, plain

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


def _further_columns(results: CampaignResults) -> dict[str, dict[int, Any]]:
    """The columns that follow the released ones. Each has its cells by the places of the runs."""
    ours = [(place, run) for place, run in enumerate(results.runs) if not run.imported]
    columns: dict[str, dict[int, Any]] = {}
    if any(facts.budget is not None for facts in results._instance_facts.values()):
        for part in ("evaluations", "samples"):  # the seconds are `time_limit`
            if cells := {place: run.budget[part] for place, run in ours if part in run.budget}:
                columns[f"budget.{part}"] = cells
    if results.stop_at_known:
        stopped = {place: run.stopped_at_known for place, run in ours}
        columns[results._last_column("stopped_at_known")] = stopped
    return columns | results._further_columns()


def _further_cells(columns: dict[str, dict[int, Any]], place: int) -> dict[str, Any]:
    return {name: plain(cells.get(place)) for name, cells in columns.items()}


def _in_a_cell(value: Any) -> Any:
    """A list or a mapping as JSON, which any reader of CSV can take apart."""
    return json.dumps(value) if isinstance(value, list | dict) else value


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
    further = _further_columns(study.results)
    lines = (
        [*row.values(), *map(_in_a_cell, _further_cells(further, place).values())]
        for place, (_, row) in enumerate(_rows(study))
    )
    return csv_text((*_columns(study), *of_fronts, *swept, samples, *further), lines)


def as_summary(study: Study) -> str:
    """A line for each instance and solver, with its figures over the seeds, and each `Summary`."""
    results = study.results
    swept = results._swept({*_TAKEN, *_SUMMARY})
    is_estimated = any(instance.is_estimated for instance in study.instances.values())
    columns = [*_SUMMARY, *swept, *(["standard_error"] if is_estimated else [])]
    by_pair = {
        (row.instance.name, row.solver): _figures(row) | _of_instance(study, row.instance)
        for row in seed_stats(study)
    }
    if results.summaries:
        columns += map(results._last_column, ("printed", "printed_seconds"))
    further = _of_pairs(results)
    lines: list[dict[str, Any]] = [
        line | {results._last_column("printed"): False} | {x: further[x].get(pair) for x in further}
        for pair, line in by_pair.items()
    ]
    lines += (_printed(study, summary) for summary in results.summaries)
    for line in lines:
        line |= {key: values.get(line["instance"]) for key, values in swept.items()}
    columns += further
    return csv_text(columns, ([line.get(column) for column in columns] for line in lines))


def _figures(row: SeedStats) -> dict[str, Any]:
    values = {name: getattr(row, name) for name in ("best", "mean", "median", "worst", "sd")}
    return {name: None if value is None else float(value) for name, value in values.items()} | {
        "instance": row.instance.name,
        "solver": row.solver,
        "runs": row.runs,
        "with_plan": row.with_plan,
        "gap_best": row.gap_of(row.best),
        "gap_mean": row.gap_of(row.mean),
        "mpi": row.mpi,
        "reference": row.reference,
        "reported": row.is_reported,
        "standard_error": _finite(row.errors.get("mean")),
    }


def _of_instance(study: Study, instance: InstanceRuns) -> dict[str, Any]:
    """The cells that all the lines of an instance share."""
    return {
        "known": instance.known and instance.known.value,
        "best_value": instance.best,
        "best_value_is": instance.best_value_is,
        "source": instance.known and instance.known.source,
        "note": study.data_note(instance) or None,
        "format": _FORMAT,
        "gap_is": "excess unreliability" if instance.is_probability else "shortfall",
    }


def _printed(study: Study, summary: Summary) -> dict[str, Any]:
    """The line of a paper's figures. What the paper did not print stays empty."""
    line = asdict(summary) | {"reference": False, "reported": True, "format": _FORMAT}
    line[study.results._last_column("printed")] = True
    line[study.results._last_column("printed_seconds")] = summary.seconds
    if instance := study.instances.get(summary.instance):
        line |= _of_instance(study, instance)
    return line


def _of_pairs(results: CampaignResults) -> dict[str, dict[tuple[str, str], Any]]:
    """The further columns by instance and solver: each option, and the mean of each number.

    A mean is over the runs with a plan, and is given only if all of them have one.
    """
    with_plans = [place for place, run in enumerate(results.runs) if run.status in SOUND]

    def pair_of(place: int) -> tuple[str, str]:
        return results.runs[place].instance, results.runs[place].solver

    places_of_pairs, columns = grouped(with_plans, pair_of), {}
    for name, cells in results._further_columns().items():
        by_pair: dict[tuple[str, str], Any] = {}
        if name.removeprefix("run.").startswith("options."):
            by_pair = {pair_of(place): _in_a_cell(value) for place, value in cells.items()}
        else:
            for pair, places in places_of_pairs.items():
                # The figures of a run that overran may be those of a plan that does not count.
                values = [None if results.runs[x].overran else cells.get(x) for x in places]
                if all(isinstance(value, int | float) for value in values):
                    by_pair[pair] = mean(values)  # type: ignore[type-var]
        if by_pair:
            columns[name] = by_pair
    return columns


def as_jsonl(study: Study) -> str:
    """A line for each run, with its plan, its trace and its curve too."""
    lines, curve = [], study.results._last_column("curve")
    further = _further_columns(study.results)
    for place, (run, row) in enumerate(_rows(study)):
        usage = {name: _finite(used) for name, used in run.usage.items()}
        row |= {"plan": run.plan, "usage": usage, "work": run.work, "trace": run.trace}
        if study.results.over:
            row["front"] = run.front
        row[curve] = [list(map(_finite, point)) for point in run.curve]
        row |= _further_cells(further, place)
        lines.append(json.dumps(row, allow_nan=False) + "\n")
    return "".join(lines)
