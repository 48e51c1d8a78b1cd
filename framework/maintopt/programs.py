"""A problem's integer program, for the solvers that work on one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from maintopt.spaces import Array

__all__ = ["IntegerProgram", "Program"]

# The share of the draws that take any columns. Most take a run, since neighbours tend to interact.
_SCATTERED = 0.3


@dataclass(frozen=True, kw_only=True)
class Program:
    """Optimise `costs @ x + constant`, in the problem's sense, with `least <= matrix @ x <= most`.

    A *row* here is a plan, as everywhere else. The rows of the matrix are called constraints.
    """

    costs: Array
    """What a unit of each variable adds to the objective."""
    constant: float = 0.0
    """The part of the objective that depends on no variable."""
    matrix: Any
    """A scipy sparse array, or a dense one, of constraints by variables. Repeats add up."""
    least: Array | float = -np.inf
    """The lower side of each constraint, or of all."""
    most: Array | float = np.inf
    """The upper side of each constraint, or of all."""
    lower: Array | float = 0.0
    """The least value of each variable, or of all."""
    upper: Array | float = 1.0
    """The greatest value of each variable, or of all."""
    is_integer: Array | bool = True
    """Whether each variable is a whole number, or all are."""
    presolve: bool = True
    """False if there is little to simplify, or if simplifying has given wrong answers."""
    to_row: Callable[[Array], Array]
    """The plan that a solution stands for. Its integer variables have been rounded."""
    to_values: Callable[[Array], Array]
    """The variables of a plan, with the best values for any that the plan leaves open."""
    columns: Array | None = None
    """For each variable, the column of the plan that it decides, or −1 if it only follows from the
    others. By default, the first variables are the plan's columns."""


class IntegerProgram(ABC):
    """A problem as a mixed-integer linear program. Subclass it, and return an instance from
    `capabilities()`. Only `whole` is required.

    Whatever plan comes out of a program is scored by the problem's `evaluate` before it counts.
    """

    nonzeros: int = 0
    """About how many entries the whole matrix has, so that none too large is ever built."""
    bound: float | None = None
    """A value that no plan beats, if one is known without solving anything."""

    @abstractmethod
    def whole(self) -> Program:
        """The program whose optimum is the problem's."""

    def part(self, row: Array, free: Array) -> Program:
        """The program of the plans that differ from one only in some columns.

        By default it is the whole with the other variables fixed. Override it if a smaller or
        tighter one can be built.

        Args:
            row: A plan that keeps the limits.
            free: For each of its columns, whether it may change.

        Returns:
            A program whose optimum is the best of those plans. It need not hold any that are worse
            than `row`.
        """
        program = self.whole()
        values = program.to_values(row)
        columns = program.columns
        if columns is None:
            columns = np.append(np.arange(len(row)), np.full(len(values) - len(row), -1))
        is_fixed = (columns >= 0) & ~free[columns]
        return replace(
            program,
            lower=np.where(is_fixed, values, program.lower),
            upper=np.where(is_fixed, values, program.upper),
        )

    def relaxation(self) -> Program:
        """An easier program, whose optimum no plan beats. By default, the whole as a linear one."""
        return replace(self.whole(), is_integer=False)

    def related(self, row: Array, count: int, rng: np.random.Generator) -> Array:
        """Draw columns that are worth changing together. By default, any, or else a run of them.

        Args:
            row: A plan that keeps the limits.
            count: How many to draw. It is less than the row has.
            rng: The source of all randomness.

        Returns:
            Their positions.
        """
        if rng.random() < _SCATTERED:
            return rng.choice(len(row), count, replace=False)
        return (rng.integers(len(row)) + np.arange(count)) % len(row)
