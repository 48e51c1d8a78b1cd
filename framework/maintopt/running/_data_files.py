"""The remedy for a data file that was given in place of the config that should name it."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args

from maintopt import registry
from maintopt.config import DataFile, flow
from maintopt.errors import PluginError


def how_to_name(path: Path) -> str:
    """A sentence with a config for the file. Empty if no problem type takes such a file."""
    configs = [f"`problem: {flow({'type': name, key: path.name})}`" for name, key in _keys(path)]
    if not configs:
        return ""
    return f"If it holds an instance's data, give a config that names it: {' or '.join(configs)}."


def _keys(path: Path) -> Iterator[tuple[str, str]]:
    """Each type that has models in the file's format, with its key for a data file."""
    endings = {ending.lower() for ending in path.suffixes}
    for name in registry.problem_names():
        with suppress(PluginError):
            kind = registry.problem_class(name)
            if endings & (set(kind.model_formats) - set(kind.plan_formats)):
                fields = kind.Config.model_fields
                yield from ((name, key) for key in fields if _is_file(fields[key].annotation))


def _is_file(annotation: Any) -> bool:
    return annotation is DataFile or any(map(_is_file, get_args(annotation)))
