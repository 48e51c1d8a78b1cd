"""An option model cut down to what an exact solver has to consider."""

import copy
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from maintopt.choices import OptionModel, non_dominated
from maintopt.spaces import Array


class Reduced:
    """The options that fit and that no other beats, with the resources that can bind.

    Uses are counted from each slot's least, and as whole numbers of a common unit where one
    exists. That is exact, and it makes sums such as 0.1 + 0.2 and 0.3 compare as equal.
    """

    def __init__(self, model: OptionModel, keep: Sequence[int] = (), prune: bool = True) -> None:
        """The minimised resource comes first. It and those to `keep` stay even if none can bind.

        Without `prune`, the options that another beats stay in.
        """
        self.model, table = model, model.table
        first = table.start[:-1]
        least = np.minimum.reduceat(table.uses, first)
        most = np.maximum.reduceat(table.uses, first).sum(axis=0)
        wanted = (model.minimised, *keep, *np.flatnonzero(most > model.capacity).tolist())
        columns = [column for column in dict.fromkeys(wanted) if column is not None]
        uses = np.zeros((len(table.uses), max(len(columns), 1)))
        self.room: Array = np.zeros(uses.shape[1])
        self.unit: Array = np.ones(uses.shape[1])
        self.whole: Array = np.ones(uses.shape[1], dtype=bool)
        self.base: Array = np.zeros(uses.shape[1])
        for index, column in enumerate(columns):
            self.base[index] = least[:, column].sum()
            room = min(model.capacity[column], most[column] * (1 + 1e-12)) - self.base[index]
            own, floor = table.uses[:, column], least[table.slot_of, column]
            if scale := common_scale(own):
                counts = (np.rint(own * scale) - np.rint(floor * scale)).astype(np.int64)
                divisor = int(np.gcd.reduce(counts)) or 1
                uses[:, index], self.unit[index] = counts // divisor, divisor / scale
                self.room[index] = np.floor(room / self.unit[index])
            else:
                uses[:, index], self.room[index], self.whole[index] = own - floor, room, False

        fits = np.flatnonzero((uses <= self.room).all(axis=1))
        if prune:
            values = table.log_values[fits]
            against = np.hstack([uses[fits], -values[:, 1:]])
            fits = fits[non_dominated(against, values[:, 0], table.slot_of[fits])]
        self.picks: Array = fits
        """Table positions, by slot."""
        self.uses: Array = uses[self.picks]
        self.values: Array = table.log_values[self.picks]
        self.slot_of: Array = table.slot_of[self.picks]
        self.start: Array = np.searchsorted(self.slot_of, np.arange(len(first) + 1))
        self.possible = bool(np.diff(self.start).all())
        """False if some slot has no option that fits."""

    def only(self, kept: Array) -> "Reduced":
        """The same, with only the options that this mask keeps."""
        other = copy.copy(self)
        other.picks, other.uses, other.values = self.picks[kept], self.uses[kept], self.values[kept]
        other.slot_of = self.slot_of[kept]
        other.start = np.searchsorted(other.slot_of, np.arange(len(self.start)))
        other.possible = bool(np.diff(other.start).all())
        return other

    def row(self, options: Array) -> Array:
        """The plan that takes these options, one for each slot, in any order."""
        return self.picks[np.sort(options)] - self.model.table.start[:-1]

    def free_bound(self) -> float:
        """The objective if each slot could have its best option, whatever the others take."""
        if self.model.minimised is not None:
            return self.amount(0)
        best = np.maximum.reduceat(self.values, self.start[:-1])
        return float(np.exp(self.model.system.log_value(best)) @ self.model.table.weights)

    def count(self, row: Array) -> float:
        """A plan's use of the minimised resource, as it is counted here."""
        table = self.model.table
        count = (
            table.uses[table.picks(row), self.model.minimised].sum() - self.base[0]
        ) / self.unit[0]
        return float(np.rint(count) if self.whole[0] else count)

    def amount(self, count: float) -> float:
        """The true total of the first resource, from its count here."""
        return float(self.base[0] + count * self.unit[0])


def common_scale(amounts: Array) -> int | None:
    """A factor that makes all the amounts whole, if a modest one exists."""
    scale = 1
    while scale <= 10**7 and amounts.sum() * scale < 2**52:
        scaled = amounts * scale
        odd = np.abs(scaled - np.rint(scaled)) > 2e-15 * scaled
        if not odd.any():
            return scale
        denominator = Fraction(float(scaled[odd.argmax()])).limit_denominator(10**6).denominator
        if denominator == 1:
            break
        scale *= denominator
    return None
