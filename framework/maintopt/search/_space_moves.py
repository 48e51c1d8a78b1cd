"""Each kind of space's own moves, for a problem that has none."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Callable

import numpy as np

from maintopt.capabilities import Moves
from maintopt.spaces import Array, Continuous, Discrete, Mixed, Permutation

_MEMORY = 0.999  # the weight that a kind's record keeps at each later move
_EXPLORING = 0.15  # the share of moves that are drawn whatever the record
_LESSONS_AT_ONCE = 100
_NEAR = 4


class SpaceMoves(Moves):
    """What the searches need beyond `Moves`: crossover, and a way to learn."""

    def cross(self, mothers: Array, fathers: Array, rng: np.random.Generator) -> Array:
        """A child of each pair, which may need repair. Here, by uniform crossover."""
        return np.where(rng.integers(0, 2, mothers.shape, dtype=bool), fathers, mothers)

    def learn(self, useful: Array) -> None:
        """Hear which of the latest neighbours were of use."""


class RealMoves(SpaceMoves):
    """Steps of every size, so that the same move explores widely and refines to many digits."""

    def __init__(self, space: Continuous, pairs: bool) -> None:
        """With `pairs`, a second column moves half of the time, as a limit may demand."""
        self._space, self._pairs = space, pairs

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return self._space.sample(rng, count)

    def repair(self, rows: Array, rng: np.random.Generator) -> Array:
        space = self._space
        return space.check(np.clip(rows, space.low, space.high)).reshape(np.shape(rows))

    def neighbours(self, rows: Array, rng: np.random.Generator) -> Array:
        space, pairs = self._space, self._pairs
        rows, each, span = rows.astype(float), np.arange(len(rows)), space.high - space.low
        for second in range(1 + pairs):
            column = rng.integers(space.dimension, size=len(rows))
            length = rng.standard_normal(len(rows))
            if not second:
                size = 10.0 ** (-8 * rng.random(len(rows)) ** 2)
            change = length * size * span[column]
            if isinstance(space, Mixed):
                whole = np.sign(change) * np.ceil(np.abs(change) / 4)
                change = np.where(space.integer[column], whole, change)
            rows[each, column] += change * (rng.random(len(rows)) < 0.5) if second else change
        return self.repair(rows, rng)

    def cross(self, mothers: Array, fathers: Array, rng: np.random.Generator) -> Array:
        """A blend, which may land a little beyond either parent."""
        return mothers + rng.uniform(-0.3, 1.3, mothers.shape) * (fathers - mothers)


Kind = Callable[[Array, float, float, float], None]
"""A kind of move. It changes a row, given three uniform draws."""


class _LearningMoves(SpaceMoves):
    """Several kinds of move, each drawn by how often it has lately been of use.

    This is adaptive operator selection by probability matching (Thierens 2005).
    """

    def __init__(self, space: Discrete | Permutation, kinds: list[Kind]) -> None:
        self._space, self._kinds = space, kinds
        self._tries, self._successes = np.full(len(kinds), 4.0), np.zeros(len(kinds))
        self._cumulative = np.linspace(0, 1, len(kinds) + 1)[1:].tolist()
        self._latest: list[int] = []
        self._lessons: list[tuple[int, bool]] = []

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return self._space.sample(rng, count)

    def repair(self, rows: Array, rng: np.random.Generator) -> Array:
        return np.array(rows, dtype=np.int64)

    def neighbours(self, rows: Array, rng: np.random.Generator) -> Array:
        rows, draws = np.array(rows, dtype=np.int64), rng.random((len(rows), 4))
        self._latest = []
        for row, (which, *own) in zip(rows, draws.tolist(), strict=True):
            self._latest.append(bisect(self._cumulative, which, hi=len(self._kinds) - 1))
            self._kinds[self._latest[-1]](row, *own)
        return rows

    def learn(self, useful: Array) -> None:
        self._lessons += zip(self._latest, useful.tolist(), strict=True)
        if len(self._lessons) < _LESSONS_AT_ONCE:
            return
        kinds, was_useful = np.array(self._lessons).T
        kinds = kinds.astype(int)
        count, kept = len(self._kinds), _MEMORY ** len(kinds)
        self._tries = kept * self._tries + np.bincount(kinds, minlength=count)
        self._successes = kept * self._successes + np.bincount(kinds, was_useful, count)
        weights = (
            (self._successes / (self._successes.sum() or 1) + 0.003) / (self._tries + 10)
        ) ** POWER
        shares = (1 - _EXPLORING) * weights / weights.sum() + _EXPLORING / count
        self._cumulative, self._lessons = shares.cumsum().tolist(), []


POWER = 2


class DiscreteMoves(_LearningMoves):
    """One column takes a near value or any value; or two trade values, or step opposite ways."""

    def __init__(self, space: Discrete) -> None:
        self._sizes, self._free = space.sizes.tolist(), np.flatnonzero(space.sizes > 1).tolist()
        kinds: list[Kind] = [self._jump] if self._free else [lambda *_: None]
        if len(self._free) > 1:
            kinds.append(self._trade)
        if self._free and max(self._sizes) > _NEAR:
            kinds += [self._step, self._step_two][: len(self._free)]
        super().__init__(space, kinds)

    def _column(self, draw: float) -> int:
        return self._free[int(draw * len(self._free))]

    def _jump(self, row: Array, which: float, where: float, _: float) -> None:
        column = self._column(which)
        size = self._sizes[column]
        row[column] = (row[column] + 1 + int(where * (size - 1))) % size

    def _shift(self, row: Array, column: int, distance: int) -> None:
        """At the end of the range it turns back."""
        size = self._sizes[column]
        for value in (row[column] + distance, row[column] - distance, (row[column] + 1) % size):
            if 0 <= value < size:
                row[column] = value
                return

    def _step(self, row: Array, which: float, how_far: float, way: float) -> None:
        column = self._column(which)
        distance = int(max(self._sizes[column] / _NEAR, 2) ** how_far**2)
        self._shift(row, column, distance if way < 0.5 else -distance)

    def _step_two(self, row: Array, first: float, second: float, way: float) -> None:
        one, other = self._column(first), self._column(second)
        self._shift(row, one, 1 if way < 0.5 else -1)
        if other != one:
            self._shift(row, other, 1 if way < 0.25 or way >= 0.625 else -1)

    def _trade(self, row: Array, first: float, second: float, where: float) -> None:
        one, free = self._column(first), self._free
        offset = int(second * len(free))
        for attempt in range(min(len(free), 8)):
            other = free[(offset + attempt) % len(free)]
            fits = row[other] < self._sizes[one] and row[one] < self._sizes[other]
            if fits and row[one] != row[other]:
                row[one], row[other] = row[other], row[one]
                return
        self._jump(row, first, where, 0.0)


def _swap(stretch: Array, _: float) -> None:
    stretch[0], stretch[-1] = stretch[-1], stretch[0]


def _reverse(stretch: Array, _: float) -> None:
    """The 2-opt move of a tour."""
    stretch[:] = stretch[::-1].copy()


def _rotate(stretch: Array, count: int) -> None:
    stretch[:] = np.concatenate([stretch[count:], stretch[:count]])


def _insert(stretch: Array, draw: float) -> None:
    _rotate(stretch, 1 if draw < 0.5 else -1)


def _insert_block(stretch: Array, draw: float) -> None:
    """The Or-opt move: two or three neighbours go elsewhere together."""
    count = (2, 3, -2, -3)[int(4 * draw)]
    _rotate(stretch, count if abs(count) < len(stretch) else 1)


class PermutationMoves(_LearningMoves):
    """Swap, reversal, insertion and block insertion, each over a short, a middling or any span."""

    def __init__(self, space: Permutation) -> None:
        size = space.dimension
        spans = sorted({min(span, size - 1) for span in (_NEAR, max(size // 4, _NEAR), size)})
        changes = (_swap, _reverse, _insert, _insert_block)
        super().__init__(space, [self._over(span, x) for span in spans for x in changes])

    @staticmethod
    def _over(widest: int, change: Callable[[Array, float], None]) -> Kind:
        def move(row: Array, how_far: float, where: float, draw: float) -> None:
            # As between two random positions: there are fewer pairs that lie far apart.
            span = 1 + int(widest * (1 - (1 - how_far) ** 0.5 if widest > _NEAR else how_far))
            first = int(where * (len(row) - span))
            change(row[first : first + span + 1], draw)

        return move

    def cross(self, mothers: Array, fathers: Array, rng: np.random.Generator) -> Array:
        """Order crossover: a stretch of the mother stays, and the rest follow the father."""
        count, size = mothers.shape
        first, last = np.sort(rng.integers(size, size=(2, count, 1)), axis=0)
        in_stretch = (np.arange(size) >= first) & (np.arange(size) <= last)
        is_placed = np.empty_like(in_stretch)
        np.put_along_axis(is_placed, mothers, in_stretch, axis=1)
        children = mothers.copy()
        children[~in_stretch] = fathers[~np.take_along_axis(is_placed, fathers, axis=1)]
        return children
