"""Where the learning sets out from: its stages, the first weights, and the sizes of their steps."""

import math
from itertools import islice

import numpy as np

from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import stacked
from maintopt_plugins.solvers.policies.adp._features import AnyPlant, Layout, lives
from maintopt_plugins.solvers.policies.adp._relaxation import as_a_vote, sweeps
from maintopt_plugins.solvers.policies.adp._value import RISKS, Weights

_STAGE_GROWTH = 1.5
_LIVES_REMEMBERED = 3  # beyond which the periods that are left change no decision
_LONGEST_LIFE, _MOST_SWEEPS = 1000, 300  # periods
_LOOKS_AHEAD = np.geomspace(0.05, 0.8, RISKS - 1)  # of the risks, as shares of a usual life
_SUREST = 0.02  # how near a first chance may be to 0 or 1, so that it can move
_DOWN_SHARE = 0.05  # of the down cost, for the parts alone. With more they are mended too soon
_DOWN_STEP = 0.15  # of the down cost, in the step of a risk's price
_CHANCE_STEP = 2.0


def usual_life(plant: AnyPlant) -> float:
    """In periods. It is no longer than the time in which costs count."""
    counting = 3 / (1 - plant.discount) if plant.discount < 1 else math.inf
    parts = len(plant.parts)
    life = np.quantile([lives(part).max() for part in plant.parts], 0.75)
    # A part may never reach its last level, since it must be acted on before.
    settling = plant.simulator.settling_periods(lambda seen: np.zeros((len(seen), parts), int))
    life = min(life, settling or math.inf)
    return float(max(min(life, counting, plant.horizon or math.inf, _LONGEST_LIFE), 2.0))


def stage_starts(plant: AnyPlant) -> Array:
    """The fewest periods that are left in each stage."""
    last = min(plant.horizon, _LIVES_REMEMBERED * usual_life(plant)) if plant.horizon else 1
    return np.unique((_STAGE_GROWTH ** np.arange(math.log(last + 0.5, _STAGE_GROWTH))).astype(int))


def first_weights(plant: AnyPlant, layout: Layout, starts: Array) -> Weights:
    """Each part's values as if it stood alone, and its chances of failing within some periods."""
    apart = as_a_vote(plant, np.array([_DOWN_SHARE]))
    alone = list(islice(sweeps(plant, apart), _MOST_SWEEPS))
    picked = np.minimum(starts, len(alone)) - 1 if plant.horizon else [-1]
    values = np.array([alone[index][..., 0] for index in picked])
    # The first risk holds the down cost of the present period.
    values -= values[:, :, :1] + stacked([costs[0] for costs in apart.down_costs])
    periods = np.ceil(_LOOKS_AHEAD * usual_life(plant)).astype(int)
    periods = np.maximum(periods, np.arange(len(periods)))
    prices = np.zeros((len(starts), 2, RISKS))
    prices[:, 0, 0] = plant.down_cost
    by_part = [values[:, number, : part.levels].T for number, part in enumerate(plant.parts)]
    chances = [_chances_of_failing(part.transitions, periods) for part in plant.parts]
    return Weights(
        values=np.ascontiguousarray(_at_each_knot(by_part, layout).transpose(2, 0, 1)),
        chances=_at_each_knot(chances, layout),
        prices=prices,
    )


def _chances_of_failing(transitions: Array, periods: Array) -> Array:
    """By level and risk."""
    later = [np.linalg.matrix_power(transitions, count)[:, -1] for count in periods]
    now = np.arange(len(transitions)) == len(transitions) - 1
    return np.column_stack([now, *(_SUREST + (1 - 2 * _SUREST) * np.array(later))])


def _at_each_knot(by_level: list[Array], layout: Layout) -> Array:
    return stacked([np.tile(table, (layout.knots, 1)) for table in by_level])


def first_steps(plant: AnyPlant, weights: Weights) -> Weights:
    """Their sizes follow what a good policy pays, so a huge price that it avoids is no matter."""
    spreads = np.ptp(weights.values[-1], axis=1)
    shared = plant.setup_cost / len(plant.parts)
    usual = float(np.median(spreads) + shared) or plant.down_cost or 1.0
    values = np.broadcast_to((spreads + usual)[:, None] / 2, weights.values.shape)
    prices = np.full(weights.prices.shape, usual + plant.setup_cost)
    prices[:, 0] += _DOWN_STEP * plant.down_cost
    chances = np.full(weights.chances.shape, _CHANCE_STEP)
    prices[:, 0, 0] = chances[:, :, 0] = 0.0
    return Weights(values=values, chances=chances, prices=prices)
