"""The config keys of `outages`, and the keys of the challenge's files apart from the bulk."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Discriminator, Field, Tag, model_validator

from maintopt.config import Config, Count, DataFile, Invalid, Name, Probability


class Resource(Config):
    min: list[float]
    max: list[float]


class Header(Config):
    """All of an instance but its interventions, under the challenge's own names."""

    model_config = ConfigDict(extra="ignore")  # such as the challenge's ComputationTime

    T: Count
    Scenarios_number: list[Count]
    Quantile: Annotated[float, Field(gt=0, le=1)]
    Alpha: Probability
    Resources: dict[Name, Resource]
    Seasons: dict[Name, list[Count]]
    Exclusions: dict[Name, Annotated[list[Name], Field(min_length=3, max_length=3)]]

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        lists: dict[tuple[str, ...], list[Any]] = {("Scenarios_number",): self.Scenarios_number}
        for name, resource in self.Resources.items():
            lists["Resources", name, "min"] = resource.min
            lists["Resources", name, "max"] = resource.max
        for at, values in lists.items():
            if len(values) != self.T:
                found = f"the list has {len(values):,} values, and T is {self.T:,}"
                raise Invalid(f"{found}. Give one for each period.", at)
        return self


class GeneratorOptions(Config):
    periods: Annotated[Count, Field(le=100_000)] | None = None
    """By default three for every five interventions, but from 6 to 365."""
    scenarios: Annotated[Count, Field(le=100_000)] = 10
    """The most in a period. Some periods have up to a fifth fewer."""
    resources: Annotated[int, Field(ge=0, le=1000)] = 4
    slack: Annotated[float, Field(ge=0, le=100)] = 0.15
    """The share by which each resource exceeds what a hidden plan needs."""


class Recipe(GeneratorOptions):
    """Stands for a made-up instance that is too large to write into a config."""

    size: Count
    seed: Annotated[int, Field(ge=0)] = 0


_FileOrLayout = Annotated[
    Annotated[DataFile, Tag("<file>")] | Annotated[dict[str, Any], Tag("<layout>")],
    Discriminator(lambda value: "<layout>" if isinstance(value, Mapping) else "<file>"),
]


class OutagesConfig(Config):
    roadef: _FileOrLayout | None = None
    """A file in the challenge's JSON layout, perhaps as .gz or .xz, or that layout in place."""
    made_up: Recipe | None = None
    """What `maintopt generate` writes in its place for a large instance."""

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.roadef is None and not self.made_up:
            raise Invalid("this key is missing. Give the path of the instance.", ("roadef",))
        if self.roadef is not None and self.made_up:
            raise Invalid("give `roadef` or `made_up`, but not both.", ("made_up",))
        return self
