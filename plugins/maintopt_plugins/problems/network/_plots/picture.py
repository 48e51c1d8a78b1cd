"""A plan on its network: on an EPANET file's map, as a diagram, or as a summary if it is large."""

import textwrap
from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path

from maintopt.plotting import COLOURS
from maintopt.spaces import Array
from maintopt_plugins.problems.network._model.graph import STATES, Graph
from maintopt_plugins.problems.network._model.layout import Pipe
from maintopt_plugins.problems.network._plots.places import Places, arrange

_MOST_BARS, _MOST_LISTED, _MOST_NAMED = 12, 70, 6
_LINK, _STORAGE, _PLANNED = "0.55", COLOURS[2], "black"
_POLICY = "k × T: PM every T, every k-th an overhaul"


def draw(figure: Figure, graph: Graph, metrics: Mapping[str, Any]) -> None:
    """Draw the plan that has these metrics."""
    availability, cost_rate = metrics["availability"], metrics["cost_rate"]
    title = f"Availability {availability:.6g} at a cost rate of {cost_rate:.6g}"
    seen = [f"{_short(graph.names[node])} {STATES[up]}" for node, up in graph.evidence.items()]
    if seen:
        title += f", given {', '.join(seen) if len(seen) < 4 else 'the evidence'}"
    figure.suptitle(title)
    picture = _Picture(figure, graph, list(metrics["stations"].values()))
    if len(graph.layout.places) > len(graph.names) / 2:
        picture.map()
    elif places := arrange(graph):
        picture.diagram(places)
    else:
        picture.summary(metrics["ranking"])


def _short(name: str, width: int = 24) -> str:
    name = " ".join(name.split())
    return name if len(name) <= width else f"{name[: width - 1]}…"


def _figure(number: float) -> str:
    return f"{number:.0f}" if 100 <= number < 1e6 else f"{number:.3g}"


class _Picture:
    def __init__(self, figure: Figure, graph: Graph, rows: list[Mapping[str, Any]]) -> None:
        self._figure, self._graph, self._rows = figure, graph, rows
        self._delivered = np.array([row["delivered_availability"] for row in rows])
        self._planned = [node for node, row in enumerate(rows) if row["periods"]]
        self._client = self._among(graph.clients)
        self._stores = np.array([feed.storage > 0 for feed in graph.feeds])
        self._keys: dict[str, Line2D] = {}

    def _among(self, nodes: Any) -> Array:
        return np.isin(np.arange(len(self._rows)), list(nodes))

    def _key(self, label: str, marker: str = "", colour: str = "0.2", line: Any = "") -> None:
        self._keys[label] = Line2D([], [], marker=marker, color=colour, mfc="white", ls=line)

    def _legend(self) -> None:
        handles, labels = list(self._keys.values()), list(self._keys)
        self._figure.legend(handles, labels, loc="outside lower center", ncols=4, fontsize=9)

    def _policy(self, node: int) -> str:
        return f"{self._rows[node]['periods']} × {_figure(self._rows[node]['interval'])}"

    def _stations(self, axes: Axes, points: Array, sizes: Array) -> None:
        """Each in the colour of its availability."""
        # An observed station is at 0 or 1 by definition, and would use up the whole scale.
        unknown = np.delete(self._delivered, list(self._graph.evidence))
        low, high = (unknown.min(), unknown.max()) if len(unknown) else (0.0, 1.0)
        if high - low < 1e-12:
            low, high = max(low - 0.01, 0), min(high + 0.01, 1)
        source = self._among(self._graph.sources)
        kinds = {"station": ("o", ~self._client & ~source), "client": ("s", self._client)}
        for label, (marker, which) in (kinds | {"source": ("^", source & ~self._client)}).items():
            dots = axes.scatter(
                points[which, 0],
                points[which, 1],
                s=sizes[which],
                c=self._delivered[which],
                vmin=low,
                vmax=high,
                cmap="RdYlBu",
                marker=marker,
                edgecolors="0.2",
                linewidths=(np.sqrt(sizes[which]) / 15).tolist(),
                zorder=3,
            )
            if which.any():
                self._key(label, marker)
        axes.set_axis_off()
        label = "Delivered availability"
        bar = self._figure.colorbar(dots, label=label, shrink=0.8, aspect=35, pad=0.01)
        bar.formatter.set_useOffset(False)  # type: ignore[attr-defined]

    def _ring(self, axes: Axes, points: Array, size: float, colour: str, label: str) -> None:
        if len(points):
            x, y = points.T
            axes.scatter(x, y, s=size, fc="none", edgecolors=colour, linewidths=1.6, zorder=4)
            self._key(label, "o", colour)

    def _write(self, axes: Axes, text: str, point: Array, below: float) -> None:
        axes.annotate(
            text,
            tuple(point),
            xytext=(0, -below),
            textcoords="offset points",
            ha="center",
            va="top",
            fontsize=7.5,
            bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.5},
            zorder=5,
        )

    def diagram(self, places: Places) -> None:
        """Each station with its name, its availability, its plan and its storage."""
        points, count = places.points, len(self._rows)
        (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
        width, height = 1.15 * (right - left + 1) + 1.6, 1.05 * (top - bottom + 1) + 1.5
        self._figure.set_size_inches(max(width, 8.5), max(height, 3.8))
        axes = self._figure.add_subplot()
        self._stations(axes, points[:count], np.full(count, 200))
        label = "storage, and the chance that it lasts"
        self._ring(axes, points[:count][self._stores], 520, _STORAGE, label)
        between: dict[tuple[int, int], list[Pipe]] = defaultdict(list)
        for pipe in self._graph.pipes:
            between[pipe.parent, pipe.child].append(pipe)
        for route in places.routes:
            self._link(axes, points[route], between[route[0], route[-1]], places.in_columns)
        for node in range(count):
            self._write(axes, "\n".join(self._lines(node)), points[node], 13)
        if self._planned:
            self._key(_POLICY)
        axes.set(xlim=(left - 0.5, right + 0.5), ylim=(bottom - 0.8, top + 0.3))
        self._legend()

    def _lines(self, node: int) -> list[str]:
        state, feed = self._graph.evidence.get(node), self._graph.feeds[node]
        lines = [
            textwrap.fill(_short(self._graph.names[node], 32), 18),
            f"{self._delivered[node]:.4f}" if state is None else f"seen {STATES[state]}",
        ]
        if self._rows[node]["periods"]:
            lines.append(self._policy(node))
        if feed.storage:
            least = feed.storage if feed.any_will_do else min(feed.rides.values())
            span = dict.fromkeys(f"{chance:.2g}" for chance in (least, feed.storage))
            lines.append(f"storage {' to '.join(span)}")
        return lines

    def _link(self, axes: Axes, route: Array, pipes: list[Pipe], in_columns: bool) -> None:
        feed, two_way = self._graph.feeds[pipes[0].child], any(pipe.two_way for pipe in pipes)
        spare = feed.any_will_do and len(feed.rides) > 1 and not two_way
        line = (0, (3, 1.5)) if spare else "-"
        style: Any = {"color": _LINK, "linestyle": line, "linewidth": 2 if two_way else 1}
        head = "-" if two_way else "-|>,head_length=4,head_width=2"
        if in_columns:
            points = [route[0]]
            for start, end in pairwise(route):
                points += [np.add(start, [0.55, 0]), np.add(end, [-0.55, 0]), end]
            curve = Path([*points[:-1], points[-1] - [0.15, 0]], [1] + [4] * (len(points) - 1))
            axes.add_patch(FancyArrowPatch(path=curve, arrowstyle=head, **style))
        else:
            axes.add_patch(FancyArrowPatch(*route, arrowstyle=head, shrinkB=11, **style))
        label = "two-way" if two_way else "any one will do" if spare else "needed supply"
        self._keys[label] = Line2D([], [], **style)
        if len(pipes) > 1 or pipes[0].availability < 1:
            middle = route[(len(route) - 1) // 2 : len(route) // 2 + 1].mean(axis=0)
            self._write(axes, " ‖ ".join(f"{p.availability:.4g}" for p in pipes[:4]), middle, -4)

    def map(self) -> None:
        """At the file's own coordinates. A station that has none is left out."""
        graph, count = self._graph, len(self._rows)
        points = np.array([graph.layout.places.get(n, (np.nan, np.nan)) for n in range(count)])
        listed = len(self._planned) > _MOST_NAMED
        across, up = np.nanmax(points, axis=0) - np.nanmin(points, axis=0)
        widths = [8.5, 3.0] if listed else [8.5]
        height = 9 if listed or up >= across else max(7.5 * up / across + 1.5, 4)
        self._figure.set_size_inches(sum(widths), height)
        grid = self._figure.add_gridspec(1, len(widths), width_ratios=widths)
        axes = self._figure.add_subplot(grid[0], aspect="equal")
        routes = [[points[p.parent], *p.bends, points[p.child]] for p in graph.pipes]
        axes.add_collection(LineCollection(routes, colors=_LINK, linewidths=0.7))
        size = float(np.clip(4000 / count, 4, 60))
        self._stations(axes, points, np.where(self._among(graph.sources), 110, size))
        counted = self._stores | self._among(graph.layout.tanks & graph.sources)
        idle = self._among(graph.layout.tanks) & ~counted
        self._ring(axes, points[counted], size + 150, _STORAGE, "storage")
        self._ring(axes, points[idle], size + 150, COLOURS[3], "tank, not counted as storage")
        self._ring(axes, points[self._planned], size + 60, _PLANNED, "has a plan")
        if len(self._planned) <= _MOST_LISTED:
            for group in self._groups(points, max(across, up) / 40):
                numbers = (str(self._planned.index(node) + 1) for node in group)
                plans = (f"{_short(graph.names[node])}: {self._policy(node)}" for node in group)
                text = textwrap.fill(", ".join(numbers), 12) if listed else "\n".join(plans)
                self._write(axes, text, points[group[0]], 9)
        if listed:
            self._plan(self._figure.add_subplot(grid[1]))
        if self._planned:
            self._key(_POLICY)
        self._legend()

    def _groups(self, points: Array, near: float) -> list[list[int]]:
        """The planned stations. Pumps that stand together share one label."""
        groups: dict[int, list[int]] = defaultdict(list)
        for node in self._planned:
            close = (x for x in groups if np.linalg.norm(points[x] - points[node]) <= near)
            groups[next(close, node)].append(node)
        return list(groups.values())

    def _plan(self, axes: Axes) -> None:
        """Each station's interval and periods, by name if there is room."""
        rows = [self._rows[node] for node in self._planned]
        intervals, periods = ([row[key] for row in rows] for key in ("interval", "periods"))
        axes.set_xlabel("PM interval T")
        if len(rows) > _MOST_LISTED * self._figure.get_figheight() / 9:
            axes.scatter(intervals, periods, s=12, alpha=0.5, color=COLOURS[0])
            axes.set_ylabel("Periods k")
            axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
            axes.set_title("The plan, a dot for each station", fontsize=10)
            return
        bars = axes.barh(range(len(rows)), intervals, color=COLOURS[5])
        axes.bar_label(bars, list(map(self._policy, self._planned)), fontsize=7, padding=2)
        names = [f"{_short(self._graph.names[x])} ({n})" for n, x in enumerate(self._planned, 1)]
        axes.set_yticks(range(len(rows)), names, fontsize=7)
        axes.set(ylim=(max(len(rows), 25) - 0.5, -0.7), xlim=(0, 1.4 * max(intervals)))
        axes.set_title("The plan, k × T", fontsize=10)

    def summary(self, ranking: list[Any]) -> None:
        """The spread of the availabilities, the plan, and the top of the ranking."""
        self._figure.set_size_inches(14 if self._planned else 10, 4.5)
        spread, *plan, gains = self._figure.subplots(1, 3 if self._planned else 2)
        delivered, client, stores = self._delivered, self._client, self._stores
        kinds = {
            "clients with storage": (client & stores, COLOURS[2]),
            "clients without": (client & ~stores, COLOURS[0]),
            "other stations with storage": (~client & stores, COLOURS[4]),
            "other stations without": (~client & ~stores, COLOURS[5]),
        }
        spread.hist(
            [delivered[which] for which, _ in kinds.values()],
            bins=30,
            range=(min(delivered.min(), delivered.max() - 1e-6), delivered.max()),
            stacked=True,
            color=[colour for _, colour in kinds.values()],
            label=list(kinds),
        )
        spread.set(xlabel="Delivered availability", ylabel="Stations")
        spread.set_title(f"{len(delivered):,} stations: too large to draw", fontsize=10)
        spread.legend(fontsize=8)
        for axes in plan:
            self._plan(axes)
        top = [row for row in ranking[:_MOST_BARS] if row["gain"] is not None]
        gains.barh(range(len(top)), [row["gain"] for row in top], color=COLOURS[1])
        gains.set_yticks(range(len(top)), [_short(row["station"]) for row in top])
        gains.invert_yaxis()
        gains.locator_params(axis="x", nbins=5)
        gains.set(xlabel="Gain in the clients' availability if it never failed", ylabel="Station")
        gains.set_title("The stations that matter most", fontsize=10)
