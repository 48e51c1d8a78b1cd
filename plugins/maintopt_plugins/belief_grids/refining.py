"""Choosing the next points of the grids.

The policy is simulated. At each belief that it meets, looking ahead gives a little more than the
belief's own mix: the *residual*. The residuals' discounted sum is just what the policy costs beyond
the bound. Each is blamed on the parts by the losses of their mixes, and the beliefs that would take
away most of the blame become points.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from maintopt.compiled import compile_loop
from maintopt.spaces import Array
from maintopt_plugins.belief_grids.grid import Grid
from maintopt_plugins.belief_grids.mixing import height, mix, reduced_height, room_for
from maintopt_plugins.belief_grids.values import GridValues

_FADED = 3e-3  # the weight of the last period of a run
_MOST_PERIODS = 300
_MOST_BELIEFS, _MOST_CANDIDATES = 1500, 250  # of one part
_LEAST_LOSS = 1e-9


class Visits(NamedTuple):
    beliefs: Array
    """The joint beliefs that the runs met."""
    residuals: Array
    """Each one's, weighted so that their sum estimates the gap between the policy and the bound."""


def visit(
    values: GridValues, looks: int, rng: np.random.Generator, on_step: Callable[[], object]
) -> Visits:
    """Simulate the policy for about so many periods in all. Discounting ends runs, one by one."""
    plant, simulator = values.plant, values.plant.simulator
    fading = (
        math.log(_FADED) / math.log(max(plant.discount, _FADED)) if plant.discount < 1 else math.inf
    )
    weights = plant.discount ** np.arange(
        math.ceil(min(plant.horizon or math.inf, fading, _MOST_PERIODS))
    )
    alive = np.sqrt(weights)
    counts = np.ceil(alive * looks / alive.sum()).astype(int)
    states, beliefs, residuals = simulator.reset(rng, counts[0]), [], []
    for period, (weight, count) in enumerate(zip(weights, counts, strict=True)):
        on_step()
        seen = simulator.observe(states := states[:count])
        outlook = values.outlook(seen, period)
        beliefs.append(seen)
        residuals.append((outlook.totals + values.down_costs(seen) - outlook.now) * weight / count)
        states = simulator.step(states, outlook.actions, rng)[1]
    return Visits(np.vstack(beliefs), np.concatenate(residuals))


class _Wants:
    """One part's beliefs that mix badly, and the best one to add to its grid."""

    def __init__(self, grid: Grid, beliefs: Array, prices: Array) -> None:
        """`prices` are what a unit of each one's loss costs."""
        distinct, places = np.unique(beliefs, axis=0, return_inverse=True)
        prices = np.bincount(places.ravel(), prices)
        worst = np.argsort(-prices * grid.losses(distinct), kind="stable")[:_MOST_BELIEFS]
        self._beliefs, self._prices, self.grid = distinct[worst], prices[worst], grid
        # The worst, and an even choice of the rest, which may stand for many that are alike.
        half = _MOST_CANDIDATES // 2
        self._candidates = np.vstack(
            [self._beliefs[:half], self._beliefs[half :: 1 + len(worst) // half]]
        )
        self._choose()

    def _choose(self) -> None:
        arrays = self.grid.points, self.grid.heights, self._beliefs, self._prices, self._candidates
        gains = compile_loop(_gains)(*arrays)
        self.gain, self._best = float(gains.max()), self._candidates[gains.argmax()]

    def add(self) -> None:
        self.grid = self.grid.with_point(self._best)
        self._choose()


def refined(
    grids: Sequence[Grid],
    visits: Visits,
    fits: Callable[[list[int]], bool],
    on_step: Callable[[], object],
) -> list[Grid]:
    """The grids with further points, for as long as their sizes `fit`."""
    beliefs = np.split(visits.beliefs, np.cumsum([grid.part.levels for grid in grids[:-1]]), axis=1)
    losses = sum(grid.losses(x) for grid, x in zip(grids, beliefs, strict=True))
    prices = (
        np.maximum(visits.residuals, 0) / np.maximum(losses, _LEAST_LOSS) * (losses > _LEAST_LOSS)
    )
    parts = [_Wants(grid, x, prices) for grid, x in zip(grids, beliefs, strict=True)]
    least_gain = 1e-6 * np.abs(visits.residuals).sum()
    while True:
        on_step()
        sizes = [len(part.grid) for part in parts]
        # A further point makes the work grow by one part in the grid's size.
        order = sorted(range(len(parts)), key=lambda i: -parts[i].gain * sizes[i])
        useful = (i for i in order if parts[i].gain > least_gain)
        chosen = next(
            (i for i in useful if fits([x + (j == i) for j, x in enumerate(sizes)])), None
        )
        if chosen is None:
            return [part.grid for part in parts]
        parts[chosen].add()


def _gains(
    points: Array, heights: Array, beliefs: Array, prices: Array, candidates: Array
) -> Array:
    """For each candidate, the priced loss that one pivot would take from the beliefs' mixes."""
    size, gains, its_heights = points.shape[1], np.zeros(len(candidates)), np.empty(len(candidates))
    for candidate in range(len(candidates)):
        its_heights[candidate] = height(candidates[candidate])
    basis, work = np.empty(size, np.int64), np.empty((size + 3, size))
    for row in range(len(beliefs)):
        mix(points, heights, beliefs[row], basis, work)
        for candidate in range(len(candidates)):
            below = -reduced_height(candidates[candidate], its_heights[candidate], work, size)
            if below > _LEAST_LOSS:
                weight, leaving = room_for(candidates[candidate], work, size)
                gains[candidate] += prices[row] * below * weight if leaving >= 0 else 0.0
    return gains
