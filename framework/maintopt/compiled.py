"""Hot loops compiled by numba, which is imported only when a loop is first wanted."""

import hashlib
import inspect
import types
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from maintopt import __version__

__all__ = ["compile_loop", "loop_helper"]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_HELPERS: set[Callable[..., Any]] = set()


def loop_helper(function: _Function) -> _Function:
    """Mark a plain function as one that compiled loops may call. Python can still call it."""
    _HELPERS.add(function)
    return function


@cache
def compile_loop(function: Any, signature: Any = None) -> Any:
    """The compiled form of a plain function, cached on disk wherever that is possible.

    With a numba `signature` it is compiled at once; without, at its first call.
    """
    import numba

    # numba's cache watches only the loop's own file, and fails on an index that names a type which
    # has since moved. So each version of the code involved gets a cache under a name of its own.
    helpers, digest = _helpers_of(function), hashlib.sha256(__version__.encode())
    for helper in helpers:
        _register(helper)
    for path in sorted({part.__code__.co_filename for part in (function, *helpers)}):
        with suppress(OSError):  # a loop typed at a prompt has no file, and no cache either
            digest.update(Path(path).name.encode() + Path(path).read_bytes())
    copy = types.FunctionType(function.__code__, function.__globals__, None, function.__defaults__)
    copy.__qualname__ = f"{function.__qualname__}_{digest.hexdigest()[:10]}"
    try:
        return numba.njit(signature, cache=True, error_model="numpy")(copy)
    except (RuntimeError, OSError):  # no folder that the cache may be written to
        return numba.njit(signature, error_model="numpy")(copy)


def _helpers_of(function: Any) -> list[Any]:
    found = [function]
    for caller in found:
        for name in caller.__code__.co_names:
            callee = caller.__globals__.get(name)
            if inspect.isfunction(callee) and callee in _HELPERS and callee not in found:
                found.append(callee)
    return found[1:]


@cache
def _register(helper: Any) -> None:
    from numba.extending import register_jitable

    register_jitable(error_model="numpy", forceinline=True, _nrt=False)(helper)
