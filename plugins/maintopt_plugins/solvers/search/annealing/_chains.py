"""The Metropolis walk at one temperature: compiled where the problem has a kernel, else batched."""

import math
from abc import ABC, abstractmethod

import numpy as np

from maintopt import Evaluator
from maintopt.search import Landscape
from maintopt.spaces import Array
from maintopt_plugins.solvers.search.annealing._loop import (
    LEAST_LOSS,
    MOST_LOSS,
    annealing_loop,
    metropolis,
)

FIRST_ACCEPTANCE, LAST_ACCEPTANCE = 0.4, 0.001
HEAT, COLD = 300, 3
_REMEMBERED = 256
_MANY_SLOTS = 40
_LARGEST_BATCH = 64
WASTE, PICK = 0.3, 0


class Chain(ABC):
    shortest_anneal = 4000

    def __init__(
        self, landscape: Landscape, evaluator: Evaluator, rng: np.random.Generator
    ) -> None:
        self._landscape, self._evaluator, self._rng = landscape, evaluator, rng
        self._losses = np.zeros(_REMEMBERED if landscape.model else 1500)
        self._moves, self._seconds = 0, 0.0

    @abstractmethod
    def restart(self) -> None:
        """Go to a random plan."""

    @abstractmethod
    def run(self, temperature: float, moves: int, accepted: int = 2**62) -> None:
        """Try this many moves, or stop once this many are accepted."""

    def acceptances(self, moves: int) -> tuple[float, float]:
        size = self._landscape.neighbourhood_size
        if self._landscape.model or size == math.inf:
            return FIRST_ACCEPTANCE, LAST_ACCEPTANCE
        first = min(moves / size / HEAT, FIRST_ACCEPTANCE)
        return first, min(COLD / size, first / 10)

    def relax(self, moves: float) -> None:  # noqa: B027
        """For about this many moves, let the walk pass the limits at a price, where that helps."""

    def settle(self) -> None:  # noqa: B027
        """Keep the limits again, and go on from the best plan."""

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


class BatchedChain(Chain):
    """One walk that scores several neighbours at once, while few of them would be accepted."""

    def __init__(
        self, landscape: Landscape, evaluator: Evaluator, rng: np.random.Generator
    ) -> None:
        super().__init__(landscape, evaluator, rng)
        self._trajectory = landscape.trajectory()
        self._acceptance = 0.5
        if not landscape.model:
            self.shortest_anneal = 40_000
        self._most_loss = MOST_LOSS if landscape.model else 1e50

    def restart(self) -> None:
        self._trajectory.go_to(self._landscape.start(1)[0])

    def run(self, temperature: float, moves: int, accepted: int = 2**62) -> None:
        landscape, trajectory = self._landscape, self._trajectory
        while moves > 0 and accepted > 0:
            began = self._evaluator.seconds
            if landscape.model and not landscape.fits(trajectory.row[None])[0]:
                trajectory.go_to(landscape.repair(trajectory.row[None])[0])
            count = int(min(max(WASTE / self._acceptance, 1), _LARGEST_BATCH, moves))
            loss = trajectory.explore(count).loss
            passed = metropolis(loss, temperature, self._rng.standard_exponential(count))
            if passed.any():
                trajectory.move(int(np.where(passed, loss, np.inf).argmin()))
                accepted -= 1
            least = LEAST_LOSS * min(abs(trajectory.score), 1e15)
            self._remember(loss[(loss > least) & (loss < self._most_loss)])
            useful = np.count_nonzero(passed & (loss != 0))
            self._acceptance += (useful + 1e-4 - count * self._acceptance) / 200
            moves -= count
            self._timed(count, began)


class CompiledChain(Chain):
    """One walk, scored incrementally."""

    def __init__(
        self, landscape: Landscape, evaluator: Evaluator, rng: np.random.Generator
    ) -> None:
        super().__init__(landscape, evaluator, rng)
        model = landscape.model
        self._reach = model.capacity.copy() if model else np.zeros(0)
        trajectory = landscape.incremental(self._reach)
        assert trajectory
        self._trajectory = trajectory
        self._most_loss = MOST_LOSS if model and model.minimised is None else 1e50
        self._relaxed = False
        if model and model.minimised is None:
            trajectory.prices[:] = 1e9

    def compile(self) -> None:
        self._trajectory.compile(annealing_loop, 1.0, 0, self._losses, (0.0, 1.0))

    def restart(self) -> None:
        row, began = self._landscape.start(1)[0], self._evaluator.seconds
        self._trajectory.go_to(row)
        self._timed(1, began)  # a first idea of the pace

    def relax(self, moves: float) -> None:
        landscape, model = self._landscape, self._landscape.model
        if not model or model.minimised is not None:
            self._trajectory.drift = 1 + DRIFT / moves
            self._relaxed = True
            return
        # Among many slots, one picked at random can seldom afford to pay for another's move. At a
        # price each slot can change alone, but the price needs many moves to find its level.
        ladder = landscape.ladder
        if (
            len(self.losses())
            and len(ladder.free) >= _MANY_SLOTS
            and moves >= 200 * len(ladder.uses)
        ):
            step = np.maximum(ladder.uses.max(axis=0), 1e-100)
            amounts = np.where(
                np.isfinite(model.capacity) & (model.capacity > 0), model.capacity, 1
            )
            self._reach[:] = model.capacity + 10 * step
            self._trajectory.prices[:] = np.median(self.losses()) / step * amounts
            self._trajectory.drift = 1 + max(0.1 / len(ladder.uses), 200 / moves)
            self._relaxed = True

    def settle(self) -> None:
        model, best = self._landscape.model, self._evaluator.best
        if self._relaxed and best is not None:
            self._trajectory.go_to(best)
        if model:
            self._reach[:] = model.capacity
        self._relaxed = False

    def run(self, temperature: float, moves: int, accepted: int = 2**62) -> None:
        trajectory, landscape = self._trajectory, self._landscape
        scenarios = len(landscape.ladder.weights) if landscape.model else 1
        while moves > 0 and accepted > 0:
            began = self._evaluator.seconds
            longest = self.within_time(min(max(20_000 // scenarios, 1), moves), 0.5)
            telling = (
                LEAST_LOSS * (1 + abs(trajectory.score) * (trajectory.score > -1e200)),
                self._most_loss,
            )
            tried, taken = trajectory.run(
                annealing_loop, longest, float(temperature), accepted, self._losses, telling
            )
            self._timed(tried, began)
            moves, accepted = moves - tried, accepted - taken


DRIFT = 200
