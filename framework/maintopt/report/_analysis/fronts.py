"""What else fronts are judged by: IGD+, and the share of the exact front that they hold."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from maintopt.campaign import Run
from maintopt.fronts import Scale, pareto_set
from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.study import Study
from maintopt.spaces import Array

_SAME_POINT = 1e-12  # in the scaled space, what is nearer differs by rounding alone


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
    """The points of a run's front, with a column for each axis."""
    assert run.front
    return np.array(run.front["points"]).reshape(-1, len(run.front["axes"]))


class Indicators(NamedTuple):
    """How good one run's front is."""

    run: Run
    points: int
    igd_plus: float | None
    share_found: float | None
    """The share of the exact front that it holds. None unless that front is known."""


def front_indicators(study: Study) -> Iterator[Indicators]:
    """The indicators of every run that has a front."""
    if study.results.over:
        for instance in study.instances.values():
            yield from indicators_of(Fronts(instance))


def indicators_of(fronts: Fronts) -> Iterator[Indicators]:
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
            distances = KDTree(ours).query(wanted, p=np.inf, distance_upper_bound=_SAME_POINT)[0]
            share = float(np.isfinite(distances).mean())
        yield Indicators(run, len(values), float(igd_plus(ours, ref=wanted)), share)
