"""The picture of one simulated life: each part's belief, what was read of it and what was done."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from maintopt.markov import HiddenPlant, Part
from maintopt.plotting import COLOURS
from maintopt.spaces import Array

_MOST_PARTS, _MOST_PERIODS = 6, 50
_LONGEST_NAME = 20
_MARKERS = "vosD^Ph*"
_MARK_COLOURS = [COLOURS[index] for index in (0, 2, 3, 5, 6, 7)]


def draw(figure: Figure, plant: HiddenPlant, policy: Any, seed: int) -> None:
    states, actions = _one_life(plant, policy, seed)
    parts, periods = plant.parts[:_MOST_PARTS], np.arange(len(states))
    firsts = np.cumsum([0, *(part.levels for part in plant.parts)])
    names = list(dict.fromkeys(action.name for part in parts for action in part.actions))
    figure.set_size_inches(9, 1.3 + 1.25 * len(parts))
    panels = figure.subplots(len(parts), 1, sharex=True, squeeze=False)[:, 0]
    used: dict[str, Line2D] = {}
    for number, (axes, part) in enumerate(zip(panels, parts, strict=True)):
        beliefs = states[:, firsts[number] : firsts[number + 1]]
        axes.stackplot(periods, beliefs.T[::-1], colors=_shades(part)[::-1], step="mid")
        readings = states[:, firsts[-1] + 1 + number]
        for period in periods[1:][readings[1:] >= 0]:
            if actions[period - 1, number] or readings[period] > 0:  # all being well goes unsaid
                axes.text(period, 0.88, int(readings[period]), ha="center", va="center", fontsize=7)
        for choice, action in enumerate(part.actions, 1):
            if len(when := periods[actions[:, number] == choice]):
                style = _style(names.index(action.name))
                (used[action.name],) = axes.plot(when, np.full(len(when), 1.12), **style)
        axes.set(ylim=(0, 1.25), xlim=(-0.5, periods[-1] + 0.5), yticks=[0, 1])
        axes.set_ylabel(part.name[:_LONGEST_NAME])
    more = f", of the first {len(parts)} parts" if len(parts) < len(plant.parts) else ""
    title = f"One simulated life{more}: the chance of each level, with the readings as numbers"
    panels[0].set_title(title, loc="left", fontsize=10)
    panels[-1].set_xlabel("periods gone")
    shades = _shades(parts[0])
    handles = [Patch(color=shades[0]), Patch(color=shades[-1]), *used.values()]
    labels = ["new", "failed", *(f" {name[:_LONGEST_NAME]}" for name in used)]
    figure.legend(handles, labels, loc="outside lower center", ncols=min(len(labels), 6))


def _one_life(plant: HiddenPlant, policy: Any, seed: int) -> tuple[Array, Array]:
    """The simulator's state and the actions, in each period."""
    simulator, rng = plant.simulator, np.random.default_rng(seed)
    states, actions = [simulator.reset(rng, 1)], []
    for period in range(min(plant.horizon or _MOST_PERIODS, _MOST_PERIODS)):
        wanted = simulator.actions_of(policy, states[-1], period)
        actions.append(simulator.amend(states[-1], wanted))
        states.append(simulator.step(states[-1], actions[-1], rng)[1])
    return np.vstack(states[:-1]), np.vstack(actions)


def _shades(part: Part) -> Array:
    return colormaps["Oranges"](np.linspace(0.08, 0.75, part.levels))


def _style(number: int) -> dict[str, Any]:
    marker, colour = _MARKERS[number % len(_MARKERS)], _MARK_COLOURS[number % len(_MARK_COLOURS)]
    return {"marker": marker, "color": colour, "linestyle": "", "markersize": 5, "clip_on": False}
