"""Compiles a loop round a problem's `Increments`, for the types of its state."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from maintopt.compiled import compile_loop, loop_helper
from maintopt.errors import PluginError
from maintopt.spaces import Array


@loop_helper
def keep_state(state: Any, row: Array, move: Array) -> None:
    """Stands in for an `apply` that is left out."""


def form_of(value: Any) -> Any:
    """All that decides a value's numba type, found far more quickly than that type."""
    if isinstance(value, tuple):
        return type(value), *map(form_of, value)
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.num
    return float if isinstance(value, float) else type(value)


def compiled_for(loop: Callable[..., Any], given: tuple[Any, ...]) -> Any:
    """The loop, compiled for arguments of the same form as these, and for no others."""
    from numba.core.errors import NumbaError

    try:
        signature = tuple(map(_type_of, given))
        compiled = compile_loop(loop, signature)
    except (NumbaError, ValueError, RuntimeError) as error:
        # Of numba's nested complaints, the innermost names the user's own line.
        innermost = str(error).rpartition("Failed in nopython mode pipeline")[2]
        cause = innermost.partition("\n")[2].partition("During:")[0].strip()[:800] or error
        raise PluginError(
            f"numba cannot compile the incremental scoring: {cause}\n"
            "Keep the state a tuple of arrays and numbers, use plain loops, and mark the functions "
            "that they call with maintopt.compiled.loop_helper."
        ) from None
    # numba's own dispatch would look at every array's type on every call.
    return compiled.get_overload(signature) if hasattr(compiled, "get_overload") else compiled


def _type_of(value: Any) -> Any:
    """A compiled function is passed as a pointer, so that any such can share one compiled loop."""
    import numba

    if isinstance(value, tuple):
        return numba.types.BaseTuple.from_types(list(map(_type_of, value)), type(value))
    if numba.extending.is_jitted(value):
        return numba.types.FunctionType(value.nopython_signatures[0])
    return numba.typeof(value)
