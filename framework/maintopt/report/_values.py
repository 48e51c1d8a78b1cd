"""The value of a run's plan, with the digits that a float loses near 0 and near 1."""

import math
from collections.abc import Sequence
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from typing import NamedTuple

from maintopt.campaign import FAILED, SOUND, Run

WIDE = Context(prec=350, Emin=MIN_EMIN, Emax=MAX_EMAX)
"""Arithmetic in which 1 − 1e-320 is not 1, and nothing underflows."""

ROUNDING = 2e-15  # what sums of floats near 1 are off by
SAME = 1e-9  # values that differ by this share are one value, summed in another order
_SAME_LOG = 1e-12  # the same for logarithms. It is the wider of the two below e^-1000
_LOG_AGREES = 1e-6  # a metric that is further from the objective is not its logarithm
_LEAST_LOG = -1e15  # below this, a logarithm has no digit left of its number
# Chance carries one estimate in 30,000 this far beyond its true value. One in 40 passes the end of
# a 95 % interval, and a campaign has hundreds.
_NOISE_ERRORS, _NOISE_INTERVALS = 4, 2
_ERRORS_IN_95 = 1.96
SMALLEST = 1e-300  # a float below this is near to losing digits
_SHORT = Context(prec=20, Emin=MIN_EMIN, Emax=MAX_EMAX)


class Value(NamedTuple):
    """A run's value with all its digits."""

    number: Decimal
    slack: Decimal
    """How far rounding may have moved it."""

    def ties(self, other: "Value") -> bool:
        return WIDE.subtract(self.number, other.number).copy_abs() <= max(self.slack, other.slack)


def as_written(number: float) -> Decimal:
    """A float as the shortest decimal that stands for it: 0.1, and not 0.1000000000000000055."""
    return Decimal(repr(float(number)))


def failed(run: Run) -> bool:
    return run.status in FAILED


def value(run: Run) -> float | None:
    """The objective that counts. A failed run has none, whatever it had reported."""
    sound = run.status in SOUND and run.objective is not None
    return run.objective if sound and math.isfinite(run.objective or 0) else None


def noise(run: Run) -> float:
    """By how much chance may have made a run's value better than its plan. 0 if it is exact."""
    margin = _NOISE_ERRORS * (run.standard_error or 0.0)
    if run.interval is None or run.objective is None:
        return margin
    low, high = run.interval
    worse_end = low if run.sense == "max" else high
    if worse_end is None:
        return math.inf
    return max(margin, _NOISE_INTERVALS * abs(run.objective - worse_end))


def margin(runs: Sequence[Run]) -> float:
    """The half-width of a 95 % interval for the mean value of some runs. 0 if they are exact."""
    halves = []
    for run in runs:
        ends = [end for end in run.interval or () if end is not None]
        reaches = [abs(end - (run.objective or 0.0)) for end in ends]  # it may have been widened
        halves.append(max([_ERRORS_IN_95 * (run.standard_error or 0.0), *reaches]))
    return math.hypot(*halves) / max(len(runs), 1)


def logarithm(run: Run) -> float | None:
    """The log of the run's value, if that is a probability. A plugin's metric may be no such."""
    objective, log = value(run), run.log_objective
    if objective is None or not isinstance(log, int | float) or not _LEAST_LOG < log <= 0:
        return None
    agrees = math.isclose(math.exp(log), objective, rel_tol=_LOG_AGREES, abs_tol=SMALLEST)
    return log if agrees else None


def precise(objective: float, log: float | None, sense: str) -> Value:
    """An objective as a Value, taken from its logarithm if it has one."""
    if log is None:
        is_reliability = sense == "max" and 0.5 < objective <= 1  # what matters is 1 − objective
        slack = max(SAME * (1 - objective), ROUNDING) if is_reliability else SAME * abs(objective)
        return Value(Decimal(objective), Decimal(slack))
    if objective > 0.5:
        lack = Decimal(-math.expm1(log))
        return Value(WIDE.subtract(1, lack), _SHORT.multiply(lack, Decimal(SAME)))
    number = Decimal(objective) if objective > SMALLEST else _SHORT.exp(Decimal(log))
    return Value(number, _SHORT.multiply(number, Decimal(max(SAME, -log * _SAME_LOG))))
