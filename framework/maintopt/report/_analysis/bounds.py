"""What a solver proved of an instance: its bound, and the gap that this leaves open."""

import math
from collections.abc import Sequence
from decimal import Decimal

from maintopt.campaign import Run
from maintopt.report._analysis.instance_runs import WIDEST_GAP, InstanceRuns
from maintopt.report._values import SMALLEST, WIDE, as_written, failed


def tightest_bound(instance: InstanceRuns, runs: Sequence[Run]) -> Decimal | None:
    """The best bound of some runs, among those that no plan refutes. A proof is a bound too."""
    sound = (run for run in runs if not (failed(run) or instance.refutes(run)))
    bounds = [bound for run in sound if (bound := _bound(instance, run)) is not None]
    return (min if instance.sense == "max" else max)(bounds, default=None)


def _bound(instance: InstanceRuns, run: Run) -> Decimal | None:
    bound, number = run.bound, instance.number(run)
    is_proof = number is not None and instance.proves(run)
    if is_proof and bound is None:
        bound = run.objective
    if bound is None or not math.isfinite(bound):
        return None
    has_lost_digits = bound == 1 or abs(bound) < SMALLEST
    if has_lost_digits and is_proof and bound == run.objective:
        return number
    if abs(bound) < SMALLEST and instance.sense == "max" and (instance.exact_best or 0) > bound:
        return None  # it has underflowed, and 0 is no upper bound
    return as_written(bound)


def open_gap(instance: InstanceRuns, runs: Sequence[Run]) -> float | None:
    """How far the best of some runs may be from the optimum by their bound, as a share of it."""
    bound, best = tightest_bound(instance, runs), instance.number(instance.best_first(runs)[0])
    if bound is None or best is None:
        return None
    if any(map(instance.proves, runs)):
        return 0.0
    short = WIDE.subtract(bound, best) if instance.sense == "max" else WIDE.subtract(best, bound)
    if not short:
        return 0.0
    if short < 0 or not best:  # a lucky estimate, or a share of nothing
        return None
    return min(float(WIDE.divide(short, best.copy_abs())), WIDEST_GAP)
