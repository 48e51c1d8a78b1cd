"""What the reader of any result on a plant should know of its model."""

from collections.abc import Iterator, Sequence

import numpy as np

from maintopt.markov import HiddenPlant, Plant
from maintopt.reliability import RoundedLaw
from maintopt.wording import counted, listed
from maintopt_plugins.problems.replacement._plants.config import Component


def model_notes(plant: Plant | HiddenPlant, rows: Sequence[Component], period: float) -> list[str]:
    return [*_free_failures(plant), *_coarse_levels(rows, period)]


def _free_failures(plant: Plant | HiddenPlant) -> Iterator[str]:
    idle = [
        part.name
        for part in plant.parts
        if not part.costs[:, 0].any() and part.costs.min() >= 0 and part.transitions[-1, -1] == 1
    ]
    if idle and not plant.down_cost:
        which = "every part" if len(idle) == len(plant.parts) else listed(idle)
        yield (
            f"There is no `down_cost`, so it is best to leave {which} failed, at a cost of 0. "
            "Give the cost of a period in which the system is down."
        )


def _coarse_levels(rows: Sequence[Component], period: float) -> Iterator[str]:
    """One sentence, on the part whose mean life the levels change most."""
    changed = []
    for row in rows:
        if law := row.rounded_law(period):
            true, rounded = law.life(), law.life(row.level_count)
            if np.isfinite(true) and abs(rounded - true) > RoundedLaw.FAITHFUL * true:
                changed.append((max(rounded / true, true / rounded), row, law, true, rounded))
    if not changed:
        return
    _, row, law, true, rounded = max(changed, key=lambda entry: entry[0])
    needed = law.levels_needed(row.level_count)
    remedy = (
        f"With `levels: {needed}` they would be within a tenth."
        if needed
        else f"Even {RoundedLaw.MOST_LEVELS:,} levels are too few, so take longer periods."
    )
    others = [entry[1].name for entry in changed if entry[1] is not row]
    also = (
        f" It is over a tenth off for {counted(len(others), 'other part')} too: {listed(others)}."
    )
    yield (
        f"With {row.level_count} levels, the mean life of {row.name} is {_time(rounded, period)}, "
        f"and by its law {_time(true, period)}. {remedy}{also if others else ''}"
    )


def _time(periods: float, period: float) -> str:
    time = periods * period
    if not np.isfinite(time):
        return "endless"
    figure = f"{time:,.0f}" if 100 <= time < 1e9 else f"{time:.3g}"
    return f"{figure} periods" if period == 1 else figure
