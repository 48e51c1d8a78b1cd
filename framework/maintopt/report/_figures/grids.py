"""The result against each option that a grid varies."""

import math
from collections.abc import Iterator, Sequence
from statistics import fmean, variance
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.study import Study, solved
from maintopt.report._figures import drawing as draw
from maintopt.report._figures.drawing import Picture
from maintopt.report._figures.per_instance import is_number
from maintopt.support import grouped
from maintopt.wording import counted

_LOG_RATIO = 30  # values that span more get a logarithmic axis
_WIDEST = 1e100  # of a gap whose square a float holds. A run with no plan has an infinite one
_LETTER = 0.035  # the share of a narrow panel's width that a letter takes
_MEAN = draw.line(0)
_SETTING: dict[str, Any] = {"color": "#999999", "linestyle": "", "marker": "o", "markersize": 2.5}


class Level(NamedTuple):
    """How a grid's settings did at one value of one option."""

    value: Any
    gaps: list[float]
    """Each setting's mean gap over the instances."""
    error: float
    """The standard error that the seeds leave in the mean of those. NaN if it is not known."""


class _Panel(NamedTuple):
    family: str
    option: str
    instances: int
    levels: list[Level]


def grid_plots(study: Study) -> Iterator[Picture]:
    """One figure, with a panel for each option of each grid."""
    panels = list(_panels(study))
    if not (shown := panels[: draw.MOST_PANELS]):
        return
    is_crossed = any(len(level.gaps) > 1 for panel in shown for level in panel.levels)
    legend = [("Mean", _MEAN), ("One setting", _SETTING)] if is_crossed else [("Mean", _MEAN)]
    figure, grid = draw.panels_above(len(shown), draw.across_for(len(shown)), legend)
    firsts: dict[str, Axes] = {}
    for axes, panel in zip(grid, shown, strict=True):
        if (first := firsts.setdefault(panel.family, axes)) is not axes:
            axes.sharey(first)  # so that the options' effects can be compared
        _draw(axes, panel.levels)
        axes.set(xlabel=draw.label(panel.option), ylabel="Mean gap (%)")
        draw.name_panel(axes, draw.label(panel.family))
    covered = {x.family: f"{x.family} on {counted(x.instances, 'instance')}" for x in shown}
    caption = f"The mean gap against each option of a grid: {'; '.join(covered.values())}. "
    if is_crossed:
        caption += "A dot is one setting, and the line is the mean over the other options. "
    if any(level.error > 0 for panel in shown for level in panel.levels):
        caption += "Whiskers reach one standard error, of the seeds alone. "
    caption += "Lower is better. A run with no plan counts with a gap of at least 100%."
    if len(panels) > len(shown):
        caption += f" The first {len(shown)} of {len(panels):,} options are drawn."
    yield Picture("options", caption, figure)


def _panels(study: Study) -> Iterator[_Panel]:
    facts = study.results._solver_facts
    points = {x: point for x in study.solvers if x in facts and (point := facts[x].grid)}
    # Two blocks of one solver may vary different options.
    families = grouped(points, lambda solver: (points[solver].family, *points[solver].options))
    for (family, *options), members in families.items():
        ran = [x for x in members if any(x in instance.by_solver for instance in study.compared)]
        common = [i for i in solved(study.compared) if all(x in i.by_solver for x in ran)]
        for option in options if common else ():
            values = {solver: points[solver].options[option] for solver in ran}
            by_value = grouped(ran, {solver: repr(x) for solver, x in values.items()}.__getitem__)
            if len(by_value) > 1:
                levels = [_level(study, values[x[0]], x, common) for x in by_value.values()]
                yield _Panel(family, option, len(common), levels)


def _level(
    study: Study, value: Any, solvers: Sequence[str], instances: Sequence[InstanceRuns]
) -> Level:
    gaps = [fmean(study.scores[i.name][solver] for i in instances) for solver in solvers]
    by_seed = [list(map(i.gap, i.by_solver[solver])) for i in instances for solver in solvers]
    error = math.nan
    # Runs are independent, since a run's seed derives from its instance and its options.
    if all(len(seeds) > 1 and max(seeds) < _WIDEST for seeds in by_seed):
        error = math.sqrt(sum(variance(seeds) / len(seeds) for seeds in by_seed)) / len(by_seed)
    return Level(value, gaps, error)


def _draw(axes: Axes, levels: list[Level]) -> None:
    are_numbers = all(is_number(level.value) for level in levels)
    if are_numbers:
        levels = sorted(levels, key=lambda level: level.value)
    x = [level.value for level in levels] if are_numbers else list(range(len(levels)))
    for place, level in zip(x, levels, strict=True):
        if len(level.gaps) > 1:
            axes.plot([place] * len(level.gaps), [100 * gap for gap in level.gaps], **_SETTING)
    means = 100 * np.array([fmean(level.gaps) for level in levels])
    axes.plot(x, means, **(_MEAN if are_numbers else _MEAN | {"linestyle": ""}), zorder=3)
    reach = 100 * np.array([level.error for level in levels])
    axes.vlines(x, means - reach, means + reach, color=_MEAN["color"], linewidth=0.8, zorder=3)
    axes.ticklabel_format(axis="y", useOffset=False)
    if not are_numbers:
        names = [draw.label(str(level.value), 12) for level in levels]
        axes.set_xticks(x, names, rotation=90 if sum(map(len, names)) > 30 else 0)
        axes.set_xlim(-0.5, len(x) - 0.5)
    else:
        _mark_numbers(axes, x)


def _mark_numbers(axes: Axes, values: list[float]) -> None:
    """Scale the x axis for these rising values, and name each of them if there is room."""
    places = np.array(values, dtype=float)
    if values[0] > 0 and values[-1] > _LOG_RATIO * values[0]:
        draw.logarithmic(axes, "x", values[0], values[-1])
        places = np.log(places)
    names = [f"{value:.12g}" for value in values]
    if np.diff(places).min() > _LETTER * (1 + max(map(len, names))) * np.ptp(places):
        axes.set_xticks(values, names)
