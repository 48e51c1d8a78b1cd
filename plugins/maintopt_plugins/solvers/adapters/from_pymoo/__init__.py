"""The `pymoo` solver."""

import copy
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, model_validator

from maintopt import ConfigError, Evaluator, Problem, Solver
from maintopt.config import Config
from maintopt.search import BlackBox
from maintopt.spaces import Continuous, Discrete, Permutation
from maintopt_plugins.solvers.adapters._faults import unshielding
from maintopt_plugins.solvers.adapters.from_pymoo._algorithms import ALGORITHMS
from maintopt_plugins.solvers.adapters.from_pymoo._arguments import keywords
from maintopt_plugins.solvers.adapters.from_pymoo._operators import directions, operators
from maintopt_plugins.solvers.adapters.from_pymoo._problem import pymoo_problem

__all__ = ["Pymoo"]

_SPELLINGS = {name.replace("-", ""): name for name in ALGORITHMS}


class PymooOptions(Config):
    algorithm: Literal[tuple(ALGORITHMS)] = "ga"  # type: ignore[valid-type]
    population: Annotated[int, Field(ge=4)] | None = None
    """By default, the algorithm's own."""
    arguments: dict[str, Any] = Field({})
    """Further arguments of pymoo's class, such as `w` and `c1` for PSO."""

    @model_validator(mode="before")
    @classmethod
    def _as_papers_write_it(cls, keys: Any) -> Any:
        given = str(keys.get("algorithm")).lower().replace("-ii", "2").replace("2i", "3")
        name = _SPELLINGS.get("".join(filter(str.isalnum, given)))
        return keys | {"algorithm": name} if name else keys


class Pymoo(Solver[PymooOptions]):
    """An algorithm of pymoo (Blank and Deb 2020), with its own defaults, under the run's budget."""

    name = "pymoo"
    papers = ("Blank and Deb (2020)",)
    needs = (Discrete | Continuous | Permutation,)
    Options = PymooOptions

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.trades = ALGORITHMS[self.options.algorithm].target.startswith("moo.")
        self._keywords: dict[str, Any] = {}
        if find_spec("pymoo"):  # checked now, so that a campaign is refused before anything runs
            given = self.options
            self._keywords = keywords(given.algorithm, given.population, given.arguments)

    def unfit(self, problem: Problem) -> str | None:
        if find_spec("pymoo") is None:
            return 'it needs pymoo, which is not installed: pip install "pymoo>=0.6.2"'
        if self.options.algorithm == "cmaes" and problem.space.dimension < 2:
            return "CMA-ES needs at least two decisions"
        return super().unfit(problem)

    def prepare(self, problem: Problem) -> None:
        with warnings.catch_warnings():
            import pymoo.util.ref_dirs  # noqa: F401

            _ = ALGORITHMS[self.options.algorithm].kind
        problem.warm_up()

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        name, box = self.options.algorithm, BlackBox(problem, evaluator)
        spec = ALGORITHMS[name]
        # An algorithm for fronts needs two objectives, so a lone one is given twice.
        objectives = max(1 + len(evaluator.over), 2) if self.trades else 1
        posed = pymoo_problem(box, objectives, len(problem.limits) * spec.constraints)
        given = operators(name, box, rng) | self._keywords
        if spec.directions:
            size = given.get("pop_size", self.options.population)
            given["ref_dirs"] = directions(name, objectives, size, given.get("ref_dirs"))
            if "pop_size" in given:
                given["pop_size"] = max(given["pop_size"], len(given["ref_dirs"]))
        # NSGA-III and SPEA2 switch off all warnings of the process.
        with unshielding(), self._blaming(), warnings.catch_warnings(), np.errstate(all="ignore"):
            while True:  # one that has converged starts afresh
                # Default operators are objects that all runs share, and some have state.
                _converge(copy.deepcopy(spec.kind(**given)), posed, rng)

    @contextmanager
    def _blaming(self) -> Iterator[None]:
        """pymoo checks few values, so a bad one shows only when it is used."""
        try:
            yield
        except Exception as error:
            if not self.options.arguments:
                raise
            raise ConfigError(
                f"pymoo's {self.options.algorithm} failed with these ({type(error).__name__}: "
                f"{error}). Check their values against pymoo's documentation.",
                ["arguments"],
            ) from error


def _converge(algorithm: Any, posed: Any, rng: np.random.Generator) -> None:
    """Run the algorithm until its own tests say that it has converged."""
    from pymoo.termination.default import DefaultTermination

    # numpy hands a generator through as a seed, so pymoo draws what it would from the run's seed.
    algorithm.setup(posed, seed=rng)
    if "randn" in getattr(algorithm, "options", ()):
        algorithm.options["seed"] = math.nan  # cma's word for leaving the global generator alone
    ending = algorithm.termination
    if isinstance(ending, DefaultTermination):  # without its 1,000 generations and 100,000 plans
        ending.criteria = [ending.x, ending.cv, ending.f]
    algorithm.run()
