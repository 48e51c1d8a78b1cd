"""The built-in solvers."""

from maintopt import Lazy, hookimpl

_SOLVERS = {
    "auto": "auto:Auto",
    "heuristic": "search.heuristic:Heuristic",
    "enumerate": "exact.enumeration:Enumerate",
    "bnb-dfs": "exact.bnb:DepthFirst",
    "bnb-best": "exact.bnb:BestFirst",
    "dp": "exact.dp:DynamicProgramming",
    "milp": "exact.milp:Milp",
    "lns": "search.lns:LargeNeighbourhood",
    "annealing": "search.annealing:Annealing",
    "tabu": "search.tabu:Tabu",
    "grasp": "search.grasp:Grasp",
    "ga": "search.ga:Genetic",
    "de": "adapters.de:DifferentialEvolution",
    "nsga2": "search.nsga2:Nsga2",
    "pymoo": "adapters.from_pymoo:Pymoo",
    "lagrange": "exact.lagrange:Lagrange",
    "scalar": "exact.scalar:Scalar",
    "bruss": "exact.bruss:Bruss",
    "labelling": "exact.labelling:Labelling",
    "policy-iteration": "exact.policy_iteration:PolicyIteration",
    "thresholds": "policies.rules:Thresholds",
    "inspect-repair": "policies.rules:InspectRepair",
    "belief-grid": "policies.belief_grid:BeliefGrid",
    "adp": "policies.adp:Adp",
    "q-learning": "policies.q_learning:QLearning",
    "due-only": "search.due_rules:DueOnly",
    "due-soon": "search.due_rules:DueSoon",
}


@hookimpl
def maintopt_solvers() -> list[Lazy]:
    return [Lazy(name, f"{__name__}.{target}") for name, target in _SOLVERS.items()]


@hookimpl
def maintopt_policies() -> list[Lazy]:
    return [
        Lazy("belief-grid", f"{__name__}.policies.belief_grid:GridPolicy"),
        Lazy("adp", f"{__name__}.policies.adp:ValuePolicy"),
    ]
