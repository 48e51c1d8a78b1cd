"""The config keys of `network`."""

from collections import Counter
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from maintopt.config import (
    Config,
    Count,
    Invalid,
    Name,
    NonNegative,
    Positive,
    Probability,
    Row,
    Table,
)
from maintopt.reliability import Exponential, LifetimeRow, Weibull
from maintopt_plugins.problems.network._model.inp_file import InpFile

COSTS = ("pm_cost", "overhaul_cost", "repair_cost")
TIMES = ("pm_time", "overhaul_time", "repair_time")

_NO_DATA = "give `shape` and `scale` with costs and times, or an `availability`."

Periods = Annotated[int, Field(ge=1, le=1000)]


class Station(LifetimeRow):
    stands_for = "station"
    # In many tables, `source` says where the row's data came from.
    namesakes = ("location", "source")
    exact_only = ("source",)

    name: Name
    availability: Probability | None = None
    """A fixed own availability, in place of a law, costs and times."""
    pm_relief: NonNegative = 0.0
    pm_cost: NonNegative | None = None
    overhaul_cost: NonNegative | None = None
    repair_cost: NonNegative | None = None
    pm_time: NonNegative | None = None
    overhaul_time: NonNegative | None = None
    repair_time: NonNegative | None = None
    max_interval: Positive | None = None
    supply: Literal["all", "any"] = "all"
    """Whether it needs every parent, or one will do. On a two-way link it is always `any`."""
    source: bool | None = None
    """Whether it has water of its own. By default it has if no link leads into it."""
    observed: Positive | None = None
    own_downtime: NonNegative | None = None

    def needs_law(self) -> bool:
        return False

    @field_validator("supply", mode="before")
    @classmethod
    def _any_case(cls, value: Any) -> Any:
        return value.strip().lower() if isinstance(value, str) else value

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.availability is not None or self.model_fields_set == {"name", "source"}:
            return self
        if not self.has_law:
            raise Invalid(_NO_DATA)
        self.weibull()
        if missing := [f"`{key}`" for key in COSTS + TIMES if getattr(self, key) is None]:
            raise Invalid(f"{self.name!r} lacks {', '.join(missing)}. Write 0 if there is none.")
        return self

    def weibull(self) -> tuple[float, float]:
        """The shape and the scale of the failure intensity."""
        law = self.law()
        if isinstance(law, Exponential):
            return 1.0, 1 / law.rate
        if not isinstance(law, Weibull) or law.location:
            raise Invalid("a station's law is Weibull, with no location. Give `shape` and `scale`.")
        return law.shape, law.scale


class Link(Row):
    stands_for = "link"

    parent: Name = Field(alias="from")
    child: Name = Field(alias="to")
    two_way: bool = False
    availability: Probability = 1.0
    ride_through: Probability | None = None
    induced_downtime: NonNegative | None = None
    observed: Positive | None = None
    own_downtime: NonNegative | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.ride_through is not None and self.induced_downtime is not None:
            raise Invalid("give `ride_through` or `induced_downtime`, but not both.")
        if self.two_way and (self.ride_through or self.induced_downtime is not None):
            key = "ride_through" if self.ride_through else "induced_downtime"
            raise Invalid(f"a two-way link has no `{key}`. Put it on a one-way link.", (key,))
        records = self.observed is not None or self.own_downtime is not None
        if records and self.ride_through is None and self.induced_downtime is None:
            raise Invalid("these records lack `induced_downtime`. Add it, or give `ride_through`.")
        return self


class NetworkConfig(Config):
    epanet: InpFile | None = None
    """An EPANET .inp file, which gives the stations, the links and the clients."""
    stations: Annotated[list[Station], Table(unique=("name",))] = Field(default_factory=list)
    links: Annotated[list[Link], Table()] = Field(default_factory=list)
    clients: dict[Name, NonNegative] | list[Name] | None = None
    """Weights by station, or a list for equal ones. By default, the stations that feed no other."""
    periods: list[Periods] = Field(default=[4, 5, 6, 7, 8, 9, 10], min_length=1)
    interval_choices: Annotated[Count, Field(le=100)] = 1
    max_interval: Positive | None = None
    observed: Positive | None = None
    limits: dict[str, NonNegative] = Field(default_factory=dict)
    min_availability: Probability | None = None
    evidence: dict[Name, Literal["up", "down"]] = Field(default_factory=dict)
    inference: Literal["compiled", "pgmpy"] = "compiled"

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, keys: Any) -> Any:
        if not isinstance(keys, Mapping):
            return keys
        keys = dict(keys)
        for key in ("links", "stations") if keys.get("epanet") else ("links",):
            if keys.get(key) is None or (isinstance(keys[key], list | tuple) and not keys[key]):
                keys.pop(key, None)
        for key in ("periods", "clients"):
            if isinstance(keys.get(key), int | str):
                keys[key] = [keys[key]]
        names = keys.get("clients")
        if isinstance(names, list | tuple):
            if twice := [name for name, count in Counter(map(str, names)).items() if count > 1]:
                raise Invalid(f"{twice[0]!r} is listed twice. Remove one.", ("clients",))
            if not all(isinstance(name, str | int | float) for name in names):
                raise Invalid("write it as [north, south] or {north: 3, south: 1}.", ("clients",))
        return keys

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in self.limits.keys() - {"cost_rate"}:
            raise Invalid("a network's only limit is `cost_rate`. Rename it.", ("limits", name))
        if not self.stations and not self.epanet:
            raise Invalid("this key is missing. Add it, or give `epanet`.", ("stations",))
        for index, row in enumerate(self.stations):
            if row.availability is None and not row.has_law:
                if not self.epanet:
                    raise Invalid(_NO_DATA, ("stations", index))
                self.stations[index] = row.model_copy(update={"availability": 1.0})
        return self


class GeneratorOptions(Config):
    width: Annotated[int, Field(ge=2, le=10)] = 3
    """The network's treewidth is at most this, whatever its size."""
    two_parents: Probability = 0.16
    """The share of the stations that have two parents."""
    loops: bool = False
    """Make every link two-way, with no storage."""
    interval_choices: Annotated[Count, Field(le=100)] = 1
    allowance: Probability = 0.3
    """Where the cost limit lies, from the cheapest plan's cost (0) to the most available's (1)."""
