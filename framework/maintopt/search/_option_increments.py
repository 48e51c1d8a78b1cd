"""An option model with a kernel, as a provider of incremental scoring."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from maintopt.capabilities import Increments, add_use
from maintopt.choices import OptionModel
from maintopt.compiled import loop_helper
from maintopt.evaluator import Evaluator
from maintopt.limits import Limit, LimitArrays
from maintopt.search._incremental import Formulation
from maintopt.search._ladder import IndexedLadder, Ladder
from maintopt.search._ladder_loops import WIDEST_MOVE, propose_move
from maintopt.search._walk import Walk, apply_move, walk_value
from maintopt.spaces import Array

_COPIED = 1500  # to undo a move, copying a state this small is quicker than scoring the way back
_VALUE, _SCORE, _TRIAL_VALUE, _TRIAL_SCORE = range(4)


class _State(NamedTuple):
    """A move is scored by making it on the kernel's state. The next undoes it, unless it stays."""

    update: Any
    ints: Array
    reals: Array
    states: Array
    flat_states: Array
    saved_states: Array
    ladder: Ladder
    at: Array
    first_option: Array
    rung_of_option: Array
    used: Array
    after: Array
    reach: Array
    """The most of each resource that a move may use."""
    rung_move: Array
    to_undo: Array
    """The size of the move that was made for scoring alone."""
    figures: Array
    minimised: int


@loop_helper
def _undo(state: _State) -> None:
    size, move, at = state.to_undo[0], state.rung_move, state.at
    state.to_undo[0] = 0
    if size and len(state.saved_states):
        for step in range(size):
            at[move[step, 0]] = move[step, 1]
        for index in range(len(state.saved_states)):
            state.flat_states[index] = state.saved_states[index]
    elif size:
        values = state.ladder.values
        apply_move(state.update, state.ints, state.reals, state.states, values, at, move, size)


@loop_helper
def _propose(state: _State, row: Array, rng: np.random.Generator, move: Array) -> int:
    _undo(state)
    ladder, drawn = state.ladder, state.rung_move[:WIDEST_MOVE]
    size = propose_move(ladder, state.at, state.used, state.reach, rng, drawn, state.after)
    for step in range(size):
        move[step, 0], move[step, 1] = drawn[step, 0], ladder.option[drawn[step, 1]]
    return size


@loop_helper
def _delta(state: _State, row: Array, move: Array, uses: Any) -> float:
    _undo(state)
    ladder, at, figures, made = state.ladder, state.at, state.figures, state.rung_move
    for resource in range(len(state.used)):
        state.after[resource] = state.used[resource]
    for step in range(len(move)):
        slot = move[step, 0]
        rung = state.rung_of_option[state.first_option[slot] + move[step, 1]]
        made[step, 0], made[step, 1] = slot, rung
        move[step, 1] = ladder.option[rung]  # a solver may have chosen one that another beats
        for resource in range(len(state.used)):
            state.after[resource] += ladder.uses[rung, resource] - ladder.uses[at[slot], resource]
    for resource in range(len(state.used)):
        add_use(uses, resource, state.after[resource] - state.used[resource])
    apply_move(
        state.update, state.ints, state.reals, state.states, ladder.values, at, made, len(move)
    )
    state.to_undo[0] = len(move)
    figures[_TRIAL_VALUE], figures[_TRIAL_SCORE] = walk_value(state.states, ladder.weights)
    if state.minimised < 0:
        return figures[_TRIAL_SCORE] - figures[_SCORE]
    add_use(uses, len(state.used), figures[_TRIAL_VALUE] - figures[_VALUE])
    return state.after[state.minimised] - state.used[state.minimised]


@loop_helper
def _apply(state: _State, row: Array, move: Array) -> None:
    figures = state.figures
    state.to_undo[0] = 0
    figures[_VALUE], figures[_SCORE] = figures[_TRIAL_VALUE], figures[_TRIAL_SCORE]
    for resource in range(len(state.used)):
        state.used[resource] = state.after[resource]
    for index in range(len(state.saved_states)):
        state.saved_states[index] = state.flat_states[index]


def option_formulation(
    model: OptionModel, indexed: IndexedLadder, walk: Walk, reach: Array, evaluator: Evaluator
) -> Formulation:
    """The highest log-odds within the capacity, or the least cost with the floor as one more limit.

    No move uses more than `reach`, which may be changed in place.
    """
    ladder = indexed.ladder
    limits = [Limit("", amount) for amount in model.capacity / (1 + 1e-12)]
    if model.minimised is not None:
        limits.append(Limit("", max(model.log_floor, -1e300), at_least=True))

    update, ints, reals, no_states = walk.arrays

    def states_at(rungs: Array) -> Array:
        """The kernel's states at a plan. `walk.visit` would be one more loop to compile."""
        states = np.zeros_like(no_states)
        states[:, : len(rungs)] = ladder.values[rungs].T
        states[:, -1] = [update(ints, reals, state, -1) for state in states]
        return states

    def start(row: Array) -> _State:
        rungs = indexed.rungs(row)
        states = states_at(rungs)
        return _State(
            update=update,
            ints=ints,
            reals=reals,
            states=states,
            flat_states=states.reshape(-1),
            saved_states=states.flatten() if states.shape[1] <= _COPIED else np.zeros(0),
            ladder=ladder,
            at=rungs,
            first_option=indexed.first_option,
            rung_of_option=indexed.rung_of_option,
            used=ladder.uses[rungs].sum(axis=0),
            after=np.zeros(len(reach)),
            reach=reach,
            rung_move=np.zeros((max(WIDEST_MOVE, len(rungs)), 2), dtype=np.int64),
            to_undo=np.zeros(1, dtype=np.int64),
            figures=np.tile(walk_value(states, ladder.weights), 2),
            minimised=-1 if model.minimised is None else model.minimised,
        )

    def measure(row: Array) -> tuple[float, Array]:
        evaluator.allowance(1)
        rungs = indexed.rungs(row)
        log_value, score = walk_value(states_at(rungs), ladder.weights)
        used = ladder.uses[rungs].sum(axis=0)
        evaluator.report(1, ladder.option[rungs])
        if model.minimised is None:
            return score, used
        return used[model.minimised], np.array([*used, log_value])

    increments = Increments(
        start=start, propose=_propose, delta=_delta, apply=_apply, any_move=True
    )
    if model.minimised is None:
        return Formulation(increments, 1.0, LimitArrays(limits), measure)
    return Formulation(increments, -1.0, LimitArrays(limits), measure, lagrangian=len(limits) - 1)
