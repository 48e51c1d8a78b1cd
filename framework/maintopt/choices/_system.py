"""How slots' values make up the value of the whole."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from maintopt.logspace import to_log
from maintopt.spaces import Array


class Kernel(NamedTuple):
    """A system as a loop that numba can compile, so that one changed slot is cheap to score.

    `update(ints, reals, state, slot)` returns the system's log value. The first entries of
    `state` hold the slots' log values, of which the caller has just changed `slot`; −1 means that
    all are new. The rest of the `state_size` entries are the kernel's own. The result must depend
    on the slots' values alone.
    """

    update: Callable[[Array, Array, Array, int], float]
    """A plain function that numba can compile."""
    ints: Array
    """The whole constants that `update` is given: a flat array of int64."""
    reals: Array
    """The real constants that `update` is given: a flat array of float64."""
    state_size: int
    """The length of `state`, which is at least the number of slots."""


class System(ABC):
    """A probability that never falls when a slot's value rises.

    Values are logarithms (see `maintopt.logspace`). A batch has a row for each slot, in the order
    of `names`, and a column for each case.
    """

    names: tuple[str, ...]
    """The slots' names, in the order of a batch's rows."""
    multilinear: bool = False
    """True if the value is linear in each slot's, as it is when slots fail independently."""

    @abstractmethod
    def log_value(self, log_up: Array) -> Array:
        """Evaluate the system in a batch of cases.

        Args:
            log_up: The slots' log values, of shape (slots, cases).

        Returns:
            The system's log value in each case.
        """

    def log_slopes(self, log_up: Array) -> Array:
        """For a multilinear system: its derivatives, which are Birnbaum's importances.

        This default scores two cases for each slot. Override it with something quicker.

        Args:
            log_up: The slots' log values, of shape (slots, cases).

        Returns:
            The log of the derivative in each slot's value, in the same shape.
        """
        slopes = np.empty_like(log_up)
        for slot in range(len(log_up)):
            ends = np.tile(log_up, 2)
            ends[slot] = np.repeat(to_log([1.0, 0.0]), log_up.shape[1])
            up, down = np.split(self.log_value(ends), 2)
            slopes[slot] = up + to_log(-np.expm1(np.minimum(down - up, 0.0)))
        return slopes

    def overlaps(self) -> Array | None:
        """For a multilinear system: a ceiling on the chance that two slots are critical at once.

        A slot is critical when the system works but would not without it. The table has a row and
        a column for each slot, and must hold whatever their values. It is optional, and tightens
        branch and bound where most slots have little to do with each other.
        """
        return None

    def kernel(self) -> Kernel | None:
        """The system as a loop that numba can compile, if it has one."""
        return None
