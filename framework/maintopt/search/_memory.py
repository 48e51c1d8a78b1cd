"""Evaluations kept for a second question about the same plan."""

from collections.abc import Callable

import numpy as np

from maintopt.evaluator import Evaluation, Evaluator
from maintopt.spaces import Array

_MOST_BYTES = 1 << 24  # beyond this, all plans are forgotten
_BYTES_OF_AN_ENTRY = 400  # beside its plans


class Memory:
    """One evaluation of a plan answers each kind of question about it once.

    A repeat is paid for, or a solver that has converged would never spend its budget.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._known: dict[bytes, tuple[Array, set[str]]] = {}
        self._questions: set[str] = set()
        self._unsorted: list[tuple[Array, Evaluation, str]] = []
        """Batches that nothing can be looked up in yet, since all were for one question."""
        self._unsorted_bytes = 0

    def _put_aside(self, rows: Array, verdict: Evaluation, answered: str) -> None:
        if self._unsorted_bytes > _MOST_BYTES:
            self._unsorted, self._unsorted_bytes = [], 0
        self._unsorted.append((rows.copy(), Evaluation(*map(np.array, verdict)), answered))
        self._unsorted_bytes += rows.nbytes + verdict.usage.nbytes + _BYTES_OF_AN_ENTRY

    def _keep(self, rows: Array, verdict: Evaluation, answered: str) -> None:
        if len(self._known) * (rows[:1].nbytes + _BYTES_OF_AN_ENTRY) > _MOST_BYTES:
            self._known.clear()
        for row, cells in zip(rows, _packed(verdict), strict=True):
            self._known[row.tobytes()] = cells, {answered}

    def ask(
        self, rows: Array, question: str, evaluate: Callable[[Array], Evaluation] | None = None
    ) -> Evaluation:
        """The verdict on a checked batch. Only the plans that are not known are evaluated."""
        evaluate = evaluate or self._evaluator.evaluate
        self._questions.add(question)
        if len(self._questions) == 1:
            self._put_aside(rows, verdict := evaluate(rows), question)
            return verdict
        for batch in self._unsorted:
            self._keep(*batch)
        self._unsorted = []
        answers = {}
        for index, row in enumerate(rows if self._known else ()):
            cells, answered = self._known.get(row.tobytes(), (None, {question}))
            if question not in answered:
                answered.add(question)
                answers[index] = cells
        fresh = [index for index in range(len(rows)) if index not in answers]
        if fresh or not answers:
            self._keep(rows[fresh], verdict := evaluate(rows[fresh]), question)
            if not answers:
                return verdict
            answers |= zip(fresh, _packed(verdict), strict=True)
        table = np.array([answers[index] for index in range(len(rows))])
        return Evaluation(table[:, 0], table[:, 3:], table[:, 1], table[:, 2])


def _packed(verdict: Evaluation) -> Array:
    return np.column_stack([verdict.objective, verdict.score, verdict.violation, verdict.usage])
