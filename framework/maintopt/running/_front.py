"""The trade-off between the objective and one limit, or several."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

from maintopt._archive import Trade
from maintopt._support.collector import collector_paused
from maintopt.config import validate
from maintopt.errors import BudgetSpent, ConfigError
from maintopt.evaluator import Budget, Evaluation, Evaluator, _judge
from maintopt.problem import Limit, Problem
from maintopt.result import Front, Result
from maintopt.running._load import SolverSpec, Source, build_to_trade, document_of, make_solver
from maintopt.running._points import as_results
from maintopt.running._repeats import disagreement
from maintopt.running._run import run
from maintopt.running._trading import distinct, opened, run_front
from maintopt.simulation import Simulation
from maintopt.solver import Solver
from maintopt.spaces import Array

_CELLS = 1 << 20
_PROBES = 400


def front(
    problem: Problem | Source,
    over: str | Sequence[str],
    solver: SolverSpec | None = None,
    *,
    up_to: float | Sequence[float | None] | None = None,
    seconds: float = 60.0,
    evaluations: int | None = None,
    seed: int | None = None,
) -> Front:
    """The plans that no other beats in the objective and in the use of each limit in `over`.

    The other limits are kept. A ceiling is varied up to `up_to`, or by default until more buys
    nothing. A floor is varied up to `up_to`, or by default up to the config's. With several limits,
    `up_to` has an amount for each. The work stops after about `seconds`. `evaluations` is the
    budget of a search that `trades`, and otherwise of each of the solver's many runs.

    Examples:
        >>> found = maintopt.front("configs/selective/lust-04-series.yaml", "time")
        >>> found.exact, found.points[0].usage
        (True, {'time': 0.0})
    """
    names = distinct([over] if isinstance(over, str) else list(over))
    if not isinstance(problem, Problem):
        with collector_paused():
            problem = build_to_trade(document_of(problem), names)
    chosen = make_solver(solver or problem.settings.get("solver", "auto"))
    budget = validate(Budget, {"seconds": seconds, "evaluations": evaluations})
    tops: Any = [None] * len(names) if up_to is None else np.ravel(np.array(up_to, object))
    if len(tops) != len(names):
        raise ConfigError(f"give one amount for each of {', '.join(names)}.", place="up_to")
    widest, limits = opened(problem, dict(zip(names, tops, strict=True)))
    seed = problem.settings.get("seed", 0) if seed is None else seed
    sweep = _Sweep(widest, limits, chosen, seed, budget)
    sweep.find()
    points, notes = sweep.points(), []
    if sweep.doubt:
        notes.append(f"Not exact: {sweep.doubt[0].lower()}{sweep.doubt[1:]}")
    elif not sweep.proved:
        notes.append("Not exact: some plans are not proved best, so better ones may exist.")
    if not sweep.complete:
        notes.append("Not exact: time ran out, so steps are missing. Allow more seconds.")
    if not points:
        which = " and ".join(names)
        notes.append(f"No plan was found for any amount of {which}. Loosen the other limits.")
    given = {limit.name: limit.amount for limit in problem.limits if math.isfinite(limit.amount)}

    def each(values: Iterable[Any]) -> Any:
        return tuple(values) if len(names) > 1 else next(iter(values))

    return Front(
        over=each(names),
        at_least=each(limit.at_least for limit in limits),
        objective_name=problem.objective_name,
        limit=each(map(given.get, names)),
        up_to=each(x.amount if math.isfinite(x.amount) else None for x in limits),
        exact=sweep.proved and sweep.complete and not sweep.doubt,
        points=points,
        notes=tuple(notes),
        sense=problem.sense,
    )


@dataclass
class _Sweep:
    """Amounts are handled as ceilings: those of a floor have their sign turned."""

    problem: Problem
    limits: Sequence[Limit]
    solver: Solver
    seed: int
    budget: Budget
    proved: bool = True
    complete: bool = True
    doubt: str | None = None

    def __post_init__(self) -> None:
        self._trade = Trade(self.problem, self.limits)
        self._column, self._sign = self._trade.columns[0], self._trade.signs[1]
        self.over, self.top = self.limits[0].name, self.limits[0].amount
        self.seconds = self.budget.seconds or math.inf
        self._deadline = perf_counter() + self.seconds
        self._rows: Any = []
        self._optimal: list[bool] = []

    def find(self) -> None:
        solver, several = self.solver, len(self.limits) > 1
        is_search = solver.default_budget.evaluations is not None
        if (solver.trades or not several) and self.in_one_pass():
            return
        if solver.trades and not solver.exact and (is_search or several):
            self.in_one_run()
        elif several:
            self.by_sampling()
        else:
            self.by_solving()

    def in_one_pass(self) -> bool:
        over = self.limits if self.solver.trades else ()
        budget = Budget(seconds=self.seconds * 0.6)
        rows, evaluator = None, Evaluator(self.problem, budget, over=over)
        with suppress(BudgetSpent):
            rows = self.solver.trade_off(self.problem, self.over, evaluator)
        if rows is not None:
            self.proved = evaluator.proved
            self._rows, self._optimal = np.asarray(rows), [self.proved] * len(rows)
            self._rows = self.problem.canonical(self._rows) if len(rows) else []
        return rows is not None

    def in_one_run(self) -> None:
        evaluations = self.budget.evaluations or self.solver.default_budget.evaluations
        budget = Budget(evaluations=evaluations, seconds=max(self._deadline - perf_counter(), 1e-3))
        self._rows = run_front(
            self.problem, self.limits, self.solver, budget, self.seed, asks=False
        ).rows
        self.proved, self._optimal = False, [False] * len(self._rows)

    def by_sampling(self) -> None:
        """Solve under random amounts of the limits, most of them low, where a front bends."""
        rng, problem = np.random.default_rng(self.seed), self.problem
        if (most := self._run(problem, 1 / 20)) is not None:
            for _ in range(_PROBES):
                if perf_counter() > self._deadline:
                    break
                for limit in self.limits:
                    reach = limit.amount if limit.at_least else most.usage[limit.name]
                    share = rng.random() ** (0.2 if limit.at_least else 1.3)
                    problem = problem.with_limit(limit.name, reach * share)
                self._run(problem, 2 / _PROBES)
                problem = self.problem
        self.proved, self._optimal = False, [False] * len(self._rows)

    def _run(self, problem: Problem, share: float) -> Result | None:
        """Solve with a share of the time, and keep the plan. None if there is none."""
        usual = self.solver.default_budget.evaluations
        evaluations = self.budget.evaluations or (usual and math.ceil(usual * min(20 * share, 1)))
        budget = Budget(evaluations=evaluations, seconds=self.seconds * share)
        result = run(problem, self.solver, budget, self.seed)
        self.proved &= result.status in ("optimal", "infeasible")
        if result.plan is None:
            return None
        self._rows.append(self.problem.encode(result.plan))
        self._optimal.append(result.status == "optimal")
        return result

    def _solve(self, amount: float) -> float | None:
        """What the best plan within this amount uses, or None if no plan was found."""
        result = self._run(self.problem.with_limit(self.over, self._sign * amount), 1 / 20)
        return None if result is None else self._sign * result.usage[self.over]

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
        if isinstance(self.problem, Simulation):
            self.doubt = "The figures are estimates from simulation."
        return np.concatenate(scored), Evaluation(*map(np.concatenate, zip(*verdicts, strict=True)))

    def points(self) -> Sequence[Result]:
        """The plans that no other beats, scored afresh, by rising amount."""
        if not len(self._rows):
            return ()
        scored, verdict = self._rescore()
        if len(self.limits) == 1:
            kept = np.array(self._steps(verdict), dtype=int)
        else:
            kept = np.flatnonzero(verdict.feasible)
            kept = kept[self._trade.front(*(part[kept] for part in verdict[:3]))]
        return as_results(
            self.problem,
            self._checked(np.asarray(self._rows)[scored[kept]]),
            Evaluation(*(part[kept] for part in verdict)),
            np.array(self._optimal)[scored[kept]] & (not self.doubt),
            lazy=len(self.limits) > 1,
        )

    def _checked(self, rows: Array) -> Array:
        """Rounded as they were for scoring. Whole rows stay in their small type."""
        return rows if rows.dtype.kind in "iu" else self.problem.space.check(rows)

    def _steps(self, verdict: Evaluation) -> list[int]:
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
        return kept
