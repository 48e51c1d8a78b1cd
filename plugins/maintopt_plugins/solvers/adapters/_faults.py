"""Carries a problem's own exception through a library that would catch or reword it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


class _Carrier(BaseException):
    """Like `BudgetSpent`, it passes every `except Exception`."""


def shielded(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function for the library to call. What it raises comes out of `unshielding`."""

    def call(*arguments: Any, **keywords: Any) -> Any:
        try:
            return function(*arguments, **keywords)
        except Exception as fault:
            raise _Carrier(fault) from None

    return call


@contextmanager
def unshielding() -> Iterator[None]:
    """Raises what a shielded function raised, with its own traceback and cause."""
    try:
        yield
    except _Carrier as carrier:
        fault = carrier.args[0]
        context = fault.__context__
        try:
            raise fault
        finally:
            fault.__context__ = context  # Python has just made it the carrier
