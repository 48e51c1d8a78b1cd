"""What a plan must keep."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from maintopt.spaces import Array

__all__ = ["Limit"]


@dataclass(frozen=True)
class Limit:
    """A ceiling on a quantity, or a floor with `at_least`."""

    name: str
    """The key of its use in a result's `usage`."""
    amount: float
    """It may be infinite, for a quantity that is only to be traded."""
    at_least: bool = False
    """True for a floor."""

    @property
    def edge(self) -> float:
        """The last value that is allowed: the amount, give or take floating-point error."""
        # A ceiling meets long sums. A floor meets probabilities, whose last digits matter near 1.
        return self.amount + abs(self.amount) * (-2e-15 if self.at_least else 1e-12)

    def excess(self, use: Array) -> Array:
        """How far each use breaks the limit.

        Args:
            use: What some plans use of the quantity.

        Returns:
            For each, the share of the amount by which it breaks the limit, or 0. If the amount is
                0, the excess itself.
        """
        over = self.edge - use if self.at_least else use - self.edge
        return np.maximum(over, 0.0) / (abs(self.amount) or 1.0)
