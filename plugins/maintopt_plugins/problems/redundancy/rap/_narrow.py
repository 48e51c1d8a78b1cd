"""For stages in series with millions of mixes: the budget within which the best design must lie.

Relax the limits b with Lagrange multipliers λ (Everett 1963). No design's profit is above

    L(λ) = λ·b + Σ over stages of max (profit − λ·uses)

So a mix whose reduced profit falls short of its stage's best by more than the gap between L(λ) and
a known design is in no best design. A profit is a log reliability, or minus a cost, and never above
0. So λ·uses alone can rule a mix out, before it is built.
"""

from typing import NamedTuple

import numpy as np

from maintopt import Limit
from maintopt.logspace import weighted_mean
from maintopt.spaces import Array
from maintopt_plugins.numerics.dual import solve_dual
from maintopt_plugins.problems.redundancy.rap._catalogue import Catalogue
from maintopt_plugins.problems.redundancy.rap._mixes import Budget, useful_mixes

_SHARES = 2  # the known design is sought among mixes of up to this many even shares of a limit


class _Items(NamedTuple):
    """Mixes as the items of a knapsack. For the least cost, the last use is the risk."""

    stage: Array
    profit: Array
    uses: Array

    @property
    def first(self) -> Array:
        return np.flatnonzero(np.diff(self.stage, prepend=-1))


def narrowed(catalogue: Catalogue, budget: Budget) -> Budget:
    """The budget with one more constraint, on λ·uses; or as it was, if no design is known."""
    config, least = catalogue.config, catalogue.least_uses()
    limited = [catalogue.resources.index(name) for name in config.limits]
    capacity = [Limit(name, amount).edge for name, amount in config.limits.items()]
    floor = config.min_reliability
    if floor is not None:
        capacity.append(-np.log(max(Limit("", floor, at_least=True).edge, 1e-300)))

    def items(within: Budget) -> _Items:
        mixes = useful_mixes(catalogue, within)
        (uses, values), stage = catalogue.score(mixes), mixes.stage
        if floor is None:
            return _Items(stage, values[:, 0], uses[:, limited])
        cost = uses[:, catalogue.resources.index("cost")]
        return _Items(stage, -cost, np.column_stack([uses[:, limited], -values]))

    if len(catalogue.weights) > 1:
        return _narrowed_by_floor(catalogue, budget)
    limits = np.array(capacity)
    if not (len(limits) and np.isfinite(limits).all()):
        return budget
    share = min(_SHARES / len(least), 1.0)
    small = items(budget._replace(amounts=least + share * (budget.amounts - least)))
    price, known = solve_dual(small.profit, small.uses, limits, small.stage, small.first)
    if known is None:
        return budget
    weights = np.zeros(len(catalogue.resources))
    weights[limited] = price[: len(limited)]
    if floor is not None:
        weights[catalogue.resources.index("cost")] += 1

    def best_reduced_profits(among: _Items) -> Array:
        return np.maximum.reduceat(among.profit - among.uses @ price, among.first)

    def budget_for(reduced_profit: Array) -> Budget:
        amounts = np.column_stack([budget.amounts, -reduced_profit * (1 + 1e-9)])
        return Budget(np.column_stack([budget.weights, weights]), amounts)

    best = best_reduced_profits(items(budget_for(best_reduced_profits(small))))
    priced_limits = price @ limits
    gap = priced_limits + best.sum() - small.profit[known].sum()
    return budget_for(best - max(gap, 0.0) - 1e-9 * priced_limits)


def _narrowed_by_floor(catalogue: Catalogue, budget: Budget) -> Budget:
    """Under a demand curve nothing adds up over the stages, but each alone must reach the floor.

    And stages that each take only an even share of the risk make a design that reaches it.
    """
    floor, stages = catalogue.config.min_reliability, len(catalogue.stages)
    if floor is None or len(catalogue.resources) > 1 or not np.isfinite(budget.amounts).all():
        return budget
    cheapest = np.where(catalogue.offered, catalogue.uses[..., 0], np.inf).min(axis=1)
    amounts = cheapest + 1e-9 * budget.amounts[:, 0]
    while True:
        mixes = useful_mixes(catalogue, budget._replace(amounts=amounts[:, None]))
        uses, values = catalogue.score(mixes)
        risk = -np.expm1(weighted_mean(values, catalogue.weights))
        first = mixes.stage.searchsorted(np.arange(stages))
        least, enough = (
            np.minimum.reduceat(np.where(risk <= most, uses[:, 0], np.inf), first)
            for most in (1 - floor + 1e-14, (1 - floor) / stages)
        )
        short = enough > amounts
        if not short.any():
            most = (least + (enough - least).sum()) * (1 + 1e-9)
            return budget._replace(amounts=np.minimum(budget.amounts, most[:, None]))
        if (amounts > budget.amounts[:, 0])[short].any():
            return budget
        amounts = np.where(short, 1.3 * amounts, amounts)
