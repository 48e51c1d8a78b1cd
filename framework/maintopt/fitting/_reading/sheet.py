"""The cells of some records, by column, wherever they came from."""

import json
import re
import shlex
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from maintopt.config import (
    Document,
    Invalid,
    Kind,
    NamedFile,
    Numbers,
    TableFile,
    fold,
    open_table,
    validate,
)
from maintopt.errors import ConfigError, Notice
from maintopt.fitting._records import Inline, Record
from maintopt.spaces import Array


@dataclass
class Sheet:
    """A table of records, as columns of cells.

    An empty cell is "". Taking a column under another name moves it from `others`.
    """

    name: str
    source: TableFile
    columns: dict[str, list[Any]]
    headers: dict[str, str]
    """What the user calls each of the columns."""
    in_config: bool
    """Whether the options stand in a config, and not in a command or a call of `maintopt.fit`."""
    others: dict[str, list[Any]] = field(default_factory=dict)
    place: Callable[[int], str] = lambda index: f"the records, entry {index + 1}"
    tell_unread: Callable[[list[str]], None] = lambda left: None
    reader: Numbers | None = None

    @classmethod
    def of(cls, given: Any, document: Document, in_config: bool = False) -> "Sheet":
        """A table of failure records, in any form."""
        if isinstance(given, list | tuple):
            return cls.of_rows(given, Inline, "the records", in_config)
        return cls.of_cells(open_table(given, document, "fit", Record), in_config)

    @classmethod
    def of_rows(cls, given: Any, model: type[Any], title: str, in_config: bool) -> "Sheet":
        """Rows that are written out. The model has them under its key `fit`."""
        rows = validate(model, {"fit": given}).fit
        columns = {}
        for name in type(rows[0]).model_fields:
            cells = [getattr(row, name) for row in rows]
            if any(cell is not None for cell in cells):
                columns[name] = ["" if cell is None else cell for cell in cells]
        source, headers = validate(TableFile, {"file": "-"}), {name: name for name in columns}
        return cls(
            title, source, columns, headers, in_config, {}, lambda i: f"{title}, entry {i + 1}"
        )

    @classmethod
    def of_cells(cls, table: Any, in_config: bool) -> "Sheet":
        """What `open_table` gives."""
        named = table.by_name()
        return cls(
            table.name,
            table.source,
            {name: cells for name, (_, cells) in named.items()},
            {name: header for name, (header, _) in named.items()},
            in_config,
            table.unread(),
            table.places(),
            table.tell_unread,
            table.numbers,
        )

    @property
    def length(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def number_reader(self) -> Numbers:
        return self.reader or Numbers((), self.source, None)

    def has(self, *names: str) -> bool:
        """Whether any of these columns is there."""
        return any(name in self.columns for name in names)

    def matching(self, pattern: re.Pattern[str]) -> list[str]:
        """The headers of the other columns that match."""
        return [header for header in self.others if pattern.fullmatch(fold(header))]

    def take(self, header: str, name: str) -> None:
        self.columns[name], self.headers[name] = self.others.pop(header), header

    def put_aside(self, *names: str) -> None:
        for name in filter(self.has, names):
            self.others[self.headers.pop(name)] = self.columns.pop(name)

    def is_renamed(self, name: str) -> bool:
        """Whether the user said which column this is."""
        return fold(self.headers.get(name, "")) in map(fold, self.source.columns)

    def error(self, message: str, row: Any = None, column: str | None = None) -> ConfigError:
        """An error about a row, the first row of a mask, or the whole table."""
        row = int(row.argmax()) if isinstance(row, np.ndarray) else row
        at = [self.headers.get(column, column)] if column else []
        return ConfigError(message, at, self.name if row is None else self.place(row))

    def refuse(self, wrong: Array, column: str | None, message: str) -> None:
        if wrong.any():
            raise self.error(message, wrong, column)

    def tell(self, text: str) -> None:
        warnings.warn(f"{self.name}: {text}", Notice, 3)

    def option(self, key: str, value: str) -> str:
        """How the user gives one of the fit's options, as a clause."""
        if isinstance(self.source, NamedFile):
            return f"add {self.key(key)} {shlex.quote(value)}"
        if self.in_config:
            return f"add `{key}: {json.dumps(value, ensure_ascii=False)}` beside `fit`"
        return f"pass {key}={value!r}"

    def key(self, key: str) -> str:
        """What the user calls one of the fit's options."""
        return f"--{key.replace('_', '-')}" if isinstance(self.source, NamedFile) else f"`{key}`"

    def advice(self, key: str, value: Any) -> str:
        """How the user gives one of the table's keys, as a clause."""
        if self.in_config or isinstance(self.source, NamedFile):
            return self.source.advice(key, value)
        keys = "".join(
            f", {k!r}: {v!r}" for k, v in self.source.plus(key, value).items() if k != "file"
        )
        return f"pass the records as {{'file': ...{keys}}}"

    def ignore(self, *headers: str) -> str:
        """How the user has some columns left unread, as a clause."""
        return self.advice("ignore", list(headers))

    def rename(self, names: dict[str, str]) -> str:
        """How the user says which columns some headers stand for, as a clause."""
        return self.advice("columns", names)

    def numbers(
        self, name: str, blank: re.Pattern[str] | None = None, signed: bool = False
    ) -> Array:
        """A column of amounts, with NaN where it is empty, missing or matches `blank`."""
        if name not in self.columns:
            return np.full(self.length, np.nan)
        plain = self.number_reader.read_plain(self.columns[name])
        if plain is not None and not ((plain < 0) | np.isinf(plain)).any():
            return plain
        if blank:
            marks = {cell for cell in set(self.columns[name]) if blank.fullmatch(str(cell))}
            self.columns[name] = ["" if cell in marks else cell for cell in self.columns[name]]
        cells, reader = self.columns[name], self.number_reader
        if (values := reader.read_plain(cells)) is None:
            kind = Kind(number=True)

            def read(cell: Any) -> float:
                if isinstance(cell, bool):
                    raise Invalid(f"must be a number, not {str(cell).lower()}. Correct the value.")
                return float(kind.read(cell, reader, name))

            values = self.each(name, read)
        if not signed:
            self.refuse(values < 0, name, "must be greater than or equal to 0. Correct the value.")
        self.refuse(np.isinf(values), name, "must be a finite number. Correct the value.")
        return values

    def each(self, name: str, read: Callable[[Any], float]) -> Array:
        """A function of every cell that is not empty. Equal cells are read once."""
        cells, known = self.columns[name], {"": np.nan}
        for cell in dict.fromkeys(cells):
            try:
                known[cell] = read(cell) if cell != "" else np.nan
            except Invalid as error:
                raise self.error(str(error), cells.index(cell), name) from None
        return np.fromiter(map(known.__getitem__, cells), float, len(cells))
