"""The three objectives of age replacement, as curves over the age."""

import numpy as np

from maintopt.spaces import Array
from maintopt_plugins.numerics.minimise import minimise
from maintopt_plugins.problems.replacement import Policy, PolicyCurves, balance, quiet
from maintopt_plugins.problems.replacement.age._config import UtilityConfig
from maintopt_plugins.problems.replacement.age._terms import Cycle, Terms


class Cheapest(Policy):
    """The loss is the cost rate."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.unit, self.kinks = terms.life.median, terms.life.kinks

    def scan(self) -> Array:
        # The slope's sign is g's, with g(0) = −cp and g′ = h′·((cf − cp)(U + tp) − cp(tf − tp)).
        # If the hazard h rises and cf ≥ cp, g can only fall and then rise, so it has one root.
        terms = self.terms
        simple = not terms.surcharges and (terms.corrective_cost >= terms.preventive_cost).all()
        return terms.life.sparse_scan() if simple else terms.life.scan()

    def ratio(self, cycle: Cycle) -> tuple[Array, Array]:
        """The loss's numerator and denominator, which are linear in the cycle."""
        return cycle.cost, self.terms.length(cycle)

    def loss(self, times: Array) -> Array:
        return np.divide(*self.ratio(self.terms.cycle(times)[0]))

    def loss_and_slope(self, times: Array) -> tuple[Array, Array]:
        (top, bottom), (rise, run) = map(self.ratio, self.terms.cycle_and_slopes(times))
        loss = top / bottom
        return loss, balance(rise, loss * run)

    def figure(self, name: str, times: Array) -> Array:
        cycle = self.terms.cycle(times, plain=name == "availability")[0]
        if name == "availability":
            return cycle.uptime / (cycle.uptime + cycle.downtime)
        return cycle.cost / self.terms.length(cycle)


class MostAvailable(Cheapest):
    """The loss is 1 − A, which keeps its digits when A is near 1."""

    def scan(self) -> Array:
        return self.terms.life.scan()

    def ratio(self, cycle: Cycle) -> tuple[Array, Array]:
        return cycle.downtime, cycle.uptime + cycle.downtime


class MostUseful(Cheapest):
    """The loss is 2 − utility, which stays clear of 0, so that a share of it means something.

    The two criteria are the cost rate C and 1/A − 1, which is downtime ÷ uptime.
    """

    @quiet
    def __init__(self, terms: Terms, config: UtilityConfig) -> None:
        super().__init__(terms)
        members, optima = np.arange(len(terms.corrective_cost)), []
        for single in (Cheapest(terms), MostAvailable(terms)):
            curves = PolicyCurves([(members, single)])
            optima.append(minimise(curves)[0])
        # A sharp aversion makes a narrow peak at or between the single optima.
        between = curves.to_times(np.linspace(optima[0], optima[1], 33)).T
        self._between = np.maximum(between, 1e-80 * self.unit)
        cost, lack = self._criteria(terms.cycle(self._between[:, [0, -1]])[0])
        self._best = cost[:, :1], lack[:, 1:]
        self.weights = config.cost_weight, 1 - config.cost_weight
        # An optimum at age 0 may be infinitely bad by the other criterion, and gives no range.
        worst = np.where(between[:, [-1, 0]] > 0, np.c_[cost[:, 1], lack[:, 0]], np.inf)
        usual = self._criteria(terms.cycle(np.full((len(members), 1), np.inf))[0])
        self.aversions = (
            _aversion(config.cost_aversion, self._best[0], worst[:, :1], usual[0]),
            _aversion(config.availability_aversion, self._best[1], worst[:, 1:], usual[1]),
        )

    def scan(self) -> Array:
        own = self.terms.life.scan()
        return np.hstack([np.broadcast_to(own, (len(self._between), own.shape[1])), self._between])

    def _criteria(self, cycle: Cycle) -> tuple[Array, Array]:
        return cycle.cost / self.terms.length(cycle), cycle.downtime / cycle.uptime

    def _parts(self, cycle: Cycle) -> list[Array]:
        """The two weighted terms of the utility."""
        return [
            weight * np.exp(-aversion * np.maximum(value - best, 0.0))
            for weight, aversion, value, best in zip(
                self.weights, self.aversions, self._criteria(cycle), self._best, strict=True
            )
        ]

    def loss(self, times: Array) -> Array:
        return 2 - self.figure("utility", times)

    def loss_and_slope(self, times: Array) -> tuple[Array, Array]:
        cycle, slopes = self.terms.cycle_and_slopes(times)
        (cost, lack), (of_cost, of_lack) = self._criteria(cycle), self._parts(cycle)
        per_cost = of_cost * self.aversions[0] / self.terms.length(cycle)
        per_lack = of_lack * self.aversions[1] / cycle.uptime
        up = per_cost * slopes.cost + per_lack * slopes.downtime
        down = per_cost * cost * self.terms.length(slopes) + per_lack * lack * slopes.uptime
        return 2 - (of_cost + of_lack), balance(up, down)

    def figure(self, name: str, times: Array) -> Array:
        if name == "utility":
            return np.add(*self._parts(self.terms.cycle(times)[0]))
        return super().figure(name, times)


def _aversion(given: float | None, best: Array, worst: Array, usual: Array) -> Array:
    """By default a criterion's utility falls to 1/e at the other's optimum.

    Where that gives no range, it falls to 1/e over the criterion's value when run to failure.
    """
    if given is not None:
        return np.full_like(best, given)
    span = worst - best
    span = np.where((span > 1e-9 * best) & (span < np.inf), span, usual)
    return 1 / np.where(span > 0, span, 1.0)
