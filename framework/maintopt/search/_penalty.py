"""The price of a broken limit: so high that any plan within the limits wins, or else adaptive."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from maintopt.compiled import loop_helper
from maintopt.evaluator import Evaluation
from maintopt.limits import Limit, LimitArrays
from maintopt.spaces import Array

_LARGEST = 1e100  # scores and prices are held within this, so that their products stay finite
FIXED_FLOOR = -1e200  # with this, every plan that breaks a limit scores below it
FEW_LIMITS = 4  # up to so many, each price can adapt to its own limit, whatever the others do
WIDEST_RATIO = 50.0  # between two of many prices, so that no limit is ever free to break
_FIRST_PRICE = 10  # typical spreads of the score: breaking a limit by a tenth costs about one

# Each step multiplies a price by the rate to some exponent. These are parts of that exponent.
_UNBROKEN_EASING = 0.3  # of few limits, one that no plan breaks falls slowly: little is known of it
_INFEASIBLE_RISE = 0.2  # of many, even a kept one rises while others are broken, but only a little
_FEASIBLE_EASING = 0.5  # and all fall while all are kept, at half the pace at which one rises


class FeasibilityFirst:
    """Scores by which any plan within the limits beats any outside (Deb 2000).

    Plans within the limits stay above twice the `floor`, and the others lie below that, by how far
    outside they are. By default the first batch sets the floor, at a thousand times the size of its
    scores, so that they stay modest enough for an outside optimiser.
    """

    def __init__(self, floor: float = 0.0) -> None:
        self._floor = floor

    def __call__(self, score: Array, violation: Array) -> Array:
        """Rank plans. `score` has an entry for each, or a row if there are several objectives."""
        score = np.minimum(np.maximum(score, -1e300), 1e300)
        if not self._floor and len(score):
            sizes = np.minimum(np.where(np.abs(score) < 1e300, np.abs(score), 0), _LARGEST)
            self._floor = -1e3 * 10 ** np.ceil(np.log10(np.median(sizes, axis=0).max(initial=1.0)))
        floor = self._floor or -1.0
        if (score < floor).any():  # squeezed, in order, into the span down to twice the floor
            squeezed = floor * (1 + np.log(np.maximum(score / floor, 1.0)) / 1000)
            score = np.where(score < floor, squeezed, score)
        outside = 2 * floor * (1 + np.log1p(np.minimum(violation, 1e300)))
        return np.where(violation == 0, score.T, outside).T


@loop_helper
def adapted_price(price: Any, factor: Any) -> Any:
    """One step of an adaptive penalty, in Python or compiled. It never overflows or reaches 0."""
    return np.minimum(np.maximum(price * factor, 1 / _LARGEST), _LARGEST)


@loop_helper
def price_exponent(broken: Any, feasible: float) -> Any:
    """How hard one of many prices rises.

    `broken` is the share of the plans that break its limit, and `feasible` the share that keep all.
    Were each of many limits to be broken now and then, no plan would ever keep them all. So prices
    fall only while all are kept.
    """
    return broken + _INFEASIBLE_RISE * (1 - feasible) - _FEASIBLE_EASING * feasible


class Penalty:
    """The score less a price for each broken limit, which adapts to keep a search at the edge.

    Where the best plan meets a limit exactly, a search that may cross it gets there far sooner.

    Args:
        limits: The problem's limits.
        rate: The factor by which a price may change at each call of `adapt`.
    """

    def __init__(self, limits: Sequence[Limit], rate: float = 1.1) -> None:
        self._limits, self._rate = LimitArrays(limits), rate
        self._prices: Array | None = None

    def terms(self, verdict: Evaluation) -> Array:
        """What to keep with some plans, so that they can be judged at later prices.

        Args:
            verdict: What `evaluator.evaluate` gave.

        Returns:
            A row for each plan: its score, and then how far it breaks each limit.
        """
        terms = np.empty((len(verdict.score), 1 + verdict.usage.shape[1]))
        terms[:, 0] = np.minimum(np.maximum(verdict.score, -_LARGEST), _LARGEST)
        terms[:, 1:] = np.log1p(np.minimum(self._limits.excess(verdict.usage), _LARGEST))
        if self._prices is None and len(terms):
            spread = np.median(np.abs(terms[:, 0] - np.median(terms[:, 0])))
            self._prices = np.full(terms.shape[1] - 1, _FIRST_PRICE * (spread or 1.0))
        return terms

    def merit(self, terms: Array) -> Array:
        """Judge plans at the present prices.

        Args:
            terms: What `terms` gave, or one row of it.

        Returns:
            Each score less its penalty. Higher is better.
        """
        return terms[..., 0] - terms[..., 1:] @ self._prices

    def adapt(self, terms: Array, steps: float = 1) -> None:
        """Raise the price of each limit that over half of these plans break, and lower the rest.

        The price of a limit that none breaks falls slowly, since little is known of it. Of more
        than four limits, all fall only as far as the plans keep them all.

        Args:
            terms: What `terms` gave for the plans that the search now holds.
            steps: How many calls this one stands for.
        """
        assert self._prices is not None
        is_broken = terms[:, 1:] > 0
        broken = is_broken.sum(axis=0) / len(terms)
        if len(broken) <= FEW_LIMITS:
            exponents, least_share = np.where(broken > 0, 2 * broken - 1, -_UNBROKEN_EASING), 0.0
        else:
            feasible = 1 - np.count_nonzero(is_broken.any(axis=1)) / len(terms)
            exponents, least_share = price_exponent(broken, feasible), 1 / WIDEST_RATIO
        prices = adapted_price(self._prices, self._rate ** (steps * exponents))
        self._prices = np.maximum(prices, least_share * prices.max(initial=0.0))
