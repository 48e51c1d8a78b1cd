"""What a run gives back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

import numpy as np

from maintopt import plotting
from maintopt.errors import MaintoptError
from maintopt.fronts import Axis, View
from maintopt.limits import limits_table
from maintopt.support import Shown, as_html, show

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

__all__ = ["Checkpoint", "Front", "Improvement", "Result"]

_FORMAT = 1
_MOST_CHOICES = 25


class Improvement(NamedTuple):
    """The moment at which a better feasible plan was found."""

    evaluations: int
    """The evaluations spent until then, with that plan's own."""
    seconds: float
    """The time on the clock."""
    objective: float
    """The objective of that plan."""


class Checkpoint(NamedTuple):
    """A learner's policy as it stood at some moment, be it better than before or worse."""

    samples: int
    """The most that it had learnt from."""
    seconds: float
    """The time on the clock."""
    objective: float
    """The policy's cost, which the learner was not told."""


class _OfAProblem:
    """Remembers its problem so as to show itself. That is no field: no copy or file has it."""

    __slots__ = ("_problem",)

    def _about(self, problem: Any) -> Self:
        object.__setattr__(self, "_problem", problem)
        return self

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)


@dataclass(frozen=True, kw_only=True)
class Result(_OfAProblem):
    """A plan, scored afresh, and what is known about it.

    Examples:
        >>> result = maintopt.solve("configs/selective/lust-04-series.yaml")
        >>> result.status, round(result.objective, 3), list(result.usage)
        ('optimal', 0.874, ['time'])
    """

    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    """`optimal` and `infeasible` are proved. `unknown` means that no plan was found."""
    objective: float | None = None
    """The plan's value. None if there is no plan."""
    bound: float | None = None
    """No feasible plan has a better objective. None if the solver claims nothing."""
    plan: dict[str, Any] | None = None
    """The plan, in the user's names. Each problem type has its own form."""
    usage: dict[str, float] = field(default_factory=dict)
    """What the plan uses of each limit."""
    metrics: dict[str, Any] = field(default_factory=dict)
    """Further figures, which each problem type's page lists."""
    solver: str | None = None
    """For `auto`, the solver that it chose. None for a plan that was only scored."""
    seed: int | None = None
    """The run's seed. None for a plan that was only scored."""
    evaluations: int = 0
    """The plans that the solver scored."""
    seconds: float = 0.0
    """The solver's time, without imports and compilation."""
    work: dict[str, int] = field(default_factory=dict)
    """Tallies other than evaluations, such as an exact solver's nodes or states."""
    notes: tuple[str, ...] = ()
    """Sentences that the reader should not miss."""
    trace: tuple[Improvement, ...] = field(default=(), repr=False)
    """Each improvement, in order."""
    nearest: dict[str, Any] | None = field(default=None, repr=False)
    """If nothing kept the limits, what came nearest: its `choices`, in the form of a plan, its
    `objective` and `usage`, and the names of the limits that it leaves `broken`."""
    samples: int = 0
    """The steps of single systems that a learner took in its environments."""
    curve: tuple[Checkpoint, ...] = field(default=(), repr=False)
    """A learner's policy at each checkpoint. The last is the result."""

    @property
    def feasible(self) -> bool:
        """Whether there is a plan that keeps every limit."""
        return self.status in ("optimal", "feasible")

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        fields = {key: value for key, value in vars(self).items() if key != "nearest" or value}
        return {
            "format": _FORMAT,
            **fields,
            "notes": list(self.notes),
            "trace": [list(step) for step in self.trace],
            "curve": [list(point) for point in self.curve],
        }

    @property
    def _interval(self) -> list[Any] | None:
        """The ends of an estimate's interval. A problem may have another metric of that name."""
        ends: Any = self.metrics.get("interval")
        is_estimate = self.metrics.keys() >= {"standard_error", "replications"}
        is_pair = isinstance(ends, list | tuple) and len(ends) == 2
        return list(ends) if is_estimate and is_pair else None

    def _with_note(self, note: str) -> "Result":
        noted = replace(self, notes=(*self.notes, note))
        return noted._about(getattr(self, "_problem", None))

    def plot(self) -> "Figure":
        """The picture of the plan, as `--plot` draws it."""
        if self.plan is None:
            raise MaintoptError("There is no plan to draw. The result's notes say why.")
        if not (problem := getattr(self, "_problem", None)):
            raise MaintoptError("This result has no problem. Draw evaluate(problem, result).")
        return plotting.drawn(lambda figure: problem.plot(figure, self))

    def _repr_html_(self) -> str:
        problem = getattr(self, "_problem", None)
        parts: list[Shown] = [f"{self.status}: {self._verdict()}", *self.notes]
        if self.plan is not None:
            name = problem.objective_name if problem else "objective"
            parts.append(f"{name}: {show(self.objective, 10)}")
        if problem:
            parts += self._tables(problem)
        elif self.plan is not None:
            parts.append(("Plan", ("Name", "Choice"), list(self.plan.items())))
        return as_html(parts)

    def _tables(self, problem: Any) -> Iterator[Shown]:
        """The plan and its limits or, if there is none, the limits that the nearest miss breaks."""
        if self.plan is not None:
            yield from problem.describe(self)
            yield from limits_table(problem.limits, self.usage)
        elif self.nearest:
            choices = list(self.nearest["choices"].items())
            if len(choices) <= _MOST_CHOICES:
                yield "The nearest miss, which breaks the limits", ("Name", "Choice"), choices
            yield from limits_table(problem.limits, self.nearest["usage"], "Nearest")

    def _verdict(self) -> str:
        if self.status == "optimal":
            return "this plan is proved best."
        if self.status == "unknown":
            return "no plan within the limits was found. Try a larger budget or another solver."
        if self.status == "infeasible":
            return "no plan keeps the limits." if self.plan is None else "this plan breaks a limit."
        if self.solver is None:
            return "this plan keeps the limits."
        beyond = (
            f" No plan is better than {show(self.bound, 10)}." if self.bound is not None else ""
        )
        return f"this plan is not proved best.{beyond}"


@dataclass(frozen=True, kw_only=True)
class Front:
    """The plans that no other beats in the objective and the uses `over`, by rising use.

    With several limits, `over`, `at_least`, `limit` and `up_to` are tuples.
    """

    over: Any
    """The name of the limit that is traded against the objective."""
    at_least: Any
    """Whether that limit is a floor."""
    objective_name: str
    """What the problem calls its objective."""
    limit: Any
    """The amount that the config sets, if any."""
    up_to: Any
    """The greatest amount that was looked at. None if there was no ceiling."""
    exact: bool
    """Whether every step is there and proved best."""
    points: Sequence[Result]
    """Each has a status, an objective, a plan and its usage, and can be given to `evaluate`."""
    notes: tuple[str, ...] = ()
    """Sentences that the reader should not miss, such as why it is not exact."""
    sense: Literal["max", "min"] = "max"
    """Whether a higher or a lower objective is better."""

    @property
    def knee(self) -> int | None:
        """The position of the best compromise among the points. None with fewer than three.

        With each axis scaled from its best on the front, 0, to its worst, 1, it has the least sum.
        """
        return self._view().knee()

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return self._head() | {"points": list(map(point_record, self.points))}

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each point: its objective and uses, whether it is the knee, and its plan."""
        import pandas

        columns, rows = self._view().records(point.plan for point in self.points)
        return pandas.DataFrame(list(rows), columns=columns)

    def plot(self) -> "Figure":
        """The picture that `--plot` draws."""
        return plotting.drawn(self._view().draw)

    def _repr_html_(self) -> str:
        return as_html(self._shown(60))

    def _shown(self, most: int) -> list[Shown]:
        return [*self._view().shown(lambda index: self.points[index].plan or {}, most), *self.notes]

    def _head(self) -> dict[str, Any]:
        keys = {
            k: list(v) if isinstance(v, tuple) else v
            for k, v in vars(self).items()
            if k != "points"
        }
        return {"format": _FORMAT, **keys, "knee": self.knee}

    def _view(self) -> View:
        several = not isinstance(self.over, str)
        fields = self.over, self.at_least, self.limit, self.up_to
        axes = list(map(Axis, *fields)) if several else [Axis(*fields)]
        names = [axis.name for axis in axes]
        if hasattr(self.points, "values"):
            values = self.points.values(names)
        else:
            listed = [[x.objective, *(x.usage[name] for name in names)] for x in self.points]
            values = np.array(listed).reshape(-1, 1 + len(names))
        return View(self.objective_name, self.sense, axes, values, self.exact)


def point_record(point: Result) -> dict[str, Any]:
    return {key: getattr(point, key) for key in ("status", "objective", "usage", "plan")}
