"""What a run gives back."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

__all__ = ["Improvement", "Result"]

_FORMAT = 1


class Improvement(NamedTuple):
    """The moment at which a better feasible plan was found."""

    evaluations: int
    seconds: float
    objective: float


@dataclass(frozen=True, kw_only=True)
class Result:
    """A plan, scored afresh, and what is known about it."""

    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    objective: float | None = None
    bound: float | None = None
    """No feasible plan has a better objective. None if the solver claims nothing."""
    plan: dict[str, Any] | None = None
    usage: dict[str, float] = field(default_factory=dict)
    metrics: dict[str, Any] = field(default_factory=dict)
    solver: str | None = None
    seed: int | None = None
    evaluations: int = 0
    seconds: float = 0.0
    work: dict[str, int] = field(default_factory=dict)
    """Tallies other than evaluations, such as an exact solver's nodes or states."""
    notes: tuple[str, ...] = ()
    trace: tuple[Improvement, ...] = field(default=(), repr=False)

    @property
    def feasible(self) -> bool:
        """Whether there is a plan that keeps every limit."""
        return self.status in ("optimal", "feasible")

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {
            "format": _FORMAT,
            **vars(self),
            "notes": list(self.notes),
            "trace": [list(step) for step in self.trace],
        }
