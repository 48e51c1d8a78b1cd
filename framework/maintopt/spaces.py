"""Search spaces. A plan is one row of numbers, and a batch is a two-dimensional array."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from maintopt.errors import PluginError, Unfit

__all__ = ["Array", "Continuous", "Discrete", "Functions", "Mixed", "Permutation", "Space"]

Array = NDArray[Any]
"""A numpy array of any type."""


class Discrete:
    """Column i holds a whole number from 0 to `sizes[i] - 1`.

    Args:
        sizes: How many values each column can take.

    Examples:
        >>> space = maintopt.spaces.Discrete([2, 5, 10])
        >>> space.dimension, space.sizes.tolist(), round(10**space.log10_size)
        (3, [2, 5, 10], 100)
    """

    def __init__(self, sizes: ArrayLike) -> None:
        # One size that is broadcast to millions of columns takes no memory, unless it is copied.
        is_broadcast = isinstance(sizes, np.ndarray) and sizes.strides == (0,)
        self.sizes: Array = np.array(sizes, np.int64, ndmin=1, copy=None if is_broadcast else True)
        """How many values each column can take."""
        self.dimension = len(self.sizes)
        """The number of columns."""

    @property
    def log10_size(self) -> float:
        """The base-10 logarithm of the number of plans."""
        return float(np.log10(self.sizes).sum())

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Plans drawn uniformly.

        Args:
            rng: The source of all randomness.
            count: How many plans to draw.

        Returns:
            A batch, with a row for each plan.
        """
        return rng.integers(0, self.sizes, size=(count, self.dimension))

    def check(self, rows: ArrayLike) -> Array:
        """Make sure that these rows are plans.

        Args:
            rows: A batch, or one row.

        Returns:
            The rows as a batch of the space's number type.

        Raises:
            PluginError: If one lies outside the space.
        """
        batch = _as_batch(rows, self.dimension)
        if batch.dtype.kind not in "iub" and not (batch == np.floor(batch)).all():
            raise PluginError("A plan in a discrete space holds whole numbers; round them first.")
        if not ((batch >= 0) & (batch < self.sizes)).all():
            _check_range(batch, np.zeros_like(self.sizes), self.sizes - 1)
        return batch.astype(np.int64, copy=False)


class Continuous:
    """Column i holds a real number from `low[i]` to `high[i]`, both finite and included.

    Args:
        low: Each column's least value.
        high: Each column's greatest value.
    """

    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        self.low: Array = np.array(low, dtype=float, ndmin=1)
        """Each column's least value."""
        self.high: Array = np.array(high, dtype=float, ndmin=1)
        """Each column's greatest value."""
        self.dimension = len(self.low)
        """The number of columns."""

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Plans drawn uniformly.

        Args:
            rng: The source of all randomness.
            count: How many plans to draw.

        Returns:
            A batch, with a row for each plan.
        """
        return rng.uniform(self.low, self.high, size=(count, self.dimension))

    def check(self, rows: ArrayLike) -> Array:
        """Make sure that these rows are plans.

        Args:
            rows: A batch, or one row.

        Returns:
            The rows as a batch of the space's number type.

        Raises:
            PluginError: If one lies outside the space.
        """
        batch = _as_batch(rows, self.dimension).astype(float, copy=False)
        _check_range(batch, self.low, self.high)
        return batch


class Mixed(Continuous):
    """A continuous space in which the columns that the mask `integer` marks hold whole numbers.

    They are rounded on the way in, so any solver for a continuous space takes this one too.

    Args:
        low: Each column's least value.
        high: Each column's greatest value.
        integer: True for each column that holds a whole number.

    Raises:
        PluginError: If the three differ in length, or a column holds no value.
    """

    def __init__(self, low: ArrayLike, high: ArrayLike, integer: ArrayLike) -> None:
        super().__init__(low, high)
        mask = np.array(integer, ndmin=1)
        if not (mask.shape == self.low.shape == self.high.shape and np.isin(mask, (0, 1)).all()):
            raise PluginError(
                "A mixed space needs a `low`, a `high` and a True or False in `integer` for each "
                f"column. It was given {self.low.size}, {self.high.size} and {mask.tolist()}."
            )
        self.integer: Array = mask.astype(bool)
        """Whether each column holds a whole number."""
        self.low = np.where(self.integer, np.ceil(self.low), self.low)
        self.high = np.where(self.integer, np.floor(self.high), self.high)
        for column in np.flatnonzero(self.low > self.high):
            raise PluginError(f"Column {column} of the space holds no value. Widen its range.")

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Plans drawn uniformly.

        Args:
            rng: The source of all randomness.
            count: How many plans to draw.

        Returns:
            A batch, with a row for each plan.
        """
        rows = rng.uniform(self.low, self.high + self.integer, size=(count, self.dimension))
        return np.where(self.integer, np.minimum(np.floor(rows), self.high), rows)

    def check(self, rows: ArrayLike) -> Array:
        """Make sure that these rows are plans.

        Args:
            rows: A batch, or one row.

        Returns:
            The rows as a batch, rounded where they must be whole.

        Raises:
            PluginError: If one lies outside the space.
        """
        batch = _as_batch(rows, self.dimension)
        return super().check(np.where(self.integer, np.rint(batch) + 0.0, batch))


class Functions:
    """Plans are policy functions, and not rows. A solver hands one in by `Evaluator.submit`.

    Args:
        dimension: The number of entries of an action.
        reason: Why there are no rows, as a clause.
    """

    def __init__(self, dimension: int, reason: str) -> None:
        self.dimension = dimension
        """The number of entries of an action."""
        self.reason = reason
        """Why there are no rows, as a clause."""

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Refuse to draw rows.

        Args:
            rng: The source of all randomness.
            count: How many were wanted.

        Returns:
            Nothing, since it always raises `Unfit`.
        """
        return self.check(())

    def check(self, rows: ArrayLike) -> Array:
        """Refuse any rows.

        Args:
            rows: What was taken for plans.

        Returns:
            Nothing, since it always raises `Unfit`.
        """
        raise Unfit(f"This problem has no rows, since {self.reason}. Submit a policy function.")


class Permutation:
    """A row holds each of 0 to n − 1 once: a sequence of jobs, say, or a tour.

    Args:
        n: How many things are put in order.

    Raises:
        PluginError: If there are none.

    Examples:
        >>> maintopt.spaces.Permutation(3).check([2, 0, 1]).tolist()
        [[2, 0, 1]]
    """

    def __init__(self, n: int) -> None:
        if not isinstance(n, int | np.integer) or n < 1:
            raise PluginError(f"A permutation needs a whole number of at least 1, not {n!r}.")
        self.dimension = int(n)
        """The number of columns."""

    @property
    def log10_size(self) -> float:
        """The base-10 logarithm of the number of plans."""
        return math.lgamma(self.dimension + 1) / math.log(10)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Plans drawn uniformly.

        Args:
            rng: The source of all randomness.
            count: How many plans to draw.

        Returns:
            A batch, with a row for each plan.
        """
        return rng.permuted(np.tile(np.arange(self.dimension), (count, 1)), axis=1)

    def check(self, rows: ArrayLike) -> Array:
        """Make sure that these rows are plans.

        Args:
            rows: A batch, or one row.

        Returns:
            The rows as a batch of the space's number type.

        Raises:
            PluginError: If one is no permutation.
        """
        batch, items = _as_batch(rows, self.dimension), np.arange(self.dimension)
        in_place = np.sort(batch, axis=1) == items
        if not in_place.all():
            lacking = np.setdiff1d(items, batch[~in_place.all(axis=1)][0])[0]
            raise PluginError(
                f"A plan lacks the number {lacking}, so it is no permutation. Keep each of 0 to "
                f"{self.dimension - 1} once in every row."
            )
        return batch.astype(np.int64, copy=False)


Space = Discrete | Continuous
"""A space whose columns each have a range. A `Mixed` is a `Continuous`; a `Permutation` is none."""


def _as_batch(rows: ArrayLike, dimension: int) -> Array:
    batch = np.atleast_2d(rows)
    if batch.ndim != 2 or batch.shape[1] != dimension:
        raise PluginError(
            f"A batch of plans must have the shape (count, {dimension}), not {batch.shape}."
        )
    return batch


def _check_range(batch: Array, low: Array, high: Array) -> None:
    inside = (batch >= low) & (batch <= high)
    if not inside.all():
        row, column = np.argwhere(~inside)[0]
        raise PluginError(
            f"Column {column} of a plan holds {batch[row, column]}, outside the space. "
            f"Keep it from {low[column]} to {high[column]}."
        )
