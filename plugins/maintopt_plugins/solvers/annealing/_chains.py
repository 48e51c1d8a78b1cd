"""The Metropolis walk at one temperature: compiled where the problem has a kernel, else batched."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from maintopt import Evaluator
from maintopt.logspace import DOWN
from maintopt.search import Ladder, Landscape, apply_move, propose_move, walk_value
from maintopt.spaces import Array

_REMEMBERED = 256
_COPIED = 1500
# A move that brings the system down says nothing about the temperature, and nor does a tie.
_LEAST_LOSS, _MOST_LOSS = 1e-13, -DOWN / 2


class Chain(ABC):
    def __init__(
        self, landscape: Landscape, evaluator: Evaluator, rng: np.random.Generator
    ) -> None:
        self._landscape, self._evaluator, self._rng = landscape, evaluator, rng
        self._losses = np.zeros(_REMEMBERED)

    @abstractmethod
    def restart(self) -> None:
        """Go to a random plan."""

    @abstractmethod
    def run(self, temperature: float, moves: int, accepted: int = 2**62) -> None:
        """Try this many moves, or stop once this many are accepted."""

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
            trials, stale = landscape.neighbours(self._rows), ~landscape.fits(self._rows)
            if stale.any():
                trials[stale] = landscape.repair(trials[stale])
            scores = landscape.score(trials)
            loss = self._scores - scores
            take = stale | (loss <= temperature * self._rng.standard_exponential(len(loss)))
            telling = (loss > _LEAST_LOSS * np.abs(scores)) & (
                loss < (_MOST_LOSS if landscape.model else 1e150)
            )
            self._losses = np.append(loss[telling], self._losses)[:_REMEMBERED]
            self._rows[take], self._scores[take] = trials[take], scores[take]
            moves, accepted = moves - len(loss), accepted - int(take.sum())


class CompiledChain(Chain):
    """One walk, scored incrementally."""

    def __init__(
        self, landscape: Landscape, evaluator: Evaluator, rng: np.random.Generator
    ) -> None:
        super().__init__(landscape, evaluator, rng)
        assert landscape.walk and landscape.model
        self._walk, self._model = landscape.walk, landscape.model
        self._found = np.empty((32, len(self._walk.at)), dtype=np.int64)
        self._when = np.empty(len(self._found), dtype=np.int64)
        self._best = -math.inf

    @staticmethod
    def compile(landscape: Landscape) -> None:
        """Compile the loop by running it for no moves."""
        unused: Any = None
        CompiledChain(landscape, unused, np.random.default_rng(0))._loop(0.0, 0, 0)

    def restart(self) -> None:
        self._landscape.score_near(rows := self._landscape.start(1))
        self._walk.visit(self._landscape.rungs(rows))

    def _loop(self, temperature: float, moves: int, accepted: int) -> tuple[int, int, int, float]:
        minimising = self._model.minimised is not None
        return self._walk.run(
            _anneal,
            self._landscape.capacity,
            self._rng,
            temperature,
            moves,
            accepted,
            self._model.log_floor if minimising else self._best,
            minimising,
            self._found,
            self._when,
            self._losses,
        )

    def run(self, temperature: float, moves: int, accepted: int = 2**62) -> None:
        landscape, option = self._landscape, self._walk.ladder.option
        while moves > 0 and accepted > 0:
            if not landscape.fits(row := option[self._walk.at][None])[0]:
                landscape.score_near(row := landscape.repair(row))
                if not landscape.fits(row)[0]:
                    self.restart()
                    moves -= 2
                    continue
            # Short enough to look at the clock often, however much work a move is.
            longest = max(20_000 // len(self._walk.ladder.weights), 1)
            allowed = self._evaluator.allowance(min(moves, longest))
            spent, taken, found, self._best = self._loop(temperature, allowed, accepted)
            rows = option.take(self._found[:found])
            self._evaluator.report(spent, rows, self._when[:found])
            if found and self._model.minimised is not None:
                landscape.tighten(
                    self._model.usage(self._model.table.picks(rows))[0, self._model.minimised]
                )
            moves, accepted = moves - spent, accepted - taken


def _anneal(
    update: Any,
    ints: Array,
    reals: Array,
    states: Array,
    ladder: Ladder,
    at: Array,
    capacity: Array,
    rng: np.random.Generator,
    temperature: float,
    moves: int,
    accepted: int,
    target: float,
    minimising: bool,
    found: Array,
    when: Array,
    losses: Array,
) -> tuple[int, int, int, float]:
    """Returns the moves tried, those accepted, the plans put in `found`, and the new target.

    A plan is found when its log value passes the target: the best so far, or else the floor.
    """
    uses, values, weights = ladder.uses, ladder.values, ladder.weights
    used, after = np.zeros(len(capacity)), np.zeros(len(capacity))
    move = np.empty((4, 2), dtype=np.int64)
    for slot in range(len(at) if moves else 0):
        for column in range(len(used)):
            used[column] += uses[at[slot], column]
    score = walk_value(states, weights)[1]
    # To undo a move, copying a small state back is quicker than scoring the way back.
    live = states.reshape(-1)
    saved = live.copy() if states.shape[1] <= _COPIED else live[:0]
    spent = taken = count = 0
    noted = int(rng.random() * _REMEMBERED)  # so that short calls do not all overwrite the same
    while spent < moves and taken < accepted and count < (1 if minimising else len(found)):
        spent += 1
        size = propose_move(ladder, at, used, capacity, rng, move, after)
        apply_move(update, ints, reals, states, values, at, move, size)
        value, trial = walk_value(states, weights)
        loss, record = score - trial, value >= target if minimising else value > target
        if record:
            for slot in range(len(at)):
                found[count, slot] = at[slot]
            when[count], target = spent, target if minimising else value
            count += 1
        if _LEAST_LOSS * (1 + abs(score)) < loss < _MOST_LOSS:
            losses[noted % _REMEMBERED] = loss
            noted += 1
        if (
            record
            or loss <= 0
            or (loss < 30 * temperature and loss < temperature * rng.standard_exponential())
        ):
            score, taken = trial, taken + 1
            for column in range(len(used)):
                used[column] = after[column]
            for index in range(len(saved)):
                saved[index] = live[index]
        elif len(saved):
            for step in range(size):
                at[move[step, 0]] = move[step, 1]
            for index in range(len(saved)):
                live[index] = saved[index]
        else:
            apply_move(update, ints, reals, states, values, at, move, size)
    return spent, taken, count, target
