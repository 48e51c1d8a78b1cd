"""A figure for each instance: the best value so far, in the objective's own units."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from maintopt.report._analysis.analysis import Analysis
from maintopt.report._analysis.curves import EVALUATIONS, SECONDS
from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.study import solved
from maintopt.report._figures import drawing as draw
from maintopt.report._figures.drawing import Picture
from maintopt.spaces import Array
from maintopt.wording import listed

MOST_ON_A_PAGE = 12  # figures of single instances in the HTML. An export has them all
_MOST_BANDS = 3  # more would merge
_LONGEST_NAME = 80  # characters of an instance in a file's name
_ZOOM = 5  # how far the view reaches beyond the last values, in their own spread


def convergence_plots(
    study: Analysis, index: dict[str, int], remark: str, most: int | None
) -> Iterator[Picture]:
    """The figures of the first `most` instances. `index` numbers the solvers' lines."""
    for instance, name in file_names(solved(study.compared)[:most]):
        if picture := _picture(study, instance, index, f"convergence-on-{name}"):
            yield picture._replace(caption=picture.caption + remark)


def file_names(instances: Iterable[InstanceRuns]) -> Iterator[tuple[InstanceRuns, str]]:
    """Each instance, with a name of its own that is safe in a file's."""
    names: Counter[str] = Counter()
    for instance in instances:
        safe = re.sub(r"[^a-z0-9._=-]+", "-", instance.name.lower())
        name = safe[:_LONGEST_NAME].strip("-.") or "instance"
        names[name] += 1
        if names[name] > 1:
            name += f"~{names[name]}"
        yield instance, name


def _picture(
    study: Analysis, instance: InstanceRuns, index: dict[str, int], name: str
) -> Picture | None:
    solvers = [solver for solver in index if solver in instance.by_solver]
    panels = {}
    for axis in (EVALUATIONS, SECONDS):
        drawn = [x for x in solvers if study.curves.span([instance], [x], axis)]
        drawn = [x for x in drawn if x not in study.without_progress(axis)]
        if span := study.curves.span([instance], drawn, axis):
            panels[axis] = drawn, draw.log_grid(*span, 120)
    if not panels:
        return None
    lines = {x: index[x] for x in solvers if any(x in drawn for drawn, _ in panels.values())}
    figure, grid = draw.panels(len(panels), 2, lines)
    quantity = draw.label(study.facts(instance).objective_name)
    for axes, (axis, (drawn, x)) in zip(grid, panels.items(), strict=True):
        quartiles = {index[s]: study.curves.values(instance, s, axis, x) for s in drawn}
        _draw(axes, instance, x, quartiles, len(lines) <= _MOST_BANDS)
        axes.set_xlabel("Evaluations" if axis == EVALUATIONS else "Seconds")
    grid[0].set_ylabel(quantity)
    caption = f"The best value so far on {instance.name}: the median over the runs"
    if len(lines) <= _MOST_BANDS:
        caption += ", with a band between the quartiles"
    caption += ". A line starts when half of its runs have a plan, and early values may be cut off."
    if known := instance.known:
        caption += f" The grey line is the known value, {known.value:.12g} ({known.called})."
    if absent := [solver for solver in solvers if solver not in lines]:
        caption += f" There is no curve for {listed(absent)}."
    return Picture(name, f"{caption} {study.data_note(instance)}".strip(), figure)


def _draw(
    axes: Axes, instance: InstanceRuns, x: Array, quartiles: dict[int, Array], has_bands: bool
) -> None:
    marks = [instance.best or 0.0]
    if known := instance.known:
        axes.axhline(known.value, color="#999999", linewidth=2.2, zorder=1)
        at: dict[str, Any] = {"xycoords": axes.get_yaxis_transform(), "textcoords": "offset points"}
        axes.annotate(known.called, (0, known.value), (3, 3), fontsize=7, color="#555555", **at)
        marks.append(known.value)
    for place, (low, middle, high) in quartiles.items():
        if has_bands:
            colour = draw.line(place)["color"]
            axes.fill_between(x, low, high, step="post", color=colour, alpha=0.16, linewidth=0)
        draw.steps(axes, x, middle, place)
    axes.set_ylim(_view(np.array([middle for _, middle, _ in quartiles.values()]), marks))
    axes.ticklabel_format(axis="y", useOffset=False)
    draw.logarithmic(axes, "x", x[0], x[-1])


def _view(medians: Array, marks: list[float]) -> tuple[float, float]:
    """The range of values to show. Early ones are cut off where they would squash the ends."""
    ends = [*marks, *medians[np.isfinite(medians[:, -1]), -1]]
    values = [*ends, *medians[np.isfinite(medians)]]
    spread = max(ends) - min(ends)
    reach = _ZOOM * spread if spread > 1e-9 * abs(marks[0]) else np.inf
    least, most = max(min(values), min(ends) - reach), min(max(values), max(ends) + reach)
    margin = max(0.1 * most - 0.1 * least, 1e-9 * abs(most), 1e-280)
    return least - margin, most + margin
