"""A plant as the compiled loops take it, and the features of one part's state.

A part's features are weights that sum to 1. Where its level is seen, there is one for each level.
Where it is hidden, each level's chance is shared between the two *knots* that lie nearest to the
belief's mean age. A function of those is like a set of alpha-vectors, so it can be concave.
"""

from typing import NamedTuple

import numpy as np

from maintopt.compiled import loop_helper
from maintopt.markov import HiddenPlant, Part, Plant
from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import stacked

AnyPlant = Plant | HiddenPlant

_KNOTS = 8
_UNLIMITED = 2**62
_LONGEST_LIFE = 1e6  # periods, which stand for a part that never fails
_LEVEL_SHARE = 0.2  # of an age, so that levels with the same life ahead still differ


class Layout(NamedTuple):
    """By part first. What a part does not have is padded with zeros."""

    levels: Array
    choices: Array
    knots: int
    """1 where the levels are seen."""
    firsts: Array
    """Where each part's level or belief begins in an observation."""
    ages: Array
    """For each level, from 0 for the first knot up to the number of the last."""
    costs: Array
    """By choice and level. It is infinite where the choice is not allowed."""
    efforts: Array
    moves: Array
    """By choice, from level to next level."""
    readings: Array
    """By choice, reading and next level."""
    reading_counts: Array
    decisions: Array
    """Those of the structure, and then those of all the parts in series. They are unsigned, which
    spares each access the test for a negative index."""
    roots: Array
    """The outcomes that those two end in."""
    capacity: int
    setup_cost: float
    discount: float


def layout_of(plant: AnyPlant) -> Layout:
    parts, is_hidden = plant.parts, isinstance(plant, HiddenPlant)
    knots = _KNOTS if is_hidden else 1
    decisions, roots = _with_a_series(plant.structure.decisions, len(parts))
    return Layout(
        levels=np.array([part.levels for part in parts]),
        choices=np.array([part.costs.shape[1] for part in parts]),
        knots=knots,
        firsts=np.cumsum([0, *(part.levels if is_hidden else 1 for part in parts)]),
        ages=(knots - 1) * stacked([_ages(part) for part in parts]),
        costs=stacked([part.costs.T for part in parts]),
        efforts=stacked([part.efforts.T for part in parts]).astype(np.int64),
        moves=stacked([part.moves for part in parts]),
        readings=stacked([stacked([table.T for table in part.readings]) for part in parts]),
        reading_counts=stacked(
            [np.array([table.shape[1] for table in part.readings]) for part in parts]
        ).astype(np.int64),
        decisions=decisions.astype(np.uint32),
        roots=roots,
        capacity=_UNLIMITED if plant.capacity is None else plant.capacity,
        setup_cost=plant.setup_cost,
        discount=plant.discount,
    )


def _with_a_series(decisions: Array, parts: int) -> tuple[Array, Array]:
    down, up = parts, parts + 1
    system = up + len(decisions)
    rest_of_series = np.append(up, system + np.arange(1, parts))
    series = np.column_stack([np.arange(parts), rest_of_series, np.full(parts, down)])
    return np.vstack([decisions, series]), np.array([system, system + parts])


def lives(part: Part) -> Array:
    """The mean periods until it fails, from each level, if it is left alone."""
    working = (1 - 1 / _LONGEST_LIFE) * part.transitions[:-1, :-1]
    return np.append(np.linalg.solve(np.eye(len(working)) - working, np.ones(len(working))), 0.0)


def _ages(part: Part) -> Array:
    ahead = lives(part)
    life_used = 1 - ahead / max(ahead.max(), 1.0)
    return (1 - _LEVEL_SHARE) * life_used + _LEVEL_SHARE * np.linspace(0, 1, part.levels)


@loop_helper
def _add_belief(layout: Layout, part: int, belief: Array, features: Array) -> None:
    """The belief may be scaled by the chance of coming to it, and the features then are too."""
    levels, chance, age = layout.levels[part], 0.0, 0.0
    for level in range(levels):
        chance += belief[level]
        age += belief[level] * layout.ages[part, level]
    if chance > 0:
        knot = min(max(int(age / chance), 0), layout.knots - 2)
        upper_share = age / chance - knot
        for level in range(levels):
            features[knot * levels + level] += (1 - upper_share) * belief[level]
            features[(knot + 1) * levels + level] += upper_share * belief[level]


@loop_helper
def features_now(layout: Layout, part: int, observation: Array, features: Array) -> None:
    """Fill in the features of a part's present state."""
    for feature in range(layout.knots * layout.levels[part]):
        features[feature] = 0.0
    if layout.knots == 1:
        features[int(observation[part])] = 1.0
    else:
        _add_belief(layout, part, observation[layout.firsts[part] :], features)


@loop_helper
def features_ahead(
    layout: Layout, part: int, observation: Array, choice: int, features: Array, scratch: Array
) -> tuple[float, int]:
    """Fill in the expectation of the next period's features. Gives the choice's cost and effort."""
    levels = layout.levels[part]
    if layout.knots == 1:
        level = int(observation[part])
        for later in range(levels):
            features[later] = layout.moves[part, choice, level, later]
        return layout.costs[part, choice, level], layout.efforts[part, choice, level]

    first, cost = layout.firsts[part], 0.0
    predicted, with_reading = scratch[0], scratch[1]
    for later in range(levels):
        predicted[later] = 0.0
    for level in range(levels):
        chance = observation[first + level]
        if chance > 0:
            cost += chance * layout.costs[part, choice, level]
            for later in range(levels):
                predicted[later] += chance * layout.moves[part, choice, level, later]
    for feature in range(layout.knots * levels):
        features[feature] = 0.0
    for reading in range(layout.reading_counts[part, choice]):
        for later in range(levels):
            with_reading[later] = predicted[later] * layout.readings[part, choice, reading, later]
        _add_belief(layout, part, with_reading, features)
    return cost, layout.efforts[part, choice, 0]
