"""The built-in plugins. They use only the API that an outside plugin has.

Take a built-in class from `maintopt.registry`. The short import paths below work as well.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_ROOMS = {
    "problems.breaks": "selective strategy",
    "problems.redundancy": "rap rrap",
    "problems.replacement": "periodic",
    "solvers.exact": "bnb bruss dp enumeration lagrange milp scalar",
    "solvers.search": "annealing ga grasp heuristic nsga2 tabu",
    "solvers.adapters": "de from_pymoo",
}
_HOMES = {
    f"{__name__}.{room.partition('.')[0]}.{name}": f"{__name__}.{room}.{name}"
    for room, names in _ROOMS.items()
    for name in names.split()
} | {f"{__name__}.problems.age_replacement": f"{__name__}.problems.replacement.age"}


class _ShortPaths:
    """Lets `solvers.dp`, say, be imported for `solvers.exact.dp`."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _HOMES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_HOMES[module.__name__])


sys.meta_path.append(_ShortPaths())  # type: ignore[arg-type]
