"""Holds a problem's own moves and incremental scoring against its `evaluate` and `encode`."""

from typing import Any

import numpy as np

from maintopt.capabilities import Increments, Moves
from maintopt.errors import ConfigError
from maintopt.evaluator import Budget, Evaluator, score_afresh
from maintopt.problem import Problem
from maintopt.search import Landscape, OwnMoves, new_uses
from maintopt.spaces import Array
from maintopt.support import plain
from maintopt.testing._any_move import follow_any_moves, follow_partial_plans
from maintopt.testing._instances import probes
from maintopt.testing._log import Fault

_PLANS, _STEPS = 8, 60


def check_moves(problem: Problem) -> bool:
    """Raises a Fault if something is untrue. Returns whether there was anything to check."""
    if not problem.offers(Moves):
        return False
    first, again = (_made_by_moves(problem) for _ in range(2))
    for method, rows in first.items():
        if not np.array_equal(rows, again[method]):
            raise Fault(f"one seed gave two results of {method}(). Draw only from `rng`.")
        for row in rows:
            _require_a_plan(problem, row, f"{method}()")
    return True


def _made_by_moves(problem: Problem) -> dict[str, Array]:
    moves, rng = OwnMoves(problem, problem.suggested_start()), np.random.default_rng(0)
    made = {"sample": moves.sample(rng, _PLANS)}
    path = [made["sample"]]
    for _ in range(_PLANS):
        path.append(moves.neighbours(path[-1], rng))
    made["neighbours"] = np.vstack(path[1:])
    if moves.can_repair:
        made["repair"] = moves.repair(moves.cross(path[0], path[-1][::-1], rng), rng)
    return made


def _require_a_plan(problem: Problem, row: Array, source: str) -> None:
    try:
        problem.encode(plain(problem.decode(row)))
    except ConfigError as refusal:
        raise Fault(
            f"{source} gave a row that encode() refuses ({refusal}). Make it keep that rule."
        ) from None


def check_increments(problem: Problem) -> bool:
    """Follow some moves in plain Python, so that a wrong index is an error and no crash."""
    if not problem.offers(Increments):
        return False
    rng = np.random.default_rng(0)
    scratch = Landscape(problem, Evaluator(problem, Budget()), rng)
    walk, increments = scratch.trajectory(), problem.get(Increments)
    for row in probes(problem, 3):
        _follow(problem, row, rng)
        if increments.any_move:
            follow_any_moves(problem, row, rng)
        if increments.partial:
            follow_partial_plans(problem, row, rng)
    walk.prepare()
    return True


def _follow(problem: Problem, row: Array, rng: np.random.Generator) -> None:
    increments = problem.get(Increments)
    functions: tuple[Any, ...] = (increments.propose, increments.delta, increments.apply)
    propose, delta, apply = (getattr(function, "py_func", function) for function in functions)
    state: Any = increments.start(row.copy())
    buffer, history = np.zeros((len(row), 2), dtype=np.int64), "from a fresh start()"
    for _ in range(_STEPS):
        given = row.copy()
        size = propose(state, given, rng, buffer)
        if not size:
            continue
        move, uses = buffer[:size].copy(), new_uses(len(problem.limits))
        change = delta(state, given, move, uses)
        if (given != row).any():
            raise Fault("propose() or delta() changes the row. Only fill in the move.")
        if len(set(move[:, 0])) < size or move[:, 0].min() < 0:
            raise Fault("propose() names a column twice, or one below 0. Give each at most once.")
        neighbour = row.copy()
        neighbour[move[:, 0]] = move[:, 1]
        _compare(problem, np.array([row, neighbour]), change, uses.change, history)
        _require_a_plan(problem, neighbour, "propose()")
        history = "after a move that was not made. Let delta() leave the state as it was"
        if rng.random() < 0.6:
            if apply:
                apply(state, row.copy(), move)
            row, history = neighbour, "after a move was made. Check apply() too"


def _compare(problem: Problem, rows: Array, change: float, uses: Array, history: str) -> None:
    verdict = score_afresh(problem, rows)
    before, after = np.column_stack([verdict.objective, verdict.usage])
    claimed = np.append(change, uses)
    rounding = 1e-9 * np.maximum(np.abs(before), np.abs(after)) + 1e-9 * (before * after == 0)
    names = ["the objective", *(f"the use of {limit.name}" for limit in problem.limits)]
    for index in np.flatnonzero(~(np.abs(after - before - claimed) <= rounding)):
        raise Fault(
            f"delta() says that a move changes {names[index]} by {claimed[index]:.12g}, and "
            f"evaluate() by {after[index] - before[index]:.12g}. That was {history}."
        )
