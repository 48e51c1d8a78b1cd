"""Attainment plots: what half of a solver's runs reach (Grunert da Fonseca et al. 2001)."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from maintopt.fronts import pareto_set, use_label
from maintopt.report._analysis.fronts import Fronts, values_of
from maintopt.report._analysis.study import Study, solved
from maintopt.report._figures import drawing as draw
from maintopt.report._figures.drawing import Picture
from maintopt.spaces import Array

_MOST_STEPS = 400  # of one line. More could not be seen, and would swell the file


def attainment_plots(study: Study, index: dict[str, int]) -> Iterator[Picture]:
    """A panel for each instance and traded limit. `index` numbers the solvers' lines."""
    instances, uses = solved(study.compared), range(1, 1 + len(study.results.over))
    if not (instances and uses and index):
        return
    shown = instances[: max(draw.MOST_PANELS // len(uses), 1)]
    count = len(shown) * len(uses)
    figure, grid = draw.panels(count, 2 if len(uses) == 2 or count == 4 else 3, index)
    panels = iter(grid)
    for instance in shown:
        fronts = Fronts(instance)
        for use, axes in zip(uses, panels, strict=False):
            _steps(axes, fronts, use, [fronts.target], 1, color="#bbbbbb", linewidth=4)
            for solver, place in index.items():
                found = [values_of(run) for run in fronts.runs if run.solver == solver]
                runs = len(instance.by_solver.get(solver, ()))
                _steps(axes, fronts, use, found, runs, markevery=0.2, **draw.line(place))
            floor = fronts.scale.best[use] > fronts.scale.worst[use]
            label = use_label(draw.label(fronts.axes[use]), floor)
            axes.set(xlabel=label, ylabel=draw.label(fronts.axes[0]))
            axes.set_title(draw.label(instance.name) if len(shown) > 1 else "")
    caption = (
        "Median attainment: for each amount, the objective that at least half of a solver's runs "
        "reach. The wide grey line is the exact front, or else the pooled front of all runs."
    )
    if len(uses) > 1:
        caption += " Each panel leaves the other uses free."
    if len(shown) == 1:
        caption += f" The instance is {shown[0].name}."
    if len(shown) < len(instances):
        caption += f" The first {len(shown)} instances are drawn."
    yield Picture("attainment", caption, figure)


def median_surface(sets: list[Array], runs: int) -> Array:
    """The corners of what at least half of so many runs attain. Some may have no set."""
    from moocore import eaf

    sets = [points[pareto_set(points)] for points in sets if len(points)]
    needed = (runs + 1) // 2
    if not sets or len(sets) < needed:
        return np.zeros((0, 2))
    owners = np.repeat(np.arange(1, len(sets) + 1), list(map(len, sets)))
    corners = eaf(np.vstack(sets), owners, percentiles=[100 * (needed - 0.5) / len(sets)])[:, :2]
    return corners[np.argsort(corners[:, 0])]


def _steps(axes: Any, fronts: Fronts, use: int, sets: list[Array], runs: int, **style: Any) -> None:
    best, worst = np.array(fronts.scale)[:, [use, 0]]
    corners = median_surface([fronts.scale.scaled(points)[:, [use, 0]] for points in sets], runs)
    if len(corners):
        kept = np.unique(np.linspace(0, len(corners) - 1, _MOST_STEPS).round().astype(int))
        axes.plot(*(best + corners[kept] * (worst - best)).T, drawstyle="steps-post", **style)
