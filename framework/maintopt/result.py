"""What a run gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

__all__ = ["Front", "Improvement", "Result"]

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


@dataclass(frozen=True, kw_only=True)
class Front:
    """The steps of the trade-off between the objective and the limit `over`, by rising amount."""

    over: str
    at_least: bool
    """Whether that limit is a floor."""
    objective_name: str
    limit: float | None
    """The amount that the config sets, if any."""
    up_to: float | None
    """The greatest amount that was looked at. None if there was no ceiling."""
    exact: bool
    """Whether every step is there and proved best."""
    points: Sequence[Result]
    """Each has a status, an objective, a plan and its usage."""
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        keys = ("status", "objective", "usage", "plan")
        points = [{key: getattr(point, key) for key in keys} for point in self.points]
        return {"format": _FORMAT, **vars(self), "points": points, "notes": list(self.notes)}
