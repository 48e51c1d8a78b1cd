"""The picture of a redundancy design."""

from typing import TYPE_CHECKING

import numpy as np

from maintopt import Result
from maintopt.choices import OptionModel
from maintopt.reliability import Structure
from maintopt.reliability.drawing import Block, can_draw, draw_blocks
from maintopt.spaces import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(figure: "Figure", model: OptionModel, row: Array, result: Result) -> None:
    """The block diagram with each stage's units, or a summary of a large system."""
    table, structure = model.table, model.system
    assert isinstance(structure, Structure)
    picks = table.picks(row)
    failure = -np.expm1(table.log_values[picks, 0])
    totals = "".join(f", {name} {amount:g}" for name, amount in result.metrics["totals"].items())
    proof = "; proved best" if result.status == "optimal" else ""
    figure.suptitle(f"Reliability {result.metrics['reliability']:.6g}{totals}{proof}")
    if can_draw(structure):
        blocks = [
            Block(
                (name, *(f"{n} × {t}" for t, n in table.labels[pick].items()), f"R = {1 - q:.5f}"),
                "#d5e9f6",
            )
            for name, pick, q in zip(table.slots, picks, failure, strict=True)
        ]
        draw_blocks(figure, structure, blocks)
        return
    bars, curve = figure.subplots(1, 2)
    units = [stage["units"] for stage in result.metrics["stages"].values()]
    bars.bar(*np.unique(units, return_counts=True))
    bars.set(xlabel="Units in a stage", ylabel="Stages")
    bars.xaxis.get_major_locator().set_params(integer=True)
    curve.plot(np.arange(1, len(row) + 1), np.sort(failure)[::-1])
    scale = "log" if failure.min() > 0 else "linear"
    curve.set(xlabel="Stages, from the least reliable", ylabel="Chance of failing", yscale=scale)
