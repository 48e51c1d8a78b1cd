"""What a plan must keep."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from maintopt.spaces import Array
from maintopt.support import Shown

__all__ = ["Limit"]

_FEW = 12  # up to so many limits are all shown in a table
_MOST_OF_MANY = 6  # of more, only so many of the tight ones are


@dataclass(frozen=True)
class Limit:
    """A ceiling on a quantity, or a floor with `at_least`."""

    name: str
    """The limit's name, which is the key of its use in a result's `usage`."""
    amount: float
    """The most or the least that is allowed. It may be infinite, to be traded only."""
    at_least: bool = False
    """True if the limit is a floor, and False if it is a ceiling."""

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


class LimitArrays:
    """Some limits as arrays, so that a thousand cost hardly more time than one."""

    def __init__(self, limits: Sequence[Limit]) -> None:
        self.signs: Array = np.array([-1.0 if limit.at_least else 1.0 for limit in limits])
        """A use times its sign must stay at or below the ceiling, also for a floor."""
        self.ceilings: Array = self.signs * [limit.edge for limit in limits]
        self.scales: Array = np.array([1 / (abs(limit.amount) or 1.0) for limit in limits])
        """What turns a difference in use into a share of the limit."""
        self._has_floor = bool((self.signs < 0).any())

    def past(self, usage: Array) -> Array:
        """By how much each use passes its limit, in its own unit. Negative where there is slack."""
        return (usage * self.signs if self._has_floor else usage) - self.ceilings

    def excess(self, usage: Array) -> Array:
        """`Limit.excess` for each plan and limit."""
        return np.maximum(self.past(usage), 0.0) * self.scales

    def violation(self, usage: Array) -> Array:
        """Each plan's total excess."""
        past = self.past(usage)
        return np.maximum(past, 0.0, out=past) @ self.scales


def broken_limits(limits: Sequence[Limit], usage: Mapping[str, float]) -> list[Limit]:
    """The limits that a plan breaks, the worst first."""
    excess = LimitArrays(limits).excess(np.array([usage[limit.name] for limit in limits]))
    return [limits[index] for index in np.argsort(-excess, kind="stable") if excess[index] > 0]


def limits_table(
    limits: Sequence[Limit], usage: Mapping[str, float], whose: str = "Plan"
) -> Iterator[Shown]:
    """A table of a few limits. Of many, it has those that are broken or bind, and a count."""
    shown, summary = list(limits), None
    if len(limits) > _FEW:
        broken = broken_limits(limits, usage)
        binding = [
            limit
            for limit in limits
            if limit.amount and math.isclose(usage[limit.name], limit.amount, rel_tol=1e-9)
        ]
        tight = list(dict.fromkeys([*broken, *binding]))
        shown = tight[:_MOST_OF_MANY]
        summary = (
            f"Of {len(limits):,} limits: {len(broken):,} broken, {len(tight) - len(broken):,} met "
            f"exactly, and {len(limits) - len(tight):,} kept otherwise. --json has every use."
        )
    rows = [
        (limit.name, usage[limit.name], "at least" if limit.at_least else "at most", limit.amount)
        for limit in shown
    ]
    if rows:
        yield "Limits", ("Limit", whose, "", "Allowed"), rows
    if summary:
        yield summary
