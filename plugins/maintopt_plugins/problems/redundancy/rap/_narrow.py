"""For stages in series with millions of mixes: the room within which the best design must lie.

Put a price on each limit. A mix's profit is its gain less the price of what it uses, and no design
gains more than the price of the limits plus each stage's best profit (Everett 1963). So a mix whose
profit falls short of its stage's best by more than the gap between that bound and a known design is
in no best design. A gain is a log reliability, or minus a cost, and never above 0. So the price of
its uses alone can rule a mix out, before it is built.
"""

from typing import NamedTuple

import numpy as np

from maintopt import Limit
from maintopt.logspace import weighted_mean
from maintopt.spaces import Array
from maintopt_plugins.numerics.dual import prices
from maintopt_plugins.problems.redundancy.rap._catalogue import Catalogue
from maintopt_plugins.problems.redundancy.rap._mixes import Room, useful_mixes

_SHARES = 2  # the known design is sought among mixes of up to this many even shares of the room


class _Items(NamedTuple):
    """Mixes as the items of a knapsack. For the least cost, the last use is the risk."""

    stage: Array
    gain: Array
    uses: Array

    @property
    def first(self) -> Array:
        return np.flatnonzero(np.diff(self.stage, prepend=-1))


def narrowed(catalogue: Catalogue, room: Room) -> Room:
    """The room with one more measure, a price; or as it was, if no design is known."""
    config, least = catalogue.config, catalogue.least_uses()
    limited = [catalogue.resources.index(name) for name in config.limits]
    capacity = [Limit(name, amount).edge for name, amount in config.limits.items()]
    floor = config.min_reliability
    if floor is not None:
        capacity.append(-np.log(max(Limit("", floor, at_least=True).edge, 1e-300)))

    def items(within: Room) -> _Items:
        mixes = useful_mixes(catalogue, within)
        (uses, values), stage = catalogue.score(mixes), mixes.stage
        if floor is None:
            return _Items(stage, values[:, 0], uses[:, limited])
        cost = uses[:, catalogue.resources.index("cost")]
        return _Items(stage, -cost, np.column_stack([uses[:, limited], -values]))

    if len(catalogue.weights) > 1:
        return _narrowed_by_floor(catalogue, room)
    if not (capacity and np.isfinite(capacity).all()):
        return room
    share = min(_SHARES / len(least), 1.0)
    modest = items(room._replace(amounts=least + share * (room.amounts - least)))
    price, known = prices(modest.gain, modest.uses, np.array(capacity), modest.stage, modest.first)
    if known is None:
        return room
    weights = np.zeros(len(catalogue.resources))
    weights[limited] = price[: len(limited)]
    if floor is not None:
        weights[catalogue.resources.index("cost")] += 1

    def best_profits(among: _Items) -> Array:
        return np.maximum.reduceat(among.gain - among.uses @ price, among.first)

    def for_profit(profit: Array) -> Room:
        amounts = -profit * (1 + 1e-9)
        return Room(
            np.column_stack([room.weights, weights]), np.column_stack([room.amounts, amounts])
        )

    best = best_profits(items(for_profit(best_profits(modest))))
    worth = price @ capacity
    gap = worth + best.sum() - modest.gain[known].sum()
    return for_profit(best - max(gap, 0.0) - 1e-9 * worth)


def _narrowed_by_floor(catalogue: Catalogue, room: Room) -> Room:
    """Under a demand curve nothing adds up over the stages, but each alone must reach the floor.

    And stages that each take only an even share of the risk make a design that reaches it.
    """
    floor, stages = catalogue.config.min_reliability, len(catalogue.stages)
    if floor is None or len(catalogue.resources) > 1 or not np.isfinite(room.amounts).all():
        return room
    amounts = (
        np.where(catalogue.offered, catalogue.uses[..., 0], np.inf).min(axis=1)
        + 1e-9 * room.amounts[:, 0]
    )
    while True:
        mixes = useful_mixes(catalogue, room._replace(amounts=amounts[:, None]))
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
            return room._replace(amounts=np.minimum(room.amounts, most[:, None]))
        if (amounts > room.amounts[:, 0])[short].any():
            return room
        amounts = np.where(short, 1.3 * amounts, amounts)
