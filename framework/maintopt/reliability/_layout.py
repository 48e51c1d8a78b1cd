"""How a structure is written in a config."""

import re
from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from maintopt.config import Config, Name, bare, under
from maintopt.errors import ConfigError
from maintopt.reliability._structure import Structure


class StructureConfig(Config):
    """The keys `structure` and `paths`, for a problem's config to inherit."""

    structure: Name | None = None
    """An expression, such as `a * (b + c)`: `*` is series and `+` is parallel."""
    paths: (
        Annotated[list[Annotated[list[Name], Field(min_length=1)]], Field(min_length=1)] | None
    ) = None
    """The sets of parts that are each enough for the system to work."""

    def build_structure(
        self, names: Sequence[str], stages: Sequence[str | None], table: str
    ) -> Structure:
        """Make the structure from `structure` or `paths` or, with neither, from the stages.

        Args:
            names: Every part, in the order of its table.
            stages: Each part's stage, or None if its row gives none.
            table: The key of the parts' table, which errors point to.

        Returns:
            The structure over those parts.

        Raises:
            ConfigError: If both keys are given, the one that is given is wrong, or a stage that is
                needed is missing or is spelt in two ways.
        """
        if self.structure is not None and self.paths is not None:
            raise ConfigError("give `structure` or `paths`, but not both.", ["paths"])
        if self.structure is not None:
            with under("structure"):
                return Structure.parse(self.structure, names)
        if self.paths is not None:
            with under("paths"):
                return Structure.from_paths(self.paths, names)
        if len(names) > 1 and None in stages:
            raise ConfigError(
                "this row has no `stage`. Give every row one, or add `structure` or `paths`.",
                [table, stages.index(None)],
            )
        with under(table):
            _check_spellings(stages)
        return Structure.from_stages([stage or "" for stage in stages], names)


def _check_spellings(stages: Sequence[str | None]) -> None:
    """`Pumps` beside `pumps` would put in series what was meant to be in parallel."""
    first: dict[str, str] = {}
    for stage in filter(None, dict.fromkeys(stages)):
        look = re.sub(r"[\s_]+", " ", re.sub(r"(\.0*|[,;:])$", "", bare(stage)))
        if first.setdefault(look, stage) != stage:
            raise ConfigError(
                f"the stages {first[look]!r} and {stage!r} look the same. Spell them alike or, "
                "if they are two stages, rename one."
            )
