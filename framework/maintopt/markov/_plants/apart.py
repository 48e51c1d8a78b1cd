"""Parts that are each treated by their own level alone. They are then independent chains.

That gives the cost of running to failure with no joint state. It also tells a simulation how long
the parts live, and which of their levels it will not see.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from maintopt.markov._exact.elimination import eliminate
from maintopt.markov._plants.description import Description
from maintopt.markov._plants.parts import Part
from maintopt.markov._plants.process import reachable_levels
from maintopt.spaces import Array

_SETTLED = 1e-12
_MOST_WORK = 2e10  # multiplications, which take some seconds
_MOST_CELLS = 1 << 22  # of the chances in a block of periods
_SQUARED_LEVELS = 300  # the square of a larger matrix costs more than it saves
_MOST_PERIODS = 1 << 20
_SEEN = 10  # a level that is expected to be entered less often may be missed
_EXACT_CYCLE = 1e-12


class Habit:
    """A part with a choice for each of its levels."""

    def __init__(self, part: Part, choices: Array) -> None:
        levels = np.arange(part.levels)
        self.part, self.choices = part, part._permitted[levels, choices]
        self.costs = part.costs[levels, self.choices]
        self._rows = part.afterstates[levels, self.choices]

    @property
    def matrix(self) -> Array:
        return self.part.chances[self._rows]

    def settling_periods(self, keeps_time: bool) -> float:
        """The longest mean wait for the afterstate that it comes back to most.

        Parts that nearly keep to a beat stay in step with each other for far longer than that. With
        `keeps_time`, the time in which its slowest beat fades counts too.
        """
        is_taken = np.arange(self.part.costs.shape[1]) == self.choices[:, None]
        levels = np.flatnonzero(reachable_levels(self.part, is_taken))
        rows, places = np.unique(self._rows[levels], return_inverse=True)
        matrix = np.zeros((len(rows), len(rows)))
        np.add.at(matrix.T, places, self.part.chances[np.ix_(rows, levels)].T)
        periods = 1 + float(eliminate(matrix, np.zeros(len(rows)), 1.0).waits.max())
        if keeps_time and len(rows) <= _SQUARED_LEVELS:
            fading = 1 - np.abs(np.linalg.eigvals(matrix))
            periods = max(periods, 1 / fading[fading > _EXACT_CYCLE].min(initial=1.0))
        return periods


def _chances_over_time(habits: Sequence[Habit]) -> Iterator[Array]:
    """Blocks of the chances by part, period and level, from today on. The parts have one size."""
    power = np.stack([habit.matrix for habit in habits])
    power[power < 1e-150] = 0.0  # their products would be subnormal, which is very slow
    block = np.eye(power.shape[1])[[[habit.part.level] for habit in habits]]
    yield block
    block = block @ power
    yield block
    while power.shape[1] <= _SQUARED_LEVELS and 2 * block.size <= _MOST_CELLS:
        first = block @ power
        block = np.concatenate([first, first @ power], axis=1)
        yield block
        power = power @ power
        power[power < 1e-150] = 0.0
    while True:
        yield (block := block @ power)


def _followed(habits: Sequence[Habit], figures: Array, periods: float) -> Array | None:
    """The expected figures by part, period and figure, for so many periods or until they settle.

    The parts have one size. `figures` are by part, level and figure. None if that takes too long.
    """
    blocks, count, earlier = [], 0, None
    for block in _chances_over_time(habits):
        blocks.append(block @ figures)
        count += block.shape[1]
        if count >= periods:
            break
        if count >= 64 and not count & (count - 1):  # against half as long, and one period, ago
            latest = block[:, -1]
            before = (
                np.stack([habit.matrix for habit in habits]).transpose(0, 2, 1) @ latest[..., None]
            )
            if (
                earlier is not None
                and _is_same(earlier, latest)
                and _is_same(before[..., 0], latest)
            ):
                break
            earlier = latest
        if count > _MOST_PERIODS or count * block[:, 0].size * block.shape[2] > _MOST_WORK:
            return None
    return np.concatenate(blocks, axis=1)[:, : int(min(periods, count))]


def _is_same(one: Array, other: Array) -> bool:
    return bool((np.abs(one - other) <= _SETTLED * other + 1e-30).all())


def cost_apart(plant: Description, habits: Sequence[Habit]) -> float | None:
    """The plant's objective, whatever its capacity. None if the chances settle too slowly."""
    discount, periods = plant.discount, plant.horizon or math.inf
    if discount < 1:
        fading = math.log(_SETTLED * (1 - discount)) / math.log(discount) if discount else 1
        periods = min(periods, math.ceil(fading))
    by_part: dict[int, Array] = {}
    for size in {habit.part.levels for habit in habits}:
        alike = {i: habit for i, habit in enumerate(habits) if habit.part.levels == size}
        is_failed = np.arange(size) == size - 1
        figures = [np.column_stack([x.costs, x.choices > 0, is_failed]) for x in alike.values()]
        if (found := _followed(list(alike.values()), np.stack(figures), periods)) is None:
            return None
        by_part |= zip(alike, found, strict=True)

    # A part that has settled sooner than the others stays as it is.
    times = np.arange(max(map(len, by_part.values())))
    expected = np.stack([by_part[i].take(times, axis=0, mode="clip") for i in range(len(habits))])
    paid, acting, failed = expected.transpose(2, 0, 1)
    with np.errstate(divide="ignore"):
        stops = -np.expm1(np.log1p(-np.minimum(acting, 1.0)).sum(axis=0))
    costs = (
        paid.sum(axis=0) + plant.setup_cost * stops + plant.down_cost * plant.chance_down(failed)
    )
    if discount == 1 and not plant.horizon:
        return float(costs[-1])
    weights = discount ** times.astype(float)
    if discount == 1:
        weights[-1] += periods - len(times)
    else:
        weights[-1] *= (1 - discount ** ((plant.horizon or math.inf) - times[-1])) / (1 - discount)
    return float(weights @ costs)


def unseen_costs(
    plant: Description, habit: Habit, weights: Array, count: int
) -> tuple[float, float]:
    """How much less and more the levels that so many runs may all miss can make the objective."""
    size, matrix = habit.part.levels, habit.matrix
    occupied, visits, period = np.zeros(size), np.zeros(size), 0
    for (block,) in _chances_over_time([habit]):
        block = block[: len(weights) - period]
        occupied += weights[period : period + len(block)] @ block
        visits += block.sum(axis=0)
        period += len(block)
        if period == len(weights) or period * size**2 > _MOST_WORK / 10:
            break
    occupied += weights[period:].sum() * block[-1]
    visits += (len(weights) - period) * block[-1]
    # Each event that is expected so seldom may be missed, be it coming to a level or leaving it.
    entries = visits @ matrix - visits * matrix.diagonal()
    is_unseen = (count * entries < _SEEN) & (np.arange(size) != habit.part.level)
    # The first period of being down is charged by its chance, so only the later ones can be missed.
    down = plant.down_cost * matrix[-1, -1] * (np.arange(size) == size - 1)
    extra = habit.costs + plant.setup_cost * (habit.choices > 0) + down
    usual = np.average(extra, weights=occupied * ~is_unseen + 1e-300 * ~is_unseen)
    changes = (occupied * (extra - usual))[is_unseen]
    return float(-changes[changes < 0].sum()), float(changes[changes > 0].sum())
