"""The referee: it counts evaluations, keeps the clock and the best plan, and ends the run."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from time import perf_counter
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from maintopt.config import Config, Positive
from maintopt.errors import BudgetSpent, PluginError
from maintopt.fronts import Archive, Snapshot, Trade
from maintopt.limits import Limit, LimitArrays
from maintopt.policies import PolicyFunction, Simulator, checkpoint_cost, checkpoints
from maintopt.problem import Problem
from maintopt.result import Checkpoint, Improvement
from maintopt.simulation import Simulation
from maintopt.spaces import Array
from maintopt.support import Pace
from maintopt.wording import counted

__all__ = ["Account", "Budget", "Evaluation", "Evaluator"]

_BATCH_CELLS, _BATCH_PLANS = 1 << 20, 1 << 14
_ENVIRONMENT_STREAM = 11  # keeps their random numbers apart from the solver's and the scoring's


class Budget(Config):
    """What a run may spend. It ends at whichever is reached first."""

    evaluations: Annotated[int, Field(gt=0)] | None = None
    """The most plans that may be scored."""
    seconds: Positive | None = None
    """The most time on the clock. Imports and compilation are not counted."""
    samples: Annotated[int | None, Field(gt=0, exclude_if=lambda samples: samples is None)] = None
    """The most steps of single systems that a learner may take. Other solvers take none."""


class Evaluation(NamedTuple):
    """The evaluator's verdict on a batch, with one entry for each plan."""

    objective: Array
    """Each plan's value, in the problem's own unit."""
    usage: Array
    """A row for each plan and a column for each of the problem's limits."""
    score: Array
    """Higher is better, whatever the sense. It tells plans apart where the objective is flat."""
    violation: Array
    """The summed shares by which the limits are broken: 0.25 for a use of 5 against 4."""

    @property
    def feasible(self) -> Array:
        """Whether each plan keeps every limit."""
        return self.violation == 0

    def take(self, which: ArrayLike | slice) -> Evaluation:
        """The verdict on some of the plans.

        Args:
            which: Their positions, a mask or a slice.

        Returns:
            Their verdict, in that order.
        """
        return Evaluation(*(np.asarray(part)[which] for part in self))  # type: ignore[index]


def joined(verdicts: Iterable[Evaluation]) -> Evaluation:
    return Evaluation(*map(np.concatenate, zip(*verdicts, strict=True)))


@dataclass(frozen=True, kw_only=True)
class Account:
    """What a finished run found, claimed and spent."""

    best: Array | None
    """The best row within the limits."""
    seen: tuple[tuple[Array, Evaluation], ...]
    """The first row and the best, as the run scored them. Scoring that repeats gives the same."""
    bound: float | None
    """The tightest bound that the solver claimed."""
    proved: bool
    """Whether it claimed that `best` is optimal, or that no plan keeps the limits."""
    evaluations: int
    """The plans that were scored."""
    seconds: float
    """The time on the clock."""
    trace: tuple[Improvement, ...]
    """Each improvement, in order."""
    work: dict[str, int]
    """The tallies of `Evaluator.count`."""
    notes: tuple[str, ...]
    """The sentences of `Evaluator.note`."""
    credited: str | None
    """The solver that did the work, if it was delegated."""
    front: Array | None = None
    """In a trade-off, the rows that no other beats."""
    history: tuple[Snapshot, ...] = ()
    """In a trade-off, the front at moments of the run."""
    nearest: Array | None = None
    """If no row kept the limits, the one of least violation."""
    policy: PolicyFunction | None = None
    """The last that was submitted. It is then the result, and `best` is not."""
    samples: int = 0
    """The steps of single systems that were taken in the run's environments."""
    curve: tuple[Checkpoint, ...] = ()
    """The policy's cost at each checkpoint before the end."""


def _judge(problem: Problem, limits: LimitArrays, rows: Array) -> Evaluation:
    """Score a checked batch and hold it against the limits."""
    objective, usage, score = problem.evaluate(rows)
    objective = np.asarray(objective, dtype=float)
    usage = np.empty((len(rows), 0)) if usage is None else np.asarray(usage, dtype=float)
    if objective.shape != (len(rows),) or usage.shape != (len(rows), len(problem.limits)):
        raise PluginError(
            f"The problem {problem.name!r} must return one objective for each plan, and one use "
            f"for each plan and limit. It gave the shapes {objective.shape} and {usage.shape}."
        )
    if score is None:
        score = objective if problem.sense == "max" else -objective
    violation = limits.violation(usage)
    if (np.isnan(objective) | np.isnan(score) | np.isnan(violation)).any():
        raise PluginError(f"The problem {problem.name!r} scored a plan as NaN. Return a number.")
    return Evaluation(objective, usage, score, violation)


def batch_size(problem: Problem) -> int:
    """How many of its plans may be scored at once, when there are very many."""
    return max(
        1, min(_BATCH_CELLS // (problem.space.dimension + len(problem.limits)), _BATCH_PLANS)
    )


def score_afresh(problem: Problem, rows: Array) -> Evaluation:
    """Score any number of rows outside a run, on no budget. This is not for solvers."""
    if not len(rows):
        return Evaluation(np.zeros(0), np.zeros((0, len(problem.limits))), *np.zeros((2, 0)))
    size, limits, verdicts = batch_size(problem), LimitArrays(problem.limits), []
    for first in range(0, len(rows), size):
        batch = problem.space.check(rows[first : first + size])
        # Copied, in case the problem writes each batch's scores into the same arrays.
        verdicts.append(Evaluation(*map(np.array, _judge(problem, limits, batch))))
    return joined(verdicts)


class Evaluator:
    """Scores plans for one run of a solver. Its clock starts when it is made.

    Args:
        problem: Whose plans are scored.
        budget: What the run may spend.
        on_improvement: Is told of each better plan, and given its row.
        on_clock: Is told whenever the clock starts (True) or stops (False).
        grace: Plans, bounds and proofs that come more than this many seconds after the time limit
            do not count.
        over: Limits to trade. The plans that no other beats in both the objective and their uses
            are then kept too.
        seed: Where a problem that simulates gets its random numbers.
        on_checkpoint: Is told whenever a learner's policy has been scored.
        stop_at: Is given the objective of each better plan, and the run ends with the first for
            which it is true. It is not asked of estimates, which may be good by luck.

    Examples:
        >>> problem = maintopt.load("configs/selective/lust-04-series.yaml")
        >>> evaluator = maintopt.Evaluator(problem, maintopt.Budget(evaluations=10))
        >>> verdict = evaluator.evaluate([0 * problem.space.sizes, problem.space.sizes - 1])
        >>> verdict.feasible.tolist(), evaluator.evaluations_left
        ([True, False], 8)
    """

    def __init__(
        self,
        problem: Problem,
        budget: Budget,
        on_improvement: Callable[[Improvement, Array], None] | None = None,
        *,
        on_clock: Callable[[Evaluator, bool], None] | None = None,
        grace: float = math.inf,
        over: Sequence[Limit] = (),
        seed: int = 0,
        on_checkpoint: Callable[[], None] | None = None,
        stop_at: Callable[[float], bool] | None = None,
    ) -> None:
        if isinstance(problem, Simulation):  # apart from the numbers of a problem as it is loaded
            problem, stop_at = problem.seeded(seed + 1), None
        self._problem, self._over = problem, tuple(over)
        self._budget = budget
        self._archive = Archive(problem.space, len(over)) if over else None
        self._on_improvement, self._on_clock = on_improvement, on_clock
        self._on_checkpoint = on_checkpoint
        self._stop_at, self._has_stopped = stop_at, False
        self._most_evaluations: float = budget.evaluations or math.inf
        self._most_seconds: float = budget.seconds or math.inf
        self._closes = self._most_seconds + grace
        self._evaluations = 0
        self._pace = Pace()
        self._best: Array | None = None
        self._best_score = -math.inf
        self._nearest: Array | None = None
        self._least_violation = math.inf
        self._start: Array | None = None
        self._seen: dict[str, tuple[Array, Evaluation]] = {}
        self._trace: list[Improvement] = []
        self._bound: float | None = None
        self._proved = False
        self._work: dict[str, int] = {}
        self._notes: list[str] = []
        self._credited: str | None = None
        self._seed, self._environments = seed, 0
        self._samples, self._most_samples = 0, budget.samples or math.inf
        self._policy: PolicyFunction | None = None
        self._curve: list[Checkpoint] = []
        self._checkpoints = checkpoints(budget.samples)
        self._next_checkpoint = next(self._checkpoints, math.inf)
        self._started = 0.0
        self._stopped_at: float | None = 0.0
        self._start_clock()

    @property
    def budget(self) -> Budget:
        """The budget of the whole run."""
        return self._budget

    @property
    def evaluations(self) -> int:
        """The plans scored so far."""
        return self._evaluations

    @property
    def seconds(self) -> float:
        """The time on the clock."""
        return perf_counter() - self._started if self._stopped_at is None else self._stopped_at

    @property
    def samples(self) -> int:
        """The steps of single systems taken so far, in all of this run's environments."""
        return self._samples

    @property
    def samples_left(self) -> float:
        """The samples that may still be taken. Infinite if the budget does not limit them."""
        return self._most_samples - self._samples

    @property
    def evaluations_left(self) -> float:
        """The plans that may still be scored. Infinite if the budget does not limit them."""
        return self._most_evaluations - self._evaluations

    @property
    def seconds_left(self) -> float:
        """The time that is left. Infinite if the budget does not limit it."""
        return 0.0 if self._has_stopped else self._most_seconds - self.seconds

    @property
    def best(self) -> Array | None:
        """A copy of the best feasible row so far."""
        return None if self._best is None else self._best.copy()

    @property
    def start(self) -> Array | None:
        """A copy of the row that a search should set out from, if any. It may break a limit."""
        return None if self._start is None else self._start.copy()

    @property
    def gap(self) -> float:
        """The share by which the best plan may fall short. Infinite without a plan or a bound."""
        if self._bound is None or not self._trace:
            return math.inf
        best = self._trace[-1].objective
        return abs(best - self._bound) / (max(abs(best), abs(self._bound)) or 1.0)

    @property
    def proved(self) -> bool:
        """Whether `prove` has been called."""
        return self._proved

    @cached_property
    def _limits(self) -> LimitArrays:
        return LimitArrays(self._problem.limits)

    @cached_property
    def _trade(self) -> Trade:
        return Trade(self._problem.sense, self._problem.limits, self._over)

    @property
    def over(self) -> tuple[str, ...]:
        """The limits whose uses are traded against the objective. Empty if one plan is wanted."""
        return tuple(limit.name for limit in self._over)

    @property
    def front(self) -> Array:
        """A copy of the feasible rows that no other beats so far. With no `over`, the best one."""
        if self._archive:
            return self._problem.space.check(self._archive.rows())
        return (
            np.zeros((0, self._problem.space.dimension)) if self.best is None else self.best[None]
        )

    def objectives(self, verdict: Evaluation) -> Array:
        """Some plans' places in a trade-off.

        Args:
            verdict: What `evaluate` gave.

        Returns:
            Columns for the objective and for the use of each of `over`. Less is better in all.
        """
        return self._trade.objectives(verdict.objective, verdict.usage)

    def evaluate(self, rows: ArrayLike) -> Evaluation:
        """Score plans, at one evaluation each.

        Args:
            rows: A batch, or one row.

        Returns:
            The verdict on each.

        Raises:
            BudgetSpent: If the budget cuts the batch short. What fits is scored first.
            PluginError: If a row lies outside the space.
        """
        batch = self._problem.space.check(rows)
        pieces = self._pace.pieces(len(batch), self.seconds_left)
        first, *more = (self._evaluate(batch[piece]) for piece in pieces)
        return joined([first, *more]) if more else first

    def _evaluate(self, batch: Array) -> Evaluation:
        allowed = self.allowance(len(batch))
        verdict = _judge(self._problem, self._limits, batch[:allowed])
        self._record(batch, verdict, np.arange(1, allowed + 1))
        self._evaluations += allowed
        if allowed < len(batch):
            raise BudgetSpent
        return verdict

    def allowance(self, wanted: int) -> int:
        """Ask for evaluations for a loop of your own.

        Args:
            wanted: How many plans it would like to score.

        Returns:
            How many it may score before it calls `report`.

        Raises:
            BudgetSpent: If it may score none.
        """
        if self.evaluations_left <= 0:
            raise BudgetSpent
        if self._evaluations:  # however short the time, a run gets to score something
            self.check_time()
        return int(min(wanted, self.evaluations_left))

    def report(
        self, spent: int, rows: ArrayLike | None = None, at: ArrayLike | None = None
    ) -> None:
        """Account for the plans that were scored under an allowance.

        Args:
            spent: How many plans were scored.
            rows: The good ones. They are scored afresh, at no further cost.
            at: Which of the plans each row was, rising from 1. By default they were the last.

        Raises:
            PluginError: If more was spent than was allowed.
        """
        if not 0 <= spent <= self.evaluations_left:
            raise PluginError(
                f"The solver reported {counted(spent, 'evaluation')} with {self.evaluations_left} "
                "left. Score no more plans than evaluator.allowance() grants."
            )
        if rows is not None and np.size(rows):
            batch = self._problem.space.check(rows)
            when = np.arange(spent - len(batch), spent) + 1 if at is None else np.asarray(at)
            if when.shape != (len(batch),) or (np.diff([0, *when, spent + 1]) <= 0).any():
                raise PluginError(
                    "Each row must be one of the plans scored: `at` rises from 1 to `spent`."
                )
            self._record(batch, _judge(self._problem, self._limits, batch), when)
        self._evaluations += int(spent)

    def environment(self, count: int | None = None, *, periods: int | None = None) -> Any:
        """Make a Gymnasium environment in which each step of a system is one of the run's samples.

        It is that of `maintopt.environment`, seeded by the run. Its `step` raises `BudgetSpent`
        when the samples or the seconds are gone.

        Args:
            count: How many systems to step together. By default, one.
            periods: After so many steps an episode is truncated. By default the discount decides.

        Returns:
            A `gymnasium.Env` or, with `count`, a `gymnasium.vector.VectorEnv`.
        """
        self._environments += 1
        with self.off_the_clock():
            from maintopt.policies import make_environment

            seed = [self._seed, self._environments, _ENVIRONMENT_STREAM]
            simulator = self._problem.get(Simulator)
            # A plain function stays this run's own, even in a deep copy of the environment.
            return make_environment(
                simulator, count, periods, lambda n: self._take_samples(n), seed
            )

    def submit(self, policy: PolicyFunction) -> None:
        """Hand in a policy function. The last one is the run's result, as it is at the end.

        A learner submits once, before it learns, a function that reads what it has learnt so far.
        That is scored at each checkpoint, off the clock, and the learner is told nothing.

        Args:
            policy: Takes a 2-D array of observations, and gives one of actions.

        Raises:
            PluginError: If it is no function.
        """
        if not callable(policy):
            raise PluginError("Submit a function from a batch of observations to one of actions.")
        if self._open:
            self._policy, self._proved = policy, False

    def _take_samples(self, count: int) -> None:
        """Count a step of so many systems. One that the budget cuts short is spent unmade."""
        if self._samples:
            self.check_time()
        reached = min(self._samples + count, self._most_samples)
        # Before the step that passes a checkpoint, so that no learner has had more than the others.
        while self._next_checkpoint < reached:
            self._score_checkpoint(int(self._next_checkpoint))
            self._next_checkpoint = next(self._checkpoints, math.inf)
        is_short, self._samples = reached < self._samples + count, int(reached)
        if is_short:
            raise BudgetSpent

    def _score_checkpoint(self, samples: int) -> None:
        if self._policy is not None:
            with self.off_the_clock():
                cost = checkpoint_cost(self._problem, self._policy, self._seed)
            self._curve.append(Checkpoint(samples, self.seconds, cost))
            if self._on_checkpoint:
                self._on_checkpoint()

    def check_time(self, needed: float = 0.0) -> None:
        """End the run if its time is up. Call it often in work that scores no plan.

        Args:
            needed: Before a step that cannot be stopped, the seconds that it will take.

        Raises:
            BudgetSpent: If no more than that is left.
        """
        if self.seconds_left <= needed:
            raise BudgetSpent

    def report_bound(self, bound: float) -> None:
        """Claim that no feasible plan has a better objective than this.

        Args:
            bound: In the objective's unit. The tightest that is claimed counts.
        """
        if math.isfinite(bound) and self._open:
            tighter = min if self._problem.sense == "max" else max
            self._bound = float(bound if self._bound is None else tighter(self._bound, bound))

    def prove(self) -> None:
        """Claim that the best plan so far is optimal or, if there is none, that none exists."""
        self._proved |= self._open

    def count(self, what: str, amount: int = 1) -> None:
        """Add to a tally of work that is not evaluations, such as nodes or states.

        Args:
            what: The tally's key in the result's `work`.
            amount: What to add.
        """
        self._work[what] = self._work.get(what, 0) + int(amount)

    def note(self, sentence: str) -> None:
        """Tell the reader of the result something about the run.

        Args:
            sentence: It goes into the result's `notes`.
        """
        self._notes.append(sentence)

    def credit(self, solver: str) -> None:
        """Name the solver that did the work, for a solver that delegates.

        Args:
            solver: The name that the result's `solver` gets.
        """
        self._credited = solver

    @contextmanager
    def within(self, *, evaluations: float = math.inf, seconds: float = math.inf) -> Iterator[None]:
        """Give a block part of the budget. When that part is spent, only the block ends.

        Args:
            evaluations: The most that the block may spend.
            seconds: The longest that it may take.

        Returns:
            A context manager.
        """
        outer = self._most_evaluations, self._most_seconds
        self._most_evaluations = min(outer[0], np.floor(self._evaluations + evaluations))
        self._most_seconds = min(outer[1], self.seconds + seconds)
        try:
            yield
        except BudgetSpent:
            pass
        finally:
            self._most_evaluations, self._most_seconds = outer

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        """Stop the clock for imports and compilation that `Solver.prepare` could not foresee."""
        running = self._stopped_at is None
        self._stop_clock()
        try:
            yield
        finally:
            if running:
                self._start_clock()

    def begin(self, row: ArrayLike) -> Evaluation:
        """Score the start plan, before anything else. This is for whoever runs the solver.

        Args:
            row: The start plan. It may break a limit.

        Returns:
            The verdict on it.
        """
        self._start = self._problem.space.check(row)[0].copy()
        return self.evaluate(self._start)

    def take_front(self, rows: Array) -> None:
        """Score a proved front, whose plans are no evaluations. For whoever runs the solver.

        Args:
            rows: What `Solver.trade_off` gave.
        """
        proved, size = self._proved, batch_size(self._problem)
        for first in range(0, len(rows), size):
            batch = self._problem.space.check(rows[first : first + size])
            self._record(
                batch, _judge(self._problem, self._limits, batch), np.zeros(len(batch), dtype=int)
            )
        self._proved = proved and self._open

    def finish(self) -> Account:
        """Stop the clock, and give the account of the run. This is for whoever runs the solver."""
        self._stop_clock()
        if archive := self._archive:
            archive.note()
        return Account(
            best=None
            if self._best is None
            else self._problem.canonical(self._best[None].copy())[0],
            seen=tuple(self._seen.values()),
            bound=self._bound,
            proved=self._proved,
            evaluations=self._evaluations,
            seconds=self.seconds,
            trace=tuple(self._trace),
            work=dict(self._work),
            notes=tuple(self._notes),
            credited=self._credited,
            front=self._problem.canonical(archive.rows()) if archive else None,
            history=tuple(archive.history) if archive else (),
            nearest=self._nearest if self._best is None else None,
            policy=self._policy,
            samples=self._samples,
            curve=tuple(self._curve),
        )

    def _start_clock(self) -> None:
        self._started, self._stopped_at = perf_counter() - self.seconds, None
        if self._on_clock:
            self._on_clock(self, True)

    def _stop_clock(self) -> None:
        if self._stopped_at is None:
            self._stopped_at = self.seconds
            if self._on_clock:
                self._on_clock(self, False)

    @property
    def _open(self) -> bool:
        """Whether what is handed in now still counts."""
        return self.seconds <= self._closes and not self._has_stopped

    def _note_nearest(self, rows: Array, violation: Array) -> None:
        index = violation.argmin()
        if 0 < violation[index] < self._least_violation:
            self._nearest, self._least_violation = rows[index].copy(), violation[index]

    def _record(self, rows: Array, verdict: Evaluation, at: Array) -> None:
        """A run that stops does so in mid-batch, since a batch's size may depend on the clock."""
        if self._has_stopped:  # and `within` has let the solver go on
            raise BudgetSpent
        if (last := self._first_to_stop_at(verdict)) is None:
            self._keep_the_best(rows, verdict, at)
            return
        until = slice(last + 1)
        self._keep_the_best(rows[until], verdict.take(until), at[until])
        self._evaluations += int(at[last])
        self._has_stopped = True
        raise BudgetSpent

    def _first_to_stop_at(self, verdict: Evaluation) -> int | None:
        if self._stop_at is None or self._policy is not None or not self._open:
            return None
        is_better = verdict.feasible & (verdict.score > self._best_score)
        for index in np.flatnonzero(is_better & np.isfinite(verdict.objective)):
            if self._stop_at(float(verdict.objective[index])):
                return int(index)
        return None

    def _keep_the_best(self, rows: Array, verdict: Evaluation, at: Array) -> None:
        if not len(at):
            return
        if not self._seen:
            self._seen["first"] = rows[0].copy(), verdict.take([0])
        score = np.where(verdict.feasible & np.isfinite(verdict.objective), verdict.score, -np.inf)
        if self._best is None and self._open:
            self._note_nearest(rows, verdict.violation)
        if self._archive and self._open and (kept := score > -np.inf).any():
            points, when = self.objectives(verdict)[kept], self._evaluations + at[kept]
            self._archive.add(rows[: len(at)][kept], points, score[kept], when, self.seconds)
        if score.max() <= self._best_score:
            return
        self._proved = False  # a better plan refutes any earlier proof
        if not self._open:
            return
        before = np.maximum.accumulate(np.append(self._best_score, score[:-1]))
        better = np.flatnonzero(score > before)
        sign, now = 1 if self._problem.sense == "max" else -1, self.seconds
        for index in better:
            objective = float(verdict.objective[index])
            if not self._trace or sign * objective > sign * self._trace[-1].objective:
                self._trace.append(Improvement(self._evaluations + int(at[index]), now, objective))
        self._best, self._best_score = rows[better[-1]].copy(), float(score[better[-1]])
        self._seen["best"] = self._best, verdict.take(better[-1:])
        if self._on_improvement:
            self._on_improvement(self._trace[-1], self._best.copy())
