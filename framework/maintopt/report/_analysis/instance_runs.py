"""One instance's runs, held against the best value that is known or that any of them found."""

import math
import sys
from collections.abc import Container, Sequence
from decimal import Decimal, localcontext
from functools import cached_property

import numpy as np

from maintopt.campaign import Run
from maintopt.report._values import (
    ROUNDING,
    WIDE,
    Value,
    failed,
    logarithm,
    margin,
    noise,
    precise,
    value,
)
from maintopt.running import Known
from maintopt.spaces import Array
from maintopt.support import grouped

WIDEST_GAP = 1e300  # as a float, with room to add some up


class InstanceRuns:
    """The best value of an instance, and how far each run and ranked solver is from it."""

    def __init__(
        self, runs: Sequence[Run], known: Known | None = None, references: Container[str] = ()
    ) -> None:
        self.known = known
        first = runs[0]
        self.name, self.problem, self.size = first.instance, first.problem, first.size
        self.sense = first.sense
        self._sign = 1 if self.sense == "max" else -1
        self.runs = [run for run in runs if run.status != "skipped"]
        self.skipped = {run.solver for run in runs if run.status == "skipped"}
        groups = grouped(self.runs, lambda run: run.solver)
        self.by_solver = {x: seeds for x, seeds in groups.items() if x not in references}
        """The runs of each ranked solver."""
        self.with_references = self.by_solver | groups

        self._values = {
            id(run): precise(objective, logarithm(run), self.sense)
            for run in self.runs
            if (objective := value(run)) is not None
        }
        self._lucky = {id(run) for run in self._ahead_by_chance()}
        self.best_run = self._best_run()
        self.best = value(self.best_run) if self.best_run else None
        """The best value as a float, which may have lost digits. `exact_best` has them all."""
        self._top = self._values.get(id(self.best_run), Value(Decimal(0), Decimal(0)))
        self.lead = known.lead(self.best, self.sense) if known and self.best is not None else 0.0
        """By how much the best run beats the known value. It is negative if it falls short."""
        self.best_is_known = self.lead < 0 or id(self.best_run) in self._lucky
        """Whether the best value is the known one, and no run's."""
        if known and self.best_is_known:
            self.lead = min(self.lead, 0.0)
            self.best, self._top = known.value, precise(known.value, None, self.sense)
        if not self._top.number:  # sums that should cancel leave a little
            self._top = Value(Decimal(0), Decimal(ROUNDING))
        # A share of 0 means nothing, so there the worst value sets the scale.
        sizes = (found.number.copy_abs() for found in self._values.values())
        self._scale = self._top.number.copy_abs() or max(sizes, default=0) or Decimal(1)
        self._gaps = {key: self._gap(found) for key, found in self._values.items()}
        self._gaps |= dict.fromkeys(self._lucky, 0.0)
        self._stop = self._best_at_the_stop()

    def _best_at_the_stop(self) -> Run | None:
        """If runs were stopped at the known value: the best of them, and of any others at it."""
        valued = self._valued(self.runs)
        if not any(run.stopped_at_known for run in valued):
            return None
        level = [run for run in valued if run.stopped_at_known or self._lead_on_known(run) == 0]
        return self.best_first(level)[0]

    def _lead_on_known(self, run: Run) -> float:
        return self.known.lead(run.objective or 0.0, self.sense) if self.known else -math.inf

    def as_ranked(self, run: Run) -> Run:
        """The run whose value counts for this one in ranks, tests and rates of success.

        Where runs are stopped at the known value, all that reach it have done what was asked.
        Whether one ended a hair beyond another is chance, so they count as the best of them.
        """
        if self._stop is None or id(run) not in self._values:
            return run
        has_reached = run.stopped_at_known or self._lead_on_known(run) >= 0
        return self._stop if has_reached and self.gap(run) >= self.gap(self._stop) else run

    def _ahead_by_chance(self) -> list[Run]:
        """The estimates that beat the proved or known value, unless some run is sure to beat it."""
        valued = self._valued(self.runs)
        if not any(map(noise, valued)):
            return []
        claim = self.known
        proofs = [run for run in valued if run.status == "optimal" and not noise(run)]
        if proofs:
            proved = self.best_first(proofs)[0].objective or 0.0
            if claim is None or claim.lead(proved, self.sense) >= 0:
                claim = self._as_claim(proved)
        if claim is None or self._is_surely_beaten(claim):
            return []
        return [run for run in valued if claim.lead(run.objective or 0.0, self.sense) > 0]

    @staticmethod
    def _as_claim(number: float) -> Known:
        return Known(value=number, tolerance=0)

    def _is_surely_beaten(self, claim: Known) -> bool:
        """Whether a run's value is better than a claimed best by more than its noise."""
        valued = (run for run in self.runs if id(run) in self._values)
        at_worst = ((run.objective or 0.0) - self._sign * noise(run) for run in valued)
        return any(claim.lead(number, self.sense) > 0 for number in at_worst)

    def _best_run(self) -> Run | None:
        """The run with the best value. A lucky one yields to one that reaches the known value."""
        valued = self.best_first(self._valued(self.runs))
        for run in valued:
            falls_short = self.known and self.known.lead(run.objective or 0.0, self.sense) < 0
            if not (self.is_lucky(run) or falls_short):
                return run
        return valued[0] if valued else None

    def is_lucky(self, run: Run) -> bool:
        """Whether a run's estimate beats the proved or known value by noise alone.

        It then counts as reaching that value, which stays the best.
        """
        return id(run) in self._lucky

    def number(self, run: Run | None) -> Decimal | None:
        """The run's value with all its digits. None if it failed or has no plan."""
        return self._values[id(run)].number if id(run) in self._values else None

    def mean_slack(self, runs: Sequence[Run]) -> Decimal:
        """How far rounding may have moved the mean of some runs' values."""
        with localcontext(WIDE):
            return sum((self._values[id(run)].slack for run in runs), Decimal(0)) / len(runs)

    def shortfall(self, number: Decimal) -> float:
        """The gap of a value that is no run's. It is negative if that beats the best value."""
        short = WIDE.divide(WIDE.subtract(self._top.number, number), self._scale)
        return max(min(self._sign * float(short), WIDEST_GAP), -WIDEST_GAP)

    @property
    def exact_best(self) -> Decimal | None:
        """The best value with all its digits: the known one, if no run comes up to it."""
        return None if self.best is None else self._top.number

    @property
    def best_error(self) -> float | None:
        """The standard error of the best value, if that is a run's estimate."""
        return self.best_run.standard_error if self.best_run and not self.best_is_known else None

    @cached_property
    def is_estimated(self) -> bool:
        """Whether any of its values comes from a simulation."""
        return any(x.standard_error is not None for x in self.runs if id(x) in self._values)

    @cached_property
    def is_probability(self) -> bool:
        """Whether it makes sense to speak of 1 − value as the unreliability."""
        if any(run.front for run in self.runs):
            return False
        numbers = [self._top.number, *(found.number for found in self._values.values())]
        return self.sense == "max" and self.best is not None and all(0 <= x <= 1 for x in numbers)

    def places(self, runs: Sequence[Run]) -> list[int]:
        """For each run, how many distinct values among them are better. Having none is worst."""
        place, level, places = -1, None, {}
        for run in self.best_first(runs):
            found = self._values.get(id(run))
            if found and (level is None or not found.ties(level)):
                place, level = place + 1, found
            places[id(run)] = place if found else len(runs)
        return [places[id(run)] for run in runs]

    def best_first(self, runs: Sequence[Run]) -> list[Run]:
        """The runs in the order of their values, and then those that have none."""
        valued = self._valued(runs)
        valued.sort(key=lambda run: self._values[id(run)].number, reverse=self.sense == "max")
        return valued + [run for run in runs if id(run) not in self._values]

    def gap(self, run: Run) -> float:
        """How far a run falls short of the best, as a share of that. Infinite without a value."""
        return self._gaps.get(id(run), math.inf)

    def differ_by_chance(self, first: Run, second: Run) -> bool:
        """Whether the noise of a simulation explains the difference between two runs' values."""
        ours, theirs = self.number(first), self.number(second)
        chance = math.hypot(margin([first]), margin([second]))
        if ours is None or theirs is None or not chance:
            return False
        return abs(float(ours - theirs)) <= chance

    def reaches(self, run: Run) -> bool:
        """Whether a run has the best value, or falls short of it by no more than noise."""
        gap = self.gap(self.as_ranked(run))
        if gap in (0, math.inf) or not self._has_known_noise:
            return gap == 0
        best = [self.best_run] if self.best_run and not self.best_is_known else []
        return gap * float(self._scale) <= math.hypot(margin([run]), margin(best))

    @cached_property
    def _has_known_noise(self) -> bool:
        """Whether it has estimates, and all their errors are known. A hypervolume's is not."""
        return self.is_estimated and math.isfinite(margin(self._valued(self.runs)))

    def _valued(self, runs: Sequence[Run]) -> list[Run]:
        return [run for run in runs if id(run) in self._values]

    def _gap(self, found: Value) -> float:
        if found.ties(self._top):
            return 0.0
        short = WIDE.divide(WIDE.subtract(self._top.number, found.number), self._scale)
        return min(abs(float(short)), WIDEST_GAP)

    def gaps(self, objectives: Array) -> Array:
        """The gaps of a trace's floats. One that has lost its last digit never counts as best."""
        best = self.best or 0.0
        if best == 0 and self._top.number:
            return np.ones(len(objectives))
        with np.errstate(over="ignore"):
            short = self._sign * (best - objectives)
            short[short <= max(float(self._top.slack), math.ulp(best))] = 0.0
            least = math.ulp(1.0) / 4 if best == 1 and self._top.number < 1 else 0.0
            return np.clip(short / (float(self._scale) or 1.0), least, WIDEST_GAP)

    @cached_property
    def losses(self) -> dict[str, Decimal]:
        """What ranks and tests use: `_mean_gaps`, made equal where noise explains the difference.

        Each solver is held against the best of its group, so that no chain of ties grows long.
        """
        gaps = self._mean_gaps
        if self._stop:
            groups = self.by_solver.items()
            gaps = self._gaps_of({x: list(map(self.as_ranked, runs)) for x, runs in groups})
        if not self._has_known_noise:
            return gaps
        margins = {}
        for solver, runs in self.by_solver.items():
            valued = self._valued(runs)
            margins[solver] = margin(valued) * len(valued) / len(runs) / float(self._scale)
        leader, losses = None, {}
        for solver in sorted(gaps, key=gaps.__getitem__):
            if leader is None or (
                float(gaps[solver] - gaps[leader]) > math.hypot(margins[solver], margins[leader])
            ):
                leader = solver
            losses[solver] = gaps[leader]
        return losses

    @cached_property
    def _mean_gaps(self) -> dict[str, Decimal]:
        return self._gaps_of(self.by_solver)

    def _gaps_of(self, by_solver: dict[str, list[Run]]) -> dict[str, Decimal]:
        """Each solver's mean gap, less a constant. Ties are made equal.

        The constant is the best value's part in the gap. Beside it, a far smaller value is lost.
        """
        if self.best is None:  # nobody has a plan, so only a failure sets a run apart
            return {
                solver: WIDE.divide(sum(map(failed, runs)), len(runs))
                for solver, runs in by_solver.items()
            }
        with localcontext(WIDE):
            means = self._means(by_solver)
            level, losses = None, {}
            for solver in sorted(means, key=lambda solver: -self._sign * means[solver].number):
                if level is None or not means[solver].ties(level):
                    level = means[solver]
                losses[solver] = -self._sign * level.number / self._scale
        return losses

    @cached_property
    def leaders(self) -> set[str]:
        """The solvers with the least mean gap."""
        least = min(self.losses.values(), default=None)
        return {solver for solver, loss in self.losses.items() if loss == least}

    def _means(self, by_solver: dict[str, list[Run]]) -> dict[str, Value]:
        """Each solver's mean value. A run without one is charged more than any run with one."""
        top = self._top
        worst = max(abs(top.number - found.number) for found in self._values.values())
        charge = top.number - self._sign * max(self._scale, 2 * worst)
        missing = Value(charge, slack=abs(charge).scaleb(10 - WIDE.prec))  # its last ten digits
        means = {}
        for solver, runs in by_solver.items():
            values = [self._values.get(id(r), missing) if self.gap(r) else top for r in runs]
            number, slack = (sum(part, Decimal(0)) for part in zip(*values, strict=True))
            means[solver] = Value(number / len(runs), slack / len(runs))
        return means

    def mean_gap(self, solver: str) -> float | None:
        """A solver's mean gap. A reference has one only if all its runs have a plan."""
        if self.best is None:
            return None
        if solver in self.by_solver:
            return self.scores[solver]
        gaps = [self.gap(run) for run in self.with_references[solver]]
        return math.fsum(gaps) / len(gaps) if math.inf not in gaps else None

    @cached_property
    def scores(self) -> dict[str, float]:
        """Each solver's mean gap over its seeds, to be shown."""
        with localcontext(WIDE):
            constant = self._sign * self._top.number / self._scale
            gaps = {solver: loss + constant for solver, loss in self._mean_gaps.items()}
        return {solver: min(abs(float(gap)), WIDEST_GAP) for solver, gap in gaps.items()}

    def _lead(self, claimed: float) -> float:
        """By how much a float is better than the best value, or 0 if floats cannot tell."""
        best = self.best or 0.0
        slack = float(precise(best, None, self.sense).slack) if self._top.number else ROUNDING
        lead = self._sign * (claimed - best)
        return lead if abs(lead) > max(slack, sys.float_info.min) else 0.0

    def improves(self, run: Run) -> bool:
        """Whether the run reported a value better than the best, as only a failed run can."""
        if run.objective is None or self.best is None:
            return run.objective is not None
        return self._lead(run.objective) > 0

    def proves(self, run: Run) -> bool:
        """Whether the run ended with a proof that no other run contradicts."""
        if run.status == "infeasible":
            return self.best is None and self.known is None
        return run.status == "optimal" and self.gap(run) == 0

    def found_no_plan(self, run: Run) -> bool:
        """Whether it ended in good order with no plan, and with no proof that there is none."""
        has_ended = run.status != "skipped" and not failed(run)
        return has_ended and self.number(run) is None and not self.proves(run)

    def refutes(self, run: Run) -> bool:
        """Whether a plan shows the run's proof or bound to be wrong, by more than any noise."""
        if run.status == "optimal" and run.objective == 0 and logarithm(run) is None:
            return self._lead(0.0) < 0  # without a logarithm, 0 may stand for any tiny value
        if run.status in ("optimal", "infeasible"):
            return not self.proves(run)
        if failed(run) or run.bound is None or self.best is None:
            return False
        if self.known and self.best_is_known:  # which is only as exact as its digits
            return self.known.lead(run.bound, self.sense) < 0
        if self._lead(run.bound) >= 0:
            return False
        if self.best_run and noise(self.best_run) and math.isfinite(run.bound):
            return self._is_surely_beaten(self._as_claim(run.bound))
        return True

    @property
    def best_value_is(self) -> str:
        """What is known of the best value."""
        proved = any(map(self.proves, self.runs))
        if self.best is None:
            if proved:
                return "infeasible"
            return "unsolved" if self.runs else "not run"
        if proved:
            return "optimum"
        if self.known and self.lead <= 0:
            return "optimum" if self.known.proved else self.known.called
        at_best = (run for run in self.runs if not self.gap(run))
        return "best reported" if all(x.imported == "reported" for x in at_best) else "best found"
