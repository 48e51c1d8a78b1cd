"""The config keys of `inspection`, and its made-up instances."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from maintopt import markov
from maintopt.config import Chances, Invalid, Probability, Table
from maintopt.errors import ConfigError
from maintopt.plans import refuse_unknown
from maintopt.spaces import Array
from maintopt_plugins.problems.replacement._plants.config import (
    ROW_SUM,
    ActionConfig,
    Amount,
    Component,
    PlantConfig,
    by_level,
    check_chances,
    normalised,
)
from maintopt_plugins.problems.replacement._plants.generate import PlantOptions, made_up_plant
from maintopt_plugins.problems.replacement.inspection._history import (
    PartHistory,
    PlantRecord,
    after_history,
    entries_of,
)

_Readings = Annotated[
    Annotated[Literal["level", "failure", "none"], Tag("a-kind")]
    | Annotated[Chances, Tag("some-rows")],
    Discriminator(
        lambda given: "a-kind" if isinstance(given, str) and "." not in given else "some-rows"
    ),
]


def _matrix(readings: Any, levels: int) -> Array | None:
    """A failure is read as the last level, and anything else as level 0."""
    if readings is None:
        return None
    if not isinstance(readings, str):
        return normalised(readings)
    if readings == "failure":
        return np.eye(levels)[[0] * (levels - 1) + [levels - 1]]
    return np.eye(levels) if readings == "level" else np.ones((levels, 1))


def _blurred(accuracy: float, levels: int) -> Array:
    """The right level by this chance, and otherwise either of its neighbours alike."""
    neighbours = np.eye(levels, k=1) + np.eye(levels, k=-1)
    return accuracy * np.eye(levels) + (1 - accuracy) * neighbours / neighbours.sum(axis=1)[:, None]


def _check_readings(readings: Any, levels: int, *at: str | int) -> None:
    if isinstance(readings, list):
        check_chances(readings, levels, len(readings[0]) if readings else 0, *at)


class HiddenAction(ActionConfig):
    readings: _Readings | None = None
    """A row for each level, with the chance of each reading. By default, the part's."""

    def check(self, levels: int, *at: str | int) -> None:
        super().check(levels, *at)
        _check_readings(self.readings, levels, *at, "readings")

    def build(self, levels: int) -> markov.Action:
        return replace(super().build(levels), readings=_matrix(self.readings, levels))


class HiddenComponent(Component):
    actions: Sequence[HiddenAction] = ()
    """What can be done to it, after `replace` if it has those two costs."""
    readings: _Readings = "none"
    """What is read when it is left alone, or when its action has none of its own."""
    belief: list[Probability] | None = None
    """The chance of each level, before its `history`. By default it is sure of its `level`."""
    history: PartHistory = ()
    """What has happened since: `{action, reading}` for each period."""
    inspection_cost: Amount | None = None
    """Short for a last action, `inspect`, at this cost. By default, the problem's."""
    accuracy: Probability | None = None
    """The chance that this reads the right level, and not one next to it. Or the problem's."""

    @model_validator(mode="after")
    def _check_hidden(self) -> Self:
        levels = self.level_count
        _check_readings(self.readings, levels, "readings")
        if self.belief is not None:
            for key in self.model_fields_set & {"level", "last_reading"}:
                raise Invalid(f"give `{key}` or `belief`, but not both.", ("belief",))
            if len(self.belief) != levels or abs(sum(self.belief) - 1) > ROW_SUM:
                raise Invalid(f"give {levels} chances, which add up to 1.", ("belief",))
        for action in self.all_actions():
            if np.isinf(action.cost).any():
                fault = f"no level is seen, so {action.name!r} cannot be forbidden at one"
                raise Invalid(f"{fault}. Give a cost for each.", ("actions",))
        return self

    def build_part(self, config: "InspectionConfig", number: int) -> markov.Part:
        levels, actions = self.level_count, self.all_actions()
        cost = config.inspection_cost if self.inspection_cost is None else self.inspection_cost
        has_own = any(action.name == "inspect" for action in actions)
        if has_own and self.inspection_cost is not None:
            fault = "the part has an action `inspect` already. Remove one of the two."
            raise ConfigError(fault, ["components", number, "inspection_cost"])
        if cost is not None and not has_own:
            accuracy = config.accuracy if self.accuracy is None else self.accuracy
            actions.append(markov.Action("inspect", cost, readings=_blurred(accuracy, levels)))
        elif self.accuracy is not None:
            fault = "this goes with `inspection_cost`. Add that, or give the action its `readings`."
            raise ConfigError(fault, ["components", number, "accuracy"])
        part = markov.Part(
            self.name,
            self.matrix(config.period),
            actions,
            running_cost=by_level(self.running_cost, levels),
            level=self.level_today,
            belief=None if self.belief is None else normalised([self.belief])[0],
            readings=_matrix(self.readings, levels),
        )
        entries = entries_of(self.name, number, self.history, config.history)
        part.belief, part.reading = after_history(part, entries)
        return part


class InspectionConfig(PlantConfig):
    components: Annotated[list[HiddenComponent], Table(unique=("name",))]
    inspection_cost: Amount | None = None
    """Short for an action `inspect` at this cost, on each part that has none."""
    accuracy: Probability = 1.0
    """The chance that this reads the right level, and not one next to it."""
    history: Annotated[list[PlantRecord], Table()] = Field(default_factory=list)
    """What has happened to the parts since their beliefs, as one table."""

    @model_validator(mode="after")
    def _check_plant(self) -> Self:
        if self.discount_factor is None and not self.horizon:
            raise Invalid(
                "with hidden wear there is no long run. Add `discount_factor` or `horizon`."
            )
        costs = [self.inspection_cost, *(row.inspection_cost for row in self.components)]
        if "accuracy" in self.model_fields_set and all(cost is None for cost in costs):
            raise Invalid("this goes with `inspection_cost`. Add that.", ("accuracy",))
        return self

    def hidden_plant(self) -> markov.HiddenPlant:
        rows = self.components
        for number, record in enumerate(self.history):
            if record.component:
                refuse_unknown([record.component], [row.name for row in rows], "history", number)
        structure = self.structure_of(rows)
        parts = [row.build_part(self, number) for number, row in enumerate(rows)]
        return markov.HiddenPlant(parts, structure, **self.shared_keys())


class GeneratorOptions(PlantOptions):
    levels: Annotated[int, Field(ge=2, le=100)] = 4
    accuracy: Probability = 0.85
    """The chance that an inspection reads the right level."""
    failures_show: bool = True
    """Whether a failure is seen without an inspection."""


def generate(size: int, rng: np.random.Generator, options: GeneratorOptions) -> dict[str, Any]:
    """As for `condition`. An inspection costs a tenth of a replacement, and stops cost little."""
    keys = made_up_plant(size, rng, options)
    for row in keys["components"]:
        row["inspection_cost"] = round(row["preventive_cost"] / 10, 1)
        if options.failures_show:
            row["readings"] = "failure"
    return {"discount_factor": 0.95, "accuracy": options.accuracy} | keys | {"setup_cost": 1}
