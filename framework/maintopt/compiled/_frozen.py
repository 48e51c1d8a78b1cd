"""A copy of a loop and of all that it reads, with the digest of exactly that.

numba builds globals into the machine code, yet keys its caches by a function's own bytecode. So it
is given copies, which nothing can change and of which it has no earlier compilation. The digest
comes from the objects in memory, since the files may have been edited after they were imported.
"""

import dis
import hashlib
import sys
from collections.abc import Callable, Container, Iterator
from enum import Enum
from functools import partial
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted, register_jitable

from maintopt import __version__

_LIBRARIES = {"numba", "numpy", "scipy", *sys.stdlib_module_names}
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, slice)
_MOST_BYTES = 10**6  # numba builds a larger array in by its address, and caches nothing
_MISSING = object()
_HELPER_OPTIONS = {
    "error_model": "numpy",
    "forceinline": True,
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


class Frozen:
    """A copy of a function and of all that it reads, as they are now."""

    def __init__(self, function: FunctionType, helpers: Container[Any]) -> None:
        self.cacheable = True
        """False if it reads something whose content the digest cannot cover."""
        self._helpers = helpers
        self._hash = hashlib.sha256()
        self._reads: list[tuple[Callable[[], Any], Any]] = []
        self._arrays: list[tuple[np.ndarray, bytes]] = []
        self._copies: dict[Any, Any] = {}
        self._preparations: list[Callable[[], Any]] = []
        self._note(__version__, numba.__version__, np.__version__)
        self.function: FunctionType = self._copy(function)
        self.digest = self._hash.hexdigest()[:16]
        for copy in self._copies.values():  # machine code is linked by name
            getattr(copy, "py_func", copy).__qualname__ += f"_{self.digest}"

    def is_current(self) -> bool:
        """Whether all that was copied is still as it was."""
        return all(read() is value for read, value in self._reads) and all(
            array.tobytes() == content for array, content in self._arrays
        )

    def prepare(self) -> None:
        """Make the functions that it calls known to numba. A cached loop needs none of them."""
        while self._preparations:
            self._preparations.pop(0)()

    def _note(self, *facts: Any) -> None:
        self._hash.update(repr(facts).encode())

    def _watch(self, read: Callable[..., Any], *arguments: Any) -> Any:
        value = read(*arguments)
        self._reads.append((partial(read, *arguments), value))
        return value

    def _copy(self, original: Any) -> Any:
        """The copy of a plain or a jitted function."""
        if original in self._copies:
            self._note("again", list(self._copies).index(original))
            return self._copies[original]
        function = original.py_func if is_jitted(original) else original
        code = self._watch(getattr, function, "__code__")
        cells = tuple(CellType() for _ in code.co_freevars)
        space = {"__name__": function.__globals__.get("__name__")}
        copy = self._copies[original] = FunctionType(code, space, None, None, cells)
        self._note(space, function.__qualname__)
        if is_jitted(original):
            self._note(sorted(original.targetoptions.items(), key=str), original.locals)
            self._copies[original] = type(original)(copy, original.locals, original.targetoptions)

        codes = list(_with_inner(code))
        names = sorted({name for part in codes for name in part.co_names})
        freeze = partial(self._freeze, names=names)
        for part in codes:
            self._note(part.co_code, part.co_exceptiontable, part.co_names, part.co_varnames)
            self._note(part.co_argcount, part.co_kwonlyargcount, part.co_flags)
            freeze(tuple(c for c in part.co_consts if not isinstance(c, CodeType)))
        for name in _globals_of(codes):
            if (value := self._watch(function.__globals__.get, name, _MISSING)) is not _MISSING:
                self._note(name)
                space[name] = freeze(value)
        for cell, theirs in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = freeze(self._watch(getattr, theirs, "cell_contents"))
        copy.__defaults__ = freeze(self._watch(getattr, function, "__defaults__"))
        if keywords := self._watch(getattr, function, "__kwdefaults__"):
            copy.__kwdefaults__ = {k: freeze(self._watch(keywords.get, k)) for k in keywords}

        if is_jitted(original) and not original._can_compile:  # it was given its signatures
            signatures = original.nopython_signatures
            self._note(signatures)
            self._preparations.append(partial(compile_only, self._copies[original], signatures))
        elif original in self._helpers:
            register = register_jitable(**_HELPER_OPTIONS)
            self._preparations.insert(0, partial(register, copy))
        return self._copies[original]

    def _freeze(self, value: Any, names: list[str], within: tuple[ModuleType, ...] = ()) -> Any:
        """Note a value, and give what the copy reads in its place. `names` may be attributes."""
        if is_jitted(value) or (isinstance(value, FunctionType) and value in self._helpers):
            return self._copy(value)
        if isinstance(value, ModuleType):
            self._note(value.__name__)
            if _is_library(value.__name__) or value in within:
                return value
            module = ModuleType(value.__name__)
            for name in names:
                if (inner := self._watch(getattr, value, name, _MISSING)) is not _MISSING:
                    self._note(name)
                    setattr(module, name, self._freeze(inner, names, (*within, value)))
            return module
        if isinstance(value, tuple):
            self._note(describe_class(type(value)), len(value))
            return tuple.__new__(type(value), [self._freeze(v, names, within) for v in value])
        if isinstance(value, np.ndarray | np.void) and value.nbytes <= _MOST_BYTES:
            content = value.tobytes()
            self._arrays.append((value, content))  # type: ignore[arg-type]
            self._note(value.dtype, value.shape, value.strides, hashlib.sha256(content).digest())
            return value.copy("K")
        if (description := _describe(value)) is None:
            self.cacheable = False
        self._note(description or id(value))
        return value


def compile_only(loop: Any, signatures: list[Any]) -> None:
    """Compile a jitted function for these signatures, and have it refuse all others."""
    for signature in signatures:
        loop.compile(signature)
    loop.disable_compile()


def describe_class(kind: type) -> tuple[Any, ...]:
    """What compiled code knows of a named tuple, an enum or an exception."""
    members = getattr(kind, "__members__", None)
    fields = [getattr(kind, key, None) for key in ("_fields", "_field_defaults")]
    return kind.__module__, kind.__qualname__, fields, members


def _describe(value: Any) -> Any:
    """Data that stands for a constant in any process, or None if there is none."""
    if isinstance(value, Enum):
        return describe_class(type(value)), value.name
    if isinstance(value, np.generic):
        return value.dtype, value.tobytes()
    if isinstance(value, (*_PLAIN, np.dtype, numba.types.Type)):
        return repr(value)
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if isinstance(value, type) and issubclass(value, tuple | Enum | BaseException):
        return describe_class(value)
    home = getattr(value, "__module__", None) or type(value).__module__
    name = getattr(value, "__name__", "")
    if _is_library(home) and getattr(sys.modules.get(home), name, None) is value:
        return home, name
    return None


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner(constant)


def _globals_of(codes: list[CodeType]) -> list[str]:
    steps = (step for code in codes for step in dis.get_instructions(code))
    return sorted({step.argval for step in steps if step.opname == "LOAD_GLOBAL"})
