"""The Markov chain that a policy leaves, and the ways to find what it costs.

The work is done on the chain's *rows*, its distinct rows of chances, which are often far fewer than
its states. With Q the chances of going from row to row, c a row's expected cost in the next period
and γ the discount factor, any values w have the *drift* d = c + γ Q w − w, or Bellman residual.
The cost of a period lies between the least and the greatest drift (MacQueen 1966; Odoni 1969). So w
may come from any method, and the drift's span is the proof. Only differences of w matter, which
keeps the digits when γ is near 1.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from maintopt.errors import MaintoptError
from maintopt.markov._exact.elimination import eliminate
from maintopt.spaces import Array

ROUNDING = 4e-15
"""The share of its terms' size by which an expectation, with a cost added, may be off."""

_DIGITS = 1e-9  # the share by which a policy's cost may be off
_FEW_ROWS = 48  # up to here elimination is the quickest way, as well as the surest
_MOST_DENSE_ROWS = 2000  # it then takes about a second
_MOST_DENSE_CELLS = 200_000_000  # rows times states, which is the work of writing out the matrix
_DAMPING = 0.7  # any share below 1 breaks up the cycles of a periodic chain
_BASIS_CELLS = 40_000_000  # of GMRES
_MOST_STALLS = 8
_MOST_PERIODS = 20_000  # that are followed one by one, as a last resort


@dataclass(frozen=True)
class Chain:
    """The Markov chain, with costs, that a decision process becomes under a policy."""

    costs: Array
    """For each state, the cost of a period that begins in it."""
    expected: Callable[[Array], Array]
    """Takes a value for each state. Gives, for each row of chances, the expected value of the next
    state, in a new array."""
    rows: Array | None = None
    """For each state, the number of its row of chances. By default each has its own. States that
    share one, as after a replacement, make the work less."""
    takes_singles: bool = False
    """Whether `expected` takes single precision too, and is quicker in it."""


class Valued(NamedTuple):
    """A policy's values, for each of the process's states."""

    values: Array
    """The expected cost from there on, but for a constant. Also called the bias."""
    gains: Array | None
    """The long-run cost of a period, if that is not the same in all states."""
    least: float
    """The lower end of the cost of a period from today."""
    most: float
    """Its upper end."""
    is_exact: bool


def _largest(values: Array) -> float:
    return float(max(values.max(), -values.min()))


class ChainSolver:
    """Values a chain: by elimination if it is small, and otherwise by Krylov's methods."""

    def __init__(
        self,
        chain: Chain,
        discount: float,
        start: int,
        reachable: Array | slice,
        on_step: Callable[[], object],
    ) -> None:
        self._chain, self._discount, self._start, self._on_step = chain, discount, start, on_step
        self._rows = np.arange(len(chain.costs)) if chain.rows is None else chain.rows
        self._spread = np.empty(len(chain.costs))
        self._next_costs = self._expected(chain.costs)
        self._size = len(self._next_costs)
        self._relevant = reachable
        if not isinstance(reachable, slice):
            self._relevant = np.zeros(self._size, dtype=bool)
            self._relevant[self._rows[reachable]] = True
        self._largest_cost = _largest(self._next_costs[self._relevant])

    def relative_values(self, guess: Array | None, span: float) -> Valued:
        """The values, to within this span of their drift if possible. `guess` is by state."""
        if self._size > _FEW_ROWS:
            values, drift, is_level = self._level(guess, lambda *_: span)
            if is_level or not self._can_eliminate:
                is_split = not is_level and self._discount == 1 and self._is_at_rest(drift)
                least, most = self._enclosed(values, drift)
                gains = drift[self._rows] if is_split else None
                if is_split:  # today's cost is then its own drift, whatever the others'
                    least = most = self._estimate(values, drift)
                return Valued(self._by_state(values), gains, least, most, is_exact=False)
        rates, values, is_split = self._eliminated()
        rate = self._from_today(rates)
        gains = rates[self._rows] if is_split and self._discount == 1 else None
        return Valued(self._by_state(values), gains, rate, rate, is_exact=True)

    def rate(self, guess: Array | None) -> float:
        """The cost of a period from today. With discounting, that is 1 − γ of the present cost."""
        if self._size > _FEW_ROWS:

            def wanted(values: Array, drift: Array) -> float:
                return _DIGITS * abs(self._estimate(values, drift))

            values, drift, _ = self._level(guess, wanted)
            least, most = self._enclosed(values, drift)
            if most - least <= 2 * wanted(values, drift):
                return self._estimate(values, drift)
            if not self._can_eliminate:
                return self._rate_period_by_period()
        return self._from_today(self._eliminated()[0])

    def _expected(self, by_state: Array) -> Array:
        self._on_step()
        return self._chain.expected(by_state)

    def _ahead(self, values: Array) -> Array:
        """Q times the values."""
        by_state = self._spread.view(values.dtype)[: len(self._spread)]
        return self._expected(values.take(self._rows, out=by_state, mode="clip"))

    def _drift(self, values: Array) -> Array:
        drift = self._ahead(values)
        drift *= self._discount
        drift += self._next_costs
        drift -= values
        return drift

    def _span(self, drift: Array) -> float:
        return float((drift := drift[self._relevant]).max() - drift.min())

    def _noise(self, values: Array) -> float:
        """By how much rounding may have changed the drift of these values."""
        return ROUNDING * (_largest(values[self._relevant]) + self._largest_cost)

    def _by_state(self, values: Array) -> Array:
        by_state = (self._discount * values)[self._rows]
        by_state += self._chain.costs
        return by_state

    def _from_today(self, rates: Array) -> float:
        """The cost of a period from today, given each row's from the next period on."""
        now, later = self._chain.costs[self._start], rates[self._rows[self._start]]
        return float((1 - self._discount) * now + self._discount * later)

    def _estimate(self, values: Array, drift: Array) -> float:
        now, row = self._chain.costs[self._start], self._rows[self._start]
        later = (1 - self._discount) * values[row] + drift[row]
        return float((1 - self._discount) * now + self._discount * later)

    def _enclosed(self, values: Array, drift: Array) -> tuple[float, float]:
        """The ends between which the cost of a period from today is sure to lie."""
        rest = self._estimate(values, drift) - drift[self._rows[self._start]]
        drift, noise = drift[self._relevant], self._noise(values)
        return float(rest + drift.min() - noise), float(rest + drift.max() + noise)

    @property
    def _can_eliminate(self) -> bool:
        return self._size <= _MOST_DENSE_ROWS and self._size * len(self._rows) <= _MOST_DENSE_CELLS

    def _eliminated(self) -> tuple[Array, Array, bool]:
        matrix = np.column_stack([self._ahead(column) for column in np.eye(self._size)])
        rates, values, _, is_split = eliminate(matrix, self._next_costs, self._discount)
        return rates, values, is_split

    def _level(
        self, guess: Array | None, wanted: Callable[[Array, Array], float]
    ) -> tuple[Array, Array, bool]:
        """Values and their drift, and whether its span is as small as is `wanted` of those two."""
        if guess is None:
            values, drift = np.zeros(self._size), self._next_costs
        else:
            values = self._expected(guess)
            values -= values[self._relevant].min()
            drift = self._drift(values)
        stalls = 0
        while (span := self._span(drift)) > (target := wanted(values, drift)):
            noise = self._noise(values)
            if stalls and (self._can_eliminate or span <= 10 * noise or stalls > _MOST_STALLS):
                return values, drift, not self._can_eliminate and span <= 10 * noise
            trial = values + self._correction(drift, max(target, noise) / span, stalls)
            trial -= trial[self._relevant].min()
            trial_drift = self._drift(trial)
            # A singular system may give values so large that their drift is all rounding.
            if self._span(trial_drift) + self._noise(trial) < span:
                values, drift = trial, trial_drift
            if self._span(drift) > span / 2 and not self._can_eliminate:
                for _ in range(20 << stalls):  # damped value iteration, which is slow and sure
                    values = values + _DAMPING * (drift - drift[self._relevant].min())
                    drift = self._drift(values)
                if self._span(drift) > span / 2 and self._is_at_rest(drift):
                    return values, drift, self._span(drift) <= 10 * self._noise(values)
            stalls += self._span(drift) > span / 2
        return values, drift, True

    def _is_at_rest(self, drift: Array) -> bool:
        """Whether further periods would leave it as it is. It is then each row's long-run cost."""
        change = np.abs(self._discount * self._ahead(drift) - drift)[self._relevant]
        return bool(change.max() <= 1e-10 * self._span(drift))

    def _correction(self, drift: Array, shrinking: float, stalls: int) -> Array:
        """The x with (I − γ Q) x + x₀ = drift, which levels it. Zeros if none is found.

        BiCGSTAB needs little memory. Where it breaks down, as on cycles, GMRES cannot.
        """
        from scipy.sparse.linalg import LinearOperator, bicgstab, gmres

        def times(values: Array) -> Array:
            product = self._ahead(values)
            product *= -self._discount
            product += values
            product += values[anchor]
            return product

        size, anchor = self._size, self._rows[self._start]
        uneven = drift - drift[anchor]
        scale = _largest(uneven)
        # Single precision is twice as quick, and the next round mends its errors.
        kind = np.float32 if self._chain.takes_singles and not stalls else np.float64
        right = np.divide(uneven, scale, out=np.empty(size, kind), casting="same_kind")
        system: Any = LinearOperator((size, size), times, dtype=kind)
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            if stalls:
                basis = min(max(_BASIS_CELLS // size, 5), 30 * stalls)
                tolerance = max(shrinking / 4, 1e-13)
                found = gmres(system, right, rtol=tolerance, restart=basis, maxiter=2 * stalls)[0]
            else:
                tolerance = min(max(shrinking / 3, 30 * np.finfo(kind).eps), 0.02)
                found = bicgstab(system, right, rtol=tolerance, maxiter=100)[0]
            if np.isfinite(found := np.multiply(found, scale, out=uneven, dtype=float)).all():
                return found
        return np.zeros(size)

    def _rate_period_by_period(self) -> float:
        """From the expected cost of each later period. No large number is taken from another.

        The chain is made to wait at times, with a discount factor that leaves its cost as it is.
        """
        discount = self._discount / (_DAMPING + self._discount * (1 - _DAMPING))
        sizes = np.abs(self._chain.costs)
        negligible = 1e-15 * sizes[sizes > 0].min(initial=np.inf)
        costs, so_far, weight = self._next_costs, np.zeros(self._size), 1.0
        for _ in range(_MOST_PERIODS):
            later = (1 - _DAMPING) * costs + _DAMPING * self._ahead(costs)
            rate = self._from_today(so_far + weight * costs)
            is_still = (np.abs(later - costs) <= ROUNDING * np.abs(costs) + negligible)[
                self._relevant
            ]
            if is_still.all() or weight * self._span(costs) <= _DIGITS * abs(rate):
                return rate
            so_far += weight * (1 - discount) * costs
            costs, weight = later, weight * discount
        raise MaintoptError(
            "The cost of a policy does not settle, because some states are left far more slowly "
            "than others, or move in long cycles. Take longer periods, or give a "
            "`discount_factor` further below 1."
        )
