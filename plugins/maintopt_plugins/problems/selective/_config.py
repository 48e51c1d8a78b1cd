"""The config keys of `selective`."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Discriminator, Field, Tag

from maintopt.config import Config, Name, NonNegative, Probability, Row, Table
from maintopt.reliability import LawConfig, LifetimeRow, StructureConfig
from maintopt_plugins._headers import AGE_HEADERS, STAGE_HEADERS

PREFIXES = ("repair", "preventive", "corrective")


def resources(limits: Mapping[str, float]) -> list[str]:
    """The limited resources, and then the two that may be given without a limit."""
    return list(dict.fromkeys([*limits, "time", "cost"]))


class Action(Row):
    """An action that a component lists. Its uses are keys of its own, or the block `uses`."""

    name: Name
    age_factor: Probability
    uses: dict[str, NonNegative] = Field(default_factory=dict)


class Component(LifetimeRow):
    name: Name
    stage: Name | None = None
    age: NonNegative = 0.0
    working: bool = True
    actions: list[Action] | None = None

    _is_one: ClassVar[str] = "component"
    # Were such a column passed over, every part would count as working, as new, or in series.
    _lookalikes: ClassVar[dict[str, str]] = (
        dict.fromkeys(("etat", "state", "status", "statut", "enmarche", "fonctionne"), "working")
        | AGE_HEADERS
        | STAGE_HEADERS
    )
    _opposites: ClassVar[dict[str, str]] = dict.fromkeys(
        ("failed", "down", "broken", "enpanne", "panne", "defaillant", "horsservice"), "working"
    )


class Imperfect(Row):
    """The number of levels, and a `fixed_x` amount for any resource x."""

    levels: Annotated[int, Field(ge=2, le=1000)]


def _columns(fields: Mapping[str, Any]) -> list[str]:
    return [f"{prefix}_{x}" for prefix in PREFIXES for x in resources(fields.get("limits", {}))]


class SelectiveConfig(StructureConfig):
    mission: Annotated[
        Annotated[NonNegative, Tag("a-length")] | Annotated[LawConfig, Tag("a-law")],
        Discriminator(
            lambda value: "a-law" if isinstance(value, Mapping | LawConfig) else "a-length"
        ),
    ]
    mission_coupling: Literal["shared", "independent"] = "shared"
    limits: dict[str, NonNegative] = Field(default_factory=dict)
    imperfect: Imperfect | None = None
    components: Annotated[
        list[Component],
        Table(amounts=_columns, spare=f"({'|'.join(PREFIXES)})_.+", unique=("name",)),
    ]


class GeneratorOptions(Config):
    layout: Literal["grouped", "nested"] = "grouped"
    """Parallel groups of 2 to 5 in series, or series and parallel blocks inside each other."""
    limits: Annotated[int, Field(ge=1, le=2)] = 1
    """Time alone, or time and a cost in cents."""
