"""What else fronts are judged by: IGD+, and the share of the exact front that they hold."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from maintopt.campaign._records import Run
from maintopt.fronts._hypervolume import REFERENCE, Scale
from maintopt.fronts._pareto import pareto_set
from maintopt.report import _text as text
from maintopt.report._instance_runs import InstanceRuns
from maintopt.report._study import Study
from maintopt.report._table import Cell, Row, Table, instance_cell, solver_cell
from maintopt.spaces import Array
from maintopt.support._groups import grouped, mean_of
from maintopt.wording import counted


class Fronts:
    """An instance's fronts, and the one that they are held against."""

    def __init__(self, instance: InstanceRuns) -> None:
        self.runs = [x for x in instance.runs if x.front and instance.number(x) is not None]
        if not self.runs:
            return
        first = self.runs[0].front or {}
        self.axes: list[str] = first["axes"]
        self.scale = Scale(first["best"], first["worst"])
        exact = [run for run in self.runs if instance.proves(run)]
        self.exact = bool(exact)
        pooled = np.vstack([values_of(run) for run in exact[:1] or self.runs])
        self.target: Array = pooled[pareto_set(self.scale.scaled(pooled))]
        """The exact front if a run proved it, and else the best of all the runs together."""


def values_of(run: Run) -> Array:
    assert run.front
    return np.array(run.front["points"]).reshape(-1, len(run.front["axes"]))


class Indicators(NamedTuple):
    run: Run
    points: int
    igd_plus: float | None
    share_found: float | None
    """None unless the exact front is known."""


def front_indicators(study: Study) -> Iterator[Indicators]:
    for instance in study.instances.values() if study.results.over else ():
        yield from _indicators(Fronts(instance))


def _indicators(fronts: Fronts) -> Iterator[Indicators]:
    from moocore import igd_plus
    from scipy.spatial import KDTree

    for run in fronts.runs:
        values, target = values_of(run), fronts.target
        if not len(values):
            yield Indicators(run, 0, None, 0.0 if fronts.exact else None)
            continue
        ours, wanted = fronts.scale.scaled(values), fronts.scale.scaled(target)
        share = None
        if fronts.exact:
            distances = KDTree(ours).query(wanted, p=np.inf, distance_upper_bound=1e-12)[0]
            share = float(np.isfinite(distances).mean())
        yield Indicators(run, len(values), float(igd_plus(ours, ref=wanted)), share)


def front_tables(study: Study) -> Iterator[Table]:
    rows, scales = list[Row](), list[Row]()
    for instance in study.instances.values() if study.results.over else ():
        fronts = Fronts(instance)
        indicators = grouped(_indicators(fronts), lambda x: x.run.solver)
        if not indicators:
            continue
        kind = "exact" if fronts.exact else "pooled"
        about = f"(the {kind} front has {counted(len(fronts.target), 'point')})"
        rows.append([instance_cell(study, instance, about)])
        for solver in filter(indicators.__contains__, (*study.ran, *study.results.references)):
            rows.append([solver_cell(study, solver), *_means(indicators[solver], instance)])
        scales.append([instance_cell(study, instance)])
        for name, *ends in zip(fronts.axes, *fronts.scale, strict=True):
            corner = ends[0] + REFERENCE * (ends[1] - ends[0])
            scales.append([Cell(name), *(Cell(text.number(x, 7)) for x in (*ends, corner))])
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


def _means(own: list[Indicators], instance: InstanceRuns) -> Iterator[Cell]:
    yield Cell(str(len(own)))
    hypervolume = mean_of(x.run.hypervolume for x in own)
    yield Cell(text.number(hypervolume) if instance.is_estimated else f"{hypervolume:.6f}")
    yield Cell(text.scientific(mean_of(x.igd_plus for x in own)))
    yield Cell(f"{mean_of(x.points for x in own):,.0f}")
    yield Cell(text.share(mean_of(x.share_found for x in own)))
