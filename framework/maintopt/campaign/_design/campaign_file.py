"""The keys of a campaign file."""

from contextlib import suppress
from itertools import product
from os import PathLike, fspath
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    InstanceOf,
    ModelWrapValidatorHandler,
    Tag,
    model_validator,
)
from pydantic.json_schema import SkipJsonSchema

from maintopt import registry
from maintopt.config import Config, Count, Invalid, Name, Positive
from maintopt.errors import MaintoptError
from maintopt.evaluator import Budget
from maintopt.problem import Problem
from maintopt.result import Result
from maintopt.running import Known


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple | range) else [value]


def _as_text(path: Any) -> Any:
    return fspath(path) if isinstance(path, PathLike) else path


def _as_start(start: Any) -> Any:
    start = start.to_dict() if isinstance(start, Result) else _as_text(start)
    if not (start is None or isinstance(start, str | dict)) or start == "":
        raise Invalid("give a plan, or the path of its file.")
    return start


Several = BeforeValidator(_listed)
Filled = Field(min_length=1)
Seed = Annotated[int, Field(ge=0)]
Values = Annotated[list[Any], Several, Filled]


def grid_points(axes: dict[str, list[Any]]) -> list[dict[str, Any]]:
    """Every combination of one value for each key."""
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


class Protocol(Config):
    """How the runs on an entry's instances are made. Any block under `instances` may say."""

    budget: Budget | None = None
    """The budget of each run on these instances, in place of the campaign's."""
    start: Annotated[str | dict[Any, Any] | None, BeforeValidator(_as_start)] = None
    """The plan that every run sets out from, or its file. In a path, {label} is the instance's."""


class Entry(Protocol):
    """What any block under `instances` but a suite's may have."""

    label: Name | None = None
    set: dict[str, Values] = Field({})
    """Problem keys to replace, such as `limits.time`. Lists are swept, and crossed."""
    known: Known | None = None


class FileInstance(Entry):
    """A config file."""

    file: Name


class InlineInstance(Entry):
    """A problem written out in the campaign or, from Python, one that is loaded."""

    problem: dict[str, Any] | SkipJsonSchema[InstanceOf[Problem]]


class GeneratedInstances(Entry):
    """Made-up instances. Other keys are the generator's options; lists are crossed."""

    model_config = ConfigDict(extra="allow")

    generate: Name
    size: Annotated[list[Count], Several, Filled]
    seed: Annotated[list[Seed], Several, Filled] = Field([0])

    @model_validator(mode="wrap")
    @classmethod
    def _leave_the_generator_its_options(
        cls, keys: Any, validated: ModelWrapValidatorHandler[Self]
    ) -> Self:
        """A plugin's generator may itself have an option called `budget` or `start`."""
        if not isinstance(keys, dict):
            return validated(keys)
        shared = keys.keys() & Protocol.model_fields.keys()
        its_own = shared and shared & _generator_options(keys.get("generate"))
        entry = validated({key: value for key, value in keys.items() if key not in its_own})
        if its_own:
            options = its_own | (entry.model_extra or {}).keys()
            in_order = {key: value for key, value in keys.items() if key in options}
            object.__setattr__(entry, "__pydantic_extra__", in_order)
        return entry


def _generator_options(problem_type: Any) -> set[str]:
    with suppress(MaintoptError):  # an unknown type is refused later, at its key
        fields = registry.problem_class(str(problem_type)).GeneratorOptions.model_fields
        return {field.alias or name for name, field in fields.items()}
    return set()


class SuiteInstances(Protocol):
    """The instances of a suite. `maintopt suites` lists them."""

    suite: Name
    only: Annotated[list[Name], Several] = Field(["*"])
    """The labels to take, in which * stands for anything."""
    data: Annotated[Name, BeforeValidator(_as_text)] | None = None
    """The folder of its files, if the suite does not come with them."""


def _instance_kind(entry: Any) -> str | None:
    if isinstance(entry, str):
        return "<path>"
    keys = entry if isinstance(entry, dict) else ()
    return next((f"<{k}>" for k in ("generate", "file", "problem", "suite") if k in keys), None)


def _instance_entry(entry: Any) -> Any:
    if isinstance(entry, Problem):
        return {"problem": entry}
    if isinstance(entry, type) and issubclass(entry, Problem):
        return {"problem": {"type": entry}}
    if isinstance(entry, dict) and isinstance(entry.get("file"), PathLike):
        return entry | {"file": fspath(entry["file"])}
    entry = _as_text(entry)
    if _instance_kind(entry) is None:
        raise Invalid(
            "give a path, a glob, or a block with `generate`, `file`, `problem` or `suite`."
        )
    return entry


InstanceEntry = Annotated[
    Annotated[Name, Tag("<path>")]
    | Annotated[GeneratedInstances, Tag("<generate>")]
    | Annotated[FileInstance, Tag("<file>")]
    | Annotated[InlineInstance, Tag("<problem>")]
    | Annotated[SuiteInstances, Tag("<suite>")],
    Discriminator(_instance_kind),
    BeforeValidator(_instance_entry),
]
Instances = Annotated[list[InstanceEntry], Several, Filled]


class Range(Config):
    """The numbers from `low` to `high`. An option that is a whole number gets whole ones."""

    low: float
    high: float
    log: bool = False
    """Search evenly in the logarithm."""

    @model_validator(mode="after")
    def _check(self) -> "Range":
        if self.low >= self.high:
            raise Invalid("must be above `low`. Correct the range.", ("high",))
        if self.log and self.low <= 0:
            raise Invalid("must be above 0 for a logarithmic range. Raise it.", ("low",))
        return self


Searched = Annotated[
    Annotated[Range, Tag("<range>")] | Annotated[Values, Tag("<values>")],
    Discriminator(lambda value: "<range>" if isinstance(value, dict) else "<values>"),
]


class SolverBlock(Config):
    """A solver. Other keys are its options."""

    model_config = ConfigDict(extra="allow")

    type: Any
    label: Name | None = None
    grid: dict[str, Values] = Field({})
    """For each option, its values. Every combination runs as a solver of its own."""
    tune: dict[str, Searched] = Field({})
    """For `maintopt tune`: each option's range, or the list of its values."""


def _solver_entry(entry: Any) -> Any:
    return entry if isinstance(entry, dict) else {"type": entry}


SolverEntry = Annotated[
    SolverBlock, BeforeValidator(_solver_entry, json_schema_input_type=str | SolverBlock)
]
HeldOut = Annotated[
    Annotated[float, Field(gt=0, lt=1), Tag("<share>")] | Annotated[Instances, Tag("<listed>")],
    Discriminator(lambda value: "<share>" if isinstance(value, int | float) else "<listed>"),
]


class Tuning(Config):
    """How `maintopt tune` searches."""

    trials: Annotated[int, Field(ge=1, le=10_000)] = 40
    held_out: HeldOut = 1 / 3
    """The share of the instances that the search never sees, or further instances."""
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0


class CampaignConfig(Config):
    """Instances × solvers × seeds."""

    name: Name | None = None
    instances: Instances
    solvers: Annotated[list[SolverEntry], Several, Filled]
    reference: Annotated[list[SolverEntry], Several] = Field([])
    """Solvers that may set an instance's best value, but are neither ranked nor tested."""
    over: Annotated[list[Name], Several] = Field([])
    """Limits to trade against the objective. Runs then keep fronts, ranked by hypervolume."""
    seeds: Count = 1
    """How many times each solver runs on each instance, unless it is deterministic."""
    budget: Budget = Budget()
    stop_at_known: bool = False
    """End a run at its first plan that reaches the instance's known value."""
    memory_mb: Positive | None = None
    """A run whose process holds more memory than this is ended."""
    hang_seconds: Positive = 60
    """A run with no time limit is ended when it takes no evaluation or sample for this long."""
    prepare_seconds: Positive = 300
    """The most time off the clock, as for compiling. A learner's checkpoint renews it."""
    tuning: Tuning = Tuning()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.stop_at_known and self.over:
            fault = "a known value is that of one plan, and `over` asks for fronts"
            raise Invalid(f"{fault}. Remove one of the keys.", ("stop_at_known",))
        return self


class SuiteEntries(Config):
    """What a suite gives."""

    instances: Instances


class CampaignFile(Config):
    """The top level of a campaign file."""

    campaign: CampaignConfig
