"""A front's plans as Results. Written out in full, those of a large front would fill the memory."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from maintopt._support.plain import plain
from maintopt.evaluator import Evaluation
from maintopt.problem import Problem
from maintopt.result import Result
from maintopt.spaces import Array

_FEW_CELLS = 200_000


def as_results(
    problem: Problem, rows: Sequence[Array], verdict: Evaluation, optimal: Sequence[bool]
) -> Sequence[Result]:
    """A tuple or, for many long plans, a sequence that makes each Result when it is asked for."""
    points = _Points(problem, rows, verdict, optimal)
    return tuple(points) if len(rows) * problem.space.dimension <= _FEW_CELLS else points


@dataclass(frozen=True, eq=False, repr=False)
class _Points(Sequence[Result]):
    problem: Problem
    rows: Sequence[Array]
    verdict: Evaluation
    optimal: Sequence[bool]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            part = Evaluation(*(column[index] for column in self.verdict))
            return as_results(self.problem, self.rows[index], part, self.optimal[index])
        problem, uses = self.problem, self.verdict.usage[index].tolist()
        return Result(
            status="optimal" if self.optimal[index] else "feasible",
            objective=float(self.verdict.objective[index]),
            plan=plain(problem.decode(problem.space.check(self.rows[index])[0])),
            usage={limit.name: use for limit, use in zip(problem.limits, uses, strict=True)},
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence):
            return NotImplemented
        return len(self) == len(other) and all(a == b for a, b in zip(self, other, strict=True))

    def __repr__(self) -> str:
        return f"<{len(self):,} points>"
