"""What a problem may offer beyond scoring a batch, for the solvers that can use it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from maintopt.compiled import loop_helper
from maintopt.spaces import Array

__all__ = [
    "UNPLACED",
    "Curves",
    "Increments",
    "Interventions",
    "LastSuccess",
    "Moves",
    "SharedStops",
    "add_use",
    "random_below",
]

UNPLACED = -1
"""The value of a column that is left out of a partial plan. See `Increments.partial`."""


class Moves(ABC):
    """A problem's own neighbourhood. Subclass it, and return an instance from `capabilities()`.

    The built-in searches then score only rows that came from these methods, or from a start plan.
    So a rule that every move keeps need not be a limit. Only `neighbours` is required.
    """

    neighbourhood_size: float | None = None
    """About how many moves are likely from one plan, if that is far fewer than the space allows.
    Annealing can then afford more heat."""
    enumerable: bool = False
    """Whether `auto` may score every row of a small space. Set it if every row is a plan."""

    @abstractmethod
    def neighbours(self, rows: Array, rng: np.random.Generator) -> Array:
        """Make one random move in each plan.

        Args:
            rows: A batch, with a row for each plan. It is a copy, and may be changed.
            rng: The source of all randomness.

        Returns:
            A batch of the same shape.
        """

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Draw plans to set out from.

        Without this method they are the space's own random rows, repaired. If there is no `repair`
        either, but a start plan, they are the ends of random walks from that.

        Args:
            rng: The source of all randomness.
            count: How many plans to draw.

        Returns:
            A batch, with a row for each plan.
        """
        raise NotImplementedError

    def repair(self, rows: Array, rng: np.random.Generator) -> Array:
        """Turn any rows of the space into plans, changing as little as may be.

        Without this method no search mixes two plans, so `ga` only mutates.

        Args:
            rows: A batch, such as crossover gives. It is a copy, and may be changed.
            rng: The source of all randomness.

        Returns:
            A batch of the same shape.
        """
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Increments:
    """Incremental scoring: what a move changes, without scoring the whole plan again.

    It is for a space of whole numbers. A *move* is an array with a row (column, new value) for each
    column that changes. All but `start` are plain functions that numba compiles. One that
    allocates nothing is quicker if it is marked with `maintopt.compiled.loop_helper`.
    """

    start: Callable[[Array], Any]
    """`start(row)` returns the `state` of a plan: a tuple of arrays and numbers that holds all that
    the others need, such as the instance's tables and the plan's running totals."""
    propose: Callable[..., int]
    """`propose(state, row, rng, move)` fills the first rows of `move` with a random move, and
    returns how many it filled, or 0 for none. There is room for every column once."""
    delta: Callable[..., float]
    """`delta(state, row, move, uses)` returns the change in the objective, and calls `add_use` for
    each limit whose use would change. The move may never be made."""
    apply: Callable[..., None] | None = None
    """`apply(state, row, move)` brings the state up to date with a move, just before the row gets
    it. It always comes straight after `delta` of that move."""
    any_move: bool = False
    """Whether `delta` and `apply` are right for any move within the space, and not only for those
    that `propose` makes. Only then do they score a solver's own moves."""
    partial: bool = False
    """Whether `delta` and `apply` take `UNPLACED` as a value, in the row and in the move. Such a
    column adds nothing to the plan, so a repair can try its values before the others have any.
    `start` and `propose` are only given whole plans. This implies `any_move`."""

    def __post_init__(self) -> None:
        if self.partial:
            object.__setattr__(self, "any_move", True)


@loop_helper
def add_use(uses: Any, limit: int, amount: float) -> None:
    """Within `Increments.delta`: say that the move changes one limit's use.

    Args:
        uses: The argument of that name that `delta` was given.
        limit: The limit's position in the problem's `limits`.
        amount: The rise in its use, or a fall if negative. Several for one limit add up.
    """
    if not uses.is_touched[limit]:
        uses.is_touched[limit] = True
        uses.touched[uses.size[0]] = limit
        uses.size[0] += 1
    uses.change[limit] += amount


@loop_helper
def random_below(rng: np.random.Generator, count: int) -> int:
    """Within `Increments.propose`: a whole number, far sooner than `rng.integers` gives one there.

    Args:
        rng: The generator that `propose` was given.
        count: How many there are to choose from.

    Returns:
        One from 0 to `count` − 1.
    """
    return int(rng.random() * count)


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
    """Every trial's chance of success, in an array for each column."""

    enumerable: ClassVar[bool] = False
    """`auto` does not score every row, since this has a quicker proof."""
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


@dataclass(frozen=True, kw_only=True)
class SharedStops:
    """Parts that are replaced at stops, each of which has a set-up cost however many they are.

    The space has a column for each of the steps 1 to T, with a 1 for a stop. A row stands for the
    best replacements at those stops. In these tables step 0 is now, and step T + 1 the end.
    """

    setup_costs: Array
    """The set-up cost of a stop at each step from 0 to T + 1."""
    prices: Array
    """The price of a replacement, for each step from 0 to T + 1 and each part."""
    due: Array
    """For each step and part: if it is replaced then, the latest step for the next time, or T + 1
    if it may run to the end. Step 0 is for the part that is there now."""
    first_wear: Array
    """For each step and part: what the one that is there now costs to run until then."""
    wear: Array
    """For each number of steps and each part: what a new one costs to run for so long."""
    lives: Array
    """Each part's life limit, which may be infinite."""
    any_plan: Callable[[], Any]
    """Gives the problem with a space that holds every schedule, for `Solver.reformulate`. A row is
    a flattened table of the steps 1 to T by the parts, with a 1 for a replacement. It offers
    these tables too."""


@dataclass(frozen=True, kw_only=True)
class Interventions:
    """Jobs to schedule, with durations, workloads and risks that depend on when they start.

    The space has a column for each job, whose value is its start. Periods and starts count from 0.
    No array may be written to, and the large ones are the problem's own, so nothing is copied.
    """

    names: Sequence[str]
    """The jobs' names, in the order of the columns."""
    durations: Sequence[Array]
    """For each job, the periods that it lasts within the horizon, by start."""
    mean_risks: Sequence[Array]
    """For each job, what it adds to the plan's mean risk, by start."""
    resources: Sequence[str]
    """The resources' names."""
    least: Array
    """The least that must be used, for each resource and period."""
    most: Array
    """The most that may be used, for each resource and period."""
    exclusions: Sequence[tuple[int, int, Array]]
    """For each exclusion: two jobs, and the periods in which they may not both be under way."""
    scenarios: Array
    """The number of scenarios in each period."""
    quantile: float
    """Which quantile of a period's risk is set against its mean."""
    alpha: float
    """The weight of the mean risk in the objective. The rest is that of the quantile's excess."""
    workload: Callable[[int, int], Array]
    """`workload(job, start)` gives its use, with a row for each resource and a column for each
    period that it lasts."""
    risks: Callable[[int, int], Sequence[Array]]
    """`risks(job, start)` gives, for each period that it lasts, its risk in each scenario."""
