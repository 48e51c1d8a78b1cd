"""The mixes worth considering for each stage: those that fit, and that no other dominates."""

from typing import NamedTuple

import numpy as np

from maintopt import Limit
from maintopt.choices import non_dominated
from maintopt.errors import ConfigError
from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import concatenate, ragged
from maintopt_plugins.problems.redundancy.rap._catalogue import Catalogue, Mixes

_INVISIBLE = 1e-20  # a chance of failure that no further unit can improve on in a float
_WORTH_PRUNING = 3000  # fewer partial mixes are quicker to carry than to compare
_MOST_UNITS = 20_000
_MOST_CELLS = 40_000_000


class TooManyMixes(Exception):
    """The mixes are more than was allowed for."""


class Budget(NamedTuple):
    """What each stage may use, in surrogate constraints: weighted sums of the resources."""

    weights: Array
    """A row for each resource and a column for each constraint."""
    amounts: Array
    """A row for each stage and a column for each constraint."""


def useful_mixes(catalogue: Catalogue, budget: Budget, cap: float = np.inf) -> Mixes:
    """By stage, and then by falling reliability.

    Raises `TooManyMixes` rather than compare more than `cap` mixes for each stage.
    """
    most, mixing = _most_units(catalogue, budget), catalogue.config.mixing
    mixed = (catalogue.strategy == "active") & mixing
    stage, column = np.nonzero(catalogue.offered & ~mixed[:, None])
    source, extra = _each_count(most[stage, column] - catalogue.min_units[stage])
    parts = [_of_one_technology(catalogue, stage[source], column[source], extra)]
    for needed in sorted(set(catalogue.required[mixed].tolist())):
        stages = np.flatnonzero(mixed & (catalogue.required == needed))
        parts.append(_mixed(catalogue, budget, most, stages, cap))
    # The smallest designs stay even if they do not fit, so that a result can say what they use.
    stage, column = np.nonzero(catalogue.offered)
    mixes = concatenate([*parts, _of_one_technology(catalogue, stage, column, 0)])
    uses, values = catalogue.score(mixes)
    costs = np.hstack([uses[:, catalogue.binding], -values[:, 1:]])
    return mixes.take(non_dominated(costs, values[:, 0], mixes.stage))


def _of_one_technology(
    catalogue: Catalogue, stage: Array, column: Array, extra: Array | int
) -> Mixes:
    """With `extra` units above the least, in each way that the stage's strategy allows."""
    counts = np.zeros((len(stage), catalogue.offered.shape[1]), dtype=np.int32)
    counts[np.arange(len(stage)), column] = units = catalogue.min_units[stage] + extra
    if (catalogue.strategy == "active").all():
        return Mixes(stage, counts, 0 * stage)
    strategy, cold = catalogue.strategy[stage], np.maximum(units - catalogue.required[stage], 0)
    ways = np.select([strategy == "mixed", strategy == "choose"], [cold + 1, 1 + (cold > 0)], 1)
    _check_size(ways.sum() * counts.shape[1], "redundancy", "Set a lower `max_units`.")
    source, way = ragged(ways)
    strategy, cold = strategy[source], cold[source]
    spares = np.select([strategy == "mixed", strategy == "choose"], [way, way * cold], cold)
    return Mixes(stage[source], counts[source], np.where(strategy == "active", 0, spares))


def _check_size(cells: int, key: str, remedy: str) -> None:
    if cells > _MOST_CELLS:
        raise ConfigError(f"the stages have too many mixes to hold. {remedy}", [key])


def _each_count(most: Array) -> tuple[Array, Array]:
    """For each entry, the numbers 0 to its `most`: whose they are, and the numbers."""
    return ragged(np.maximum(most + 1, 0))


def widest_budget(catalogue: Catalogue) -> Budget:
    """What each stage may use if all the others take their least."""
    config, uses = catalogue.config, catalogue.uses
    edges = {name: Limit(name, amount).edge for name, amount in config.limits.items()}
    capacity = np.array([edges.get(name, np.inf) for name in catalogue.resources])
    plain = not (catalogue.renewed or config.growth) and (catalogue.strategy == "active").all()
    if config.min_reliability is not None and len(catalogue.binding) == 1 and plain:
        # If no stage takes more than an even share of the risk, the floor is met in any structure,
        # so the cheapest design costs no more than that.
        units = catalogue.units_for((1 - config.min_reliability) / len(catalogue.stages))
        allowed = catalogue.can_serve & (units <= catalogue.max_units[:, None])
        cost = catalogue.resources.index("cost")
        enough = np.where(allowed, units * uses[..., cost], np.inf).min(axis=1).sum()
        capacity[cost] = min(capacity[cost], enough * (1 + 1e-9))
    least = catalogue.least_uses()
    return Budget(np.eye(len(capacity)), capacity * (1 + 1e-13) - least.sum(axis=0) + least)


def _fitting(catalogue: Catalogue, left: Array, uses: Array, weights: Array, most: Array) -> Array:
    """How many units with these uses fit in what is left of each constraint, up to `most`."""
    if not catalogue.config.growth:
        uses = uses @ weights
        each = np.divide(left, uses, out=np.full(uses.shape, np.inf), where=uses > 0)
        return np.clip(np.floor(each.min(axis=-1, initial=np.inf)), 0, np.maximum(most, 0))
    fit = np.zeros(most.shape, dtype=np.int64)
    too_many = np.clip(most, 0, _MOST_UNITS + 1).astype(int) + 1
    while (too_many - fit > 1).any():  # from below, so as to try no formula far past its use
        units = np.minimum((fit + too_many) // 2, 2 * fit + 1)
        fits = ((catalogue.multiples(units) * uses) @ weights <= left).all(axis=-1)
        fit, too_many = np.where(fits, units, fit), np.where(fits, too_many, np.maximum(units, 1))
    return fit


def _most_units(catalogue: Catalogue, budget: Budget) -> Array:
    most = np.where(catalogue.offered, catalogue.max_units[:, None], 0)
    if not catalogue.renewed:
        most = np.minimum(most, catalogue.units_for(_INVISIBLE))
    most = _fitting(catalogue, budget.amounts[:, None], catalogue.uses, budget.weights, most)
    if most.max() > _MOST_UNITS:
        stage = catalogue.stages[most.max(axis=1).argmax()]
        raise ConfigError(
            f"nothing keeps the stage {stage!r} below {_MOST_UNITS:,} units. "
            "Set `max_units`, or a limit on something that its units use."
        )
    return most.astype(np.int64)


def _mixed(catalogue: Catalogue, budget: Budget, most: Array, stage: Array, cap: float) -> Mixes:
    """For some stages that require equally many units. Technologies join one at a time."""
    counts = np.zeros((len(stage), most.shape[1]), dtype=np.int32)
    needed, cap = int(catalogue.required[stage[0]]), cap * len(stage)
    for column in range(most.shape[1]):
        left = budget.amounts[stage] - catalogue.amounts(stage, counts) @ budget.weights
        extra = np.minimum(most[stage, column], catalogue.max_units[stage] - counts.sum(axis=1))
        extra = _fitting(catalogue, left, catalogue.uses[stage, column], budget.weights, extra)
        size = int((extra + 1).sum())
        if size > cap:
            raise TooManyMixes
        remedy = "Set a lower `max_units`, or turn it off."
        _check_size(size * max(counts.shape[1], needed // 4), "mixing", remedy)
        source, units = _each_count(extra.astype(np.int64))
        stage, counts = stage[source], counts[source]
        counts[:, column] = units
        is_partial = column < most.shape[1] - 1
        if is_partial and len(stage) >= _WORTH_PRUNING and not catalogue.config.demand:
            kept = _undominated(catalogue, stage, counts, needed)
            stage, counts = stage[kept], counts[kept]
    return Mixes(stage, counts, 0 * stage).take(counts.sum(axis=1) >= catalogue.min_units[stage])


def _undominated(catalogue: Catalogue, stage: Array, counts: Array, needed: int) -> Array:
    """The partial mixes that no other dominates.

    That takes being as likely to have any number of units working, and as free to take more.
    """
    total = counts.sum(axis=1)
    size = np.where(catalogue.capped[stage], total, np.minimum(total, catalogue.min_units[stage]))
    tails = catalogue.k_out_of_n.tails(stage, counts, needed)
    costs = np.hstack([catalogue.amounts(stage, counts)[:, catalogue.binding], -tails[:, :-1]])
    return non_dominated(costs, tails[:, -1], stage * (size.max() + 1) + size)
