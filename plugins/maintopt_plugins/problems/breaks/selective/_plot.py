"""The picture of a selective maintenance plan."""

from typing import TYPE_CHECKING

import numpy as np

from maintopt import Result
from maintopt.choices import OptionModel
from maintopt.logspace import is_down
from maintopt.reliability import Structure
from maintopt.reliability.drawing import Block, can_draw, draw_blocks
from maintopt.spaces import Array
from maintopt_plugins.problems.breaks.selective._crews import Jobs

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
    kinds = list(map(_kind, actions, is_down(table.log_values[picks].max(axis=1))))
    was, now = result.metrics["reliability_before"], result.metrics["reliability"]
    title = f"Reliability {was:.6g} → {now:.6g}"
    if model.minimised is not None:
        title += f", cost {result.objective:.6g}"
    if result.status == "optimal":
        title += ", proved best"
    figure.suptitle(title)
    counts = {kind: kinds.count(kind) for kind in _COLOURS if kind in kinds}
    if not can_draw(structure):
        _summary(figure, counts, before, after)
        return
    blocks = []
    for slot, name in enumerate(table.slots):
        action, old, new = actions[slot], before[slot], after[slot]
        lines = [f"{old:.3f}"] if action == "none" else [action, f"{old:.3f} → {new:.3f}"]
        blocks.append(Block([name, *lines], _COLOURS[kinds[slot]]))
    draw_blocks(figure, structure, blocks)
    keys = [Patch(facecolor=_COLOURS[kind], edgecolor="0.25", label=kind) for kind in counts]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))


def _kind(action: str, down: bool) -> str:
    if action == "none":
        return "left failed" if down else "left working"
    return action if action in ("replace", "repair") else "other action"


def _summary(figure: "Figure", counts: dict[str, int], before: Array, after: Array) -> None:
    bars, curves = figure.subplots(1, 2)
    colours = [_COLOURS[kind] for kind in counts]
    drawn = bars.barh(list(counts), list(counts.values()), color=colours, edgecolor="0.25")
    bars.bar_label(drawn, padding=3)
    bars.set(xlabel="Components", ylabel="Action")
    bars.margins(x=0.15)
    bars.invert_yaxis()
    for values, label in ((before, "before"), (after, "after")):
        curves.plot(np.arange(1, len(values) + 1), np.sort(values), label=label)
    curves.set_xlabel("Components, from the least reliable")
    curves.set_ylabel("Chance of surviving the mission")
    curves.legend()


def draw_crews(
    figure: "Figure", model: OptionModel, row: Array, result: Result, jobs: Jobs, length: float
) -> None:
    """The same, above a bar for each crew across the break."""
    draw(figure, model, row, result)
    width, height = figure.get_size_inches()
    extra = 0.9 + 0.3 * len(jobs)
    figure.set_size_inches(max(width, 7), height + extra)
    grid = figure.add_gridspec(2, len(figure.axes), height_ratios=(height, extra))
    for column, above in enumerate(figure.axes):
        above.set_subplotspec(grid[0, column])
    axes = figure.add_subplot(grid[1, :])
    for place, crew_jobs in enumerate(jobs.values()):
        times = np.array([time for _, _, time in crew_jobs])
        colours = [_COLOURS.get(action, _COLOURS["other action"]) for _, action, _ in crew_jobs]
        starts = times.cumsum() - times
        axes.barh(place, times, 0.7, starts, color=colours, edgecolor="0.25", linewidth=0.5)
        for (name, _, time), start in zip(crew_jobs, starts, strict=True):
            if time * max(width, 7) > 0.09 * (len(name) + 1) * length:
                axes.text(start + time / 2, place, name, ha="center", va="center", fontsize=8)
    axes.axvline(length, color="0.25", linestyle="--", linewidth=1)
    axes.set_yticks(range(len(jobs)), list(jobs))
    axes.set(xlabel="Time into the break", ylabel="Crew", ylim=(len(jobs) - 0.4, -0.6))
