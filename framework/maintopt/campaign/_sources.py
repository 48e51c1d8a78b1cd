"""The code behind a solver or a problem type: its digest, and the files that must travel."""

import ast
import hashlib
import importlib.util
import json
import pickle
import re
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from maintopt import registry
from maintopt.campaign._messages import Module
from maintopt.errors import PluginError
from maintopt.support._plain import whole

_CORE = "maintopt"
OURS = (_CORE, "maintopt_plugins")
_NOT_IN_A_RUN = ("authoring", "cli", "report", "scaffold", "testing", "tuning", "_examples")
_SUFFIXES = (".py", ".so", ".pyd", ".dylib", ".json", ".csv", ".npy", ".npz")
_IMPORTERS = ("import_module", "__import__", "Lazy")
# What Python and pydantic derive from a class's definition, or what varies between processes.
_DERIVED = re.compile(r"_abc_|__pydantic_|__(firstlineno|signature|slotnames|dict|weakref)__")


def digest(*parts: Any) -> str:
    """A short hash of plain data, the same on every machine."""
    text = json.dumps(parts, default=_plain)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _plain(value: Any) -> Any:
    if isinstance(value, bytes):
        return hashlib.sha256(value).hexdigest()
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    return whole(value)


def _spec(name: str) -> ModuleSpec | None:
    with suppress(ImportError, ValueError):
        return importlib.util.find_spec(name)
    return None


def files_of(name: str) -> dict[str, Module]:
    """The files of a top-level module or package, by their path from its parent folder."""
    spec, found = _spec(name), {}
    if spec and spec.submodule_search_locations:
        for folder in map(Path, spec.submodule_search_locations):
            for path in sorted(folder.rglob("*")):
                parts = path.relative_to(folder).parts
                left_out = name == _CORE and parts[0] in _NOT_IN_A_RUN
                hidden = any(part.startswith(".") for part in parts)
                if path.suffix in _SUFFIXES and not (left_out or hidden) and path.is_file():
                    found["/".join((name, *parts))] = path
    elif spec and spec.origin and Path(spec.origin).is_file():
        found[name + Path(spec.origin).suffix] = Path(spec.origin)
    return {key: Module(str(path), path.read_bytes()) for key, path in found.items()}


def package_digest(files: dict[str, Module]) -> str:
    """The digest of what `files_of` found. It does not depend on where they are installed."""
    return digest({key: file.source for key, file in files.items()})


class Sources:
    """A snapshot of the code that one campaign uses."""

    def __init__(self) -> None:
        self.modules: dict[str, Module] = {}
        self.installed: dict[str, str] = {}
        self.libraries: set[str] = set()
        """The installed modules that the user's code imports."""
        self._digests: dict[str, str] = {}
        self._classes: dict[Any, tuple[str, str]] = {}
        self._imports: dict[str, set[str]] = {}
        self._folders = {path.parent for path in registry.plugin_files()}
        loaded = {
            vars(module).get("__file__"): name
            for name, module in list(sys.modules.items())
            if name.startswith("_maintopt_plugin_")
        }
        self.plugins = [loaded[str(path)] for path in registry.plugin_files()]
        for name, path in zip(self.plugins, registry.plugin_files(), strict=True):
            self._add(name, {f"{name}.py": Module(str(path), path.read_bytes())})
        self._reach(set(self.plugins))

    def digests(self, kind: Callable[..., Any]) -> tuple[str, str]:
        """Two digests of a class's or function's package and of the user's own modules below it.

        The first covers the core too. The second leaves out maintopt's own packages, so that an
        upgrade leaves it as it is.
        """
        if kind not in self._classes:
            names, mentioned = {_CORE}, set[str]()
            described = _describe(kind, names, [], mentioned)
            self.libraries |= mentioned - names
            reached = {name: self._digests[name] for name in self._reach(names)}
            users = sorted(value for name, value in reached.items() if name not in OURS)
            own = digest(described, users) if kind.__module__.partition(".")[0] not in OURS else ""
            self._classes[kind] = digest(described, sorted(reached.values())), own
        return self._classes[kind]

    def _reach(self, names: set[str]) -> set[str]:
        queue = list(names)
        for name in queue:
            if name not in self._digests:
                self._add(name, files_of(name))
            queue += self._imports[name].difference(queue)
        return set(queue)

    def _add(self, name: str, files: dict[str, Module]) -> None:
        python = {key: file for key, file in files.items() if key.endswith(".py")}
        # A plugin's module is named after its path, which must not count.
        if name in self.plugins:
            self._digests[name] = digest(files[f"{name}.py"].source)
        else:
            self._digests[name] = package_digest(files)
        beside = name != _CORE and any(
            Path(file.path).parents[key.count("/")] in self._folders for key, file in python.items()
        )
        if beside:
            for key, file in python.items():
                self.modules[key[:-3].removesuffix("/__init__").replace("/", ".")] = file
        elif files:
            self.installed[name] = self._digests[name]
        imported = () if name == _CORE else {n for f in python.values() for n in _imports(f.source)}
        self._imports[name] = set(filter(_is_users, imported))
        if name not in OURS:
            self.libraries |= set(imported) - self._imports[name] - sys.stdlib_module_names


def _imports(source: bytes) -> Iterator[str]:
    """The top-level modules that a file names, inside functions too."""
    with suppress(SyntaxError, ValueError, PluginError):  # importing it will say so
        # Expressions are most of a tree, so they are walked only if they may import something.
        calls = any(name.encode() in source for name in (*_IMPORTERS, "solver_class"))
        for node in (ast.walk if calls else _statements)(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]
            elif isinstance(node, ast.Call) and node.args:
                called = getattr(node.func, "attr", None) or getattr(node.func, "id", None)
                text = getattr(node.args[-1], "value", None)
                if called in _IMPORTERS and isinstance(text, str):
                    yield re.split("[.:]", text)[0]
                elif called == "solver_class" and text in registry.solver_names():
                    yield registry.solver_class(str(text)).__module__.partition(".")[0]


def _statements(tree: ast.AST) -> Iterator[ast.AST]:
    nodes = [tree]
    for node in nodes:
        yield node
        nodes += (part for part in ast.iter_child_nodes(node) if not isinstance(part, ast.expr))


def _is_users(name: str) -> bool:
    """Whether a module is one that the user may edit, and no installed library."""
    spec = None if name in sys.stdlib_module_names else _spec(name)
    where = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
    if not where or {"site-packages", "dist-packages"} & set(Path(where).parts):
        return False
    # `pip install --target` leaves its record beside the package, in a folder of any name.
    home = Path(where).parents[Path(where).name == "__init__.py"]
    installed = any(home.glob(f"{name}-*.dist-info/INSTALLER"))
    return not installed and not where.startswith(sysconfig.get_path("stdlib"))


def is_importable(item: Any) -> bool:
    """False for a class or function of a script or a notebook, or one made inside a function."""
    module = item.__module__
    return module != "__main__" and module in sys.modules and "<locals>" not in item.__qualname__


def _describe(item: Any, modules: set[str], seen: list[int], mentioned: set[str]) -> Any:
    """Plain data that changes when the item does. What has a file goes into `modules` instead."""

    def each(items: Any) -> list[Any]:
        return [_describe(inner, modules, seen, mentioned) for inner in items]

    def note(module: str | None, always: bool = False) -> None:
        top = (module or "").partition(".")[0]
        if top and top != "__main__" and top not in sys.stdlib_module_names:
            (modules if always or _is_users(top) else mentioned).add(top)

    if isinstance(item, ModuleType):
        note(item.__name__)
        return item.__name__
    if isinstance(item, type | FunctionType):
        ours = isinstance(item, type) and any(b.__module__.startswith(_CORE) for b in item.__mro__)
        if is_importable(item) or id(item) in seen:
            for base in getattr(item, "__mro__", (item,)):
                note(base.__module__, always=ours and hasattr(base, "name"))
            return item.__qualname__
        seen.append(id(item))
        if isinstance(item, type):
            members = {key: value for key, value in vars(item).items() if not _DERIVED.match(key)}
            return each([item.__bases__, members, repr(getattr(item, "model_fields", None))])
        used = {n: item.__globals__[n] for n in _names(item.__code__) if n in item.__globals__}
        for name in _names(item.__code__):  # any of them may be imported inside the function
            note(name if name not in used and name in sys.modules else None)
        cells = [cell.cell_contents for cell in item.__closure__ or ()]
        return each([item.__code__, item.__defaults__, item.__kwdefaults__, cells, used])
    if isinstance(item, CodeType):
        return [item.co_code, item.co_names, each(item.co_consts)]
    if isinstance(item, dict):
        return each(item.items())
    if isinstance(item, list | tuple):
        return each(item)
    if isinstance(item, str | bytes | int | float | set | frozenset | None):
        return item
    for wrapped in ("__wrapped__", "fget", "func"):  # methods, properties, partials, compiled loops
        if callable(inner := getattr(item, wrapped, None)):
            return each([inner, getattr(item, "args", None), getattr(item, "keywords", None)])
    try:
        return each([type(item), pickle.dumps(item)])
    except Exception:
        return repr(item)  # at worst it holds an address, and the runs are made again


def _names(code: CodeType) -> list[str]:
    inner = (name for c in code.co_consts if isinstance(c, CodeType) for name in _names(c))
    return [*code.co_names, *inner]


def pack(kind: type, *data: Any, has_code: bool = False) -> bytes:
    """A class and its data as bytes. Code with no module to import it from goes whole."""
    if is_importable(kind) and not has_code:
        return pickle.dumps((kind, *data))
    import cloudpickle

    return cloudpickle.dumps((kind, *data))
