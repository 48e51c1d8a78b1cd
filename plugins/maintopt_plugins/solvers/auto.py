"""The `auto` solver."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from maintopt import Budget, Evaluator, Problem, Solver, registry
from maintopt.choices import OptionModel
from maintopt.spaces import Array
from maintopt_plugins.solvers._ratio import heuristic_seconds, offer_heuristic
from maintopt_plugins.solvers.bnb import BestFirst, DepthFirst
from maintopt_plugins.solvers.dp import DynamicProgramming
from maintopt_plugins.solvers.enumeration import Enumerate

_SPECIALISTS = ("bruss", "scalar")
_FEW_PLANS = 1_000_000
_FIRST_TRY_SECONDS = 3.0


class Auto(Solver):
    """The best solver that fits. It proves the optimum where that is practical."""

    name = "auto"
    default_budget = Budget(seconds=30)

    def _direct(self, problem: Problem) -> Solver | None:
        """The one solver to hand the problem to, if it has no option model."""
        if problem.offers(OptionModel):
            return None
        for name in _SPECIALISTS:
            if not (solver := registry.solver_class(name)()).unfit(problem):
                return solver
        solver = Enumerate(max_plans=_FEW_PLANS)
        return registry.solver_class("annealing")() if solver.unfit(problem) else solver

    def prepare(self, problem: Problem) -> None:
        if solver := self._direct(problem):
            solver.prepare(problem)

    def trade_off(self, problem: Problem, limit: str, evaluator: Evaluator) -> Array | None:
        return DynamicProgramming().trade_off(problem, limit, evaluator)

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        if solver := self._direct(problem):
            evaluator.credit(solver.name)
            unlimited = evaluator.evaluations_left == math.inf
            with evaluator.within(
                evaluations=(unlimited and solver.default_budget.evaluations) or math.inf
            ):
                solver.solve(problem, evaluator, rng)
            return

        @contextmanager
        def credited(name: str) -> Iterator[None]:
            before = evaluator.best
            try:
                yield
            finally:
                if evaluator.proved or before is None or (before != evaluator.best).any():
                    evaluator.credit(name)

        def attempt(solver: Solver, seconds: float, evaluations: float = math.inf) -> bool:
            if evaluator.evaluations:
                evaluator.check_time()
            with credited(solver.name), evaluator.within(seconds=seconds, evaluations=evaluations):
                if isinstance(solver, DynamicProgramming):
                    solver.attempt(problem.get(OptionModel), evaluator)
                else:
                    solver.solve(problem, evaluator, rng)
            return evaluator.proved

        model, dp, cut_short = problem.get(OptionModel), DynamicProgramming(), False
        if not dp.unfit(problem):
            first_try = _before_the_heuristic(model, evaluator.seconds_left)
            cut_short, ends = first_try < evaluator.seconds_left / 3, evaluator.seconds + first_try
            if first_try and attempt(dp, first_try):
                return
            cut_short &= evaluator.seconds > 0.9 * ends  # or it ran out of states
        with credited("heuristic"):
            offer_heuristic(model, evaluator)
        if cut_short and attempt(dp, evaluator.seconds_left / 2):
            return
        # Best first reaches further, but its order is a poor guide to the least cost.
        search = BestFirst() if problem.sense == "max" else DepthFirst()
        # A short try first spares an easy problem the start-up of annealing's compiler.
        if attempt(search, min(evaluator.seconds_left / 2, _FIRST_TRY_SECONDS)):
            return
        evaluator.check_time()
        with evaluator.off_the_clock():
            (annealing := registry.solver_class("annealing")()).prepare(problem)
        effort = min(20_000 * problem.space.dimension, 0.9 * evaluator.evaluations_left)
        attempt(annealing, evaluator.seconds_left / 3, effort)
        attempt(search, math.inf)


def _before_the_heuristic(model: OptionModel, seconds: float) -> float:
    """The time that a proof may take and still leave the heuristic all that it needs."""
    if heuristic_seconds(model) > seconds / 3:
        return seconds / 10
    return seconds / 2 if seconds > 2 else 0.0  # one step of a proof could take all of a short time
