"""A solver's options as the store keeps them: as they were read, and as the solver uses them."""

import json
import warnings
from contextlib import suppress
from typing import Any, NamedTuple

from pydantic import BaseModel

from maintopt import registry

_IN_USE = "in use"  # no field of a model has this name


class StoredSolver(NamedTuple):
    """A solver's options, to and from one JSON text."""

    block: dict[str, Any]
    """Its `type` and every option, with the defaults filled in."""
    in_use: dict[str, Any]
    """The options that it uses at another value than the block's. None if at no fixed value."""

    @classmethod
    def of(cls, name: str, options: BaseModel) -> "StoredSolver":
        """Describe these options. Their model may have a method `in_use`, which gives that."""
        block = options.model_dump(mode="json", by_alias=True)
        in_use = {}
        if callable(method := getattr(options, "in_use", None)):
            copy = options.model_copy(update=method())
            used = copy.model_dump(mode="json", by_alias=True, warnings=False)
            in_use = {key: value for key, value in used.items() if value != block.get(key)}
        return cls({"type": name, **block}, in_use)

    @classmethod
    def read(cls, text: str) -> "StoredSolver":
        block = json.loads(text)
        in_use = block.pop(_IN_USE) if _IN_USE in block else _in_use_until_0_3(block)
        return cls(block, in_use)

    def text(self) -> str:
        return json.dumps(self.block | {_IN_USE: self.in_use})

    @property
    def as_used(self) -> dict[str, Any]:
        """The block that says what the runs really had, and that repeats them."""
        return self.block | self.in_use


def _in_use_until_0_3(block: dict[str, Any]) -> dict[str, Any]:
    """The options in use, for a block of a release up to 0.3.0, which did not store them.

    Those releases took an option at its default's value for one that was not set.
    """
    # If the solver's plugin is missing or has changed, the block is all that is known.
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        model = registry.solver_class(block["type"]).Options
        if hasattr(model, "in_use"):
            options = model.model_validate({key: x for key, x in block.items() if key != "type"})
            chosen = options.model_dump(exclude_defaults=True, by_alias=True)
            in_use = StoredSolver.of(block["type"], model.model_validate(chosen)).in_use
            return {key: value for key, value in in_use.items() if key in block}
    return {}
