"""The Problem interface: what is optimised, and how plans are scored and named."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType, UnionType
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, NamedTuple

import numpy as np
from typing_extensions import TypeVar

from maintopt import config
from maintopt.errors import ConfigError, MaintoptError, suggest
from maintopt.limits import Limit
from maintopt.spaces import Array, Permutation, Space

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from maintopt.result import Result

__all__ = ["Limit", "Listing", "Problem", "Scores"]

_Capability = TypeVar("_Capability")
ConfigType = TypeVar("ConfigType", default=Any)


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
    """What stands above it."""
    columns: Sequence[str]
    """The headers."""
    rows: Sequence[Sequence[Any]]
    """Each has a cell for each column."""


class Problem(ABC, Generic[ConfigType]):
    """One instance of a problem type, built from its validated config.

    A subclass sets `name` and `Config`, takes the config as its only argument, sets `space`,
    and defines `evaluate`, `decode` and `encode`. The rest is optional. If it derives from
    `Problem[MyConfig]`, type checkers know the keys of `self.config`.

    Args:
        config: A validated instance of `Config`.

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
    plan_formats: ClassVar[tuple[str, ...]] = ()
    """The file extensions that `read_plan` knows, such as ".txt"."""

    space: Space | Permutation
    """Which rows of numbers are plans. A problem whose plans are no rows has `Functions`."""
    sense: Literal["max", "min"] = "max"
    """Whether a higher or a lower objective is better."""
    objective_name: str = "objective"
    """What results call the objective."""
    limits: Sequence[Limit] = ()
    """What a plan must keep. `Scores.usage` has a column for each, in this order."""

    settings: Mapping[str, Any] = MappingProxyType({})
    """The solver, budget and seed of the file that this came from: the defaults of `solve`."""

    def __init__(self, config: ConfigType) -> None:
        self.config: ConfigType = config
        """The validated config."""

    @abstractmethod
    def evaluate(self, rows: Array) -> Scores:
        """Score a batch. Solvers reach this through the evaluator alone.

        Args:
            rows: A batch, with a row for each plan. It must not be changed.

        Returns:
            Each plan's objective, and its use of each limit.
        """

    @abstractmethod
    def decode(self, row: Array) -> dict[str, Any]:
        """Write a plan out.

        Args:
            row: One plan, as a row of the space.

        Returns:
            The plan in the user's names, as plain JSON data.
        """

    @abstractmethod
    def encode(self, plan: Mapping[str, Any]) -> Array:
        """The inverse of `decode`.

        Args:
            plan: A plan in the user's names.

        Returns:
            Its row.

        Raises:
            ConfigError: If it is no plan of this problem. A run's best plan is put to this test
                too.
        """

    def including(self, plan: Mapping[str, Any]) -> Problem:
        """Make room for a plan that is to be scored. Override it if the space leaves any out.

        Args:
            plan: A plan in the user's names.

        Returns:
            This problem with a space that holds the plan.
        """
        return self

    def with_plan(self, plan: Mapping[str, Any]) -> Problem:
        """Make room for a start plan. Override it if the space leaves any out.

        Args:
            plan: A plan in the user's names.

        Returns:
            This problem with the plan added to its space. Unlike `including`, it keeps every other.
        """
        return self

    def canonical(self, rows: Array) -> Array:
        """Choose among the rows that decode to one plan. Override it if there are several.

        Args:
            rows: A batch, with a row for each plan.

        Returns:
            For each, the row that `encode` gives for its plan, which is never worse.
        """
        return rows

    def suggested_start(self) -> Array | None:
        """A good row for every run to set out from, when the user gives no start."""
        return None

    def baseline(self) -> tuple[str, Array] | None:
        """A plan that anyone could follow: what to call it, and its row. By default there is none.

        A run whose own plan is not surely better returns this one, with a note.
        """
        return None

    def with_limit(self, name: str, amount: float) -> Problem:
        """This problem with another amount for one limit.

        Args:
            name: The limit's name.
            amount: Its new amount. Infinity lifts a ceiling.

        Returns:
            A copy with that limit.

        Raises:
            ConfigError: If there is no such limit.
        """
        known = [limit.name for limit in self.limits]
        if name not in known:
            remedy = suggest(name, known) if known else "This problem has none."
            raise ConfigError(f"unknown limit {name!r}. {remedy}")
        other = copy.copy(self)
        other.limits = [replace(x, amount=amount) if x.name == name else x for x in self.limits]
        return other

    def warm_up(self) -> None:
        """Build the tables that scoring any plan may need. Searches call this off the clock."""

    def capabilities(self) -> Iterable[object]:
        """What the problem offers beyond batch evaluation. Solvers ask for these by type.

        `auto` scores every row of a small space, unless one of these has `enumerable = False`.
        """
        return ()

    def offers(self, kind: type | UnionType) -> bool:
        """Ask for a space or a capability.

        Args:
            kind: A type, or a union such as `Discrete | Continuous`.

        Returns:
            Whether the space or one of the capabilities is of that type.
        """
        return any(isinstance(item, kind) for item in (self.space, *self.capabilities()))

    def get(self, kind: type[_Capability]) -> _Capability:
        """Take the space or a capability.

        Args:
            kind: Its type.

        Returns:
            The first that is of that type.

        Raises:
            MaintoptError: If there is none.
        """
        for item in (self.space, *self.capabilities()):
            if isinstance(item, kind):
                return item
        raise MaintoptError(
            f"The problem {self.name!r} offers no {kind.__name__}. "
            "Name it in the solver's `needs`, so that such problems are skipped."
        )

    def metrics(self, row: Array) -> dict[str, Any]:
        """Further figures about a plan.

        Args:
            row: One plan, as a row of the space.

        Returns:
            Plain JSON data, which becomes the result's `metrics`.
        """
        return {}

    def notes(self, result: Result) -> list[str]:
        """What the reader of a result should not miss.

        Args:
            result: It may have no plan.

        Returns:
            Sentences for the result's `notes`.
        """
        return []

    def describe(self, result: Result) -> list[Listing]:
        """Show a result's plan.

        Args:
            result: One that has a plan.

        Returns:
            The tables, in the order in which they are printed.
        """
        return [Listing("Plan", ("Name", "Choice"), list((result.plan or {}).items()))]

    def plot(self, figure: Figure, result: Result) -> None:
        """Draw a result's plan.

        Args:
            figure: An empty matplotlib figure.
            result: One that has a plan.
        """
        raise MaintoptError(f"The problem type {self.name!r} has no picture. Leave out --plot.")

    def write_model(self, extension: str, result: Result) -> str | Iterable[str]:
        """Write the plan, or its model, in another program's format.

        Args:
            extension: One of `model_formats`.
            result: One that has a plan.

        Returns:
            The text of the file. That of a very large one may come in pieces.
        """
        raise NotImplementedError

    def read_plan(self, file: config.TextFile) -> Mapping[str, Any]:
        """Read a plan in another program's format, for `evaluate --plan` and `--start`.

        Args:
            file: One whose name ends in one of `plan_formats`.

        Returns:
            The plan, as `encode` takes it.

        Raises:
            ConfigError: If the text is not of that format.
        """
        raise NotImplementedError

    @classmethod
    def generate(cls, size: int, rng: np.random.Generator, options: Any) -> dict[str, Any]:
        """Make up an instance.

        Args:
            size: How large it is, usually in components.
            rng: The source of all randomness.
            options: A validated `GeneratorOptions`.

        Returns:
            The keys of its config, as plain JSON data.
        """
        raise MaintoptError(f"The problem type {cls.name!r} has no generator. Write a config.")
