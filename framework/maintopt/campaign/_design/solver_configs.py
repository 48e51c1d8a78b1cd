"""From a campaign's `solvers` to checked solvers, one for each point of a grid."""

import json
import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from os import fspath
from pathlib import Path
from typing import Any

from maintopt import registry
from maintopt.campaign._design.campaign_file import SolverBlock, grid_points
from maintopt.campaign._identity.code import Sources, pack
from maintopt.campaign._identity.digests import digest, sha256_of
from maintopt.campaign._identity.stored_solver import StoredSolver
from maintopt.config import under
from maintopt.errors import ConfigError
from maintopt.solver import Solver

MOST_SOLVERS = 10_000  # more are taken for a mistake in a grid
_FILE = "file"  # stands for any path in a digest

Options = dict[str, Any]


@dataclass(frozen=True)
class SolverConfig:
    """A solver with its options set."""

    label: str
    built: Solver
    stored: StoredSolver
    seed_key: str
    """A digest of its name and the options that are not at their defaults. Seeds derive from it."""
    key: str
    """A digest of every option and of its code. Stored runs are found by it."""
    user_keys: tuple[str, str]
    """Digests of its files and of the code that is not maintopt's own, like an instance's."""
    packed: bytes = field(repr=False)
    inputs: dict[str, str]
    """The digests of the files that it reads, by their paths as it gives them."""
    reference: bool = False
    grid: dict[str, Any] | None = None
    """If it is a point of a grid: the `family` of all its points, and its own `options`."""


def kind_and_options(block: SolverBlock) -> tuple[type[Solver], Options]:
    """The class that a block names, and the options that it fixes."""
    kind, options = block.type, dict(block.model_extra or {})
    if isinstance(kind, Solver):
        if vars(kind).keys() - {"options"}:
            raise ConfigError(
                "a worker rebuilds a solver from its options. Keep all it needs there."
            )
        return type(kind), kind.options.model_dump(exclude_unset=True, by_alias=True) | options
    if isinstance(kind, type) and issubclass(kind, Solver):
        return kind, options
    if not isinstance(kind, str):
        raise ConfigError(f"expected a solver's name or a block with `type`, not {kind!r}.")
    return registry.solver_class(kind), options


def configure(label: str, kind: type[Solver], options: Options, sources: Sources) -> SolverConfig:
    """Check one setting of a solver's options."""
    solver = kind(**options)
    stored = StoredSolver.of(kind.name, solver.options)
    chosen = solver.options.model_dump(mode="json", exclude_defaults=True)
    # What `auto` finds depends on the code of whichever solver it may choose.
    chooses = registry.auto_candidates() if kind.name == "auto" else []
    functions = _functions_in(options)
    codes = list(map(sources.digests, (kind, *chooses, *functions)))
    declared = [fspath(path) for path in solver.input_files()]
    inputs = _digests_of(declared, kind.name)
    # A path is left out even where it is not the default, since an archive gives it another.
    chosen = {key: x for key, x in _as_file(chosen, declared).items() if x != _FILE or not declared}
    users = sorted(code.users for code in codes if code.users)
    verbatim = sorted(code.verbatim for code in codes if code.verbatim)
    all_code = [code.whole for code in codes]
    return SolverConfig(
        label,
        solver,
        stored,
        seed_key=digest(kind.name, json.dumps(chosen, sort_keys=True)),
        key=digest(_as_file(list(stored), declared), all_code, *inputs.values()),
        user_keys=(digest(users, *inputs.values()), digest(verbatim, *inputs.values())),
        packed=pack(kind, options, has_code=bool(functions)),
        inputs=inputs,
    )


def _digests_of(declared: Sequence[str], solver: str) -> dict[str, str]:
    """The digest of each file that a solver declares, or that lies in a folder which it does."""
    found = {}
    for path in map(Path, declared):
        for file in sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]:
            try:
                found[str(file)] = sha256_of(file)
            except ConfigError as error:
                raise ConfigError(f"{solver!r} reads {file}: {error.message}") from None
    return found


def _as_file(options: Any, declared: Sequence[str]) -> Any:
    """The options with one word for each declared file's path, so that the file may be moved."""
    if isinstance(options, dict) and declared:
        return {key: _as_file(value, declared) for key, value in options.items()}
    if isinstance(options, list) and declared:
        return [_as_file(value, declared) for value in options]
    is_path = isinstance(options, str) and Path(options) in map(Path, declared)
    return _FILE if is_path else options


def _functions_in(value: Any) -> list[Any]:
    """The functions that are given as options from Python, such as an operator of `ga`."""
    if isinstance(value, dict):
        return [function for inner in value.values() for function in _functions_in(inner)]
    if not callable(value):
        return []
    return [value if isinstance(value, Hashable) else type(value)]


def solver_configs(blocks: Sequence[SolverBlock], sources: Sources) -> list[SolverConfig]:
    """Every solver that the blocks stand for, each under a label of its own."""
    count = sum(math.prod(map(len, block.grid.values())) for block in blocks)
    if count > MOST_SOLVERS:
        raise ConfigError(
            f"the grids make {count:,} solvers, and a campaign takes at most {MOST_SOLVERS:,}. "
            "Thin them, or search with `maintopt tune`."
        )
    named = []
    for index, block in enumerate(blocks):
        with under(index):
            named.append(kind_and_options(block))
    uses = Counter(kind.name for (kind, _), b in zip(named, blocks, strict=True) if not b.label)
    found: dict[str, SolverConfig] = {}
    for index, (block, (kind, fixed)) in enumerate(zip(blocks, named, strict=True)):
        with under(index):
            if both := sorted(block.grid.keys() & fixed.keys()):
                raise ConfigError("this option is also set above. Remove one.", ("grid", both[0]))
            name = block.label or kind.name
            shown = {} if block.label or uses[kind.name] == 1 else fixed
            family = _label(name, shown)
            for point in grid_points(block.grid):
                label = _label(name, shown | point)
                if label in found:
                    raise ConfigError(f"another solver is also called {label!r}. Set `label`.")
                try:
                    found[label] = configure(label, kind, fixed | point, sources)
                except ConfigError as error:
                    above = ("grid",) if error.at and error.at[0] in point else ()
                    raise ConfigError(error.message, (*above, *error.at), error.place) from None
                if point:
                    grid = {"family": family, "options": point}
                    found[label] = replace(found[label], grid=grid)
    return list(found.values())


def _label(name: str, options: Options) -> str:
    shown = ", ".join(f"{key}={value}" for key, value in options.items())
    return f"{name}({shown})" if shown else name
