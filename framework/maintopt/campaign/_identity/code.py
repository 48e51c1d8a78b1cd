"""The code behind a solver or a problem type: its digest, and the files that must travel."""

import ast
import dis
import importlib.util
import pickle
import re
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from maintopt import registry
from maintopt.campaign._identity.digests import digest, meaning_of
from maintopt.campaign._messages import Module
from maintopt.errors import PluginError

_CORE = "maintopt"
OURS = (_CORE, "maintopt_plugins")
_NOT_IN_A_RUN = ("authoring", "cli", "report", "scaffold", "testing", "tuning", "_examples")
_SUFFIXES = (".py", ".so", ".pyd", ".dylib", ".json", ".csv", ".npy", ".npz")
_IMPORTERS = ("import_module", "__import__", "Lazy")
# What Python and pydantic derive from a class's definition, or what varies between processes.
_DERIVED = re.compile(r"_abc_|__pydantic_|__(firstlineno|signature|slotnames|dict|weakref)__")
_FIELD_DOCSTRING = re.compile(r""", description=(['"])(\\.|(?!\1).)*\1""")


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


class Code(NamedTuple):
    """Digests of a class's or function's package, and of the user's own modules below it."""

    whole: str
    """The digest with maintopt's code."""
    users: str
    """The digest without maintopt's code, so that an upgrade leaves it as it is."""
    verbatim: str
    """Like `users`, but comments count. Stores of format 2 hold this one."""


class Sources:
    """A snapshot of the code that one campaign uses."""

    def __init__(self) -> None:
        self.modules: dict[str, Module] = {}
        """The plugin files and the modules beside them, which travel to the workers."""
        self.installed: dict[str, str] = {}
        """The digest of each package that a worker must have itself."""
        self.libraries: set[str] = set()
        """The installed modules that the user's code imports."""
        self.files: dict[str, dict[str, Module]] = {}
        """The files of each top-level module that is not maintopt's."""
        self._digests: dict[str, str] = {}
        self._verbatim: dict[str, str] = {}
        self._classes: dict[Any, Code] = {}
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

    def digests(self, kind: Callable[..., Any]) -> Code:
        """The digests of a class's or a function's code, which is noted as in use."""
        if kind not in self._classes:
            plain, verbatim = _Description(is_verbatim=False), _Description(is_verbatim=True)
            described, reached = plain.of(kind), self._reach(plain.modules)
            self.libraries |= plain.libraries - reached
            users = reached - set(OURS)
            code = Code(
                digest(described, sorted(self._digests[name] for name in reached)),
                digest(described, sorted(self._digests[name] for name in users)),
                digest(verbatim.of(kind), sorted(self._verbatim[name] for name in users)),
            )
            is_ours = kind.__module__.partition(".")[0] in OURS
            self._classes[kind] = code._replace(users="", verbatim="") if is_ours else code
        return self._classes[kind]

    def _reach(self, names: set[str]) -> set[str]:
        """These modules and all of the user's that they import, each of which is added."""
        queue = list(names)
        for name in queue:
            if name not in self._digests:
                self._add(name, files_of(name))
            queue += self._imports[name].difference(queue)
        return set(queue)

    def _add(self, name: str, files: dict[str, Module]) -> None:
        """Note a top-level module: its digests, how a worker gets it, and what it imports."""
        python = {key: file for key, file in files.items() if key.endswith(".py")}
        if name in self.plugins:  # its module is named after its path, which must not count
            source = files[f"{name}.py"].source
            self._verbatim[name], self._digests[name] = digest(source), digest(meaning_of(source))
        else:
            self._verbatim[name] = self._digests[name] = package_digest(files)
        if name not in OURS:  # to parse all of our own would take seconds
            self.files[name] = files
            if name not in self.plugins:
                meanings = {key: meaning_of(file.source) for key, file in python.items()}
                self._digests[name] = digest({x: meanings.get(x, files[x].source) for x in files})
        is_beside_a_plugin = name != _CORE and any(
            Path(file.path).parents[key.count("/")] in self._folders for key, file in python.items()
        )
        if is_beside_a_plugin:
            for key, file in python.items():
                self.modules[key[:-3].removesuffix("/__init__").replace("/", ".")] = file
        elif files:
            self.installed[name] = self._verbatim[name]
        imported = () if name == _CORE else {n for f in python.values() for n in _imports(f.source)}
        self._imports[name] = set(filter(is_users, imported))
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


def is_users(name: str) -> bool:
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
    """Whether a worker can import a class or function: not one of a script, or a local one."""
    module = item.__module__
    return module != "__main__" and module in sys.modules and "<locals>" not in item.__qualname__


class _Description:
    """Plain data that changes when an item does. What has a file is only noted, by its module."""

    def __init__(self, is_verbatim: bool) -> None:
        self.modules, self.libraries = {_CORE}, set[str]()
        self._is_verbatim, self._seen = is_verbatim, list[int]()

    def of(self, item: Any) -> Any:
        if isinstance(item, ModuleType):
            self._note(item.__name__)
            return item.__name__
        if isinstance(item, type | FunctionType):
            return self._of_definition(item)
        if isinstance(item, CodeType):
            if self._is_verbatim:
                return [item.co_code, item.co_names, self._each(item.co_consts)]
            # No instruction loads a function's docstring.
            steps = [(step.opname, step.argval) for step in dis.get_instructions(item)]
            return self._each(steps)
        if isinstance(item, dict):
            return self._each(item.items())
        if isinstance(item, list | tuple):
            return self._each(item)
        if isinstance(item, str | bytes | int | float | set | frozenset | None):
            return item
        for wrapped in ("__wrapped__", "fget", "func"):  # methods, properties, partials, numba
            if callable(inner := getattr(item, wrapped, None)):
                bound = getattr(item, "args", None), getattr(item, "keywords", None)
                return self._each([inner, *bound])
        try:
            return self._each([type(item), pickle.dumps(item)])
        except Exception:
            return repr(item)  # at worst it holds an address, and the runs are made again

    def _each(self, items: Any) -> list[Any]:
        return [self.of(inner) for inner in items]

    def _note(self, module: str | None, always: bool = False) -> None:
        top = (module or "").partition(".")[0]
        if top and top != "__main__" and top not in sys.stdlib_module_names:
            (self.modules if always or is_users(top) else self.libraries).add(top)

    def _of_definition(self, item: Any) -> Any:
        if is_importable(item) or id(item) in self._seen:
            bases = getattr(item, "__mro__", ())
            is_a_plugin = any(base.__module__.startswith(_CORE) for base in bases)
            for base in bases or (item,):
                self._note(base.__module__, always=is_a_plugin and hasattr(base, "name"))
            return item.__qualname__
        self._seen.append(id(item))
        if isinstance(item, type):
            members = {key: value for key, value in vars(item).items() if not _DERIVED.match(key)}
            fields = repr(getattr(item, "model_fields", None))
            if not self._is_verbatim:
                members.pop("__doc__", None)
                fields = _FIELD_DOCSTRING.sub("", fields)
            return self._each([item.__bases__, members, fields])
        used = {n: item.__globals__[n] for n in _names(item.__code__) if n in item.__globals__}
        for name in _names(item.__code__):  # any of them may be imported inside the function
            self._note(name if name not in used and name in sys.modules else None)
        cells = [cell.cell_contents for cell in item.__closure__ or ()]
        signature = [] if self._is_verbatim else [item.__code__.co_varnames]
        defaults = item.__defaults__, item.__kwdefaults__
        return self._each([item.__code__, *defaults, cells, used, *signature])


def _names(code: CodeType) -> list[str]:
    """The globals and attributes that some code names, in its inner functions too."""
    inner = (name for c in code.co_consts if isinstance(c, CodeType) for name in _names(c))
    return [*code.co_names, *inner]


def pack(kind: type, *data: Any, has_code: bool = False) -> bytes:
    """A class and its data as bytes. Code with no module to import it from goes whole."""
    if is_importable(kind) and not has_code:
        return pickle.dumps((kind, *data))
    import cloudpickle

    return cloudpickle.dumps((kind, *data))
