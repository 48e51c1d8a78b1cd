"""The compiled walk on an option model, where it is known how far a move may pass the limits."""

import numpy as np

from maintopt import Evaluator
from maintopt.search import Landscape
from maintopt_plugins.solvers.search.annealing._chains import PRICE_CHANGES, CompiledChain

_MANY_SLOTS = 40


class _OptionChain(CompiledChain):
    def __init__(
        self, landscape: Landscape, evaluator: Evaluator, rng: np.random.Generator
    ) -> None:
        assert landscape.model
        self._model, self._reach = landscape.model, landscape.model.capacity.copy()
        super().__init__(landscape, evaluator, rng, self._reach)
        self._longest_call = max(self._longest_call // len(landscape.ladder.weights), 1)
        self._walk.prices[:], self._walk.drift = 1e9, 0.0  # a start that breaks a limit is mended


class HighestValueChain(_OptionChain):
    """Its moves keep the limits, unless a price does better."""

    def begin_anneal(self, moves: int) -> None:
        # Among many slots, one picked at random can seldom pay for another's move.
        # At a price each slot can change alone, but the price needs many moves to find its level.
        ladder, capacity = self._landscape.ladder, self._model.capacity
        is_limited = np.isfinite(capacity) & (capacity > 0)
        is_large = len(ladder.free) >= _MANY_SLOTS and moves >= 200 * len(ladder.uses)
        if is_large and len(self.losses()):
            step = np.maximum(ladder.uses.max(axis=0), 1e-100)
            self._reach[:] = capacity + 10 * step
            steps_in_a_limit = np.where(is_limited, capacity, 1.0) / step
            self._walk.prices[:] = np.median(self.losses()) * steps_in_a_limit
            self._walk.drift = max(0.1 / len(ladder.uses), PRICE_CHANGES / moves)

    def settle(self) -> None:
        was_relaxed = (self._reach > self._model.capacity).any()
        self._reach[:] = self._model.capacity
        if was_relaxed and (best := self._evaluator.best) is not None:
            self._walk.go_to(best)


class LeastCostChain(_OptionChain):
    """It minimises the cost less a price times the value, as in a Lagrangian relaxation."""

    _is_polishing = False

    def _cost(self, row: np.ndarray) -> float:
        used = self._model.usage(self._model.table.picks(row[None]))
        return float(used[0, self._model.minimised])

    def restart(self) -> None:
        self._reach[:], self._is_polishing = self._model.capacity, False
        super().restart()
        # To halve the unreliability costs about as much as a plan does.
        self._walk.prices[-1], self._walk.drift = self._cost(self._walk.row) or 1.0, 0.005

    def settle(self) -> None:
        if not self._is_polishing and (best := self._evaluator.best) is not None:
            self._walk.go_to(best)
            self._is_polishing = True

    def run(self, temperature: float, moves: int, accepted: int = 2**62) -> None:
        # Under a ceiling just below the best cost, one slot pays for another's move. From the
        # start, that would bring the cost down only a cent at a time.
        if self._is_polishing and (best := self._evaluator.best) is not None:
            self._reach[self._model.minimised] = self._cost(best) * (1 - 1e-11)
        super().run(temperature, moves, accepted)
