"""The formulas of Tillman, Hwang and Kuo (1977), in terms of a unit's hazard u = −ln r.

With n units in a stage and a mission time T:

    cost = α (T / u)^β (n + e^(n/4)),   volume = v n²,   weight = w n e^(n/4)
"""

from collections.abc import Sequence

import numpy as np

from maintopt import Limit
from maintopt.choices import DiminishingReturns, System
from maintopt.errors import ConfigError
from maintopt.logspace import complement
from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import ragged
from maintopt_plugins.problems.redundancy.rrap._config import MOST_UNITS, RESOURCES, RrapConfig


class Stages:
    """What n units of hazard u use and achieve. `stage`, `units` and `hazard` broadcast."""

    def __init__(self, config: RrapConfig) -> None:
        self.config, rows = config, config.stages
        self.beta: Array = np.array([row.beta for row in rows])
        self._log_scale = np.log([row.alpha for row in rows]) + self.beta * np.log(config.horizon)
        self.resources = [x for x in RESOURCES if all(getattr(r, x, 0) is not None for r in rows)]
        self._volume = np.array([row.volume or 0.0 for row in rows])
        self._weight = np.array([row.weight or 0.0 for row in rows])
        self._switch = 1.0 if config.switch is None else config.switch
        self.best_hazard = -np.log(config.unit_reliability.high)
        self.worst_hazard = -np.log(config.unit_reliability.low)
        extremes = self._log_scale - self.beta * np.log([[self.best_hazard], [self.worst_hazard]])
        for row in np.flatnonzero((np.abs(extremes) > 500).any(axis=0)):
            raise ConfigError(
                "its cost is beyond the range of a float. Check `alpha`, `beta` and `horizon`.",
                ["stages", int(row)],
            )

    def price(self, stage: Array, units: Array) -> Array:
        """K in cost = K / u^β. It is α · T^β · (n + e^(n/4))."""
        return np.exp(self._log_scale[stage]) * (units + np.exp(units / 4))

    def uses(self, stage: Array, units: Array, hazard: Array | float) -> dict[str, Array]:
        return {
            "cost": self.price(stage, units) / hazard ** self.beta[stage],
            "volume": self._volume[stage] * units**2,
            "weight": self._weight[stage] * units * np.exp(units / 4),
        }

    def log_reliability(self, units: Array, hazard: Array) -> Array:
        """Active: 1 − (1 − r)^n. Cold: r · (1 + ρ Σ u^j / j!), for j from 1 to n − 1."""
        if self.config.redundancy == "active":
            return complement(units * complement(-hazard))
        from scipy.special import gammainc, gammaincc

        switch = self._switch
        down = switch * gammainc(units, hazard) - (1 - switch) * np.expm1(-hazard)
        up = switch * gammaincc(units, hazard) + (1 - switch) * np.exp(-hazard)
        log_up = np.log(np.maximum(up, 1e-320))
        return np.where(down < 0.5, np.log1p(-np.minimum(down, 0.5)), log_up)

    def log_density(self, units: Array, hazard: Array) -> Array:
        """The log of −dR/du."""
        if self.config.redundancy == "active":
            return np.log(units) + (units - 1) * complement(-hazard) - hazard
        from scipy.special import gammaln

        with np.errstate(divide="ignore"):
            works, fails = np.log(self._switch), np.log1p(-self._switch)
        return np.logaddexp(fails, works + (units - 1) * np.log(hazard) - gammaln(units)) - hazard

    @property
    def returns_diminish(self) -> bool:
        """Whether log R is concave in the cost: whether u^(β+1) × the stage's hazard rate rises.

        That rate never falls, except with a faulty switch, and then no faster than e^(−u).
        """
        return not 0 < self._switch < 1 or self.worst_hazard <= 1 + self.beta.min()

    def most_units(self) -> Array:
        """For each stage: `max_units`, or the most that fit while the others take their least."""
        config, stage = self.config, np.arange(len(self.beta))
        if config.max_units:
            return np.full(len(stage), config.max_units)
        uses = self.uses(stage, np.arange(1, MOST_UNITS + 2)[:, None], self.worst_hazard)
        fits = np.ones((MOST_UNITS + 1, len(stage)), dtype=bool)
        limits = {name: amount for name, amount in config.limits.items() if amount < np.inf}
        if config.min_reliability is not None and not limits:
            limits["cost"] = self._cost_of_even_risk(config.min_reliability)
        for name, amount in limits.items():
            fits &= uses[name] - uses[name][0] + uses[name][0].sum() <= Limit(name, amount).edge
        for row in np.flatnonzero(fits[-1]):
            raise ConfigError(
                f"nothing keeps the stage {config.stages[row].name!r} within {MOST_UNITS} units. "
                "Set `max_units`."
            )
        return np.maximum(fits.sum(axis=0), 1)

    def _cost_of_even_risk(self, floor: float) -> float:
        """Of a design that meets the floor in any structure, so that the cheapest is no dearer."""
        stage, units = np.arange(len(self.beta)), np.arange(1, MOST_UNITS + 1)[:, None]
        hazards = np.geomspace(self.best_hazard, self.worst_hazard, 200)
        enough = self.log_reliability(units, hazards) >= np.log1p(-(1 - floor) / len(stage) * 0.999)
        worst_enough = np.where(enough, hazards, self.best_hazard).max(axis=1, keepdims=True)
        costs = self.uses(stage, units, worst_enough)["cost"]
        return float(costs[enough.any(axis=1)].min(axis=0, initial=np.inf).sum())


class UnitCounts(DiminishingReturns):
    """A stage's options are its numbers of units, and the spend is its cost."""

    def __init__(
        self, stages: Stages, system: System, most_units: Array, limits: Sequence[Limit]
    ) -> None:
        self._stages, self.system = stages, system
        self.slot_of, place = ragged(most_units)
        self._units, self._first = place + 1.0, np.cumsum(most_units) - most_units
        self._price, self._beta = stages.price(self.slot_of, self._units), stages.beta[self.slot_of]
        uses = stages.uses(self.slot_of, self._units, stages.worst_hazard)
        self.least, self.most = uses["cost"], self._price / stages.best_hazard**self._beta
        others = [limit for limit in limits if limit.name in ("volume", "weight")]
        self.uses = np.reshape([uses[limit.name] for limit in others], (-1, len(place))).T
        self.capacity = np.array([limit.edge for limit in others])
        amounts = [limit.amount for limit in limits if limit.name == "cost"]
        self.budget = max(min([*amounts, 2 * self.most.sum()]), 1e-300)

    def _hazard(self, options: Array, spend: Array) -> Array:
        return (self._price[options] / spend) ** (1 / self._beta[options])

    def measure(self, options: Array, spend: Array) -> tuple[Array, Array]:
        units, hazard = self._units[options], self._hazard(options, spend)
        value = self._stages.log_reliability(units, hazard)
        shrinks = np.log(hazard / (self._beta[options] * spend))  # −du/dc
        return value, self._stages.log_density(units, hazard) - value + shrinks

    def row(self, options: Array, spend: Array) -> Array:
        hazard, allowed = self._hazard(options, spend), self._stages.config.unit_reliability
        reliability = np.exp(-hazard)
        # Next to 1, the last digit of r is a good part of the cost, so it is rounded down.
        dearer = -np.log(reliability) < hazard
        reliability = np.where(dearer, np.nextafter(reliability, 0), reliability)
        return np.append(self._units[options], np.clip(reliability, allowed.low, allowed.high))

    def options_of(self, row: Array) -> Array:
        return self._first + row[: len(self._first)].astype(int) - 1
