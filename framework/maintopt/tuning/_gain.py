"""How much better one setting did than another."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_TIE = 1e-12
FEWEST_TO_TEST = 6  # with fewer, no two-sided signed-rank test can reach p < 0.05

Objectives = Sequence[float | None]
"""One for each seed. None for a run that failed or found no plan."""


class Comparison(NamedTuple):
    """Two settings on one instance."""

    instance: str
    defaults: Objectives
    tuned: Objectives
    gain: float


def gain(ours: Objectives, theirs: Objectives, sense: str) -> float:
    """The mean relative gain over every pairing of their runs, from −1 to 1.

    A pairing's gain is the difference over the larger of the two values, so instances of any
    scale count alike. A run with no plan loses by the whole 1 to a run that has one.
    """
    a, b = np.array(ours, dtype=float), np.array(theirs, dtype=float)
    total = 0.0
    for value in a:
        if np.isnan(value):
            total -= np.mean(~np.isnan(b))
            continue
        scale = np.maximum(np.maximum(abs(value), np.abs(b)), np.finfo(float).tiny)
        shares = np.clip((value / scale - b / scale) * (1 if sense == "max" else -1), -1, 1)
        total += np.where(np.isnan(b), 1.0, shares).mean()
    mean = float(total / len(a))
    return mean if abs(mean) > _TIE else 0.0


def p_value(gains: Sequence[float]) -> float | None:
    """Wilcoxon's two-sided test, paired by instance. None if too few instances differ."""
    differing = [value for value in gains if value]
    if len(differing) < FEWEST_TO_TEST:
        return None
    from scipy.stats import wilcoxon

    return float(wilcoxon(differing).pvalue)
