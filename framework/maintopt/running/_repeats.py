"""Whether a problem scores a plan the same way every time. A proof means nothing otherwise."""

from collections.abc import Sequence

import numpy as np

from maintopt.evaluator import Account, Evaluation, score_afresh
from maintopt.problem import Problem
from maintopt.spaces import Array

_ROUNDING = 1e-9  # a plan alone and in a batch may be summed in different orders
_COPIES = 32


def discrepancy(problem: Problem, account: Account, final: Evaluation | None) -> str | None:
    """A sentence on what the run scored otherwise than it is scored now. `final` is of its best."""
    claims = account.proved or account.bound is not None
    # A value that cancels to nearly 0 keeps the rounding error of the values around it.
    usual = [verdict for _, verdict in account.seen]
    for row, during in reversed(account.seen):
        if final and np.array_equal(row, np.asarray(account.best)):
            now = final
        elif claims:
            now = score_afresh(problem, row[None])
        else:
            continue
        if sentence := disagreement(problem, during, now, like=usual):
            return sentence
    return None


def is_noisy(problem: Problem, row: Array) -> bool:
    """Whether copies of one plan get different scores, in one batch or from one to the next."""
    copies = np.tile(row, (_COPIES, 1))
    first, second = score_afresh(problem, copies), score_afresh(problem, copies)
    shifted = Evaluation(*(np.roll(part, 1, axis=0) for part in second))
    return disagreement(problem, first, shifted, like=[first]) is not None


def disagreement(
    problem: Problem, first: Evaluation, second: Evaluation, like: Sequence[Evaluation]
) -> str | None:
    """A sentence on how two scorings of the same plans differ. `like` gives their usual size."""
    if all(map(np.array_equal, first, second)):
        return None
    names = ["The objective", *(f"The use of {limit.name}" for limit in problem.limits)]
    before, after, *usual = (
        np.column_stack([x.objective, x.usage]) for x in (first, second, *like)
    )
    least = 1e-14 * np.nan_to_num(np.abs(np.vstack(usual)), posinf=0.0).max(axis=0)
    for plan, column in np.argwhere(~np.isclose(before, after, rtol=_ROUNDING, atol=least)):
        return (
            f"{names[column]} does not repeat: one plan scored {before[plan, column]:.12g}, "
            f"and then {after[plan, column]:.12g}."
        )
    # Next to 0 or 1, only the score has the digits that differ.
    if not np.allclose(first.score, second.score, rtol=_ROUNDING, atol=_ROUNDING):
        return "The objective does not repeat: one plan got two different scores."
    return None
