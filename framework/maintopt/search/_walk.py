"""Incremental evaluation: one plan, kept scored as it changes."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from maintopt.choices import Kernel
from maintopt.compiled import compile_loop, loop_helper
from maintopt.search._ladder import Ladder
from maintopt.search._ladder_loops import total_use
from maintopt.spaces import Array

KERNEL_SIGNATURE = "float64(int64[::1], float64[::1], float64[::1], int64)"
_SCORING_IN_FULL = 8  # is quicker than slot by slot, once about one slot in so many has changed


class Walk:
    """The arrays that a compiled loop needs to score moves. It counts no evaluations itself.

    Args:
        kernel: The system's compilable form.
        ladder: The options that plans are made of.
    """

    def __init__(self, kernel: Kernel, ladder: Ladder) -> None:
        self.ladder = ladder
        self._update = compile_loop(kernel.update, KERNEL_SIGNATURE)
        self._ints = np.array(kernel.ints, dtype=np.int64)
        self._reals = np.array(kernel.reals, dtype=float)
        self._states = np.zeros((len(ladder.weights), kernel.state_size + 1))
        self.at: Array = np.full(len(ladder.start) - 1, -1)
        """The current plan, as rungs of the ladder."""
        self._compiled: dict[Callable[..., Any], Any] = {}

    @property
    def arrays(self) -> tuple[Any, Array, Array, Array]:
        """The kernel's compiled `update`, its `ints` and `reals`, and each scenario's state."""
        return self._update, self._ints, self._reals, self._states

    def run(self, loop: Callable[..., Any], *arguments: Any) -> Any:
        """Compile a loop, and call it on these arrays.

        Args:
            loop: A plain function, called as `loop(update, ints, reals, states, ladder, at,
                *arguments)`.
            *arguments: Further arguments, which are passed on to the loop.

        Returns:
            What it returns.
        """
        given = (self._ints, self._reals, self._states, self.ladder, self.at, *arguments)
        if loop not in self._compiled:
            import numba

            # Passed as a pointer, any kernel can use the same compiled loop.
            pointer = numba.types.FunctionType(self._update.nopython_signatures[0])
            self._compiled[loop] = compile_loop(loop, (pointer, *map(numba.typeof, given)))
        return self._compiled[loop](self._update, *given)

    def visit(self, plans: Array) -> Array:
        """Go to each plan in turn.

        Args:
            plans: A batch, as rungs of the ladder.

        Returns:
            A row for each: its log value, its score and its uses.
        """
        out = np.empty((len(plans), 2 + self.ladder.uses.shape[1]))
        self.run(_visit, np.ascontiguousarray(plans), out)
        return out


@loop_helper
def apply_move(
    update: Any,
    ints: Array,
    reals: Array,
    states: Array,
    values: Array,
    at: Array,
    move: Array,
    size: int,
) -> None:
    """Make a move on a `Walk`'s arrays.

    Args:
        update: The kernel's function.
        ints: The kernel's whole constants.
        reals: The kernel's real constants.
        states: The kernel's state in each scenario.
        values: Each rung's log value in each scenario: `ladder.values`.
        at: The plan, as rungs.
        move: Rows of (slot, rung). It is left holding the move that undoes it.
        size: How many of those rows count.
    """
    for step in range(size):
        slot, rung = move[step, 0], move[step, 1]
        move[step, 1], at[slot] = at[slot], rung
        for scenario in range(len(states)):
            state = states[scenario]
            state[slot] = values[rung, scenario]
            state[-1] = update(ints, reals, state, slot)


@loop_helper
def walk_value(states: Array, weights: Array) -> tuple[float, float]:
    """The value of a `Walk`'s plan.

    Args:
        states: The kernel's state in each scenario.
        weights: The chance of each scenario: `ladder.weights`.

    Returns:
        Its log value, and its log-odds, which is the search score.
    """
    value = states[0, -1]
    if len(weights) > 1:
        top, lack, rest = -math.inf, 0.0, 0.0
        for scenario in range(len(weights)):
            top = max(top, states[scenario, -1])
            lack += weights[scenario] * math.expm1(states[scenario, -1])
        if lack > -0.5:
            value = math.log1p(lack)
        else:
            for scenario in range(len(weights)):
                rest += weights[scenario] * math.exp(states[scenario, -1] - top)
            value = top + math.log(rest)
    return value, value - math.log(max(-math.expm1(value), 1e-320))


def _visit(
    update: Any,
    ints: Array,
    reals: Array,
    states: Array,
    ladder: Ladder,
    at: Array,
    plans: Array,
    out: Array,
) -> None:
    """Walk to each plan in turn. Its log value, score and uses go in a row of `out`."""
    move, values = np.empty((len(at), 2), dtype=np.int64), ladder.values
    for index in range(len(plans)):
        size = 0
        for slot in range(len(at)):
            if plans[index, slot] != at[slot]:
                move[size, 0], move[size, 1] = slot, plans[index, slot]
                size += 1
        if at[0] >= 0 and size <= 2 + len(at) // _SCORING_IN_FULL:
            apply_move(update, ints, reals, states, values, at, move, size)
        else:
            for scenario in range(len(states)):
                for slot in range(len(at)):
                    at[slot] = plans[index, slot]
                    states[scenario, slot] = values[at[slot], scenario]
                states[scenario, -1] = update(ints, reals, states[scenario], -1)
        out[index, 0], out[index, 1] = walk_value(states, ladder.weights)
        total_use(ladder.uses, at, out[index, 2:])
