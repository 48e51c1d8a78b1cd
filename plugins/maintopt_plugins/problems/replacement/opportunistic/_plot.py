"""The timeline of a schedule: the stops, and what each replaces."""

import numpy as np
from matplotlib.figure import Figure

from maintopt import Result
from maintopt.plotting import COLOURS
from maintopt.spaces import Array
from maintopt.wording import counted

_MOST_NAMED, _LONGEST_NAME = 50, 24


def draw(
    figure: Figure, names: list[str], replaced: Array, lateness: tuple[Array, ...], result: Result
) -> None:
    (horizon, count), (late, due, late_parts) = replaced.shape, lateness
    figure.set_size_inches(8, float(np.clip(1.6 + 0.22 * count, 2.6, 10)))
    axes, stops = figure.subplots(), np.flatnonzero(replaced.any(axis=1)) + 1
    if count <= _MOST_NAMED:
        axes.hlines(np.arange(count), 0, horizon + 1, color="#dddddd", linewidth=1, zorder=0)
        axes.set_yticks(np.arange(count), [name[:_LONGEST_NAME] for name in names], fontsize=8)
    else:
        axes.set(yticks=[], ylabel=f"{count:,} parts")
    width = float(np.clip(100 / max(len(stops), 1), 0.3, 5))
    axes.vlines(stops, -1, count, color=COLOURS[4], linewidth=width, alpha=0.45, label="stop")
    steps, parts = np.nonzero(replaced)
    size = float(np.clip(min(500 / count, 250 / max(len(stops), 1)), 1, 6))
    axes.plot(steps + 1, parts, "o", color=COLOURS[0], markersize=size, label="replacement")
    if late.any():
        axes.plot(due[late > 0], late_parts[late > 0], "x", color=COLOURS[1], label="due, and left")
    axes.set(xlim=(0, horizon + 1), ylim=(count - 0.4, -0.6), xlabel="step")
    axes.locator_params(axis="x", integer=True)
    axes.set_title(
        f"{counted(len(stops), 'stop')}, at a cost of {result.objective:.6g}", loc="left"
    )
    figure.legend(loc="outside lower center", ncols=3)
