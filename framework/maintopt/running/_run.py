"""The one path by which a solver is run, for a plan or for a front."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from time import perf_counter
from typing import Any, Self

import numpy as np

from maintopt.errors import BudgetSpent, ConfigError, Unfit
from maintopt.evaluator import Account, Budget, Evaluator
from maintopt.problem import Limit, Problem
from maintopt.result import Result
from maintopt.running._policies import submitted_result
from maintopt.running._results import concluded
from maintopt.simulation import Simulation
from maintopt.solver import Solver, is_learner
from maintopt.spaces import Array, Functions

_LONG = 600.0  # seconds, so that a simulation's default run ends by evaluations, and so repeats
_ONE_PASS_SHARE = 0.8  # of the time. The rest is for another way, in case the pass fails
_ESTIMATE_SHARE = 0.2  # of a time limit, which a final estimate may take beyond it
_NOTICED_SECONDS = 1.0
_USUAL_SAMPLES = 100_000  # for a learner that has no default of its own


class Run:
    """A solver on a problem, under one Evaluator. The clock runs inside its `with` block.

    The block ends when the budget is spent, and `account` is then set. If `punctual`, a
    simulation's final estimate gives up precision to end soon after a time limit. The `watchers`
    go to the Evaluator.
    """

    evaluator: Evaluator
    account: Account

    def __init__(
        self,
        problem: Problem,
        solver: Solver,
        budget: Budget,
        seed: int,
        *,
        over: Sequence[Limit] = (),
        start: Array | None = None,
        punctual: bool = True,
        **watchers: Any,
    ) -> None:
        self._problem, self._solver, self._seed, self._start = problem, solver, seed, start
        self._budget = effective_budget(solver, budget, problem)
        self._time_limit = budget.seconds if punctual else None
        self._over, self._watchers = over, watchers

    def __enter__(self) -> Self:
        solver = self._solver
        if reason := solver.unfit(self._problem) or self._reformulate():
            raise Unfit(
                f"The solver {solver.name!r} does not fit this {self._problem.name!r} problem: "
                f"{reason}. Choose another, or leave the choice to `auto`."
            )
        problem = self._problem
        solver.prepare(problem)
        suggests_a_start = type(problem).suggested_start is not Problem.suggested_start
        if isinstance(problem, Simulation) or suggests_a_start:  # which is scored on the clock
            problem.warm_up()
        self._rng = np.random.default_rng(self._seed)
        self.evaluator = Evaluator(
            problem, self._budget, over=self._over, seed=self._seed, **self._watchers
        )
        return self

    def _reformulate(self) -> str | None:
        """Go over to the solver's own space, if it has one. Returns the reason why not, if any."""
        given = self._problem
        self._problem = self._solver.reformulate(given)
        if self._problem is given:
            return None
        if self._start is not None:
            try:
                self._start = self._problem.encode(given.decode(self._start))
            except ConfigError:
                return "it works in a space of its own, which does not hold the start plan"
        return "it works in a space of its own, and so cannot trade" if self._over else None

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: Any) -> bool:
        self.account = self.evaluator.finish()
        return isinstance(error, BudgetSpent)

    def solve(self) -> None:
        """Score the start plan, if the user or the problem has one, and let the solver work."""
        evaluator = self.evaluator
        if self._start is not None:
            if not evaluator.begin(self._start).feasible[0]:
                evaluator.note("The start plan breaks a limit.")
        elif not is_learner(self._solver):  # which must not be credited with the problem's plan
            self._begin_as_suggested()
        self._solver.solve(self._problem, evaluator, self._rng)

    def _begin_as_suggested(self) -> None:
        if (suggested := self._problem.suggested_start()) is not None:
            self.evaluator.begin(suggested)

    def one_pass(self) -> Array | None:
        """The rows of the whole front, if the solver can find them in one pass."""
        evaluator, rows = self.evaluator, None
        if self._solver.trades or len(self._over) == 1:
            with evaluator.within(seconds=_ONE_PASS_SHARE * evaluator.seconds_left):
                rows = self._solver.trade_off(self._problem, self._over[0].name, evaluator)
        return rows

    def result(self) -> Result:
        """The best plan of the finished run."""
        problem, account, began = self._problem, self.account, perf_counter()
        limit = self._time_limit
        spare = math.inf if limit is None else max(limit - account.seconds, 0.0)
        for_an_estimate = spare + _ESTIMATE_SHARE * (limit or 0.0)
        if account.policy is not None:
            result = submitted_result(problem, self._solver, self._seed, account, for_an_estimate)
        else:
            if isinstance(problem, Simulation) and limit is not None:
                problem = copy.copy(problem)
                problem.most_seconds = min(problem.most_seconds, for_an_estimate)
            result = concluded(problem, self._solver, self._seed, account)._about(self._problem)
        step = "The final estimate" if result._interval else "Scoring the plan afresh"
        return with_time_apart(result, step, perf_counter() - began - spare, limit)


def run(problem: Problem, solver: Solver, budget: Budget, seed: int, **options: Any) -> Result:
    """Run a solver for its best plan. The `options` are those of `Run`."""
    with Run(problem, solver, budget, seed, **options) as ongoing:
        ongoing.solve()
    return ongoing.result()


def own_budget(problem: Problem) -> Budget:
    """What a problem asks for when a run is given no budget. Most leave that to the solver."""
    if isinstance(problem, Simulation) and not problem.offers(Functions):
        return Budget(evaluations=problem.default_evaluations, seconds=_LONG)
    return Budget()


def effective_budget(solver: Solver, budget: Budget, problem: Problem | None = None) -> Budget:
    """The budget that a run gets, so that none goes on for ever."""
    if is_learner(solver):
        return _learners_budget(solver.default_budget, budget)
    if budget.samples:  # which would not stop this solver
        rest = effective_budget(solver, budget.model_copy(update={"samples": None}), problem)
        return rest.model_copy(update={"samples": budget.samples})
    if problem is not None and budget == Budget():
        budget = own_budget(problem)
    default = solver.default_budget
    if budget.seconds is not None:
        return budget
    if budget.evaluations is None:
        return default
    if default.evaluations is None:  # its work is not evaluations, so they would not stop it
        return Budget(evaluations=budget.evaluations, seconds=default.seconds)
    return budget


def _learners_budget(default: Budget, budget: Budget) -> Budget:
    """Evaluations would not stop a learner."""
    if budget.samples or budget.seconds:
        return budget
    if default.samples or default.evaluations is None:
        return default
    return Budget(evaluations=budget.evaluations, samples=_USUAL_SAMPLES)


def with_time_apart(result: Result, what: str, seconds: float, limit: float | None) -> Result:
    """With a note, if a step that the clock does not count has held up a run with a time limit."""
    if limit is None or seconds <= max(_NOTICED_SECONDS, 1.5 * _ESTIMATE_SHARE * limit):
        return result
    note = f"{what} took {seconds:.1f} s, which the time limit does not cover."
    return result._with_note(note)
