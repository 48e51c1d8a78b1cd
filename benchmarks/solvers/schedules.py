"""Schedules and sequences that offer nothing but `evaluate`, against a plain annealer and pymoo.

The plain annealer has the one kind of move that suits each problem best, and temperatures and a
penalty that were tuned for it. pymoo's GA has the operators of its guides for integers and for
permutations. The defaults of our searches were chosen on the first group, and not on the second.
"""

import math
import statistics
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import maintopt
from benchmarks import _schedules as toys
from benchmarks._harness import or_quick, race, show
from maintopt.spaces import Discrete, Permutation

EVALUATIONS, SECONDS, SEEDS = or_quick((20_000, 1, range(100, 111)), (80, 0.02, range(1)))
MOVES = or_quick(2_000_000, 100_000)

# Each with the plain annealer's first and last temperature, and its price of a broken limit.
# These were searched for, on other seeds.
CASES = {
    "generators": (toys.Generators, (1.2e5, 2e4, 1e8)),
    "jobs, 40": (toys.Jobs, (100, 3, 0)),
    "tour, 50": (toys.Tour, (0.125, 0.015, 0)),
    "unseen generators, 28": (partial(toys.Generators.made_up, 28, 7), (2e5, 2e4, 1e8)),
    "unseen jobs, 60": (partial(toys.Jobs, 60, 7), (100, 10, 0)),
    "unseen tour, 70": (partial(toys.Tour, 70, 7), (0.1, 0.003, 0)),
    "unseen layout, 20": (partial(toys.Layout, 20, 7), (1.2, 1, 0)),
    "unseen assignment": (partial(toys.Assignment, 50, 6, 7), (4, 1.5, 12_000)),
    "unseen projects": (partial(toys.Projects, 80, 10, 7), (200, 30, 6000)),
}


def _neighbour(problem: Any, row: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    new, (i, j) = row.copy(), rng.integers(len(row), size=2)
    if isinstance(problem.space, Discrete):
        size = problem.space.sizes[i]
        new[i] = (row[i] + rng.integers(1, size)) % size
    elif problem.name == "tour":
        new[min(i, j) : max(i, j) + 1] = row[min(i, j) : max(i, j) + 1][::-1]
    elif problem.name == "layout" or rng.random() < 0.5:
        new[[i, j]] = row[[j, i]]
    else:
        new = np.insert(np.delete(row, i), j, row[i])
    return new


def plain_annealer(problem: Any, tuning: tuple[float, ...], moves: int, seed: int) -> float:
    (first, last, price), rng = tuning, np.random.default_rng(seed)
    amounts = np.array([limit.amount for limit in problem.limits])
    row, energy, best = problem.space.sample(rng, 1)[0], math.inf, math.inf
    for step in range(moves):
        trial = _neighbour(problem, row, rng)
        (objective,), usage, _ = problem.evaluate(trial[None])
        excess = 0 if usage is None else (np.maximum(usage[0] - amounts, 0) / amounts).sum()
        best = best if excess else min(best, objective)
        temperature = first * (last / first) ** (step / moves)
        if objective + price * excess - energy <= temperature * rng.standard_exponential():
            row, energy = trial, objective + price * excess
    return best


def pymoo_ga(problem: Any, stop: tuple[str, float], seed: int) -> float:
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling import rnd
    from pymoo.optimize import minimize

    space, amounts = problem.space, np.array([limit.amount for limit in problem.limits])

    class Wrapped(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            out["F"], usage, _ = problem.evaluate(x.astype(int))
            if usage is not None:
                out["G"] = usage / amounts - 1

    if isinstance(space, Permutation):
        top = space.dimension - 1
        operators = rnd.PermutationRandomSampling(), OrderCrossover(), InversionMutation()
    else:
        top, whole = space.sizes - 1, {"prob": 1.0, "eta": 3.0, "repair": RoundingRepair()}
        operators = rnd.IntegerRandomSampling(), SBX(vtype=float, **whole), PM(vtype=float, **whole)
    wrapped = Wrapped(n_var=space.dimension, n_ieq_constr=len(amounts), xl=0, xu=top, vtype=int)
    keys = dict(zip(("sampling", "crossover", "mutation"), operators, strict=True))
    found = minimize(wrapped, GA(pop_size=40, **keys), stop, seed=seed)
    return math.inf if found.F is None else float(found.F[0])


def _auto(problem: Any, seed: int, **budget: Any) -> float:
    result = maintopt.solve(problem, seed=seed, **budget)
    return result.objective if result.feasible else math.inf


def quality() -> None:
    for name, (make, tuning) in CASES.items():
        problem = make()
        sides = {
            "auto": partial(_auto, problem, evaluations=EVALUATIONS),
            "plain annealer": partial(plain_annealer, problem, tuning, EVALUATIONS),
            "pymoo's GA": partial(pymoo_ga, problem, ("n_eval", EVALUATIONS)),
            f"auto in {SECONDS} s": partial(_auto, problem, seconds=SECONDS),
            f"pymoo's GA in {SECONDS} s": partial(pymoo_ga, problem, ("time", SECONDS)),
        }
        medians = {side: statistics.median(map(run, SEEDS)) for side, run in sides.items()}
        show(name, ", ".join(f"{side} {value:.5g}" for side, value in medians.items()))


def moves_a_second() -> None:
    for name, problem in (
        ("generators", toys.IncrementalGenerators()),
        ("tour, 100", toys.IncrementalTour(100)),
    ):
        rows = problem.space.sample(np.random.default_rng(0), 2000)
        evaluator = maintopt.Evaluator(problem, maintopt.Budget())
        maintopt.solve(problem, "annealing", evaluations=1)  # compiles
        race(
            f"Moves a second with incremental scoring, {name}",
            partial(maintopt.solve, problem, "annealing", evaluations=MOVES),
            "the Evaluator, one plan at a time",
            lambda rows=rows, evaluator=evaluator: [evaluator.evaluate(row) for row in rows],
            agree=lambda ours, theirs: ours.feasible,
            units=(MOVES, len(rows)),
        )


def many_limits() -> None:
    """The problem's own work is the same whatever the number, so only the Evaluator's shows."""

    def scoring(limits: int, batch: int) -> Any:
        problem = toys.Projects(10, limits)
        rows = problem.space.sample(np.random.default_rng(0), batch)
        scores = problem.evaluate(rows)
        scores = maintopt.Scores(scores.objective, scores.usage.astype(float))
        problem.evaluate = lambda rows: scores
        return partial(maintopt.Evaluator(problem, maintopt.Budget()).evaluate, rows)

    for limits, batch in ((100, 1), (100, 8), (100, 64), (10_000, 8)):
        work = f"Speed of the Evaluator with {limits:,} limits, in batches of {batch}"
        race(work, scoring(limits, batch), "two limits", scoring(2, batch), agree=lambda *_: True)


def main(data: Path | None) -> None:
    many_limits()
    moves_a_second()
    quality()
