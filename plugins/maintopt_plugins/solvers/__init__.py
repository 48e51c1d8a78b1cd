"""The built-in solvers."""

from maintopt import Lazy, hookimpl

_SOLVERS = {
    "auto": "auto:Auto",
    "heuristic": "heuristic:Heuristic",
    "enumerate": "enumeration:Enumerate",
    "bnb-dfs": "bnb:DepthFirst",
    "bnb-best": "bnb:BestFirst",
    "dp": "dp:DynamicProgramming",
    "milp": "milp:Milp",
    "annealing": "annealing:Annealing",
    "tabu": "tabu:Tabu",
    "grasp": "grasp:Grasp",
    "ga": "ga:Genetic",
    "de": "de:DifferentialEvolution",
    "nsga2": "nsga2:Nsga2",
    "pymoo": "from_pymoo:Pymoo",
    "lagrange": "lagrange:Lagrange",
    "scalar": "scalar:Scalar",
    "bruss": "bruss:Bruss",
}


@hookimpl
def maintopt_solvers() -> list[Lazy]:
    return [Lazy(name, f"{__name__}.{target}") for name, target in _SOLVERS.items()]
