"""Incremental evaluation: one plan, kept scored as it changes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from maintopt.choices import Kernel
from maintopt.compiled import compile_loop
from maintopt.search import _loops
from maintopt.spaces import Array

_UPDATE = "float64(int64[::1], float64[::1], float64[::1], int64)"


class Walk:
    """The arrays that a compiled loop needs to score moves. It counts no evaluations itself."""

    def __init__(self, kernel: Kernel, ladder: _loops.Ladder) -> None:
        self.ladder = ladder
        self._update = compile_loop(kernel.update, _UPDATE)
        self._ints = np.array(kernel.ints, dtype=np.int64)
        self._reals = np.array(kernel.reals, dtype=float)
        self._states = np.zeros((len(ladder.weights), kernel.state_size + 1))
        self.at: Array = np.full(len(ladder.start) - 1, -1)
        """The current plan, as rungs of the ladder."""
        self._compiled: dict[Callable[..., Any], Any] = {}

    def run(self, loop: Callable[..., Any], *arguments: Any) -> Any:
        """Compile and call `loop(update, ints, reals, states, ladder, at, *arguments)`."""
        given = (self._ints, self._reals, self._states, self.ladder, self.at, *arguments)
        if loop not in self._compiled:
            import numba

            # Passed as a pointer, any kernel can use the same compiled loop.
            pointer = numba.types.FunctionType(self._update.nopython_signatures[0])
            self._compiled[loop] = compile_loop(loop, (pointer, *map(numba.typeof, given)))
        return self._compiled[loop](self._update, *given)

    def visit(self, plans: Array) -> Array:
        """Go to each plan in turn. Returns a row for each: its log value, score and uses."""
        out = np.empty((len(plans), 2 + self.ladder.uses.shape[1]))
        self.run(_loops.visit, np.ascontiguousarray(plans), out)
        return out
