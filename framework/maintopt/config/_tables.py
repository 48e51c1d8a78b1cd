"""Tables in a config: a list of rows, or the path of a file that holds them."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import ConfigDict, GetCoreSchemaHandler, ValidationInfo
from pydantic_core import CoreSchema, core_schema

from maintopt.config._document import Document
from maintopt.config._files import decode
from maintopt.config._types import Config, NonNegative
from maintopt.config._validate import Invalid
from maintopt.errors import Notice, suggest


class Row(Config):
    """One row of a table. Beside its fields it may hold the amounts that `Table` allows."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, NonNegative]

    @property
    def amounts(self) -> dict[str, float]:
        """The values in the columns that `Table(amounts=...)` names."""
        return self.__pydantic_extra__


@dataclass(frozen=True)
class Table:
    """Marks a field as a table: `parts: Annotated[list[Part], Table()]`, where Part is a Row."""

    amounts: Callable[[Mapping[str, Any]], Iterable[str]] | None = None
    """Given the fields declared before the table, the further columns that hold amounts."""
    spare: str | None = None
    """A pattern for numeric keys that an inline row may have unused, with a notice."""
    unique: tuple[str, ...] = ()
    """Fields whose values, taken together, no two rows may share."""

    def __get_pydantic_core_schema__(
        self, source: Any, handler: GetCoreSchemaHandler
    ) -> CoreSchema:
        (row_type,) = get_args(source)

        def validate(value: Any, inner: Any, info: ValidationInfo) -> Any:
            known = [field.alias or key for key, field in row_type.model_fields.items()]
            known += self.amounts(info.data) if self.amounts else ()
            from_file = isinstance(value, str)
            if from_file:
                value = _read_rows(value, info.context or Document({}), info.field_name or "")
            if not isinstance(value, list | tuple):
                raise Invalid("must be a list of rows, or the path of a CSV or xlsx file.")
            if not value:
                raise Invalid("the table has no rows. Add at least one.")
            rows = inner(self._known_columns(value, known, from_file, info.field_name))
            self._check_unique(rows)
            return rows

        return core_schema.with_info_wrap_validator_function(validate, handler(source))

    def _known_columns(self, rows: Any, known: list[str], from_file: bool, name: Any) -> list[Any]:
        allowed, ignored = set(known), set()
        for index, row in enumerate(rows):
            if not isinstance(row, Mapping) or row.keys() <= allowed:
                continue
            for key in (key for key in row if key not in allowed and key not in ignored):
                numeric = isinstance(row[key], int | float)
                spare = numeric and self.spare and re.fullmatch(self.spare, str(key))
                if get_close_matches(str(key), known, cutoff=0.85) or not (from_file or spare):
                    raise Invalid(f"unknown key {key!r}. {suggest(key, known)}", (index, str(key)))
                ignored.add(key)
        if not ignored:
            return list(rows)
        warnings.warn(f"{name}: ignored the columns {', '.join(sorted(ignored))}.", Notice, 2)
        return [{key: value for key, value in row.items() if key in allowed} for row in rows]

    def _check_unique(self, rows: list[Any]) -> None:
        first: dict[tuple[Any, ...], int] = {}
        for index, row in enumerate(rows if self.unique else ()):
            values = tuple(getattr(row, key) for key in self.unique)
            if first.setdefault(values, index) != index:
                raise Invalid(
                    f"{', '.join(map(repr, values))} is also in entry {first[values] + 1}. "
                    "Rename or remove one.",
                    (index, self.unique[-1]),
                )


def _read_rows(name: str, document: Document, key: str) -> list[dict[str, Any]]:
    path = document.folder / name
    reader = csv.DictReader(io.StringIO(decode(document.read_bytes(name), str(path))))
    document.table_rows[key] = lambda index: f"{path}, row {index + 2}"
    return [{column: cell for column, cell in row.items() if cell} for row in reader]
