"""numba's disk cache, keyed by all that a loop depends on, and never a reason to fail."""

import hashlib
import re
from contextlib import suppress
from types import FunctionType
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.sigutils import normalize_signature

from maintopt.compiled import _notice
from maintopt.compiled._frozen import Frozen, compile_only, describe_class

_ADDRESS = re.compile(r" at 0x|#[0-9a-f]+<")  # in the type of a jitted function or a jitclass


def compile_frozen(frozen: Frozen, signature: Any) -> Any:
    """The jitted function. With a signature it is loaded or compiled now."""
    loop = numba.njit(error_model="numpy")(frozen.function)
    if numba.extending.is_jitted(loop):  # NUMBA_DISABLE_JIT leaves it plain
        loop._cache = _Cache(frozen)
        if signature is not None:
            compile_only(loop, [signature])
    return loop


class _Cache(NullCache):  # type: ignore[misc]
    """Gives each version of a loop, signature and processor its own files.

    In a shared index, a write that fails or races can leave one entry pointing at another's code.
    """

    def __init__(self, frozen: Frozen) -> None:
        self._frozen = frozen

    def load_overload(self, signature: Any, context: Any) -> Any:
        files = self._files(signature, context)
        try:
            if loaded := files.load_overload(signature, context):
                return loaded
        except Exception:  # damaged, or it names a type that has since moved
            with suppress(OSError):
                files.flush()
        _notice.on_compile()
        self._frozen.prepare()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # a full disk, say. The loop runs all the same
            self._files(signature, compiled.target_context).save_overload(signature, compiled)

    def _files(self, signature: Any, context: Any) -> Any:
        arguments, result = normalize_signature(signature)
        key = repr([*map(_describe_type, (*arguments, result)), context.codegen().magic_tuple()])
        if not self._frozen.cacheable or _ADDRESS.search(key):
            return NullCache()
        # numba places and names the files after a function. It gets one that is nothing but a name.
        loop = self._frozen.function
        named = FunctionType(
            (lambda: 0).__code__.replace(co_filename=loop.__code__.co_filename), {}
        )
        named.__qualname__ = f"{loop.__qualname__}_{hashlib.sha256(key.encode()).hexdigest()[:12]}"
        try:
            return FunctionCache(named)
        except (RuntimeError, OSError):  # the loop has no file, or no folder can be written to
            return NullCache()


def _describe_type(kind: Any) -> Any:
    """A numba type as data. Its own name leaves out the fields of a named tuple."""
    known = getattr(kind, "instance_class", None)
    parts = getattr(kind, "types", ())
    return str(kind), known and describe_class(known), [*map(_describe_type, parts)]
