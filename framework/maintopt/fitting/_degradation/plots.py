"""Readings against the model that was fitted to them."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from maintopt.fitting._degradation.chain import powers
from maintopt.fitting._degradation.gamma_process import GammaProcess
from maintopt.fitting._degradation.increments import WearReadings
from maintopt.fitting._degradation.ratings import Ratings
from maintopt.plotting import COLOURS
from maintopt.spaces import Array
from maintopt.wording import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PATHS, _MOST_POINTS = 100, 200  # the second is for each path
_MOST_GAPS = 12  # lengths of gap that get a point of their own


def draw_wear(
    figure: "Figure",
    readings: WearReadings,
    process: GammaProcess,
    share: float,
    failure_wear: float | None,
    title: str,
) -> None:
    """Each unbroken run of readings from its own start, and the band that holds a share of them."""
    increments, axes = readings.increments, figure.subplots()
    starts = np.flatnonzero(~increments.follows)
    ends = np.append(starts[1:], len(increments.gap))
    shown = np.unique(np.linspace(0, len(starts) - 1, _MOST_PATHS).round().astype(int))
    label: str | None = counted(len(starts), "path")
    if len(shown) < len(starts):
        label = f"{len(shown)} of {label}"
    longest = 0.0
    for start, end in zip(starts[shown], ends[shown], strict=True):
        time, wear = (
            np.append(0, x[start:end].cumsum()) for x in (increments.gap, increments.added)
        )
        points = np.unique(np.linspace(0, len(time) - 1, _MOST_POINTS).round().astype(int))
        style = {"color": "black", "alpha": 0.5, "linewidth": 0.6, "markersize": 2}
        axes.plot(time[points], wear[points], "o-", label=label, **style)  # type: ignore[arg-type]
        label, longest = None, max(longest, time[-1])
    grid = np.linspace(0, 1.03 * longest, 300)
    tails = np.array([[1 - share], [1 + share]]) / 2
    band = process.scale * special.gammaincinv(np.maximum(process.shape * grid, 1e-12), tails)
    label = f"where the process keeps {100 * share:g} % of units"
    axes.fill_between(grid, *band, color=COLOURS[0], alpha=0.18, linewidth=0, label=label)
    axes.plot(grid, process.rate * grid, color=COLOURS[0], linewidth=2.2, label="its mean")
    if failure_wear:
        axes.axhline(failure_wear, color=COLOURS[1], linestyle="--", label="failure")
    is_from_new = increments.from_new[starts].all()
    since = "" if is_from_new else " since the path's start"
    unit = readings.paths.time_unit or "the unit of the table"
    axes.set(xlabel=f"Time{since}, in {unit}", ylabel=f"Wear{since}", xlim=(0, grid[-1]))
    axes.set_title(f"{title}: paths of wear")
    axes.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=4, fontsize=9)


def draw_levels(figure: "Figure", ratings: Ratings, matrix: Array, title: str) -> None:
    """For each rating, the mean level of the units some periods later: seen, and by the matrix."""
    moves, axes, size = ratings.moves, figure.subplots(), len(matrix)
    periods = moves.steps + moves.part
    longest = int(np.ceil(periods.max()))
    forecast = powers(matrix, longest) @ np.arange(size)
    lengths, group = np.unique(periods, return_inverse=True)
    if len(lengths) > _MOST_GAPS:
        group = np.ceil(_MOST_GAPS * periods / periods.max()).astype(int)
    cells, which = np.unique(group * size + moves.start, return_inverse=True)
    count = np.bincount(which, moves.count)
    after, seen = (np.bincount(which, moves.count * x) / count for x in (periods, moves.end))
    for level in np.unique(moves.start):
        colour, own = COLOURS[level % len(COLOURS)], cells % size == level
        axes.plot(forecast[:, level], color=colour)
        area = 8 + 110 * count[own] / count.max()
        axes.scatter(after[own], seen[own], area, color=colour, alpha=0.7, linewidths=0)
    axes.plot([], [], color="grey", label="by the matrix")
    axes.scatter([], [], color="grey", label="seen, larger for more pairs of ratings")
    axes.set_yticks(range(size), [str(rating) for rating in ratings.scale.ratings])
    axes.set(xlabel="Periods since a rating", ylabel="Mean rating", ylim=(size - 0.7, -0.3))
    axes.set_xlim(left=0)
    axes.locator_params(axis="x", integer=True)
    axes.set_title(f"{title}: what follows each rating")
    axes.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=2, fontsize=9)
