"""The probability plot: the records and the fitted laws, on Weibull paper."""

from typing import TYPE_CHECKING

import numpy as np

from maintopt.fitting._ranking import RankedFits
from maintopt.fitting._records import Records
from maintopt.plotting import COLOURS
from maintopt.spaces import Array
from maintopt.wording import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PERCENTS = (1e-5, 1e-4, 1e-3, 0.01, 0.1, 0.3, 1, 3, 10, 20, 50, 80, 95, 99.9)
_MOST_POINTS = 2000
# Turnbull's estimate is only drawn, so it gets a fixed amount of work and no test of convergence.
_TURNBULL_WORK = 2e7  # records times rounds
_TURNBULL_ROUNDS = 30, 1000  # the fewest and the most


def observed_hazard(records: Records) -> tuple[Array, Array]:
    """Each age of failure, and the middle of the step there in the Nelson–Aalen cumulative hazard.

    Unlike Kaplan–Meier's, it goes on after an age at which all the units in sight failed.
    """
    from scipy.special import digamma

    times, position = np.unique(records.time[records.failed], return_inverse=True)
    counts = np.bincount(position, records.count[records.failed])
    # A unit that fails on entry was at risk at that instant.
    on_entry = records.failed & (records.entry == records.time)
    entry = np.where(on_entry, np.nextafter(records.entry, 0), records.entry)

    def before(ages: Array) -> Array:
        order = np.argsort(ages)
        return np.append(0, records.count[order].cumsum())[ages[order].searchsorted(times)]

    # Tied failures leave one after another, so a step is 1/n + 1/(n − 1) + ...
    at_risk = before(entry) - before(records.time)
    steps = digamma(at_risk + 1) - digamma(at_risk + 1 - counts)
    return times, np.cumsum(steps) - steps / 2


def inspected_hazard(records: Records, share: float = 1.0) -> tuple[Array, Array]:
    """For inspections and right truncation: the cumulative hazard by Turnbull's (1976) estimate.

    Failures fall in the cells between the records' ends. Truncated units stand for unseen ones that
    failed outside their windows. `share` is that of all units which the records could have shown.
    """
    ends = np.unique(np.concatenate([records.time, records.last_good, records.entry]))
    exact = records.failed & ~records.between
    until = ends.searchsorted(records.time)
    first = np.where(exact, until, ends.searchsorted(records.last_good) + 1)
    past = np.where(records.failed, until + 1, len(ends) + 1)
    entered = np.minimum(ends.searchsorted(records.entry) + 1, first)
    mass, size = np.full(len(ends) + 1, 1 / (len(ends) + 1)), len(ends) + 2
    closed = np.where(records.truncated, ends.searchsorted(records.right_truncation, "right"), -1)
    closed %= size
    mass[closed.max() :] = 0
    for _ in range(int(np.clip(_TURNBULL_WORK / len(first), *_TURNBULL_ROUNDS))):
        below = np.append(0, mass.cumsum())
        seen = records.count / np.maximum(below[past] - below[first], 1e-300)
        unseen = records.count / np.maximum(below[closed] - below[entered], 1e-300)
        change = np.bincount(first, seen, size) - np.bincount(past, seen, size)
        change += np.bincount(closed, unseen, size) - np.bincount(entered, unseen, size)
        mass *= np.maximum(change.cumsum()[:-1] + unseen.sum(), 0)
        mass /= mass.sum()
    failed = share * mass.cumsum()[:-1]
    shown = np.isin(ends, records.time[records.failed]) & (failed > 1e-12) & (failed < 1 - 1e-6)
    return ends[shown], -np.log1p(-failed[shown])


@np.errstate(divide="ignore", invalid="ignore")
def draw(figure: "Figure", ranking: RankedFits, confidence: float, title: str) -> None:
    """Draw the plot. On its axes a Weibull law is a straight line, whose slope is its shape."""
    from matplotlib.ticker import LogLocator, MaxNLocator

    records, chosen = ranking.reading.records, ranking.chosen
    times, hazard = np.zeros((2, 0))
    if (records.between | records.truncated).any():
        # The records say nothing of how many outlive the last truncation, so the law does.
        outliving = chosen.law().log_survival(
            np.array([records.entry.min(), records.right_truncation.max()])
        )
        share = -np.expm1(outliving[1] - outliving[0]) if records.truncated.all() else 1.0
        times, hazard = inspected_hazard(records, share)
    if not len(times):
        times, hazard = observed_hazard(records)
    # The records say nothing of the ages before the first entry, so the law fills them in.
    heights = np.log(hazard - chosen.law().log_survival(records.entry.min()))
    shown = np.unique(np.geomspace(1, len(times), _MOST_POINTS).round().astype(int)) - 1
    if len(times) > _MOST_POINTS:
        ends = np.unique(np.concatenate([shown, len(times) - 1 - shown]))
        times, heights = times[ends], heights[ends]
    margin = (times[-1] / times[0]) ** 0.06 if len(times) > 1 else 2.0
    grid = np.geomspace(times[0] / margin, times[-1] * margin, 300)

    axes = figure.subplots()
    label = f"{counted(records.failures, 'failure')} among {counted(records.total, 'record')}"
    axes.plot(times, heights, "o", color="black", markersize=3.5, label=label, zorder=4)
    others = iter(COLOURS[1:])
    for fit in ranking.estimates:
        style = {"color": COLOURS[0], "linewidth": 2.2, "zorder": 3}
        if fit is not chosen:
            style = {"color": next(others), "linewidth": 1.1, "linestyle": "--"}
        curve = np.log(-fit.law().log_survival(grid))
        axes.plot(grid, curve, label=f"{fit.name}, AIC {fit.aic:.1f}", **style)  # type: ignore[arg-type]
    label = f"{100 * confidence:g} % band of the {chosen.name} law"
    low, high = chosen.band(grid, confidence)
    axes.fill_between(grid, low, high, color=COLOURS[0], alpha=0.15, linewidth=0, label=label)

    ticks = np.log(-np.log1p(-np.array(_PERCENTS) / 100))
    axes.set_yticks(ticks, [f"{percent:g}" for percent in _PERCENTS])
    axes.set(xscale="log", xlim=grid[[0, -1]], ylim=(heights[0] - 1, heights[-1] + 0.7))
    if (span := grid[-1] / grid[0]) < 1000:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)) if span > 8 else MaxNLocator(7))
    axes.set(xlabel="Age, in the unit of the records", ylabel="Failed by this age (%)")
    axes.set_title(f"{title}: Weibull probability plot")
    axes.grid(alpha=0.25)
    axes.legend(loc="lower right", fontsize=9)
