"""A figure for each instance with learners: their policies' costs by the samples taken."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator

from maintopt.report._analysis.analysis import Analysis
from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.learning import has_curve, learning_curve, yardsticks
from maintopt.report._analysis.seeds import SeedStats
from maintopt.report._figures import drawing as draw
from maintopt.report._figures.drawing import Picture
from maintopt.report._figures.progress import file_names
from maintopt.report._text import number
from maintopt.spaces import Array
from maintopt.support import Figure
from maintopt.wording import listed

_WIDE_SAMPLES = 30  # a greater ratio gets a log axis. That of a budget's even checkpoints is 20
_WIDE_COSTS = 5  # likewise
_CLOSE_UP = 2.0  # how far a close-up reaches above the least cost, in the spread of the last ones
_WORTH_A_CLOSE_UP = 2.5  # the least factor by which it magnifies
_GREYS = ("#b0b0b0", "#d8d8d8")


@dataclass(frozen=True)
class _Content:
    """What one instance's figure shows."""

    curves: dict[str, tuple[Array, Array]]
    """For each solver with checkpoints: its samples, and the quartiles of the cost."""
    levels: dict[str, float]
    """For each other solver, the median of its results."""
    yardsticks: dict[str, float]
    styles: dict[str, dict[str, Any]]

    @property
    def flat(self) -> list[float]:
        return [*self.levels.values(), *self.yardsticks.values()]


def learning_plots(
    study: Analysis, index: dict[str, int], remark: str, most: int | None
) -> Iterator[Picture]:
    """The figures of the first `most` instances with curves. `index` numbers the solvers' lines."""
    references = enumerate(study.results.references, start=len(index))
    index = index | {solver: place for place, solver in references}
    learnt = [
        instance
        for instance in study.instances.values()
        if any(has_curve(instance.with_references.get(solver, ())) for solver in index)
    ]
    for instance, name in file_names(learnt[:most]):
        content = _content(instance, index)
        caption = _caption(study, instance, content) + remark
        if most and len(learnt) > most and instance is learnt[most - 1]:
            caption += " An export as PDF or SVG also has the figures of the other instances."
        yield Picture(f"learning-on-{name}", caption, _figure(study, instance, content))


def _content(instance: InstanceRuns, index: dict[str, int]) -> _Content:
    curves, levels, styles = {}, {}, {}
    for solver, place in index.items():
        runs = instance.with_references.get(solver, [])
        if has_curve(runs):
            curves[solver], styles[solver] = learning_curve(runs), draw.line(place)
        elif (median := SeedStats.of(instance, solver, runs).median) is not None:
            levels[solver] = float(median)
            styles[solver] = draw.line(place) | {"marker": "", "linewidth": 1.1}
    return _Content(curves, levels, yardsticks(instance), styles)


def _figure(study: Analysis, instance: InstanceRuns, content: _Content) -> Figure:
    greys: dict[str, dict[str, Any]] = {
        name: {"color": grey, "linewidth": 3.5, "zorder": 1}
        for name, grey in zip(content.yardsticks, _GREYS, strict=False)
    }
    close_up = _close_up(content)
    legend = [*content.styles.items(), *greys.items()]
    figure, grid = draw.panels_above(2 if close_up else 1, 2, legend)
    for axes in grid:
        for name, level in content.yardsticks.items():
            axes.axhline(level, **greys[name])
        _draw_solvers(axes, content)
    costs = np.concatenate([content.flat, *(x.ravel() for _, x in content.curves.values())])
    costs = costs[np.isfinite(costs)]
    if len(costs) and 0 < _WIDE_COSTS * costs.min() < costs.max():
        draw.logarithmic(grid[0], "y", costs.min(), costs.max())
    grid[0].set_ylabel(draw.label(study.facts(instance).objective_name))
    if close_up:
        grid[0].set_title("The whole range")
        grid[1].set(title="Close up", ylim=close_up)
    return figure


def _draw_solvers(axes: Axes, content: _Content) -> None:
    for solver, level in content.levels.items():
        axes.axhline(level, **content.styles[solver])
    for solver, (samples, (low, middle, high)) in content.curves.items():
        style = content.styles[solver]
        axes.fill_between(samples, low, high, color=style["color"], alpha=0.16, linewidth=0)
        axes.plot(samples, middle, **style)
    samples = np.concatenate([samples for samples, _ in content.curves.values()])
    if samples.max() > _WIDE_SAMPLES * samples.min():
        draw.logarithmic(axes, "x", samples.min(), samples.max())
    else:
        axes.set_xlim(0, 1.03 * samples.max())
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set_xlabel("Samples")


def _close_up(content: _Content) -> tuple[float, float] | None:
    """The range of costs in which the runs end, if the early costs would squash it."""
    quartiles = [quartiles for _, quartiles in content.curves.values()]
    ends = np.array([*content.flat, *(cost for x in quartiles for cost in x[:2, -1])])
    ends, drawn = ends[np.isfinite(ends)], np.concatenate(quartiles, axis=None)
    if not len(ends) or not (spread := float(np.ptp(ends))):
        return None
    least, highest = float(ends.min()), drawn[np.isfinite(drawn)].max(initial=-np.inf)
    if highest - least < _WORTH_A_CLOSE_UP * _CLOSE_UP * spread:
        return None
    return least - 0.15 * spread, least + _CLOSE_UP * spread


def _caption(study: Analysis, instance: InstanceRuns, content: _Content) -> str:
    sentences = [
        f"Learning on {instance.name}: the cost of the policy as it stood at each checkpoint, be "
        "it better than before or worse. A curve is the median over the runs, with a band between "
        "the quartiles. A run keeps its last cost once it has ended, and a failed run counts as "
        "the worst."
    ]
    if content.levels:
        sentences.append(f"A level line is the median result of {listed(list(content.levels))}.")
    if with_model := [solver for solver in content.styles if study.had_the_model(solver)]:
        sentences.append(f"The model was open to {listed(with_model)}.")
    for name, level in content.yardsticks.items():
        sentences.append(f"In grey: the {name}, {number(level, 7)}.")
    if not content.yardsticks:
        sentences.append("No optimum or bound is known.")
    if instance.is_estimated:
        sentences.append("Costs are estimates, and those before a run's end are the rougher.")
    return " ".join([*sentences, study.data_note(instance)]).strip()
