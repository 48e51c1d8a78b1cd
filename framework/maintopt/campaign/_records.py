"""A campaign's runs, as they are read back from its folder."""

from dataclasses import dataclass, field
from typing import Any, Literal

from maintopt.result import Improvement

Status = Literal["optimal", "feasible", "infeasible", "unknown", "skipped", "error", "timeout"]


@dataclass(frozen=True, kw_only=True)
class Run:
    """One solver on one instance with one seed."""

    instance: str
    """The instance's label, unique in the campaign."""
    problem: str
    """Its problem type."""
    size: int
    """The number of decisions in it."""
    sense: Literal["max", "min"]
    solver: str
    """The solver's label, unique in the campaign."""
    seed: int
    """The number of the repetition, from 0. A deterministic solver has only 0."""
    status: Status
    objective: float | None = None
    """For an error or a timeout, that of the last plan that the solver had reported."""
    bound: float | None = None
    evaluations: int = 0
    seconds: float = 0.0
    message: str = ""
    """Why the run was skipped or failed."""
    plan: dict[str, Any] | None = field(default=None, repr=False)
    trace: tuple[Improvement, ...] = field(default=(), repr=False)


@dataclass(frozen=True, kw_only=True)
class CampaignResults:
    """The runs of a campaign as it was last started, by instance, solver and seed."""

    name: str
    runs: tuple[Run, ...]
    pending: int = 0
    """How many of its runs have not ended yet."""
    budget: dict[str, Any] = field(default_factory=dict)
    solvers: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For each label, the resolved config block."""
    environments: tuple[dict[str, str], ...] = ()
    """The versions, machine and git commit under which the runs were made."""
