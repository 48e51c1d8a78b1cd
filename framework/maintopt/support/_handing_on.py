"""How a package hands its neighbours the names that they may use, and imports none too early.

Its `__init__` imports them under `if TYPE_CHECKING:`, as `name as name`, and leaves them out of
`__all__`, so they are not public. Type checkers and import-linter read that block, and so does
`handed_on`, which imports a name's module when the name is first asked for.
"""

import ast
import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any


def handed_on(package: str) -> Callable[[str], Any]:
    """Make the `__getattr__` of the package of this name."""

    def find(name: str) -> Any:
        home = _homes(package).get(name)
        if home is None:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        value = getattr(import_module(home), name)
        setattr(sys.modules[package], name, value)
        return value

    return find


@cache
def _homes(package: str) -> dict[str, str]:
    """The module of each name that the package hands on."""
    loader: Any = sys.modules[package].__loader__
    statements = ast.parse(loader.get_source(package)).body
    blocks = [statement for statement in statements if isinstance(statement, ast.If)]
    imports = [line for block in blocks for line in block.body if isinstance(line, ast.ImportFrom)]
    return {
        alias.name: str(line.module) for line in imports for alias in line.names if alias.asname
    }
