"""How much better one setting did than another."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

_TIE = 1e-12
_ROUNDING = 2e-15  # what sums of floats near 1 are off by
LEVEL = 0.05
FEWEST_TO_TEST = 6  # with fewer, no two-sided signed-rank test can reach p < 0.05

Objectives = Sequence[float | None]
"""One for each seed. None for a run that failed or found no plan."""


class Comparison(NamedTuple):
    """Two settings on one instance."""

    instance: str
    """The instance's label."""
    defaults: Objectives
    """The objective for each seed under the default options. None where a run has no plan."""
    tuned: Objectives
    """The same under the best trial's options."""
    gain: float
    """The mean relative gain of the second over the first, from −1 to 1."""


class SeedResults(NamedTuple):
    """What one setting's runs on one instance ended with."""

    objectives: Objectives
    logs: Objectives
    """Of objectives that are probabilities. None where the run has none stored."""

    def gain_over(self, other: "SeedResults", sense: str) -> float:
        ours, theirs = self._all_logs(), other._all_logs()
        if ours is None or theirs is None:
            return gain(self.objectives, other.objectives, sense)
        return log_gain(ours, theirs, sense)

    def _all_logs(self) -> Objectives | None:
        """With −inf for a probability of 0. None if an objective lacks its natural logarithm."""
        logs: list[float | None] = []
        for objective, stored in zip(self.objectives, self.logs, strict=True):
            log = min(stored, 0.0) if isinstance(stored, int | float) else -math.inf
            if objective is None:
                logs.append(None)
            elif math.isclose(math.exp(log), objective, abs_tol=0 if stored is None else 1e-300):
                logs.append(log)
            else:
                return None
        return logs


def gain(ours: Objectives, theirs: Objectives, sense: str) -> float:
    """The mean relative gain over every pairing of their runs, from −1 to 1.

    A pairing's gain is the difference over the larger of the two values, so instances of any
    scale count alike. Between maximised values from 0.5 to 1, the same is taken of 1 − value,
    since those are probabilities whose failures matter.
    A run with no plan loses by the whole 1 to a run that has one.
    """
    a, b = np.array(ours, dtype=float), np.array(theirs, dtype=float)
    total = 0.0
    for value in a:
        if np.isnan(value):
            total -= np.mean(~np.isnan(b))
            continue
        scale = np.maximum(np.maximum(abs(value), np.abs(b)), np.finfo(float).tiny)
        shares = np.clip((value / scale - b / scale) * (1 if sense == "max" else -1), -1, 1)
        if sense == "max" and 0.5 < value <= 1:
            rivals = np.clip(b, 0.5, 1)
            failures = np.maximum(1 - np.minimum(value, rivals), np.finfo(float).tiny)
            cuts = (value - rivals) / failures
            cuts[np.abs(value - b) <= _ROUNDING] = 0.0
            shares = np.where((b > 0.5) & (b <= 1), cuts, shares)
        total += np.where(np.isnan(b), 1.0, shares).mean()
    mean = float(total / len(a))
    return mean if abs(mean) > _TIE else 0.0


def log_gain(ours: Objectives, theirs: Objectives, sense: str) -> float:
    """The same from the logarithms of probabilities, which keep their digits near 0 and 1."""

    def share(a: float | None, b: float | None) -> float:
        if a is None or b is None:
            return (b is None) - (a is None)
        if math.isclose(a, b, rel_tol=_TIE):
            return 0.0
        change = -math.expm1(-abs(a - b))
        if sense == "max" and min(a, b) > -math.log(2):
            change = 1 - math.expm1(max(a, b)) / math.expm1(min(a, b))
        return math.copysign(change, a - b if sense == "max" else b - a)

    return math.fsum(share(a, b) for a in ours for b in theirs) / (len(ours) * len(theirs))


def p_value(gains: Sequence[float]) -> float | None:
    """Wilcoxon's two-sided test, paired by instance. None if too few instances differ."""
    differing = [value for value in gains if value]
    if len(differing) < FEWEST_TO_TEST:
        return None
    from scipy.stats import wilcoxon

    return float(wilcoxon(differing).pvalue)


def favoured(gains: Sequence[float]) -> Literal["tuned", "defaults"] | None:
    """Which way the test points, if it is significant. The mean gain may point the other way."""
    if (p := p_value(gains)) is None or p >= LEVEL:
        return None
    from scipy.stats import rankdata

    differing = [value for value in gains if value]
    return "tuned" if np.sign(differing) @ rankdata(np.abs(differing)) > 0 else "defaults"
