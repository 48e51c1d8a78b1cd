"""The mixes worth considering for each stage: those that fit, and that no other beats."""

from typing import NamedTuple

import numpy as np

from maintopt import Limit
from maintopt.choices import non_dominated
from maintopt.errors import ConfigError
from maintopt.spaces import Array
from maintopt_plugins._ragged import ragged
from maintopt_plugins.problems.rap._catalogue import Catalogue

_INVISIBLE = 1e-20  # a chance of failure that no further unit can improve on in a float
_WORTH_PRUNING = 3000  # fewer partial mixes are quicker to carry than to compare
_MOST_UNITS = 20_000
_MOST_CELLS = 40_000_000


class Crowded(Exception):
    """The mixes are more than was allowed for."""


class Room(NamedTuple):
    """What each stage may use, in measures that are weighted sums of the resources."""

    weights: Array
    """A row for each resource and a column for each measure."""
    amounts: Array
    """A row for each stage and a column for each measure."""


def useful_mixes(catalogue: Catalogue, room: Room, crowd: float = np.inf) -> tuple[Array, Array]:
    """The stage and the counts of each mix, by stage and then by falling reliability.

    Raises `Crowded` rather than compare more than `crowd` mixes for each stage.
    """
    most = _most_units(catalogue, room)
    if catalogue.config.mixing:
        needs = sorted(set(catalogue.required.tolist()))
        mixed = [_mixed(catalogue, room, most, needed, crowd) for needed in needs]
    else:
        stage, column = np.nonzero(catalogue.offered)
        source, units = _each_count(most[stage, column] - catalogue.required[stage])
        mixed = [_single(catalogue, stage[source], column[source], units)]
    # The smallest designs stay even if they do not fit, so that a result can say what they use.
    stage, column = np.nonzero(catalogue.offered)
    stage, counts = map(
        np.concatenate, zip(*mixed, _single(catalogue, stage, column, 0), strict=True)
    )
    uses, values = catalogue.score(stage, counts)
    kept = non_dominated(uses[:, catalogue.binding], values, stage)
    return stage[kept], counts[kept]


def _single(
    catalogue: Catalogue, stage: Array, column: Array, extra: Array | int
) -> tuple[Array, Array]:
    counts = np.zeros((len(stage), catalogue.offered.shape[1]), dtype=np.int32)
    counts[np.arange(len(stage)), column] = catalogue.required[stage] + extra
    return stage, counts


def _each_count(most: Array) -> tuple[Array, Array]:
    """For each entry, the numbers 0 to its `most`: whose they are, and the numbers."""
    return ragged(np.maximum(most + 1, 0))


def widest_room(catalogue: Catalogue) -> Room:
    """What each stage may use if all the others take their least."""
    config, uses = catalogue.config, catalogue.uses
    edges = {name: Limit(name, amount).edge for name, amount in config.limits.items()}
    capacity = np.array([edges.get(name, np.inf) for name in catalogue.resources])
    if config.min_reliability is not None and len(catalogue.binding) == 1 and not catalogue.renewed:
        # If no stage takes more than an even share of the risk, the floor is met in any structure,
        # so the cheapest design costs no more than that.
        units = catalogue.units_for((1 - config.min_reliability) / len(catalogue.stages))
        allowed = catalogue.can_work & (units <= catalogue.max_units[:, None])
        cost = catalogue.resources.index("cost")
        enough = np.where(allowed, units * uses[..., cost], np.inf).min(axis=1).sum()
        capacity[cost] = min(capacity[cost], enough * (1 + 1e-9))
    least = catalogue.least_uses()
    return Room(np.eye(len(capacity)), capacity * (1 + 1e-13) - least.sum(axis=0) + least)


def _fitting(room: Array, uses: Array) -> Array:
    """How many units fit."""
    each = np.divide(room, uses, out=np.full(uses.shape, np.inf), where=uses > 0)
    return np.floor(each.min(axis=-1, initial=np.inf))


def _most_units(catalogue: Catalogue, room: Room) -> Array:
    fitting = _fitting(room.amounts[:, None], catalogue.uses @ room.weights)
    most = np.minimum(fitting, catalogue.max_units[:, None])
    if not catalogue.renewed:
        most = np.minimum(most, catalogue.units_for(_INVISIBLE))
    most = np.where(catalogue.offered, np.maximum(most, 0), 0)
    if most.max() > _MOST_UNITS:
        stage = catalogue.stages[most.max(axis=1).argmax()]
        raise ConfigError(
            f"nothing keeps the stage {stage!r} below {_MOST_UNITS:,} units. "
            "Set `max_units`, or a limit on something that its units use."
        )
    return most.astype(np.int64)


def _mixed(
    catalogue: Catalogue, room: Room, most: Array, needed: int, crowd: float
) -> tuple[Array, Array]:
    """For the stages that require this many units. Technologies join one at a time."""
    stage = np.flatnonzero(catalogue.required == needed)
    counts = np.zeros((len(stage), most.shape[1]), dtype=np.int32)
    crowd *= len(stage)
    for column in range(most.shape[1]):
        left = room.amounts[stage] - catalogue.amounts(stage, counts) @ room.weights
        fitting = _fitting(left, catalogue.uses[stage, column] @ room.weights)
        fitting = np.minimum(fitting, catalogue.max_units[stage] - counts.sum(axis=1))
        extra = np.clip(fitting, 0, most[stage, column]).astype(np.int64)
        if (extra + 1).sum() > crowd:
            raise Crowded
        if (extra + 1).sum() * max(counts.shape[1], needed // 4) > _MOST_CELLS:
            raise ConfigError(
                "the stages have too many mixes to hold. Set a lower `max_units`, or turn it off.",
                ["mixing"],
            )
        source, units = _each_count(extra)
        stage, counts = stage[source], counts[source]
        counts[:, column] = units
        if column == most.shape[1] - 1 or len(stage) < _WORTH_PRUNING:
            continue
        # A partial mix beats another only if it is as likely to have any number of units working,
        # and is as free to take more.
        total = counts.sum(axis=1)
        size = np.where(catalogue.capped[stage], total, np.minimum(total, needed))
        tails = catalogue.tails(stage, counts, needed)
        against = np.hstack(
            [catalogue.amounts(stage, counts)[:, catalogue.binding], -tails[:, :-1]]
        )
        kept = non_dominated(against, tails[:, -1], stage * (size.max() + 1) + size)
        stage, counts = stage[kept], counts[kept]
    enough = counts.sum(axis=1) >= needed
    return stage[enough], counts[enough]
