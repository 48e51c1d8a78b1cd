"""The picture of a replacement plan: its curves, or a summary when the assets are many."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from maintopt.plotting import COLOURS
from maintopt.result import Result
from maintopt.spaces import Array
from maintopt.wording import counted
from maintopt_plugins.problems.replacement._assets import Fleet
from maintopt_plugins.problems.replacement._policy import PolicyCurves, quiet

_GREY = "#555555"


class Shown(NamedTuple):
    """What the picture needs of a replacement problem."""

    fleet: Fleet
    curves: PolicyCurves
    key: str
    figures: Sequence[str]
    objective_name: str


@quiet
def draw(figure: Figure, problem: Shown, result: Result, times: Array) -> None:
    """One panel for each figure that the problem reports."""
    finite = np.isfinite(times)
    if problem.fleet.is_table:
        title = f"Replaced by plan: {np.count_nonzero(finite):,} of {counted(len(times), 'asset')}"
    else:
        title = f"Replacement {problem.key} {times[0]:.5g}" if finite[0] else "Run to failure"
    saving = result.metrics.get("saving")
    if saving and np.isfinite(saving):
        title += f": {abs(saving):.1%} {'cheaper' if saving > 0 else 'dearer'} than run to failure"
    figure.suptitle(title)
    if len(times) > len(COLOURS):
        _summary(figure, problem, times)
        return

    count = len(problem.figures)
    figure.set_size_inches(8, 2.5 + 2 * count)
    panels = figure.subplots(count, sharex=True, squeeze=False)[:, 0]
    unit, marked = problem.curves.unit, np.where(finite & (times > 0), times, np.nan)
    if problem.fleet.is_table:  # their lives may be orders of magnitude apart
        grid = np.geomspace(np.fmin(unit / 10, marked / 5), np.fmax(4 * unit, 2 * marked), 400)
        panels[0].set_xscale("log")
    else:
        end = np.fmax(np.fmin(3 * unit, 8 * marked), 2 * marked)
        grid = np.linspace(end / 400, end, 400)
        panels[0].set_xlim(0, end[0])
    for axes, name in zip(panels, problem.figures, strict=True):
        _curves(axes, problem, name, grid, times)
    panels[-1].set_xlabel(f"replacement {problem.key}")
    _legend(figure, problem, result, times)


def _curves(axes: Axes, problem: Shown, name: str, grid: Array, times: Array) -> None:
    rows = problem.curves.to_rows(np.vstack([grid, times, np.full_like(times, np.inf)]))
    values = problem.curves.values(rows, name)
    lines, chosen, never = values[:-2], values[-2], values[-1]
    for asset, colour in enumerate(COLOURS[: len(times)]):
        axes.plot(grid[:, asset], lines[:, asset], color=colour)
        axes.plot(grid[[0, -1], asset], never[[asset, asset]], "--", color=colour, linewidth=1)
        axes.plot(times[asset], chosen[asset], "o", color=colour, markeredgecolor="black")
    axes.set_ylabel(name.replace("_", " "))
    if not problem.fleet.is_table and np.isfinite(times[0]):
        axes.axvline(times[0], color=_GREY, linewidth=0.6)
        offset = (6, -14 if name == "cost_rate" else 8)
        axes.annotate(f"{chosen[0]:.6g}", (times[0], chosen[0]), offset, textcoords="offset points")

    # The curves run off towards T = 0, which would flatten the part that matters.
    shown = np.concatenate([lines[len(lines) // 6 :].ravel(), chosen, never])
    shown = shown[np.isfinite(shown)]
    if not len(shown) or shown.min() == shown.max():
        return
    low, high = shown.min(), shown.max()
    if name == "cost_rate" and problem.fleet.is_table and low > 0:
        axes.set_yscale("log")
        axes.set_ylim(low / 1.3, 1.3 * min(high, 10 * chosen[chosen < np.inf].max(initial=low)))
        return
    if name == "cost_rate" and chosen.max() > 0:
        high = min(high, max(3 * chosen.max(), never[never < np.inf].max(initial=0)))
    margin = 0.15 * (high - low)
    axes.set_ylim(low - margin, high + margin)


def _legend(figure: Figure, problem: Shown, result: Result, times: Array) -> None:
    colour = _GREY if problem.fleet.is_table else COLOURS[0]
    entries = []
    if problem.fleet.is_table:
        for name, time, line_colour in zip(problem.fleet.names, times, COLOURS, strict=False):
            label = f"{name[:24]}: {time:.4g}" if time < np.inf else f"{name[:24]}: never"
            entries.append((Line2D([], [], color=line_colour), label))
    if np.isfinite(times).any():
        dot = Line2D([], [], color=colour, marker="o", markeredgecolor="black", linestyle="")
        entries.append((dot, "optimum" if result.status == "optimal" else "plan"))
    if any(np.isfinite(line.get_ydata()).all() for line in figure.axes[0].lines[1::3]):
        entries.append((Line2D([], [], color=colour, ls="--", linewidth=1), "run to failure"))
    if entries:
        figure.legend(*zip(*entries, strict=True), loc="outside lower center", ncols=4)


def _summary(figure: Figure, problem: Shown, times: Array) -> None:
    """How early the assets are replaced, and what each gains by it."""
    figure.set_size_inches(9, 4.5)
    left, right = figure.subplots(1, 2)
    shares = (times / problem.curves.unit)[np.isfinite(times) & (times > 0)]
    if len(shares):
        left.hist(shares, np.geomspace(shares.min() / 1.1, shares.max() * 1.1, 31))
        left.set_xscale("log")
        if shares.max() < 300 * shares.min():
            left.locator_params(axis="x", subs=(1, 2, 5))
    left.set(xlabel=f"replacement {problem.key} ÷ median life", ylabel="assets")

    name, label = problem.objective_name.replace(" ", "_"), problem.objective_name
    rows = problem.curves.to_rows(np.array([times, np.full_like(times, np.inf)]))
    chosen, never = problem.curves.values(rows, name)
    both = np.isfinite(never) & np.isfinite(chosen)
    if both.mean() < 0.5:
        right.ecdf(chosen)
        right.set_xscale("log" if chosen.min() > 0 else "linear")
        right.set(xlabel=f"{label} under the plan", ylabel="share of assets at or below")
        return
    right.scatter(never[both], chosen[both], s=10, alpha=0.6, linewidths=0, rasterized=True)
    ends = [never[both].min(), never[both].max()]
    right.plot(ends, ends, "--", color=_GREY, linewidth=1, label="no gain")
    if name == "cost_rate" and min(ends[0], chosen.min()) > 0:
        right.set(xscale="log", yscale="log")
    right.set(xlabel=f"{label} when run to failure", ylabel=f"{label} under the plan")
    right.legend()
