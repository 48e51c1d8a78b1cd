"""The best value that is known for an instance from elsewhere."""

from decimal import Decimal
from typing import Any

from pydantic import model_validator

from maintopt.config import Config, Name, NonNegative

_FEWEST_DIGITS = 3


class Known(Config):
    """The best known value of an instance, and where it comes from."""

    value: float
    source: Name = "not given"
    proved: bool = False
    published: bool = True
    """False for a value of your own, which reports then do not call the best known."""
    bound: float | None = None
    """No plan is better than this."""
    tolerance: NonNegative = 0.0
    """How far rounding may have moved the value. By default, half of its last digit's unit."""
    note: Name | None = None
    """What a reader should know about the instance's data or the value."""

    @model_validator(mode="before")
    @classmethod
    def _default_tolerance(cls, keys: Any) -> Any:
        value = keys.get("value") if isinstance(keys, dict) else None
        if not isinstance(value, int | float) or isinstance(value, bool) or "tolerance" in keys:
            return keys
        try:
            written = Decimal(getattr(value, "text", None) or str(value).removesuffix(".0"))
            last = min(int(written.as_tuple().exponent), written.adjusted() + 1 - _FEWEST_DIGITS)
        except (ArithmeticError, ValueError):
            return keys
        return keys | {"tolerance": 0.5 * 10.0**last if value else 0.0}

    def lead(self, objective: float, sense: str) -> float:
        """By how much an objective is better than the value; 0 if rounding could explain it."""
        lead = (objective - self.value) * (1 if sense == "max" else -1)
        probability = sense == "max" and 0.5 < self.value <= 1
        size = 1 - self.value if probability else abs(self.value)
        return lead if abs(lead) > self.tolerance + max(1e-9 * size, 2e-15 * probability) else 0.0

    @property
    def called(self) -> str:
        """What the value is, in a word or two."""
        return "proved" if self.proved else "best known" if self.published else "best so far"

    def beaten(self, whose: str) -> str:
        """What to tell the reader when a plan is better."""
        value = f"{self.value:.12g} ({self.source})"
        if self.proved:
            return (
                f"{whose} beats the proved optimum {value}, so there is an error somewhere: "
                "in that value, in the instance's data, or in the scoring."
            )
        return f"{whose} beats the {self.called} value, {value}."
