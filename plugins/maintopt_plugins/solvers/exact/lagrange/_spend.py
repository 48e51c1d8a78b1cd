"""How best to spend the budget, once each slot has its option. Amounts are logarithms here."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from maintopt.choices import DiminishingReturns
from maintopt.spaces import Array

_NUDGE = 1e-5
_WITHIN = 1 - 1e-13  # of the budget, so that rounding cannot take a plan past it


class Span(NamedTuple):
    """The least and the greatest log spend."""

    low: Array
    high: Array


def root(function: Callable[[Array], tuple[Array, Array]], span: Span, x: Array) -> Array:
    """Where each falling function is 0, or the nearer end. It gives its values and its slopes.

    This is Newton's method, with bisection whenever a step would leave the bracket.
    """
    x = np.clip(x, *span)
    left, right = np.full(x.shape, -np.inf), np.full(x.shape, np.inf)
    for _ in range(100):
        value, slope = function(x)
        left, right = np.where(value > 0, x, left), np.where(value < 0, x, right)
        newton = np.clip(x - value / np.minimum(slope, -1e-9), *span)
        inside = (newton > left) & (newton < right) | (np.abs(newton - x) < 1e-9)
        middle = (np.maximum(left, span.low) + np.minimum(right, span.high)) / 2
        x, before = np.where(inside, newton, middle), x
        if np.abs(x - before).max(initial=0.0) < 1e-9:
            break
    return x


def respond(
    returns: DiminishingReturns, options: Array, span: Span, log_price: Array | float, guess: Array
) -> tuple[Array, Array]:
    """The log spend at which each slope equals the price, and its derivative in the log price."""
    bend = np.zeros(0)

    def excess(log_spend: Array) -> tuple[Array, Array]:
        nonlocal bend
        _, (here, below) = returns.measure(options, np.exp([log_spend, log_spend - _NUDGE]))
        bend = np.minimum((here - below) / _NUDGE, -1e-9)
        return here - log_price, bend

    log_spend = root(excess, span, guess)
    return log_spend, np.where((log_spend > span.low) & (log_spend < span.high), 1 / bend, 0.0)


def fitted(log_spend: Array, span: Span, budget: float) -> Array:
    """Each row scaled, within its span, so as to use up the budget."""

    def spare(shift: Array) -> tuple[Array, Array]:
        moved = log_spend + shift[..., None]
        spend = np.exp(np.clip(moved, *span))
        total, free = spend.sum(axis=-1), (moved >= span.low) & (moved <= span.high)
        return np.log(budget * _WITHIN / total), -(spend * free).sum(axis=-1) / total

    ends = Span((span.low - log_spend).min(axis=-1), (span.high - log_spend).max(axis=-1))
    shift = root(spare, ends, np.zeros(log_spend.shape[:-1]))
    return _within(np.clip(log_spend + shift[..., None], *span), span, budget * _WITHIN)


def _within(log_spend: Array, span: Span, budget: float) -> Array:
    """Where a slot meets the end of its span, a root is not exact. This takes back any excess."""
    spend = np.exp(log_spend)
    excess = spend.sum(axis=-1, keepdims=True) - budget
    if not (excess > 1e-14 * budget).any():
        return log_spend
    least = np.exp(span.low)
    above_least = (spend - least).sum(axis=-1, keepdims=True)
    share = np.clip(excess / np.maximum(above_least, 1e-300), 0.0, 1.0)
    return np.clip(np.log(least + (1 - share) * (spend - least)), *span)


def balance(returns: DiminishingReturns, options: Array, span: Span) -> tuple[Array, float]:
    """In series: the best log spends, at which all slopes are equal, and that log slope."""
    log_spend = fitted(span.low, span, returns.budget)

    def excess(log_price: Array) -> tuple[Array, Array]:
        nonlocal log_spend
        log_spend, response = respond(returns, options, span, log_price, log_spend)
        spend = np.exp(log_spend)
        return np.log(spend.sum() / returns.budget), spend @ response / spend.sum()

    _, (steepest, flattest, now) = returns.measure(options, np.exp([*span, log_spend]))
    log_price = root(excess, Span(flattest.min() - 50, steepest.max() + 1), np.median(now))
    return fitted(log_spend, span, returns.budget), float(log_price)


class Standing(NamedTuple):
    """Some plans, with a row for each and a column for each slot."""

    log_spend: Array
    log_values: Array
    log_weights: Array
    """The log of the system's slope in each slot's log value."""
    log_margins: Array
    """The log of the system's slope in each slot's spend."""
    log_system: Array


def standing(returns: DiminishingReturns, options: Array, log_spend: Array) -> Standing:
    values, slopes = returns.measure(options, np.exp(log_spend))
    weights = returns.system.log_slopes(values.T).T + values
    return Standing(
        log_spend, values, weights, weights + slopes, returns.system.log_value(values.T)
    )


def improve(
    returns: DiminishingReturns, options: Array, span: Span, log_spend: Array, steps: int
) -> Standing:
    """On any system: a local search from each row, which moves money to where it buys most.

    The length of each step is that of Barzilai and Borwein (1988).
    """
    now = best = standing(returns, options, fitted(log_spend, span, returns.budget))
    length, pull = np.full((len(options), 1), 0.15), _pull(now, span)
    for _ in range(steps):
        moved = fitted(now.log_spend + length * pull, span, returns.budget)
        change, now = moved - now.log_spend, standing(returns, options, moved)
        better = now.log_system > best.log_system
        best = Standing(*(np.where(better, a.T, b.T).T for a, b in zip(now, best, strict=True)))
        if np.abs(change).max() < 1e-8:
            break
        pull, before = _pull(now, span), pull
        weighted = np.exp(moved) * change
        bend = (weighted * (before - pull)).sum(axis=1, keepdims=True)
        length = np.clip(
            (weighted * change).sum(axis=1, keepdims=True) / np.maximum(bend, 1e-200), 0.01, 0.7
        )
    return best


def log_price_of(plans: Standing, span: Span) -> Array:
    """What a unit of budget buys: the mean margin of the slots that are free to move, if any is."""
    free = (plans.log_spend > span.low) & (plans.log_spend < span.high)
    shares = np.exp(plans.log_spend) * (free + 1e-9)
    return (shares * plans.log_margins).sum(axis=1) / shares.sum(axis=1)


def _pull(plans: Standing, span: Span) -> Array:
    return np.clip(plans.log_margins - log_price_of(plans, span)[:, None], -5, 5)
