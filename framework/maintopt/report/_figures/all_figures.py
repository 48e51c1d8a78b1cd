"""The report's figures, each with its caption. Make and save them within `styled`."""

import math
from collections.abc import Container, Iterator, Sequence
from itertools import chain
from statistics import fmean, median

import numpy as np
from matplotlib.axes import Axes

from maintopt.report._analysis.analysis import Analysis
from maintopt.report._analysis.curves import (
    EVALUATIONS,
    SECONDS,
    TICK,
    ecdf,
    ratios,
    times_to_proof,
)
from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.statistics import MOST_PAIRED
from maintopt.report._analysis.study import CompleteBlock, Scores, solved, typical_seconds
from maintopt.report._figures import drawing as draw
from maintopt.report._figures.attainment import attainment_plots
from maintopt.report._figures.drawing import Picture
from maintopt.report._figures.grids import grid_plots
from maintopt.report._figures.learning import learning_plots
from maintopt.report._figures.per_instance import box_plots, sweep_plots
from maintopt.report._figures.progress import convergence_plots
from maintopt.report._figures.ranks import rank_diagram, success_rates
from maintopt.spaces import Array
from maintopt.support import Figure, grouped
from maintopt.wording import counted, listed

_MOST_LINES = 12  # more cannot be told apart
_MOST_BANDS = 2  # more would merge, so they become whiskers
_MOST_BARS = 40  # they fill a page
_MOST_MARKED = 30  # points of a line. More markers would hide it
_WHISKER_EVERY = 24  # points of a grid of 100, which gives a line four whiskers


def pictures(study: Analysis, most_instances: int | None = None) -> Iterator[Picture]:
    """The figures that have something to show. So many instances get one of their own."""
    names = listed(sorted(study.reported))
    remark = f" Values of {names} are as reported, and were not checked." if names else ""
    for picture in _pictures(study, most_instances):
        is_timed = picture.name.startswith(("convergence", "time-to", "ranks-by-time"))
        yield picture if is_timed else picture._replace(caption=picture.caption + remark)


def _pictures(study: Analysis, most_instances: int | None) -> Iterator[Picture]:
    lines = _Lines(study)
    yield from attainment_plots(study, lines.index)
    yield from learning_plots(study, lines.index, lines.note, most_instances)
    yield from sweep_plots(study, lines.index)
    yield from grid_plots(study)
    yield from box_plots(study)
    for name, comparison, criterion in (
        ("ranks-by-gap", study.quality, "mean gap"),
        ("ranks-by-time", study.speed, "expected time to the best value"),
    ):
        if len(comparison.ranks) > 1:
            caption = f"Mean rank by {criterion}, on {counted(len(comparison.rows), 'instance')}. "
            if comparison.shortage:
                caption += comparison.shortage
            elif comparison.focus:
                caption += (
                    f"An asterisk marks a solver that differs significantly from {comparison.focus}"
                    " (Wilcoxon with Holm's correction)."
                )
            else:
                caption += (
                    "A bar joins solvers of which no two differ significantly (Wilcoxon with "
                    "Holm's correction). That does not show them to be equal."
                )
            caption += _first(MOST_PAIRED, len(comparison.ranks))
            yield Picture(name, caption, rank_diagram(comparison))
    if lines.common:
        ranked = [solver for solver in study.ran if solver in study.quality.ranks]
        caption = f"How the runs ended, on {counted(len(lines.common), 'instance')}."
        caption += _first(_MOST_BARS, len(ranked))
        yield Picture("success", caption, success_rates(lines.common, ranked[:_MOST_BARS]))
    yield from lines.pictures()
    yield from convergence_plots(study, lines.index, lines.note, most_instances)


def _first(most: int, solvers: int) -> str:
    return f" The first {most} of {solvers:,} solvers are drawn." if solvers > most else ""


class _Lines:
    """The figures in which each solver is a line, the same one throughout."""

    def __init__(self, study: Analysis) -> None:
        self.study = study
        ran = [row.solver for row in study.shown if row.instances]
        self.index = {solver: place for place, solver in enumerate(ran[:_MOST_LINES])}
        self.note = _first(_MOST_LINES, len(ran))
        self.by_problem = {
            x: solved(group) for x, group in study.by_problem.items() if solved(group)
        }
        self.common = solved(study.block.instances)
        """The instances with a best value that all the ranked solvers ran."""
        self.ranked = [solver for solver in self.index if solver in study.block.solvers]

    def pictures(self) -> Iterator[Picture]:
        yield from self._convergence(EVALUATIONS)
        yield from self._convergence(SECONDS)
        if self.common:
            yield from self._targets()
            if len(self.study.block.solvers) > 1:
                yield self._profiles()
        yield from self._scaling()

    def _panels(self, count: int, across: int, shown: Container[str]) -> tuple[Figure, list[Axes]]:
        return draw.panels(count, across, {s: i for s, i in self.index.items() if s in shown})

    def _convergence(self, axis: int) -> Iterator[Picture]:
        curves = self.study.curves
        reasons = self.study.without_progress(axis)
        left_out = grouped([x for x in self.index if x in reasons], reasons.__getitem__)
        solvers = [solver for solver in self.study.timed(self.index) if solver not in reasons]
        parts = []
        for problem, group in self.by_problem.items():
            block = CompleteBlock.among(solvers, group)
            if span := curves.span(block.instances, block.solvers, axis):
                parts.append((problem, block, draw.log_grid(*span, 100)))
        if not parts:
            return
        shown = {solver for _, block, _ in parts for solver in block.solvers}
        as_bands = len(shown) <= _MOST_BANDS
        figure, grid = self._panels(len(parts), draw.across_for(len(parts)), shown)
        for axes, (problem, block, x) in zip(grid, parts, strict=True):
            quartiles = {s: curves.quartiles(block.instances, s, axis, x) for s in block.solvers}
            self._draw_quartiles(axes, x, quartiles, as_bands)
            instances = counted(len(block.instances), "instance")
            draw.name_panel(axes, f"{draw.label(problem)} ({instances})")
            axes.set(
                xlabel="Evaluations" if axis == EVALUATIONS else "Seconds",
                ylabel="Gap (%)" if axes.get_subplotspec().is_first_col() else "",  # type: ignore[union-attr]
            )
        unit = "evaluations" if axis == EVALUATIONS else "time"
        caption = (
            f"The gap of the best plan so far, by {unit}: the median over runs, with "
            f"{'a band' if as_bands else 'whiskers'} from the lower to the upper quartile. "
            "A run keeps its last value once it has ended; a failed run never has a plan."
        )
        if len(parts) == 1:
            caption += f" It covers {instances} of {problem}."
        for reason, names in left_out.items():
            caption += f" Left out, since {reason}: {listed(names)}."
        yield Picture(f"convergence-by-{unit}", caption + self.note, figure)

    def _draw_quartiles(self, axes: Axes, x: Array, gaps: dict[str, Array], as_bands: bool) -> None:
        scale = draw.GapScale(list(gaps.values()))
        for solver, quartiles in gaps.items():
            low, middle, high = scale.place(quartiles)
            colour = draw.line(self.index[solver])["color"]
            if as_bands:
                axes.fill_between(x, low, high, step="post", color=colour, alpha=0.16, lw=0)
            else:
                at = slice(
                    3 + _WHISKER_EVERY * self.index[solver] // len(self.index), None, _WHISKER_EVERY
                )
                axes.vlines(x[at], low[at], high[at], color=colour, linewidth=0.8)
            draw.steps(axes, x, middle, self.index[solver])
        scale.mark(axes, "y")
        draw.logarithmic(axes, "x", x[0], x[-1])

    def _targets(self) -> Iterator[Picture]:
        curves, solvers = self.study.curves, self.study.timed(self.ranked)
        if not (span := curves.span(self.common, solvers, SECONDS)):
            return
        targets = {"Within 1%": 1e-2, "Within 0.1%": 1e-3, "The best value": 0.0}
        figure, grid = self._panels(len(targets), 3, solvers)
        x = draw.log_grid(span[0] / 1.2, span[1])
        for axes, (title, gap) in zip(grid, targets.items(), strict=True):
            for solver in solvers:
                reached = curves.reached(self.common, solver, gap, x)
                draw.steps(axes, x, 100 * reached, self.index[solver])
            draw.logarithmic(axes, "x", x[0], x[-1])
            axes.set(title=title, xlabel="Seconds", ylim=(-3, 103))
        grid[0].set_ylabel("Runs (%)")
        caption = (
            f"The share of runs that have reached a target by each time, on "
            f"{counted(len(self.common), 'instance')}. Runs that fail or never get there stay in "
            "the total, so a curve may end below 100%."
        )
        if self.study.sampling.intersection(solvers):
            caption += " A learner reaches a target when its run ends, if its last policy does."
        yield Picture("time-to-target", caption + self.note, figure)

    def _profiles(self) -> Picture:
        """Performance profiles (Dolan and Moré 2002)."""
        study, block, common, solvers = self.study, self.study.block, self.common, self.ranked
        provers = [solver for solver in block.solvers if solver in study.exact]
        by_proof = len(provers) > 1 and any(solver in solvers for solver in provers)
        timed = study.timed(block.solvers)
        panels = 1 + sum([bool(timed), by_proof])  # that of quality is always there
        figure, grid = self._panels(panels, 3, solvers)

        gaps = np.array([[study.scores[i.name][solver] for i in common] for solver in solvers])
        scale = draw.GapScale([gaps], ticks=3)
        x = np.linspace(scale.zero, scale.top, 160)
        for solver, its_gaps in zip(solvers, gaps, strict=True):
            draw.steps(grid[0], x, 100 * ecdf(its_gaps, scale.gaps(x)), self.index[solver])
        scale.mark(grid[0], "x")
        grid[0].set(title="Quality", xlabel="Mean gap (%)", ylabel="Instances (%)", ylim=(-3, 103))

        times = {instance.name: study.times[instance.name] for instance in common}
        if timed:
            self._profile(grid[1], "Time to the best value", times, timed)
        if by_proof:
            self._profile(grid[2], "Time to a proof", times_to_proof(common), provers)
        caption = (
            f"Performance profiles on {counted(len(common), 'instance')}: the share on which a "
            "solver is within a given gap, and within a given factor of the fastest solver's "
            "expected time. Higher is better."
        )
        return Picture("profiles", caption + self.note, figure)

    def _profile(self, axes: Axes, title: str, times: Scores, solvers: Sequence[str]) -> None:
        table = ratios(times, solvers)
        x = draw.log_grid(1, 1.2 * table[np.isfinite(table)].max(initial=2))
        for solver, factors in zip(solvers, table.T, strict=True):
            if solver in self.index:
                draw.steps(axes, x, 100 * ecdf(factors, x), self.index[solver])
        draw.logarithmic(axes, "x", x[0], x[-1])
        axes.set(title=title, xlabel="Factor of the fastest", ylim=(-3, 103))

    def _scaling(self) -> Iterator[Picture]:
        def family(instance: InstanceRuns) -> str:
            """The size of a table of actions cannot be set beside that of one action."""
            has_rows = self.study.facts(instance).has_rows
            return instance.problem if has_rows else f"{instance.problem}, by the size of an action"

        parts = {
            problem: group
            for problem, group in grouped(chain(*self.by_problem.values()), family).items()
            if len({instance.size for instance in group}) > 1
            and any(solver in i.by_solver for i in group for solver in self.index)
        }
        if not parts:
            return
        shown = {solver for group in parts.values() for i in group for solver in i.by_solver}
        figure, grid = self._panels(2 * len(parts), 2, shown)
        for row, (problem, group) in enumerate(parts.items()):
            left, right = grid[2 * row : 2 * row + 2]
            solvers = [x for x in self.index if any(x in i.by_solver for i in group)]
            lines = {solver: self._by_size(group, solver) for solver in solvers}
            scale = draw.GapScale([points[:, 2] for points in lines.values()])
            for solver, points in lines.items():
                style = draw.line(self.index[solver])
                style["markevery"] = math.ceil(len(points) / _MOST_MARKED)
                left.plot(points[:, 0], points[:, 1], **style)
                right.plot(points[:, 0], scale.place(points[:, 2]), **style)
            seconds = [t for points in lines.values() for t in points[:, 1] if math.isfinite(t)]
            draw.logarithmic(left, "y", min(seconds, default=1), max(seconds, default=1))
            scale.mark(right, "y")
            sizes = [max(instance.size, 1) for instance in group]
            for axes, quantity in ((left, "Seconds"), (right, "Mean gap (%)")):
                draw.logarithmic(axes, "x", min(sizes), max(sizes))
                axes.set(xlabel="Decisions", ylabel=quantity)
                axes.set_title(draw.label(problem) if len(parts) > 1 else "")
        caption = (
            "The median length of a run and the mean gap, by the size of the instance. A point is "
            "missing where the solver was skipped, and a time where half of its runs failed."
        )
        if len(parts) == 1:
            caption += f" The problem type is {listed(list(parts))}."
        yield Picture("scaling", caption + self.note, figure)

    def _by_size(self, group: Sequence[InstanceRuns], solver: str) -> Array:
        """A solver's rows of size, seconds and gap."""
        sizes = grouped((i for i in group if solver in i.by_solver), lambda i: max(i.size, 1))
        rows = []
        for size, same in sorted(sizes.items()):
            seconds = median(typical_seconds(i.by_solver[solver]) for i in same)
            gap = fmean(self.study.scores[i.name][solver] for i in same)
            rows.append((size, max(seconds, TICK), gap))
        return np.array(rows)
