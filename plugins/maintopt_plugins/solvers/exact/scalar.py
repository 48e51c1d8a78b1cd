"""The `scalar` solver."""

import numpy as np

from maintopt import Evaluator, Problem, Solver
from maintopt.capabilities import Curves
from maintopt.config import Config
from maintopt_plugins.numerics.minimise import minimise


class Scalar(Solver[Config]):
    """Scans each curve, refines every dip to the root of its slope, and compares with both ends."""

    name = "scalar"
    needs = (Curves,)
    exact = deterministic = True

    def suitability(self, problem: Problem) -> float:
        return 1.0

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        def pay(plans: int) -> bool:
            if evaluator.evaluations and evaluator.seconds_left <= 0:
                return False
            evaluator.report(plans)
            return True

        # Each column's best point comes from a different plan, so putting them together is one
        # more evaluation. It is held back, and handed in even when the time is up.
        spare = evaluator.allowance(2**62) - 1
        curves = problem.get(Curves)
        row, finished = minimise(curves, spare, pay)
        evaluator.report(1, row)
        if finished and evaluator.best is not None:
            evaluator.prove()
