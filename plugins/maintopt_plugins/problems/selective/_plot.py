"""The picture of a selective maintenance plan."""

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from maintopt import Result
from maintopt.choices import OptionModel
from maintopt.logspace import is_down
from maintopt.reliability import Structure
from maintopt.reliability.drawing import Block, can_draw, draw_blocks
from maintopt.spaces import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = {
    "replace": "#9fd8c4",
    "repair": "#a9d3ee",
    "other action": "#f7dc9a",
    "left working": "#ffffff",
    "left failed": "#f0b69a",
}


def draw(figure: "Figure", model: OptionModel, row: Array, result: Result) -> None:
    """The block diagram with each action, or a summary of a large system."""
    from matplotlib.patches import Patch

    table, structure = model.table, model.system
    assert isinstance(structure, Structure)
    picks = table.picks(row)
    before, after = (np.exp(table.log_values[p]) @ table.weights for p in (picks - row, picks))
    actions = [table.labels[pick] for pick in picks]
    left = np.where(is_down(table.log_values[picks].max(axis=1)), "left failed", "left working")
    kinds = [
        str(state)
        if action == "none"
        else action
        if action in ("replace", "repair")
        else "other action"
        for action, state in zip(actions, left, strict=True)
    ]
    proof = ", proved best" if result.status == "optimal" else ""
    figure.suptitle(
        f"Reliability {result.metrics['reliability_before']:.6g} → {result.objective:.6g}{proof}"
    )
    counts = Counter(kinds)
    shown = [kind for kind in _COLOURS if kind in counts]
    if can_draw(structure):
        blocks = [
            Block(
                (name, action, f"{old:.3f} → {new:.3f}")
                if action != "none"
                else (name, f"{old:.3f}"),
                _COLOURS[kind],
            )
            for name, action, kind, old, new in zip(
                table.slots, actions, kinds, before, after, strict=True
            )
        ]
        draw_blocks(figure, structure, blocks)
        keys = [Patch(facecolor=_COLOURS[kind], edgecolor="0.25", label=kind) for kind in shown]
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
        return
    bars, curves = figure.subplots(1, 2)
    colours = [_COLOURS[kind] for kind in shown]
    bars.bar_label(
        bars.barh(shown, [counts[k] for k in shown], color=colours, edgecolor="0.25"), padding=3
    )
    bars.set(xlabel="Components", ylabel="Action")
    bars.margins(x=0.15)
    bars.invert_yaxis()
    for values, label in ((before, "before"), (after, "after")):
        curves.plot(np.arange(1, len(row) + 1), np.sort(values), label=label)
    curves.set(
        xlabel="Components, from the least reliable", ylabel="Chance of surviving the mission"
    )
    curves.legend()
