"""The Metropolis walk at one temperature: compiled where the problem has a kernel, else batched."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from maintopt import Evaluator
from maintopt.search import Landscape
from maintopt.spaces import Array
from maintopt_plugins.solvers.search.annealing._loop import (
    LEAST_LOSS,
    MOST_LOSS,
    Bounds,
    Notes,
    anneal,
    metropolis,
)

_REMEMBERED = 256
_MANY_SLOTS = 40
_MANY_COSTS = 32


class Chain(ABC):
    shortest_anneal = 4000

    def __init__(
        self, landscape: Landscape, evaluator: Evaluator, rng: np.random.Generator
    ) -> None:
        self._landscape, self._evaluator, self._rng = landscape, evaluator, rng
        self._losses = np.zeros(_REMEMBERED)
        self._moves, self._seconds = 0, 0.0

    @abstractmethod
    def restart(self) -> None:
        """Go to a random plan."""

    @abstractmethod
    def run(self, temperature: float, moves: int, accepted: int = 2**62) -> None:
        """Try this many moves, or stop once this many are accepted."""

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
        self._losses = np.append(losses, self._losses)[:_REMEMBERED]

    def losses(self) -> Array:
        """What the latest worsening moves would have lost."""
        return self._losses[self._losses > 0]


class ParallelChains(Chain):
    """Several walks in step, since a batch costs little more than one plan."""

    def restart(self) -> None:
        self._rows = self._landscape.start(8)
        self._scores = self._landscape.score(self._rows)

    def run(self, temperature: float, moves: int, accepted: int = 2**62) -> None:
        landscape = self._landscape
        while moves > 0 and accepted > 0:
            began = self._evaluator.seconds
            trials = landscape.neighbours(self._rows)
            stale = ~landscape.fits(self._rows) if landscape.model else np.zeros(len(trials), bool)
            if stale.any():
                trials[stale] = landscape.repair(trials[stale])
            scores = landscape.score(trials)
            loss = self._scores - scores
            take = stale | metropolis(loss, temperature, self._rng.standard_exponential(len(loss)))
            within = True if landscape.model else landscape.fits(trials)
            telling = (loss > LEAST_LOSS * np.abs(scores)) & (
                loss < (MOST_LOSS if landscape.model else 1e150)
            )
            self._remember(loss[telling & within])
            self._rows[take], self._scores[take] = trials[take], scores[take]
            moves, accepted = moves - len(loss), accepted - int(take.sum())
            self._timed(len(loss), began)


class CompiledChain(Chain):
    """One walk, scored incrementally."""

    def __init__(
        self, landscape: Landscape, evaluator: Evaluator, rng: np.random.Generator
    ) -> None:
        super().__init__(landscape, evaluator, rng)
        assert landscape.walk and landscape.model
        self._walk, self._model = landscape.walk, landscape.model
        found = np.empty((32, len(self._walk.at)), dtype=np.int64)
        self._notes = Notes(found, np.empty(len(found), dtype=np.int64), self._losses)
        capacity = landscape.capacity
        self._bounds = self._strict = Bounds(capacity, capacity, np.ones(len(capacity)), 1.0)
        self._best = -math.inf

    @staticmethod
    def compile(landscape: Landscape) -> None:
        """Compile the loop by running it for no moves."""
        unused: Any = None
        CompiledChain(landscape, unused, np.random.default_rng(0))._loop(0.0, 0, 0)

    def restart(self) -> None:
        rows, began = self._landscape.start(1), self._evaluator.seconds
        self._landscape.score_near(rows)
        self._timed(1, began)  # a first idea of the pace
        self._walk.visit(self._landscape.rungs(rows))

    def relax(self, moves: float) -> None:
        # Among many slots, one picked at random can seldom afford to pay for another's move. At a
        # price each slot can change alone, but the price needs many moves to find its level.
        ladder, capacity, spent = self._walk.ladder, self._landscape.capacity, self._model.minimised
        if not len(self.losses()):
            return
        step = np.maximum(ladder.uses.max(axis=0), 1e-100)
        price = np.median(self.losses()) / step
        if spent is None and len(ladder.free) >= _MANY_SLOTS and moves >= 200 * len(ladder.uses):
            drift = 1 + max(0.1 / len(ladder.uses), 200 / moves)
            self._bounds = Bounds(capacity, capacity + 10 * step, price, drift)
        elif spent is not None and self._model.floor and len(ladder.free) >= _MANY_COSTS:
            # Under a ceiling just below the best cost so far, the cost would fall a cent at a time.
            self._bounds = Bounds(capacity, self._model.capacity, price, 1 + 50 / moves, spent)

    def settle(self) -> None:
        if self._bounds is not self._strict and (best := self._evaluator.best) is not None:
            self._walk.visit(self._landscape.rungs(best[None]))
        self._bounds = self._strict

    def _loop(self, temperature: float, moves: int, accepted: int) -> tuple[int, int, int, float]:
        minimising = self._model.minimised is not None
        target = self._model.log_floor if minimising else self._best
        return self._walk.run(
            anneal,
            self._bounds,
            self._notes,
            self._rng,
            temperature,
            moves,
            accepted,
            target,
            minimising,
        )

    def run(self, temperature: float, moves: int, accepted: int = 2**62) -> None:
        landscape, option = self._landscape, self._walk.ladder.option
        while moves > 0 and accepted > 0:
            row = option[self._walk.at][None]
            if self._bounds is self._strict and not landscape.fits(row)[0]:
                landscape.score_near(row := landscape.repair(row))
                if not landscape.fits(row)[0]:
                    self.restart()
                    moves -= 2
                    continue
            longest = min(max(20_000 // len(self._walk.ladder.weights), 1), moves)
            allowed = self._evaluator.allowance(self.within_time(longest, 0.5))
            began = self._evaluator.seconds
            spent, taken, found, self._best = self._loop(temperature, allowed, accepted)
            self._timed(spent, began)
            rows = option.take(self._notes.found[:found])
            self._evaluator.report(spent, rows, self._notes.when[:found])
            if found and self._model.minimised is not None:
                landscape.tighten(
                    self._model.usage(self._model.table.picks(rows))[0, self._model.minimised]
                )
            moves, accepted = moves - spent, accepted - taken
