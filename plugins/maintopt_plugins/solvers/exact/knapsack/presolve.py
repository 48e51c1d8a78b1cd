"""Presolve: an option model cut down to what an exact solver has to consider."""

import copy
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from maintopt.choices import OptionModel, non_dominated
from maintopt.spaces import Array


class Presolved:
    """The options that fit and that no other dominates, with the resources that can bind.

    Uses are counted from each slot's least, and as whole numbers of a common unit where one
    exists. That is exact, and it makes sums such as 0.1 + 0.2 and 0.3 compare as equal.
    `picks` holds the options' table positions, by slot.
    """

    def __init__(self, model: OptionModel, keep: Sequence[int] = (), prune: bool = True) -> None:
        """The minimised resource comes first. It and those to `keep` stay even if none can bind.

        Without `prune`, dominated options stay in.
        """
        self.model, table = model, model.table
        uses = self._count_resources(keep)
        fits = np.flatnonzero((uses <= self.capacity).all(axis=1))
        if prune:
            values = table.log_values[fits]
            against = np.hstack([uses[fits], -values[:, 1:]])
            fits = fits[non_dominated(against, values[:, 0], table.slot_of[fits])]
        self._take(fits, uses[fits])

    def _count_resources(self, keep: Sequence[int]) -> Array:
        """Set each resource's offset, unit and capacity. Returns every option's uses in those."""
        model, table, first = self.model, self.model.table, self.model.table.start[:-1]
        least = np.minimum.reduceat(table.uses, first)
        most = np.maximum.reduceat(table.uses, first).sum(axis=0)
        wanted = (model.minimised, *keep, *np.flatnonzero(most > model.capacity).tolist())
        columns = [column for column in dict.fromkeys(wanted) if column is not None]
        uses = np.zeros((len(table.uses), max(len(columns), 1)))
        self.capacity, self.offset = np.zeros((2, uses.shape[1]))
        self.unit: Array = np.ones(uses.shape[1])
        self.integral: Array = np.ones(uses.shape[1], dtype=bool)
        for index, column in enumerate(columns):
            self.offset[index] = least[:, column].sum()
            capacity = min(model.capacity[column], most[column] * (1 + 1e-12)) - self.offset[index]
            amounts, slot_least = table.uses[:, column], least[table.slot_of, column]
            if counted := in_common_unit(amounts, slot_least):
                uses[:, index], self.unit[index] = counted
                capacity = np.floor(capacity / self.unit[index])
            else:
                uses[:, index], self.integral[index] = amounts - slot_least, False
            self.capacity[index] = capacity
        return uses

    def _take(self, picks: Array, uses: Array) -> None:
        table = self.model.table
        self.picks, self.uses, self.values = picks, uses, table.log_values[picks]
        self.slot_of: Array = table.slot_of[picks]
        self.start: Array = np.searchsorted(self.slot_of, np.arange(len(table.start)))
        self.feasible = bool(np.diff(self.start).all())
        """False if some slot has no option that fits."""

    def only(self, kept: Array) -> "Presolved":
        """The same, with only the options that this mask keeps."""
        other = copy.copy(self)
        other._take(self.picks[kept], self.uses[kept])
        return other

    def row(self, options: Array) -> Array:
        """The plan that takes these options, one for each slot, in any order."""
        return self.picks[np.sort(options)] - self.model.table.start[:-1]

    def unconstrained_bound(self) -> float:
        """The objective if each slot could have its best option, whatever the others take."""
        if self.model.minimised is not None:
            return self.amount(0)
        best = np.maximum.reduceat(self.values, self.start[:-1])
        return float(np.exp(self.model.system.log_value(best)) @ self.model.table.weights)

    def surrogate_weights(self) -> Array:
        """Weights that add the resources up as shares of their capacities."""
        return 1 / np.where(self.capacity > 0, self.capacity, np.inf)

    def count(self, row: Array) -> float:
        """A plan's use of the minimised resource, as it is counted here."""
        table = self.model.table
        amount = table.uses[table.picks(row), self.model.minimised].sum()
        count = (amount - self.offset[0]) / self.unit[0]
        return float(np.rint(count) if self.integral[0] else count)

    def just_below(self, count: float) -> float:
        """The most of the minimised resource that a plan may use, if it is to use less."""
        return count - (1 if self.integral[0] else 1e-13 * self.amount(count) + 1e-320)

    def amount(self, count: float) -> float:
        """The true total of the first resource, from its count here."""
        return float(self.offset[0] + count * self.unit[0])


def in_common_unit(amounts: Array, origin: Array | float = 0.0) -> tuple[Array, float] | None:
    """The amounts beyond `origin` as whole numbers, and their unit, if a modest one exists."""
    scale = 1
    while scale <= 10**7 and amounts.sum() * scale < 2**52:
        scaled = amounts * scale
        odd = np.abs(scaled - np.rint(scaled)) > 2e-15 * scaled
        if not odd.any():
            counts = (np.rint(scaled) - np.rint(origin * scale)).astype(np.int64)
            divisor = int(np.gcd.reduce(counts)) or 1
            return counts // divisor, divisor / scale
        denominator = Fraction(float(scaled[odd.argmax()])).limit_denominator(10**6).denominator
        if denominator == 1:
            break
        scale *= denominator
    return None
