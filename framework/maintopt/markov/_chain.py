"""The Markov chain that a policy leaves, seen just after each period's replacements.

With Q its matrix, c a period's expected cost and γ the discount factor, any values w have the
*drift* d = c + γ Q w − w. The cost of a period lies between the least and the greatest drift
(MacQueen 1966; Odoni 1969). So w may come from any method, and the drift's span is the proof. Only
differences of w matter, which keeps the digits when γ is near 1.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from maintopt.markov import _loops
from maintopt.spaces import Array

_CHEAP_MATRIX, _BEARABLE_MATRIX = 200_000, 30_000_000  # the chain's states times all states
_MOST_DENSE = 2000
_ROUNDING = 1e-14
_DAMPING = 0.7  # any share below 1 breaks up the cycles of a periodic chain
_BASIS_CELLS = 40_000_000
_STALLS = 8


class Values(NamedTuple):
    values: Array
    drift: Array
    is_settled: bool
    """Whether the drift is level, as far as was asked or as rounding allows."""
    is_split: bool = False
    """Whether it has come to rest at several heights. Each is then that state's long-run cost."""


class Chain:
    """Of a process under a policy, on the states that its actions leave behind: often few."""

    def __init__(self, process: Any, policy: Array, on_step: Callable[[], object]) -> None:
        self._process, self._discount, self._on_step = process, process.discount, on_step
        self._period_costs, self._places = process.follow(policy)
        self.states = _loops.compiled().number(self._places)
        self.today = self._period_costs[process.start], self._places[process.start]
        """The cost of today's period, and the place of the state that it leaves."""
        self._cells, reachable = len(self.states) * process.states, process.reachable
        self._matters = reachable if isinstance(reachable, slice) else reachable[self.states]
        self._room = np.empty((2, process.states))
        self._latest: tuple[Array, Array] | None = None

    def _ahead(self, values: Array) -> Array:
        """Q times the values."""
        self._on_step()
        self._latest = None
        expected = self._process._expectation(values, self._places, self._room)
        return _loops.compiled().take[values.dtype.char](expected, self.states)

    def everywhere(self, values: Array) -> Array:
        """c + γ Q w, for all the process's states. The next call overwrites it."""
        if self._latest is None or self._latest[0] is not values:
            self._on_step()
            totals = self._room[1]
            _loops.compiled().add(self._period_costs, self._discount * values, self._places, totals)
            self._latest = values, self._process._expectation(totals, room=self._room)
        return self._latest[1]

    @cached_property
    def _matrix(self) -> Array:
        return self._process.expected(np.eye(len(self.states))[self._places])[self.states]

    def _drift(self, values: Array) -> Array:
        return _loops.compiled().take["d"](self.everywhere(values), self.states) - values

    def _span(self, drift: Array) -> float:
        drift = drift[self._matters]
        return float(drift.max() - drift.min())

    def solve(self, wanted: Callable[[Array, Array], float], guess: Array | None = None) -> Values:
        """Values whose drift has at most the span that is `wanted` of those values and drift."""
        values = np.zeros(len(self.states)) if guess is None else guess - guess[0]
        drift, stalls = self._drift(values), 0
        while (span := self._span(drift)) > (target := wanted(values, drift)):
            noise = _ROUNDING * max(np.abs(values).max(), np.abs(drift).max())
            if stalls and span <= 10 * noise:
                break
            if stalls > _STALLS:
                return Values(values, drift, is_settled=False)
            trial = values + self._correction(drift, max(target, noise) / span, stalls)
            trial_drift = self._drift(trial)
            # A singular system may give values so large that their drift is all rounding.
            if self._span(trial_drift) + _ROUNDING * np.abs(trial).max() < span:
                values, drift = trial, trial_drift
            if self._span(drift) > span / 2:
                values, drift, is_at_rest = self._iterate(values, drift, 20 << stalls)
                if is_at_rest and self._discount == 1 and self._span(drift) > 1e4 * noise:
                    return Values(values, drift, is_settled=False, is_split=True)
            stalls += self._span(drift) > span / 2
        return Values(values, drift, is_settled=True)

    def _correction(self, drift: Array, shrinking: float, stalls: int) -> Array:
        """The x with (I − γ Q) x + x₀ = drift, which levels it. Zeros if none is found."""
        size, uneven = len(drift), drift - drift[0]
        scale = np.abs(uneven).max()
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            if self._cells <= _CHEAP_MATRIX or (stalls and self.has_matrix):
                system = np.eye(size) - self._discount * self._matrix
                system[:, 0] += 1
                found = np.linalg.solve(system, uneven)
            else:
                found = scale * self._by_krylov(uneven / scale, shrinking, stalls).astype(float)
            if np.isfinite(found).all():
                return found
        return np.zeros(size)

    def _by_krylov(self, right: Array, shrinking: float, stalls: int) -> Array:
        """BiCGSTAB needs little memory. Where it breaks down, as on cycles, GMRES cannot."""
        from scipy.sparse.linalg import LinearOperator, bicgstab, gmres

        def times(values: Array) -> Array:
            product = self._ahead(values)
            product *= -self._discount
            product += values
            product += values[0]
            return product

        size, kind = len(right), float if stalls else np.float32
        system: Any = LinearOperator((size, size), times, dtype=kind)
        if not stalls:  # single precision is twice as quick, and the next round mends its errors
            tolerance = np.clip(shrinking / 2, 3e-6, 0.02)
            return bicgstab(system, right.astype(kind), rtol=tolerance, maxiter=100)[0]
        tolerance = max(shrinking / 4, 1e-13)
        basis = min(max(_BASIS_CELLS // size, 5), 30 * stalls)
        return gmres(system, right, rtol=tolerance, restart=basis, maxiter=2 * stalls)[0]

    def _iterate(self, values: Array, drift: Array, steps: int) -> tuple[Array, Array, bool]:
        """Damped value iteration, which is slow and sure. Also whether the drift came to rest."""
        for _ in range(steps):
            values, before = values + _DAMPING * (drift - drift[0]), drift
            drift = self._drift(values)
            if np.abs(drift - before).max() <= _ROUNDING * np.abs(values).max():
                return values, drift, True
        return values, drift, False

    @property
    def has_matrix(self) -> bool:
        return self._cells <= _BEARABLE_MATRIX and len(self.states) <= _MOST_DENSE

    def rates_by_squaring(self) -> Array:
        """Each state's cost of a period. Nothing is subtracted, so this holds for any chain."""
        rates = self._drift(np.zeros(len(self.states)))
        matrix, weight = self._matrix, self._discount
        log_weight = np.log(weight or 1e-300)
        for _ in range(64):  # the weighted mean of the costs of twice as many periods
            rates = (rates + weight * (matrix @ rates)) / (1 + weight)
            matrix, log_weight = matrix @ matrix, 2 * log_weight
            matrix[matrix < 1e-150] = 0.0  # their products would be subnormal, which is very slow
            matrix /= matrix.sum(axis=1, keepdims=True)
            if not (weight := np.exp(log_weight)):
                break
        return rates
