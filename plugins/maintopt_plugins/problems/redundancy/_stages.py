"""What the two redundancy problems share: the picture of their stages, and a few formulas."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from maintopt import Result
from maintopt.reliability import Structure
from maintopt.reliability.drawing import Block, Group, can_draw, draw_blocks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TRADED_UP_TO = 3
"""Where more would go on buying something, a front ends at this many times the config's limit."""
_ACTIVE, _SPARE = "#a9d3ee", "#f7dc9a"
_MOST_DRAWN = 6  # units of a stage. With more, each kind is one block with its count


class StageDrawing(NamedTuple):
    kinds: Sequence[tuple[str, int, int]]
    """For each kind of unit: its label, how many are active, and how many are spares."""
    required: int
    log_reliability: float

    @property
    def units(self) -> int:
        return sum(active + spare for _, active, spare in self.kinds)


def bridges(names: Sequence[str]) -> str:
    """Bridges of five stages in series, and then the stages that are left over."""
    blocks = [
        "({0}*{1}+{2}*{3}+{0}*{4}*{3}+{2}*{4}*{1})".format(*names[first : first + 5])
        for first in range(0, len(names) - 4, 5)
    ]
    return "*".join([*blocks, *names[5 * len(blocks) :]])


def draw_stages(
    figure: "Figure", structure: Structure, stages: Sequence[StageDrawing], result: Result
) -> None:
    """The block diagram with each stage's units in parallel, or a summary of a large system."""
    from matplotlib.patches import Patch

    totals = "".join(f", {name} {amount:g}" for name, amount in result.metrics["totals"].items())
    proof = "; proved best" if result.status == "optimal" else ""
    figure.suptitle(f"Reliability {_chance(result.metrics['reliability'])}{totals}{proof}")
    if not can_draw(structure):
        _summary(figure, stages)
        return
    draw_blocks(figure, structure, list(map(_group, structure.names, stages)))
    if any(spare for stage in stages for _, _, spare in stage.kinds):
        keys = {"active unit": _ACTIVE, "spare, switched in on failure": _SPARE}
        patches = [Patch(facecolor=c, edgecolor="0.25", label=text) for text, c in keys.items()]
        figure.legend(handles=patches, loc="outside lower center", ncols=2)


def _chance(value: float) -> str:
    return f"1 − {1 - value:.2g}" if 0 < 1 - value < 1e-5 else f"{value:.6g}"


def _group(name: str, stage: StageDrawing) -> Group:
    blocks = []
    for label, active, spare in stage.kinds:
        for count, text, colour in ((active, label, _ACTIVE), (spare, f"{label}, spare", _SPARE)):
            if stage.units <= _MOST_DRAWN:
                blocks += [Block([text], colour)] * count
            elif count:
                blocks.append(Block([f"{count} × {text}"], colour))
    title = name + (f" (needs {stage.required})" if stage.required > 1 else "")
    caption = f"R = {_chance(np.exp(stage.log_reliability))}" if blocks else "left empty"
    return Group([title, caption], blocks)


def _summary(figure: "Figure", stages: Sequence[StageDrawing]) -> None:
    bars, curve = figure.subplots(1, 2)
    bars.bar(*np.unique([stage.units for stage in stages], return_counts=True))
    bars.set(xlabel="Units in a stage", ylabel="Stages")
    bars.xaxis.get_major_locator().set_params(integer=True)
    failure = -np.expm1([stage.log_reliability for stage in stages])
    curve.plot(np.arange(1, len(stages) + 1), np.sort(failure)[::-1])
    scale = "log" if failure.min() > 0 else "linear"
    curve.set(xlabel="Stages, from the least reliable", ylabel="Chance of failing", yscale=scale)
