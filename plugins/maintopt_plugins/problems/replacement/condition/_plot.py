"""The picture of a policy: over the levels of two parts, or over those of one and the periods."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from maintopt.markov import Part
from maintopt.plotting import COLOURS
from maintopt.spaces import Array
from maintopt_plugins.problems.replacement.condition._model import Model

_KEEP = "#f0f0f0"
_COLOURS = tuple(COLOURS[index] for index in (5, 4, 2, 3, 0, 1, 7, 6))
_LONGEST_NAME = 20
_MOST_PERIODS = 500  # that are drawn one by one
_LEGEND_COLUMNS = 3

Choices = Callable[[Array, Array], Array]
"""From rows of levels and the periods gone to each part's choice."""


def draw(figure: Figure, model: Model, choices: Choices) -> None:
    """It shows the first two parts. The others are new in one panel, and as today in the other."""
    shown, today = model.plant.parts[:2], model.today
    others = {"The other parts are new" if len(today) > 2 else "What is done": 0 * today}
    if today[2:].any():
        others["They are at today's levels"] = today
    grids = [_grid(model, rest, choices) for rest in others.values()]
    kinds, numbers = np.unique(np.reshape(grids, (-1, len(shown))), axis=0, return_inverse=True)
    colours = _colours(kinds)

    is_flat = len(grids[0]) == 1
    legend_height = 0.25 * (len(kinds) // _LEGEND_COLUMNS)
    figure.set_size_inches(2 + 4 * len(others), (2.2 if is_flat else 4.4) + legend_height)
    style = {"cmap": ListedColormap(colours), "vmin": -0.5, "vmax": len(kinds) - 0.5}
    panels = figure.subplots(1, len(others), squeeze=False)[0]
    images = numbers.reshape(np.shape(grids)[:-1])
    for axes, title, image in zip(panels, others, images, strict=True):
        height = shown[1].levels if len(shown) > 1 else model.plant.horizon or 1
        extent = -0.5, shown[0].levels - 0.5, -0.5, height - 0.5
        axes.imshow(
            image, origin="lower", interpolation="none", aspect="auto", extent=extent, **style
        )
        axes.set_xlabel(_axis(shown[0]))
        axes.locator_params(integer=True)
        if is_flat:
            axes.set_yticks([])
        else:
            axes.set_ylabel(_axis(shown[1]) if len(shown) > 1 else "periods gone")
        this_period = ", in this period" if model.plant.horizon and len(shown) > 1 else ""
        axes.set_title(title + this_period, loc="left", fontsize=10)
    (dot,) = panels[-1].plot(*[*today, 0][:2], "ko", label="today")
    labels = (_label(shown, kind) for kind in kinds)
    patches = [Patch(color=colour, label=x) for colour, x in zip(colours, labels, strict=True)]
    figure.legend(handles=[*patches, dot], loc="outside lower center", ncols=_LEGEND_COLUMNS)


def _grid(model: Model, rest: Array, choices: Choices) -> Array:
    """By row and column of a panel, the choices of the parts that are shown."""
    horizon, has_two = model.plant.horizon or 1, len(rest) > 1
    upwards = np.linspace(0, horizon - 1, min(horizon, _MOST_PERIODS)).astype(int)
    if has_two:
        upwards = np.arange(model.sizes[1])
    across, up = (x.ravel() for x in np.meshgrid(np.arange(model.sizes[0]), upwards))
    levels = np.tile(rest, (len(across), 1))
    levels[:, 0] = across
    if has_two:
        levels[:, 1] = up
    found = choices(levels, 0 * up if has_two else up)[:, :2]
    return found.reshape(len(upwards), model.sizes[0], -1)


def _colours(kinds: Array) -> list[Any]:
    acting = int(kinds.any(axis=1).sum())
    many = colormaps["tab20" if acting <= 20 else "turbo"].resampled(max(acting, 20))
    colours = list(_COLOURS[:acting]) if acting <= len(_COLOURS) else list(map(many, range(acting)))
    return colours if acting == len(kinds) else [_KEEP, *colours]


def _axis(part: Part) -> str:
    return f"level of {part.name[:_LONGEST_NAME]} ({part.levels - 1} is failed)"


def _label(shown: tuple[Part, ...], kind: Array) -> str:
    pairs = zip(shown, kind, strict=True)
    done = [(part.actions[x - 1].name[:_LONGEST_NAME], part.name) for part, x in pairs if x]
    if len(done) == 2 and done[0][0] == done[1][0]:
        return f"{done[0][0]} both"
    label = ", ".join(f"{action} {name[:_LONGEST_NAME]}" for action, name in done) or "keep"
    return f" {label}" if label.startswith("_") else label  # a legend would hide it
