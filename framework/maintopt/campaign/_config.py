"""The keys of a campaign file."""

from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Discriminator, Field, Tag, model_validator

from maintopt.config import Config, Count, Invalid, Name, Positive
from maintopt.evaluator import Budget


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple | range) else [value]


Several = BeforeValidator(_listed)
Filled = Field(min_length=1)
Seed = Annotated[int, Field(ge=0)]


class FileInstance(Config):
    """A config file under a label of its own."""

    file: Name
    label: Name | None = None


class InlineInstance(Config):
    """A problem written out in the campaign."""

    problem: dict[str, Any]
    label: Name | None = None


class GeneratedInstances(Config):
    """Made-up instances. Other keys are the generator's options; lists are crossed."""

    model_config = ConfigDict(extra="allow")

    generate: Name
    size: Annotated[list[Count], Several, Filled]
    seed: Annotated[list[Seed], Several, Filled] = Field([0])
    label: Name | None = None


def _instance_kind(entry: Any) -> str | None:
    if isinstance(entry, str):
        return "<path>"
    keys = entry if isinstance(entry, dict) else ()
    return next((f"<{key}>" for key in ("generate", "file", "problem") if key in keys), None)


def _instance_entry(entry: Any) -> Any:
    entry = entry.__fspath__() if hasattr(entry, "__fspath__") else entry
    if _instance_kind(entry) is None:
        raise Invalid("give a path, a glob, or a block with `generate`, `file` or `problem`.")
    return entry


InstanceEntry = Annotated[
    Annotated[Name, Tag("<path>")]
    | Annotated[GeneratedInstances, Tag("<generate>")]
    | Annotated[FileInstance, Tag("<file>")]
    | Annotated[InlineInstance, Tag("<problem>")],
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


Values = Annotated[list[Any], Several, Filled]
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
    seeds: Count = 1
    """How many times each solver runs on each instance, unless it is deterministic."""
    budget: Budget = Budget()
    memory_mb: Positive | None = None
    """A run whose process holds more memory than this is ended."""
    hang_seconds: Positive = 60
    """A run with no time limit is ended when it scores no plan for this long."""
    prepare_seconds: Positive = 300
    """The most time that a run may spend off the clock: loading, importing and compiling."""
    tuning: Tuning = Tuning()


class CampaignFile(Config):
    """The top level of a campaign file."""

    campaign: CampaignConfig
