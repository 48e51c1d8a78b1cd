"""A law rounded to levels: its matrix, and how far that changes a part's mean life."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from maintopt.laws import Law
from maintopt.spaces import Array

_FINE_STEPS = 400  # to failure, for the mean life under a law of wear
_AGES = 4096  # of a lifetime law that are summed one by one


class RoundedLaw:
    """A law of wear or of lives, as a Markov chain on levels, of which the last is failed.

    Make one with `of_wear` or `of_age`.

    Examples:
        >>> from maintopt.reliability import Gamma, RoundedLaw
        >>> wear = RoundedLaw.of_wear(Gamma(shape=4, scale=0.1), failure_wear=10)
        >>> round(wear.life(), 1), round(wear.life(8), 1), wear.levels_needed(8)
        (25.1, 93.3, 14)
    """

    MOST_LEVELS: ClassVar[int] = 2000
    """The most levels that `levels_needed` tries."""
    FAITHFUL: ClassVar[float] = 0.1
    """The share by which enough levels may still change the mean life."""

    @staticmethod
    def of_wear(law: Law, failure_wear: float) -> RoundedLaw:
        """Levels that divide the wear at failure into equal steps.

        Args:
            law: The law of the wear that a period adds.
            failure_wear: The wear at which a part has failed.

        Returns:
            The chain in which each period's wear is rounded to the nearest number of steps.
        """
        return _Wearing(law, failure_wear)

    @staticmethod
    def of_age(law: Law, period: float) -> RoundedLaw:
        """Levels that are ages in periods.

        Args:
            law: The law of a part's life.
            period: How long a period is, in the law's unit of time.

        Returns:
            The chain in which a part ages up to its last working level, and there stays as old.
        """
        return _Ageing(law, period)

    def matrix(self, levels: int) -> Array:
        """The chain's transition matrix.

        Args:
            levels: How many there are, with the failed one.

        Returns:
            The chance of going from each level to each in a period.
        """
        raise NotImplementedError

    def _periods(self, levels: int | None) -> float:
        """The mean periods until a new part is found failed: with so many levels, or by the law."""
        raise NotImplementedError

    def life(self, levels: int | None = None) -> float:
        """A new part's mean life. A failure comes about half a period before it is found.

        Args:
            levels: How many the chain has. Without them, the life is that of the law itself.

        Returns:
            The life in periods, which may be infinite.
        """
        return self._periods(levels) - 0.5

    def levels_needed(self, least: int = 2) -> int | None:
        """How many levels keep the law's mean life within a tenth.

        Args:
            least: The number from which to count up.

        Returns:
            About the fewest that do. None if even the most do not.
        """
        true_life = self.life()

        def is_enough(count: int) -> bool:
            return abs(self.life(count) - true_life) <= self.FAITHFUL * true_life

        too_few, enough = least - 1, least
        while not is_enough(enough):
            if enough == self.MOST_LEVELS:
                return None
            too_few, enough = enough, min(enough + enough // 2, self.MOST_LEVELS)
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            too_few, enough = (too_few, middle) if is_enough(middle) else (middle, enough)
        return enough


@dataclass(frozen=True)
class _Wearing(RoundedLaw):
    """Each period adds wear by a law. The levels divide the wear at failure into equal steps."""

    law: Law
    failure_wear: float

    def _beyond(self, levels: int) -> Array:
        """The chances of a rise of more than 0, 1, … levels, when wear is rounded to levels."""
        steps = np.arange(levels - 1) + 0.5
        with np.errstate(all="ignore"):
            return self.law.survival(steps * self.failure_wear / (levels - 1))

    def matrix(self, levels: int) -> Array:
        beyond, working = self._beyond(levels), np.arange(levels - 1)
        matrix = np.zeros((levels, levels))
        matrix[:-1, :-1] = np.triu(-np.diff(beyond, prepend=1.0)[working - working[:, None]])
        matrix[:-1, -1], matrix[-1, -1] = beyond[::-1], 1
        return matrix + 0.0

    def _periods(self, levels: int | None) -> float:
        if levels:
            return _periods_to_pass(self._beyond(levels))
        # Fine steps with the law's own mean, which rounding to the nearest would not keep.
        step = self.failure_wear / (_FINE_STEPS - 0.5)
        edges = step * np.arange(_FINE_STEPS + 1)
        with np.errstate(all="ignore"):
            survival = self.law.survival(edges)
            excess = np.where(survival > 0, survival * self.law.mean_residual_life(edges), 0.0)
        return _periods_to_pass(np.clip(-np.diff(excess) / step, 0, 1))


def _periods_to_pass(beyond: Array) -> float:
    """From the chances of a rise of more than 0, 1, … steps, until it has risen by as many."""
    if not beyond[0] > 1e-300:
        return math.inf
    rises, visits = -np.diff(beyond) / beyond[0], np.ones(len(beyond))
    for level in range(1, len(beyond)):
        visits[level] = rises[:level] @ visits[level - 1 :: -1]
    return float(visits.sum() / beyond[0])


@dataclass(frozen=True)
class _Ageing(RoundedLaw):
    """The level is the age in periods, up to the last working one, where the part stays as old."""

    law: Law
    period: float

    def _log_survival(self, levels: int) -> Array:
        with np.errstate(all="ignore"):
            return self.law.log_survival_from(np.arange(levels - 1) * self.period, self.period)

    def matrix(self, levels: int) -> Array:
        log_survival, working = self._log_survival(levels), np.arange(levels - 1)
        matrix = np.zeros((levels, levels))
        matrix[working, np.minimum(working + 1, levels - 2)] = np.exp(log_survival)
        matrix[:-1, -1], matrix[-1, -1] = -np.expm1(log_survival), 1
        return matrix + 0.0

    def _periods(self, levels: int | None) -> float:
        with np.errstate(all="ignore"):
            survival = self.law.survival(self.period * np.arange((levels or _AGES) - 1))
            if levels:
                rest = -1 / np.expm1(self._log_survival(levels)[-1] - 1e-300)
            else:
                rest = self.law.mean_residual_life((_AGES - 2) * self.period) / self.period + 0.5
            return float(survival[:-1].sum() + (survival[-1] * rest if survival[-1] else 0.0))
