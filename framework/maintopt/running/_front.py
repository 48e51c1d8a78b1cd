"""The trade-off between the objective and one limit, or several."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

from maintopt.config import validate
from maintopt.errors import ConfigError
from maintopt.evaluator import Budget
from maintopt.problem import Limit, Problem
from maintopt.result import Front, Result
from maintopt.running._load import SolverSpec, Source, build_to_trade, document_of, make_solver
from maintopt.running._points import as_results
from maintopt.running._run import Run, effective_budget, run
from maintopt.running._trading import ScoredFront, distinct, opened, scored_front
from maintopt.running._validity import check_encodes
from maintopt.solver import Solver
from maintopt.support import collector_paused

_SCORING_SHARE = 0.05  # of the time limit, which scoring the points may take beyond it
_PROBES = 400
_CHECKED_POINTS = 4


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
    """Find the plans that no other beats in the objective and in the use of each traded limit.

    Args:
        problem: A problem, or the config of one: a file or a mapping.
        over: The name of the limit to trade, or of several. The others are kept.
        solver: A name, a block such as `{"type": "annealing", "cooling": 0.99}`, or a Solver.
        up_to: The greatest amount, or one for each limit. By default a ceiling rises until more
            buys nothing, and a floor up to the config's.
        seconds: The work stops after about this long.
        evaluations: The budget of a search that `trades`, and otherwise of each of the solver's
            many runs.
        seed: By default, the config's.

    Returns:
        The front, which says whether it is exact.

    Raises:
        ConfigError: If the config or an argument is wrong.
        Unfit: If the solver cannot take this problem.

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
    found = sweep.scored()
    optimal = np.array(sweep.optimal, dtype=bool)[found.positions] & (not found.doubt)
    points = as_results(widest, found.rows, found.verdict, optimal, lazy=len(names) > 1)
    for point in points[:: max(len(points) // _CHECKED_POINTS, 1)]:
        check_encodes(widest, point.plan or {}, repr(chosen.name))
    complete, notes = sweep.complete and found.complete, []
    if found.doubt:
        notes.append(f"Not exact: {found.doubt[0].lower()}{found.doubt[1:]}")
    elif not sweep.proved:
        notes.append("Not exact: some plans are not proved best, so better ones may exist.")
    if not complete:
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
        exact=sweep.proved and complete and not found.doubt,
        points=points or (),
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

    def __post_init__(self) -> None:
        self._sign = -1 if self.limits[0].at_least else 1
        self.over, self.top = self.limits[0].name, self.limits[0].amount
        self.seconds = self.budget.seconds or math.inf
        self._deadline = perf_counter() + self.seconds
        self._usual_evaluations = effective_budget(self.solver, Budget(), self.problem).evaluations
        self._rows: Any = []
        self.optimal: list[bool] = []
        """Whether each row that was found is proved best for its amount."""

    def find(self) -> None:
        solver, several = self.solver, len(self.limits) > 1
        is_search = solver.default_budget.evaluations is not None
        if self.in_one_pass():
            return
        if solver.trades and not solver.exact and (is_search or several):
            self.in_one_run()
        elif several:
            self.by_sampling()
        else:
            self.by_solving()

    def scored(self) -> ScoredFront:
        deadline = self._deadline + _SCORING_SHARE * self.seconds
        return scored_front(self.problem, self.limits, np.asarray(self._rows), deadline)

    def _trading(self, evaluations: int | None) -> Run:
        budget = Budget(evaluations=evaluations, seconds=max(self._deadline - perf_counter(), 1e-3))
        return Run(self.problem, self.solver, budget, self.seed, over=self.limits)

    def in_one_pass(self) -> bool:
        with self._trading(evaluations=None) as trading:
            rows = trading.one_pass()
        # Preparing the solver is off the clock.
        self._deadline = perf_counter() + self.seconds - trading.account.seconds
        if rows is not None:
            self.proved, self.optimal = trading.account.proved, [trading.account.proved] * len(rows)
            self._rows = self.problem.canonical(np.asarray(rows)) if len(rows) else []
        return rows is not None

    def in_one_run(self) -> None:
        with self._trading(self.budget.evaluations or self._usual_evaluations) as trading:
            trading.solve()
        self._rows = trading.account.front
        self.proved, self.optimal = False, [False] * len(self._rows)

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
        self.proved, self.optimal = False, [False] * len(self._rows)

    def _run(self, problem: Problem, share: float) -> Result | None:
        """Solve with a share of the time, and keep the plan. None if there is none."""
        usual = self._usual_evaluations
        evaluations = self.budget.evaluations or (usual and math.ceil(usual * min(20 * share, 1)))
        budget = Budget(evaluations=evaluations, seconds=self.seconds * share)
        result = run(problem, self.solver, budget, self.seed)
        self.proved &= result.status in ("optimal", "infeasible")
        if result.plan is None:
            return None
        self._rows.append(self.problem.encode(result.plan))
        self.optimal.append(result.status == "optimal")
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
