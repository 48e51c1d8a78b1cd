"""Policy iteration (Howard 1960) with bounds, and backward induction for a horizon.

Any values V give bounds on the optimum. With T the Bellman operator, the least cost of a period
lies between the least and the greatest of the drift T(V) − V (MacQueen 1966; Odoni 1969). So each
policy is valued only roughly, until the bounds meet.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from maintopt.markov._exact.chain import ROUNDING, ChainSolver, Valued
from maintopt.spaces import Array

_FORCING = 0.01  # of the drift's span, what the valuing of a policy may leave
_PLAIN_STEPS = 4  # of value iteration come first, since the earliest policies are not worth valuing
_MOST_STALLS, _MOST_REPEATS = 300, 4
_OUTWEIGHING = 1e200  # values of this size make every cost vanish beside them
_CLEAR_GAIN = 1e-9  # a smaller share of a long-run cost is taken for rounding
_CLEAR_VALUE = 1e-12  # and so is a smaller share of a value


@dataclass(frozen=True)
class Progress:
    """Where policy iteration stands."""

    policy: Array
    """The best so far."""
    bound: float
    """No policy has a lower objective."""
    gap: float
    """By how much the policy's objective may lie above the bound, as a share of its size."""
    tolerance: float
    """How far above the bound, in the objective's unit, a cost still counts as the least."""
    values: Array
    """About the least cost from each state, but for a constant. With a horizon, from its start."""


class PolicyIteration:
    """One run on a process with no horizon. `values` belong to the latest policy that it gave."""

    def __init__(self, process: Any, tolerance: float, on_step: Callable[[], object]) -> None:
        self._process, self._tolerance, self._on_step = process, tolerance, on_step
        self._periods = 1 / (1 - process.discount or 1)
        """What turns the cost of a period into the objective."""
        self._lower = -math.inf
        self._rewards = self._negligible = 0.0
        self.values: Array | None = None

    def run(self) -> Iterator[Progress]:
        self.values, policy = self._bellman(np.zeros(self._process.states))
        cheapest = self.values[self._process.reachable]
        self._lower, upper = float(cheapest.min()), math.inf
        self._rewards, self._negligible = max(-self._lower, 0.0), negligible_beside(cheapest)
        least_span = float(cheapest.max()) - self._lower
        del cheapest

        for _ in range(_PLAIN_STEPS):
            yield self._progress(policy, upper)
            policy, upper, span = self._bound_from(self.values)
            least_span = min(least_span, span)

        best, least_cost = policy, math.inf
        stalls = repeats = 0
        while True:
            yield self._progress(policy, upper)
            enough = self._slack() / 4
            error = max(_FORCING * least_span, enough) * 0.3**stalls
            valued = self._solver(policy).relative_values(self.values, error)
            has_gained = valued.most < least_cost - _CLEAR_GAIN * abs(valued.most)
            if valued.most <= least_cost:
                best, least_cost = policy, valued.most
            elif valued.least > least_cost:  # so that a run which ends now hands in the better one
                yield self._progress(best, least_cost)

            before = policy
            policy, upper, span = self._improve(policy, valued)
            if upper - self._lower <= self._slack():
                yield self._progress(policy, upper)
                return
            stalls = (
                0 if span < 0.9 * least_span or (has_gained and valued.is_exact) else stalls + 1
            )
            least_span = min(least_span, span)
            repeats = repeats + 1 if stalls and np.array_equal(policy, before) else 0
            if stalls >= _MOST_STALLS or repeats >= (1 if valued.is_exact else _MOST_REPEATS):
                break
        # Shrunk values give each state that pays a large cost a margin beyond its rounding.
        self._bound_from(valued.values * (1 - self._tolerance / 4))
        yield self._progress(best, least_cost)

    def _slack(self) -> float:
        """What the cost of a period may lie above its bound. Half is kept back for the scoring."""
        return self._tolerance * abs(self._lower) / 2 + self._negligible

    def _progress(self, policy: Array, upper: float) -> Progress:
        gap = 1.0
        if math.isfinite(upper):
            gap = max(upper - self._lower, 0.0) / (max(abs(upper), abs(self._lower)) or 1.0)
        assert self.values is not None
        bound, tolerance = self._lower * self._periods, 2 * self._slack() * self._periods
        return Progress(policy, bound, gap, tolerance, self.values)

    def _bellman(self, values: Array) -> tuple[Array, Array]:
        self._on_step()
        return self._process.bellman_operator(values)

    def _solver(self, policy: Array) -> ChainSolver:
        process = self._process
        self._on_step()
        chain = process.chain(policy)
        return ChainSolver(chain, process.discount, process.start, process.reachable, self._on_step)

    def _improve(self, policy: Array, valued: Valued) -> tuple[Array, float, float]:
        """The next policy, a bound above its cost of a period, and the span of the drift."""
        if valued.gains is None:
            return self._bound_from(valued.values)
        improved, weighted = self._across_classes(policy, valued.values, valued.gains)
        _, _, span = self._bound_from(weighted)
        return improved, valued.most, span

    def _bound_from(self, values: Array) -> tuple[Array, float, float]:
        """As `_improve`, from any values, which are overwritten. The lower bound is raised too."""
        process, reachable = self._process, self._process.reachable
        values -= values[reachable].min()  # with none below 0, a sum is as large as its terms
        self.values, policy = self._bellman(values)
        today = float(self.values[process.start])
        today_noise = ROUNDING * (abs(today) + 2 * self._rewards)

        old = values[reachable]
        greatest_value = float(old.max())
        drift = self.values[reachable] - old
        least, greatest = float(drift.min()), float(drift.max())
        noise = ROUNDING * (2 * greatest_value + max(greatest, -least) + 2 * self._rewards)
        lower, upper = least - noise, greatest + noise
        if noise > self._slack() / 100:  # each state's rounding goes by the size of its own value
            each = ROUNDING * (2 * old + np.abs(drift) + 2 * self._rewards)
            lower, upper = float((drift - each).min()), float((drift + each).max())

        now, later = 1 - process.discount, process.discount
        self._lower = max(self._lower, now * (today - today_noise) + later * lower)
        return policy, now * (today + today_noise) + later * upper, greatest - least

    def _across_classes(self, policy: Array, values: Array, gains: Array) -> tuple[Array, Array]:
        """Howard's step for a policy whose long-run cost differs between states.

        An action is judged first by the long-run cost that it leads to, and only then by the
        values. Also gives values in which the long-run costs weigh enough to order them so.
        """
        excess = gains - gains.min()
        scale = _OUTWEIGHING / excess.max()
        clear = _CLEAR_GAIN * np.abs(gains) + ROUNDING * excess
        least_excess, gainful = self._bellman(scale * excess)
        is_gainful = least_excess / scale < excess - clear - _OUTWEIGHING**-0.4 * excess.max()
        if is_gainful.any():
            return np.where(is_gainful, gainful, policy), values

        improved, is_open, weight = policy, np.ones(len(policy), dtype=bool), 0.0
        while True:
            weighted = values + weight * excess
            greedy = self._bellman(weighted)[1]
            chain = self._process.chain(greedy)
            rows = slice(None) if chain.rows is None else chain.rows
            loss = chain.expected(excess)[rows] - excess
            ahead = chain.expected(values)[rows]
            advantage = gains + values - chain.costs - ahead
            is_clear = advantage > _CLEAR_VALUE * (np.abs(ahead) + np.abs(values) + np.abs(gains))
            improved = np.where(is_open & (loss <= clear) & is_clear, greedy, improved)
            is_open &= loss > clear
            if not is_open.any():
                return improved, weighted
            # The least weight that makes some state turn from its loss keeps the most digits.
            needed = 4 * float((np.abs(advantage[is_open]) / loss[is_open]).min())
            weight = max(needed, 16 * weight, 1.0)
            if weight > scale:
                return improved, weighted


def backward_induction(
    process: Any, tolerance: float, on_step: Callable[[], object]
) -> Iterator[Progress]:
    """The best policy over a horizon, from its last period to its first."""
    policy = np.empty((process.horizon, process.states), dtype=np.int64)
    values, negligible = np.zeros(process.states), 0.0
    for period in reversed(range(process.horizon)):
        on_step()
        values, policy[period] = process.bellman_operator(values)
        if period == process.horizon - 1:
            negligible = process.horizon * negligible_beside(values)
    least = float(values[process.start])
    bound = least - ROUNDING * process.horizon * abs(least) - negligible / 2
    yield Progress(policy.ravel(), bound, 0.0, tolerance * abs(least) + negligible, values)


def negligible_beside(costs: Array) -> float:
    """What counts as nothing in a sum of such costs. Only where rewards can cancel them is any."""
    if costs.min() >= 0:
        return 0.0
    return 1e-10 * float(np.abs(costs[costs != 0]).min())
