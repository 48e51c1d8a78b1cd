"""Evaluations kept for a second question about the same plan."""

import numpy as np

from maintopt.evaluator import Evaluation, Evaluator
from maintopt.spaces import Array

_MOST_BYTES = 1 << 24  # beyond this, all plans are forgotten


class Memory:
    """One evaluation of a plan answers each kind of question about it once.

    A repeat is paid for, or a solver that has converged would never spend its budget.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._known: dict[bytes, tuple[Array, set[str]]] = {}

    def keep(self, rows: Array, verdict: Evaluation, answered: str) -> None:
        if len(self._known) * (rows[:1].nbytes + 400) > _MOST_BYTES:
            self._known.clear()
        for row, cells in zip(rows, _packed(verdict), strict=True):
            self._known[row.tobytes()] = cells, {answered}

    def ask(self, rows: Array, question: str) -> Evaluation:
        """The verdict on a checked batch. Only the plans that are not known are evaluated."""
        answers = {}
        for index, row in enumerate(rows if self._known else ()):
            cells, answered = self._known.get(row.tobytes(), (None, {question}))
            if question not in answered:
                answered.add(question)
                answers[index] = cells
        fresh = [index for index in range(len(rows)) if index not in answers]
        if fresh or not answers:
            self.keep(rows[fresh], verdict := self._evaluator.evaluate(rows[fresh]), question)
            if not answers:
                return verdict
            answers |= zip(fresh, _packed(verdict), strict=True)
        table = np.array([answers[index] for index in range(len(rows))])
        return Evaluation(table[:, 0], table[:, 3:], table[:, 1], table[:, 2])


def _packed(verdict: Evaluation) -> Array:
    return np.column_stack([verdict.objective, verdict.score, verdict.violation, verdict.usage])
