"""A front's plans as Results. Written out in full, those of a large front would fill the memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from maintopt.evaluator import Evaluation
from maintopt.problem import Problem
from maintopt.result import Result
from maintopt.spaces import Array, Continuous
from maintopt.support import collector_paused, plain

_FEW_CELLS = 200_000
_CELLS_AT_ONCE = 50_000


def as_results(
    problem: Problem, rows: Array, verdict: Evaluation, optimal: Array, lazy: bool = False
) -> Sequence[Result]:
    """A tuple or, for many long plans, a sequence that makes each Result when it is asked for."""
    points = _Points(problem, rows, verdict, optimal)
    return points if lazy or rows.size > _FEW_CELLS else tuple(points)


@dataclass(frozen=True, eq=False, repr=False)
class _Points(Sequence[Result]):
    problem: Problem
    rows: Array
    verdict: Evaluation
    optimal: Array

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            part = self.verdict.take(index)
            return as_results(self.problem, self.rows[index], part, self.optimal[index])
        first = range(len(self))[index]
        return self._made(slice(first, first + 1))[0]

    def __iter__(self) -> Iterator[Result]:
        step = max(_CELLS_AT_ONCE // self.problem.space.dimension, 1)
        for first in range(0, len(self), step):
            yield from self._made(slice(first, first + step))

    @collector_paused()
    def _made(self, part: slice) -> list[Result]:
        problem, names = self.problem, [limit.name for limit in self.problem.limits]
        rows = self.rows[part].astype(float if isinstance(problem.space, Continuous) else np.int64)
        columns = (x[part].tolist() for x in (self.optimal, *self.verdict[:2]))
        return [
            Result(
                status="optimal" if optimal else "feasible",
                objective=objective,
                plan=plain(problem.decode(row)),
                usage=dict(zip(names, uses, strict=True)),
            )
            for row, optimal, objective, uses in zip(rows, *columns, strict=True)
        ]

    def values(self, over: Sequence[str]) -> Array:
        """The objective and these uses, with no plan written out."""
        columns = list(map([limit.name for limit in self.problem.limits].index, over))
        return np.column_stack([self.verdict.objective, self.verdict.usage[:, columns]])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence):
            return NotImplemented
        return len(self) == len(other) and all(a == b for a, b in zip(self, other, strict=True))

    def __repr__(self) -> str:
        return f"<{len(self):,} points>"
