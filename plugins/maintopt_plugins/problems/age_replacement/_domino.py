"""A parallel pair, in which the failure of the first part may bring the second down."""

import numpy as np

from maintopt.reliability import Law
from maintopt.spaces import Array
from maintopt_plugins._integrals import Convolution, from_start, knots_of
from maintopt_plugins._replacement import kinks_of, quantiles
from maintopt_plugins.problems.age_replacement._lives import Assembly


class Domino(Assembly):
    """The first fails at u. With the chance p, a blow reaches the second after the delay.

    In a race, the second dies of the blow or by itself, whichever is earlier:
    F(t) = F₁F₂ + p·R₂(t) ∫ f₁(u) H(t − u) du. In Malki, Ait-Kadi and Ouali (2015) it waits for the
    later: F(t) = F₁F₂ − p ∫ f₁(u) (1 − H(t − u)) (F₂(t) − F₂(u)) du. Below, both are rearranged
    into sums of positive terms, so that neither tail cancels.
    """

    def __init__(self, first: Law, second: Law, p: float, delay: Law, race: bool = True) -> None:
        self.first, self.second, self._p, self._race = first, second, p, race
        self._start, self._first = from_start(first)
        self._lag, self._delay = from_start(delay)
        self._u_knots, self._v_knots = knots_of(self._first), knots_of(self._delay)
        if not race:
            own = knots_of(second) - self._start
            self._u_knots = np.append(self._u_knots, own[own < self._u_knots[-1]])
        ends = [kinks_of(first), kinks_of(second), kinks_of(first).T + kinks_of(delay)]
        super().__init__([first, second, delay], np.concatenate(ends, axis=None))

    def scan(self) -> Array:
        # Costs that depend on the state follow each part, even while the pair hardly changes.
        return np.hstack([super().scan(), quantiles(self.first, 48), quantiles(self.second, 48)])

    def _rule(self, ages: Array) -> tuple[Convolution, Array]:
        """The rule for integrals over u, and f₁ at its nodes."""
        sums = ages - self._start - self._lag
        rule = Convolution(sums, self._u_knots, self._v_knots, beyond=self._lag)
        return rule, np.exp(self._first.log_density(rule.u))

    def _second_between(self, rule: Convolution, ages: Array) -> tuple[Array, Array]:
        """F₂(u) and F₂(t) − F₂(u)."""
        then = self.second.log_survival(self._start + rule.u)
        since = -np.expm1(np.fmin(self.second.log_survival(ages)[rule.owner] - then, 0.0))
        return -np.expm1(then), np.exp(then) * since

    def chances(self, ages: Array) -> tuple[Array, Array]:
        p, (rule, f1) = self._p, self._rule(ages)
        log_pending = self._delay.log_survival(rule.v)
        pending, arrived = np.exp(log_pending), -np.expm1(log_pending)
        failed_1, working_2 = self.first.cdf(ages), self.second.survival(ages)
        if self._race:
            failed = failed_1 * self.second.cdf(ages) + p * working_2 * rule.integrate(f1 * arrived)
            second_only = working_2 * ((1 - p) * failed_1 + p * rule.integrate(f1 * pending))
        else:
            before, between = self._second_between(rule, ages)
            failed = rule.integrate(f1 * (before + between * (1 - p + p * arrived)))
            second_only = failed_1 * working_2 + p * rule.integrate(f1 * pending * between)
        return failed, self.first.survival(ages) + second_only

    def densities(self, ages: Array) -> Array:
        p, (rule, f1) = self._p, self._rule(ages)
        blows = f1 * np.exp(self._delay.log_density(rule.v))
        if self._race:
            exposed = rule.integrate(f1 * self._delay.survival(rule.v))
            induced = self.second.survival(ages) * rule.integrate(blows)
        else:
            exposed = rule.integrate(f1 * self._delay.cdf(rule.v))
            induced = rule.integrate(blows * self._second_between(rule, ages)[1])
        first, second = (np.exp(law.log_density(ages)) for law in (self.first, self.second))
        alone = (1 - p) * self.first.cdf(ages) + p * exposed
        return first * self.second.cdf(ages) + second * alone + p * induced
