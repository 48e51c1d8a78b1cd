"""Tells whoever waits at a terminal why a first run is slow."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache


@cache
def say_compiling() -> None:
    """Say that a loop is being compiled, once in a process."""
    if os.isatty(2):  # not sys.stderr, which a progress bar replaces with one that prints above it
        with suppress(OSError):
            print("Compiling for a first run. This takes some seconds.", file=sys.stderr)


on_compile: Callable[[], None] = say_compiling


def redirect_notice(listener: Callable[[], None]) -> None:
    """Call this in place of the notice, as workers do: their coordinator says it once for all."""
    global on_compile
    on_compile = listener
