"""A policy's cost from runs of a simulator: how long they are, and what their interval is worth."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from maintopt.config import Config
from maintopt.policies._policy import has_values
from maintopt.simulation import Estimate, Simulation, with_interval
from maintopt.spaces import Array, Discrete

_NEGLIGIBLE = 1e-7  # the weight of all the periods that a discounted run leaves out
_LIVES, _FEWEST_LIVES = 64, 24  # of a run. The first quarter is its warm-up
_UNKNOWN_SETTLING = 200  # periods, for a simulator that does not say
_SHORTEST_SETTLING = 8
_PERIODS_WANTED = 400_000  # of all runs together, if each is short
_FEWEST_RUNS, _USUAL_RUNS = 40, 200
_ALWAYS_AFFORDED = 2000  # periods of each of the fewest runs, however dear they are
_PRECISION = 2e-4  # the standard error that is sought with a control variate, as a share
_UNSEEN = 3.7  # events may be expected, when none is seen (97.5 %)
_PILOT_RUNS, _PILOT_STREAM = 8, 5


def period_weights(discount: float, horizon: int | None, periods: int) -> Array:
    """What each period of a run counts for in its total, so that this estimates the objective.

    A run that ends before the costs are negligible puts all that follows at the mean of its last
    three quarters. That mean tapers at both ends, so a cycle that is cut short does not bias it.

    Args:
        discount: What a cost one period later is worth.
        horizon: The number of periods that count, or None if they never end.
        periods: The longest that a run may be.

    Returns:
        The weights. There are fewer than `periods` if later ones do not count.
    """
    counting = counting_periods(discount, horizon)
    if counting <= periods:
        weights = discount ** np.arange(int(counting), dtype=float)
        weights[-1] += _worth(discount, len(weights), horizon)
        return weights
    warm_up = periods // 4
    window = np.sin(np.pi * (np.arange(periods - warm_up) + 0.5) / (periods - warm_up)) ** 2
    window = np.append(np.zeros(warm_up), window / window.sum())
    if discount == 1 and not horizon:
        return window
    return discount ** np.arange(periods, dtype=float) + window * _worth(discount, periods, horizon)


def counting_periods(discount: float, horizon: int | None) -> float:
    """After so many periods, no cost counts."""
    if discount == 1:
        return horizon or math.inf
    fading = math.ceil(math.log(_NEGLIGIBLE) / math.log(discount)) if discount else 1
    return min(fading, horizon or math.inf)


def _worth(discount: float, first: int, horizon: int | None) -> float:
    """The present value of a cost of 1 in each period from the `first` on."""
    if discount == 1:
        return (horizon or 0) - first
    return float(discount**first - (discount**horizon if horizon else 0.0)) / (1 - discount)


def estimating_weights(
    simulator: Any, policy: Any, most_periods: float = math.inf
) -> tuple[Array, float | None]:
    """The weights of runs that suit a policy, and its settling periods if they were needed."""
    longest_run, in_all = simulator._most_periods(policy)
    longest = min(longest_run, max(in_all / _FEWEST_RUNS, _ALWAYS_AFFORDED), most_periods)
    settling: float | None = 0.0
    if counting_periods(simulator.discount, simulator.horizon) > _LIVES * _SHORTEST_SETTLING:
        settling = simulator.settling_periods(policy)
    periods = int(min(_LIVES * _life(None if settling == math.inf else settling), longest))
    return period_weights(simulator.discount, simulator.horizon, periods), settling


def _life(settling: float | None) -> float:
    return max(_UNKNOWN_SETTLING if settling is None else settling, _SHORTEST_SETTLING)


def estimate_policy(
    simulator: Any, policy: Any, seed: int, replications: int | None, seconds: float
) -> Estimate:
    """`Simulator.estimate`."""
    weights, settling = estimating_weights(simulator, policy)
    runs, length, life = _Runs(simulator, policy, weights), len(weights), _life(settling)
    most_periods = simulator._most_periods(policy)[1]
    runs.most_replications = int(
        np.clip(most_periods // length, _FEWEST_RUNS, runs.most_replications)
    )
    wanted = min(max(_PERIODS_WANTED // length, _USUAL_RUNS), runs.most_replications)
    runs.replications, runs.most_seconds = wanted // 10, seconds
    is_cut_short = length < counting_periods(simulator.discount, simulator.horizon)
    if not is_cut_short and simulator._is_certain(policy, length):
        cost = float(simulator.totals(policy, weights, np.random.default_rng(seed), 1)[0])
        return Estimate(cost, 0.0, 0, {runs.objective_name: cost})
    if has_values(policy) and not replications:
        pilot = runs.simulate(
            np.zeros(1), np.random.default_rng([seed, _PILOT_STREAM]), _PILOT_RUNS
        )
        runs.precision = _PRECISION * abs(pilot[runs.objective_name].mean()) or None
        runs.replications = _PILOT_RUNS
    estimate = runs.estimate(np.zeros(1), seed, replications)

    if is_cut_short and length < _FEWEST_LIVES * life:
        cause = f"The system takes about {life:.2g} periods to forget its start"
        if life == math.inf:
            cause = "The system may at last come to a state that this policy never leaves"
        caveat = (
            f"There is no interval. {cause}, and only {length:,} periods could be simulated. So "
            "this may be far from the true cost. Take longer periods, or discount."
        )
        return with_interval(estimate, (-math.inf, math.inf), caveat)
    low, high = estimate.interval
    if not math.isfinite(high - low):
        # Every run gave the same. Another outcome may come in 1 of so many, and be of any size.
        ends = weights.sum() * np.array(simulator._period_costs())
        low, high = estimate.objective + _UNSEEN / estimate.replications * (
            ends - estimate.objective
        )
        caveat = "Every run gave the same, so the interval allows for the worst that none has met."
        return with_interval(estimate, (low, high), caveat) if np.isfinite(ends).all() else estimate
    below, above = simulator.unseen_costs(policy, runs.weights, estimate.replications)
    if max(below, above) > (high - low) / 20:
        caveat = "The interval is widened for events that are too rare to have been seen."
        return with_interval(estimate, (low - below, high + above), caveat)
    if is_cut_short and settling is None:
        caveat = (
            f"The interval holds only if the system forgets its start within {length // 4:,} "
            "periods. Its simulator does not say, by `settling_periods`."
        )
        return with_interval(estimate, (low, high), caveat)
    return estimate


class _Runs(Simulation):
    """One policy as a problem with one plan, so that it is estimated as any other is."""

    name, Config, space = "policy", Config, Discrete([1])

    def __init__(self, simulator: Any, policy: Any, weights: Array) -> None:
        super().__init__(None)
        self._simulator, self._policy, self.weights = simulator, policy, weights
        is_rate = simulator.discount == 1 and not simulator.horizon
        self.objective_name = "cost_rate" if is_rate else "cost"

    def simulate(self, row: Array, rng: np.random.Generator, count: int) -> Mapping[str, Array]:
        return {self.objective_name: self._simulator.totals(self._policy, self.weights, rng, count)}

    def decode(self, row: Array) -> dict[str, Any]:
        return {}

    def encode(self, plan: Mapping[str, Any]) -> Array:
        return np.zeros(1, dtype=np.int64)
