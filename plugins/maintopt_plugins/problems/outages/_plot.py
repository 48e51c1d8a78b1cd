"""The picture of a schedule: a Gantt chart above each resource's use and the risk over time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from maintopt.plotting import COLOURS
from maintopt.spaces import Array
from maintopt.wording import counted
from maintopt_plugins.problems.outages._instance import Instance

_MOST_NAMED, _MOST_RESOURCES, _LONGEST_NAME = 40, 10, 24
_PLAN, _BROKEN, _LIMIT = COLOURS[0], COLOURS[1], "#555555"


def draw(figure: Figure, instance: Instance, row: Array) -> None:
    header, options = instance.header, instance.options(row)
    uses = instance.uses(options[None])
    over, under, clashes = (breach[0] for breach in instance.breaches(uses))
    use, is_broken = (x[: len(over)].reshape(-1, header.T) for x in (uses[0], over + under > 0))
    most = instance.tables.most[: len(over)].reshape(use.shape)
    tightness = is_broken.any(axis=1) + use.sum(axis=1) / np.maximum(most.sum(axis=1), 1e-9)
    shown = np.sort(np.argsort(-tightness, kind="stable")[:_MOST_RESOURCES])

    heights = [float(np.clip(0.17 * len(row), 1.2, 5)), *[0.5] * len(shown), 1.4]
    figure.set_size_inches(8, sum(heights) + 1.4)
    gantt, *panels, risk = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    owner, cells, _ = instance.use_entries(options)
    in_clash = np.append(np.zeros(len(over)), clashes)[cells] > 0
    _gantt(gantt, instance, options, np.isin(np.arange(len(row)), owner[in_clash]))

    edges, resources = np.arange(header.T + 1) + 0.5, list(header.Resources.items())
    for axes, number in zip(panels, shown, strict=True):
        name, resource = resources[number]
        axes.stairs(use[number], edges, fill=True, color=_PLAN, alpha=0.6)
        axes.stairs(resource.max, edges, baseline=None, color=_LIMIT)
        if any(resource.min):
            axes.stairs(resource.min, edges, baseline=None, color=_LIMIT, linestyle=":")
        broken = np.flatnonzero(is_broken[number])
        marks = {"color": _BROKEN, "clip_on": False, "in_layout": False}
        axes.plot(broken + 1, use[number, broken], "x", **marks)
        axes.set_ylabel(name[:_LONGEST_NAME], rotation=0, ha="right", va="center", fontsize=8)
        axes.tick_params(axis="y", labelsize=7)
    if panels:
        which = ""
        if len(shown) < len(resources):
            which = f" of the {len(shown)} tightest of {len(resources):,}"
        panels[0].set_title(f"Use{which}, between the least and the most", loc="left", fontsize=10)

    totals = instance.risk_totals(options[None])
    quantile = f"{header.Quantile:g} quantile"
    risk.stairs(instance.means(totals)[0], edges, fill=True, color=_PLAN, alpha=0.6, label="mean")
    risk.stairs(instance.quantiles(totals)[0], edges, color=COLOURS[2], label=quantile)
    risk.set(xlabel="period", ylabel="risk", xlim=(edges[0], edges[-1]))
    risk.locator_params(axis="x", integer=True)
    figure.legend(*risk.get_legend_handles_labels(), loc="outside lower center", ncols=2)


def _gantt(axes: Axes, instance: Instance, options: Array, clashes: Array) -> None:
    starts, ends = instance.tables.starts[options], instance.tables.ends[options]
    order = np.lexsort([ends, starts])
    colours = np.where(clashes[order], _BROKEN, _PLAN)
    is_named, places = len(order) <= _MOST_NAMED, np.arange(len(order))
    height = 0.7 if is_named else max(1.0, len(order) / 400)  # or a bar might fall between pixels
    axes.barh(places, (ends - starts)[order], height, starts[order] + 0.5, color=colours)
    names = [instance.names[number][:_LONGEST_NAME] for number in order] if is_named else []
    axes.set_yticks(places[: len(names)], names, fontsize=7)
    axes.set_ylim(len(order), -1)
    marked = ", with those that clash in orange" if clashes.any() else ""
    axes.set_title(counted(len(order), "intervention") + marked, loc="left", fontsize=10)
