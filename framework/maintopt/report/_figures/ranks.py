"""The figures that have a line for each solver: the rank diagram and the success rates."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from maintopt.campaign import Run
from maintopt.plotting import COLOURS
from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.statistics import MOST_PAIRED, RankTests
from maintopt.report._analysis.study import share
from maintopt.report._figures.drawing import LINE_HEIGHT, WIDTH, label
from maintopt.report._values import SAME, failed
from maintopt.support import Figure, grouped

_NEAR = 0.01 * (1 + SAME)  # the gap that counts as within 1%


def rank_diagram(comparison: RankTests) -> Figure:
    """Mean ranks along an axis, with a bar across solvers that the tests do not tell apart."""
    order = list(comparison.ranks)[:MOST_PAIRED]
    if comparison.focus in comparison.ranks and comparison.focus not in order:
        order[-1] = comparison.focus
    rank = [comparison.ranks[solver] for solver in order]
    groups = [] if comparison.shortage or comparison.focus else comparison.groups(order)
    groups = [(start, end) for start, end in groups if rank[start] < rank[end]]
    last = len(order) if len(order) == len(comparison.ranks) else max(math.ceil(rank[-1]), 2)
    # Solvers of one rank share a line, since their own would lie on top of each other.
    tied = grouped(order, comparison.ranks.__getitem__)
    names = {
        x: "\n".join(_name(comparison, solver) for solver in level) for x, level in tied.items()
    }
    depths, below = _depths(names), 0.12 + 0.1 * len(groups)
    depth = below + 0.05 + max(y + _height(names[x]) / 2 for x, (_, y) in depths.items())

    # Laid out in inches, since the names hang outside the axes.
    longest = max(len(part) for name in names.values() for part in name.split("\n"))
    side, reach = max(1.4, 0.3 + 0.075 * longest), 0.06 * (last - 1)
    figure = Figure(figsize=(WIDTH, depth + 0.55))
    axes = figure.add_axes((side / WIDTH, 0, 1 - 2 * side / WIDTH, depth / (depth + 0.55)))
    axes.set(xlim=(1 - reach, last + reach), ylim=(depth, 0), yticks=[], xlabel="Mean rank")
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set(visible=True, bounds=(1, last))
    ticks = MaxNLocator(10, integer=True).tick_values(1, last)
    axes.set_xticks(sorted({1, *(int(tick) for tick in ticks if 1 < tick <= last)}))
    axes.xaxis.tick_top()
    axes.xaxis.set_label_position("top")
    for x, (left, y) in depths.items():
        edge, outward = (1 - reach, -1) if left else (last + reach, 1)
        line = [x, x, edge], [0, below + y, below + y]
        axes.plot(*line, color="#555555", linewidth=0.7, clip_on=False)
        if len(tied[x]) > 1:  # a bracket along their names
            ends = [below + y + sign * (_height(names[x]) / 2 - 0.06) for sign in (-1, 1)]
            axes.plot([edge, edge], ends, color="#555555", linewidth=0.7, clip_on=False)
        axes.plot([x], [0], "o", color="#222222", clip_on=False)
        value = f"{x:.2f} ({len(tied[x])} tie)" if len(tied[x]) > 1 else f"{x:.2f}"
        for words, offset, outside, size in ((names[x], 4, True, 8.5), (value, -2, False, 7)):
            axes.annotate(
                words,
                (edge, below + y),
                (outward * offset, 0 if outside else 1),
                textcoords="offset points",
                ha="right" if left == outside else "left",
                va="center" if outside else "bottom",
                fontsize=size,
                annotation_clip=False,
            )
    for place, (start, end) in enumerate(groups):
        # It ends on its members' own lines, or it would seem to take in a close neighbour.
        members, height = rank[start : end + 1], 0.1 + 0.1 * place
        style: dict[str, Any] = {"linewidth": 2.5, "solid_capstyle": "butt", "markersize": 6}
        axes.plot(members, [height] * len(members), "|-", color=COLOURS[0], **style)
    return figure


def _name(comparison: RankTests, solver: str) -> str:
    """A solver's name, with an asterisk if it differs significantly from the focus."""
    pair = comparison.pair(comparison.focus, solver) if comparison.focus else None
    name = label(solver, 26)
    return f"{name} *" if pair and pair.winner else name


def _height(names: str) -> float:
    """The inches that some lines of names take."""
    return 0.08 + LINE_HEIGHT * (names.count("\n") + 1)


def _depths(names: dict[float, str]) -> dict[float, tuple[bool, float]]:
    """For each rank: whether its names hang on the left, and how far down. No lines cross."""
    ranks, found = list(names), {}
    half = math.ceil(len(ranks) / 2)
    for is_left, side in ((True, ranks[:half]), (False, ranks[half:][::-1])):
        used = 0.0
        for rank in side:
            found[rank] = is_left, used + _height(names[rank]) / 2
            used += _height(names[rank])
    return found


def success_rates(solved: list[InstanceRuns], solvers: list[str]) -> Figure:
    """How each solver's runs ended."""
    outcomes: dict[str, tuple[str, Callable[[InstanceRuns, Run], bool]]] = {
        "best value": (COLOURS[0], InstanceRuns.reaches),
        "within 1%": (COLOURS[5], lambda i, run: not i.reaches(run) and i.gap(run) <= _NEAR),
        "a worse plan": (
            "#d9d9d9",
            lambda i, run: not i.reaches(run) and _NEAR < i.gap(run) < math.inf,
        ),
        "no plan": (COLOURS[4], lambda i, run: i.gap(run) == math.inf and not failed(run)),
        "failed": ("#a52a00", lambda i, run: failed(run)),
    }
    names = [label(solver, 42) for solver in solvers]
    pitch = 0.1 + LINE_HEIGHT * max(name.count("\n") + 1 for name in names)
    figure = Figure(figsize=(WIDTH, 0.85 + pitch * len(solvers)), layout="constrained")
    axes = figure.add_subplot()
    done = np.zeros(len(solvers))
    for name, (colour, holds) in outcomes.items():
        parts = np.array([100 * (share(solved, solver, holds) or 0) for solver in solvers])
        axes.barh(range(len(solvers)), parts, 0.7, left=done, color=colour, label=name)
        done += parts
    axes.set_yticks(range(len(solvers)), names)
    axes.set(xlim=(0, 100), ylim=(len(solvers) - 0.5, -0.5), xlabel="Runs (%)")
    axes.tick_params(axis="y", length=0)
    figure.legend(loc="outside lower center", ncols=len(outcomes))
    return figure
