"""The picture of a choice of stoppage: the chances on a time line, and the thresholds."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from maintopt import Result
from maintopt.plotting import COLOURS
from maintopt.spaces import Array
from maintopt_plugins.problems.odds._calendar import Calendar

_MOST_PANELS, _MOST_NUMBERED, _MOST_STEMS = 6, 40, 400
_PASSED, _OPEN, _THRESHOLD, _SHARED = "#999999", *COLOURS[:3]


def draw(
    figure: Figure, chances: Mapping[str, Array], calendar: Calendar | None, result: Result
) -> None:
    """A time line for each component, or one summary when they are many."""
    longest = max(map(len, chances.values()))
    places = calendar.starts if calendar else np.arange(1, longest + 1)
    components, count = result.metrics["components"], len(chances)
    if count > _MOST_PANELS:
        panels = [figure.subplots()]
        starts = places[[figures["threshold"] - 1 for figures in components.values()]]
        rewards = [figures["reward"] for figures in components.values()]
        panels[0].scatter(starts, rewards, s=16, color=_THRESHOLD, label="a component's threshold")
        ticks = places[:: 1 + longest // 2000]
        panels[0].plot(ticks, np.zeros(len(ticks)), "|", color=_PASSED, label="stoppages")
        panels[0].set(ylabel="reward", title=f"The thresholds of {count:,} components")
    else:
        figure.set_size_inches(8, 2 + 2 * count)
        panels = list(figure.subplots(count, sharex=True, squeeze=False)[:, 0])
        for axes, (name, p) in zip(panels, chances.items(), strict=True):
            _time_line(axes, places[: len(p)], p, name, components[name])
    shared = result.metrics["shared_stoppage"]
    if count > 1 and shared:
        for axes in panels:
            label = f"shared stoppage, {shared}"
            axes.axvline(places[shared - 1], color=_SHARED, lw=7, alpha=0.25, zorder=0, label=label)
    panels[-1].set_xlabel("start of the stoppage" if calendar else "stoppage")
    if not calendar:
        panels[-1].locator_params(axis="x", integer=True)
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3)


def _time_line(axes: Axes, places: Array, p: Array, name: str, figures: Mapping[str, Any]) -> None:
    s, choice = figures["threshold"] - 1, figures["ranking"][0] - 1
    sides = (slice(s), _PASSED, "let pass"), (slice(s, None), _OPEN, "take if a success")
    for part, colour, label in sides:
        x, y = places[part], p[part]
        if len(p) <= _MOST_STEMS:
            axes.vlines(x, 0, y, color=colour)
            axes.plot(x, y, "o", color=colour, markersize=4, label=label)
        elif len(x):  # the highest chance in each sliver of the line
            cuts = np.arange(0, len(x), 1 + len(p) // 2000)
            tops = np.maximum.reduceat(y, cuts)
            axes.fill_between(x[cuts], tops, step="post", color=colour, lw=0.5, label=label)
    if len(p) <= _MOST_NUMBERED:
        crowded = np.diff(places, prepend=-np.inf) < np.ptp(places) / 45
        raised = False
        for index, point in enumerate(zip(places, p, strict=True)):
            raised = bool(crowded[index]) and not raised
            offset = (0, 15 if raised else 7)
            axes.annotate(
                str(index + 1), point, offset, textcoords="offset points", ha="center", fontsize=7
            )
    # Just before its stoppage, so that the line does not hide it.
    edge = places[s] - min((places[s] - places[s - 1]) / 2 if s else np.inf, np.ptp(places) / 60)
    axes.axvline(edge, color=_THRESHOLD, linestyle="--", label="threshold")
    ring = {"markersize": 9, "markerfacecolor": "none", "markeredgecolor": "black"}
    axes.plot(places[choice], p[choice], "o", label="first choice", **ring)  # type: ignore[arg-type]
    axes.set(ylim=(0, 1.18 * p.max() or 1), ylabel="chance of success")
    axes.set_title(f"{name[:40]}: threshold {s + 1:,}, reward {figures['reward']:.4g}", loc="left")
