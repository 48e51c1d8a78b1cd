"""A config file's data, together with where each part of it was written."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any

from maintopt.config._files import locate, opened, read_bytes, read_text
from maintopt.config._text import plain
from maintopt.errors import ConfigError, suggest
from maintopt.support import is_frame

Keys = tuple[str | int, ...]

FORMATS = (".yaml", ".yml", ".toml", ".json")
_TOP_KEYS = ("problem", "solver", "budget", "seed", "known")
_TABLE_KEYS = ("decimal", "delimiter", "encoding", "sheet", "columns", "ignore")


class Document:
    """Plain data, and the means to name the file and line of any key in it."""

    def __init__(
        self,
        data: Mapping[str, Any],
        path: Path | None = None,
        line_of: Callable[[Keys], int | None] = lambda at: None,
    ) -> None:
        self.data = dict(data)
        self.path = path
        self.folder = path.parent if path else Path()
        self.files: list[Path] = []
        """The other files that validation has read, such as tables."""
        self.table_rows: dict[str, Callable[[int], str]] = {}
        """For each table read from a file, by its key: the place of a row."""
        self.fits: dict[str, Any] = {}
        """The laws fitted so far, since many rows may name the same records."""
        self.line_of = line_of
        self._overridden: list[Keys] = []

    def read_bytes(self, name: str) -> bytes:
        """The content of a file that the config names. Validators read files through this alone."""
        path = locate(self.folder / name)
        content = read_bytes(path)
        self.files.append(path)
        return content

    def find(self, name: str) -> Path:
        """The path of a file that the config names, and that is to be read later."""
        path = locate(self.folder / name)
        with opened(path):
            self.files.append(path)
        return path

    def set(self, dotted: str, value: Any) -> None:
        """Replace the value at a key such as `problem.limits.time`. Rows count from 1."""
        steps = plain(dotted).split(".")
        if "problem" in self.data and steps[0] not in _TOP_KEYS:
            steps.insert(0, "problem")
        holder: Any = self.data
        at: list[str | int] = []
        for position, step in enumerate(steps):
            key: Any = _row_index(holder, step, dotted) if isinstance(holder, list) else step
            at.append(key)
            if position == len(steps) - 1:
                holder[key] = value
                break
            inner = holder[key] if isinstance(holder, list) else holder.get(key, {})
            if at == ["solver"] and not isinstance(inner, Mapping):
                inner = {"type": inner}
            if (isinstance(inner, str) or is_frame(inner)) and steps[position + 1] in _TABLE_KEYS:
                inner = {"file": inner}
            if not isinstance(inner, Mapping | list):
                remedy = ", or edit the file that it names" if isinstance(inner, str) else ""
                message = f"{step!r} has no keys below it. Set it whole{remedy}."
                raise ConfigError(message, place=dotted)
            # Copied, since the caller or a YAML alias may share it.
            holder[key] = list(inner) if isinstance(inner, list) else dict(inner)
            holder = holder[key]
        self._overridden.append(tuple(at))

    def changed(self, key: str) -> bool:
        """Whether `set` has replaced anything under this top-level key."""
        return any(at[0] == key for at in self._overridden)

    def place(self, at: Keys) -> str:
        """The file, and the line or row, of the value at these keys."""
        for key, row in pairwise(at):
            if isinstance(key, str) and key in self.table_rows and isinstance(row, int):
                return self.table_rows[key](row)
        if any(at[: len(keys)] == keys for keys in self._overridden):
            return f"{self.path or 'config'}, as overridden"
        line = self.line_of(at)
        return f"{self.path}, line {line}" if line else str(self.path or "")

    @contextmanager
    def placing_errors(self) -> Iterator[None]:
        """Give each ConfigError of the block its place in this document."""
        try:
            yield
        except ConfigError as error:
            place = error.place or self.place(error.at)
            raise ConfigError(error.message, error.at, place) from None


def _row_index(rows: list[Any], step: str, dotted: str) -> int:
    given = (row.get("name") if isinstance(row, Mapping) else "" for row in rows)
    names = [plain(getattr(name, "text", str(name))) for name in given]
    if names.count(step) == 1:
        return names.index(step)
    if step.isdecimal() and 1 <= int(step) <= len(rows):
        return int(step) - 1
    raise ConfigError(
        f"{step!r} picks no single row. Give its name, or its number from 1 to {len(rows)}.",
        place=dotted,
    )


@contextmanager
def under(*keys: str | int) -> Iterator[None]:
    """Put these keys in front of the path of each ConfigError of the block."""
    try:
        yield
    except ConfigError as error:
        raise ConfigError(error.message, (*keys, *error.at), error.place) from None


@contextmanager
def placed(place: str) -> Iterator[None]:
    """Give this place to each ConfigError of the block that has none."""
    try:
        yield
    except ConfigError as error:
        raise ConfigError(error.message, error.at, error.place or place) from None


def read_document(source: str | PathLike[str]) -> Document:
    """Read a YAML, TOML or JSON file, by its extension."""
    path = Path(source)
    text, name, suffix = read_text(path), str(path), path.suffix.lower()
    if suffix not in FORMATS:
        raise ConfigError(f"unknown extension {suffix!r}. {suggest(suffix, FORMATS)}", place=name)
    if not text.strip():
        raise ConfigError("the file is empty. Write or save it again.", place=name)
    if suffix in (".yaml", ".yml"):
        from maintopt.config._documents.yaml_reader import line_of, parse_yaml

        data = parse_yaml(text, name)
    else:
        from maintopt.config._documents.json_toml import line_of, parse

        data = parse(text, name, suffix)
    if not isinstance(data, dict):
        raise ConfigError("the file must hold keys and values, such as `problem:`.", place=name)
    return Document(data, path, partial(line_of, text))
