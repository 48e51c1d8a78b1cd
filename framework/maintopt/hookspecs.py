"""The hooks through which plugins register."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pluggy

__all__ = ["Lazy", "Suite", "examples_folder", "hookimpl"]

hookimpl = pluggy.HookimplMarker("maintopt")
"""Marks a function of a plugin as one of maintopt's hooks."""
_hookspec = pluggy.HookspecMarker("maintopt")


class Lazy(NamedTuple):
    """Stands for a class that is imported only when it is used."""

    name: str
    """The class's own `name`."""
    target: str
    """Where the class is, as `package.module:Class`."""


@dataclass(frozen=True)
class Suite:
    """A named set of instances, which a campaign takes as `{suite: NAME}`."""

    name: str
    """What campaigns call it. No two suites may share one."""
    description: str
    """One line, which `maintopt suites` prints."""
    instances: Callable[[], Iterable[Mapping[str, Any]]]
    """Gives entries as in a campaign's `instances`. A file's path must be absolute."""
    files: Callable[[Path | None, str], Mapping[str, Any]] | None = None
    """For a suite whose files the user brings, as `{suite: NAME, data: FOLDER}`. Given that folder,
    or None, and an instance's label, it returns the keys of the problem that name its files. If one
    is missing, it raises a `ConfigError` that says where to get it."""
    papers: tuple[str, ...] = ()
    """Those that its instances come from. A campaign's archive lists them."""


def examples_folder() -> Path:
    """Where the example configs are, in a clone or once installed."""
    package = Path(__file__).parent
    installed = package / "_examples"
    return installed if installed.is_dir() else package.parents[1] / "configs"


@_hookspec
def maintopt_problems() -> Iterable[type | Lazy]:
    """Register problem types.

    Returns:
        The plugin's Problem classes, or a `Lazy` for each.
    """
    return ()


@_hookspec
def maintopt_solvers() -> Iterable[type | Lazy]:
    """Register solvers.

    Returns:
        The plugin's Solver classes, or a `Lazy` for each.
    """
    return ()


@_hookspec
def maintopt_policies() -> Iterable[type | Lazy]:
    """Register kinds of policy that are written into plans as data.

    Returns:
        The plugin's `maintopt.markov.Policy` classes, or a `Lazy` for each.
    """
    return ()


@_hookspec
def maintopt_suites() -> Iterable[Suite]:
    """Register sets of instances.

    Returns:
        The plugin's suites.
    """
    return ()
