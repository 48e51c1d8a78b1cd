"""An instance's config with its tables, as the store keeps it."""

import json
from collections.abc import Iterator, Mapping
from os import PathLike, fspath
from typing import Any, NamedTuple

from maintopt.campaign._identity.digests import digest
from maintopt.config import Keys, Written
from maintopt.support import whole


class StoredConfig(NamedTuple):
    """A config's data and its tables, to and from one JSON text."""

    data: dict[str, Any]
    files: dict[str, bytes]
    """The tables' bytes, by the names that the config gives them."""

    @classmethod
    def read(cls, text: str) -> "StoredConfig":
        data = json.loads(text)
        for (*above, key), spelling in data.pop("spellings", ()):
            holder = data
            for step in above:
                holder = holder[step]
            holder[key] = Written.of(holder[key], spelling)
        files = data.pop("files")
        return cls(data, {name: content.encode("latin-1") for name, content in files.items()})

    def text(self) -> str:
        # Latin-1 maps bytes to characters one for one, so a workbook survives too.
        files = {name: content.decode("latin-1") for name, content in self.files.items()}
        spelt = list(spellings(self.data))
        more = {"files": files} | ({"spellings": spelt} if spelt else {})
        return json.dumps(self.data | more, default=whole)

    @property
    def identity(self) -> str:
        """A digest that ignores the order of keys, and the tables' paths and line endings."""
        text = json.dumps(json.loads(json.dumps(self.data, default=whole)), sort_keys=True)
        for name in self.files:
            text = text.replace(json.dumps(name), '"file"')
        return digest(text, [content.replace(b"\r\n", b"\n") for content in self.files.values()])


def spellings(data: Any, at: Keys = ()) -> Iterator[tuple[Keys, str]]:
    """The numbers that JSON would write otherwise. One such as 1.10 may be a part's name."""
    items = data.items() if isinstance(data, dict) else enumerate(data)
    for key, value in items:
        if isinstance(value, Written):
            yield (*at, key), value.text
        elif isinstance(value, dict | list):
            yield from spellings(value, (*at, key))


def with_replaced(data: Any, names: Mapping[str, str]) -> Any:
    """The data with other names for some of its files."""
    if not names:
        return data
    if isinstance(data, dict):
        return {key: with_replaced(value, names) for key, value in data.items()}
    if isinstance(data, list):
        return [with_replaced(value, names) for value in data]
    return names.get(fspath(data), data) if isinstance(data, str | PathLike) else data
