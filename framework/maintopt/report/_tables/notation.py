"""How a table's numbers are written, so that a column has one number of decimals."""

import math
from collections.abc import Callable, Iterable
from decimal import (
    MAX_EMAX,
    MIN_EMIN,
    ROUND_CEILING,
    ROUND_FLOOR,
    ROUND_HALF_EVEN,
    Context,
    Decimal,
)

from maintopt.report import _text as text
from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.statistics import LEVEL
from maintopt.report._values import WIDE
from maintopt.support import grouped

Writer = Callable[[float | None], str]
Entry = tuple[InstanceRuns, Decimal]
"""An exact value of an instance's objective."""

OUTWARDS = {"min": ROUND_FLOOR, "max": ROUND_CEILING}
"""For each sense, the rounding that leaves a bound true."""

_SMALLEST_PLAIN = Decimal("1e-4")  # a smaller value would hide behind a row of zeros
_LONGEST_PLAIN = 6  # digits before the point, beyond which a power of ten may be shorter
_SHORT_POWERS = range(-2, 4)  # such a power of ten is longer than the number written out
_SPARE_DIGITS = 5  # that a large value may carry, to have the decimals of a small one
_SPARE_DECIMALS = 3  # the same for a spread, a gap or a time, of which fewer digits matter
_NARROW_DECIMALS = 2  # what a narrow column may have at least, as papers print gaps and times
_FEWEST_DIGITS = 5  # by default: of a small value beside large ones, and of an unreliability
_SMALL_COLUMN = Decimal("0.01")  # if no figure reaches it and one needs a power of ten, all get one
_SHORTEST_FLOAT = 17  # digits. A Decimal with more is a float's binary expansion, or a quotient


def _rounded(number: Decimal, digits: int, rounding: str = ROUND_HALF_EVEN) -> Decimal:
    return Context(digits, rounding, MIN_EMIN, MAX_EMAX).plus(number)


def _decimals_for(size: Decimal, digits: int) -> int:
    """The decimals that show so many digits of a number. Below 0, they round it to tens."""
    return digits - 1 - _rounded(size, digits).adjusted()


def _cleaned(number: float | Decimal) -> Decimal:
    """A number without the last digits, which binary arithmetic leaves."""
    return _rounded(Decimal(number), text.MOST_DIGITS - 1)


def _exact_decimals(number: Decimal) -> int:
    """How many decimals a number has, apart from what binary arithmetic leaves."""
    if len(number.as_tuple().digits) > _SHORTEST_FLOAT:
        number = _cleaned(number)
    return max(-int(number.normalize(WIDE).as_tuple().exponent), 0)


def _fixed(number: Decimal, decimals: int, rounding: str) -> Decimal:
    return number.quantize(Decimal(1).scaleb(-decimals), rounding, WIDE)


def column(
    values: Iterable[float | None],
    digits: int = 2,
    *,
    fewest: int = 0,
    most: int = 5,
    is_narrow: bool = False,
    rounding: str = ROUND_HALF_EVEN,
) -> Writer:
    """A writer of these figures, with the decimals that give the smallest so many digits.

    Those are between `fewest` and `most`. None but 0 looks like 0: a figure that they cannot show
    gets a power of ten or, in a narrow column, is written like <0.01.
    """

    def need(size: Decimal) -> int:
        return max(_decimals_for(size, digits), fewest)

    sizes = {_cleaned(abs(value)) for value in values if value and math.isfinite(value)}
    ceiling = Decimal(10) ** max(_LONGEST_PLAIN, digits + 2)
    largest = max((size for size in sizes if size < ceiling), default=Decimal(1))
    spare = (
        max(need(largest) + 1, _NARROW_DECIMALS) if is_narrow else need(largest) + _SPARE_DECIMALS
    )
    most = min(most, spare)
    floor = max(_SMALLEST_PLAIN, Decimal(1).scaleb(-most))
    if largest < _SMALL_COLUMN and min(sizes) < floor:
        floor, is_narrow = _SMALL_COLUMN, False
    plain = [size for size in sizes if floor <= size < ceiling]
    decimals = min(max(map(need, plain), default=0), max(map(_exact_decimals, plain), default=0))
    if is_narrow and min(sizes, default=floor) < floor:
        decimals = -floor.adjusted()
    decimals = max(min(decimals, most), fewest)

    def write(value: float | None) -> str:
        if value is None or not math.isfinite(value):
            return text.NONE
        number = _cleaned(value)
        if is_narrow and 0 < number < floor:
            return f"<{floor:f}"
        if number and not floor <= abs(number) < ceiling:
            return text.scientific(_rounded(number, digits, rounding), digits)
        return f"{_fixed(number, decimals, rounding):zf}"

    return write


def percents(
    shares: Iterable[float | None], is_narrow: bool = False, rounding: str = ROUND_HALF_EVEN
) -> Writer:
    """A writer of these shares in per cent."""
    figures = (share and 100 * share for share in shares)
    write = column(figures, fewest=1, most=4, is_narrow=is_narrow, rounding=rounding)
    return lambda share: write(share and 100 * share)


def seconds(times: Iterable[float | None]) -> Writer:
    """A writer of these times, for a narrow column."""
    return column(times, most=4, is_narrow=True)


def p_value(p: float | None) -> str:
    """A p-value with four decimals, which never seems to lie on the other side of the level."""
    if p is None or p < _SMALLEST_PLAIN:
        return text.p_value(p) if p is None or p < 1e-300 else text.scientific(p)
    return f"{min(p, LEVEL - 1e-4) if p < LEVEL else p:.4f}"


class Notation:
    """The decimals of a table's objective values.

    They give the best value of every instance at least so many significant digits. By default the
    largest gets seven, and each at least five. Instances share their decimals, unless their scales
    lie so far apart that the larger would get an unreadable row of digits.
    """

    def __init__(self, entries: Iterable[Entry], digits: int | None) -> None:
        self.is_chosen = digits is not None
        """Whether the user chose the digits. If not, a reliability gets as many as it needs."""
        self.digits = digits or text.DIGITS
        self._longest = min(self.digits + _SPARE_DIGITS, text.MOST_DIGITS)
        plain = (entry for entry in entries if self._has_plain_size(entry[1]))
        sizes = {
            instance: [number.copy_abs() for _, number in its_entries]
            for instance, its_entries in grouped(plain, lambda entry: entry[0]).items()
        }
        typical = {instance: self._typical(instance, sizes[instance]) for instance in sizes}
        needs = {instance: self._need(size) for instance, size in typical.items()}
        bands: list[list[InstanceRuns]] = []
        for instance in sorted(needs, key=needs.__getitem__, reverse=True):
            whole_digits = max(sizes[instance]).adjusted() + 1
            if not bands or whole_digits + needs[bands[-1][0]] > self._longest:
                bands.append([])
            bands[-1].append(instance)
        self._decimals: dict[InstanceRuns, int] = {}
        for band in bands:
            of_largest = _decimals_for(max(typical[instance] for instance in band), self.digits)
            self._decimals |= dict.fromkeys(band, max(needs[band[0]], of_largest))
        self._most_decimals = max(self._decimals.values(), default=0)

    def _has_plain_size(self, number: Decimal) -> bool:
        is_short = number.adjusted() < max(_LONGEST_PLAIN, self.digits + 2)
        return is_short and number.copy_abs() >= _SMALLEST_PLAIN

    def _typical(self, instance: InstanceRuns, sizes: list[Decimal]) -> Decimal:
        best = instance.exact_best
        return best.copy_abs() if best is not None and self._has_plain_size(best) else min(sizes)

    def _need(self, typical: Decimal) -> int:
        """The fewest decimals for an instance whose values are of this size."""
        if self.is_chosen:
            # A probability that rounds to 1 still has its digits after the point.
            decimals = _decimals_for(typical, self.digits)
            return max(decimals, self.digits) if typical < 1 else decimals
        if typical >= 1:
            return max(_decimals_for(typical, _FEWEST_DIGITS), 0)
        decimals = max(_decimals_for(typical, _FEWEST_DIGITS), self.digits)
        if text.is_nearly_one(typical):
            return decimals
        of_unreliability = _decimals_for(WIDE.subtract(1, typical), _FEWEST_DIGITS)
        return max(decimals, min(of_unreliability, text.MOST_DIGITS))

    def decimals(self, instance: InstanceRuns) -> int:
        """The decimals of an instance. If none of its values is plain, those of the others."""
        return self._decimals.get(instance, self._most_decimals)

    def needs_a_power(self, instance: InstanceRuns, number: Decimal) -> bool:
        """Whether a value is too small or too large to be written with its instance's decimals."""
        if not number:
            return False
        shown = number.adjusted() + 1 + self.decimals(instance)
        is_too_long = shown > self._longest and number.adjusted() >= _LONGEST_PLAIN
        return not self._has_plain_size(number) or is_too_long or shown < min(2, self.digits)


class ValueColumn:
    """Writes one column's values in a table's notation, without the zeros that all would end in."""

    def __init__(self, notation: Notation, entries: Iterable[Entry]) -> None:
        self._notation = notation
        self._most_decimals, self._most_digits = 0, 1
        for instance, number in entries:
            if notation.needs_a_power(instance, number):
                mantissa = _rounded(number, notation.digits).normalize(WIDE).as_tuple().digits
                self._most_digits = max(self._most_digits, len(mantissa))
            elif text.is_nearly_one(number) and notation.is_chosen:
                self._most_decimals = max(self._most_decimals, notation.digits)
            else:
                self._most_decimals = max(self._most_decimals, _exact_decimals(number))

    def write(
        self, instance: InstanceRuns, number: Decimal | None, error: float | None = None
    ) -> str:
        """A value. An estimate has no digit beyond the first of its standard `error`."""
        if number is None:
            return text.NONE
        if not text.is_estimate(number, error):
            return self._exact(instance, number, ROUND_HALF_EVEN)
        assert error
        if self._notation.is_chosen and math.isfinite(error):
            last = number.adjusted() + 1 - self._notation.digits
            if not self._notation.needs_a_power(instance, number):
                last = -self._notation.decimals(instance)
            error = max(error, 10.0**last)
        return text.estimate(number, error)

    def bound(self, instance: InstanceRuns, number: Decimal | None) -> str:
        """A bound, rounded so that it stays true."""
        if number is None:
            return text.NONE
        return self._exact(instance, number, OUTWARDS[instance.sense])

    def _exact(self, instance: InstanceRuns, number: Decimal, rounding: str) -> str:
        notation = self._notation
        if notation.needs_a_power(instance, number):
            digits = self._most_digits if rounding == ROUND_HALF_EVEN else notation.digits
            rounded = _rounded(number, digits, rounding)
            is_short = rounded.adjusted() in _SHORT_POWERS
            return f"{rounded.normalize(WIDE):f}" if is_short else text.scientific(rounded, digits)
        if text.is_nearly_one(number) and not notation.is_chosen:
            mirrored = {ROUND_FLOOR: ROUND_CEILING, ROUND_CEILING: ROUND_FLOOR}
            lack = _rounded(WIDE.subtract(1, number), 3, mirrored.get(rounding, rounding))
            return f"1 - {text.number(float(lack))}"
        decimals = min(notation.decimals(instance), self._most_decimals)
        rounded = _fixed(number, decimals, rounding)
        if number < 1 == rounded and instance.is_probability and rounding == ROUND_HALF_EVEN:
            return f">{_fixed(number, decimals, ROUND_FLOOR):f}"  # no system is sure to work
        return f"{rounded:zf}"


def value_column(entries: Iterable[Entry], digits: int | None) -> ValueColumn:
    """The writer of a table's values, if they are all to have the same decimals."""
    entries = list(entries)
    return ValueColumn(Notation(entries, digits), entries)
