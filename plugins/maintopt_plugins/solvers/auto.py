"""The `auto` solver."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from maintopt import Budget, Evaluator, Problem, Solver, registry
from maintopt.capabilities import Increments
from maintopt.choices import OptionModel
from maintopt.markov import HiddenPlant, Plant, SimpleRule, Simulator
from maintopt.programs import IntegerProgram
from maintopt.spaces import Array, Functions
from maintopt.wording import with_article
from maintopt_plugins.solvers.exact.knapsack.aggregation import MANY_SCENARIOS
from maintopt_plugins.solvers.policies.contest import hold_contest
from maintopt_plugins.solvers.search.ratio import heuristic_seconds, offer_heuristic

_SHORT_TRY_SECONDS = 3.0
_OF_POLICIES = {SimpleRule, Plant, HiddenPlant, Plant | HiddenPlant}  # what such solvers need
_SURE_TO_WIN = 0.8  # a solver of policies that suits so well needs no contest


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
        if problem.offers(Functions):
            return "its plans are policy functions, so choose a learner, such as `q-learning`"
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
        searches = [solver for solver in suited if not solver.exact]
        turns = _Turns(problem, evaluator, rng)
        if evaluator.over and (traders := [solver for solver in searches if solver.trades]):
            turns.alone(traders[0])
        elif provers and provers[0].suitability(problem) >= 1:
            turns.alone(provers[0])
        elif problem.offers(SimpleRule) and problem.offers(Simulator):
            of_policies = [solver for solver in suited if _OF_POLICIES & set(solver.needs)]
            if of_policies[0].suitability(problem) >= _SURE_TO_WIN:
                turns.alone(of_policies[0])
            else:
                hold_contest(problem, of_policies, evaluator, rng)
        elif problem.offers(IntegerProgram):
            turns.with_a_program(provers, searches)
        elif provers:
            turns.with_provers(provers, searches[0] if searches else None)
        else:
            turns.alone(searches[0])


class _Turns:
    """Shares one run among several solvers, and credits the one that proved or found the plan."""

    def __init__(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        self._problem, self._evaluator, self._rng = problem, evaluator, rng
        self._cut_short: list[Solver] = []
        """Those that used up most of a turn."""

    def alone(self, solver: Solver) -> None:
        self._evaluator.credit(solver.name)
        evaluations: float = math.inf
        if isinstance(self._evaluator.budget, _NoneGiven):
            evaluations = _pace(self._problem) * (solver.default_budget.evaluations or math.inf)
        self.give(solver, math.inf, evaluations)

    def with_provers(self, provers: list[Solver], search: Solver | None) -> None:
        """The proofs, a search, and the last proof again from the best plan."""
        evaluator, last = self._evaluator, provers[-1]
        self._try_proofs(provers[:-1] or provers)
        if len(provers) > 1:  # where a likelier one has failed, the last gets only a short try
            self.give(last, min(evaluator.seconds_left / 2, _SHORT_TRY_SECONDS))
        effort = 20_000 * self._problem.space.dimension * _pace(self._problem)
        seconds = evaluator.seconds_left / (3 if len(provers) > 1 else 1)
        self.give(search, seconds, min(effort, 0.9 * evaluator.evaluations_left))
        if last in self._cut_short:
            self.give(last, math.inf)

    def with_a_program(self, provers: list[Solver], searches: list[Solver]) -> None:
        """The proofs, a search, and one that improves on its plan.

        Any time that is left goes back to the search, or to the improver if that had success.
        """
        improver = next((solver for solver in searches if IntegerProgram in solver.needs), None)
        search = next((solver for solver in searches if solver is not improver), None)
        self._try_proofs(provers)
        # A program that is too large to prove also has parts that are slow to solve.
        self._give_share(search, 0.5 if provers else 0.85)
        before = self._evaluator.best
        self._give_share(improver, 0.5 if provers else 1.0)
        has_improved = np.any(before != self._evaluator.best)
        self._give_share(improver if has_improved else search, 1.0)

    def _try_proofs(self, provers: list[Solver]) -> None:
        """Each gets half of what is left, with the heuristic after the first.

        No solver can be resumed, so an unbroken turn is what keeps `auto` as quick as the first.
        """
        evaluator, waiting = self._evaluator, list(provers)
        if self._problem.offers(OptionModel):
            model, half = self._problem.get(OptionModel), evaluator.seconds_left / 2
            if waiting and (seconds := _before_the_heuristic(model, half)):
                self.give(waiting[0], seconds)
                if seconds == half or waiting[0] not in self._cut_short:
                    del waiting[0]
            if not evaluator.proved:
                with self._credited("heuristic"):
                    offer_heuristic(model, evaluator)
        for solver in waiting:
            self.give(solver, evaluator.seconds_left / 2)

    def _give_share(self, solver: Solver | None, share: float) -> None:
        most = self._evaluator.evaluations_left * (1.0 if share == 1 else 0.9)
        self.give(solver, share * self._evaluator.seconds_left, most)

    def give(self, solver: Solver | None, seconds: float, evaluations: float = math.inf) -> None:
        """Let a solver run for part of the budget, unless there is a proof already."""
        evaluator = self._evaluator
        if solver is None or evaluator.proved:
            return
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
        if evaluator.seconds - began > seconds / 2:
            self._cut_short.append(solver)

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
    """What the first prover gets of half the time. One step could take all of a short one."""
    if half > 1 or len(model.table.weights) > MANY_SCENARIOS:  # of which it makes a plan early
        return half
    return half / 5 if heuristic_seconds(model) > 0.7 * half else 0.0
