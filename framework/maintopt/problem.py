"""The Problem interface: what is optimised, and how plans are scored and named."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType, UnionType
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, TypeVar

import numpy as np

from maintopt import config
from maintopt.errors import ConfigError, MaintoptError, suggest
from maintopt.limits import Limit
from maintopt.spaces import Array, Space

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from maintopt.result import Result

__all__ = ["Limit", "Listing", "Problem", "Scores"]

_Capability = TypeVar("_Capability")


class Scores(NamedTuple):
    """A problem's verdict on a batch."""

    objective: Array
    """One value for each plan."""
    usage: Array | None = None
    """One row for each plan and one column for each limit; None if there is no limit."""
    score: Array | None = None
    """Higher is better. It orders plans as the objective does, and may also split its ties."""


class Listing(NamedTuple):
    """A table for people to read. Cells are text, numbers or None."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]


class Problem(ABC):
    """One instance of a problem type, built from its validated config.

    A subclass sets `name` and `Config`, takes the config as its only argument, sets `space`,
    and defines `evaluate`, `decode` and `encode`. The rest is optional.

    Examples:
        >>> class Bowl(maintopt.Problem):
        ...     name, sense, Config = "bowl", "min", maintopt.config.Config
        ...     space = maintopt.spaces.Discrete([10])
        ...
        ...     def evaluate(self, rows):
        ...         return maintopt.Scores((rows[:, 0] - 3.0) ** 2)
        ...
        ...     def decode(self, row):
        ...         return {"x": int(row[0])}
        ...
        ...     def encode(self, plan):
        ...         return [plan["x"]]
        >>> maintopt.solve({"problem": {"type": Bowl}}).plan
        {'x': 3}
    """

    name: ClassVar[str]
    """The `type` that a config gives."""
    Config: ClassVar[type[config.Config]]
    """The typed config keys. The constructor gets an instance of it."""
    GeneratorOptions: ClassVar[type[config.Config]] = config.Config
    """The typed options of `generate`."""
    model_formats: ClassVar[tuple[str, ...]] = ()
    """The file extensions that `write_model` knows, such as ".bif"."""

    space: Space
    """Which rows of numbers are plans."""
    sense: Literal["max", "min"] = "max"
    """Whether a higher or a lower objective is better."""
    objective_name: str = "objective"
    """What results call the objective."""
    limits: Sequence[Limit] = ()
    """What a plan must keep. `Scores.usage` has a column for each, in this order."""

    settings: Mapping[str, Any] = MappingProxyType({})
    """The solver, budget and seed of the file that this came from: the defaults of `solve`."""

    def __init__(self, config: Any) -> None:
        self.config = config
        """The validated config."""

    @abstractmethod
    def evaluate(self, rows: Array) -> Scores:
        """Score a batch. Solvers reach this through the evaluator alone."""

    @abstractmethod
    def decode(self, row: Array) -> dict[str, Any]:
        """The plan in the user's names, as plain JSON data."""

    @abstractmethod
    def encode(self, plan: Mapping[str, Any]) -> Array:
        """The inverse of `decode`. Raises ConfigError if the plan is not one of this problem."""

    def including(self, plan: Mapping[str, Any]) -> Problem:
        """This problem with a space that holds `plan`. Override it if the space leaves any out."""
        return self

    def with_plan(self, plan: Mapping[str, Any]) -> Problem:
        """This problem with `plan` added to its space, so that a run can start from it.

        Unlike `including`, it must keep every other plan. Override it if the space leaves any out.
        """
        return self

    def canonical(self, rows: Array) -> Array:
        """If several rows decode to one plan: those that `encode` gives, which are never worse."""
        return rows

    def suggested_start(self) -> Array | None:
        """A good row for every run to set out from, when the user gives no start."""
        return None

    def with_limit(self, name: str, amount: float) -> Problem:
        """This problem with another amount for one limit. Infinity lifts a ceiling."""
        known = [limit.name for limit in self.limits]
        if name not in known:
            remedy = suggest(name, known) if known else "This problem has none."
            raise ConfigError(f"unknown limit {name!r}. {remedy}")
        other = copy.copy(self)
        other.limits = [replace(x, amount=amount) if x.name == name else x for x in self.limits]
        return other

    def warm_up(self) -> None:  # noqa: B027
        """Build the tables that scoring any plan may need. Searches call this off the clock."""

    def capabilities(self) -> Iterable[object]:
        """What the problem offers beyond batch evaluation. Solvers ask for these by type."""
        return ()

    def offers(self, kind: type | UnionType) -> bool:
        """Whether the space or one of the capabilities is of this type."""
        return any(isinstance(item, kind) for item in (self.space, *self.capabilities()))

    def get(self, kind: type[_Capability]) -> _Capability:
        """The space or the capability of this type."""
        for item in (self.space, *self.capabilities()):
            if isinstance(item, kind):
                return item
        raise MaintoptError(
            f"The problem {self.name!r} offers no {kind.__name__}. "
            "Name it in the solver's `needs`, so that such problems are skipped."
        )

    def metrics(self, row: Array) -> dict[str, Any]:
        """Further figures about a plan, as plain JSON data."""
        return {}

    def notes(self, result: Result) -> list[str]:
        """Sentences that the reader of a result should not miss. It may have no plan."""
        return []

    def describe(self, result: Result) -> list[Listing]:
        """The tables that show a result's plan."""
        return [Listing("Plan", ("Name", "Choice"), list((result.plan or {}).items()))]

    def plot(self, figure: Figure, result: Result) -> None:
        """Draw a result's plan on an empty matplotlib figure."""
        raise MaintoptError(f"The problem type {self.name!r} has no picture. Leave out --plot.")

    def write_model(self, extension: str, result: Result) -> str:
        """The text of a file that holds the plan's model, for one of `model_formats`."""
        raise NotImplementedError

    @classmethod
    def generate(cls, size: int, rng: np.random.Generator, options: Any) -> dict[str, Any]:
        """The config keys of a made-up instance. `options` is a validated `GeneratorOptions`."""
        raise MaintoptError(f"The problem type {cls.name!r} has no generator. Write a config.")
