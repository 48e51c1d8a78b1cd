"""A campaign's runs, as they are read back from its folder."""

import math
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal

from maintopt.result import Improvement

if TYPE_CHECKING:
    import pandas

Status = Literal["optimal", "feasible", "infeasible", "unknown", "skipped", "error", "timeout"]
FAILED = ("error", "timeout")


def grace(limit: float | None) -> float:
    """For how many seconds after a time limit a plan still counts: 10 % of it, plus 0.25."""
    return math.inf if limit is None else 0.1 * limit + 0.25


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
    rng_seed: int | None = field(default=None, repr=False)
    """What the solver's generator was seeded with. `solve` repeats the run from it."""
    usage: dict[str, float] = field(default_factory=dict, repr=False)
    work: dict[str, int] = field(default_factory=dict, repr=False)
    """Tallies other than evaluations, such as an exact solver's nodes or states."""
    log_objective: float | None = field(default=None, repr=False)
    """The log of an objective that is a probability, which keeps its digits near 0 and 1.

    None if the probability is truly 0, or the problem gives no metric `log_<objective_name>`.
    """
    time_limit: float | None = field(default=None, repr=False)
    """The seconds that the run was allowed."""

    @property
    def overran(self) -> bool:
        """Whether it went on past its time limit and the grace, after which nothing counts."""
        return self.seconds > (self.time_limit or 0) + grace(self.time_limit)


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

    @property
    def failures(self) -> tuple[Run, ...]:
        """The runs that ended in an error or a timeout."""
        return tuple(run for run in self.runs if run.status in FAILED)

    def to_pandas(self) -> "pandas.DataFrame":
        """One row for each run, and one column for each field of `Run`."""
        import pandas

        columns = {f.name: [getattr(run, f.name) for run in self.runs] for f in fields(Run)}
        return pandas.DataFrame(columns).astype(
            {"objective": float, "bound": float, "rng_seed": "Int64"}
        )
