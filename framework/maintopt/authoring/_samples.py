"""Small generated instances of a problem type, on which to try things."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from maintopt.config import validate
from maintopt.errors import ConfigError
from maintopt.problem import Problem


def has_generator(kind: type[Problem]) -> bool:
    return getattr(kind.generate, "__func__", None) is not vars(Problem)["generate"].__func__


def generated_keys(
    kind: type[Problem], size: int, seed: int, options: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    checked = validate(kind.GeneratorOptions, options or {})
    return kind.generate(size, np.random.default_rng(seed), checked)


def generated_label(name: str, size: int, seed: int, options: Mapping[str, Any]) -> str:
    """The command that writes the instance."""
    settings = "".join(f" --set {key}={value}" for key, value in options.items())
    return f"maintopt generate {name} --size {size} --seed {seed}{settings}"


def small_instances(kind: type[Problem], sizes: tuple[int, ...]) -> Iterator[tuple[str, Problem]]:
    """A label and an instance for each of those sizes that the generator accepts."""
    for size in sizes if has_generator(kind) else ():
        try:
            keys = generated_keys(kind, size, 0)
        except ConfigError:
            continue
        yield generated_label(kind.name, size, 0, {}), kind(validate(kind.Config, keys))
