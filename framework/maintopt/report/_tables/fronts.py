"""The tables `fronts` and `scales`, of a campaign that compares trade-offs."""

from collections.abc import Iterator

from maintopt.fronts import REFERENCE
from maintopt.report import _text as text
from maintopt.report._analysis.fronts import Fronts, Indicators, indicators_of
from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.study import Study
from maintopt.report._tables.table import Cell, Row, Table, instance_cell, solver_cell
from maintopt.support import grouped, mean_of
from maintopt.wording import counted


def front_tables(study: Study) -> Iterator[Table]:
    """The two tables, unless the campaign is not one of fronts."""
    if not study.results.over:
        return
    rows, scales = list[Row](), list[Row]()
    for instance in study.instances.values():
        fronts = Fronts(instance)
        indicators = grouped(indicators_of(fronts), lambda x: x.run.solver)
        if not indicators:
            continue
        kind = "exact" if fronts.exact else "pooled"
        about = f"(the {kind} front has {counted(len(fronts.target), 'point')})"
        rows.append([instance_cell(study, instance, about)])
        for solver in filter(indicators.__contains__, (*study.ran, *study.results.references)):
            rows.append([solver_cell(study, solver), *_means(indicators[solver], instance)])
        scales.append([instance_cell(study, instance)])
        for name, best, worst in zip(fronts.axes, *fronts.scale, strict=True):
            corner = best + REFERENCE * (worst - best)
            scales.append([Cell(name), *(Cell(text.number(x, 7)) for x in (best, worst, corner))])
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


def _means(seeds: list[Indicators], instance: InstanceRuns) -> Iterator[Cell]:
    yield Cell(str(len(seeds)))
    hypervolume = mean_of(x.run.hypervolume for x in seeds)
    yield Cell(text.number(hypervolume) if instance.is_estimated else f"{hypervolume:.6f}")
    yield Cell(text.scientific(mean_of(x.igd_plus for x in seeds)))
    yield Cell(f"{mean_of(x.points for x in seeds):,.0f}")
    yield Cell(text.share(mean_of(x.share_found for x in seeds)))
