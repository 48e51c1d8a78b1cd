"""The `auto` solver."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from maintopt import Budget, Evaluator, Problem, Solver, registry
from maintopt.capabilities import Increments
from maintopt.choices import OptionModel
from maintopt.programs import IntegerProgram
from maintopt.spaces import Array
from maintopt.wording import with_article
from maintopt_plugins.solvers.exact.knapsack.aggregation import MANY_SCENARIOS
from maintopt_plugins.solvers.search._ratio import heuristic_seconds, offer_heuristic

_FIRST_TRY_SECONDS = 3.0
_PROVABLE_GAP = 0.02


class _NoneGiven(Budget):
    """The default budget, which a search need not spend to its end."""


class Auto(Solver):
    """The solvers that suit the problem best. It proves the optimum where that is practical."""

    name = "auto"
    trades = True
    default_budget = _NoneGiven(seconds=30)

    def unfit(self, problem: Problem) -> str | None:
        if registry.suited_solvers(problem):
            return None
        kind = type(getattr(problem, "space", None)).__name__
        return (
            f"no solver suits its space, {with_article(kind)}. "
            "The built-ins know Discrete, Continuous, Mixed and Permutation"
        )

    def trade_off(self, problem: Problem, limit: str, evaluator: Evaluator) -> Array | None:
        with evaluator.off_the_clock():
            suited = registry.suited_solvers(problem)
        for solver in suited:
            if len(evaluator.over) > 1 and not solver.trades:
                continue
            if (rows := solver.trade_off(problem, limit, evaluator)) is not None:
                evaluator.credit(solver.name)
                return rows
        return None

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        with evaluator.off_the_clock():
            suited = registry.suited_solvers(problem)
        provers = [solver for solver in suited if solver.exact]
        search = next((solver for solver in suited if not solver.exact), None)
        turns = _Turns(problem, evaluator, rng)
        if evaluator.over and (traders := [x for x in suited if x.trades and not x.exact]):
            turns.alone(traders[0])
            return
        is_sure = provers and provers[0].suitability(problem) >= 1
        if problem.offers(IntegerProgram) and not is_sure:
            turns.with_a_program(provers, [solver for solver in suited if not solver.exact])
            return
        if is_sure or not provers:
            turns.alone((provers or suited)[0])
            return
        *early, last = provers
        if turns.prove_early(early):
            return
        # A short try first spares an easy problem the start-up of a search's compiler.
        cut_short = turns.give(last, min(evaluator.seconds_left / 2, _FIRST_TRY_SECONDS))
        if search and not evaluator.proved:
            effort = min(
                20_000 * problem.space.dimension * _pace(problem), 0.9 * evaluator.evaluations_left
            )
            turns.give(search, evaluator.seconds_left / 3, effort)
        if cut_short and not evaluator.proved:
            turns.give(last, math.inf)


class _Turns:
    """Shares one run among several solvers, and credits the one that proved or found the plan."""

    def __init__(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        self._problem, self._evaluator, self._rng = problem, evaluator, rng

    def alone(self, solver: Solver) -> None:
        self._evaluator.credit(solver.name)
        evaluations: float = math.inf
        if isinstance(self._evaluator.budget, _NoneGiven):
            evaluations = _pace(self._problem) * (solver.default_budget.evaluations or math.inf)
        self.give(solver, math.inf, evaluations)

    def prove_early(self, provers: list[Solver]) -> bool:
        """Give each half of what is left, with the heuristic after the first. True at a proof."""
        evaluator, waiting = self._evaluator, list(provers)
        if self._problem.offers(OptionModel):
            model, half = self._problem.get(OptionModel), evaluator.seconds_left / 2
            if waiting and (seconds := _before_the_heuristic(model, half)):
                cut_short = self.give(waiting[0], seconds)
                if evaluator.proved:
                    return True
                if not (cut_short and seconds < half):
                    del waiting[0]
            with self._credited("heuristic"):
                offer_heuristic(model, evaluator)
        for solver in waiting:
            self.give(solver, evaluator.seconds_left / 2)
            if evaluator.proved:
                return True
        return False

    def with_a_program(self, provers: list[Solver], searches: list[Solver]) -> None:
        """A short try at a proof, a search, one that improves on its plan, and the proof again.

        Any time that is left goes back to the search, or to the improver if that had success.
        """
        evaluator = self._evaluator
        if self.prove_early(provers[:-1]):
            return
        may_prove = bool(provers) and self.give(provers[-1], min(evaluator.seconds_left / 20, 1.0))
        improver = next((solver for solver in searches if IntegerProgram in solver.needs), None)
        search = next((solver for solver in searches if solver is not improver), None)
        self._give_share(search, 0.25 if may_prove else 0.85)
        before = evaluator.best
        self._give_share(improver, 0.25 if may_prove else 1.0)
        has_improved = np.any(before != evaluator.best)
        if may_prove:
            self._give_share(provers[-1], 1.0 if evaluator.gap < _PROVABLE_GAP else 0.25)
        self._give_share(improver if has_improved else search, 1.0)

    def _give_share(self, solver: Solver | None, share: float) -> None:
        evaluator = self._evaluator
        if solver and not evaluator.proved:
            most = evaluator.evaluations_left * (1.0 if share == 1 else 0.9)
            self.give(solver, share * evaluator.seconds_left, most)

    def give(self, solver: Solver, seconds: float, evaluations: float = math.inf) -> bool:
        """Let a solver run for part of the budget. Returns whether it used up most of that time."""
        evaluator = self._evaluator
        if evaluator.evaluations:
            evaluator.check_time()
        with evaluator.off_the_clock():
            solver.prepare(self._problem)
        began = evaluator.seconds
        with (
            self._credited(solver.name),
            evaluator.within(seconds=seconds, evaluations=evaluations),
        ):
            solver.solve(self._problem, evaluator, self._rng)
        return evaluator.seconds - began > seconds / 2

    @contextmanager
    def _credited(self, name: str) -> Iterator[None]:
        evaluator, before = self._evaluator, self._evaluator.best
        try:
            yield
        finally:
            if evaluator.proved or before is None or (before != evaluator.best).any():
                evaluator.credit(name)


def _pace(problem: Problem) -> int:
    """By how much more than usual a search can afford to score."""
    return 100 if problem.offers(Increments) else 1


def _before_the_heuristic(model: OptionModel, half: float) -> float:
    """Of half the time, what a proof may take and still leave the heuristic all that it needs."""
    if len(model.table.weights) > MANY_SCENARIOS:  # a few groups of them give a better plan sooner
        return half
    if heuristic_seconds(model) > 0.7 * half:
        return half / 5
    return half if half > 1 else 0.0  # one step of a proof could take all of a short time
