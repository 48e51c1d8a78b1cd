"""What the figures share: lines, legends, axes and saving."""

import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, NullLocator

from maintopt.errors import Notice
from maintopt.plotting import COLOURS, STYLE
from maintopt.report._text import plain
from maintopt.report._values import SAME
from maintopt.spaces import Array
from maintopt.support import Figure

WIDTH = 7.2  # inches: the width of a page's text
MOST_PANELS = 12  # of one figure: four rows fill a page
_DASHES = ("-", (0, (5, 1.5)), (0, (1.2, 1.2)), (0, (5, 1.2, 1.2, 1.2)), (0, (2.5, 1.2)))
_MARKERS = "os^Dv<>PX*hp"
_MARKERS_ON_A_LINE = 5
_STAGGER = 0.382  # the golden section, whose multiples fall far from each other
_LEGEND_LETTERS, _HANDLE_LETTERS = 106, 8  # across the figure, and as wide as a line's sample
_PANEL_HEIGHT = 2.35  # inches, so that three across are about square
LINE_HEIGHT = 0.14  # inches, of a line of text
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_STYLE: dict[Any, Any] = {
    "font.size": 8.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.titlesize": 9,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.4,
    "lines.markersize": 3.5,
    "svg.fonttype": "none",  # names stay text, in any script
}


class Picture(NamedTuple):
    """A figure, with its file's name and its caption."""

    name: str
    caption: str
    figure: Figure


@contextmanager
def styled(font_matters: bool = False) -> Iterator[None]:
    """Draw and save within this. A missing letter only matters where the font is embedded."""
    with warnings.catch_warnings(record=True) as caught, matplotlib.rc_context(STYLE | _STYLE):
        warnings.filterwarnings("always", "Glyph .* missing|Matplotlib currently does not support")
        yield
    missing = [w for w in caught if str(w.message).startswith(("Glyph", "Matplotlib currently"))]
    for other in caught:
        if other not in missing:
            warnings.warn(other.message, stacklevel=1)
    if missing and font_matters:
        text = "The PDF font lacks letters of some names. Export as svg to keep them."
        warnings.warn(text, Notice, stacklevel=1)


def label(name: str, width: int = 30) -> str:
    """A name on at most three lines. A longer one keeps its end, where options tend to differ."""
    name = plain(name)
    if len(name) > 3 * width:
        name = f"{name[:width]}…{name[1 - 2 * width :]}"
    lines = textwrap.wrap(name, width, break_on_hyphens=False)
    return "\n".join(
        lines if len(lines) <= 3 else (name[i : i + width] for i in range(0, 3 * width, width))
    )


def line(index: int) -> dict[str, Any]:
    """The style of the line of this number. No two of the first 40 share colour and dashes."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "marker": _MARKERS[index % len(_MARKERS)],
    }


def steps(axes: Axes, x: Array, y: Array, index: int) -> None:
    """Draw a line of steps. Markers are staggered, so that lines which coincide are seen."""
    every = max(len(x) // _MARKERS_ON_A_LINE, 1)
    start = round(every * (0.1 + _STAGGER * index)) % every
    axes.plot(x, y, drawstyle="steps-post", markevery=(start, every), **line(index))


def across_for(count: int) -> int:
    """How many panels stand side by side: three, unless they fill their rows in twos."""
    return 2 if count in (2, 4) else 3


def panels(count: int, across: int, lines: dict[str, int]) -> tuple[Figure, list[Axes]]:
    """A grid of axes above a legend of these solvers."""
    return panels_above(count, across, [(name, line(index)) for name, index in lines.items()])


def panels_above(
    count: int, across: int, lines: Sequence[tuple[str, dict[str, Any]]]
) -> tuple[Figure, list[Axes]]:
    """A grid of axes above a legend of these names, each with its line's style."""
    across = min(across, count)
    down = math.ceil(count / across)
    names = [label(name, 42) for name, _ in lines]
    longest = max(len(part) for name in names for part in name.split("\n"))
    rows = math.ceil(len(names) / max(1, _LEGEND_LETTERS // (longest + _HANDLE_LETTERS)))
    columns = math.ceil(len(names) / rows)
    tallest = max(name.count("\n") + 1 for name in names)
    height = _PANEL_HEIGHT * down + 0.15 + rows * (0.05 + LINE_HEIGHT * tallest)
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    grid = [figure.add_subplot(down, across, place + 1) for place in range(count)]
    for axes in grid:
        axes.grid(True)
    handles = [Line2D([], [], **style) for _, style in lines]
    legend = figure.legend(
        handles, ["x"] * len(names), loc="outside lower center", ncols=columns, handlelength=3
    )
    for entry, name in zip(legend.get_texts(), names, strict=True):
        entry.set_text(name)  # given directly, a name such as _a would be hidden
    return figure, grid


def name_panel(axes: Axes, name: str) -> None:
    """Give a panel its title, unless it is alone: then a paper's caption takes that place."""
    if len(axes.figure.axes) > 1:
        axes.set_title(name)


def power(value: float, _: object = None) -> str:
    """A tick's label, without the maths mode that would also take names for formulas."""
    mantissa, _, exponent = f"{value:.1e}".partition("e")
    if -3 <= int(exponent) <= 3:
        return f"{value:g}"
    front = "" if mantissa == "1.0" else f"{float(mantissa):g}×"
    return f"{front}10{str(int(exponent)).translate(_RAISED)}"


def logarithmic(axes: Axes, which: str, low: float, high: float) -> None:
    """Make the x or y axis logarithmic over this range, with a margin."""
    margin = max((high / low) ** 0.03, 1.05 if high > 2 * low else 1.6)
    axes.set(**{f"{which}scale": "log", f"{which}lim": (low / margin, high * margin)})
    axis: Axis = getattr(axes, f"{which}axis")
    if high > 30 * low:
        first, last = math.ceil(math.log10(low / margin)), math.floor(math.log10(high * margin))
        stride = math.ceil((last - first + 1) / (5 if which == "x" else 7))
        axis.set_major_locator(FixedLocator([10.0**p for p in range(first, last + 1, stride)]))
    else:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=9))
    axis.set_major_formatter(FuncFormatter(power))
    axis.set_minor_locator(NullLocator())  # minor ticks would be half the work of drawing


def log_grid(low: float, high: float, points: int = 160) -> Array:
    """Points from low to high. The last is high itself, so that the final value is drawn."""
    return np.geomspace(low, high if high > low else 2 * low, points)


class GapScale:
    """Gaps in per cent on a logarithmic scale, with places of their own for 0 and for no plan."""

    def __init__(self, gaps: Sequence[Array], ticks: int = 6) -> None:
        values = np.concatenate([np.ravel(part) for part in gaps])
        logs = np.log10(values[(values > 0) & np.isfinite(values)]) + 2
        self._high = math.ceil(logs.max()) if len(logs) else 0
        decades = self._high - math.floor(logs.min()) if len(logs) else 0
        self._stride = max(1, math.ceil(decades / ticks))
        self._low = self._high - self._stride * math.ceil(decades / self._stride)
        self._has_no_plan = bool(np.isinf(values).any())
        self.zero = self._low - self._stride
        self.top = self._high + self._stride if self._has_no_plan else self._high

    def place(self, gaps: Array) -> Array:
        """Where these gaps lie on the axis."""
        with np.errstate(divide="ignore"):
            return np.clip(np.log10(gaps) + 2, self.zero, self.top)

    def gaps(self, places: Array) -> Array:
        """The gaps at these places, and a hair more, so that one which lies there counts."""
        return np.where(places <= self.zero, 0.0, 10.0 ** (places - 2) * (1 + SAME))

    def mark(self, axes: Axes, which: str) -> None:
        """Give the x or y axis this scale's ticks and limits."""
        ticks = {self.zero: "0"}
        ticks |= {p: power(10.0**p) for p in range(self._low, self._high + 1, self._stride)}
        if self._has_no_plan:
            ticks[self.top] = "no plan"
        getattr(axes, f"{which}axis").set_ticks(list(ticks), list(ticks.values()))
        margin = 0.05 * (self.top - self.zero)
        axes.set(**{f"{which}lim": (self.zero - margin, self.top + margin)})
