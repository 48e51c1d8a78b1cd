"""The checks of a solver."""

import random
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from maintopt import registry
from maintopt.authoring import small_instances
from maintopt.errors import Unfit
from maintopt.evaluator import Budget
from maintopt.problem import Limit
from maintopt.result import Result
from maintopt.running import Source, effective_budget, load
from maintopt.solver import Solver, is_learner, needed_kinds
from maintopt.spaces import Functions, Permutation
from maintopt.testing._instances import Specimen, source_label
from maintopt.testing._log import Log, explain
from maintopt.testing._reference import reference_instances, sequences
from maintopt.testing._snapshot import Snapshot
from maintopt.testing._spy import ALTERED, Spy
from maintopt.testing._trade_off import ceilings, check_front, check_trade_off
from maintopt.wording import counted

CHECKS = {
    "interface": "It runs on every problem that it accepts, also where a front is wanted.",
    "seed": "The same seed gives the same result.",
    "budget": "It stops when its evaluations, samples or seconds are spent.",
    "evaluator": "Nothing is scored behind the evaluator's back, and no learner reads the model.",
    "unchanged": "The problem is left as it was.",
    "awkward": "It copes with one slot, no feasible plan, equal plans and the like.",
    "claims": "Its bounds and proofs hold against brute force.",
}

_USUAL, _FEW, _MANY = 400, (1, 7), 20_000
_SHORT_TIME, _GRACE = 0.1, 2.0
# A policy is improved for as long as there is time. On one part, a run may end by itself.
_POLICY_TIME, _SMALLEST_POLICY_TIME = 1.0, 8.0
_SAMPLES_FOR_ONE = 5  # what a learner gets in place of each evaluation

# The framework refuses some faults itself. These words of its messages tell which check they fail.
_REFUSALS = {
    "claimed the bound": "claims",
    "Score no more plans": "budget",
    "the solver changed the problem": "unchanged",
    "read-only": "unchanged",
    "cannot assign to field": "unchanged",
}
_REMEDIES = {
    "unchanged": " Work on a copy of whatever belongs to the problem.",
    "interface": " If the solver is not meant for such a problem, say so in `needs` or unfit().",
}
_REMEDIES["awkward"] = _REMEDIES["interface"]


class _Run(NamedTuple):
    result: Result
    outcome: Any
    """All that must be repeatable. None if the clock may have had a say in it."""


class _Abandon(Exception):
    """This instance can show no more."""


def run_suite(solver: Solver, configs: list[Source], problem_types: list[str], log: Log) -> None:
    trial = _Trial(solver, log)
    reasons = []
    needs = needed_kinds(solver)
    for instance in _instances(configs, problem_types, Permutation in needs, log):
        with log.checking("interface", instance.label):
            if reason := solver.unfit(instance.problem):
                reasons.append(reason)
            else:
                trial.try_on(instance)
    trial.conclude(reasons)


def _instances(
    configs: list[Source], problem_types: list[str], takes_sequences: bool, log: Log
) -> Iterator[Specimen]:
    yield from reference_instances()
    yield from sequences() if takes_sequences else ()
    for name in problem_types:
        made = []
        with log.checking("interface", f"an instance of {name}"):
            try:
                made = list(small_instances(registry.problem_class(name), (1, 4)))
            except Exception as error:  # another plugin's fault is not this solver's
                log.note(f"The problem type {name!r} is left out: {explain(error)}")
        for label, problem in made:
            if takes_sequences or not problem.offers(Permutation):
                yield Specimen(label, problem, awkward="--size 1 " in label)
    for index, source in enumerate(configs):
        yield Specimen(source_label(source, index), load(source))


class _Trial:
    def __init__(self, solver: Solver, log: Log) -> None:
        self._solver, self._log = solver, log
        self._global_seeds = count()
        self._tried = self._claims = self._exact = self._varies = self._overran = False
        self._unpaid: dict[str, int] = {}

    def try_on(self, instance: Specimen) -> None:
        self._instance, self._tried = instance, True
        self._log.used(instance.label)
        self._snapshot = Snapshot(instance.problem)
        try:
            if instance.timed:
                self._race()
            else:
                self._repeat()
                for evaluations in _FEW:
                    self._run(Budget(evaluations=evaluations), seed=evaluations)
                if instance.hard:  # some claim a proof only after a long search
                    self._run(Budget(evaluations=_MANY, seconds=2))
                check_trade_off(self._solver, instance, self._log)
                if over := ceilings(instance):
                    self._run(Budget(evaluations=_USUAL // 2), over=over)
                    check_front(self._solver, instance, self._log)
        except _Abandon:
            return

    def conclude(self, reasons: list[str]) -> None:
        log = self._log
        if not self._tried and reasons:
            text = f"it accepts none of the instances ({reasons[0]}). Give one with --config FILE."
            log.fail("interface", "", text)
        # An exact solver's work on the model is nodes and states, which are not evaluations.
        for label, plans in self._unpaid.items() if not self._exact else ():
            text = (
                f"the solver scored at least {counted(plans, 'plan')} from the option model that "
                "it did not count. Score plans with evaluator.evaluate(), or take an allowance() "
                "and report() every one, good or bad."
            )
            log.fail("evaluator", label, text)
        if self._tried and not (self._varies or self._claims or self._solver.deterministic):
            log.note(
                "Other seeds changed nothing. Draw all randomness from `rng`, or set "
                "`deterministic = True` so that a campaign runs it once."
            )

    def _fail(self, check: str, text: str) -> None:
        self._log.fail(check, self._instance.label, text)

    def _repeat(self) -> None:
        instance, budget = self._instance, Budget(evaluations=_USUAL)
        first, again, other = (self._run(budget, seed) for seed in (0, 0, 1))
        if not first.result.feasible and instance.allowed.all() and instance.complete:
            text = (
                "every plan keeps the limits, yet the solver returned none. "
                "Hand at least one plan to evaluator.evaluate()."
            )
            self._fail("awkward" if instance.awkward else "interface", text)
        elif not first.result.feasible and is_learner(self._solver):
            text = "the learner returned no policy. Call evaluator.submit() before it learns."
            self._fail("interface", text)
        if None in (first.outcome, again.outcome, other.outcome):
            return
        self._log.ran("seed")
        self._varies |= first.outcome != other.outcome
        if first.outcome != again.outcome:
            text = (
                "two runs with one seed differed. Draw all randomness from `rng`, not from "
                "`random` or `numpy.random`; keep no state between runs; and let the clock "
                "decide nothing when the budget is in evaluations."
            )
            self._fail("seed", text)
        elif self._solver.deterministic and first.outcome != other.outcome:
            text = "two seeds gave different runs. Remove `deterministic = True`."
            self._fail("seed", text)

    def _race(self) -> None:
        """A busy machine can hold up one run, so only two late ones count."""
        budget = Budget(seconds=_SHORT_TIME)
        if not self._overran and all(
            self._run(budget).result.seconds > _SHORT_TIME + _GRACE for _ in range(2)
        ):
            self._overran = True
            text = (
                f"given {_SHORT_TIME} s, the solver took more than {_GRACE:g} s longer. Call "
                "evaluator.check_time() in any long work that scores no plan, and compile in "
                "prepare()."
            )
            self._fail("budget", text)

    def _run(self, budget: Budget, seed: int = 0, over: Sequence[Limit] = ()) -> _Run:
        instance, log = self._instance, self._log
        if is_learner(self._solver) and budget.evaluations:
            samples = _SAMPLES_FOR_ONE * budget.evaluations
            budget = Budget(samples=samples, seconds=budget.seconds)
        budget = effective_budget(self._solver, budget)
        is_timed_policy = budget.seconds and instance.problem.offers(Functions)
        if budget.seconds:
            most = log.patience / 2
            if is_timed_policy:
                most = min(most, _SMALLEST_POLICY_TIME if instance.awkward else _POLICY_TIME)
            budget = budget.model_copy(update={"seconds": min(budget.seconds, most)})
        # A solver that draws from these will then differ from run to run.
        random.seed(next(self._global_seeds))
        np.random.seed(next(self._global_seeds))
        spy = Spy(self._solver, instance, log)
        try:
            result = spy.run(budget, seed, over)
        except Unfit as refusal:
            self._fail("interface", f"it gave up in mid-run: {refusal} Refuse in unfit().")
            raise _Abandon from None
        except (Exception, SystemExit) as error:
            text = explain(error) + (" That was with limits in evaluator.over." if over else "")
            usual = "awkward" if instance.awkward else "interface"
            check = next((name for words, name in _REFUSALS.items() if words in text), usual)
            self._fail(check, text + _REMEDIES.get(check, ""))
            self._check_unchanged()
            raise _Abandon from None
        log.ran("interface", "budget", "evaluator", "unchanged", *["awkward"] * instance.awkward)
        self._check_unchanged()
        self._check_counts(spy, result, budget)
        self._check_claims(result)
        steps = [(step.evaluations, step.objective) for step in result.trace]
        if is_timed_policy:  # its final estimate has as many runs as there was time for
            steps = []
        outcome = (spy.path.digest(), steps, result.status, result.plan, result.bound)
        hurried = budget.seconds and result.seconds > budget.seconds / 4
        return _Run(result, None if hurried else outcome)

    def _check_unchanged(self) -> None:
        if places := self._snapshot.changed():
            self._fail("unchanged", f"the solver changed {places[0]}.{_REMEDIES['unchanged']}")
            raise _Abandon

    def _check_counts(self, spy: Spy, result: Result, budget: Budget) -> None:
        spent = spy.evaluated + spy.reported
        if spent != result.evaluations or spent > (budget.evaluations or np.inf):
            self._fail("budget", ALTERED)
        if spy.stepped > result.samples:
            text = (
                f"the learner made {counted(spy.stepped - result.samples, 'step')} outside its "
                "budget. Step only what evaluator.environment() gives."
            )
            self._fail("budget", text)
        if is_learner(self._solver) and (spy.looks or spent):
            how = min(spy.looks, default="evaluator.evaluate()")
            text = (
                f"the learner read the model, through {how}. Learn from evaluator.environment() "
                "alone, or name the model's capability in `needs`, so that tables say so."
            )
            self._fail("evaluator", text)
        if spy.off_the_clock:
            text = "the solver scored or sampled in off_the_clock(). Only import and compile there."
            self._fail("budget", text)
        for name in sorted(spy.direct):
            text = (
                f"the solver scored plans through problem.{name}(). Use the evaluator that "
                "solve() is given: evaluator.evaluate(rows) returns their scores."
            )
            self._fail("evaluator", text)
        if spy.unpaid:
            self._unpaid.setdefault(self._instance.label, spy.unpaid)

    def _check_claims(self, result: Result) -> None:
        if result.status != "infeasible" and result.bound is None:
            return
        instance = self._instance
        trivial = instance.awkward or instance.problem.space.dimension == 1
        self._exact |= result.status == "optimal" and not trivial
        self._log.expect("interface", instance.label, 10 * self._log.patience, "scoring hung.")
        self._log.ran("claims")
        self._claims = True
        if untrue := instance.refute(result):
            remedy = (
                "Report only bounds that no feasible plan can beat."
                if result.status in ("feasible", "unknown")
                else "Call evaluator.prove() only when every other plan has been ruled out."
            )
            self._fail("claims", f"the solver {untrue}. {remedy}")
