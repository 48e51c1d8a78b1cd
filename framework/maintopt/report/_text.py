"""Numbers as words."""

import json
import math
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import Any

from maintopt.report._values import WIDE

NONE = "–"
YES_OR_NO = {True: "yes", False: "no", None: "unknown"}
MOST_NAMED = 3
"""How many names a cell or a headline lists, before it counts the rest."""
_LEAST_ERROR = 1e-13  # as a share of the value
_DIGITS, _MOST_DIGITS = 7, 16  # of an objective: as papers print it, and all that a float has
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


def objective(exact: Decimal | None, error: float | None = None) -> str:
    """A value with seven digits, or if it has a standard error, with those that it can claim.

    A probability near 0 or 1 gets the digits that tell it from them.
    """
    if exact is None:
        return NONE
    # A smaller error is what rounding leaves when every trial gives the same.
    if error and not error < _LEAST_ERROR * abs(float(exact)):
        return estimate(exact, error)
    if 0 < exact < Decimal("1e-300"):
        mantissa, _, exponent = f"{exact:.6e}".partition("e")
        return f"{float(mantissa):.7g}e{exponent}"
    unreliability = float(WIDE.subtract(1, exact))
    if 0 < unreliability < _LEAST_WRITTEN_OUT:
        return f"1 - {number(unreliability)}"
    value = float(exact)
    if not 1e-4 <= abs(value) < 1e6:
        return number(value, _DIGITS)
    digits = _DIGITS
    if 0 < value < 1:
        for_unreliability = 3 - math.floor(math.log10(1 - value))  # shows four digits of 1 − value
        digits = min(max(_DIGITS, for_unreliability), _MOST_DIGITS)
    short = f"{value:.{digits}g}"
    is_whole = math.isclose(float(short), value, rel_tol=1e-15 if digits == _DIGITS else 0)
    return short if is_whole else f"{value:#.{digits}g}"  # rounded zeros count


def per_cent(part: float) -> float:
    """A share in per cent, to one decimal, but never 0 for a few nor 100 for nearly all."""
    return 100.0 * part if part in (0, 1) else min(max(round(100 * part, 1), 0.1), 99.9)


def percents(shares: Iterable[float | None]) -> Callable[[float | None], str]:
    """Writes these shares in per cent, so that none but 0 looks like 0.

    They have the same decimals if their sizes allow it, and else two digits each.
    """
    sizes = [abs(100 * part) for part in shares if part and math.isfinite(part)] or [1.0]
    share_decimals = min(sizes) >= 1e-4 and max(sizes) < 1e6
    decimals = min(max(1 - math.floor(math.log10(min(sizes))), 1), 4)

    def write(part: float | None) -> str:
        if not part or not math.isfinite(part):
            return "0" if part == 0 else NONE
        if share_decimals:
            return f"{100 * part:.{decimals}f}"
        power = math.floor(math.log10(abs(100 * part)))
        return f"{100 * part:.{max(1 - power, 0)}f}" if -3 <= power < 6 else scientific(100 * part)

    return write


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
    return " or ".join(f"{amount:,.12g} {unit}" for unit, amount in block.items() if amount)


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
