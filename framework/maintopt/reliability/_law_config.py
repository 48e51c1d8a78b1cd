"""How a law is written in a config or in a table's row."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

from pydantic import GetJsonSchemaHandler, ValidationInfo, model_validator
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema

from maintopt.config import Config, Invalid, NonNegative, Positive, Row
from maintopt.laws import Exponential, Gamma, Law, Lognormal, Normal, Uniform, Weibull

# For each law: its class, and the parameter that each config key sets.
_LAWS: dict[str, tuple[type[Law], dict[str, str]]] = {
    "weibull": (Weibull, {"shape": "shape", "scale": "scale", "location": "location"}),
    "exponential": (Exponential, {"rate": "rate"}),
    "gamma": (Gamma, {"shape": "shape", "scale": "scale"}),
    "lognormal": (Lognormal, {"mu": "mu", "sigma": "sigma"}),
    "normal": (Normal, {"mean": "mu", "sd": "sigma"}),
    "uniform": (Uniform, {"low": "low", "high": "high"}),
}


class LawConfig(Config):
    """A law and its parameters, such as `{law: weibull, shape: 2, scale: 100}`.

    `{fit: FILE}` stands for the law that fits the failure records in the file.
    """

    law: Literal["weibull", "exponential", "gamma", "lognormal", "normal", "uniform"]
    """The family, which decides which of the other keys are given."""
    shape: Positive | None = None
    """The shape of a Weibull or gamma law. Above 1, the hazard rate rises with age."""
    scale: Positive | None = None
    """The scale of a Weibull or gamma law, in units of time."""
    location: NonNegative | None = None
    """The age before which a Weibull law has no failure, by default 0."""
    rate: Positive | None = None
    """The rate of an exponential law, in failures per unit of time."""
    mu: float | None = None
    """The mean of the life's logarithm, under a lognormal law."""
    sigma: Positive | None = None
    """The standard deviation of the life's logarithm, under a lognormal law."""
    mean: float | None = None
    """The mean of a normal law, before it is truncated at 0."""
    sd: Positive | None = None
    """The standard deviation of a normal law, before it is truncated at 0."""
    low: NonNegative | None = None
    """The shortest life of a uniform law."""
    high: Positive | None = None
    """The longest life of a uniform law."""

    def _given(self) -> dict[str, Any]:
        return {key: v for key, v in vars(self).items() if v is not None and key != "law"}

    @model_validator(mode="wrap")
    @classmethod
    def _fit(cls, given: Any, check: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, Mapping):
            return check(given)
        law = given.get("law")
        if isinstance(law, str) and not law.islower():
            given = {**given, "law": law.lower()}
        if "fit" not in given:
            return check(given)
        from maintopt.fitting import fitted

        return law_from(fitted(given, info.context))

    @property
    def is_fitted(self) -> bool:
        """Whether the law was given as `{fit: ...}`."""
        return isinstance(self, _FittedLaw)

    def alternatives(self) -> list["LawConfig"]:
        """Laws at the edge of what the records allow, if this one was fitted.

        Any figure's range over them is about a 95 % interval for it.
        """
        return []

    def doubt_at(self, age: float) -> str | None:
        """Whether a fitted law is used far past its records.

        Args:
            age: The greatest age that a result rests on, in the law's unit of time.

        Returns:
            A warning, if it was fitted and the age is over twice the oldest that was watched.
        """
        return None

    @classmethod
    def __get_pydantic_json_schema__(
        cls, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        from maintopt.fitting import block_schema

        made = handler(schema)
        definition = handler.resolve_ref_schema(made)
        if handler.mode == "validation" and "properties" in definition:
            fields = definition.pop("properties")
            for key in ("required", "additionalProperties"):
                del definition[key]
            definition["anyOf"] = [
                {
                    "properties": {"law": {"const": law}}
                    | {k: fields[k]["anyOf"][0] for k in keys},
                    "required": ["law", *(key for key in keys if key != "location")],
                    "additionalProperties": False,
                }
                for law, (_, keys) in _LAWS.items()
            ] + [block_schema()]
        return made

    @model_validator(mode="after")
    def _check(self) -> Self:
        keys, given = _LAWS[self.law][1], self._given()
        for key in given:
            if key not in keys:
                raise Invalid(f"the {self.law} law has no {key!r}. Give {', '.join(keys)}.", (key,))
        for key in keys:
            if key not in given and key != "location":
                raise Invalid(f"the {self.law} law needs {key!r}. Add it.")
        if self.law == "uniform" and given["low"] >= given["high"]:
            raise Invalid("`high` must be above `low`. Correct one of them.", ("high",))
        return self

    def build(self) -> Law:
        """The `Law` that these keys describe."""
        kind, keys = _LAWS[self.law]
        return kind(**{keys[key]: value for key, value in self._given().items()})


class _FittedLaw(LawConfig):
    _evidence: Any

    def alternatives(self) -> list[LawConfig]:
        return [LawConfig(**block) for block in self._evidence.ellipse]

    def doubt_at(self, age: float) -> str | None:
        oldest = self._evidence.oldest
        if not age > 2 * oldest:
            return None
        return (
            f"This rests on the law fitted to {self._evidence.name} at an age of {age:.4g}, far "
            f"beyond the oldest that was watched, {oldest:.6g}. The records say little of that."
        )


def law_from(evidence: Any) -> LawConfig:
    """The law of a fit, which keeps what is known of how far it can be trusted."""
    made = _FittedLaw(**evidence.block)
    made._evidence = evidence
    return made


class LifetimeRow(Row):
    """A row with a law: bare `shape` and `scale` for Weibull, or `lifetime` for any."""

    # A column of words under this name is where the part stands, and no parameter.
    namesakes: ClassVar[tuple[str, ...]] = ("location",)

    shape: Positive | None = None
    """The shape of a Weibull law, which also needs `scale`."""
    scale: Positive | None = None
    """The Weibull law's characteristic life."""
    location: NonNegative | None = None
    """The age before which the Weibull law has no failure, by default 0."""
    lifetime: LawConfig | None = None
    """Any law, in place of `shape`, `scale` and `location`."""

    @model_validator(mode="after")
    def _check_law(self) -> Self:
        bare = (self.shape, self.scale, self.location) != (None, None, None)
        if bare and self.lifetime:
            raise Invalid("give `shape` and `scale`, or `lifetime`, but not both.", ("lifetime",))
        if bare and (self.shape is None or self.scale is None):
            raise Invalid(f"a Weibull law needs {'scale' if self.shape else 'shape'!r}. Add it.")
        if not bare and not self.lifetime and self.needs_law():
            raise Invalid("the row has no law. Give `shape` and `scale`, or `lifetime`.")
        return self

    def needs_law(self) -> bool:
        """Whether this row must have a law. Override it if other keys may stand in its place."""
        return True

    @property
    def has_law(self) -> bool:
        """Whether the row gives a law, in either way."""
        return self.shape is not None or self.lifetime is not None

    def law(self) -> Law:
        """The row's law."""
        if self.lifetime:
            return self.lifetime.build()
        return Weibull(shape=self.shape, scale=self.scale, location=self.location or 0.0)
