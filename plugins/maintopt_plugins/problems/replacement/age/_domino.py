"""A parallel pair, in which the failure of one part may bring the other down."""

import numpy as np

from maintopt.reliability import Law
from maintopt.spaces import Array
from maintopt_plugins.numerics.quadrature import Convolution, from_start, knots_of
from maintopt_plugins.problems.replacement._policy import kinks_of, quantiles
from maintopt_plugins.problems.replacement.age._lives import Assembly


class Shock:
    """A part fails at u. With the chance p, a shock reaches the other after the delay, of law H."""

    def __init__(self, source: Law, p: float, delay: Law) -> None:
        self.source, self.p, self.law = source, p, delay
        self.start, self._rest = from_start(source)
        self._lag, self.delay = from_start(delay)
        self.u_knots, self._v_knots = knots_of(self._rest), knots_of(self.delay)
        self.kinks = kinks_of(source).T + kinks_of(delay)

    def rule(self, ages: Array) -> tuple[Convolution, Array]:
        """The rule for integrals over u, and the source's density at its nodes."""
        sums = ages - self.start - self._lag
        rule = Convolution(sums, self.u_knots, self._v_knots, beyond=self._lag)
        return rule, np.exp(self._rest.log_density(rule.u))

    def chances(self, ages: Array) -> tuple[Array, Array]:
        """That the shock has come, and that the source has failed but no shock has come."""
        if not self.p:
            return np.zeros_like(ages), self.source.cdf(ages)
        rule, density = self.rule(ages)
        log_pending = self.delay.log_survival(rule.v)
        pending = rule.integrate(density * np.exp(log_pending))
        come = self.p * rule.integrate(density * -np.expm1(log_pending))
        return come, (1 - self.p) * self.source.cdf(ages) + self.p * pending

    def density(self, ages: Array) -> Array:
        """Of the shock's coming."""
        if not self.p:
            return np.zeros_like(ages)
        rule, density = self.rule(ages)
        return self.p * rule.integrate(density * np.exp(self.delay.log_density(rule.v)))


class Domino(Assembly):
    """A race: a part dies of the other's shock or by itself, whichever is earlier.

    F(t) = F₁F₂ + p·R₂(t) ∫ f₁(u) H(t − u) du, and the mirror of that term for a shock `back`. All
    is written as sums of positive terms, so that neither tail cancels.
    """

    def __init__(self, forth: Shock, back: Shock) -> None:
        self.first, self.second, self._forth, self._back = forth.source, back.source, forth, back
        shocks = [forth, back] if back.p else [forth]
        kinks = [kinks_of(self.first), kinks_of(self.second), *(shock.kinks for shock in shocks)]
        laws = [self.first, self.second, *(shock.law for shock in shocks)]
        super().__init__(laws, np.concatenate(kinks, axis=None))

    def scan(self) -> Array:
        # Costs that depend on the state follow each part, even while the pair hardly changes.
        return np.hstack([super().scan(), quantiles(self.first, 48), quantiles(self.second, 48)])

    def second_lost(self, ages: Array) -> tuple[Array, Array]:
        """The chance that the second part has failed and no shock has come of it, and its slope."""
        back, flat = self._back, np.minimum(ages, self._end).ravel()
        slope = np.exp(self.second.log_density(flat)) - back.density(flat)
        return back.chances(flat)[1].reshape(ages.shape), slope.reshape(ages.shape)

    def chances(self, ages: Array) -> tuple[Array, Array]:
        come, first_lost = self._forth.chances(ages)
        come_back, second_lost = self._back.chances(ages)
        first, second = self.first.survival(ages), self.second.survival(ages)
        failed = self.first.cdf(ages) * self.second.cdf(ages) + second * come + first * come_back
        return failed, first * (second + second_lost) + second * first_lost

    def densities(self, ages: Array) -> Array:
        total = np.zeros_like(ages)
        for shock, struck in ((self._forth, self.second), (self._back, self.first)):
            total += np.exp(struck.log_density(ages)) * shock.chances(ages)[1]
            total += struck.survival(ages) * shock.density(ages)
        return total


class MalkiDomino(Domino):
    """In Malki, Ait-Kadi and Ouali (2015), the second part waits for the later of the two:

    F(t) = F₁F₂ − p ∫ f₁(u) (1 − H(t − u)) (F₂(t) − F₂(u)) du
    """

    def __init__(self, forth: Shock, back: Shock) -> None:
        back_knots = knots_of(back.source) - forth.start
        forth.u_knots = np.append(forth.u_knots, back_knots[back_knots < forth.u_knots[-1]])
        super().__init__(forth, back)

    def _second_between(self, rule: Convolution, ages: Array) -> tuple[Array, Array]:
        """F₂(u) and F₂(t) − F₂(u)."""
        then = self.second.log_survival(self._forth.start + rule.u)
        since = -np.expm1(np.fmin(self.second.log_survival(ages)[rule.owner] - then, 0.0))
        return -np.expm1(then), np.exp(then) * since

    def chances(self, ages: Array) -> tuple[Array, Array]:
        p, (rule, f1) = self._forth.p, self._forth.rule(ages)
        log_pending = self._forth.delay.log_survival(rule.v)
        pending, arrived = np.exp(log_pending), -np.expm1(log_pending)
        before, between = self._second_between(rule, ages)
        failed = rule.integrate(f1 * (before + between * (1 - p + p * arrived)))
        second_only = self.first.cdf(ages) * self.second.survival(ages)
        second_only += p * rule.integrate(f1 * pending * between)
        return failed, self.first.survival(ages) + second_only

    def densities(self, ages: Array) -> Array:
        p, (rule, f1), delay = self._forth.p, self._forth.rule(ages), self._forth.delay
        exposed = rule.integrate(f1 * delay.cdf(rule.v))
        shocks = f1 * np.exp(delay.log_density(rule.v))
        induced = rule.integrate(shocks * self._second_between(rule, ages)[1])
        first, second = (np.exp(law.log_density(ages)) for law in (self.first, self.second))
        alone = (1 - p) * self.first.cdf(ages) + p * exposed
        return first * self.second.cdf(ages) + second * alone + p * induced
