"""Numbers as words."""

import json
import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from maintopt.report._values import WIDE

NONE = "–"
YES_OR_NO = {True: "yes", False: "no", None: "unknown"}
MOST_NAMED = 3
"""How many names a cell or a headline lists, before it counts the rest."""
_LEAST_ERROR = 1e-13  # as a share of the value
DIGITS, MOST_DIGITS = 7, 16  # of an objective: as papers print it, and all that a float has
_LEAST_WRITTEN_OUT = 5e-14  # a smaller unreliability would hide behind a row of nines


def plain(text: str) -> str:
    """The text with its control characters spelt out, since no format can hold them all."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def number(value: float | None, digits: int = 3) -> str:
    """A number to so many significant digits, and in full where that is short."""
    if value is None or not math.isfinite(value):
        return NONE
    if 10**digits - 1 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def estimate(value: Decimal, error: float) -> str:
    """An estimate, to the place of its standard error's first digit, or with none to three."""
    if not math.isfinite(error):
        return number(float(value))
    place = Decimal(f"{error:.0e}").adjusted()
    rounded = value.quantize(Decimal(1).scaleb(place), context=WIDE)
    if not rounded and place >= 0:
        return "0"
    if -4 <= rounded.adjusted() < 6:
        return f"{rounded:zf}"
    return f"{rounded:ze}".replace("e+", "e")


def is_estimate(value: Decimal, error: float | None) -> bool:
    """Whether a value has a standard error, beyond what rounding leaves if all trials agree."""
    return bool(error) and not (error or 0) < _LEAST_ERROR * abs(float(value))


def is_nearly_one(value: Decimal) -> bool:
    """Whether a value is so little below 1 that it is written as a difference."""
    return 0 < float(WIDE.subtract(1, value)) < _LEAST_WRITTEN_OUT


def objective(exact: Decimal | None, error: float | None = None) -> str:
    """A value with seven digits, or if it has a standard error, with those that it can claim.

    A probability near 0 or 1 gets the digits that tell it from them.
    """
    if exact is None:
        return NONE
    if error and is_estimate(exact, error):
        return estimate(exact, error)
    if 0 < exact < Decimal("1e-300"):
        mantissa, _, exponent = f"{exact:.6e}".partition("e")
        return f"{float(mantissa):.7g}e{exponent}"
    if is_nearly_one(exact):
        return f"1 - {number(float(WIDE.subtract(1, exact)))}"
    value = float(exact)
    if not 1e-4 <= abs(value) < 1e6:
        return number(value, DIGITS)
    digits = DIGITS
    if 0 < value < 1:
        for_unreliability = 3 - math.floor(math.log10(1 - value))  # shows four digits of 1 − value
        digits = min(max(DIGITS, for_unreliability), MOST_DIGITS)
    short = f"{value:.{digits}g}"
    is_whole = math.isclose(float(short), value, rel_tol=1e-15 if digits == DIGITS else 0)
    return short if is_whole else f"{value:#.{digits}g}"  # rounded zeros count


def per_cent(part: float) -> float:
    """A share in per cent, to one decimal, but never 0 for a few nor 100 for nearly all."""
    return 100.0 * part if part in (0, 1) else min(max(round(100 * part, 1), 0.1), 99.9)


def scientific(value: float | Decimal | None, digits: int = 2) -> str:
    """A number as a power of ten, such as 1.2e-5."""
    if not value:
        return NONE if value is None else "0"
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    return f"{mantissa}e{int(exponent)}"


def share(value: float | None) -> str:
    """A share in per cent, without the sign."""
    return NONE if value is None else f"{per_cent(value):.1f}"


def p_value(value: float | None) -> str:
    """A p-value, with the digits that show on which side of 0.05 it lies."""
    if value is not None and value < 1e-300:
        return "<1e-300"
    return number(value, 4 if value is not None and 0.049 < value < 0.051 else 3)


def budget(block: dict[str, Any]) -> str:
    """A budget in words, such as: 1,000 evaluations or 5 seconds."""
    parts = (
        (amount, unit.removesuffix("s") if amount == 1 else unit) for unit, amount in block.items()
    )
    return " or ".join(f"{amount:,.12g} {unit}" for amount, unit in parts if amount)


def p_is(value: float) -> str:
    """A p-value as a clause, such as: p = 0.03."""
    return f"p = {p_value(value)}".replace("= <", "< ")


def bracketed(remarks: Sequence[str], separator: str = ", ") -> str:
    """Remarks in brackets, or nothing if there are none."""
    return f"({separator.join(remarks)})" if remarks else ""


def flow(value: Any) -> str:
    """A value of a config or a plan, as YAML writes it on one line, but without quotes."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {flow(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(flow, value))}]"
    return value if isinstance(value, str) else json.dumps(value, default=str)
