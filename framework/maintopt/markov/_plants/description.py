"""The one description of parts and actions that every model and solver of them shares."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from maintopt.markov._plants.parts import Part
from maintopt.reliability import Structure
from maintopt.spaces import Array


class Description:
    """The data of a `Plant`, which explains the arguments."""

    def __init__(
        self,
        parts: Sequence[Part],
        structure: Structure,
        *,
        setup_cost: float = 0.0,
        down_cost: float = 0.0,
        capacity: int | None = None,
        discount: float,
        horizon: int | None = None,
    ) -> None:
        self.parts = tuple(parts)
        """The parts, in the order of the structure's names."""
        self.structure = structure
        """Which parts must work."""
        self.setup_cost = float(setup_cost)
        """What is paid once in a period with any action."""
        self.down_cost = float(down_cost)
        """What is paid in a period that begins with the system down."""
        self.capacity = capacity
        """The most effort in one period, or None."""
        self.discount = float(discount)
        """The discount factor, which is 1 for the long run."""
        self.horizon = horizon
        """The number of periods, or None if they never end."""
        self.states = math.prod(part.levels for part in parts)
        """The number of combinations of the parts' levels."""

    def chance_down(self, failed: Array) -> Array:
        """Evaluate the structure.

        Args:
            failed: The chance that each part has failed, of shape (parts, cases).

        Returns:
            The chance that the system is down in each case.
        """
        with np.errstate(all="ignore"):
            return -np.expm1(self.structure.log_value(np.log1p(-np.minimum(failed, 1.0))))
