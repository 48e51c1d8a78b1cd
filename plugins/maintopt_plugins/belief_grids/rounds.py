"""Growing the grids in rounds: solve them, simulate the policy, and add the points it lacks."""

import math
from collections.abc import Callable

import numpy as np

from maintopt.markov import HiddenPlant
from maintopt.reliability import Structure
from maintopt_plugins.belief_grids.grid import Grid
from maintopt_plugins.belief_grids.refining import Visits, refined, visit
from maintopt_plugins.belief_grids.sweep import Costs, work_of
from maintopt_plugins.belief_grids.values import GridValues, memory_of

_MOST_POINTS = 400  # of one grid, beyond which the mixing is the slow part
_LAG, _LAST_LAG = 0.1, 0.002  # of the gap, what further sweeps on the same grids may still be worth
_FIRST_GAP = 0.01  # as a share of the bound, before one has been estimated
_FEWEST_SWEEPS = 7  # since what a new point gains may lie several periods ahead
_MOST_LIVES = 12  # times the periods that count. Later ones have all but no weight
_QUICK_WORK, _QUICK_MEMORY = 4e9, 2e8  # about a second's, and its bytes
_QUICK_ROUNDS, _QUICK_GAP = 12, 1e-3
_LOOKS = 4000, 30_000  # the fewest and the most of a round's simulation
_WORK_A_LOOK = 5e5  # so that simulating takes a small share of a large round


def first_sizes(plant: HiddenPlant) -> list[int]:
    return [part.levels + int(part.belief.max() < 1) for part in plant.parts]


class Rounds:
    def __init__(
        self, plant: HiddenPlant, rng: np.random.Generator, on_step: Callable[[], object]
    ) -> None:
        self._plant, self._rng, self._on_step = plant, rng, on_step
        today = [[part.belief] if part.belief.max() < 1 else [] for part in plant.parts]
        self.values = GridValues(plant, list(map(Grid, plant.parts, map(np.array, today))), None)
        """Those of the latest grids. With a horizon, they give no policy until they are solved."""
        self.gap = math.inf
        """By how much the last policy that was simulated costs more than its bound, roughly."""
        self._visits: Visits | None = None

    @property
    def work(self) -> float:
        """That of one sweep on the latest grids."""
        return work_of(self.values.sizes, self._plant)

    def solve(self, is_last: bool = False) -> None:
        """Sweep through the horizon, or until the bound has all but stopped rising."""
        values, plant = self.values, self._plant
        while values.sweeps < (plant.horizon or 0):
            values.sweep(self._on_step)
        if plant.horizon:
            return
        bound, later = values.bound(), plant.discount / (1 - plant.discount)
        while True:
            values.sweep(self._on_step)
            before, bound = bound, values.bound()
            # From nothing, a distant cost takes many sweeps to reach today's beliefs at all.
            rise = abs(bound - before) if values.earlier else values.greatest_rise
            gap = min(self.gap, _FIRST_GAP * abs(bound))
            is_settled = rise * later <= (
                _LAST_LAG if is_last else _LAG
            ) * gap or rise <= values.noise * abs(bound)
            if (
                is_settled and values.sweeps >= _FEWEST_SWEEPS
            ) or values.sweeps > _MOST_LIVES * later + 1:
                return

    def simulate(self) -> None:
        self.values.rest()
        looks = np.clip(self.work * self.values.sweeps / _WORK_A_LOOK, *_LOOKS)
        self._visits = visit(self.values, int(looks), self._rng, self._on_step)
        self.gap = max(float(self._visits.residuals.sum()), 0.0)

    def grow(self, most_work: float, most_memory: float) -> bool:
        """Go over to larger grids, if any within these limits would help."""
        plant = self._plant

        def fits(sizes: list[int]) -> bool:
            is_small = max(sizes) <= _MOST_POINTS and work_of(sizes, plant) <= most_work
            return is_small and memory_of(sizes, plant) <= most_memory

        assert self._visits
        grids = refined(self.values.grids, self._visits, fits, self._on_step)
        if list(map(len, grids)) == self.values.sizes:
            return False
        self.values = GridValues(plant, grids, self.values)
        return True


def warm_up(plant: HiddenPlant) -> None:
    """Compile every loop, on the plant's first part alone."""
    part = plant.parts[0]
    alone = HiddenPlant([part], Structure.parse("a", ["a"]), discount=0.1)
    values = GridValues(alone, [Grid(part, np.zeros(0))], None, Costs(plant).kind)
    values.sweep()
    visits = visit(values, 1, np.random.default_rng(0), lambda: None)
    refined(values.grids, visits, lambda sizes: False, lambda: None)
    plant.simulator.compile()


def quick_bound(plant: HiddenPlant) -> tuple[float, float] | None:
    """A bound on the least cost, and about how far below it lies, by a fixed amount of work."""
    work_left = _QUICK_WORK / (plant.horizon or 4 / (1 - plant.discount))
    if math.prod(part.costs.size for part in plant.parts) > work_left:
        return None
    rounds = Rounds(plant, np.random.default_rng(0), lambda: None)
    for _ in range(_QUICK_ROUNDS):
        rounds.solve()
        rounds.simulate()
        bound, work_left = rounds.values.bound(), work_left - rounds.work
        is_close = rounds.gap <= _QUICK_GAP * abs(bound)
        if is_close or not rounds.grow(min(4 * rounds.work, work_left), _QUICK_MEMORY):
            break
    return bound, rounds.gap
