"""Keys whose `{fit: FILE}` may name a table of readings."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler, ValidationInfo
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema, core_schema

from maintopt.config import Invalid
from maintopt.reliability._law_config import law_from

# A row's validator cannot see the keys above its table, so the period reaches it this way.
_PERIOD = ContextVar("period", default=1.0)


@dataclass(frozen=True)
class FromReadings:
    """Marks a key at which `{fit: FILE}` stands for the model of a period, fitted to readings.

    Write `Annotated[LawConfig, FromReadings("wear")]` for a law, and
    `Annotated[Chances, FromReadings("levels")]` for a matrix.
    """

    kind: Literal["wear", "levels"]
    """Measured wear, which gives a gamma law, or ratings, which give a transition matrix."""

    @staticmethod
    @contextmanager
    def period(length: float) -> Iterator[None]:
        """Set the period of the keys that are validated inside a `with` block. Otherwise it is 1.

        Args:
            length: The time between two decisions, in the unit of the readings' times.

        Yields:
            Nothing.
        """
        token = _PERIOD.set(length)
        try:
            yield
        finally:
            _PERIOD.reset(token)

    @staticmethod
    def level(transitions: list[list[float]], rating: float | str) -> int:
        """The level that a rating stands for in a fitted matrix.

        Args:
            transitions: The value of a key that is marked "levels".
            rating: A rating, as the table of ratings would write it.

        Returns:
            The level, counted from 0 for the best.

        Raises:
            Invalid: If the matrix was not fitted, or the rating is not on its scale.
        """
        if not hasattr(transitions, "level"):
            raise Invalid("a matrix that is written out has no ratings. Give the `level`.")
        return transitions.level(rating)

    def __get_pydantic_core_schema__(
        self, source: Any, handler: GetCoreSchemaHandler
    ) -> CoreSchema:
        return core_schema.with_info_wrap_validator_function(self._check, handler(source))

    def _check(self, given: Any, check: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, Mapping) or "fit" not in given:
            return check(given)
        from maintopt.fitting import fitted_matrix, fitted_wear

        if self.kind == "levels":
            return fitted_matrix(given, info.context, _PERIOD.get())
        if isinstance(law := given.get("law"), str):
            given = {**given, "law": law.lower()}
        return law_from(fitted_wear(given, info.context, _PERIOD.get()))

    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        from maintopt.fitting import block_schema

        if handler.mode == "serialization":
            return handler(schema)
        return {"anyOf": [handler(schema), block_schema(self.kind)]}
