"""The solver to tune, and the ranges of its options."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, get_args

from maintopt.campaign import Range, SolverBlock, kind_and_options
from maintopt.config import under
from maintopt.errors import ConfigError, suggest
from maintopt.solver import Solver


@dataclass(frozen=True)
class SearchSpace:
    """A solver, the options that its block fixes, and those that are searched."""

    kind: type[Solver]
    fixed: dict[str, Any]
    searched: dict[str, Range | list[Any]]

    def draw(self, trial: Any) -> dict[str, Any]:
        """The options that an Optuna trial proposes."""
        return self.fixed | {name: self._draw(name, trial) for name in self.searched}

    def _draw(self, name: str, trial: Any) -> Any:
        within = self.searched[name]
        if isinstance(within, list):  # by position, since a value may be a list or a block
            return within[trial.suggest_categorical(name, range(len(within)))]
        if self._is_whole(name):
            return trial.suggest_int(name, int(within.low), int(within.high), log=within.log)
        value = trial.suggest_float(name, within.low, within.high, log=within.log)
        short = float(f"{value:.6g}")  # people will read and copy it
        return short if within.low <= short <= within.high else value

    def _is_whole(self, name: str) -> bool:
        fields = self.kind.Options.model_fields
        types = [next(f.annotation for key, f in fields.items() if name in (key, f.alias))]
        for annotation in types:
            types += get_args(annotation)
        return int in types and float not in types

    def check(self) -> None:
        """Refuse an unknown option, and a value or an end of a range that the option forbids."""
        self.kind(**self.fixed)
        known = [field.alias or key for key, field in self.kind.Options.model_fields.items()]
        for name, within in self.searched.items():
            if name not in known:
                raise ConfigError(
                    f"unknown option {name!r}. {suggest(name, known)}", ("tune", name)
                )
            for value in within if isinstance(within, list) else (within.low, within.high):
                if isinstance(within, Range) and self._is_whole(name) and value.is_integer():
                    value = int(value)
                try:
                    self.kind(**self.fixed | {name: value})
                except ConfigError as error:
                    if error.at[:1] == (name,):  # other faults depend on the other options drawn
                        raise ConfigError(error.message, ("tune", name)) from None


def choose(blocks: Sequence[SolverBlock], wanted: str | None) -> SearchSpace:
    """The space of the block that has ranges, or of the one with this label or type."""
    spaces: dict[str, SearchSpace] = {}
    for index, block in enumerate(blocks):
        if not block.tune:
            continue
        with under(index):
            space = SearchSpace(*kind_and_options(block), block.tune)
            if block.grid:
                raise ConfigError("a block that is tuned has no grid. Move it to `tune`.", ["grid"])
            if spaces.setdefault(block.label or space.kind.name, space) is not space:
                raise ConfigError("another block with ranges has this name. Set `label`.")
            space.check()
    if not spaces:
        raise ConfigError(
            "no solver has ranges to search. Add them, as in "
            "{type: NAME, tune: {OPTION: {low: 1, high: 50}, OTHER: [a, b]}}."
        )
    if wanted is None and len(spaces) > 1:
        raise ConfigError(f"several have ranges. Pick one with --solver: {', '.join(spaces)}.")
    if wanted is not None and wanted not in spaces:
        raise ConfigError(f"no solver {wanted!r} has ranges. {suggest(wanted, spaces)}")
    return spaces[wanted or next(iter(spaces))]
