"""Finds plugins, and looks up problem types, solvers and suites by name."""

import hashlib
import sys
import threading
import warnings
from contextlib import redirect_stdout, suppress
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from pkgutil import resolve_name
from traceback import extract_tb
from types import ModuleType
from typing import Any

import pluggy
from pydantic import BaseModel

from maintopt import hookspecs
from maintopt.errors import ConfigError, Notice, PluginError, suggest
from maintopt.hookspecs import Lazy, Suite
from maintopt.policies import Policy
from maintopt.problem import Problem
from maintopt.solver import Solver
from maintopt.support import keep_modules

__all__ = [
    "add_plugin",
    "broken_plugins",
    "plugin_files",
    "problem_class",
    "problem_names",
    "solver_class",
    "solver_names",
    "suite",
    "suite_names",
    "suited_solvers",
]

_HOOKS = {
    "problem type": "maintopt_problems",
    "solver": "maintopt_solvers",
    "suite": "maintopt_suites",
    "policy": "maintopt_policies",
}
_BASES = {"problem type": Problem, "solver": Solver, "policy": Policy}
# An earlier release left these names free, so a user's plugin that has one must keep working.
_ONCE_FREE = {"adp", "belief-grid", "inspect-repair", "q-learning", "thresholds", "inspection"}
_ONCE_FREE |= {"imprl", "large-policies", "roadef-2020-b", "roadef-2020-c", "textbook-replacement"}
_NOTHING = (
    "registers nothing. Put @maintopt.hookimpl above a function maintopt_solvers() or "
    "maintopt_problems() that returns a list of classes."
)


class _Conflict(PluginError):
    """A clash of names or a misspelt hook. Passing over it could run the wrong code unnoticed."""


class _Registry:
    def __init__(self) -> None:
        # For each kind and name: the class or its lazy reference, and the plugin that gave it.
        self.entries: dict[str, dict[str, tuple[Any, str]]] = {kind: {} for kind in _HOOKS}
        self.broken: dict[str, str] = {}
        self.files: list[Path] = []
        self._installed_files: set[Path] = set()
        self._resolved: dict[tuple[str, str], Any] = {}
        self._conflict = ""
        self._lock = threading.RLock()
        # The built-ins come first, so that a plugin can look them up while it is imported.
        points = sorted(entry_points(group="maintopt"), key=lambda point: point.name)
        self._waiting = sorted(points, key=lambda point: not _is_builtin(point.name))

    def load_installed(self) -> None:
        with self._lock:
            while self._waiting and not self._conflict:
                self._load(self._waiting.pop(0))
        if self._conflict:
            raise PluginError(self._conflict)

    def _load(self, point: EntryPoint) -> None:
        try:
            with redirect_stdout(sys.stderr):  # stdout may be a JSON object that a program reads
                plugin = point.load()
                offered = _offers(plugin, point.name)
            if not offered:
                raise PluginError(f"it {_NOTHING}")
            self.add(offered, point.name)
        except _Conflict as error:
            package = point.dist.name if point.dist else point.name
            self._conflict = f"{error} `pip uninstall {package}` removes {point.name!r}."
        except (Exception, SystemExit) as error:
            name = point.name if point.name not in self.broken else f"{point.name} ({point.value})"
            self.broken[name] = _describe(error)
            warnings.warn(f"The plugin {name!r} is left out: {self.broken[name]}", Notice, 2)
        else:
            if file := getattr(plugin, "__file__", None):
                self._installed_files.add(Path(file).resolve())

    def is_installed(self, path: Path) -> bool:
        """Whether an entry point has loaded this file already, or a copy of it."""
        return any(
            file.name == path.name and file.is_file() and file.read_bytes() == path.read_bytes()
            for file in self._installed_files
        )

    def add(self, offered: list[tuple[str, Any]], origin: str) -> None:
        entries = {kind: dict(known) for kind, known in self.entries.items()}
        for kind, item in offered:
            known, owner = entries[kind].setdefault(item.name, (item, origin))
            if known != item and _is_builtin(owner) and item.name in _ONCE_FREE:
                entries[kind][item.name] = item, origin
                self._resolved.pop((kind, item.name), None)
                said = (
                    f"The {kind} {item.name!r} of {origin!r} takes the place of the built-in one."
                )
                warnings.warn(f"{said} Rename it to have both.", Notice, 2)
            elif known != item:
                raise _Conflict(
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
        if (kind, name) in self._resolved:
            return self._resolved[kind, name]
        try:
            with redirect_stdout(sys.stderr):
                loaded = resolve_name(item.target)
            check_class(kind, loaded)
            if loaded.name != name:
                raise TypeError(f"its class has the name {loaded.name!r}; make the two agree")
        except (Exception, SystemExit) as error:
            raise PluginError(
                f"The {kind} {name!r} of the plugin {origin!r} failed to load: {_describe(error)}"
            ) from error
        self._resolved[kind, name] = loaded
        return loaded


def _is_builtin(origin: str) -> bool:
    return origin.startswith("builtin-")


def _describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


def check_class(kind: str, item: Any) -> None:
    base = _BASES[kind]
    if not (isinstance(item, type) and issubclass(item, base)):
        raise TypeError(f"{item!r} is not a subclass of maintopt.{base.__name__}; return the class")
    if not isinstance(getattr(item, "name", None), str):
        raise TypeError(f"{item.__name__} has no name; add `name = ...` to the class")
    if missing := sorted(getattr(item, "__abstractmethods__", ())):
        raise TypeError(f"{item.__name__} lacks {', '.join(missing)}; define it in the class")
    if base is Policy:
        return
    keys = "Config" if base is Problem else "Options"
    model = getattr(item, keys, None)
    if not (isinstance(model, type) and issubclass(model, BaseModel)):
        raise TypeError(f"{item.__name__} needs `class {keys}(maintopt.config.Config)`; add it")


def _offers(plugin: object, origin: str) -> list[tuple[str, Any]]:
    """What one plugin's hooks return. Each gets its own manager, so that its faults are its own."""
    manager = pluggy.PluginManager("maintopt")
    manager.add_hookspecs(hookspecs)
    manager.register(plugin, origin)
    for caller in manager.get_hookcallers(plugin) or ():
        if not caller.has_spec():
            raise _Conflict(
                f"The plugin {origin!r} implements the unknown hook {caller.name!r}. "
                + suggest(caller.name, _HOOKS.values())
            )
    offered = []
    for kind, hook in _HOOKS.items():
        for items in getattr(manager.hook, hook)():
            if isinstance(items, type | Lazy | Suite):
                raise TypeError(f"{hook}() must return a list; put brackets round its value")
            offered += [(kind, item) for item in items]
    for kind, item in offered:
        if kind == "suite":
            if not (isinstance(item, Suite) and callable(item.instances)):
                raise TypeError(f"{item!r} must be a maintopt.Suite whose instances are a function")
        elif not isinstance(item, Lazy):
            check_class(kind, item)
        elif not (isinstance(item.name, str) and isinstance(item.target, str)):
            raise TypeError(f'{item!r} must hold two texts, as in Lazy("name", "module:Class")')
    return offered


def _import_file(path: Path) -> ModuleType:
    name = f"_maintopt_plugin_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for the helper modules beside it
    keep_modules({name: (str(path), path.read_bytes())})
    sys.modules.pop(name, None)  # an earlier try that was refused
    return import_module(name)


_the_registry = cache(_Registry)


def _registry() -> _Registry:
    registry = _the_registry()
    registry.load_installed()
    return registry


def add_plugin(plugin: str | Path | object) -> None:
    """Register a plugin for the life of this process. A file is loaded only once.

    Args:
        plugin: The path of a Python file, or a module or object that has the hooks.

    Raises:
        PluginError: If it fails to load, registers nothing, or takes a name that is in use.
            A built-in that is newer than version 0.3 gives way instead, with a notice.
    """
    registry, path = _registry(), None
    origin = str(getattr(plugin, "__name__", plugin))
    if isinstance(plugin, str | Path):
        path = Path(plugin).resolve()
        if path in registry.files:
            return
        if not path.is_file():
            raise PluginError(f"{plugin}: no such plugin file. Check the path.")
        if path.suffix != ".py":
            raise PluginError(f"{plugin}: a plugin is a Python file. Give one that ends in .py.")
        if registry.is_installed(path):
            return
    try:
        with redirect_stdout(sys.stderr):
            offered = _offers(_import_file(path) if path else plugin, origin)
    except _Conflict:
        raise
    except (Exception, SystemExit) as error:
        lines = [f.lineno for f in extract_tb(error.__traceback__) if f.filename == str(path)]
        where = f" at line {lines[-1]}" if lines else ""
        raise PluginError(
            f"The plugin {origin} failed to load{where}: {_describe(error)}"
        ) from error
    if not offered:
        raise PluginError(f"The plugin {origin} {_NOTHING}")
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


def policy_names() -> list[str]:
    """The names of the registered kinds of policy."""
    return list(_registry().entries["policy"])


def policy_class(name: str) -> type[Policy]:
    """The kind of policy that a plan names. It is imported if it is lazy."""
    return _registry().find("policy", name)


def suite_names() -> list[str]:
    """The names of the registered suites."""
    return list(_registry().entries["suite"])


def suite(name: str) -> Suite:
    """Look up a suite.

    Args:
        name: One of `suite_names()`.

    Returns:
        The suite. Its instances are not read yet.

    Raises:
        ConfigError: If there is none of this name.
    """
    return _registry().find("suite", name)


def auto_candidates() -> list[type[Solver]]:
    """The solvers that say how well they suit a problem."""
    found = []
    for name in solver_names():
        with suppress(PluginError):  # `list` shows it
            found.append(solver_class(name))
    return [kind for kind in found if kind.suitability is not Solver.suitability]


def suited_solvers(problem: Problem) -> list[Solver]:
    """The solvers that `auto` may take.

    Args:
        problem: The loaded problem, which each solver rates by its `suitability`.

    Returns:
        Those that fit it and rate it above 0, with their default options, the best first.
    """
    rated = []
    for kind in auto_candidates():
        try:
            solver = kind()
            if not solver.unfit(problem):
                rated.append((float(solver.suitability(problem)), solver))
        except Exception as error:
            warnings.warn(f"`auto` passes over {kind.name!r}: {_describe(error)}", Notice, 2)
    return [solver for rating, solver in sorted(rated, key=lambda pair: -pair[0]) if rating > 0]


def problem_class(name: str) -> type[Problem]:
    """Look up a problem type, and import it if it is lazy.

    Args:
        name: One of `problem_names()`.

    Returns:
        The class.

    Raises:
        ConfigError: If there is none of this name.
        PluginError: If it fails to load.
    """
    return _registry().find("problem type", name)


def solver_class(name: str) -> type[Solver]:
    """Look up a solver, and import it if it is lazy.

    Args:
        name: One of `solver_names()`.

    Returns:
        The class. Call it with options to make a solver.

    Raises:
        ConfigError: If there is none of this name.
        PluginError: If it fails to load.
    """
    return _registry().find("solver", name)
