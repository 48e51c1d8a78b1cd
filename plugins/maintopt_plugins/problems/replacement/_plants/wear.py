"""A law rounded to levels: its matrix, and how far that changes the part's mean life."""

import math
from dataclasses import dataclass

import numpy as np

from maintopt.reliability import Law
from maintopt.spaces import Array

MOST_LEVELS = 2000
FAITHFUL = 0.1  # the share by which the levels may change a mean life, without a note

_FINE_STEPS = 400  # to failure, for the mean life under a law of wear
_AGES = 4096  # of a lifetime law that are summed one by one


@dataclass(frozen=True)
class Wearing:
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

    def periods(self, levels: int | None) -> float:
        """The mean periods until a new part is found failed: with so many levels, or by the law."""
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
class Ageing:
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

    def periods(self, levels: int | None) -> float:
        """The mean periods until a new part is found failed: with so many levels, or by the law."""
        with np.errstate(all="ignore"):
            survival = self.law.survival(self.period * np.arange((levels or _AGES) - 1))
            if levels:
                rest = -1 / np.expm1(self._log_survival(levels)[-1] - 1e-300)
            else:
                rest = self.law.mean_residual_life((_AGES - 2) * self.period) / self.period + 0.5
            return float(survival[:-1].sum() + (survival[-1] * rest if survival[-1] else 0.0))


def life(wear: Wearing | Ageing, levels: int | None) -> float:
    """The mean life in periods. A failure comes about half a period before it is found."""
    return wear.periods(levels) - 0.5


def levels_needed(wear: Wearing | Ageing, levels: int) -> int | None:
    """About the fewest from so many up that keep the law's mean life. None if none allowed does."""
    true_life = life(wear, None)

    def is_enough(count: int) -> bool:
        return abs(life(wear, count) - true_life) <= FAITHFUL * true_life

    too_few, enough = levels - 1, levels
    while not is_enough(enough):
        if enough == MOST_LEVELS:
            return None
        too_few, enough = enough, min(enough + enough // 2, MOST_LEVELS)
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if is_enough(middle) else (middle, enough)
    return enough
