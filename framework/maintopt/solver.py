"""The Solver interface."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from os import PathLike
from types import UnionType
from typing import Any, ClassVar, Generic, cast, get_args

import numpy as np
from typing_extensions import TypeVar

from maintopt.config import Config, validate
from maintopt.evaluator import Budget, Evaluator
from maintopt.policies import Simulator
from maintopt.problem import Problem
from maintopt.spaces import Array, Functions

__all__ = ["Solver"]

_Options = TypeVar("_Options", default=Any)


def name_of_need(need: Any) -> str:
    return " or ".join(kind.__name__ for kind in get_args(need) or (need,))


class Solver(ABC, Generic[_Options]):
    """An algorithm. A subclass sets `name` and defines `solve`; the rest is optional.

    If it derives from `Solver[MyOptions]`, type checkers know the fields of `self.options`.

    Args:
        **options: The fields of `Options`.

    Raises:
        ConfigError: If an option is unknown or has a wrong value.

    Examples:
        >>> class RandomSearch(maintopt.Solver):
        ...     name = "random-search"
        ...
        ...     def solve(self, problem, evaluator, rng):
        ...         while True:
        ...             evaluator.evaluate(problem.space.sample(rng, 64))
        >>> maintopt.solve(maintopt.generate("selective", 8), RandomSearch, evaluations=500).status
        'feasible'
    """

    name: ClassVar[str]
    """What a config or `--solver` calls it."""
    Options: ClassVar[type[Config]] = Config
    """The typed options. An instance has them as `self.options`."""
    needs: ClassVar[tuple[type | UnionType, ...]] = ()
    """The kind of space and the capabilities that a problem must offer. `A | B` takes either."""
    exact: ClassVar[bool] = False
    """True if it sets out to prove its plan best. `auto` tries such solvers before any search."""
    deterministic: ClassVar[bool] = False
    """True if `rng` is never used, so that a campaign runs it for one seed only."""
    trades: bool = False
    """True if it heeds `evaluator.over`, and so looks for a whole front. Any solver has one."""
    default_budget: ClassVar[Budget] = Budget(evaluations=100_000, seconds=60)
    """Used when none is given. If it sets no evaluations, its seconds cap any budget without."""
    papers: ClassVar[tuple[str, ...]] = ()
    """Those that describe it, such as "Glover (1989)". A campaign's archive lists them."""

    options: _Options
    """The validated `Options`."""

    def __init__(self, **options: Any) -> None:
        self.options = cast(_Options, validate(self.Options, options))

    def input_files(self) -> Iterable[str | PathLike[str]]:
        """Name the files that this solver reads, such as trained weights.

        A campaign makes the solver's runs again when one of them changes, and puts them into its
        archive. Where they lie has no bearing on its seeds.

        Returns:
            Their paths, as the solver opens them. A folder stands for all the files in it.
        """
        return ()

    def unfit(self, problem: Problem) -> str | None:
        """Say whether this solver can take a problem.

        Args:
            problem: The problem that it is asked to solve.

        Returns:
            None if it can, and otherwise the reason, as a clause: "it needs ...".
        """
        space = getattr(problem, "space", None)
        why_none = f", and {space.reason}" if isinstance(space, Functions) else ""
        for need in self.needs:
            if not problem.offers(need):
                return f"it needs a problem that offers {name_of_need(need)}{why_none}"
        return f"it needs plans that are rows{why_none}" if why_none and not self.needs else None

    def suitability(self, problem: Problem) -> float:
        """How well it suits a problem, for `auto` to choose by.

        Args:
            problem: One that it fits.

        Returns:
            At 0, the default, `auto` never takes it. The built-ins give from 0.3 to 0.8. From 1 up,
                an exact solver is sure to finish, and gets all of the time.
        """
        return 0.0

    def reformulate(self, problem: Problem) -> Problem:
        """Choose another space to work in, such as one that holds plans which the usual leaves out.

        Args:
            problem: One that it fits.

        Returns:
            The problem that `prepare` and `solve` get. It must give each plan the same objective.
        """
        return problem

    def prepare(self, problem: Problem) -> None:
        """Import and compile what `solve` will need. This runs before the clock starts.

        Args:
            problem: The problem that it is about to solve.
        """

    def trade_off(self, problem: Problem, limit: str, evaluator: Evaluator) -> Array | None:
        """Find a whole front in one pass.

        Call `evaluator.prove()` if it is proved; only then is it called exact. Without this
        method, `front` solves the problem again and again. A solver that `trades` is also asked
        when there are several limits. It must then cover all of `evaluator.over`, and `limit` is
        the first.

        Args:
            problem: The problem, with every amount of the limit allowed.
            limit: The name of the limit that is traded.
            evaluator: The run's clock and referee.

        Returns:
            Rows that include a best plan for every amount of the limit, or None if one pass cannot
                find them.
        """
        return None

    @abstractmethod
    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        """Search for the best plan.

        Args:
            problem: What to solve. It must not be changed.
            evaluator: Scores the plans, keeps the best, and raises to end the run when the budget
                is spent.
            rng: The source of all randomness.
        """


def needed_kinds(solver: Solver[Any] | type[Solver[Any]]) -> list[Any]:
    """Every type that its `needs` name, with unions taken apart."""
    return [kind for need in solver.needs for kind in get_args(need) or [need]]


def is_learner(solver: Solver[Any] | type[Solver[Any]]) -> bool:
    """Whether it asks for a simulator and for nothing else, and so does without the model."""
    kinds = needed_kinds(solver)
    return bool(kinds) and all(issubclass(kind, Simulator) for kind in kinds)
