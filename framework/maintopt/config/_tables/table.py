"""Tables in a config: a list of rows, a DataFrame, or the path of a file that holds them."""

import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from os import PathLike, fspath
from typing import TYPE_CHECKING, Any, get_args

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler, ValidationInfo
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema, core_schema

from maintopt.config._documents.document import Document
from maintopt.config._documents.validate import Invalid, as_invalid, refuse_truths, validate
from maintopt.config._limits import MOST_ROWS, TOO_MANY_ROWS
from maintopt.config._tables.cells import Kind, read_truth
from maintopt.config._tables.columns import Columns, lookalike, near_miss, the_columns
from maintopt.config._tables.doubtful_columns import dropping_doubt, opposite_of
from maintopt.config._tables.frame import FRAME
from maintopt.config._tables.source import TableFile
from maintopt.config._types import Row
from maintopt.errors import ConfigError, Notice, suggest
from maintopt.support import is_frame

if TYPE_CHECKING:
    from maintopt.config._tables.table_file import Cells


@dataclass(frozen=True)
class Table:
    """Marks a field as a table: `parts: Annotated[list[Part], Table()]`, where Part is a Row."""

    amounts: Callable[[Mapping[str, Any]], Iterable[str]] | None = None
    """Names the further columns that hold amounts, given the fields declared before the table."""
    spare: str | None = None
    """A pattern for numeric keys that an inline row may have unused, with a notice."""
    unique: tuple[str, ...] = ()
    """Fields whose values, taken together, no two rows may share."""

    def __get_pydantic_core_schema__(
        self, source: Any, handler: GetCoreSchemaHandler
    ) -> CoreSchema:
        (row_type,) = get_args(source)

        def check(value: Any, inner: Any, info: ValidationInfo) -> Any:
            amounts = list(self.amounts(info.data)) if self.amounts else []
            key = info.field_name or ""
            if isinstance(value, list | tuple):
                rows = inner(self._inline(value, row_type, amounts, key, info.data))
                self._check_unique(rows, lambda index: f"entry {index + 1}")
                return rows
            given, place = _from_file(value, info, row_type, amounts)
            rows = inner(given)
            refuse_truths(given, rows)
            self._check_unique(rows, lambda index: place(index).rpartition(", ")[2])
            return rows

        return core_schema.with_info_wrap_validator_function(check, handler(source))

    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        rows = handler(schema)
        if handler.mode == "serialization":
            return rows
        if not (self.amounts or self.spare):
            handler.resolve_ref_schema(rows["items"])["additionalProperties"] = False
        path = {"type": "string", "description": "A CSV, TSV or xlsx file, relative to the config."}
        rows |= {"minItems": 1, "maxItems": MOST_ROWS}
        return {"anyOf": [rows, path, TableFile.model_json_schema()]}

    def _inline(
        self,
        rows: Any,
        row_type: type[Row],
        amounts: list[str],
        name: str,
        above: Mapping[str, Any],
    ) -> list[Any]:
        """The rows that a config holds itself, without their spare keys."""
        if not rows or len(rows) > MOST_ROWS:
            raise Invalid(TOO_MANY_ROWS if rows else "the table has no rows. Add at least one.")
        fields = {field.alias or key: field for key, field in row_type.model_fields.items()}
        truths = [key for key in fields if Kind.of(fields[key].annotation) == Kind(truth=True)]
        known = [*fields, *amounts]
        allowed, ignored = set(known), set()
        layouts: set[tuple[Any, ...]] = set()
        kept = []
        for index, row in enumerate(rows):
            if isinstance(row, Mapping):
                if not row.keys() <= allowed:
                    if (layout := tuple(row)) not in layouts:
                        layouts.add(layout)
                        ignored.update(self._spare_keys(row, row_type, known, index))
                    row = {key: value for key, value in row.items() if key in allowed}
                for key in truths:
                    if isinstance(row.get(key), str):
                        try:
                            row = {**row, key: read_truth(row[key])}
                        except Invalid as error:
                            raise Invalid(str(error), (index, key)) from None
            kept.append(row)
        for key in sorted(ignored):
            values = (row[key] for row in rows if key in row)
            if doubt := dropping_doubt(key, values, row_type, above):
                raise Invalid(f"{doubt} If it is something else, remove it.")
        if ignored:
            warnings.warn(f"{name}: ignored {the_columns(sorted(ignored))}.", Notice, 2)
        return kept

    def _spare_keys(
        self, row: Mapping[Any, Any], row_type: type[Row], known: list[str], index: int
    ) -> list[str]:
        absent = [key for key in known if key not in row]
        unknown = {str(key): value for key, value in row.items() if key not in known}
        for key, value in unknown.items():
            spare = isinstance(value, int | float) and self.spare and re.fullmatch(self.spare, key)
            if (meant := near_miss(key, absent)) or not spare:
                meant = lookalike(key, row_type, absent) or meant
                remedy = f"Did you mean {meant!r}?" if meant else suggest(key, known)
                if denied := opposite_of(key, absent):
                    remedy = f"Give its opposite, {denied!r}."
                raise Invalid(f"unknown key {key!r}. {remedy}", (index, key))
        return list(unknown)

    def _check_unique(self, rows: list[Any], place: Callable[[int], str]) -> None:
        first: dict[tuple[Any, ...], int] = {}
        for index, row in enumerate(rows if self.unique else ()):
            values = tuple(getattr(row, key) for key in self.unique)
            if first.setdefault(values, index) != index:
                raise Invalid(
                    f"{', '.join(map(repr, values))} is also in {place(first[values])}. "
                    "Rename or remove one.",
                    (index, self.unique[-1]),
                )


def open_table(
    value: Any,
    document: Document,
    key: str,
    row_type: type[Row],
    amounts: Iterable[str] = (),
    above: Mapping[str, Any] = {},
) -> "Cells":
    """The cells of a table that is given as a path, a DataFrame or a block with `file`."""
    from maintopt.config._tables.table_file import read_cells

    if isinstance(value, str | PathLike):
        value = {"file": fspath(value)}
    elif is_frame(value):
        value = {"file": value}
    frame = None
    if isinstance(value, Mapping) and is_frame(value.get("file")):
        frame, value = value["file"], {**value, "file": FRAME}
    if not (isinstance(value, TableFile) or (isinstance(value, Mapping) and "file" in value)):
        raise ConfigError(
            "must be a list of rows, the path of a CSV or xlsx file, or {file: PATH}."
        )
    source = validate(TableFile, value)
    columns = Columns(row_type, amounts, source, above)
    return read_cells(source, document, key, columns, row_type.namesakes, frame)


def _from_file(
    value: Any, info: ValidationInfo, row_type: type[Row], amounts: list[str]
) -> tuple[list[dict[str, Any]], Callable[[int], str]]:
    document, key = info.context or Document({}), info.field_name or ""
    with as_invalid():
        table = open_table(value, document, key, row_type, amounts, info.data)
        table.refuse_to_drop(row_type, info.data)
        table.tell_unread()
        rows = table.rows()
    document.table_rows[key] = table.places()
    return rows, document.table_rows[key]
