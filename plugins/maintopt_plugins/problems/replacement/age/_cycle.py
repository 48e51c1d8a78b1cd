"""What one cycle of an asset costs, and how long it lasts.

By the renewal-reward theorem, the long-run cost rate of replacing at failure or at age T is

    (c_f F(T) + c_p R(T)) / (∫₀ᵀ R + t_f F(T) + t_p R(T))

with costs c and downtimes t, corrective and preventive (Malki, Ait-Kadi and Ouali 2015).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maintopt.spaces import Array
from maintopt_plugins.numerics.quadrature import annuity
from maintopt_plugins.problems.replacement.age._domino import Domino
from maintopt_plugins.problems.replacement.age._lives import DiscountedLife, Life


class Cycle(NamedTuple):
    """The expected cost, uptime and downtime between two replacements, or their slopes."""

    cost: Array
    uptime: Array
    downtime: Array


@dataclass(frozen=True, kw_only=True)
class CycleModel:
    """A life, and what replacing it takes. Each array is a column with a row for each asset."""

    life: Life
    preventive_cost: Array
    """For a pair whose costs depend on its state: when only the second part works."""
    surcharges: tuple[Array, Array] | None
    """What it costs more when both parts work, and when only the first does."""
    corrective_cost: Array
    preventive_time: Array
    corrective_time: Array
    per_uptime: bool
    discounted: DiscountedLife | None = None

    def cycle(self, ages: Array, plain: bool = False) -> tuple[Cycle, Array]:
        """The cycle in present values, unless it is to be `plain`, and likewise R."""
        discounted = None if plain else self.discounted
        failed, working, uptime = (discounted or self.life).state(ages)
        cost = self.corrective_cost * failed + self.preventive_cost * working
        if self.surcharges:
            discount = np.exp(-discounted.rate * ages) if discounted else 1.0
            cost = np.maximum(cost + discount * self._surcharge(ages)[0], 0.0)
        corrective, preventive = self._times(discounted)
        return Cycle(cost, uptime, corrective * failed + preventive * working), working

    def _times(self, discounted: DiscountedLife | None) -> list[Array]:
        times = [self.corrective_time, self.preventive_time]
        return [annuity(discounted.rate, time) for time in times] if discounted else times

    def _surcharge(self, ages: Array) -> tuple[Array, Array]:
        """What the states in which the first part works add to the cost, and its slope."""
        assert self.surcharges and isinstance(self.life, Domino)
        (both, first_only), first, second = self.surcharges, self.life.first, self.life.second
        lost, losing = self.life.second_lost(ages)
        mean = both * second.survival(ages) + first_only * lost
        change = first_only * losing - both * np.exp(second.log_density(ages))
        slope = first.survival(ages) * change - np.exp(first.log_density(ages)) * mean
        return first.survival(ages) * mean, slope

    def planned_cost(self, ages: Array) -> Array:
        """The mean cost of a preventive replacement at these ages."""
        if not self.surcharges:
            return self.preventive_cost
        extra = self._surcharge(ages)[0] / self.life.state(ages).working
        return self.preventive_cost + np.nan_to_num(extra, posinf=0, neginf=0)

    def cycle_and_slopes(self, ages: Array) -> tuple[Cycle, Cycle]:
        """Under a discount, the slopes lack their common factor e^(−δT)."""
        (cycle, working), density = self.cycle(ages), self.life.density(ages)
        surcharge, cost = self._surcharge(ages) if self.surcharges else (0.0, 0.0)
        corrective, preventive = self._times(self.discounted)
        cost = cost + (self.corrective_cost - self.preventive_cost) * density
        downtime = (corrective - preventive) * density
        if self.discounted:
            rate, working = self.discounted.rate, self.discounted.survival(ages)
            cost = cost - rate * (self.preventive_cost * working + surcharge)
            downtime = downtime - rate * preventive * working
        return cycle, Cycle(cost, working, downtime)

    def present_value(self, ages: Array, times: Array) -> Array:
        """Of all future costs, for assets of these ages that are replaced at these times.

        With V that of a new one: [(c_f + V) ∫ e^(−δ(t−a)) f + (c_p + V) e^(−δ(T−a)) R(T)] / R(a).
        """
        assert self.discounted
        rate, cycle = self.discounted.rate, self.cycle(times)[0]
        new, due = cycle.cost / (rate * (cycle.uptime + cycle.downtime)), ages >= times
        ages, times = np.where(due, 0.0, ages), np.maximum(ages, times)
        rest = DiscountedLife(self.life.residual(ages), rate).state(times - ages)
        failure = self.corrective_cost + new * np.exp(-rate * self.corrective_time)
        planned = self.planned_cost(times) + new * np.exp(-rate * self.preventive_time)
        return np.where(due, planned, failure * rest.failed + planned * rest.working)

    def length(self, cycle: Cycle) -> Array:
        """The time over which the cost is spread."""
        return cycle.uptime if self.per_uptime else cycle.uptime + cycle.downtime
