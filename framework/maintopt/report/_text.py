"""Numbers and names as words."""

import math
from collections.abc import Sequence
from decimal import Decimal

from maintopt.report._study import per_cent
from maintopt.report._values import WIDE

NONE = "–"


def plain(text: str) -> str:
    """The text with its control characters spelt out, since no format can hold them all."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Sequence[str], most: int = 5) -> str:
    """Such as "a, b and c"."""
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} others"]
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def number(value: float | None, digits: int = 3) -> str:
    """To so many significant digits, in full where that is short."""
    if value is None or not math.isfinite(value):
        return NONE
    if 10**digits - 1 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def objective(exact: Decimal | None) -> str:
    """A probability near 0 or 1 gets the digits that tell it from them."""
    if exact is None:
        return NONE
    if 0 < exact < Decimal("1e-300"):
        mantissa, _, exponent = f"{exact:.6e}".partition("e")
        return f"{float(mantissa):.7g}e{exponent}"
    if 0 < (lack := float(WIDE.subtract(1, exact))) < 5e-14:
        return f"1 - {number(lack)}"
    value = float(exact)
    if not 1e-4 <= abs(value) < 1e6:
        return number(value, 7)
    digits = min(max(7, 3 - math.floor(math.log10(1 - value))), 16) if 0 < value < 1 else 7
    short = f"{value:.{digits}g}"
    return short if float(short) == value else f"{value:#.{digits}g}"  # rounded zeros count


def gap(value: float | None) -> str:
    """In per cent."""
    return NONE if value is None else number(100 * value)


def share(value: float | None) -> str:
    """In per cent."""
    return NONE if value is None else f"{per_cent(value):.1f}"


def p_value(value: float | None) -> str:
    """With the digits that show on which side of 0.05 it lies."""
    if value is not None and value < 1e-300:
        return "<1e-300"
    return number(value, 4 if value is not None and 0.049 < value < 0.051 else 3)


def p_is(value: float) -> str:
    return f"p = {p_value(value)}".replace("= <", "< ")
