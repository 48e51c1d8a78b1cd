"""The picture of a policy, over the levels of two parts."""

from collections.abc import Callable

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from maintopt.plotting import COLOURS
from maintopt.spaces import Array
from maintopt_plugins.problems.replacement.condition._plant import Plant

_COLOURS = ("#f0f0f0", COLOURS[5], COLOURS[4], COLOURS[2])
_LONGEST_NAME = 20


def draw(figure: Figure, plant: Plant, replaces: Callable[[Array], Array]) -> None:
    """It shows the first two parts. The others are new in one panel, and as today in the other."""
    names = [name[:_LONGEST_NAME] for name in plant.names[:2]]
    shown, sizes = len(names), [*plant.sizes[:2], 1][:2]
    others = {"The other parts are new": 0 * plant.today}
    if plant.today[2:].any():
        others["They are at today's levels"] = plant.today
    figure.set_size_inches(1 + 4 * len(others), 4.6 if shown > 1 else 2.2)
    panels = figure.subplots(1, len(others), squeeze=False)[0]
    for axes, (title, rest) in zip(panels, others.items(), strict=True):
        levels = np.tile(rest, (sizes[0] * sizes[1], 1))
        levels[:, :shown] = np.indices(sizes).reshape(2, -1).T[:, :shown]
        actions = (replaces(levels)[:, :shown] @ [1, 2][:shown]).reshape(sizes).T
        style = {"cmap": ListedColormap(_COLOURS), "vmin": 0, "vmax": 3, "aspect": "auto"}
        axes.imshow(actions, origin="lower", interpolation="none", **style)
        if (rest[2:] == plant.today[2:]).all():
            (today,) = axes.plot(*[*plant.today[:2], 0][:2], "ko", label="today")
        axes.set_xlabel(f"level of {names[0]} ({sizes[0] - 1} is failed)")
        axes.locator_params(integer=True)
        if shown > 1:
            axes.set_ylabel(f"level of {names[1]} ({sizes[1] - 1} is failed)")
        else:
            axes.set_yticks([])
        axes.set_title(
            title if len(plant.names) > 2 else "What is replaced", loc="left", fontsize=10
        )
    labels = ["keep", *(f"replace {name}" for name in names), "replace both"][: 2**shown]
    patches = [Patch(color=colour, label=x) for colour, x in zip(_COLOURS, labels, strict=False)]
    figure.legend(handles=[*patches, today], loc="outside lower center", ncols=3)
