"""A figure for each instance: the best value so far, in the objective's own units."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from maintopt.report import _drawing as draw
from maintopt.report._analysis import Analysis
from maintopt.report._curves import EVALUATIONS, SECONDS
from maintopt.report._drawing import Picture
from maintopt.report._instance_runs import InstanceRuns
from maintopt.report._study import solved
from maintopt.spaces import Array
from maintopt.wording import listed

MOST_ON_A_PAGE = 12
_MOST_BANDS = 3
_EARLY = 0.02  # of a panel's length. The values before it would squash the rest


def convergence_plots(
    study: Analysis, index: dict[str, int], remark: str, most: int | None
) -> Iterator[Picture]:
    names: Counter[str] = Counter()
    for instance in solved(study.compared)[:most]:
        name = re.sub(r"[^a-z0-9._=-]+", "-", instance.name.lower())[:80].strip("-.") or "instance"
        names[name] += 1
        name += f"~{names[name]}" * (names[name] > 1)
        if picture := _picture(study, instance, index, f"convergence-on-{name}"):
            yield picture._replace(caption=picture.caption + remark)


def _picture(
    study: Analysis, instance: InstanceRuns, index: dict[str, int], name: str
) -> Picture | None:
    solvers = [solver for solver in index if solver in instance.by_solver]
    panels = {}
    for axis in (EVALUATIONS, SECONDS):
        own = [x for x in solvers if study.curves.span([instance], [x], axis)]
        own = [x for x in own if axis == SECONDS or x not in study.exact]
        if span := study.curves.span([instance], own, axis):
            panels[axis] = own, draw.log_grid(*span, 120)
    if not panels:
        return None
    lines = {x: index[x] for x in solvers if any(x in own for own, _ in panels.values())}
    figure, grid = draw.panels(len(panels), 2, lines)
    quantity = draw.label(study.facts(instance).objective_name)
    for axes, (axis, (own, x)) in zip(grid, panels.items(), strict=True):
        quartiles = {index[s]: study.curves.values(instance, s, axis, x) for s in own}
        _draw(axes, instance, x, quartiles, len(lines) <= _MOST_BANDS)
        axes.set_xlabel("Evaluations" if axis == EVALUATIONS else "Seconds")
    grid[0].set_ylabel(quantity)
    caption = f"The best value so far on {instance.name}: the median over the runs"
    caption += ", with a band between the quartiles" * (len(lines) <= _MOST_BANDS)
    caption += ". A line starts when half of its runs have a plan, and early values may be cut off."
    if known := instance.known:
        caption += f" The grey line is the known value, {known.value:.12g} ({known.called})."
    if absent := [solver for solver in solvers if solver not in lines]:
        caption += f" There is no curve for {listed(absent)}."
    return Picture(name, f"{caption} {study.data_note(instance)}".strip(), figure)


def _draw(
    axes: Axes, instance: InstanceRuns, x: Array, quartiles: dict[int, Array], has_bands: bool
) -> None:
    in_view = [instance.best or 0.0]
    if known := instance.known:
        axes.axhline(known.value, color="#999999", linewidth=2.2, zorder=1)
        at: dict[str, Any] = {"xycoords": axes.get_yaxis_transform(), "textcoords": "offset points"}
        axes.annotate(known.called, (0, known.value), (3, 3), fontsize=7, color="#555555", **at)
        in_view.append(known.value)
    for place, (low, middle, high) in quartiles.items():
        if has_bands:
            colour = draw.line(place)["color"]
            axes.fill_between(x, low, high, step="post", color=colour, alpha=0.16, linewidth=0)
        draw.steps(axes, x, middle, place)
        in_view += middle[np.isfinite(middle) & (x >= _EARLY * x[-1])].tolist()
    least, most = min(in_view), max(in_view)
    if most - least <= 1e-9 * abs(most):  # all was found early, so show the early part
        in_view += [y for own in quartiles.values() for y in own[1] if np.isfinite(y)]
        least, most = min(in_view), max(in_view)
    margin = max(0.1 * most - 0.1 * least, 1e-9 * abs(most), 1e-280)
    axes.set_ylim(least - margin, most + margin)
    axes.ticklabel_format(axis="y", useOffset=False)
    draw.logarithmic(axes, "x", x[0], x[-1])
