"""Choosing among policies by simulation, on random numbers that serve nothing else."""

import math
from collections.abc import Sequence

import numpy as np

from maintopt import Evaluator
from maintopt.markov import Policy, Simulator, period_weights
from maintopt.spaces import Array

_LIVES, _MOST_PERIODS = 16, 20_000  # of a run
_FADED = 4  # times 1 / (1 − discount): so many periods carry 98 % of the weight
_FIRST_RUNS, _LARGEST_BATCH = 4, 128
_FEWEST_RUNS = 16  # before a standard error is believed
_SURE, _LIKELY = 4, 1.5  # standard errors, by which one is dropped, and by which one displaces


def race(
    simulator: Simulator,
    policies: Sequence[Policy],
    evaluator: Evaluator,
    rng: np.random.Generator,
    most_runs: int,
) -> int:
    """The winner's place. The last is the favourite, and loses only to one that is likely better.

    The race ends with the evaluator's time, or when all others trail for sure.
    """
    weights = _weights(simulator, policies)
    places, totals = np.arange(len(policies)), np.zeros((len(policies), 0))
    batch = _FIRST_RUNS if evaluator.seconds_left > 0 else 0
    while batch > 0 and len(places) > 1:
        seed, began = rng.integers(2**63), evaluator.seconds
        runs = [
            simulator.totals(policies[place], weights, np.random.default_rng(seed), batch)
            for place in places.tolist()
        ]
        totals = np.hstack([totals, runs])
        if totals.shape[1] >= _FEWEST_RUNS:
            is_close = ~_trails(totals, _SURE)
            places, totals = places[is_close], totals[is_close]
        in_time = batch * evaluator.seconds_left / max(evaluator.seconds - began, 1e-9)
        batch = int(min(3 * batch, _LARGEST_BATCH, most_runs - totals.shape[1], in_time))
    if totals.size and _trails(totals, _LIKELY if totals.shape[1] >= _FEWEST_RUNS else _SURE)[-1]:
        return int(places[totals.mean(axis=1).argmin()])
    return int(places[-1])


def _weights(simulator: Simulator, policies: Sequence[Policy]) -> Array:
    discount, horizon = simulator.discount, simulator.horizon
    periods = min(_FADED / (1 - discount) if discount < 1 else math.inf, horizon or math.inf)
    if periods > 8 * _LIVES:  # working out the lives takes time
        life = max(simulator.settling_periods(policy) or 0 for policy in policies)
        periods = min(periods, _LIVES * max(life, 8), _MOST_PERIODS)
    return period_weights(discount, horizon, math.ceil(periods))


def _trails(totals: Array, errors: float) -> Array:
    """Whether each row's mean is above the least by so many standard errors."""
    behind = totals - totals[totals.mean(axis=1).argmin()]
    return behind.mean(axis=1) > errors * behind.std(axis=1, ddof=1) / math.sqrt(totals.shape[1])
