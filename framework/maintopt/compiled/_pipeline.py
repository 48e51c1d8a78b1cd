"""Changes to numba's compiler that halve the wait of a first run.

numba optimises every function that it meets and makes machine code of it, and then does both again
for each caller into which it is inlined. A helper is never called but through a loop, so here that
work is done once, for the whole loop.
"""

from typing import Any

from llvmlite import binding, ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from maintopt.support import collector_paused

_ADDRESS = ir.IntType(8).as_pointer()
_ENVIRONMENT = "_ZN08NumbaEnv"  # how the variables begin into which numba writes after compiling


class _LoopLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole module do the same."""
        module.data_layout = self.codegen._data_layout


class _HelperLibrary(_LoopLibrary):
    _final_module: Any

    def _optimize_final_module(self) -> None:
        """The loop's library does it."""

    def _finalize_final_module(self) -> None:
        """Callers get the whole module, and the machine only its variables."""
        self._finalized = True
        for_callers = self._get_module_for_linking()  # which numba keeps
        variables = self.codegen._create_empty_module(self.name)
        for name in (variable.name for variable in for_callers.global_variables):
            if name.startswith(_ENVIRONMENT):
                own = ir.GlobalVariable(variables, _ADDRESS, name)
                own.linkage, own.initializer = "common", _ADDRESS(None)
        self._final_module = binding.parse_assembly(str(variables))
        super()._finalize_final_module()


def _on_a_long_stack(function: Any, argument: Any) -> Any:
    """CPython keeps its frames in blocks of 16 KiB, and frees a block whenever a call leaves it.

    numba's deep recursion can cross such an edge 100,000 times, which costs seconds. This frame
    claims over half of a far larger block, and so leaves the rest of that to the calls below it.
    """
    return function(argument)


_on_a_long_stack.__code__ = _on_a_long_stack.__code__.replace(co_stacksize=2**15)


class LoopCompiler(Compiler):
    library_class = _LoopLibrary

    def compile_extra(self, function: Any) -> Any:
        library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        library.enable_object_caching()
        self.state.library = library
        with collector_paused():
            return _on_a_long_stack(super().compile_extra, function)


class HelperCompiler(LoopCompiler):
    library_class = _HelperLibrary
