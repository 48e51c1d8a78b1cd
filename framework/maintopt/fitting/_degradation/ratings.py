"""From ratings on any scale to moves between levels, which count up from 0 for the best."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from maintopt.config import Invalid, Unreadable
from maintopt.fitting._degradation.chain import MOST_CELLS, Moves
from maintopt.fitting._degradation.layouts import asking_for
from maintopt.fitting._degradation.options import MOST_RATINGS, LevelOptions
from maintopt.fitting._degradation.paths import (
    NOT_READ,
    Paths,
    name_falls,
    read_paths,
    shown_direction,
)
from maintopt.fitting._reading.numeric_columns import holds_numbers
from maintopt.fitting._reading.sheet import Sheet
from maintopt.spaces import Array
from maintopt.wording import counted, listed

_NEARLY_WHOLE = 0.1  # of a period. Months and years differ in length by less
_PARTS = 20  # into which a period is cut, for gaps of any length


@dataclass(frozen=True)
class Scale:
    """The rating that each level stands for."""

    ratings: tuple[Any, ...]

    def level(self, rating: Any) -> int:
        """A rating's level. A number beyond the worst rating counts as the worst."""
        known = [_spelling(each) for each in self.ratings]
        if (given := _spelling(rating)) in known:
            return known.index(given)
        if all(isinstance(each, float) for each in (given, *known)):
            steps = np.diff([*known, given])
            if (steps > 0).all() or (steps < 0).all():
                return len(known) - 1
        raise Invalid(f"{rating!r} is not on the scale {self}. Correct it, or add it to `ratings`.")

    def __str__(self) -> str:
        return ", ".join(map(str, self.ratings))


def _spelling(rating: Any) -> float | str:
    try:
        return float(str(rating).replace(",", "."))
    except ValueError:
        return " ".join(str(rating).casefold().split())


def _as_written(rating: Any) -> Any:
    number = _spelling(rating)
    if isinstance(number, str) or not np.isfinite(number):
        return rating
    return int(number) if number.is_integer() else number


@dataclass(frozen=True)
class Ratings:
    """A table of ratings, as it was understood."""

    paths: Paths
    """Its values are levels."""
    scale: Scale
    moves: Moves
    repairs: int
    held: int
    """How many ratings were taken to be as bad as an earlier one."""


def read_ratings(sheet: Sheet, options: LevelOptions, period: float) -> Ratings:
    """The moves in a table with a row for each rating."""
    paths, scale = _on_given_scale(sheet, options) if options.ratings else _on_own(sheet, options)
    paths, held = _without_falls(paths, options)
    pairs = np.flatnonzero(~paths.first & ~paths.repaired)
    if not len(pairs):
        raise sheet.error("no unit has two ratings, so nothing shows how they change. Add some.")
    periods = _periods(paths, pairs, period, options)
    start, end = paths.value[pairs - 1].astype(int), paths.value[pairs].astype(int)
    if (longest := periods.max()) * len(scale.ratings) ** 2 > MOST_CELLS:
        message = (
            f"this rating is {longest:,.0f} periods after the one before. Take a longer period."
        )
        raise paths.error(message, int(pairs[periods.argmax()]))
    too_far = end - start > (options.max_jump or np.inf) * np.ceil(periods)
    if too_far.any():
        at = int(too_far.argmax())
        raise paths.error(
            f"the rating {paths.whose(pairs[at])} is {end[at] - start[at]} levels worse after "
            f"{periods[at]:g} of the periods, which {sheet.key('max_jump')} does not allow. Raise "
            "that, take a shorter period, or correct the rating.",
            int(pairs[at]),
        )
    if (start == end).all():
        raise sheet.error("no rating ever changes. Add some that were taken further apart.")
    repairs = int((~paths.first & paths.repaired).sum())
    return Ratings(paths, scale, Moves.counted(periods, start, end), repairs, held)


def _on_given_scale(sheet: Sheet, options: LevelOptions) -> tuple[Paths, Scale]:
    if options.direction:
        raise sheet.error(
            f"{sheet.key('ratings')} runs from the best to the worst. Leave out "
            f"{sheet.key('direction')}."
        )
    scale = Scale(tuple(map(_as_written, options.ratings or ())))
    known = set(map(_spelling, scale.ratings))

    def level(cell: Any) -> float:
        if isinstance(cell, Unreadable):
            raise Invalid(cell.reason)
        if NOT_READ.fullmatch(str(cell)) and _spelling(cell) not in known:
            return np.nan
        return scale.level(cell)

    levels = sheet.each("level", level)
    cells = dict.fromkeys(sheet.columns["level"][row] for row in np.flatnonzero(~np.isnan(levels)))
    if beyond := [str(cell) for cell in cells if _spelling(cell) not in known]:
        sheet.tell(f"these ratings count as {scale.ratings[-1]}, the last one: {listed(beyond)}.")
    return read_paths(sheet, levels, options), scale


def _on_own(sheet: Sheet, options: LevelOptions) -> tuple[Paths, Scale]:
    """Levels on the scale that the ratings show: even steps, from the best seen to the worst."""
    cells = sheet.columns["level"]
    if not holds_numbers(cells):
        seen = [str(x) for x in dict.fromkeys(cells) if x != "" and not NOT_READ.fullmatch(str(x))]
        raise sheet.error(
            "the ratings are no numbers, so their order is not known. List them from the best to "
            f"the worst: {sheet.option('ratings', ','.join(seen[:MOST_RATINGS]))}, in that order."
        )
    paths = read_paths(sheet, sheet.numbers("level", NOT_READ, signed=True), options)
    seen_values = np.unique(paths.value)
    hundredths = np.round(100 * (seen_values - seen_values[0]).clip(max=1e15)).astype(np.int64)
    step = int(np.gcd.reduce(hundredths))
    if not step:
        raise sheet.error("no rating ever changes. Add some that were taken further apart.")
    if not step % 100 and hundredths[-1] <= 1000:  # on a short scale, some may just not occur
        step = 100
    if (count := hundredths[-1] // step + 1) > MOST_RATINGS:
        raise sheet.error(
            f"the ratings from {seen_values[0]:g} to {seen_values[-1]:g} make {count:,} levels, "
            f"and at most {MOST_RATINGS} can be fitted. Group them, and empty any cell with a "
            f"code such as 99. If they are measured wear, {asking_for(sheet, 'wear')} instead."
        )
    values = np.round(seen_values[0] + step / 100 * np.arange(count), 6)
    levels = np.round((paths.value - values[0]) * 100 / step)
    if (options.direction or _direction(paths)) == "down":
        values, levels = values[::-1], count - 1 - levels
    if unseen := [f"{x:g}" for x in np.delete(values, np.unique(levels).astype(int))]:
        sheet.tell(
            f"no unit is ever rated {listed(unseen)}. If the scale has no such rating, list those "
            f"that it has: {sheet.option('ratings', 'BEST,…,WORST')}."
        )
    return replace(paths, value=levels), Scale(tuple(map(_as_written, values.tolist())))


def _direction(paths: Paths) -> str:
    if direction := shown_direction(paths):
        return direction
    sheet, change = paths.sheet, paths.change
    raise sheet.error(
        f"the ratings go up {counted(int((change > 0).sum()), 'time')} and down "
        f"{counted(int((change < 0).sum()), 'time')}, which does not show which way the scale "
        f"runs. If a higher rating is worse, {sheet.option('direction', 'up')}. If it is better, "
        f"as for bridges, {sheet.option('direction', 'down')}."
    )


def _without_falls(paths: Paths, options: LevelOptions) -> tuple[Paths, int]:
    """The paths with what the user says of ratings that get better, and how many were changed."""
    falls, sheet = paths.change < 0, paths.sheet
    if not falls.any() or options.falls == "keep":
        return paths, 0
    if options.falls == "repair":
        return replace(paths, repaired=paths.repaired | falls), 0
    if options.falls == "noise":
        lift = MOST_RATINGS * np.cumsum(paths.first | paths.repaired)  # so no run sees the last
        worst = np.maximum.accumulate(paths.value + lift) - lift
        return replace(paths, value=worst), int((worst > paths.value).sum())
    raise paths.error(
        f"{name_falls(paths, 'level', falls)} If the unit was repaired, "
        f"{sheet.option('falls', 'repair')}, and such gaps are left out. If the inspectors "
        f"disagree, {sheet.option('falls', 'noise')}, and a unit keeps its worst rating so far. If "
        f"units do recover by themselves, {sheet.option('falls', 'keep')}.",
        int(falls.argmax()),
    )


def _periods(paths: Paths, pairs: Array, period: float, options: LevelOptions) -> Array:
    """How many periods lie between each of these ratings and the one before."""
    periods = (paths.time[pairs] - paths.time[pairs - 1]) / period
    if options.gaps == "any":
        return np.maximum(np.round(periods * _PARTS), 1) / _PARTS
    whole = np.maximum(np.round(periods), 1)
    if (uneven := np.abs(periods - whole) > _NEARLY_WHOLE + 1e-9).any():
        sheet, at = paths.sheet, int(uneven.argmax())
        raise paths.error(
            f"the rating {paths.whose(pairs[at])} is {periods[at]:.4g} periods of "
            f"{paths.period_text(period)} after the one before, which is no whole number. Take a "
            f"period that divides the gaps, or {sheet.option('gaps', 'any')}, and a part of a "
            "period counts as that chance of one more.",
            int(pairs[at]),
        )
    return whole
