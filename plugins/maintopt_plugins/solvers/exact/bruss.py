"""The `bruss` solver."""

import numpy as np

from maintopt import Evaluator, Problem, Solver
from maintopt.capabilities import LastSuccess
from maintopt.config import Config


class Bruss(Solver[Config]):
    """The odds algorithm, whose threshold is optimal by Bruss's theorem (2000)."""

    name = "bruss"
    papers = ("Bruss (2000)",)
    needs = (LastSuccess,)
    exact = deterministic = True

    def suitability(self, problem: Problem) -> float:
        return 1.0

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        trials = problem.get(LastSuccess)
        evaluator.evaluate([trials.threshold(p) for p in trials.probabilities])
        evaluator.prove()
