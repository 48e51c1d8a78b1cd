"""The Solver interface."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from maintopt.config import Config, validate
from maintopt.evaluator import Budget, Evaluator
from maintopt.problem import Problem
from maintopt.spaces import Array

__all__ = ["Solver"]


class Solver(ABC):
    """An algorithm. A subclass sets `name` and defines `solve`; the rest is optional."""

    name: ClassVar[str]
    Options: ClassVar[type[Config]] = Config
    """The typed options. An instance has them as `self.options`."""
    needs: ClassVar[tuple[type, ...]] = ()
    """The kind of space and the capabilities that a problem must offer."""
    deterministic: ClassVar[bool] = False
    """True if `rng` is never used, so that a campaign runs it for one seed only."""
    default_budget: ClassVar[Budget] = Budget(evaluations=100_000, seconds=60)
    """Used when none is given. If it sets no evaluations, its seconds cap any budget without."""

    options: Any

    def __init__(self, **options: Any) -> None:
        self.options = validate(self.Options, options)

    def unfit(self, problem: Problem) -> str | None:
        """Why this solver cannot take the problem, or None if it can."""
        for need in self.needs:
            if not problem.offers(need):
                return f"it needs a problem that offers {need.__name__}"
        return None

    def prepare(self, problem: Problem) -> None:  # noqa: B027
        """Import and compile what `solve` will need. This runs before the clock starts."""

    def trade_off(self, problem: Problem, limit: str, evaluator: Evaluator) -> Array | None:
        """Rows that include a best plan for every amount of this limit, if one pass can find them.

        Call `evaluator.prove()` if they are proved to; only then is the front called exact. Without
        this method, `front` solves the problem again and again.
        """
        return None

    @abstractmethod
    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        """Search, scoring plans through `evaluator` and drawing all randomness from `rng`.

        The evaluator keeps the best plan, and raises to end the run when the budget is spent.
        """
