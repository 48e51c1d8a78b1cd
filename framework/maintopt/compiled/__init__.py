"""Hot loops compiled by numba, which is imported only when a loop is first wanted."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from maintopt.support import collector_paused, handed_on

if TYPE_CHECKING:
    from maintopt.compiled._frozen import Frozen

__all__ = ["compile_loop", "loop_helper"]

# For the other packages of the core. These are not public.
if TYPE_CHECKING:
    from maintopt.compiled._notice import (
        redirect_notice as redirect_notice,
        say_compiling as say_compiling,
    )
else:
    __getattr__ = handed_on(__name__)

_Function = TypeVar("_Function", bound=Callable[..., Any])
_HELPERS: set[Callable[..., Any]] = set()
_latest: dict[tuple[Any, Any], tuple["Frozen", Any]] = {}  # by function and signature
_loops: dict[tuple[str, Any], Any] = {}  # by digest and signature


def loop_helper(function: _Function) -> _Function:
    """Mark a plain function as one that compiled loops may call.

    Args:
        function: Written in the part of Python that numba compiles.

    Returns:
        The same function, which Python can still call.
    """
    _HELPERS.add(function)
    return function


def compile_loop(function: Any, signature: Any = None) -> Any:
    """Compile a plain function with numba, cached on disk wherever that is possible.

    The loop holds the values that its globals, defaults and closure have now, and so do the
    functions that it calls. Call this again after changing one; if none has changed, that takes
    microseconds.

    Args:
        function: Written in the part of Python that numba compiles.
        signature: A numba signature, to compile it at once. By default that waits for its first
            call.

    Returns:
        The compiled loop, which takes the same arguments.
    """
    frozen, loop = _latest.get((function, signature), (None, None))
    if frozen and frozen.is_current():
        return loop
    with collector_paused():  # importing numba makes a great many objects
        from maintopt.compiled._cache import compile_frozen
        from maintopt.compiled._frozen import Frozen

        frozen = Frozen(function, _HELPERS)
        if (key := (frozen.digest, signature)) not in _loops:
            _loops[key] = compile_frozen(frozen, signature)
    _latest[function, signature] = frozen, _loops[key]
    return _loops[key]


def callable_in_loops(function: Any) -> Any:
    """A function in a form that compiled loops may call: a helper as it is, any other jitted."""
    import numba

    if function in _HELPERS or numba.extending.is_jitted(function):
        return function
    return numba.njit(error_model="numpy", forceinline=True, _nrt=True)(function)
