"""The trade-off between the objective and one limit."""

import heapq
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

from maintopt.config import validate
from maintopt.errors import BudgetSpent
from maintopt.evaluator import Budget, Evaluation, Evaluator, _judge
from maintopt.problem import Limit, Problem
from maintopt.result import Front, Result
from maintopt.running._load import SolverSpec, Source, load, make_solver
from maintopt.running._points import as_results
from maintopt.running._repeats import disagreement
from maintopt.running._run import run
from maintopt.solver import Solver
from maintopt.spaces import Array

_CELLS = 1 << 20


def front(
    problem: Problem | Source,
    over: str,
    solver: SolverSpec | None = None,
    *,
    up_to: float | None = None,
    seconds: float = 60.0,
) -> Front:
    """The best plan for every amount of the limit `over`, with the other limits kept.

    A ceiling is varied up to `up_to`, or by default until more buys nothing. A floor is varied up
    to `up_to`, or by default up to the config's. The work stops after about `seconds`.
    """
    if not isinstance(problem, Problem):
        problem = load(problem)
    chosen = make_solver(solver or problem.settings.get("solver", "auto"))
    validate(Budget, {"seconds": seconds})
    given = next((limit for limit in problem.limits if limit.name == over), None)
    if given and given.at_least:
        top = given.amount if up_to is None else up_to
        widest = problem.with_limit(over, top).with_limit(over, 0.0)
    else:
        widest = problem.with_limit(over, math.inf if up_to is None else up_to)
        top = next(limit.amount for limit in widest.limits if limit.name == over)
    sweep = _Sweep(widest, over, top, chosen, problem.settings.get("seed", 0), seconds)
    if not sweep.in_one_pass():
        sweep.by_solving()
    points, notes = sweep.points(), []
    if sweep.doubt:
        notes.append(f"Not exact: {sweep.doubt[0].lower()}{sweep.doubt[1:]}")
    elif not sweep.proved:
        notes.append("Not exact: some plans are not proved best, so better ones may exist.")
    if not sweep.complete:
        notes.append("Not exact: time ran out, so steps are missing. Allow more seconds.")
    if not points:
        notes.append(f"No plan was found for any amount of {over}. Loosen the other limits.")
    return Front(
        over=over,
        at_least=bool(given and given.at_least),
        objective_name=problem.objective_name,
        limit=given.amount if given else None,
        up_to=top if math.isfinite(top) else None,
        exact=sweep.proved and sweep.complete and not sweep.doubt,
        points=points,
        notes=tuple(notes),
    )


@dataclass
class _Sweep:
    """Amounts are handled as ceilings: those of a floor have their sign turned."""

    problem: Problem
    over: str
    top: float
    solver: Solver
    seed: int
    seconds: float
    proved: bool = True
    complete: bool = True
    doubt: str | None = None

    def __post_init__(self) -> None:
        self._column = [limit.name for limit in self.problem.limits].index(self.over)
        self._sign = -1 if self.problem.limits[self._column].at_least else 1
        self._deadline = perf_counter() + self.seconds
        self._rows: list[Array] = []
        self._optimal: list[bool] = []

    def in_one_pass(self) -> bool:
        rows, evaluator = None, Evaluator(self.problem, Budget(seconds=self.seconds * 0.6))
        with suppress(BudgetSpent):
            rows = self.solver.trade_off(self.problem, self.over, evaluator)
        if rows is not None:
            self.proved = evaluator.proved
            self._rows, self._optimal = list(rows), [self.proved] * len(rows)
        return rows is not None

    def _solve(self, amount: float) -> float | None:
        """What the best plan within this amount uses, or None if no plan was found."""
        problem = self.problem.with_limit(self.over, self._sign * amount)
        budget = Budget(
            evaluations=self.solver.default_budget.evaluations, seconds=self.seconds / 20
        )
        result = run(problem, self.solver, budget, self.seed)
        self.proved &= result.status in ("optimal", "infeasible")
        if result.plan is None:
            return None
        self._rows.append(self.problem.encode(result.plan))
        self._optimal.append(result.status == "optimal")
        return self._sign * result.usage[self.over]

    def by_solving(self) -> None:
        """Probe the widest unexplored span first, so that stopping early leaves even steps."""
        low, loosest = (0.0, self.top) if self._sign > 0 else (-self.top, 0.0)
        spans: list[tuple[float, float, float, bool]] = []

        def unexplored(low: float, used: float, halve: bool) -> None:
            """Note the amounts from `low` to just below what a plan has used."""
            high = used - abs(used) * (4e-12 if self._sign > 0 else 8e-15) - 1e-300
            if high >= low:
                heapq.heappush(spans, (low - high, low, used, halve))

        if (used := self._solve(loosest)) is not None:
            unexplored(low, used, halve=True)
        while spans and perf_counter() < self._deadline:
            width, low, above, halve = heapq.heappop(spans)
            probe = low - width / 2 if halve else low - width
            used = self._solve(probe)
            fresh = used is not None and used > low
            if halve:  # a span whose lower half was empty may well be empty, which one probe shows
                unexplored(probe, above, halve=fresh or width < -0.02 * abs(above))
            if used is not None:
                unexplored(low, used, halve=True)
        self.complete = not spans

    def _rescore(self) -> tuple[Array, Evaluation]:
        """The rows that there is time to score afresh, and their scores.

        Each batch is spread over the whole curve, so that stopping early leaves even steps.
        """
        batches = 1 + len(self._rows) * self.problem.space.dimension // _CELLS
        scored, verdicts = [], []
        for first in range(min(batches, len(self._rows))):
            if first and perf_counter() > self._deadline + 0.05 * self.seconds:
                self.complete = False
                break
            rows = self.problem.space.check(self._rows[first::batches])
            scored.append(np.arange(first, len(self._rows), batches))
            verdicts.append(_judge(self.problem, rows))
        again = _judge(self.problem, rows)
        self.doubt = disagreement(self.problem, verdicts[-1], again, like=[again])
        return np.concatenate(scored), Evaluation(*map(np.concatenate, zip(*verdicts, strict=True)))

    def points(self) -> Sequence[Result]:
        """The plans that no other beats, scored afresh, by rising amount."""
        if not self._rows:
            return ()
        scored, verdict = self._rescore()
        amounts = self._sign * verdict.usage[:, self._column]
        kept: list[Any] = []
        for index in np.lexsort([-verdict.score, amounts]):
            if not verdict.feasible[index]:
                continue
            if kept:
                last, score = kept[-1], verdict.score[index]
                # Mirror-image plans differ by rounding alone, and that is no step.
                same = verdict.objective[index] == verdict.objective[last]
                if same or score - verdict.score[last] <= 1e-12 * (1 + abs(score)):
                    continue
                if self._sign > 0 and amounts[index] <= Limit("", amounts[last]).edge:
                    kept.pop()
            kept.append(index)
        if self._sign < 0:  # of the plans above the highest floor, only the cheapest is wanted
            edge = Limit("", self.top, at_least=True).edge
            kept = kept[max(sum(-amounts[index] >= edge for index in kept) - 1, 0) :][::-1]
        return as_results(
            self.problem,
            [self._rows[index] for index in scored[kept]],
            Evaluation(*(part[kept] for part in verdict)),
            [self._optimal[index] and not self.doubt for index in scored[kept]],
        )
