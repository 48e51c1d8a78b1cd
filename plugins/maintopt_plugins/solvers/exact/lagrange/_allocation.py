"""Continuous resource allocation: how best to spend the budget, once each slot has its option.

At the optimum, every spend that is strictly within its bounds has the same slope, which is the
budget's Lagrange multiplier. Amounts are logarithms here.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from maintopt.choices import DiminishingReturns
from maintopt.spaces import Array

_NUDGE = 1e-5
_WITHIN = 1 - 1e-13  # of the budget, so that rounding cannot take a plan past it


class Bounds(NamedTuple):
    """The least and the greatest log spend."""

    low: Array
    high: Array

    def interior(self, log_spend: Array) -> Array:
        return (log_spend > self.low) & (log_spend < self.high)


def root(function: Callable[[Array], tuple[Array, Array]], bounds: Bounds, x: Array) -> Array:
    """Where each falling function is 0, or the nearer end. It gives its values and its slopes.

    This is Newton's method, with bisection whenever a step would leave the bracket.
    """
    x = np.clip(x, *bounds)
    left, right = np.full(x.shape, -np.inf), np.full(x.shape, np.inf)
    for _ in range(100):
        value, slope = function(x)
        left, right = np.where(value > 0, x, left), np.where(value < 0, x, right)
        newton = np.clip(x - value / np.minimum(slope, -1e-9), *bounds)
        inside = (newton > left) & (newton < right) | (np.abs(newton - x) < 1e-9)
        middle = (np.maximum(left, bounds.low) + np.minimum(right, bounds.high)) / 2
        x, before = np.where(inside, newton, middle), x
        if np.abs(x - before).max(initial=0.0) < 1e-9:
            break
    return x


def best_response(
    returns: DiminishingReturns, options: Array, bounds: Bounds, log_slope: ArrayLike, guess: Array
) -> tuple[Array, Array]:
    """The log spend at which each option has this log slope, and its derivative in that."""
    curvature = np.zeros(0)

    def excess(log_spend: Array) -> tuple[Array, Array]:
        nonlocal curvature
        _, (here, below) = returns.measure(options, np.exp([log_spend, log_spend - _NUDGE]))
        curvature = np.minimum((here - below) / _NUDGE, -1e-9)
        return here - log_slope, curvature

    log_spend = root(excess, bounds, guess)
    return log_spend, np.where(bounds.interior(log_spend), 1 / curvature, 0.0)


def fit_to_budget(log_spend: Array, bounds: Bounds, budget: float) -> Array:
    """Each row scaled, within its bounds, so as to use up the budget."""

    def spare(shift: Array) -> tuple[Array, Array]:
        moved = log_spend + shift[..., None]
        spend = np.exp(np.clip(moved, *bounds))
        total, free = spend.sum(axis=-1), (moved >= bounds.low) & (moved <= bounds.high)
        return np.log(budget * _WITHIN / total), -(spend * free).sum(axis=-1) / total

    ends = Bounds((bounds.low - log_spend).min(axis=-1), (bounds.high - log_spend).max(axis=-1))
    shift = root(spare, ends, np.zeros(log_spend.shape[:-1]))
    return _within(np.clip(log_spend + shift[..., None], *bounds), bounds, budget * _WITHIN)


def _within(log_spend: Array, bounds: Bounds, budget: float) -> Array:
    """Where a slot meets a bound, a root is not exact. This takes back any excess."""
    spend = np.exp(log_spend)
    excess = spend.sum(axis=-1, keepdims=True) - budget
    if not (excess > 1e-14 * budget).any():
        return log_spend
    least = np.exp(bounds.low)
    above_least = (spend - least).sum(axis=-1, keepdims=True)
    share = np.clip(excess / np.maximum(above_least, 1e-300), 0.0, 1.0)
    return np.clip(np.log(least + (1 - share) * (spend - least)), *bounds)


def equalise(returns: DiminishingReturns, options: Array, bounds: Bounds) -> tuple[Array, float]:
    """In series: the best log spends, at which all slopes are equal, and that log slope."""
    log_spend = fit_to_budget(bounds.low, bounds, returns.budget)

    def excess(log_multiplier: Array) -> tuple[Array, Array]:
        nonlocal log_spend
        log_spend, response = best_response(returns, options, bounds, log_multiplier, log_spend)
        spend = np.exp(log_spend)
        return np.log(spend.sum() / returns.budget), spend @ response / spend.sum()

    _, (steepest, flattest, now) = returns.measure(options, np.exp([*bounds, log_spend]))
    log_multiplier = root(excess, Bounds(flattest.min() - 50, steepest.max() + 1), np.median(now))
    return fit_to_budget(log_spend, bounds, returns.budget), float(log_multiplier)


class Allocations(NamedTuple):
    """Some plans, with a row for each and a column for each slot."""

    log_spend: Array
    log_values: Array
    log_weights: Array
    """The log of the system's slope in each slot's log value."""
    log_margins: Array
    """The log of the system's slope in each slot's spend."""
    log_system: Array

    def log_multiplier(self, bounds: Bounds) -> Array:
        """What a unit of budget buys: the mean margin of the slots that can move, if any can."""
        shares = np.exp(self.log_spend) * (bounds.interior(self.log_spend) + 1e-9)
        return (shares * self.log_margins).sum(axis=1) / shares.sum(axis=1)

    def gradient(self, bounds: Bounds) -> Array:
        return np.clip(self.log_margins - self.log_multiplier(bounds)[:, None], -5, 5)


def allocations(returns: DiminishingReturns, options: Array, log_spend: Array) -> Allocations:
    values, slopes = returns.measure(options, np.exp(log_spend))
    weights = returns.system.log_slopes(values.T).T + values
    log_system = returns.system.log_value(values.T)
    return Allocations(log_spend, values, weights, weights + slopes, log_system)


def ascend(
    returns: DiminishingReturns, options: Array, bounds: Bounds, log_spend: Array, steps: int
) -> Allocations:
    """On any system: projected gradient ascent from each row.

    The length of each step is that of Barzilai and Borwein (1988).
    """
    now = best = allocations(returns, options, fit_to_budget(log_spend, bounds, returns.budget))
    length, gradient = np.full((len(options), 1), 0.15), now.gradient(bounds)
    for _ in range(steps):
        moved = fit_to_budget(now.log_spend + length * gradient, bounds, returns.budget)
        change, now = moved - now.log_spend, allocations(returns, options, moved)
        better = now.log_system > best.log_system
        best = Allocations(*(np.where(better, a.T, b.T).T for a, b in zip(now, best, strict=True)))
        if np.abs(change).max() < 1e-8:
            break
        gradient, before = now.gradient(bounds), gradient
        weighted = np.exp(moved) * change
        curvature = (weighted * (before - gradient)).sum(axis=1, keepdims=True)
        squared_step = (weighted * change).sum(axis=1, keepdims=True)
        length = np.clip(squared_step / np.maximum(curvature, 1e-200), 0.01, 0.7)
    return best
