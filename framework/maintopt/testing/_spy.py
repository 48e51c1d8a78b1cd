"""One run of a solver, with everything that it asks of the problem and the evaluator noted."""

import hashlib
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

import numpy as np

from maintopt.choices import OptionModel, System
from maintopt.errors import BudgetSpent
from maintopt.evaluator import Budget, Evaluator
from maintopt.policies import Simulator
from maintopt.problem import Limit
from maintopt.result import Result
from maintopt.running import run, run_front
from maintopt.search import Walk
from maintopt.solver import Solver, is_learner
from maintopt.spaces import Array
from maintopt.testing._instances import Specimen
from maintopt.testing._learner import Veiled
from maintopt.testing._log import SLOW_START, Log
from maintopt.testing._reference import Metered

_MOST_REFUSALS = 5_000
_MOST_PAUSES = 10
_MOST_REMEMBERED = 200_000

_HUNG = (
    "the solver stopped scoring plans and did not return. Return when there is nothing new to "
    "score, and call evaluator.check_time() in any long work that scores no plan."
)
_LATE = (
    "the solver went on after its time was up. Call evaluator.check_time() in any long work that "
    "scores no plan."
)
_DEAF = (
    "the solver goes on after the budget is spent. Let BudgetSpent pass: use no bare `except:`, "
    "and leave a loop round evaluator.within() when evaluations_left or seconds_left is gone."
)
ALTERED = "the solver altered the evaluator's count or limit. Use its public methods only."


class Spy:
    """Runs a solver as `solve` does. Afterwards its attributes tell what happened."""

    def __init__(self, solver: Solver, instance: Specimen, log: Log) -> None:
        self._solver, self._label, self._log = solver, instance.label, log
        self._problem = problem = instance.problem
        self._model = problem.get(OptionModel) if problem.offers(OptionModel) else None
        self.evaluated = 0
        """Plans scored by `evaluator.evaluate`."""
        self.reported = 0
        """Plans owned up to through `evaluator.report`."""
        self.direct: set[str] = set()
        """The problem's methods through which the solver scored plans itself."""
        self.off_the_clock = False
        """Whether plans were scored while the clock was stopped."""
        self.path = hashlib.sha256()
        """A digest of the plans handed in, in order."""
        self.looks: set[str] = set()
        """What a learner asked of the model."""
        self.stepped = 0
        """The steps of single systems that a learner made, whether they were counted or not."""
        self._seen: set[bytes] = set()
        self._paid: set[bytes] = set()
        self._walks: list[Walk] = []
        self._inside = self._refusals = self._pauses = 0
        self._timed = self._started = False

    def run(self, budget: Budget, seed: int, over: Sequence[Limit] = ()) -> Result:
        self._timed = budget.evaluations is None and budget.samples is None
        self._most = budget.evaluations or math.inf
        self._allowed = self._log.patience + (budget.seconds or 0)
        self._expect_slow("prepare() did not return. It should only import and compile.")
        with ExitStack() as self._patches:
            self._wrap(type(self._problem), "evaluate", self._scoring("evaluate"))
            self._wrap(type(self._problem), "metrics", self._scoring("metrics"))
            self._wrap(type(self._problem), "suggested_start", self._unwatched)
            self._wrap(Evaluator, "begin", self._unwatched)
            self._wrap(type(self._solver), "solve", self._solve)
            if self._model:
                self._watch_model(self._model)
            if over:
                return run_front(
                    self._problem, over, self._solver, budget, seed, one_pass=False
                ).result
            return run(self._problem, self._solver, budget, seed)

    @property
    def unpaid(self) -> int:
        """At least this many plans were scored from the option model and not reported."""
        distinct = len(self._seen - self._paid)
        if self._model and isinstance(self._model.system, Metered):
            # A plan takes a call for each slot that changes, and as many again to go back.
            calls = sum(walk._reals[0] for walk in self._walks)
            plans = math.ceil(calls / (2 * self._problem.space.dimension))
            distinct = max(distinct, plans - self.evaluated)
        return max(distinct - self.reported, 0)

    def _wrap(self, owner: Any, name: str, around: Callable[..., Any]) -> None:
        """Classes are wrapped where that will do, so that copies of a problem are watched too."""
        inner = getattr(owner, name)

        def wrapper(*arguments: Any, **keywords: Any) -> Any:
            return around(inner, *arguments, **keywords)

        self._patches.enter_context(patch.object(owner, name, wrapper))

    def _unwatched(self, inner: Any, *arguments: Any, **keywords: Any) -> Any:
        """Call something whose own scoring is not the solver's."""
        self._inside += 1
        try:
            return inner(*arguments, **keywords)
        finally:
            self._inside -= 1

    def _expect_slow(self, text: str) -> None:
        self._log.expect("budget", self._label, SLOW_START * self._log.patience, text)

    def _expect_progress(self) -> None:
        self._log.expect("budget", self._label, self._allowed, _LATE if self._timed else _HUNG)

    def _solve(self, inner: Any, solver: Solver, problem: Any, evaluator: Any, rng: Any) -> None:
        if self._started:  # the solver has called itself
            return inner(solver, problem, evaluator, rng)
        self._started = True
        self._evaluator = evaluator
        self.evaluated += evaluator.evaluations  # a start plan
        self._wrap(evaluator, "evaluate", self._evaluate)
        self._wrap(evaluator, "report", self._report)
        self._wrap(evaluator, "off_the_clock", self._pause)
        for name in ("allowance", "check_time"):
            self._wrap(evaluator, name, self._refusing)
        self._wrap(evaluator, "_score_checkpoint", self._checkpoint)
        if is_learner(solver):
            self._wrap(evaluator, "_take_samples", self._refusing)
            self._wrap(type(problem.get(Simulator)), "step", self._step)
            problem = Veiled(problem, self.looks)
        self._expect_progress()
        try:
            inner(solver, problem, evaluator, rng)
        finally:
            self._inside += 1  # what follows is the framework's scoring of the result

    def _checkpoint(self, inner: Any, samples: int) -> None:
        self._expect_slow("its policy took too long over a batch of observations.")
        self._unwatched(inner, samples)
        self._expect_progress()

    def _step(
        self, inner: Any, simulator: Simulator, states: Array, actions: Array, rng: Any
    ) -> Any:
        if not self._inside:
            self.stepped += len(states)
            self.path.update(np.asarray(actions, dtype=float).tobytes())
            self._refusals = 0
            if not self._timed:
                self._log.alive()
        return self._unwatched(inner, simulator, states, actions, rng)

    def _evaluate(self, inner: Any, rows: Any) -> Any:
        before = self._evaluator.evaluations
        try:
            return self._unwatched(inner, rows)
        finally:
            if spent := self._evaluator.evaluations - before:
                self.evaluated += spent
                self._handed_in(np.atleast_2d(rows)[:spent], spent, paid=True)

    def _report(self, inner: Any, spent: int, rows: Any = None, at: Any = None) -> None:
        self._unwatched(inner, spent, rows, at)
        self.reported += int(spent)
        if spent:
            self._handed_in(np.zeros(0) if rows is None else np.asarray(rows), spent, paid=False)

    def _handed_in(self, rows: Array, spent: int, paid: bool) -> None:
        self.path.update(str(spent).encode() + rows.astype(float).tobytes())
        self._refusals = 0
        if paid and self._model:
            table = self._model.table
            self._paid.update(_keys(table.log_values[table.picks(rows.astype(np.int64)), 0]))
        if self.evaluated + self.reported > 2 * self._most + 1_000:  # it may never end
            self._log.fail("budget", self._label, ALTERED)
            self._log.stop()
        elif not self._timed:
            self._log.alive()

    def _refusing(self, inner: Any, *arguments: Any, **keywords: Any) -> Any:
        try:
            return inner(*arguments, **keywords)
        except BudgetSpent:
            self._refusals += 1
            if self._refusals == _MOST_REFUSALS:
                self._log.fail("budget", self._label, _DEAF)
                self._log.stop()
            raise

    @contextmanager
    def _pause(self, inner: Any) -> Iterator[None]:
        if self._inside:  # the evaluator's own, at a checkpoint
            with inner():
                yield
            return
        before = self._evaluator.evaluations + self.stepped
        self._pauses += 1
        if granted := self._pauses <= _MOST_PAUSES:  # or pausing could put off the end for ever
            self._expect_slow("it stayed in off_the_clock(). Only import and compile there.")
        try:
            with inner():
                yield
        finally:
            self.off_the_clock |= self._evaluator.evaluations + self.stepped > before
            if granted:
                self._expect_progress()
        if self.off_the_clock:
            raise BudgetSpent

    def _scoring(self, name: str) -> Callable[..., Any]:
        def around(inner: Any, problem: Any, *arguments: Any, **keywords: Any) -> Any:
            if not self._inside and np.size([*arguments, *keywords.values()][0]):
                self.direct.add(name)
            return self._unwatched(inner, problem, *arguments, **keywords)

        return around

    def _watch_model(self, model: OptionModel) -> None:
        """Note the whole plans that are scored. Each is known by its slots' values."""
        table = model.table
        values = table.log_values[:, 0]

        def see(plans: Callable[[], Array]) -> None:
            if not self._inside and len(self._seen) < _MOST_REMEMBERED:
                self._seen.update(_keys(plans()))

        def of_model(inner: Any, which: OptionModel, picks: Array) -> Array:
            if which.table.slots == table.slots:
                see(lambda: which.table.log_values[picks, 0])
            return self._unwatched(inner, which, picks)

        def of_system(inner: Any, which: System, log_up: Array) -> Array:
            if tuple(which.names) == table.slots:
                see(lambda: log_up.T[np.isin(log_up, values).all(axis=0)])
            return self._unwatched(inner, which, log_up)

        def of_walk(inner: Any, walk: Walk, plans: Array) -> Array:
            see(lambda: walk.ladder.values[plans, 0])
            return inner(walk, plans)

        def new_walk(inner: Any, walk: Walk, *arguments: Any, **keywords: Any) -> None:
            inner(walk, *arguments, **keywords)
            self._walks.append(walk)

        self._wrap(type(model), "log_value", of_model)
        self._wrap(type(model.system), "log_value", of_system)
        self._wrap(type(model.system), "log_slopes", self._unwatched)
        self._wrap(Walk, "visit", of_walk)
        self._wrap(Walk, "__init__", new_walk)


def _keys(plans: Array) -> Iterator[bytes]:
    return (plan.tobytes() for plan in plans)
