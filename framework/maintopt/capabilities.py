"""Shapes that a problem may offer, each of which has a solver of its own."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from maintopt.spaces import Array

__all__ = ["Curves", "LastSuccess"]


class Curves(ABC):
    """A continuous space without limits, in which each column has its own curve to minimise.

    The best plan takes the lowest point of every curve.
    """

    tolerance: float | Array = 1e-12
    """Heights that differ by less than this share may differ by rounding alone."""

    @abstractmethod
    def scan(self) -> Array:
        """Plans that rise in every column from the bottom of the space to its top.

        They must lie so close that a curve's lowest point is one of them, or else the only turn
        between two neighbours.
        """

    @abstractmethod
    def measure(self, rows: Array) -> tuple[Array, Array]:
        """Look at every curve at some points.

        Args:
            rows: A batch, with a row for each plan.

        Returns:
            For each plan and column: the curve's height, which is not negative, and its slope. The
                slope may be scaled by any positive function, and is NaN where there is none.
        """


@dataclass(frozen=True)
class LastSuccess:
    """A discrete space in which each column is a threshold in a run of independent trials.

    The value s lets s trials pass and takes the next success. The objective rises with each
    column's chance that this success is the last.
    """

    probabilities: Sequence[Array]
    """For each column, every trial's chance of success."""

    ENOUGH: ClassVar[float] = 1 - 1e-12
    """A sum of odds that counts as 1, as five times 1/5 must."""

    @staticmethod
    def odds(p: Array) -> Array:
        """The odds of some trials.

        Args:
            p: Chances of success.

        Returns:
            p / (1 − p), which is infinite for a certain success.
        """
        with np.errstate(divide="ignore"):
            return p / (1 - p)

    @classmethod
    def threshold(cls, p: Array) -> int:
        """The best threshold, by the odds theorem (Bruss 2000).

        Args:
            p: Each trial's chance of success, in order.

        Returns:
            The last trial, counted from 0, from which the odds sum to 1; or else the first.
        """
        short = int(np.searchsorted(np.cumsum(cls.odds(p[::-1])), cls.ENOUGH))
        return max(len(p) - 1 - short, 0)
