"""A life under a discount rate δ."""

import numpy as np

from maintopt.spaces import Array
from maintopt_plugins.numerics.quadrature import PresentValues
from maintopt_plugins.problems.replacement import quiet
from maintopt_plugins.problems.replacement.age._lives import Rest, State


class Discounted:
    """Up to an age T, the present values of 1 at a failure, of 1 at T, and of the uptime:

    ∫ e^(−δt) f = e^(−δT) F(T) + δ ∫ e^(−δt) F,   e^(−δT) R(T),   ∫ e^(−δt) R
    """

    @quiet
    def __init__(self, life: Rest, rate: Array) -> None:
        self._life, self.rate = life, rate
        end = np.maximum(life.knots.max(axis=1, keepdims=True), 1e-200)
        self._values = PresentValues(self._chances, rate, life.start, life.knots, end)

    def _chances(self, times: Array) -> Array:
        log_working = self._life.log_survival(times)
        return np.array([-np.expm1(log_working), np.exp(log_working)])

    def survival(self, ages: Array) -> Array:
        """R, with no discount."""
        return np.exp(self._life.log_survival(ages))

    def state(self, ages: Array) -> State:
        within = np.minimum(ages, self._values.end)
        (failed, working), (lost, uptime) = self._chances(within), self._values(within)
        worth = np.exp(-self.rate * within)
        working = np.where(ages > self._values.end, 0.0, worth * working)
        return State(worth * failed + self.rate * lost, working, uptime)
