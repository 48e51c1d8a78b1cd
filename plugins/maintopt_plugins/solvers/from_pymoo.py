"""The `pymoo` solver."""

import math
from importlib.util import find_spec
from pkgutil import resolve_name
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, model_validator

from maintopt import ConfigError, Evaluator, Problem, Solver
from maintopt.config import Config
from maintopt.search import BlackBox
from maintopt.spaces import Array, Continuous, Discrete


class _Algorithm(NamedTuple):
    target: str
    constraints: bool = True
    """Without them, it gets one number in which any plan within the limits is the better."""
    rounds: bool = False
    """Whether whole numbers are rounded in the population, as pymoo's guide has it for a GA."""
    directions: bool = False
    """Whether it needs reference directions."""


# Not SRES, ISRES or pattern search: some of their random numbers do not follow the seed.
_ALGORITHMS = {
    "ga": _Algorithm("soo.nonconvex.ga:GA", rounds=True),
    "de": _Algorithm("soo.nonconvex.de:DE"),
    "pso": _Algorithm("soo.nonconvex.pso:PSO"),
    "cmaes": _Algorithm("soo.nonconvex.cmaes:CMAES", constraints=False),
    "es": _Algorithm("soo.nonconvex.es:ES"),
    "brkga": _Algorithm("soo.nonconvex.brkga:BRKGA"),
    "g3pcx": _Algorithm("soo.nonconvex.g3pcx:G3PCX"),
    "nelder-mead": _Algorithm("soo.nonconvex.nelder:NelderMead"),
    "nsga2": _Algorithm("moo.nsga2:NSGA2", rounds=True),
    "nsga3": _Algorithm("moo.nsga3:NSGA3", rounds=True, directions=True),
    "smsemoa": _Algorithm("moo.sms:SMSEMOA", rounds=True),
    "spea2": _Algorithm("moo.spea2:SPEA2", rounds=True),
    "moead": _Algorithm("moo.moead:MOEAD", constraints=False, rounds=True, directions=True),
}
_PENALTY = 1e9
_SPELLINGS = {name.replace("-", ""): name for name in _ALGORITHMS}


class Pymoo(Solver):
    """An algorithm of pymoo (Blank and Deb 2020), with its own defaults, under the run's budget."""

    name = "pymoo"
    needs = (Discrete | Continuous,)

    class Options(Config):
        algorithm: Literal[tuple(_ALGORITHMS)] = "ga"  # type: ignore[valid-type]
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

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.trades = _ALGORITHMS[self.options.algorithm].target.startswith("moo.")

    def unfit(self, problem: Problem) -> str | None:
        if find_spec("pymoo") is None:
            return 'it needs pymoo, which is not installed: pip install "pymoo>=0.6.2"'
        if self.options.algorithm == "cmaes" and problem.space.dimension < 2:
            return "CMA-ES needs at least two decisions"
        return super().unfit(problem)

    def prepare(self, problem: Problem) -> None:
        self._algorithm()
        problem.warm_up()

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        from pymoo.termination import get_termination

        box, spec = BlackBox(problem, evaluator), _ALGORITHMS[self.options.algorithm]
        # An algorithm for fronts needs two objectives, so a lone one is given twice.
        objectives = max(1 + len(evaluator.over), 2) if self.trades else 1
        posed = _posed(box, objectives, len(problem.limits) * spec.constraints)
        with np.errstate(all="ignore"):
            while True:  # one that has converged starts afresh
                algorithm = self._algorithm(box, objectives)
                ending = get_termination("n_gen", 2**62)
                algorithm.setup(posed, seed=int(rng.integers(1, 2**31)), termination=ending)
                idle = 0
                while algorithm.has_next() and idle < 10:
                    before = evaluator.evaluations
                    algorithm.next()
                    idle = idle + 1 if evaluator.evaluations == before else 0
                evaluator.evaluate(problem.space.sample(rng, 1))  # so that every start spends

    def _algorithm(self, box: BlackBox | None = None, objectives: int = 2) -> Any:
        options = self.options
        spec = _ALGORITHMS[options.algorithm]
        arguments: dict[str, Any] = {}
        if spec.directions:
            arguments["ref_dirs"] = _directions(objectives, options.population or 100)
        elif options.population:
            key = {"cmaes": "popsize", "brkga": "n_offsprings"}.get(options.algorithm, "pop_size")
            arguments[key] = options.population
        if box is not None and spec.rounds and box.integer.any():
            arguments |= _whole_numbers(box.integer)
        if box is not None and spec.rounds and spec.constraints and _is_tiny(box):
            # Otherwise it mates on and on, in search of new plans.
            arguments["eliminate_duplicates"] = False
        try:
            return resolve_name(f"pymoo.algorithms.{spec.target}")(**arguments | options.arguments)
        except TypeError as error:
            raise ConfigError(f"pymoo refuses these: {error}.", ["arguments"]) from None


def _is_tiny(box: BlackBox) -> bool:
    fixed = box.integer | (box.low == box.high)
    return bool(fixed.all() and np.log10(box.high - box.low + 1).sum() < 4)


def _directions(objectives: int, most: int) -> Array:
    """The finest grid of Das and Dennis that has at most so many points."""
    from pymoo.util.ref_dirs import get_reference_directions

    parts = 1
    while math.comb(parts + objectives, objectives - 1) <= most:
        parts += 1
    return get_reference_directions("das-dennis", objectives, n_partitions=parts)


def _whole_numbers(whole: Array) -> dict[str, Any]:
    from pymoo.core.repair import Repair
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM

    class Round(Repair):
        def _do(self, problem: Any, rows: Array, **_: Any) -> Array:
            return np.where(whole, np.rint(rows), rows)

    wide = {"crossover": SBX(prob=1.0, eta=3.0), "mutation": PM(prob=1.0, eta=3.0)}
    return {"repair": Round()} | (wide if whole.all() else {})


def _posed(box: BlackBox, objectives: int, constraints: int) -> Any:
    """The problem as pymoo takes it. Each whole number gets an equal share of its range."""
    from pymoo.core.problem import Problem as Posed

    class Wrapped(Posed):
        def _evaluate(self, rows: Array, out: dict[str, Any], *_: Any, **__: Any) -> None:
            if objectives == 1:
                out["F"] = box.function(rows) if constraints else box.penalised(rows)
            else:
                out["F"] = box.objectives(rows) + np.zeros(objectives)
            if constraints:
                out["G"] = box.constraints(rows)
            elif objectives > 1:
                out["F"] += _PENALTY * np.maximum(box.constraints(rows), 0).sum(axis=1)[:, None]

    margin = np.where(box.integer, 0.4999, 1e-12 * (box.low == box.high))
    low, high = box.low - margin, box.high + margin
    return Wrapped(n_var=len(low), n_obj=objectives, n_ieq_constr=constraints, xl=low, xu=high)
