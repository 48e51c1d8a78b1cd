"""Which field each header of a table stands for."""

import re
from collections.abc import Iterable, Mapping
from itertools import filterfalse
from typing import Any, NamedTuple

from pydantic import BaseModel

from maintopt.config._tables.cells import Kind
from maintopt.config._tables.doubtful_columns import is_scaled, opposite_of
from maintopt.config._tables.source import TableFile
from maintopt.config._text import are_close, fold, quoted, words
from maintopt.config._types import Row
from maintopt.errors import ConfigError, suggest

# With a column `law` or `fit`, the other keys of this field may have bare columns too.
_LAW_FIELD, _LAW_LEADS = "lifetime", ("law", "fit")
_UNIT = re.compile(r"(.+?)\s*[(\[（]([^()\[\]（）]*)[)\]）]")
_NUMERAL = re.compile(r"\d[\d.,:/ -]*")
# Words that leave a header's meaning as it was, as in `age_days` or `is working`.
_FILLER = re.compile(
    "is|in|en|at|current|initial|age|time|h|hrs?|hours?|heures?|d|j|days?|jours?|min|minutes"
    "|weeks|months|mois|y|yrs?|years?|ans|annees|cycles|km|kg|eur|euros?|usd|pct|percent"
)


def the_columns(headers: list[str]) -> str:
    noun = "columns" if len(headers) > 1 else "column"
    return f"the {noun} {quoted(headers)}"


class Column(NamedTuple):
    """A field, or a key of a field that is a block."""

    keys: tuple[str, ...]
    kind: Kind

    @property
    def name(self) -> str:
        return ".".join(self.keys)


def near_miss(header: str, absent: Iterable[str]) -> str | None:
    """The missing column that this header was probably meant to be."""
    unit = _UNIT.fullmatch(header)
    typed = words(unit[1] if unit else header)
    folded = "".join(typed)
    for name in absent:
        wanted = words(name)
        further = set(typed) - set(wanted)
        is_padded = set(wanted) <= set(typed) and all(map(_FILLER.fullmatch, further))
        if is_padded or are_close(folded, "".join(wanted)):
            return name
    return None


def lookalike(header: str, row_type: type[Row], absent: list[str]) -> str | None:
    """The missing column for which this header is one of the row's `lookalikes`."""
    meant = _by_folded_header(row_type.lookalikes).get(fold(header))
    return meant if meant in absent else None


def _by_folded_header(fields: Mapping[str, str]) -> dict[str, str]:
    return {fold(header): field for header, field in fields.items()}


def _fields(model: type[BaseModel]) -> dict[str, Kind]:
    return {f.alias or key: Kind.of(f.annotation) for key, f in model.model_fields.items()}


class Columns:
    """The columns that a table of these rows may have."""

    def __init__(
        self,
        row_type: type[Row],
        amounts: Iterable[str],
        source: TableFile,
        above: Mapping[str, Any],
    ) -> None:
        """`above` has the config's keys that come before the table."""
        self._source = source
        self.required = [f.alias or k for k, f in row_type.model_fields.items() if f.is_required()]
        self._lookalikes = _by_folded_header(row_type.lookalikes)
        if above.get("structure") or above.get("paths"):  # so no column arranges the rows
            self._lookalikes = {k: v for k, v in self._lookalikes.items() if v != "stage"}
        self._opposites = _by_folded_header(row_type.opposites)
        self._exact_only = row_type.exact_only
        self._synonyms, self._hints = row_type._synonyms, row_type._hints
        self._may_be_wide = row_type._may_be_wide
        kinds = _fields(row_type)
        for name in amounts:
            kinds.setdefault(name, Kind(number=True))
        self._known = {name: Column((name,), kind) for name, kind in kinds.items()}
        self._top = list(kinds)
        """The fields and amounts themselves, without the keys inside their blocks."""
        self._law: dict[str, Column] = {}
        for name, kind in kinds.items():
            inner = _fields(kind.model) if kind.model else {}
            if "law" in inner:
                inner["fit"] = Kind(text=True, block=True)
            for key, inner_kind in inner.items():
                self._known[f"{name}.{key}"] = column = Column((name, key), inner_kind)
                if name == _LAW_FIELD:
                    self._law[key] = column
        self._known |= {k: v for k, v in self._law.items() if k not in kinds}
        self._folded = {fold(name): name for name in reversed(self._known)}
        self._ignored = {fold(header) for header in source.ignore}
        self._renamed = {fold(header): name for header, name in source.columns.items()}
        for header, name in source.columns.items():
            if fold(name) not in self._folded:
                remedy = suggest(name, self._known)
                raise ConfigError(f"unknown column {name!r}. {remedy}", ["columns", header])

    def _find(self, header: Any, with_unit: bool = True) -> str | None:
        if not isinstance(header, str) or (folded := fold(header)) in self._ignored:
            return None
        if folded in self._renamed:
            return self._folded[fold(self._renamed[folded])]
        if header in self._known or folded in self._folded:
            exact = header if header in self._known else self._folded[folded]
            return None if "%" in header and header not in self._known else exact
        unit = _UNIT.fullmatch(header) if with_unit else None
        # A unit such as % or 1e-6/h scales the numbers, so it cannot just be dropped.
        if unit and not re.search(r"[%‰02-9]|^[kM][€$£]", unit[2]):
            return self._folded.get(fold(unit[1]))
        return None

    def _synonym(self, header: Any) -> str | None:
        folded = fold(str(header))
        if folded in self._ignored or folded in self._renamed:
            return None
        return next((name for name, x in self._synonyms.items() if x.fullmatch(folded)), None)

    def _is_hint(self, header: Any) -> bool:
        return bool(self._hints and isinstance(header, str) and self._hints.fullmatch(fold(header)))

    def score(self, cells: list[Any]) -> int:
        """How much a row looks like the header: above all, by how many columns it names."""
        named = len({self._find(x) or self._synonym(x) for x in cells if x != ""} - {None})
        if self._may_be_wide:  # a title may hold a column's name too, but it is narrow
            width = max((place for place, cell in enumerate(cells, 1) if cell != ""), default=0)
            return (1 + named) * min(width, 9) if named or width > 2 else 0
        if not self._hints:
            return named
        if any(_NUMERAL.fullmatch(str(cell)) for cell in cells):
            return min(named, 1)  # a record may hold a column's name, such as Failed or Left
        return 10 * named or min(sum(map(self._is_hint, cells)), 9)

    def match(self, headers: list[Any]) -> dict[int, Column]:
        """The column at each position of the header that is to be read."""
        names = {i: name for i, h in enumerate(headers) if (name := self._find(h, False))}
        exact = set(names.values())
        for position, header in enumerate(headers):
            if (name := self._find(header)) and name not in exact:
                names[position] = name
        synonyms = [None if i in names else self._synonym(h) for i, h in enumerate(headers)]
        for position, name in enumerate(synonyms):
            if name and name not in names.values() and synonyms.count(name) == 1:
                names[position] = name
        leads = {self._law[key] for key in _LAW_LEADS if key in self._law}
        has_law = any(self._known[name] in leads for name in names.values())
        names = {i: n for i, n in sorted(names.items()) if has_law or n in self._top or "." in n}
        found: dict[Column, int] = {}
        for position, name in names.items():
            if (first := found.setdefault(self._known[name], position)) != position:
                raise ConfigError(
                    f"the column {name!r} is given twice, as columns {first + 1} and "
                    f"{position + 1}. Remove or rename one."
                )
        self._check_others(headers, names)
        self._check_required(headers, {column.keys[0] for column in found})
        return {position: column for column, position in found.items()}

    def _check_others(self, headers: list[Any], names: dict[int, str]) -> None:
        present = {self._known[name] for name in names.values()}
        begun = {column.keys[0] for column in present if len(column.keys) > 1}
        absent = [
            name
            for name, column in self._known.items()
            if column not in present and (name in self._top or column.keys[0] in begun)
        ]
        for header in filterfalse(self._is_hint, self.unread(headers, names)):
            if doubt := self._doubt(header, [x for x in absent if x not in self._exact_only]):
                remedy = self._source.or_ignore(header)
                raise ConfigError(f"unknown column {header!r}. {doubt} {remedy}")
        folded = {fold(header) for header in headers if isinstance(header, str)}
        for header in self._source.columns:
            if fold(header) not in folded:
                remedy = suggest(header, [h for h in headers if h and isinstance(h, str)])
                raise ConfigError(f"`columns` names {header!r}, which is not here. {remedy}")

    def _doubt(self, header: str, absent: list[str]) -> str | None:
        """What the column may be. Renaming is offered only where its values would be right."""
        denied = self._opposites.get(fold(header), opposite_of(header, absent))
        if denied in absent:
            return f"It seems to be the opposite of {denied!r}. Add that column, with its values."
        alike = self._lookalikes.get(fold(header))
        meant = alike if alike in absent else near_miss(header, absent)
        if not meant:
            return None
        if is_scaled(header):
            return (
                f"Did you mean {meant!r}? Its header scales the numbers, so write them out, as "
                f"0.04 or 4 % and not 4, under the header {meant!r}."
            )
        question = f"Did you mean {meant!r}"
        if self._known[meant].kind.truth:
            question += f", and does 1 or yes there mean {meant}"
        advice = self._source.advice("columns", {header: meant})
        return f"{question}? Then rename it, or {advice}."

    def _check_required(self, headers: list[Any], present: set[str]) -> None:
        missing = [name for name in self.required if name not in present]
        if missing or not (present or self._may_be_wide or any(map(self._is_hint, headers))):
            name = (missing or self._top)[0]
            seen = [str(header)[:30] for header in headers if header != ""]
            raise ConfigError(
                f"there is no column {name!r}; the header has {', '.join(map(repr, seen[:20]))}. "
                "Add it, or say which one it is with `columns`: "
                f"{self._source.advice('columns', {'HEADER': name})}."
            )

    def unread(self, headers: list[Any], read: Iterable[int]) -> list[str]:
        """The other headers, but for those that the user asked to ignore."""
        others = (str(h) for i, h in enumerate(headers) if i not in read and h != "")
        return [header for header in others if fold(header) not in self._ignored]

    def units(self, headers: list[Any], read: Iterable[int]) -> list[str]:
        """The headers that were recognised only without their brackets."""
        found = [headers[i] for i in read if self._find(headers[i])]
        return [header for header in found if not self._find(header, with_unit=False)]

    def gather_law(self, row: dict[str, Any]) -> None:
        """Move `shape`, `rate` and the like into the row's law, if columns have named one."""
        law = row.get(_LAW_FIELD)
        if isinstance(law, dict) and "law" in law:
            for key in self._law.keys() & row.keys() - law.keys():
                law[key] = row.pop(key)
