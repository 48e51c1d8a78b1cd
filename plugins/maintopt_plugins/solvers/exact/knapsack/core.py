"""The multiple-choice knapsack, solved by sweeps with a gap that widens until it holds a choice."""

import math
from collections.abc import Iterator
from itertools import accumulate, pairwise

import numpy as np

from maintopt import Evaluator
from maintopt.choices import non_dominated
from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.knapsack.knapsack import Knapsack
from maintopt_plugins.solvers.exact.knapsack.sweep import Priced, States, Sweep

_FEW_CHOICES = 20_000
_CELLS = 1 << 18


def solve_knapsack(knapsack: Knapsack, evaluator: Evaluator, most_states: int) -> bool | None:
    """Offer the best choice, and say whether there is one. None if the evaluator refuses it."""
    sizes = np.bincount(knapsack.group).tolist()
    if not _few(sizes):
        return _Widening(Priced(knapsack, evaluator), evaluator, most_states).solve()
    items = _try_all(knapsack.gain, knapsack.uses, knapsack.room, sizes)
    if items is None or knapsack.gain[items].sum() <= knapsack.known:
        return False
    return knapsack.offer(items) or None


def rivals(
    priced: Priced,
    evaluator: Evaluator,
    most_states: int,
    margin: float = np.inf,
    details: Array | None = None,
) -> Iterator[Array]:
    """In batches, every choice that may beat `known`, when gains only bound the true value.

    A choice is left out if one with no more uses gains more by the `margin`, or has no less of any
    of the `details`.
    """

    def keep(states: States) -> Array:
        kept = np.flatnonzero(~_beaten(-states.left, states.gain, margin, evaluator))
        if details is None:
            return kept
        against = -np.hstack([states.left[kept], states.details[kept, 1:]])
        return kept[
            non_dominated(against, states.details[kept, 0], check_time=evaluator.check_time)
        ]

    gap = priced.ceiling - priced.knapsack.known
    if gap < -priced.noise:
        return
    sweep = Sweep(priced, priced.core(gap), keep, evaluator, most_states, details)
    for states in sweep.run(lambda: gap):
        last = states
    good = (last.left >= 0).all(axis=1) & (last.gain >= priced.knapsack.known - priced.noise)
    found, batch = np.flatnonzero(good), max(1, _CELLS // len(priced.base))
    for first in range(0, len(found), batch):
        evaluator.check_time()
        yield sweep.choices(found[first : first + batch])


def _beaten(uses: Array, gain: Array, margin: float, evaluator: Evaluator) -> Array:
    """Whether another state uses no more, and gains more by the margin."""
    beaten = np.zeros(len(gain), dtype=bool)
    if margin == np.inf:
        return beaten
    front = non_dominated(uses, gain, check_time=evaluator.check_time)
    if uses.shape[1] == 1:  # the front comes by falling gain, and so by falling use
        affordable = np.searchsorted(-uses[front, 0], -uses[:, 0])
        return gain[front[affordable]] > gain + margin
    # The front joins in with its gains cut. Two more columns keep the rest from beating each other.
    apart = np.append(np.full(len(front), -len(gain)), np.arange(len(gain)))
    apart = np.column_stack([apart, np.where(apart < 0, apart, -apart)])
    both = np.hstack([np.vstack([uses[front], uses]), apart])
    cut = np.nextafter(gain[front] - margin, -np.inf)
    kept = non_dominated(both, np.append(cut, gain), check_time=evaluator.check_time) - len(front)
    beaten[kept[kept >= 0]] = True
    return ~beaten


def _few(sizes: list[int]) -> bool:
    """Whether trying every choice is quicker than anything cleverer."""
    return len(sizes) <= 20 and math.prod(sizes) <= _FEW_CHOICES


def _try_all(gain: Array, uses: Array, room: Array, sizes: list[int]) -> Array | None:
    """The items of the best choice within the room, from groups of these sizes."""
    table, first = np.vstack([gain, uses.T]), [0, *accumulate(sizes)]
    totals = np.zeros((len(table), 1))
    for low, high in reversed(list(pairwise(first))):
        totals = (table[:, low:high, None] + totals[:, None]).reshape(len(table), -1)
    within = np.flatnonzero((totals[1:] <= room[:, None]).all(axis=0))
    if not len(within):
        return None
    return np.add(first[:-1], np.unravel_index(within[totals[0, within].argmax()], sizes))


class _Widening:
    def __init__(self, priced: Priced, evaluator: Evaluator, most_states: int) -> None:
        self._priced, self._knapsack = priced, priced.knapsack
        self._evaluator, self._most_states = evaluator, most_states
        self._best: Array | None = None
        self._best_gain = self._knapsack.known
        if priced.fitting is not None:
            self._consider(priced.fitting)

    def _consider(self, choice: Array) -> None:
        if (total := float(self._knapsack.gain[choice].sum())) > self._best_gain:
            self._best, self._best_gain = choice, total

    def _gap_to_beat(self) -> float:
        """A better choice than the best so far lies within this of the ceiling."""
        return self._priced.ceiling - self._best_gain - self._knapsack.step

    def solve(self) -> bool | None:
        knapsack, priced = self._knapsack, self._priced
        widest = priced.ceiling - np.minimum.reduceat(knapsack.gain, knapsack.first).sum()
        losses = priced.loss[priced.loss > 100 * priced.noise]
        few = min(len(losses) - 1, 12)
        gap = float(np.partition(losses, few)[few]) if len(losses) else max(widest, 0.0)
        offered, done = None, widest < -priced.noise
        while not done:
            gap = min(gap, self._gap_to_beat())
            tried = self._search(gap) if gap >= -priced.noise else 0
            if self._best is not None and self._best is not offered:
                if not knapsack.offer(self._best):
                    return None
                offered = self._best
            if not (done := gap >= min(self._gap_to_beat(), widest)):
                knapsack.bound(priced.ceiling - gap + priced.noise)
            # States multiply quickly with the gap, so a costly round is followed by a short step.
            gap *= 3 if tried < 20_000 else 1.4
        return self._best is not None

    def _search(self, gap: float) -> int:
        """Find the best choice within the gap, if there is one. Returns the states tried."""
        evaluator, items = self._evaluator, self._priced.core(gap)
        sizes = np.unique(self._knapsack.group[items], return_counts=True)[1].tolist()
        if len(items) and _few(sizes):
            self._search_all(items, sizes)
            return 0

        def keep(states: States) -> Array:
            return non_dominated(-states.left, states.gain, check_time=evaluator.check_time)

        sweep = Sweep(self._priced, items, keep, evaluator, self._most_states)
        for states in sweep.run(lambda: min(gap, self._gap_to_beat())):
            gains = np.where(states.left.min(axis=1) >= 0, states.gain, -np.inf)
            if gains.max(initial=-np.inf) > self._best_gain:
                self._best, self._best_gain = (
                    sweep.choices(np.array([gains.argmax()]))[0],
                    gains.max(),
                )
        return sweep.tried

    def _search_all(self, items: Array, sizes: list[int]) -> None:
        knapsack, priced = self._knapsack, self._priced
        self._evaluator.count("states", math.prod(sizes))
        left = knapsack.room - knapsack.uses[priced.base].sum(axis=0)
        found = _try_all(
            knapsack.gain[items], priced.against_base(knapsack.uses, items), left, sizes
        )
        if found is not None:
            choice = priced.base.copy()
            choice[knapsack.group[items[found]]] = items[found]
            self._consider(choice)
