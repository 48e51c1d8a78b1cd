"""The figures that show each instance's own values: box plots, and sweeps of a key."""

import math
from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np

from maintopt.plotting import COLOURS
from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.seeds import SeedStats, shortfall
from maintopt.report._analysis.study import Study, solved
from maintopt.report._figures import drawing as draw
from maintopt.report._figures.drawing import Picture
from maintopt.spaces import Array
from maintopt.support import Figure
from maintopt.wording import counted

_MOST_BOXES = 20  # in one panel
_HORIZONTAL: dict[str, Any] = (
    {"orientation": "horizontal"} if matplotlib.__version_info__ >= (3, 10) else {"vert": False}
)

Points = list[tuple[Any, InstanceRuns]]


def box_plots(study: Study) -> Iterator[Picture]:
    """A panel of boxes for each instance on which a solver has several seeds."""
    solvers = study.ran[:_MOST_BOXES]
    varied = [i for i in solved(study.compared) if max(map(len, i.by_solver.values())) > 1]
    shown = varied[: draw.MOST_PANELS]
    if not shown:
        return
    names = [draw.label(solver, 26) for solver in solvers]
    across = min(len(shown), 2 if len(shown) == 4 or max(map(len, names)) > 16 else 3)
    down = math.ceil(len(shown) / across)
    pitch = 0.08 + 0.13 * max(name.count("\n") + 1 for name in names)
    figure = Figure(figsize=(draw.WIDTH, down * (0.75 + pitch * len(names))), layout="constrained")
    grid = [figure.add_subplot(down, across, place + 1) for place in range(len(shown))]
    for place, (axes, instance) in enumerate(zip(grid, shown, strict=True)):
        gaps = {y: _gaps(instance, x) for y, x in enumerate(solvers) if x in instance.by_solver}
        scale = draw.GapScale(list(gaps.values()) or [np.zeros(1)], ticks=9 // across)
        axes.bxp(
            [_box(seeds, scale) for seeds in gaps.values()],
            list(gaps),
            widths=0.6,
            patch_artist=True,
            manage_ticks=False,
            boxprops={"facecolor": "#d6e8f5", "linewidth": 0.7},
            medianprops={"color": COLOURS[1], "linewidth": 1.8},
            **_HORIZONTAL,
        )
        scale.mark(axes, "x")
        axes.set_yticks(range(len(names)), names if place % across == 0 else [""] * len(names))
        what = "Excess unreliability (%)" if instance.is_probability else "Gap (%)"
        axes.set(ylim=(len(names) - 0.5, -0.5), xlabel=what)
        axes.grid(True, axis="x")
        draw.name_panel(axes, draw.label(instance.name))
    caption = (
        "How far each solver's seeds end from the best value: the median, a box between the "
        "quartiles, and whiskers to the best and the worst run."
    )
    if len(shown) == 1:
        caption += f" The instance is {shown[0].name}."
    if len(varied) > len(shown):
        caption += f" The first {len(shown)} of {counted(len(varied), 'instance')} are drawn."
    if len(study.standings) > _MOST_BOXES:
        caption += f" The first {_MOST_BOXES} solvers are drawn."
    yield Picture("boxes", caption, figure)


def _gaps(instance: InstanceRuns, solver: str) -> Array:
    gaps = []
    for run in instance.by_solver[solver]:
        gap, number, top = instance.gap(run), instance.number(run), instance.exact_best
        if gap and number is not None and top is not None:
            gap = shortfall(instance, number, top) or gap
        gaps.append(gap)
    return np.array(gaps)


def _box(gaps: Array, scale: draw.GapScale) -> dict[str, Any]:
    """A box's five places. A quantile is the least gap that this share of the runs has reached."""
    places = scale.place(np.quantile(gaps, [0, 0.25, 0.5, 0.75, 1], method="inverted_cdf"))
    return dict(zip(("whislo", "q1", "med", "q3", "whishi"), places, strict=True)) | {"fliers": []}


def sweep_plots(study: Study, index: dict[str, int]) -> Iterator[Picture]:
    """A panel for each sweep. `index` numbers the solvers' lines."""
    sweeps = _sweeps(study)
    lines = index | {x: len(index) + i for i, x in enumerate(study.results.references)}
    if not (sweeps and lines):
        return
    shown = list(sweeps.items())[: draw.MOST_PANELS]
    figure, grid = draw.panels(len(shown), draw.across_for(len(shown)), lines)
    for axes, ((name, key), points) in zip(grid, shown, strict=True):
        numeric = all(is_number(value) for value, _ in points)
        points = sorted(points, key=lambda point: point[0]) if numeric else points
        x = [value for value, _ in points] if numeric else list(range(len(points)))
        for solver, place in lines.items():
            axes.plot(x, [_mean(instance, solver) for _, instance in points], **draw.line(place))
        known = [i.known.value if i.known else math.nan for _, i in points]
        axes.plot(x, known, "+", color="black", markersize=5)
        if not numeric:
            axes.set_xticks(x, [draw.label(str(value), 12) for value, _ in points])
        quantity = "hypervolume" if study.results.over else "objective"
        axes.set(xlabel=draw.label(key), ylabel=f"Mean {quantity}")
        draw.name_panel(axes, draw.label(name))
    caption = "The objective against a swept key, as the mean over the runs that have a plan."
    if len(shown) == 1:
        (name, _), _ = shown[0]
        caption += f" The instance is {name}."
    if any(instance.known for _, points in shown for _, instance in points):
        caption += " A + marks a known value."
    if len(sweeps) > len(shown):
        caption += f" The first {len(shown)} of {len(sweeps):,} sweeps are drawn."
    yield Picture("sweeps", caption, figure)


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _mean(instance: InstanceRuns, solver: str) -> float:
    mean = SeedStats.of(instance, solver, instance.with_references.get(solver, [])).mean
    return math.nan if mean is None else float(mean)


def _sweeps(study: Study) -> dict[tuple[str, str], Points]:
    """Each sweep's points, by its name and key. A family runs along its key of most values."""
    families: dict[tuple[str, ...], list[tuple[dict[str, Any], InstanceRuns]]] = {}
    for name, sweep in study.results.sweeps.items():
        if name in study.instances:
            member = sweep["set"], study.instances[name]
            families.setdefault((sweep["family"], *sorted(sweep["set"])), []).append(member)
    sweeps: dict[tuple[str, str], Points] = {}
    for (family, *keys), members in families.items():
        counts = {key: len({repr(values[key]) for values, _ in members}) for key in keys}
        key = max(keys, key=lambda key: (counts[key], is_number(members[0][0][key])))
        for values, instance in members:
            fixed = [f"{other}={values[other]}" for other in keys if other != key]
            name = ", ".join([family, *fixed])
            sweeps.setdefault((name, key), []).append((values[key], instance))
    return {title: points for title, points in sweeps.items() if len(points) > 1}
