"""The metaheuristics: plans scored a second against pymoo and DEAP, and how good their plans are.

pymoo and DEAP score plans with our own vectorised `Problem.evaluate`. pymoo gets it in whole
batches; `eaSimple` calls it for one plan at a time, as its stock `map` does. Compilation and
reading the config are outside every time.
"""

import random
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import maintopt
from benchmarks._harness import or_quick, race, show
from benchmarks._peers import CONFIGS

SEARCHES = ("annealing", "tabu", "grasp", "ga")


def pymoo(problem: maintopt.Problem, stop: tuple[str, float]) -> tuple[np.ndarray | None, int]:
    """The best feasible plan of pymoo's GA, and the plans that it scored.

    Uniform crossover is both quicker and better here than the SBX of pymoo's integer example.
    Duplicates are eliminated, as by default; without that it is quicker and its plans are worse.
    """
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ux import UniformCrossover
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling
    from pymoo.optimize import minimize

    edges = np.array([limit.edge for limit in problem.limits])

    class Wrapped(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            scores = problem.evaluate(x.astype(int))
            out["F"], out["G"] = -scores.score, scores.usage - edges

    space = problem.space
    wrapped = Wrapped(
        n_var=space.dimension, n_ieq_constr=len(edges), xl=0, xu=space.sizes - 1, vtype=int
    )
    mutation = PM(prob=1.0, eta=3.0, vtype=float, repair=RoundingRepair())
    algorithm = GA(
        sampling=IntegerRandomSampling(), crossover=UniformCrossover(), mutation=mutation
    )
    found = minimize(wrapped, algorithm, stop, seed=1)
    return found.X, found.algorithm.evaluator.n_eval


def ea_simple(problem: maintopt.Problem, generations: int) -> tuple[np.ndarray, int]:
    """The same for DEAP's stock algorithm, with feasibility first."""
    from deap import algorithms, base, tools

    class Fitness(base.Fitness):
        weights = (-1.0, 1.0)

    class Individual(list):
        def __init__(self, *genes: Any) -> None:
            super().__init__(*genes)
            self.fitness = Fitness()

    def evaluate(individual: Individual) -> tuple[float, float]:
        scores = problem.evaluate(np.array([individual]))
        return max(scores.usage[0, 0] - problem.limits[0].edge, 0.0), scores.score[0]

    random.seed(1)
    tops, toolbox, best = (problem.space.sizes - 1).tolist(), base.Toolbox(), tools.HallOfFame(1)
    toolbox.register("evaluate", evaluate)
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutUniformInt, low=0, up=tops, indpb=2 / len(tops))
    toolbox.register("select", tools.selTournament, tournsize=3)
    population = [Individual(random.randint(0, top) for top in tops) for _ in range(100)]
    _, log = algorithms.eaSimple(
        population, toolbox, 0.9, 0.7, generations, halloffame=best, verbose=False
    )
    return np.array(best[0]), sum(log.select("nevals"))


def _objective(problem: maintopt.Problem, row: np.ndarray | None) -> float:
    if row is None:
        return 0.0
    result = maintopt.evaluate(problem, problem.decode(row.astype(int)))
    return result.objective if result.feasible else 0.0


def throughput() -> None:
    problem = maintopt.load(maintopt.generate("selective", or_quick(100, 10), 1))
    best = maintopt.solve(problem, "dp").objective
    for solver, plans, name, peer in (
        (
            "annealing",
            3_000_000,
            "pymoo's GA",
            partial(pymoo, problem, ("n_eval", or_quick(15_000, 2000))),
        ),
        ("ga", 100_000, "eaSimple", partial(ea_simple, problem, 80)),
    ):
        theirs = peer()[1]
        print(f"{solver} scores {plans:,} plans in a call, and {name} {theirs:,}.")
        race(
            f"Plans a second, {solver}",
            partial(maintopt.solve, problem, solver, evaluations=plans),
            name,
            peer,
            # Searches need not end alike, but both must end near the proved optimum.
            agree=lambda us, them: min(us.objective, _objective(problem, them[0])) > 0.99 * best,
            units=(plans, theirs),
        )


def anytime() -> None:
    for size in or_quick((100, 1000), (10,)):
        for seed in (1, 2):
            problem = maintopt.load(maintopt.generate("selective", size, seed))
            best = maintopt.solve(problem, "dp").objective
            for seconds in or_quick((1, 10), (0.05,)):
                ours = maintopt.solve(problem, "annealing", seconds=seconds).objective
                theirs = _objective(problem, pymoo(problem, ("time", seconds))[0])
                figure = f"annealing {1 - ours / best:.5%}, pymoo's GA {1 - theirs / best:.5%}"
                show(f"Gap after {seconds} s, {size:,} components, seed {seed}", figure)


def published() -> None:
    """The systems that were in view when the defaults were chosen."""
    problems = [maintopt.load(path) for path in sorted(CONFIGS.glob("selective/lust-*.yaml"))]
    problems = or_quick(problems, problems[:1])
    optima = [maintopt.solve(problem, "dp").objective for problem in problems]
    for solver in SEARCHES:
        hits = [
            sum(
                maintopt.solve(
                    problem, solver, seed=seed, evaluations=or_quick(50_000, 100)
                ).objective
                > best - 1e-10
                for seed in range(10)
            )
            for problem, best in zip(problems, optima, strict=True)
        ]
        figure = f"{sum(hits)} of {10 * len(hits)} runs are optimal; {min(hits)} of 10 at worst"
        show(f"{solver}, the published selective systems", figure)


def main(data: Path | None) -> None:
    throughput()
    anytime()
    published()
