"""The moves in a discrete space and among permutations, which learn as a search goes on.

Nothing is known of the problem, so two things are learnt from the scores. Each kind of move is
drawn by what it has lately gained, as in adaptive operator selection (Thierens 2005). And a move
that was far worse when last tried is seldom tried again, as with don't-look bits (Bentley 1992).
"""

from __future__ import annotations

from abc import abstractmethod
from bisect import bisect
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from maintopt.search._space_moves import SpaceMoves
from maintopt.spaces import Array, Discrete, Permutation

_KEPT = 0.97  # the weight that a kind's record keeps at each revision of the shares
_REVISION_PERIOD = 100  # moves between those revisions
_EXPLORING = 0.05  # the share of moves whose kind is drawn whatever the record
_HOPELESS = 5  # a loss of so many typical gains
_RETRY = 0.03  # the chance that a hopeless move is tried all the same
_MOST_DRAWS = 10  # for one neighbour. The last is taken even if it is hopeless
_MOST_REMEMBERED = 300_000  # moves' losses. Beyond, all are forgotten, to bound the memory
_NEAR = 4  # a step goes up to 1/4 of a column's range, so a column of 4 values has only jumps
_LONG_SEQUENCE = 150  # beyond, two random positions are seldom near, so near moves are added
_NEAR_SPAN = 20  # those reach over 1/20 of the sequence
_TRADE_TRIES = 8  # columns that are tried as the other side of a trade
_DRAWN_AHEAD = 256  # moves whose random numbers are drawn in one call
_FIRST_TRIES = 4.0  # with which each kind's record starts
_OLD_GAINS, _NEW_GAIN = 0.95, 0.05  # weights in the typical gain, which follows about the last 20
_REWARD_POWER = 1.5  # one large gain counts for more than several small ones
_PRIOR_REWARD, _PRIOR_TRIES = 0.003, 10  # so that a kind with little record keeps a fair rate


class _LearningMoves(SpaceMoves):
    def __init__(self, space: Discrete | Permutation, kinds: int) -> None:
        self._space = space
        self._tries, self._rewards = [_FIRST_TRIES] * kinds, [0.0] * kinds
        self._edges = np.linspace(0, 1, kinds + 1)[1:-1].tolist()
        """Where each kind's share of the unit interval ends."""
        self._last_loss: dict[Hashable, float] = {}
        self._typical_gain = 0.0
        self._latest: list[tuple[int, Hashable]] = []
        self._draws: list[list[float]] = []
        self._since_revision = 0

    @abstractmethod
    def _draw(self, row: Array, kind: int, *draws: float) -> tuple[Any, Hashable]:
        """A move from three uniform draws, and a key that the same move has in a similar plan."""

    @abstractmethod
    def _make(self, row: Array, move: Any) -> None: ...

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return self._space.sample(rng, count)

    def repair(self, rows: Array, rng: np.random.Generator) -> Array:
        return np.array(rows, dtype=np.int64)

    def neighbours(self, rows: Array, rng: np.random.Generator) -> Array:
        rows, self._latest = np.array(rows, dtype=np.int64), []
        hopeless = _HOPELESS * self._typical_gain
        for row in rows:
            for _ in range(_MOST_DRAWS):
                self._draws = self._draws or rng.random((_DRAWN_AHEAD, 5)).tolist()
                which, retry, *draws = self._draws.pop()
                kind = bisect(self._edges, which)
                move, key = self._draw(row, kind, *draws)
                if self._last_loss.get(key, 0.0) <= hopeless or retry < _RETRY:
                    break
            self._make(row, move)
            self._latest.append((kind, key))
        return rows

    def learn(self, losses: Array) -> None:
        for (kind, key), loss in zip(self._latest, losses.tolist(), strict=True):
            self._last_loss[key] = loss
            self._tries[kind] += 1
            if loss < 0:
                gain = -loss
                typical = _OLD_GAINS * (self._typical_gain or gain) + _NEW_GAIN * gain
                self._typical_gain = typical
                self._rewards[kind] += (gain / (typical or gain)) ** _REWARD_POWER
        self._since_revision += len(losses)
        if self._since_revision >= _REVISION_PERIOD:
            self._revise()

    def _revise(self) -> None:
        tries, rewards = np.array(self._tries), np.array(self._rewards)
        rates = (rewards / (rewards.sum() or 1.0) + _PRIOR_REWARD) / (tries + _PRIOR_TRIES)
        shares = (1 - _EXPLORING) * rates**2 / (rates**2).sum() + _EXPLORING / len(rates)
        self._edges, self._since_revision = shares.cumsum()[:-1].tolist(), 0
        self._tries, self._rewards = (_KEPT * tries).tolist(), (_KEPT * rewards).tolist()
        if len(self._last_loss) > _MOST_REMEMBERED:
            self._last_loss.clear()


Changes = tuple[tuple[int, int], ...]
"""Columns, each with its new value."""


class DiscreteMoves(_LearningMoves):
    """One column takes any value or a near one; or two trade values, or each take a step."""

    def __init__(self, space: Discrete) -> None:
        self._sizes, self._free = space.sizes.tolist(), np.flatnonzero(space.sizes > 1).tolist()
        has_pairs, has_ranges = len(self._free) > 1, max(self._sizes) > _NEAR
        kinds: list[Callable[..., Changes]] = [self._jump]
        if has_pairs:
            kinds += [self._trade]
        if has_ranges:
            kinds += [self._step]
        if has_pairs and has_ranges:
            kinds += [self._two_steps]
        self._kinds = kinds
        super().__init__(space, len(kinds))

    def _draw(self, row: Array, kind: int, *draws: float) -> tuple[Changes, Hashable]:
        changes = self._kinds[kind](row, *draws) if self._free else ()
        return changes, (changes, *(row.item(column) for column, _ in changes))

    def _make(self, row: Array, move: Changes) -> None:
        for column, value in move:
            row[column] = value

    def _column(self, draw: float) -> int:
        return self._free[int(draw * len(self._free))]

    def _shifted(self, row: Array, column: int, distance: int) -> tuple[int, int]:
        """A column with its value moved. At the end of the range, it moves the other way."""
        value = row.item(column) + distance
        return column, value if 0 <= value < self._sizes[column] else value - 2 * distance

    def _jump(self, row: Array, which: float, where: float, _: float) -> Changes:
        column = self._column(which)
        size = self._sizes[column]
        return ((column, (row.item(column) + 1 + int(where * (size - 1))) % size),)

    def _step(self, row: Array, which: float, how_far: float, way: float) -> Changes:
        column = self._column(which)
        distance = int(max(self._sizes[column] / _NEAR, 1) ** how_far**2)
        return (self._shifted(row, column, distance if way < 0.5 else -distance),)

    def _two_steps(self, row: Array, first: float, second: float, ways: float) -> Changes:
        columns = sorted({self._column(first), self._column(second)})
        distances = ((1, 1), (1, -1), (-1, 1), (-1, -1))[int(4 * ways)]
        return tuple(self._shifted(row, *each) for each in zip(columns, distances, strict=False))

    def _trade(self, row: Array, first: float, second: float, where: float) -> Changes:
        """Two columns trade values. If a few tries find no pair that can, it is a jump."""
        one, free, sizes = self._column(first), self._free, self._sizes
        for attempt in range(min(len(free), _TRADE_TRIES)):
            other = free[(int(second * len(free)) + attempt) % len(free)]
            given, taken = row.item(one), row.item(other)
            if given != taken and taken < sizes[one] and given < sizes[other]:
                return tuple(sorted([(one, taken), (other, given)]))
        return self._jump(row, first, where, 0.0)


_SWAP, _REVERSE, _INSERT, _INSERT_BLOCK = range(4)


class PermutationMoves(_LearningMoves):
    """Swap, reversal (2-opt), insertion, and insertion of two or three things together (Or-opt).

    In a long sequence, each also has a form that stays near.
    """

    def __init__(self, space: Permutation) -> None:
        size = space.dimension
        self._spans = [size - 1, size // _NEAR_SPAN] if size > _LONG_SEQUENCE else [size - 1]
        super().__init__(space, 4 * len(self._spans))

    def _draw(self, row: Array, kind: int, *draws: float) -> tuple[Any, Hashable]:
        (how_far, where, way), size = draws, len(row)
        reach, change = divmod(kind, 4)
        # As between two random positions: there are fewer pairs that lie far apart.
        span = min(1 + int(self._spans[reach] * (1 - (1 - how_far) ** 0.5)), size - 1)
        first = int(where * (size - span))
        last, turn = first + span, 0
        if change == _INSERT:
            turn = 1 if way < 0.5 else -1
        elif change == _INSERT_BLOCK:
            turn = (2, 3, -2, -3)[int(4 * way)] if span > 2 else 1
        # The things on either side of each cut. These outlast moves elsewhere, and reversals.
        cuts = ((row.item(x - 1), row.item(x % size)) for x in (first, last + 1))
        return (change, first, last, turn), hash((change, turn, frozenset(map(frozenset, cuts))))

    def _make(self, row: Array, move: tuple[int, int, int, int]) -> None:
        change, first, last, turn = move
        stretch = row[first : last + 1]
        if change == _SWAP:
            row[first], row[last] = row[last], row[first]
        elif change == _REVERSE:
            stretch[:] = stretch[::-1].copy()
        else:
            stretch[:] = np.concatenate([stretch[turn:], stretch[:turn]])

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
