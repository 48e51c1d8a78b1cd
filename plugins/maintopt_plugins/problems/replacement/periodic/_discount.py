"""Periodic replacement under a discount rate δ."""

from typing import Protocol

import numpy as np

from maintopt.reliability import Law
from maintopt.spaces import Array
from maintopt_plugins.numerics.quadrature import PresentValues, annuity, knots_by_row
from maintopt_plugins.problems.replacement import Policy, balance, kinks_of, quantiles, quiet


class Failures(Protocol):
    """N(T), the expected number of failures by T."""

    def __call__(self, times: Array) -> Array: ...

    def density(self, times: Array) -> Array: ...


class Discounted(Policy):
    """The equivalent cost is [c_p e^(−δT) + c_f ∫ e^(−δt) dN] / ∫ e^(−δt), all from 0 to T.

    `knots` are any times, beside the law's own, at which N has detail.
    """

    tolerance = 1e-9

    @quiet
    def __init__(
        self, law: Law, failures: Failures, knots: Array, costs: Array, rate: Array
    ) -> None:
        self._law, self._failures, self._rate = law, failures, rate
        self._preventive, self._corrective = costs
        self.unit, self.kinks = np.atleast_2d(law.time_at(np.log(0.5))), kinks_of(law)
        start, own = knots_by_row(law)
        self._knots = knots
        knots = np.hstack([own, np.maximum(np.repeat(knots, len(own), axis=0) - start, own[:, :1])])
        end = np.full(rate.shape, np.inf)
        self._values = PresentValues(lambda t: failures(t)[None], rate, start, knots, end)

    def scan(self) -> Array:
        # Past 25/δ, nothing that happens can show in the cost.
        far = np.geomspace(np.minimum(self.unit, 1 / self._rate) / 100, 25 / self._rate, 96)[
            ..., 0
        ].T
        parts = far, quantiles(self._law, 96), self._knots
        return np.hstack([np.broadcast_to(part, (len(far), part.shape[1])) for part in parts])

    def loss(self, times: Array) -> Array:
        within = np.minimum(times, self._values.end)
        worth, count = np.exp(-self._rate * within), self._failures(within)
        failures = np.where(
            count < np.inf, worth * count + self._rate * self._values(within)[0], np.inf
        )
        cost = np.where(self._corrective, self._corrective * failures, 0.0)
        return (self._preventive * np.exp(-self._rate * times) + cost) / annuity(self._rate, times)

    def loss_and_slope(self, times: Array) -> tuple[Array, Array]:
        loss, density = (
            self.loss(times),
            self._failures.density(np.minimum(times, self._values.end)),
        )
        rise = self._corrective * np.minimum(density, 1e150)
        return loss, balance(rise, np.minimum(loss, 1e140) + self._rate * self._preventive)
