"""The Metropolis walk at one temperature: compiled where the problem allows it, else batched."""

import math
from abc import ABC, abstractmethod

import numpy as np

from maintopt import Evaluator
from maintopt.search import Landscape, Trajectory
from maintopt.spaces import Array
from maintopt_plugins.solvers.search.annealing._loop import (
    LEAST_LOSS,
    MOST_LOSS,
    annealing_loop,
    metropolis,
)

FIRST_ACCEPTANCE, LAST_ACCEPTANCE = 0.4, 0.001
_SWEEPS_FOR_ALL_HEAT = 400  # an anneal of s sweeps of the neighbourhood starts at s / 400
_LAST_ACCEPTED = 2  # of a whole neighbourhood's worsening moves
_LARGEST_BATCH = 64
_WALL = 30  # times the highest price
PRICE_CHANGES = 200  # the logarithm of all that a price may rise or fall by in one anneal


class Chain(ABC):
    """What a cooling schedule drives."""

    def __init__(
        self, landscape: Landscape, evaluator: Evaluator, rng: np.random.Generator
    ) -> None:
        self._landscape, self._evaluator, self._rng = landscape, evaluator, rng
        self._losses = np.zeros(256 if landscape.model else 1500)
        self._moves, self._seconds = 0, 0.0
        # An option model is small and smooth enough to gain from many short anneals.
        self.shortest_anneal = 4000 if landscape.model else 40_000

    @abstractmethod
    def restart(self) -> None:
        """Go to a random plan."""

    @abstractmethod
    def run(self, temperature: float, moves: int, accepted: int = 2**62) -> None:
        """Try this many moves, or stop once this many are accepted."""

    def begin_anneal(self, moves: int) -> None:  # noqa: B027
        """Get ready for an anneal of about this many moves."""

    def settle(self) -> None:  # noqa: B027
        """Near an anneal's end: go on from its best plan, within the limits."""

    def acceptances(self, moves: int) -> tuple[float, float]:
        """The shares of worsening moves to accept at the start and at the end of an anneal.

        One that can sweep the neighbourhood only a few times must stay cold to get anywhere.
        """
        size = self._landscape.neighbourhood_size
        if self._landscape.model or size == math.inf:
            return FIRST_ACCEPTANCE, LAST_ACCEPTANCE
        first = min(moves / size / _SWEEPS_FOR_ALL_HEAT, FIRST_ACCEPTANCE)
        return first, min(_LAST_ACCEPTED / size, first / 5, 0.01)

    def within_time(self, moves: int, share: float) -> int:
        """These moves or, if they would take more than this share of the time left, fewer."""
        if not self._seconds:
            return moves
        pace = self._moves / self._seconds
        return int(max(1, min(moves, share * self._evaluator.seconds_left * pace)))

    def _timed(self, moves: int, began: float) -> None:
        self._moves += moves
        self._seconds += self._evaluator.seconds - began

    def _remember(self, losses: Array) -> None:
        self._losses = np.concatenate([losses, self._losses])[: len(self._losses)]

    def losses(self) -> Array:
        """What the latest worsening moves would have lost."""
        return self._losses[self._losses > 0]


class _SingleChain(Chain):
    """One walk."""

    _trajectory: Trajectory
    _best_before: Array | None = None
    _has_settled = True

    def restart(self) -> None:
        row, began = self._landscape.start(1)[0], self._evaluator.seconds
        self._best_before, self._has_settled = self._evaluator.best, False
        self._trajectory.go_to(row)
        self._timed(1, began)  # a first idea of the pace

    def settle(self) -> None:
        best = self._evaluator.best
        is_its_own = np.any(best != self._best_before)
        if best is not None and is_its_own and not self._has_settled:
            self._trajectory.go_to(best)
        self._has_settled = True

    def _telling(self) -> tuple[float, float, float]:
        """Which losses say something of the temperature, and the weight of their penalty.

        Until a plan is found, the heat must be enough to get over the penalties. After that, they
        are only walls. An option model's prices are its duals, and always count.
        """
        model, score = self._landscape.model, self._trajectory.score
        least = LEAST_LOSS * (abs(score) * (score > -1e200) + bool(model))
        most = MOST_LOSS if model and model.minimised is None else 1e50
        return float(least), most, float(bool(model) or self._evaluator.best is None)


class BatchedChain(_SingleChain):
    """It scores several neighbours at once, as far as few of them would be accepted."""

    def __init__(
        self, landscape: Landscape, evaluator: Evaluator, rng: np.random.Generator
    ) -> None:
        super().__init__(landscape, evaluator, rng)
        self._trajectory = landscape.trajectory()
        self._acceptance, self._least_batch, self._accepted_in_a_batch = 0.5, 1, 0.15

    def begin_anneal(self, moves: int) -> None:
        # Only one move of a batch is made. That wastes evaluations, but saves time.
        size = self._landscape.neighbourhood_size
        needed = (
            600 if size == math.inf else max(50 * min(size, 20 * len(self._trajectory.row)), 2000)
        )
        plenty = min(moves, self._evaluator.evaluations_left) / needed
        if self._evaluator.evaluations_left == math.inf:
            plenty = max(plenty, 5)
        self._least_batch = int(np.clip(plenty, 1, 16))
        self._accepted_in_a_batch = float(np.clip(0.15 * plenty, 0.15, 1))

    def run(self, temperature: float, moves: int, accepted: int = 2**62) -> None:
        landscape, walk = self._landscape, self._trajectory
        least, most, penalty_weight = self._telling()
        most = MOST_LOSS if landscape.model else most
        end = self._evaluator.evaluations + moves
        while self._evaluator.evaluations < end and accepted > 0:
            began, spent = self._evaluator.seconds, self._evaluator.evaluations
            if landscape.model and not landscape.fits(walk.row[None])[0]:
                walk.go_to(landscape.repair(walk.row[None])[0])
            wanted = max(self._accepted_in_a_batch / self._acceptance, self._least_batch)
            count = int(min(wanted, _LARGEST_BATCH))
            _, _, losses, penalties = walk.explore(count)
            passed = metropolis(losses, temperature, self._rng.standard_exponential(count))
            if passed.any():
                walk.move(int(np.where(passed, losses, np.inf).argmin()))
                accepted -= 1
            told = losses if penalty_weight else losses - penalties
            self._remember(told[(told > least) & (told < most)])
            useful = np.count_nonzero(losses[passed])
            self._acceptance += (useful + 1e-4 - count * self._acceptance) / 200
            self._timed(self._evaluator.evaluations - spent, began)


class CompiledChain(_SingleChain):
    """It is scored incrementally, by the problem's own functions."""

    def __init__(
        self,
        landscape: Landscape,
        evaluator: Evaluator,
        rng: np.random.Generator,
        reach: Array | None = None,
    ) -> None:
        super().__init__(landscape, evaluator, rng)
        walk = landscape.incremental(reach)
        assert walk
        self._trajectory = self._walk = walk
        self._longest_call = 20_000
        self._prices_before: Array | None = None

    def compile(self) -> None:
        self._walk.compile(annealing_loop, 1.0, 0, self._losses, (0.0, 1.0, 1.0))

    def begin_anneal(self, moves: int) -> None:
        self._walk.drift = min(PRICE_CHANGES / 4 / moves, 0.005)

    def restart(self) -> None:
        if self._prices_before is not None:
            self._walk.prices[:], self._prices_before = self._prices_before, None
        super().restart()

    def settle(self) -> None:
        """Prices that rise and fall would keep the walk hot, so the limits become walls."""
        has_walls = self._prices_before is not None or self._landscape.model
        if not has_walls and self._evaluator.best is not None:
            self._prices_before, self._walk.drift = self._walk.prices.copy(), 0.0
            self._walk.prices[:] = _WALL * self._prices_before.max(initial=0.0)
        super().settle()

    def run(self, temperature: float, moves: int, accepted: int = 2**62) -> None:
        while moves > 0 and accepted > 0:
            began = self._evaluator.seconds
            longest = self.within_time(min(self._longest_call, moves), 0.5)
            arguments = float(temperature), accepted, self._losses, self._telling()
            tried, taken = self._walk.run(annealing_loop, longest, *arguments)
            self._timed(tried, began)
            moves, accepted = moves - tried, accepted - taken
