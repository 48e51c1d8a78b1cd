"""Block replacement: a failure brings a new unit, and so does every multiple of T."""

import numpy as np

from maintopt.reliability import Law
from maintopt.spaces import Array
from maintopt_plugins.problems.replacement import Policy, balance, kinks_of, quantiles, quiet
from maintopt_plugins.problems.replacement.periodic._renewal import RenewalFunction
from maintopt_plugins.problems.replacement.periodic._renewals import RenewalFunctions


class BlockReplacement(Policy):
    """The expected number of failures by T is the renewal function M(T).

    The law is one that all the assets share, or has a row for each.
    """

    tolerance = 1e-9

    @quiet
    def __init__(self, law: Law, preventive: Array, corrective: Array) -> None:
        self._law, self._preventive, self._corrective = law, preventive, corrective
        self.unit, self.kinks = np.atleast_2d(law.time_at(np.log(0.5))), kinks_of(law)[:, :1]
        self._mean = law.mean()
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
        times = np.hstack([np.broadcast_to(self.kinks, (len(times), 1)), times])
        ratio, working = self._preventive / self._corrective, law.survival(times)
        sure = 1 - mean * (ratio + law.cdf(times) / working) / times
        saving = np.fmax.reduce(sure, axis=1, keepdims=True, initial=self.tolerance)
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
        return loss, balance(self._corrective * density, loss)
