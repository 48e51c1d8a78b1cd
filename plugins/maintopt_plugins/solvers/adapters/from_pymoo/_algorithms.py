"""The algorithms on offer, and which arguments of each take effect."""

import inspect
from pkgutil import resolve_name
from typing import Any, NamedTuple


class Algorithm(NamedTuple):
    target: str
    population: str | None = "pop_size"
    """The argument that is its population, if one is."""
    constraints: bool = True
    """Without them, it gets one number in which any plan within the limits is the better."""
    rounds: bool = False
    """Whether whole numbers are rounded in the population, as pymoo's guide has it for a GA."""
    directions: bool = False
    """Whether it needs reference directions."""
    unused: str = ""
    """The arguments that it inherits or declares, and then ignores or sets itself."""

    @property
    def kind(self) -> Any:
        return resolve_name(f"pymoo.algorithms.{self.target}")


_SORTS_FIRST = "advance_after_initial_infill"
# Not SRES, ISRES or pattern search: some of their random numbers do not follow the seed.
ALGORITHMS = {
    "ga": Algorithm("soo.nonconvex.ga:GA", rounds=True),
    "de": Algorithm(
        "soo.nonconvex.de:DE",
        unused=f"mutation survival mating eliminate_duplicates control {_SORTS_FIRST}",
    ),
    "pso": Algorithm("soo.nonconvex.pso:PSO"),
    "cmaes": Algorithm(
        "soo.nonconvex.cmaes:CMAES", "popsize", constraints=False, unused="bounds randn"
    ),
    "es": Algorithm(
        "soo.nonconvex.es:ES",
        unused=f"selection crossover mutation mating repair eliminate_duplicates {_SORTS_FIRST}",
    ),
    "brkga": Algorithm(
        "soo.nonconvex.brkga:BRKGA",
        population=None,
        unused=f"pop_size selection crossover mutation {_SORTS_FIRST}",
    ),
    "g3pcx": Algorithm("soo.nonconvex.g3pcx:G3PCX"),
    "nelder-mead": Algorithm(
        "soo.nonconvex.nelder:NelderMead", population=None, unused="init_simplex_scale"
    ),
    "nsga2": Algorithm("moo.nsga2:NSGA2", rounds=True, unused=_SORTS_FIRST),
    "nsga3": Algorithm("moo.nsga3:NSGA3", rounds=True, directions=True, unused=_SORTS_FIRST),
    "smsemoa": Algorithm("moo.sms:SMSEMOA", rounds=True, unused=_SORTS_FIRST),
    "spea2": Algorithm("moo.spea2:SPEA2", rounds=True, unused=_SORTS_FIRST),
    "moead": Algorithm(
        "moo.moead:MOEAD",
        population=None,
        constraints=False,
        rounds=True,
        directions=True,
        unused=f"pop_size selection survival n_offsprings eliminate_duplicates {_SORTS_FIRST}",
    ),
}


def declared_arguments(name: str) -> dict[str, Any]:
    """Every keyword that reaches some part of the algorithm, with its default or None."""
    kind = ALGORITHMS[name].kind
    if name == "cmaes":  # what its own class does not take goes to the library cma
        return dict.fromkeys(resolve_name("cma:CMAOptions").defaults()) | _defaults(kind)
    found: dict[str, Any] = {"x0": None} if name == "nelder-mead" else {}
    for base in reversed(kind.__mro__):
        found |= _defaults(base)
    if name == "de":
        found |= _defaults(resolve_name("pymoo.algorithms.soo.nonconvex.de:Variant"))
    return found


def _defaults(kind: Any) -> dict[str, Any]:
    parameters = inspect.signature(kind).parameters.values()
    return {
        parameter.name: None if parameter.default is parameter.empty else parameter.default
        for parameter in parameters
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD
    }
