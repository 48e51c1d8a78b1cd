"""The tables `fronts` and `scales`, of a campaign that compares trade-offs."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from maintopt.fronts import REFERENCE
from maintopt.report import _text as text
from maintopt.report._analysis.fronts import Fronts, Indicators, indicators_of
from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.study import Study
from maintopt.report._tables.notation import column
from maintopt.report._tables.table import Cell, Row, Table, instance_cell, solver_cell
from maintopt.support import grouped, mean_of
from maintopt.wording import counted

_DIGITS_OF_VOLUME = 6


def front_tables(study: Study, digits: int | None) -> Iterator[Table]:
    """The two tables, unless the campaign is not one of fronts."""
    if not study.results.over:
        return
    fronts = {instance: Fronts(instance) for instance in study.instances.values()}
    fronts = {instance: its_fronts for instance, its_fronts in fronts.items() if its_fronts.runs}
    rows, scales = _quality(study, fronts, digits), _scales(study, fronts)
    yield Table(
        "fronts",
        "The quality of the fronts.",
        "Means over the runs that have a front. IGD+ (less is better) is in the scaled space, and "
        "is taken against the exact front or, where no run proved one, the pooled front of all "
        "runs, which changes when a solver is added. Found is the share of the exact front.",
        ("Solver", "Runs", "Hypervolume", "IGD+", "Points", "Found %"),
        "lrrrrr",
        rows,
    )
    yield Table(
        "scales",
        "The scales of the hypervolume.",
        f"Each axis is scaled from 0 to 1, and the reference point is {REFERENCE} on each. The "
        "hypervolume is the share of the box up to that point which a front dominates. The scale "
        "comes from the instance alone, so it is the same for every solver and every campaign.",
        ("Axis", "Scaled to 0", "Scaled to 1", "Reference point"),
        "lrrr",
        scales,
    )


def _quality(study: Study, fronts: dict[InstanceRuns, Fronts], digits: int | None) -> list[Row]:
    order = (*study.ran, *study.results.references)
    means: dict[InstanceRuns, dict[str, _Means]] = {}
    for instance in fronts:
        seeds = grouped(indicators_of(fronts[instance]), lambda x: x.run.solver)
        means[instance] = {solver: _Means.of(seeds[solver]) for solver in order if solver in seeds}
    lines = [line for its_lines in means.values() for line in its_lines.values()]
    digits = digits or _DIGITS_OF_VOLUME
    write_volume = column((line.hypervolume for line in lines), digits, most=digits + 1)
    write_distance = column(line.igd_plus for line in lines)
    rows: list[Row] = []
    for instance, its_fronts in fronts.items():
        kind = "exact" if its_fronts.exact else "pooled"
        about = f"(the {kind} front has {counted(len(its_fronts.target), 'point')})"
        rows.append([instance_cell(study, instance, about)])
        for solver, line in means[instance].items():
            volume = write_volume(line.hypervolume)
            if instance.is_estimated:
                volume = text.number(line.hypervolume, min(digits, 3))
            figures = [str(line.runs), volume, write_distance(line.igd_plus)]
            figures += [f"{line.points:,.0f}", text.share(line.share_found)]
            rows.append([solver_cell(study, solver), *map(Cell, figures)])
    return rows


class _Means(NamedTuple):
    """The mean indicators of one solver's fronts on an instance."""

    runs: int
    hypervolume: float | None
    igd_plus: float | None
    points: float | None
    share_found: float | None

    @classmethod
    def of(cls, seeds: list[Indicators]) -> "_Means":
        return cls(
            len(seeds),
            mean_of(x.run.hypervolume for x in seeds),
            mean_of(x.igd_plus for x in seeds),
            mean_of(x.points for x in seeds),
            mean_of(x.share_found for x in seeds),
        )


def _scales(study: Study, fronts: dict[InstanceRuns, Fronts]) -> list[Row]:
    marks = {
        instance: [
            (float(best), float(worst), float(best + REFERENCE * (worst - best)))
            for best, worst in zip(*its_fronts.scale, strict=True)
        ]
        for instance, its_fronts in fronts.items()
    }
    columns = zip(*chain(*marks.values()), strict=True)
    writers = [column(values, text.DIGITS, most=text.DIGITS + 3) for values in columns]
    rows: list[Row] = []
    for instance, its_fronts in fronts.items():
        rows.append([instance_cell(study, instance)])
        for axis, values in zip(its_fronts.axes, marks[instance], strict=True):
            cells = (Cell(write(value)) for write, value in zip(writers, values, strict=True))
            rows.append([Cell(axis), *cells])
    return rows
