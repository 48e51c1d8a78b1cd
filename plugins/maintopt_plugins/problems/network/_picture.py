"""The network drawn from its sources to its clients, or a summary of one that is too large."""

import textwrap
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path

from maintopt.plotting import COLOURS
from maintopt.spaces import Array
from maintopt_plugins.problems.network._graph import STATES, Graph

_MOST_STATIONS, _MOST_COLUMNS, _MOST_ROWS = 120, 18, 30
_MOST_BARS = 12


def draw(figure: Figure, graph: Graph, metrics: Mapping[str, Any]) -> None:
    """Draw the plan that has these metrics."""
    delivered = np.array([row["delivered_availability"] for row in metrics["stations"].values()])
    title = (
        f"Availability {metrics['availability']:.6g} at a cost rate of {metrics['cost_rate']:.6g}"
    )
    seen = [f"{_short(graph.names[node])} {STATES[up]}" for node, up in graph.evidence.items()]
    if seen:
        title += f", given {', '.join(seen) if len(seen) < 4 else 'the evidence'}"
    figure.suptitle(title)
    if len(delivered) <= _MOST_STATIONS:
        column, routes = _columns(graph)
        if column.max() < _MOST_COLUMNS and np.bincount(column).max() <= _MOST_ROWS:
            _network(
                figure, graph, delivered, np.column_stack([column, _rows(column, routes)]), routes
            )
            return
    _summary(figure, graph, delivered, metrics["ranking"])


def _short(name: str, width: int = 24) -> str:
    name = " ".join(name.split())
    return name if len(name) <= width else f"{name[: width - 1]}…"


def _columns(graph: Graph) -> tuple[Array, list[list[int]]]:
    """Each point's column, and each link's points. A link has one in each column it crosses."""
    column = [0] * len(graph.names)
    children: list[list[int]] = [[] for _ in column]
    for station in graph.downstream:
        for parent in graph.links[station].rides:
            column[station] = max(column[station], column[parent] + 1)
            children[parent].append(station)
    for station in reversed(graph.downstream):  # a side branch moves up to what it feeds
        if children[station] and len(graph.links[station].rides) <= len(children[station]):
            column[station] = min(column[child] for child in children[station]) - 1
    routes = []
    for parent, fed in enumerate(children):
        for child in fed:
            crossed = range(column[parent] + 1, column[child])
            routes.append([parent, *range(len(column), len(column) + len(crossed)), child])
            column += crossed
    return np.array(column), routes


def _rows(column: Array, routes: list[list[int]]) -> Array:
    """Each point's height. Sweeps put points level with their neighbours; the tidiest is kept."""
    left, right = np.reshape([p for route in routes for p in pairwise(route)], (-1, 2)).T.astype(
        int
    )
    members = [np.flatnonzero(column == index) for index in range(column.max() + 1)]
    together = column[left] == column[left, None]
    rng, layouts = np.random.default_rng(0), []
    for sweep in range(60):
        if sweep % 6 == 0:
            row = rng.random(len(column))
        near, far = (right, left) if sweep % 2 else (left, right)
        count = np.bincount(near, minlength=len(row))
        for points in members if sweep % 2 else members[::-1]:
            pull = np.bincount(near, row[far], minlength=len(row))[points]
            wish = np.where(count[points] > 0, pull / np.maximum(count[points], 1), row[points])
            row[points[np.argsort(wish, kind="stable")]] = np.arange(len(points)) - len(points) / 2
        crossed = together & (row[left] < row[left, None]) & (row[right] > row[right, None])
        layouts.append((crossed.sum(), np.abs(row[left] - row[right]).sum(), sweep, row.copy()))
    return min(layouts)[-1]


def _network(
    figure: Figure, graph: Graph, delivered: Array, place: Array, routes: list[list[int]]
) -> None:
    count, (columns, rows) = len(delivered), np.ptp(place, axis=0) + 1
    figure.set_size_inches(max(1.15 * columns + 1.6, 7.5), max(0.72 * rows + 1.4, 3.6))
    axes = figure.add_subplot()
    for route in routes:
        points = [place[route[0]]]
        for start, end in pairwise(place[route]):
            points += [np.add(start, [0.55, 0]), np.add(end, [-0.55, 0]), end]
        spare = graph.links[route[-1]].any_will_do and len(graph.links[route[-1]].rides) > 1
        arrow = FancyArrowPatch(
            path=Path([*points[:-1], points[-1] - [0.11, 0]], [1] + [4] * (len(points) - 1)),
            arrowstyle="-|>,head_length=4,head_width=2",
            color="0.55",
            linestyle=(0, (3, 1.5)) if spare else "-",
        )
        axes.add_patch(arrow)
    # An observed station is at 0 or 1 by definition, and would use up the whole scale.
    unknown = np.delete(delivered, list(graph.evidence))
    low, high = (unknown.min(), unknown.max()) if len(unknown) else (0.0, 1.0)
    low, high = (max(low - 0.01, 0), min(high + 0.01, 1)) if high - low < 1e-12 else (low, high)
    client = np.isin(np.arange(count), list(graph.clients))
    for which, marker in ((~client, "o"), (client, "s")):
        dots = axes.scatter(
            place[:count][which, 0],
            place[:count][which, 1],
            c=delivered[which],
            vmin=low,
            vmax=high,
            cmap="RdYlBu",
            marker=marker,
            s=230,
            edgecolors="0.2",
            zorder=3,
        )
    for node, name in enumerate(graph.names):
        state = graph.evidence.get(node)
        value = f"{delivered[node]:.4f}" if state is None else f"seen {STATES[state]}"
        axes.annotate(
            f"{textwrap.fill(_short(name, 32), 18)}\n{value}",
            place[node],
            xytext=(0, -10),
            textcoords="offset points",
            ha="center",
            va="top",
            fontsize=7.5,
            bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.5},
        )
    (left, bottom), (right, top) = place.min(axis=0), place.max(axis=0)
    axes.set(xlim=(left - 0.5, right + 0.5), ylim=(bottom - 0.7, top + 0.4))
    axes.set_axis_off()
    bar = figure.colorbar(dots, label="Delivered availability", shrink=0.8, aspect=30, pad=0.01)
    bar.formatter.set_useOffset(False)  # type: ignore[attr-defined]
    keys = [
        Line2D([], [], marker="o", color="0.2", mfc="white", ls="", label="station"),
        Line2D([], [], marker="s", color="0.2", mfc="white", ls="", label="client"),
        Line2D([], [], color="0.55", label="needed supply"),
        Line2D([], [], color="0.55", ls="--", label="any one will do"),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=4, fontsize=9)


def _summary(figure: Figure, graph: Graph, delivered: Array, ranking: list[Any]) -> None:
    figure.set_size_inches(10, 4.5)
    spread, gains = figure.subplots(1, 2)
    client = np.isin(np.arange(len(delivered)), list(graph.clients))
    spread.hist(
        [delivered[client], delivered[~client]],
        bins=30,
        range=(min(delivered.min(), delivered.max() - 1e-6), delivered.max()),
        stacked=True,
        color=COLOURS[0:6:5],
        label=["clients", "other stations"],
    )
    spread.set(xlabel="Delivered availability", ylabel="Stations")
    spread.set_title(f"{len(delivered):,} stations: too large to draw", fontsize=10)
    spread.legend()
    top = [row for row in ranking[:_MOST_BARS] if row["gain"] is not None]
    gains.barh(range(len(top)), [row["gain"] for row in top], color=COLOURS[1])
    gains.set_yticks(range(len(top)), [_short(row["station"]) for row in top])
    gains.invert_yaxis()
    gains.locator_params(axis="x", nbins=5)
    gains.set(xlabel="Gain in the clients' availability if it never failed", ylabel="Station")
    gains.set_title("The stations that matter most", fontsize=10)
