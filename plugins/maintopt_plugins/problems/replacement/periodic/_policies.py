"""The cost rate of replacing every T, with N(T) failures expected in between:

    C(T) = (c_p + c_f · N(T)) / T

N is the cumulative hazard under minimal repair (Barlow and Hunter 1960), and the renewal function
under block replacement (Barlow and Proschan 1965).
"""

import numpy as np

from maintopt.reliability import Law
from maintopt.spaces import Array
from maintopt_plugins.numerics.quadrature import PresentValues, annuity, knots_by_row
from maintopt_plugins.problems.replacement._policy import (
    Policy,
    kinks_of,
    quantiles,
    quiet,
    scaled_slope,
    side_by_side,
)
from maintopt_plugins.problems.replacement.periodic._hazard import Hazard
from maintopt_plugins.problems.replacement.periodic._renewal import RenewalFunction
from maintopt_plugins.problems.replacement.periodic._renewals import RenewalFunctions

# With cheap repairs the best interval may be very many lives long.
_FAR = 10.0 ** np.array([0.25, 0.5, 1, 2, 3, 4, 6, 9, 12, 18, 30, 50])


class PeriodicPolicy(Policy):
    """`costs` has the preventive and the corrective costs, each as a column."""

    @quiet
    def __init__(self, law: Law, costs: Array) -> None:
        self._law = law
        self._preventive, self._corrective = costs
        self.unit, self.kinks = np.atleast_2d(law.time_at(np.log(0.5))), kinks_of(law)


class MinimalRepair(PeriodicPolicy):
    """The expected number of failures by T is the cumulative hazard Λ(T)."""

    @quiet
    def __init__(self, law: Law, costs: Array) -> None:
        super().__init__(law, costs)
        self._hazard = Hazard(law)
        self.last_hazard = self._hazard.limit()

    def scan(self) -> Array:
        # T·λ − Λ turns only where the hazard does. The lognormal's turns, but then falls to 0, so
        # that T = ∞ is best whatever lies before. So a few times are enough.
        times = quantiles(self._law, 16)
        return np.hstack([times, times[:, -1:] * _FAR])

    def loss(self, times: Array) -> Array:
        repairs = np.where(times < np.inf, self._hazard(times) / times, self.last_hazard)
        repairs = np.where(times > 0, repairs, np.where(self._preventive > 0, 0.0, np.nan))
        free = self._corrective == 0
        return self._preventive / times + np.where(free, 0.0, self._corrective * repairs)

    def loss_and_slope(self, times: Array) -> tuple[Array, Array]:
        excess = np.clip(self._hazard.excess(times), -1e150, 1e150)
        return self.loss(times), scaled_slope(self._corrective * excess, self._preventive)


class BlockReplacement(PeriodicPolicy):
    """The expected number of failures by T is the renewal function M(T).

    The law is one that all the assets share, or has a row for each.
    """

    tolerance = 1e-9

    @quiet
    def __init__(self, law: Law, costs: Array) -> None:
        super().__init__(law, costs)
        self.kinks, self._mean = self.kinks[:, :1], law.mean()
        self._last = self._horizon()
        self.renewals: RenewalFunction | RenewalFunctions
        if np.ndim(self._mean):
            self.renewals = RenewalFunctions(law, self._last)
        else:
            self._last, self.renewals = self._last.max(keepdims=True), RenewalFunction(law)
            self.renewals.extend(self._last[0, 0])

    def _horizon(self) -> Array:
        """For each asset, a time past which its best interval cannot lie, or 0 if none pays.

        Let r be preventive ÷ corrective cost, and let the best T save the share g of the cost of
        running to failure. The renewal equation at T then gives
        (1 − r)·R(T) ≥ (1 − g)·∫R/μ from T on + g, with μ the mean life. And M ≤ F/R shows a saving
        that g is at least.
        """
        law, mean, times = self._law, self._mean, quantiles(self._law, 96)
        times = side_by_side(len(times), self.kinks, times)
        ratio, working = self._preventive / self._corrective, law.survival(times)
        least_saving = 1 - mean * (ratio + law.cdf(times) / working) / times
        saving = np.fmax.reduce(least_saving, axis=1, keepdims=True, initial=self.tolerance)
        left = (1 - saving) * working * law.mean_residual_life(times) / mean
        # Both sides fall, so between two times it is enough to hold the ends against each other.
        possible = (1 - ratio) * working[:, :-1] >= left[:, 1:] + saving * (1 - 1e-9)
        return np.where(possible, times[:, 1:], 0.0).max(axis=1, keepdims=True)

    def scan(self) -> Array:
        times = np.hstack([quantiles(self._law, 64), self._last * np.linspace(0, 1, 33)[1:]])
        wanted = (times <= self._last) & (times > 0)
        return np.where(wanted, times, np.inf)[:, wanted.any(axis=0)]

    def loss(self, times: Array) -> Array:
        finite = np.where(times < np.inf, times, 0.0)
        rate = (self._preventive + self._corrective * self.renewals(finite)) / times
        return np.where(times < np.inf, rate, self._corrective / self._mean)

    def loss_and_slope(self, times: Array) -> tuple[Array, Array]:
        loss, density = self.loss(times), self.renewals.density(np.where(times < np.inf, times, 0))
        return loss, scaled_slope(self._corrective * density, loss)


class DiscountedPolicy(PeriodicPolicy):
    """The equivalent cost is [c_p e^(−δT) + c_f ∫ e^(−δt) dN] / ∫ e^(−δt), all from 0 to T."""

    tolerance = 1e-9

    @quiet
    def __init__(self, law: Law, costs: Array, rate: Array, repaired: bool) -> None:
        super().__init__(law, costs)
        failures = Hazard(law) if repaired else RenewalFunction(law)
        self._failures, self._rate = failures, rate
        self._knots = np.zeros((1, 0))
        """The times, beside the law's own, at which N has detail."""
        if isinstance(failures, RenewalFunction):
            self._knots = failures.knots(40 / rate.min())
        start, law_knots = knots_by_row(law)
        from_start = np.repeat(self._knots, len(law_knots), axis=0) - start
        knots = np.hstack([law_knots, np.maximum(from_start, law_knots[:, :1])])
        end = np.full(rate.shape, np.inf)
        self._values = PresentValues(lambda t: failures(t)[None], rate, start, knots, end)

    def scan(self) -> Array:
        # Past 25/δ, nothing that happens can show in the cost.
        shortest = np.minimum(self.unit, 1 / self._rate) / 100
        far = np.geomspace(shortest, 25 / self._rate, 96)[..., 0].T
        return side_by_side(len(far), far, quantiles(self._law, 96), self._knots)

    def loss(self, times: Array) -> Array:
        within = np.minimum(times, self._values.end)
        discount, count = np.exp(-self._rate * within), self._failures(within)
        by_parts = discount * count + self._rate * self._values(within)[0]  # ∫ e^(−δt) dN
        failures = np.where(count < np.inf, by_parts, np.inf)
        cost = np.where(self._corrective, self._corrective * failures, 0.0)
        return (self._preventive * np.exp(-self._rate * times) + cost) / annuity(self._rate, times)

    def loss_and_slope(self, times: Array) -> tuple[Array, Array]:
        loss = self.loss(times)
        density = self._failures.density(np.minimum(times, self._values.end))
        rise = self._corrective * np.minimum(density, 1e150)
        return loss, scaled_slope(rise, np.minimum(loss, 1e140) + self._rate * self._preventive)
