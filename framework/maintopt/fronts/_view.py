"""A front for people: its knee, its table and its picture."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from maintopt.plotting import COLOURS
from maintopt.spaces import Array
from maintopt.support import Shown, show

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CHANGES = 6
_KNEE: dict[str, Any] = {"marker": "*", "markersize": 13, "linestyle": "", "color": COLOURS[1]}


class Axis(NamedTuple):
    """A traded limit."""

    name: str
    at_least: bool
    limit: float | None
    up_to: float | None

    @property
    def label(self) -> str:
        return use_label(self.name, self.at_least)


def use_label(name: str, at_least: bool) -> str:
    """The label of a traded limit's axis. A bare "time" would read as an age."""
    return f"{name} {'required' if at_least else 'allowed'}"


@dataclass(frozen=True)
class View:
    """A front's points, and what is needed to show them."""

    objective_name: str
    sense: str
    axes: list[Axis]
    values: Array
    """A row for each point: the objective, and the use on each axis."""
    exact: bool

    def knee(self) -> int | None:
        """The point with the least sum of its distances from the best, each as a share."""
        if len(self.values) < 3:
            return None
        turned = [self.sense == "max", *(axis.at_least for axis in self.axes)]
        points = self.values * np.where(turned, -1, 1)
        spans = np.ptp(points, axis=0)
        return int(((points - points.min(axis=0)) / np.where(spans, spans, 1)).sum(axis=1).argmin())

    def records(self, plans: Iterable[Any]) -> tuple[list[str], Iterator[list[Any]]]:
        """The columns and rows of an export. Points count from 1, and a plan is JSON."""
        columns = ["point", self.objective_name, *(axis.name for axis in self.axes)]
        knee = self.knee()
        rows = (
            [index + 1, *values, index == knee, self.exact, json.dumps(plan), 1]
            for index, (values, plan) in enumerate(zip(self.values.tolist(), plans, strict=True))
        )
        return [*columns, "knee", "exact", "plan", "format"], rows

    def shown(self, plan_of: Callable[[int], dict[str, Any]], most: int) -> Iterator[Shown]:
        """A table of all the points or, of more than `most`, of evenly spaced ones and the knee."""
        count, knee = len(self.values), self.knee()
        if not count:
            return
        spaced = np.linspace(0, count - 1, min(count, most - 1)).round().astype(int).tolist()
        rows = []
        before: tuple[float, float] | None = None
        last: dict[str, Any] = {}
        for index in sorted({*spaced, knee or 0}):
            (objective, *uses), plan = self.values[index].tolist(), plan_of(index)
            row = [f"{index + 1} (knee)" if index == knee else str(index + 1), *uses, objective]
            if len(uses) == 1:
                row.append(before and (objective - before[0]) / (uses[0] - before[1]))
            rows.append([*row, _changes(last, plan)])
            before, last = (objective, uses[0]), plan
        names = [axis.name for axis in self.axes]
        columns = ["Point", *names, self.objective_name]
        if len(names) == 1:
            columns.append("Change a unit")
        title = f"{self.objective_name} against {' and '.join(names)}"
        yield title, [*columns, "Plan, as changed from the row above"], rows
        if len(rows) < count:
            yield f"These are {len(rows):,} of {count:,} points. --json and --csv have them all."
        if self.exact:
            tops = [f"{x.name} {show(x.up_to)}" for x in self.axes if x.up_to is not None]
            reach = f" up to {' and '.join(tops)}" if tops else ""
            yield f"\nExact{reach}: each plan is proved best, and no step is missing."

    def draw(self, figure: "Figure") -> None:
        names = " and ".join(axis.name for axis in self.axes)
        title = f"The best {self.objective_name} for each limit on {names}"
        figure.suptitle(title if self.exact else f"{title} (not exact)")
        if len(self.axes) == 1:
            self._draw_steps(figure.subplots())
        elif len(self.axes) == 2:
            self._draw_map(figure)
        else:
            grid = figure.subplots(1, len(self.axes), sharey=True)
            for column, axes in enumerate(grid, 1):
                axes.plot(self.values[:, column], self.values[:, 0], ".", ms=3, rasterized=True)
                axes.set_xlabel(self.axes[column - 1].label)
                self._finish(axes, column, 0, legend=column == 1)
            grid[0].set_ylabel(self.objective_name)

    def _draw_steps(self, axes: Any) -> None:
        (axis,), (values, uses) = self.axes, self.values.T
        axes.step(uses, values, where="pre" if axis.at_least else "post", linewidth=1.4)
        if len(uses) <= 150:
            axes.plot(uses, values, "o", markersize=3.5, color=COLOURS[0], label="a best plan")
        if axis.limit is not None:
            label = f"the config's limit, {show(axis.limit)}"
            axes.axvline(axis.limit, color=COLOURS[6], linestyle="--", linewidth=1, label=label)
        axes.set(xlabel=axis.label, ylabel=self.objective_name)
        self._finish(axes, 1, 0)

    def _draw_map(self, figure: "Figure") -> None:
        """The two uses as a plane, coloured by the objective; near 1, by its number of nines."""
        axes, (values, across, up) = figure.subplots(), self.values.T
        nines = (
            self.sense == "max" and values.min(initial=1) >= 0 and 0.99 < values.max(initial=0) <= 1
        )
        colours = -np.log10(np.maximum(1 - values, 1e-16)) if nines else values
        size = float(np.clip(2e4 / max(len(values), 1), 1.5, 25))
        dots = axes.scatter(across, up, size, colours, linewidths=0, rasterized=len(values) > 2000)
        bar = figure.colorbar(dots, label=self.objective_name)
        if nines:
            ticks = np.arange(np.ceil(colours.min()), colours.max() + 1e-9)
            bar.set_ticks(ticks.tolist(), labels=[f"{1 - 10**-x:.{int(x)}f}" for x in ticks])
        limits = np.array([axis.limit for axis in self.axes], dtype=float)
        if (limits <= 1.2 * self.values[:, 1:].max(axis=0, initial=0)).all():
            axes.plot(*limits, "+", color="black", markersize=11, label="the config's limits")
        axes.set(xlabel=self.axes[0].label, ylabel=self.axes[1].label)
        self._finish(axes, 1, 2)

    def _finish(self, axes: Any, x: int, y: int, legend: bool = True) -> None:
        if (knee := self.knee()) is not None:
            axes.plot(*self.values[knee, [x, y]], label=f"the knee, point {knee + 1}", **_KNEE)
        if legend and axes.get_legend_handles_labels()[0]:
            axes.legend()
        axes.grid(alpha=0.25)


def _changes(before: dict[str, Any], after: dict[str, Any]) -> str:
    changed = [
        f"{name}: {f'({show(choice)})' if isinstance(choice, dict) else show(choice)}"
        for name, choice in after.items()
        if before.get(name) != choice
    ]
    more = len(changed) - _MOST_CHANGES
    return ", ".join(changed[:_MOST_CHANGES]) + (f" and {more} more" if more > 0 else "")
