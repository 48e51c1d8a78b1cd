"""A campaign's runs, as they are read back from its folder."""

import math
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import maintopt
from maintopt.limits import Limit
from maintopt.result import Checkpoint, Improvement
from maintopt.support import as_html

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

Status = Literal["optimal", "feasible", "infeasible", "unknown", "skipped", "error", "timeout"]
FAILED = ("error", "timeout")
SOUND = ("optimal", "feasible")
"""The statuses of a run that ended well, with a plan."""
# A solver looks at the clock only between its steps, and a short limit is within the clock's noise.
_GRACE_SHARE, _GRACE_SECONDS = 0.1, 0.25
# These follow the swept keys, whose places are older.
_LAST_COLUMNS = ("samples", "curve", "budget", "stopped_at_known", "metrics")


def grace(limit: float | None) -> float:
    """For how many seconds after a time limit a plan still counts: 10 % of it, plus 0.25."""
    return math.inf if limit is None else _GRACE_SHARE * limit + _GRACE_SECONDS


@dataclass(frozen=True, kw_only=True)
class Run:
    """One solver on one instance with one seed."""

    instance: str
    """The instance's label, unique in the campaign."""
    problem: str
    """The name of the instance's problem type."""
    size: int
    """The number of decisions in the instance or, if its plans are functions, in one action."""
    sense: Literal["max", "min"]
    """Whether the objective is maximised or minimised."""
    solver: str
    """The solver's label, unique in the campaign."""
    seed: int
    """The number of the repetition, from 0. A deterministic solver has only 0."""
    status: Status
    """How the run ended: a `Result`'s status, or `error`, `timeout` or `skipped`."""
    objective: float | None = None
    """The best plan's value. After an error or a timeout, that of the last plan reported."""
    bound: float | None = None
    """A value that the solver proved no plan can beat, if it gave one."""
    evaluations: int = 0
    """How many plans the evaluator counted against the budget."""
    seconds: float = 0.0
    """The wall-clock time of the run. NaN if it was imported without one."""
    message: str = ""
    """Why the run was skipped or failed, or what is wrong with an imported one's claim."""
    plan: dict[str, Any] | None = field(default=None, repr=False)
    """The best plan, as `evaluate` takes it. None if there is none, or plans were not read."""
    trace: tuple[Improvement, ...] = field(default=(), repr=False)
    """Each improvement of the best plan, in order."""
    rng_seed: int | None = field(default=None, repr=False)
    """What the solver's generator was seeded with. `solve` repeats the run from it."""
    usage: dict[str, float] = field(default_factory=dict, repr=False)
    """What the plan uses of each limit, by its name."""
    work: dict[str, int] = field(default_factory=dict, repr=False)
    """Tallies other than evaluations, such as an exact solver's nodes or states."""
    log_objective: float | None = field(default=None, repr=False)
    """The log of an objective that is a probability, which keeps its digits near 0 and 1.

    None if the probability is truly 0, or the problem gives no metric `log_<objective_name>`.
    """
    time_limit: float | None = field(default=None, repr=False)
    """The seconds that the run was allowed."""
    version: str | None = field(default=None, repr=False)
    """The version of maintopt that made it, and after a + the digest of its code."""
    standard_error: float | None = field(default=None, repr=False)
    """The standard error of an objective estimated by simulation, on fresh random numbers."""
    hypervolume: float | None = field(default=None, repr=False)
    """The front's hypervolume, with `over`. The objective and the plan are then its end's."""
    front: dict[str, Any] | None = field(default=None, repr=False)
    """The front: `axes` with `best` and `worst`, `points`, `plans`, and a hypervolume `trace`."""
    imported: Literal["scored", "reported"] | None = field(default=None, repr=False)
    """If another program made it: whether we scored its plan, or have only its word."""
    interval: Sequence[float | None] | None = field(default=None, repr=False)
    """The 95 % interval of an estimated objective. An end is None if the sample gave none."""
    samples: int = field(default=0, repr=False)
    """The steps of single systems that a learner took in its environments."""
    curve: tuple[Checkpoint, ...] = field(default=(), repr=False)
    """A learner's policy at each checkpoint, be it better or worse. A failed run has none."""
    budget: dict[str, Any] = field(default_factory=dict, repr=False)
    """What it was allowed: any of `evaluations`, `seconds` and `samples`. Empty if imported."""
    stopped_at_known: bool = field(default=False, repr=False)
    """Whether `stop_at_known` ended it. That proves nothing, so its status is `feasible`."""
    metrics: dict[str, Any] = field(default_factory=dict, repr=False)
    """The plan's small metrics: numbers, short texts, and lists or mappings of up to 12 such."""

    @property
    def overran(self) -> bool:
        """Whether it went on past its time limit and the grace, after which nothing counts."""
        return self.seconds > (self.time_limit or 0) + grace(self.time_limit)


@dataclass(frozen=True, kw_only=True)
class Summary:
    """What a paper prints of a rival's runs on one instance. None of it was checked here.

    A figure that was not printed is None, and none is derived from the others.
    """

    instance: str
    """The instance's label in the campaign."""
    solver: str
    """The rival's name, which no solver with runs in the campaign has."""
    best: float | None = None
    """The objective of its best run."""
    mean: float | None = None
    """The mean of its runs' objectives."""
    sd: float | None = None
    """The standard deviation of its runs' objectives."""
    runs: int | None = None
    """How many runs the figures are of."""
    seconds: float | None = None
    """The time that the table gives, on the rival's machine."""
    worst: float | None = None
    """The objective of its worst run."""
    median: float | None = None
    """The median of its runs' objectives."""


class InstanceFacts(NamedTuple):
    """What a report says of an instance, beside its runs."""

    objective_name: str = "objective"
    limits: Sequence[Limit] | None = None
    """The problem's limits, or None if they are not known."""
    is_generated: bool = False
    has_rows: bool = True
    """False if its plans are policy functions. Its size is then that of one action."""
    budget: dict[str, Any] | None = None
    """The budget that its entry gives, in place of the campaign's."""
    has_start: bool = False
    """Whether all its runs set out from a given plan."""


class GridPoint(NamedTuple):
    """A solver's place in a grid."""

    family: str
    """What the grid's solvers are called, without the options that it varies."""
    options: dict[str, Any]
    """Its values of those options."""


class SolverFacts(NamedTuple):
    """What a report says of a solver, beside its runs."""

    is_deterministic: bool = False
    budgets: Sequence[dict[str, Any]] = ()
    """The different budgets that its runs had."""
    is_learner: bool = False
    """Whether it asked for a simulator alone, and so did without the model."""
    grid: GridPoint | None = None


@dataclass(frozen=True, kw_only=True)
class CampaignResults:
    """The runs of a campaign as it was last started, by instance, solver and seed."""

    name: str
    """The campaign's `name`, or else its file's."""
    runs: tuple[Run, ...]
    """The runs that have ended, failed and skipped ones too."""
    pending: int = 0
    """How many of its runs have not ended yet."""
    budget: dict[str, Any] = field(default_factory=dict)
    """The campaign's `budget` block, which holds wherever an instance has none of its own."""
    solvers: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For each label, its block as it ran. An option that adapts or has no effect is None."""
    environments: tuple[dict[str, str], ...] = ()
    """The versions, machine and git commit under which the runs were made."""
    over: tuple[str, ...] = ()
    """The limits that were traded against the objective."""
    references: tuple[str, ...] = ()
    """The solvers that may set a best value, but are not ranked."""
    known: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For each instance that has one, its `known` block."""
    sweeps: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For each instance with keys replaced: those as `set`, and the `family` that it varies."""
    summaries: tuple[Summary, ...] = ()
    """The figures that were imported from papers' tables. Their rivals are not among `solvers`."""
    stop_at_known: bool = False
    """Whether the campaign ends a run once it has reached its instance's known value."""
    _instance_facts: dict[str, InstanceFacts] = field(default_factory=dict, repr=False)
    _solver_facts: dict[str, SolverFacts] = field(default_factory=dict, repr=False)
    _pending_by_pair: dict[tuple[str, str], int] = field(default_factory=dict, repr=False)
    _left_out: str = field(default="", repr=False)

    @property
    def failures(self) -> tuple[Run, ...]:
        """The runs that ended in an error or a timeout."""
        return tuple(run for run in self.runs if run.status in FAILED)

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each run. The columns are the fields of `Run`, each swept key, and then
        `metrics.NAME`, `work.NAME` and `options.NAME`, as in the exports."""
        import pandas

        columns = {f.name: [getattr(run, f.name) for run in self.runs] for f in fields(Run)}
        last = {name: columns.pop(name) for name in _LAST_COLUMNS}
        for name, values in self._swept(columns).items():
            columns[name] = [values.get(run.instance) for run in self.runs]
        columns |= {self._last_column(name): values for name, values in last.items()}
        for name, cells in self._further_columns().items():
            columns[name] = [cells.get(place) for place in range(len(self.runs))]
        return pandas.DataFrame(columns).astype(
            {"objective": float, "bound": float, "rng_seed": "Int64"}
        )

    def _swept(self, taken: Container[str]) -> dict[str, dict[str, Any]]:
        """For each swept key, under a column name that is free: its value on each instance."""
        columns: dict[str, dict[str, Any]] = {}
        for instance, sweep in self.sweeps.items():
            for key, value in sweep["set"].items():
                columns.setdefault(f"set.{key}" if key in taken else key, {})[instance] = value
        return columns

    def _further_columns(self) -> dict[str, dict[int, Any]]:
        """For each metric, tally and option of a grid: its values, by the places of the runs."""
        blocks: dict[str, Callable[[Run], dict[str, Any]]] = {
            "metrics": lambda run: run.metrics,
            "work": lambda run: run.work,
            "options": lambda run: self._grid_options(run.solver),
        }
        columns: dict[str, dict[int, Any]] = {}
        for prefix, block_of in blocks.items():
            for place, run in enumerate(self.runs):
                for name, value in block_of(run).items():
                    if prefix == "metrics" and isinstance(value, dict):
                        for key, entry in value.items():
                            columns.setdefault(f"{prefix}.{name}.{key}", {})[place] = entry
                    else:
                        columns.setdefault(f"{prefix}.{name}", {})[place] = value
        return {self._last_column(name): values for name, values in columns.items()}

    def _grid_options(self, solver: str) -> dict[str, Any]:
        """A solver's values of the options that its grid varies."""
        point = self._solver_facts.get(solver, SolverFacts()).grid
        return point.options if point else {}

    def _last_column(self, name: str) -> str:
        """The name of a column that follows the swept keys. One of those keeps its own name."""
        is_swept = any(name in sweep["set"] for sweep in self.sweeps.values())
        return f"run.{name}" if is_swept else name

    def _environment_values(self) -> dict[str, list[str]]:
        """For each fact of the environments, the different values that it has."""
        values: dict[str, dict[str, None]] = {}
        for environment in self.environments:
            for name, value in environment.items():
                values.setdefault(name, {})[value] = None
        return {name: list(distinct) for name, distinct in values.items()}

    # The report is built on this module, so these reach it only when they are called.

    def only(
        self, *, solvers: str | Sequence[str] = (), instances: str | Sequence[str] = ()
    ) -> "CampaignResults":
        """Take a part, as though the campaign had had no more. Best values and ranks are its own.

        Args:
            solvers: Labels, in which * stands for anything. By default, all.
            instances: Labels or patterns, likewise.

        Returns:
            The runs of those solvers on those instances.

        Raises:
            ConfigError: If a pattern matches nothing.
        """
        return maintopt.report.part_of(self, solvers, instances)

    def plot(self, name: str | None = None) -> "Figure":
        """Draw one of the report's figures.

        Args:
            name: As `export` names its file, without the ending. By default, the report's first.

        Returns:
            The matplotlib figure.

        Raises:
            ConfigError: If the report has no such figure.
        """
        return maintopt.report.figure(self, name)

    def _repr_html_(self) -> str:
        return as_html([maintopt.report.summary(self), maintopt.report.by_instance(self)])
