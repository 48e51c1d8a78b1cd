"""From readings of wear to what each gap between two of them added."""

from dataclasses import dataclass

import numpy as np

from maintopt.fitting._degradation.options import WearOptions
from maintopt.fitting._degradation.paths import (
    NOT_READ,
    Paths,
    name_falls,
    read_paths,
    shown_direction,
)
from maintopt.fitting._reading.sheet import Sheet
from maintopt.spaces import Array
from maintopt.wording import counted

LEAST_GAPS = 3  # one more than the process has parameters

_DIGITS = 12  # of a float that sums and differences leave sound
_YEARS, _SERIAL_DATES = (1800, 2100), (25_000, 55_000)


@dataclass(frozen=True)
class Increments:
    """The gaps between readings, by unit and then by time."""

    gap: Array
    added: Array
    follows: Array
    """Whether a gap begins at the reading that ends the one before."""
    from_new: Array
    """Whether it begins at no wear, which is known without any error."""
    ends_at: Array
    """The position of the reading that ends it, among the paths."""

    @property
    def rate(self) -> float:
        """The mean wear in a unit of time."""
        return float(self.added.sum() / self.gap.sum())

    @property
    def vary(self) -> bool:
        """Whether some gaps add wear faster than others."""
        return bool(np.ptp(self.added / self.gap) > 1e-6 * self.rate)

    def only(self, kept: Array) -> "Increments":
        """Without the other gaps."""
        follows = self.follows & np.roll(kept, 1)
        columns = (self.gap, self.added, follows, self.from_new, self.ends_at)
        return Increments(*(column[kept] for column in columns))

    def joined(self, starts: Array) -> "Increments":
        """With each gap joined to the one before, but for those that `starts` marks."""
        first = np.flatnonzero(starts | ~self.follows)
        last = np.append(first[1:], len(self.gap)) - 1
        gap, added = np.add.reduceat(self.gap, first), np.add.reduceat(self.added, first)
        return Increments(gap, added, self.follows[first], self.from_new[first], self.ends_at[last])


@dataclass(frozen=True)
class WearReadings:
    """A table of measured wear, as it was understood."""

    paths: Paths
    increments: Increments
    runs_down: bool
    from_zero: bool
    """Whether any units are taken to have had no wear when they were new."""
    repairs: int
    resolution: float
    """The step to which the readings are rounded."""


def read_wear(sheet: Sheet, options: WearOptions) -> WearReadings:
    """The increments in a table with a row for each reading."""
    paths = read_paths(sheet, sheet.numbers("wear", NOT_READ, signed=True), options)
    runs_down = _runs_down(paths, options)
    first, new = paths.first, _when_new(paths, options, runs_down)
    before = np.where(first, new, np.roll(paths.time, 1))
    worn = np.where(first, 0.0, np.roll(paths.value, 1))
    gap, added = paths.time - before, (worn - paths.value if runs_down else paths.value - worn)
    largest = float(np.abs(paths.value).max())
    added[np.abs(added) < largest * 1e-15] = 0  # the float's own rounding
    is_gap, repaired = gap > 0, paths.repaired.copy()
    falls = is_gap & ~repaired & (added < 0)
    if falls.any() and options.falls is None:
        raise paths.error(
            f"{name_falls(paths, 'wear', falls)} Wear cannot be undone by itself. If the readings "
            f"are noisy, {sheet.option('falls', 'noise')}, and their error is fitted too. If the "
            f"unit was repaired, {sheet.option('falls', 'repair')}, and such gaps are left out. "
            "If there are both, mark the first reading after each repair with yes in a column "
            "`repaired`.",
            int(falls.argmax()),
        )
    if options.falls == "repair":
        repaired |= falls
    used = is_gap & ~repaired
    if used.sum() < LEAST_GAPS:
        raise sheet.error(
            f"too few readings to fit: they give {counted(int(used.sum()), 'gap')}, where at least "
            f"{LEAST_GAPS} must be. Add readings, or those of similar units."
        )
    from_new = (worn == 0) & (before == new)
    increments = Increments(gap, added, ~first, from_new, np.arange(len(gap))).only(used)
    if not increments.rate > 0:
        raise sheet.error("the readings show no wear in all. Add some that were taken later.")
    step = options.resolution or _resolution(increments.added, largest)
    repairs = int((is_gap & repaired).sum())
    return WearReadings(
        paths, increments, runs_down, bool(increments.from_new.any()), repairs, step
    )


def _runs_down(paths: Paths, options: WearOptions) -> bool:
    if options.direction is None and shown_direction(paths) == "down":
        sheet = paths.sheet
        raise sheet.error(
            "the readings go down with time. If they are what is left, such as a thickness, "
            f"{sheet.option('direction', 'down')}."
        )
    return options.direction == "down"


def _when_new(paths: Paths, options: WearOptions, runs_down: bool) -> Array:
    """For each reading, the time at which its unit had no wear. NaN if that is not known."""
    sheet, unknown = paths.sheet, np.full(len(paths.time), np.nan)
    cannot_be_known = runs_down or (paths.on_calendar and paths.installed is None)
    if options.origin == "zero" and cannot_be_known:
        remedy = "Give each unit a row for when it was new, with its reading then."
        raise sheet.error(f"{sheet.key('origin')} cannot be zero for these readings. {remedy}")
    if options.origin == "first" or cannot_be_known:
        return unknown
    if paths.installed is not None:
        return paths.installed
    earliest, latest = paths.time.min(), paths.time.max()
    is_late = 3 * (latest - earliest) < earliest
    in_range = any(low < earliest and latest < high for low, high in (_YEARS, _SERIAL_DATES))
    if options.origin is None and is_late and in_range:
        raise sheet.error(
            f"the times, from {earliest:g} to {latest:g}, may be years or a spreadsheet's dates. "
            f"If so, {sheet.option('origin', 'first')}, and wear counts from each unit's first "
            f"reading. If they are ages, {sheet.option('origin', 'zero')}."
        )
    return np.zeros(len(paths.time))


def _resolution(added: Array, largest: float) -> float:
    """The largest decimal step that divides every increment, or else the last sound digit."""
    top = int(np.floor(np.log10(largest)))
    for power in range(top, top - _DIGITS, -1):
        steps = added / 10.0**power
        whole = np.round(steps)
        if np.abs(steps - whole).max() < largest / 10.0**power * 1e-14 and whole.any():
            return float(f"{np.gcd.reduce(whole.astype(np.int64))}e{power}")
    return 10.0 ** (top - _DIGITS)
