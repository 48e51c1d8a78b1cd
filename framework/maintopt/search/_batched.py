"""Trajectories that score whole plans, a batch at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from hashlib import blake2b

import numpy as np

from maintopt.evaluator import Evaluator
from maintopt.limits import Limit
from maintopt.search._penalty import FeasibilityFirst, Penalty
from maintopt.search._space_moves import SpaceMoves
from maintopt.search._trajectory import Neighbourhood, Trajectory
from maintopt.spaces import Array

_MOST_BYTES = 1 << 25  # of the plans that are remembered
_RATE = 1.002  # by which a price changes with each plan scored
_FREE_FOR_EACH_PAID = 1  # known plans that may be looked up at no cost, for each new one
_FIRST_SAMPLE = 8  # random plans, whose spread of scores sets the first prices
_REPRICING_PERIOD = 16  # plans between repricings, each of which costs several calls to numpy
_MOST_STEPS = 64  # that one repricing stands for, so that a large batch does not jolt the prices


class StrictTrajectory(Trajectory):
    """The trajectory of an option model, whose moves keep the limits, so nothing has a price."""

    def __init__(
        self, moves: SpaceMoves, score: Callable[[Array], Array], rng: np.random.Generator
    ) -> None:
        self._moves, self._score, self._rng = moves, score, rng

    def go_to(self, row: Array) -> None:
        self.row, self.score = row, self._score(row[None])[0]

    def explore(self, count: int) -> Neighbourhood:
        rows = self._moves.neighbours(np.tile(self.row, (count, 1)), self._rng)
        scores = self._score(rows)
        self._latest = Neighbourhood(rows, scores, self.score - scores, np.zeros(count))
        return self._latest

    def move(self, index: int) -> None:
        self.row, self.score = self._latest.rows[index], self._latest.score[index]


class PricedTrajectory(Trajectory):
    """The trajectory among limits that only scoring reveals. It remembers the plans it paid for."""

    def __init__(
        self,
        moves: SpaceMoves,
        limits: Sequence[Limit],
        evaluator: Evaluator,
        rng: np.random.Generator,
    ) -> None:
        self._moves, self._evaluator, self._rng = moves, evaluator, rng
        self._penalty, self._ranked = Penalty(limits, _RATE), FeasibilityFirst()
        self._known: dict[bytes, Array] = {}
        """Each known plan's ranked score, and then the penalty's terms."""
        self._most_known = _MOST_BYTES // (8 * len(limits) + 300)
        self._free_lookups = self._since_repricing = 0
        self._has_limits = bool(limits)

    def go_to(self, row: Array) -> None:
        rows = row[None]
        if self._has_limits and not self._known:  # the first prices come from a spread of scores
            rows = np.vstack([row, self._moves.sample(self._rng, _FIRST_SAMPLE)])
        self._hold(row, self._evaluated(rows)[0])

    def explore(self, count: int) -> Neighbourhood:
        penalty = self._penalty
        self._rows = self._moves.neighbours(self.row[None].repeat(count, axis=0), self._rng)
        self._figures = self._looked_up(self._rows)
        self._since_repricing += count
        if self._has_limits and self._since_repricing >= _REPRICING_PERIOD:
            penalty.adapt(self._terms[None], steps=min(self._since_repricing, _MOST_STEPS))
            self._since_repricing = 0
        difference = self._terms - self._figures[:, 1:]
        loss = penalty.merit(difference)
        self._moves.learn(loss)
        return Neighbourhood(self._rows, self._figures[:, 0], loss, loss - difference[:, 0])

    def move(self, index: int) -> None:
        self._hold(self._rows[index], self._figures[index])

    def _hold(self, row: Array, figures: Array) -> None:
        self.row, self.score, self._terms = row, figures[0], figures[1:]

    def _evaluated(self, rows: Array) -> Array:
        verdict = self._evaluator.evaluate(rows)
        ranked = self._ranked(verdict.score, verdict.violation)
        figures = np.column_stack([ranked, self._penalty.terms(verdict)])
        self._known.update(zip(map(_key, rows), figures, strict=True))
        return figures

    def _looked_up(self, rows: Array) -> Array:
        if len(self._known) > self._most_known:
            self._known = {_key(self.row): np.append(self.score, self._terms)}
        keys = list(map(_key, rows))
        unknown = {key: index for index, key in enumerate(keys) if key not in self._known}
        self._free_lookups += (1 + _FREE_FOR_EACH_PAID) * len(unknown) - len(rows)
        if self._free_lookups < 0:  # or a search that has seen nearly all would hardly spend
            self._free_lookups = 0
            self._evaluated(rows)
        elif unknown:
            self._evaluated(rows[list(unknown.values())])
        return np.array([self._known[key] for key in keys])


def _key(row: Array) -> bytes:
    return blake2b(row.tobytes(), digest_size=16).digest()
