"""Probabilities as logarithms, which keep their digits near both 0 and 1."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from maintopt.spaces import Array

__all__ = ["DOWN", "complement", "either", "is_down", "log_odds", "to_log", "weighted_mean"]

DOWN = -1e7
"""Stands for log 0. Its exponential is exactly 0, but being finite it still adds up, so a system
that lacks one repair scores above one that lacks two, and a search can climb off that plateau."""

_LOG_HALF = -0.6931471805599453


def to_log(probability: ArrayLike) -> Array:
    """Take probabilities to their logarithms.

    Args:
        probability: Values p from 0 to 1, in any shape.

    Returns:
        log p, with DOWN for 0.
    """
    with np.errstate(divide="ignore"):
        return np.maximum(np.log(probability), DOWN)


def is_down(log_p: ArrayLike) -> Array:
    """Whether the probability is truly 0, and not just too small to print.

    Args:
        log_p: Log probabilities, in any shape.

    Returns:
        True for each that holds a DOWN.
    """
    return np.less(log_p, DOWN / 2)


def complement(log_p: Array) -> Array:
    """The chance that an event does not happen.

    Args:
        log_p: The log of the chance that it does, in any shape.

    Returns:
        log(1 − p), with DOWN for p = 1.
    """
    log_p = np.minimum(log_p, 0.0)
    with np.errstate(divide="ignore"):
        exact = np.where(log_p > _LOG_HALF, np.log(-np.expm1(log_p)), np.log1p(-np.exp(log_p)))
    return np.maximum(exact, DOWN)


def either(log_p: Array, log_q: Array) -> Array:
    """The chance of at least one of two independent events.

    Args:
        log_p: The log of the chance of the first.
        log_q: The log of the second's chance. The two broadcast.

    Returns:
        log(p + q − pq).
    """
    high, low = np.maximum(log_p, log_q), np.minimum(log_p, log_q)
    rest = -np.expm1(high)
    with np.errstate(divide="ignore"):
        near_one = np.log1p(rest * np.expm1(low))
    return np.where(high > _LOG_HALF, near_one, high + np.log1p(np.exp(low - high) * rest))


def log_odds(log_p: Array) -> Array:
    """The logit, which spreads out the probabilities near either end.

    Args:
        log_p: Log probabilities, in any shape.

    Returns:
        log(p / (1 − p)), which is finite even for p = 1.
    """
    return log_p - np.log(np.maximum(-np.expm1(log_p), 1e-320))


def weighted_mean(log_p: Array, weights: Array) -> Array:
    """The weighted mean of probabilities.

    Args:
        log_p: Log probabilities, with the scenarios along the last axis.
        weights: The chance of each scenario. They sum to 1.

    Returns:
        The log of the mean, without the last axis.
    """
    if len(weights) == 1:
        return log_p[..., 0]
    top = log_p.max(axis=-1)
    small = top + np.log((np.exp(log_p - top[..., None]) * weights).sum(axis=-1))
    lack = (np.expm1(log_p) * weights).sum(axis=-1)
    return np.where(small > _LOG_HALF, np.log1p(np.maximum(lack, -0.75)), small)
