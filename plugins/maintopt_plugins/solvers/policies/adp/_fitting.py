"""Fitting the weights to simulated values, by Adam (Kingma and Ba 2015).

Only differences between states decide an action. So each batch is one period of all the runs, and
its errors are taken about their own mean.
"""

from typing import NamedTuple

import numpy as np

from maintopt.compiled import compile_loop, loop_helper
from maintopt.spaces import Array
from maintopt_plugins.solvers.policies.adp._features import Layout, features_now
from maintopt_plugins.solvers.policies.adp._value import (
    RISKS,
    Weights,
    risks_slopes,
    value_now,
)

_MEAN_MEMORY, _SQUARE_MEMORY = 0.9, 0.998
_LONGEST_STEP = 0.5  # in the log-odds of a chance
_SUREST = 1e-9  # nearer to 0 or 1, a chance could not come back


class _Moments(NamedTuple):
    """For some of the weights, as flat arrays."""

    gradient: Array
    mean: Array
    square: Array
    steps: Array
    """The size of each one's step, at a rate of 1."""


class _Room(NamedTuple):
    features: Array
    outcomes: Array
    slopes: Array
    errors: Array


class Fitter:
    """Changes the weights in place.

    Args:
        layout: The plant's.
        weights: Where they set out from.
        steps: The size of each one's step. That of a chance is in its log-odds.
    """

    def __init__(self, layout: Layout, weights: Weights, steps: Weights) -> None:
        self._layout, self.weights = layout, weights
        self._moments = tuple(_Moments._make([*np.zeros((3, x.size)), x.ravel()]) for x in steps)
        self._gradient = Weights(
            *(x.gradient.reshape(y.shape) for x, y in zip(self._moments, weights, strict=True))
        )
        self._updates = np.zeros(len(weights.values) + 1)
        """How many were made to each stage's weights, and then to the chances."""

    def fit(
        self, observations: Array, targets: Array, stages: Array, order: Array, rate: float
    ) -> None:
        """The first three are by period, and `order` lists the periods to fit to."""
        layout, weights = self._layout, self.weights
        outcomes = len(layout.levels) + 2 + len(layout.decisions)
        features, errors = np.zeros(weights.values.shape[2]), np.zeros(targets.shape[1])
        room = _Room(features, np.zeros((outcomes, RISKS)), np.zeros((outcomes, RISKS)), errors)
        batches = observations, targets, stages, order
        flat = Weights(*(x.reshape(-1) for x in weights))
        compile_loop(_fit)(
            layout, weights, flat, self._gradient, self._moments, self._updates, room, batches, rate
        )


def _fit(
    layout: Layout,
    weights: Weights,
    flat: Weights,
    gradient: Weights,
    moments: tuple[_Moments, _Moments, _Moments],
    updates: Array,
    room: _Room,
    batches: tuple[Array, Array, Array, Array],
    rate: float,
) -> None:
    observations, targets, stages, order = batches
    features, outcomes, errors = room.features, room.outcomes, room.errors
    for period in order:
        stage, seen = stages[period], observations[period]
        for run in range(len(seen)):
            value = value_now(layout, weights, stage, seen[run], features, outcomes)
            errors[run] = value - targets[period, run]
        mean = errors.mean()
        for run in range(len(seen)):
            value_now(layout, weights, stage, seen[run], features, outcomes)
            _add_gradient(layout, weights, stage, seen[run], errors[run] - mean, room, gradient)

        # Adam's squares begin at 0, so the first steps would be too long.
        updates[stage] += 1
        updates[-1] += 1
        stage_rate = rate * np.sqrt(1 - _SQUARE_MEMORY ** updates[stage])
        shared_rate = rate * np.sqrt(1 - _SQUARE_MEMORY ** updates[-1])
        _move_stage(flat.values, moments[0], stage, weights.values[0].size, stage_rate)
        _move_chances(flat.chances, moments[1], shared_rate)
        _move_stage(flat.prices, moments[2], stage, weights.prices[0].size, stage_rate)


@loop_helper
def _add_gradient(
    layout: Layout,
    weights: Weights,
    stage: int,
    observation: Array,
    error: float,
    room: _Room,
    gradient: Weights,
) -> None:
    """After `value_now`: that of half the squared error."""
    risks_slopes(layout, weights.prices[stage], room.outcomes, room.slopes)
    for root in range(2):
        for risk in range(RISKS):
            gradient.prices[stage, root, risk] += error * room.outcomes[layout.roots[root], risk]
    for part in range(len(layout.levels)):
        features_now(layout, part, observation, room.features)
        for feature in range(layout.knots * layout.levels[part]):
            share = error * room.features[feature]
            if share != 0:
                gradient.values[stage, part, feature] += share
                for risk in range(RISKS):
                    gradient.chances[part, feature, risk] += share * room.slopes[part, risk]


@loop_helper
def _move_stage(flat: Array, moments: _Moments, stage: int, size: int, rate: float) -> None:
    for index in range(stage * size, (stage + 1) * size):
        flat[index] -= rate * _step(moments, index)


@loop_helper
def _move_chances(chances: Array, moments: _Moments, rate: float) -> None:
    """The steps are in the log-odds, to the first order. So a chance of 0 or 1 stays."""
    for index in range(len(chances)):
        slope = chances[index] * (1 - chances[index])
        if slope > 0:
            moments.gradient[index] *= slope
            step = min(max(rate * _step(moments, index), -_LONGEST_STEP), _LONGEST_STEP)
            chances[index] = min(max(chances[index] - step * slope, _SUREST), 1 - _SUREST)


@loop_helper
def _step(moments: _Moments, index: int) -> float:
    """Adam's step for one weight, whose gradient is then cleared."""
    gradient, moments.gradient[index] = moments.gradient[index], 0.0
    mean = _MEAN_MEMORY * moments.mean[index] + (1 - _MEAN_MEMORY) * gradient
    square = _SQUARE_MEMORY * moments.square[index] + (1 - _SQUARE_MEMORY) * gradient**2
    moments.mean[index], moments.square[index] = mean, square
    return moments.steps[index] * mean / (np.sqrt(square) + 1e-100)
