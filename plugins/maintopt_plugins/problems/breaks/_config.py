"""The keys that describe a system and what can be done to it in a break."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import Field

from maintopt.config import Name, NonNegative, Positive, Probability, Row, Table
from maintopt.reliability import LifetimeRow
from maintopt_plugins.problems._headers import AGE_HEADERS, STAGE_HEADERS

PREFIXES = ("repair", "preventive", "corrective")


def resources(limits: Iterable[str]) -> list[str]:
    """The limited resources, and then the two that may be given without a limit."""
    return list(dict.fromkeys([*limits, "time", "cost"]))


class Action(Row):
    """An action that a component lists. Its uses are keys of its own, or the block `uses`."""

    name: Name
    age_factor: Probability
    hazard_factor: Positive = 1.0
    """Multiplies the hazard during the next mission."""
    uses: dict[str, NonNegative] = Field(default_factory=dict)


class Component(LifetimeRow):
    name: Name
    stage: Name | None = None
    age: NonNegative = 0.0
    working: bool = True
    actions: list[Action] | None = None

    stands_for = "component"
    # Were such a column passed over, every part would count as working, as new, or in series.
    lookalikes = (
        dict.fromkeys(("etat", "state", "status", "statut", "enmarche", "fonctionne"), "working")
        | AGE_HEADERS
        | STAGE_HEADERS
    )
    opposites = dict.fromkeys(
        ("failed", "down", "broken", "enpanne", "panne", "defaillant", "horsservice"), "working"
    )


class Imperfect(Row):
    """The number of levels, and a `fixed_x` amount for any resource x."""

    levels: Annotated[int, Field(ge=2, le=1000)]


def _columns(fields: Mapping[str, Any]) -> list[str]:
    return [f"{prefix}_{x}" for prefix in PREFIXES for x in resources(fields.get("limits", {}))]


Components = Annotated[
    list[Component], Table(amounts=_columns, spare=f"({'|'.join(PREFIXES)})_.+", unique=("name",))
]
