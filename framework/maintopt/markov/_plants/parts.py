"""A part and its actions, and the tables in which compiled loops take several."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from maintopt.compiled import loop_helper
from maintopt.errors import MaintoptError
from maintopt.spaces import Array

UNLIMITED = 2**62
"""The capacity of a plant that has none."""


@dataclass(frozen=True, eq=False)
class Action:
    """Something that can be done to a part in a period."""

    name: str
    """What plans call it."""
    cost: ArrayLike
    """One number, or one for each level. It is infinite where the action is not allowed."""
    to: ArrayLike | None = None
    """The level just after it, or a matrix of chances from level to level. By default the part
    stays where it was."""
    takes_period: bool = False
    """If true, the part neither runs nor wears in this period, so `to` gives its next level."""
    effort: int = 1
    """What it takes of the plant's capacity."""
    readings: ArrayLike | None = None
    """If wear is hidden: for each level that the period ends with, the chance of each reading. By
    default the part's own are taken."""


class Part:
    """A part that wears from level to level, of which the last is failed.

    Its tables have a row for each level and a column for each *choice*: 0 for nothing, and k for
    its k-th action. An *afterstate*, or post-decision state, is a row of chances for the next
    period's level. Choices that lead to the same chances share one.

    Args:
        name: What plans call it.
        transitions: The chances of going from level j to level k in a period in which it runs.
        actions: What can be done to it.
        running_cost: Paid in each period in which it runs, at its level just after the action. One
            number, or one for each level.
        must_act: The levels at which it may not be left alone. There an action takes no effort.
        level: Today's level.
        belief: If wear is hidden, today's chance of each level. By default it is sure of `level`.
        readings: If wear is hidden, what is read when it is left alone, as for an `Action`. By
            default, nothing.
        reading: If wear is hidden, what was read at the end of the last period, if anything.

    Raises:
        MaintoptError: If a level of `must_act` allows no action.

    Examples:
        >>> renew = maintopt.markov.Action("renew", cost=[np.inf, 5], to=0)
        >>> lamp = maintopt.markov.Part("lamp", [[0.9, 0.1], [0, 1]], [renew], running_cost=[1, 0])
        >>> lamp.costs.tolist(), lamp.afterstates.tolist()
        ([[1.0, inf], [0.0, 6.0]], [[0, 0], [1, 0]])
    """

    def __init__(
        self,
        name: str,
        transitions: ArrayLike,
        actions: Sequence[Action],
        *,
        running_cost: ArrayLike = 0.0,
        must_act: Sequence[int] = (),
        level: int = 0,
        belief: ArrayLike | None = None,
        readings: ArrayLike | None = None,
        reading: int | None = None,
    ) -> None:
        wear = np.asarray(transitions, dtype=float)
        self.name = name
        """What plans call the part."""
        self.actions = tuple(actions)
        """What can be done to the part, in the order of the choices from 1 on."""
        self.levels = len(wear)
        """The number of levels."""
        self.level = level
        """Today's level."""
        self.belief = 1.0 * (np.arange(self.levels) == level)
        """Today's chance of each level."""
        if belief is not None:
            self.belief = np.array(belief, dtype=float)
        self.reading = reading
        """What was read at the end of the last period, or None."""
        alone = np.ones((self.levels, 1)) if readings is None else np.asarray(readings, float)
        given = (None, *(action.readings for action in actions))
        self.readings = [alone if x is None else np.asarray(x, dtype=float) for x in given]
        """For each choice, the chance of each reading by next level. One column is none."""
        shape = self.levels, 1 + len(actions)
        self.costs = np.empty(shape)
        """Each choice's cost, with the running cost that is expected. Infinite if not allowed."""
        self.efforts = np.tile([0, *(action.effort for action in actions)], (self.levels, 1))
        """What each choice takes of the capacity."""
        self.afterstates = np.tile(np.arange(self.levels)[:, None], shape[1])
        """The row of `chances` that each choice leads to."""

        running = np.broadcast_to(np.asarray(running_cost, dtype=float), self.levels)
        self.costs[:, 0] = running
        further: dict[bytes, int] = {}
        for choice, action in enumerate(actions, 1):
            self._add(choice, action, wear, running, further)
        rows = [np.frombuffer(row) for row in further]
        self.chances = np.vstack([wear, *rows]) if rows else wear
        """For each afterstate, the chance of each next level. The first are the `transitions`."""

        self.costs[list(must_act), 0], self.efforts[list(must_act)] = np.inf, 0
        if (is_stuck := np.isinf(self.costs).all(axis=1)).any():
            raise MaintoptError(
                f"{name!r} must be acted on at level {is_stuck.argmax()}, where no action is "
                "allowed. Give one a cost there."
            )

    @property
    def transitions(self) -> Array:
        """The chances of going from level to level, when the part is left alone."""
        return self.chances[: self.levels]

    @property
    def moves(self) -> Array:
        """By choice, the chances of going from level to next level."""
        return self.chances[self.afterstates.T]

    @cached_property
    def _permitted(self) -> Array:
        """Each choice if it is allowed at that level, and otherwise the first that is."""
        is_allowed = np.isfinite(self.costs)
        first = is_allowed.argmax(axis=1)[:, None]
        return np.where(is_allowed, np.arange(self.costs.shape[1]), first)

    def _add(
        self, choice: int, action: Action, wear: Array, running: Array, further: dict[bytes, int]
    ) -> None:
        """Fill in one action's column. `further` numbers the afterstates that are no `wear`."""
        self.costs[:, choice] = action.cost
        to = np.arange(self.levels) if action.to is None else np.asarray(action.to)
        if to.ndim < 2 and not action.takes_period:
            self.costs[:, choice] += running[to]
            self.afterstates[:, choice] = to
            return
        if to.ndim < 2:
            to = np.eye(self.levels)[np.broadcast_to(to, self.levels)]
        to = to.astype(float)
        if not action.takes_period:
            self.costs[:, choice] += to @ running
        following = to if action.takes_period else to @ wear
        for level in np.flatnonzero(np.isfinite(self.costs[:, choice])):
            if not action.takes_period and np.count_nonzero(to[level]) == 1:
                self.afterstates[level, choice] = to[level].argmax()
            else:
                known = further.setdefault(following[level].tobytes(), self.levels + len(further))
                self.afterstates[level, choice] = known


class PartTables(NamedTuple):
    """Some parts' tables, by part, level and choice. None reaches what they are padded with."""

    levels: Array
    choices: Array
    permitted: Array
    efforts: Array
    costs: Array
    afterstates: Array
    capacity: int
    setup_cost: float


def part_tables(parts: Sequence[Part], capacity: int | None, setup_cost: float) -> PartTables:
    levels, choices = np.array([part.costs.shape for part in parts]).T.copy()
    return PartTables(
        levels=levels,
        choices=choices,
        permitted=padded([part._permitted for part in parts]),
        efforts=padded([part.efforts for part in parts]),
        costs=padded([part.costs for part in parts]),
        afterstates=padded([part.afterstates for part in parts]),
        capacity=UNLIMITED if capacity is None else capacity,
        setup_cost=float(setup_cost),
    )


def padded(tables: Sequence[Array]) -> Array:
    """Tables of different shapes as one array."""
    whole = np.zeros((len(tables), *map(max, *(x.shape for x in tables), (0, 0))), tables[0].dtype)
    for place, table in zip(whole, tables, strict=True):
        place[: len(table), : table.shape[1]] = table
    return whole


@loop_helper
def amended(tables: PartTables, part: int, level: Any, wanted: Any, room: int) -> int:
    """The choice that is made for one that is wanted, with this much of the capacity left.

    This is the one rule for all scoring and simulation, and is applied to the parts in their order.
    """
    choice = tables.permitted[part, level, wanted]
    return choice if tables.efforts[part, level, choice] <= room else 0
