"""A plant, with all that can be made of it: its process, its simulator and some closed forms."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np

from maintopt.markov._plants.apart import Habit, cost_apart
from maintopt.markov._plants.description import Description
from maintopt.markov._plants.parts import Part
from maintopt.markov._plants.process import PlantProcess
from maintopt.markov._plants.replacement import ReplacementProcess
from maintopt.markov._plants.simulator import PlantSimulator
from maintopt.memory import memory_limit
from maintopt.policies import Simulator
from maintopt.spaces import Array

_BYTES_A_STATE, _BYTES_AN_ACTION = 130, 50  # the latter for each period, in all its copies
_SURELY_FITS = 50_000_000  # bytes
_PATTERNS_AT_ONCE = 1 << 14


class Plant(Description):
    """Parts that wear, the structure that they form, and the costs that they share.

    In each period, `down_cost` is paid if the structure is down. Then each part gets one action or
    none, and then those that run pay their running cost and wear.

    Args:
        parts: In the order of the structure's names.
        structure: Which of them must work for the system to work.
        setup_cost: Paid once in a period with any action. It is not negative.
        down_cost: Paid in a period that begins with the system down.
        capacity: The most effort in one period. By default there is no limit.
        discount: What a cost one period later is worth. At 1 and with no horizon, the objective is
            the cost of a period in the long run.
        horizon: The number of periods. By default they never end.

    Examples:
        >>> from maintopt.markov import Action, Part, Plant
        >>> lamp = Part("lamp", [[0.9, 0.1], [0, 1]], [Action("renew", cost=5, to=0)])
        >>> structure = maintopt.reliability.Structure.parse("lamp", ["lamp"])
        >>> round(Plant([lamp], structure, down_cost=20, discount=1).process.optimum, 6)
        2.5
    """

    def too_large(self) -> str | None:
        """Why `process` cannot be made, as a clause. None if its table fits in memory."""
        each = _BYTES_A_STATE + _BYTES_AN_ACTION * (self.horizon or 1)
        branches = math.prod(max(len(part.chances), part.costs.shape[1]) for part in self.parts)
        if self.states * each > _SURELY_FITS and self.states * each > memory_limit():
            digits = math.log10(self.states)
            count = f"{self.states:,}" if digits < 15 else f"about 1e{digits:.0f}"
            periods = f" in each of {self.horizon:,} periods" if self.horizon else ""
            # A campaign keys a skipped pair by this, so it has no figure of one machine.
            return f"there are {count} states{periods}, which is more than the memory at hand holds"
        if branches >= 2**62:
            return "the parts' actions have too many combinations to be numbered"
        return None

    @cached_property
    def process(self) -> PlantProcess:
        """Its decision process. That is a `ReplacementProcess` if parts can only be replaced."""
        parts, costs = self.parts, self._down_costs()
        if self.capacity is None and not self.horizon and all(map(_is_only_replaced, parts)):
            return ReplacementProcess(
                transitions=[part.transitions for part in parts],
                prices=[part.costs[:, 1] for part in parts],
                setup_cost=self.setup_cost,
                state_costs=costs,
                discount=self.discount,
                today=[part.level for part in parts],
            )
        return PlantProcess(
            parts,
            state_costs=costs,
            setup_cost=self.setup_cost,
            capacity=self.capacity,
            discount=self.discount,
            horizon=self.horizon,
        )

    @cached_property
    def simulator(self) -> Simulator:
        """Its simulator, for any number of parts. An observation is each part's level."""
        return PlantSimulator(self)

    def _down_costs(self) -> Array:
        """For each state."""
        count = len(self.parts)
        bits, down = np.arange(count)[::-1, None], np.empty(2**count)
        for first in range(0, len(down), _PATTERNS_AT_ONCE):
            patterns = np.arange(first, min(first + _PATTERNS_AT_ONCE, len(down)))
            down[patterns] = self.chance_down(1.0 * (patterns >> bits & 1))
        costs = self.down_cost * down.round().reshape([2] * count)
        for axis, part in reversed(list(enumerate(self.parts))):
            costs = costs.repeat([part.levels - 1, 1], axis=axis)
        return costs.ravel()

    def table_apart(self, choices: Sequence[Array]) -> Array:
        """Write out a policy that treats each part by its own level alone.

        Args:
            choices: For each part, its choice at each level.

        Returns:
            The action in each state, as `process` numbers them, for one period.
        """
        strides = np.cumprod([1, *(part.costs.shape[1] for part in self.parts[:-1])])
        terms = [stride * np.asarray(x) for stride, x in zip(strides, choices, strict=True)]
        return reduce(lambda later, term: np.add.outer(term, later).ravel(), reversed(terms))

    def cost_apart(self, choices: Sequence[Array]) -> float | None:
        """Score a policy that treats each part by its own level alone, for any number of parts.

        Args:
            choices: For each part, its choice at each level.

        Returns:
            Its objective. None if the capacity can bind it, or the chances settle too slowly.
        """
        habits = list(map(Habit, self.parts, choices))
        most = sum(x.part.efforts[np.arange(x.part.levels), x.choices].max() for x in habits)
        return (
            None if self.capacity is not None and most > self.capacity else cost_apart(self, habits)
        )


def _is_only_replaced(part: Part) -> bool:
    is_renewed = [action.name for action in part.actions] == ["replace"] and (
        not part.afterstates[:, 1].any()
    )
    is_free = np.isfinite(part.costs).all() and not part.costs[:, 0].any()
    return bool(is_renewed and is_free and part.belief[part.level] == 1)
