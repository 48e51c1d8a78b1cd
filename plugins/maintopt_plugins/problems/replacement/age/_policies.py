"""The three objectives of age replacement, as curves over the age."""

import numpy as np

from maintopt.spaces import Array
from maintopt_plugins.numerics.minimise import minimise
from maintopt_plugins.problems.replacement._policy import (
    Policy,
    PolicyCurves,
    quiet,
    scaled_slope,
    side_by_side,
)
from maintopt_plugins.problems.replacement.age._config import UtilityConfig
from maintopt_plugins.problems.replacement.age._cycle import Cycle, CycleModel


class CostRate(Policy):
    """The loss is the cost rate."""

    def __init__(self, model: CycleModel) -> None:
        self.model = model
        self.unit, self.kinks = model.life.median, model.life.kinks

    def scan(self) -> Array:
        # The slope's sign is g's, with g(0) = −cp and g′ = h′·((cf − cp)(U + tp) − cp(tf − tp)).
        # If the hazard h rises and cf ≥ cp, g can only fall and then rise, so it has one root.
        model = self.model
        simple = not model.surcharges and (model.corrective_cost >= model.preventive_cost).all()
        return model.life.sparse_scan() if simple else model.life.scan()

    def ratio(self, cycle: Cycle) -> tuple[Array, Array]:
        """The loss's numerator and denominator, which are linear in the cycle."""
        return cycle.cost, self.model.length(cycle)

    def loss(self, times: Array) -> Array:
        return np.divide(*self.ratio(self.model.cycle(times)[0]))

    def loss_and_slope(self, times: Array) -> tuple[Array, Array]:
        cycle, slopes = self.model.cycle_and_slopes(times)
        loss, (rise, run) = np.divide(*self.ratio(cycle)), self.ratio(slopes)
        return loss, scaled_slope(rise, loss * run)

    def figure(self, name: str, times: Array) -> Array:
        cycle = self.model.cycle(times, plain=name == "availability")[0]
        if name == "availability":
            return cycle.uptime / (cycle.uptime + cycle.downtime)
        return cycle.cost / self.model.length(cycle)


class Unavailability(CostRate):
    """The loss is 1 − A, which keeps its digits when A is near 1."""

    def scan(self) -> Array:
        return self.model.life.scan()

    def ratio(self, cycle: Cycle) -> tuple[Array, Array]:
        return cycle.downtime, cycle.uptime + cycle.downtime


class Utility(CostRate):
    """The loss is 2 − utility, which stays clear of 0, so that a share of it means something.

    The two criteria are the cost rate C and the outage ratio 1/A − 1, which is downtime ÷ uptime.
    """

    @quiet
    def __init__(self, model: CycleModel, config: UtilityConfig) -> None:
        super().__init__(model)
        members, optima = np.arange(len(model.corrective_cost)), []
        for single in (CostRate(model), Unavailability(model)):
            curves = PolicyCurves([(members, single)])
            optima.append(minimise(curves)[0])
        # A sharp aversion makes a narrow peak at or between the single optima.
        between = curves.to_times(np.linspace(optima[0], optima[1], 33)).T
        self._between = np.maximum(between, 1e-80 * self.unit)
        cost, outage = self._criteria(model.cycle(self._between[:, [0, -1]])[0])
        self._best = cost[:, :1], outage[:, 1:]
        self.weights = config.cost_weight, 1 - config.cost_weight
        # An optimum at age 0 may be infinitely bad by the other criterion, and gives no range.
        worst = np.where(between[:, [-1, 0]] > 0, np.c_[cost[:, 1], outage[:, 0]], np.inf)
        usual = self._criteria(model.cycle(np.full((len(members), 1), np.inf))[0])
        self.aversions = (
            _aversion(config.cost_aversion, self._best[0], worst[:, :1], usual[0]),
            _aversion(config.availability_aversion, self._best[1], worst[:, 1:], usual[1]),
        )

    def scan(self) -> Array:
        return side_by_side(len(self._between), self.model.life.scan(), self._between)

    def _criteria(self, cycle: Cycle) -> tuple[Array, Array]:
        return cycle.cost / self.model.length(cycle), cycle.downtime / cycle.uptime

    def _parts(self, cycle: Cycle) -> list[Array]:
        """The two weighted terms of the utility."""
        criteria = zip(self.weights, self.aversions, self._criteria(cycle), self._best, strict=True)
        return [w * np.exp(-a * np.maximum(value - best, 0.0)) for w, a, value, best in criteria]

    def loss(self, times: Array) -> Array:
        return 2 - self.figure("utility", times)

    def loss_and_slope(self, times: Array) -> tuple[Array, Array]:
        cycle, slopes = self.model.cycle_and_slopes(times)
        (cost, outage), (of_cost, of_outage) = self._criteria(cycle), self._parts(cycle)
        per_cost = of_cost * self.aversions[0] / self.model.length(cycle)
        per_outage = of_outage * self.aversions[1] / cycle.uptime
        up = per_cost * slopes.cost + per_outage * slopes.downtime
        down = per_cost * cost * self.model.length(slopes) + per_outage * outage * slopes.uptime
        return 2 - (of_cost + of_outage), scaled_slope(up, down)

    def figure(self, name: str, times: Array) -> Array:
        if name == "utility":
            return np.add(*self._parts(self.model.cycle(times)[0]))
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
