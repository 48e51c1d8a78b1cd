"""Imports plugin files as they were once read, here and in the processes that this one spawns."""

import sys
from collections.abc import Mapping
from importlib.abc import MetaPathFinder, SourceLoader
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from typing import Any

_modules: dict[str, tuple[str, bytes]] = {}


class _Importer(MetaPathFinder, SourceLoader):  # type: ignore[misc]
    """Imports the kept modules. It caches no bytecode, which could hide a quick edit."""

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if fullname in _modules:
            return spec_from_file_location(fullname, self.get_filename(fullname), loader=self)
        if any(name.startswith(f"{fullname}.") for name in _modules):
            return ModuleSpec(fullname, None, is_package=True)  # a folder with no __init__.py
        return None

    def get_filename(self, fullname: str) -> str:
        return _modules[fullname][0]

    def get_data(self, path: str) -> bytes:
        sources = dict(_modules.values())
        return sources[path] if path in sources else Path(path).read_bytes()


class _Carrier(str):
    """An entry of `sys.path` that names no folder, and takes the modules along when pickled.

    A process started by `spawn` or `forkserver` unpickles its parent's `sys.path` before its work.
    multiprocessing has no other hook that early.
    """

    def __reduce__(self) -> tuple[Any, ...]:
        return keep_modules, (_modules,)


_IMPORTER, _CARRIER = _Importer(), _Carrier("<maintopt plugins>")


def keep_modules(modules: Mapping[str, tuple[str, bytes]]) -> str:
    """From now on, import these modules from this path and source, whatever is on the disk."""
    _modules.update({name: (path, source) for name, (path, source) in modules.items()})
    if _IMPORTER not in sys.meta_path:
        sys.meta_path.insert(0, _IMPORTER)
    if not any(entry is _CARRIER for entry in sys.path):
        sys.path.append(_CARRIER)
    return _CARRIER  # for the `sys.path` that is being unpickled
