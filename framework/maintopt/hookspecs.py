"""The two hooks through which plugins register."""

from collections.abc import Iterable
from typing import NamedTuple

import pluggy

__all__ = ["Lazy", "hookimpl"]

hookimpl = pluggy.HookimplMarker("maintopt")
_hookspec = pluggy.HookspecMarker("maintopt")


class Lazy(NamedTuple):
    """Stands for a class that is imported only when it is used."""

    name: str
    target: str
    """Where the class is, as `package.module:Class`."""


@_hookspec
def maintopt_problems() -> Iterable[type | Lazy]:
    """Return the plugin's Problem classes."""
    return ()


@_hookspec
def maintopt_solvers() -> Iterable[type | Lazy]:
    """Return the plugin's Solver classes."""
    return ()
