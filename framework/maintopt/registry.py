"""Finds plugins, and looks up problem types and solvers by name."""

import hashlib
import importlib.util
import sys
import warnings
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

import pluggy

from maintopt import hookspecs
from maintopt.errors import ConfigError, MaintoptError, Notice, PluginError, suggest
from maintopt.hookspecs import Lazy
from maintopt.problem import Problem
from maintopt.solver import Solver

__all__ = [
    "add_plugin",
    "broken_plugins",
    "plugin_files",
    "problem_class",
    "problem_names",
    "solver_class",
    "solver_names",
]

_HOOKS = {"problem type": "maintopt_problems", "solver": "maintopt_solvers"}
_BASES = {"problem type": Problem, "solver": Solver}


class _Registry:
    def __init__(self) -> None:
        # For each kind and name: the class or its lazy reference, and the plugin that gave it.
        self.entries: dict[str, dict[str, tuple[Any, str]]] = {kind: {} for kind in _HOOKS}
        self.broken: dict[str, str] = {}
        self.files: list[Path] = []
        for point in sorted(entry_points(group="maintopt")):
            try:
                offered = _offers(point.load(), point.name)
            except PluginError:
                raise
            except (Exception, SystemExit) as error:
                self.broken[point.name] = f"{type(error).__name__}: {error}"
                message = f"The plugin {point.name!r} is left out: {self.broken[point.name]}"
                warnings.warn(message, Notice, stacklevel=2)
            else:
                self.add(offered, point.name)

    def add(self, offered: list[tuple[str, Any]], origin: str) -> None:
        entries = {kind: dict(known) for kind, known in self.entries.items()}
        for kind, item in offered:
            known, owner = entries[kind].setdefault(item.name, (item, origin))
            if known != item:
                raise PluginError(
                    f"The plugins {owner!r} and {origin!r} both define the {kind} {item.name!r}. "
                    "Rename one, or remove one plugin."
                )
        self.entries = entries

    def find(self, kind: str, name: str) -> Any:
        if name not in self.entries[kind]:
            raise ConfigError(f"unknown {kind} {name!r}. {suggest(name, self.entries[kind])}")
        item, origin = self.entries[kind][name]
        if not isinstance(item, Lazy):
            return item
        try:
            loaded = resolve_name(item.target)
            _check_class(kind, loaded)
        except Exception as error:
            raise PluginError(
                f"The {kind} {name!r} of the plugin {origin!r} failed to load: "
                f"{type(error).__name__}: {error}"
            ) from error
        return loaded


def _check_class(kind: str, item: Any) -> None:
    base = _BASES[kind]
    if not (isinstance(item, type) and issubclass(item, base)):
        raise TypeError(f"{item!r} is not a subclass of maintopt.{base.__name__}; return the class")
    if not isinstance(getattr(item, "name", None), str):
        raise TypeError(f"{item.__name__} has no name; add `name = ...` to the class")
    if missing := sorted(getattr(item, "__abstractmethods__", ())):
        raise TypeError(f"{item.__name__} lacks {', '.join(missing)}; define it in the class")


def _offers(plugin: object, origin: str) -> list[tuple[str, Any]]:
    """What one plugin's hooks return. Each gets its own manager, so that its faults are its own."""
    manager = pluggy.PluginManager("maintopt")
    manager.add_hookspecs(hookspecs)
    manager.register(plugin, origin)
    for caller in manager.get_hookcallers(plugin) or ():
        if not caller.has_spec():
            raise PluginError(
                f"The plugin {origin!r} implements the unknown hook {caller.name!r}. "
                + suggest(caller.name, _HOOKS.values())
            )
    offered = [
        (kind, item)
        for kind, hook in _HOOKS.items()
        for items in getattr(manager.hook, hook)()
        for item in items
    ]
    for kind, item in offered:
        if not isinstance(item, Lazy):
            _check_class(kind, item)
    return offered


def _import_file(path: Path) -> ModuleType:
    name = f"_maintopt_plugin_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None:
        raise PluginError(f"{path}: a plugin is a Python file. Give one that ends in .py.")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for the helper modules beside it
    # Bytecode caches go by the second, so they would hide an edit made just after a run.
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


@cache
def _registry() -> _Registry:
    return _Registry()


def add_plugin(plugin: str | Path | object) -> None:
    """Register a plugin: the path of a Python file, or a module or object that has the hooks."""
    registry, path = _registry(), None
    origin = str(getattr(plugin, "__name__", plugin))
    if isinstance(plugin, str | Path):
        path = Path(plugin).resolve()
        if path in registry.files:
            return
        if not path.is_file():
            raise PluginError(f"{plugin}: no such plugin file. Check the path.")
    try:
        offered = _offers(_import_file(path) if path else plugin, origin)
    except MaintoptError:
        raise
    except Exception as error:
        raise PluginError(
            f"The plugin {origin} failed to load: {type(error).__name__}: {error}"
        ) from error
    if not offered:
        raise PluginError(
            f"The plugin {origin} registers nothing. Put @maintopt.hookimpl above a function "
            "maintopt_solvers() or maintopt_problems() that returns a list of classes."
        )
    registry.add(offered, origin)
    if path:
        registry.files.append(path)


def plugin_files() -> list[Path]:
    """The files that `add_plugin` has loaded."""
    return list(_registry().files)


def broken_plugins() -> dict[str, str]:
    """The error of each installed plugin that could not be loaded."""
    return dict(_registry().broken)


def problem_names() -> list[str]:
    """The names of the registered problem types."""
    return list(_registry().entries["problem type"])


def solver_names() -> list[str]:
    """The names of the registered solvers."""
    return list(_registry().entries["solver"])


def problem_class(name: str) -> type[Problem]:
    """The problem type of this name."""
    return _registry().find("problem type", name)


def solver_class(name: str) -> type[Solver]:
    """The solver of this name."""
    return _registry().find("solver", name)
