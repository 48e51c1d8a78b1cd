"""From a config to a Problem, and from a solver's block to a Solver."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from maintopt import registry
from maintopt.config import (
    FORMATS,
    MOST_BYTES,
    MOST_ROWS,
    Config,
    Document,
    TextFile,
    placed,
    read_document,
    read_text,
    under,
    validate,
)
from maintopt.errors import ConfigError
from maintopt.evaluator import Budget
from maintopt.problem import Problem
from maintopt.running._data_files import how_to_name
from maintopt.running._known import Known
from maintopt.solver import Solver
from maintopt.support import collector_paused, waiting_for

Source = str | PathLike[str] | Mapping[str, Any]
SolverSpec = str | Mapping[str, Any] | Solver | type[Solver]

SMALL_SIZE = 1000  # what a generator makes at once, to foretell a large instance by


class RunConfig(Config):
    """The top level of a config file."""

    problem: dict[str, Any]
    solver: Any = "auto"
    budget: Budget = Budget()
    seed: Annotated[int, Field(ge=0)] = 0
    known: Known | None = None


def load(source: Source, overrides: Mapping[str, Any] | None = None) -> Problem:
    """Build the problem of a config.

    Args:
        source: A YAML, TOML or JSON file, or the same data as a mapping.
        overrides: New values for dotted keys, such as `problem.limits.time`.

    Returns:
        The problem. The config's solver, budget and seed are the defaults of `solve` for it.

    Raises:
        ConfigError: With the place, the cause and the remedy, if the config is wrong.

    Examples:
        >>> problem = maintopt.load("configs/selective/lust-04-series.yaml", {"limits.time": 5})
        >>> problem.limits
        (Limit(name='time', amount=5.0, at_least=False),)
    """
    with collector_paused():
        document = document_of(source)
        for key, value in (overrides or {}).items():
            document.set(key, value)
        return build(document)


def document_of(source: Source) -> Document:
    """A config's data. A file that is plainly no config is refused with how to name it in one."""
    if isinstance(source, Mapping):
        return Document(source)
    path = Path(source)
    try:
        document = read_document(path)
    except ConfigError as error:
        is_foreign = os.path.isfile(path) and (
            path.suffix.lower() not in FORMATS or path.stat().st_size > MOST_BYTES
        )
        if is_foreign and (remedy := how_to_name(path)):
            cause = "this is no config, by its ending or its size"
            raise ConfigError(f"{cause}. {remedy}", place=str(path)) from error
        raise
    config_keys = {*RunConfig.model_fields, "campaign", "type"}
    if not config_keys & document.data.keys() and (remedy := how_to_name(path)):
        raise ConfigError(
            f"this is no config, since it has no `problem`. {remedy}", place=str(path)
        )
    return document


def read_plan(problem: Problem, source: str | PathLike[str]) -> Document:
    """A plan's file, in a format of the problem's own or in one of a config's."""
    path = Path(source)
    if path.suffix.lower() not in problem.plan_formats:
        return read_document(path)
    with placed(str(path)):
        return Document(problem.read_plan(TextFile(path.name, str(path), read_text(path))), path)


def build(document: Document) -> Problem:
    """The problem of a config that has been read."""
    with waiting_for("Loading the problem"), document.placing_errors():
        if "campaign" in document.data and "problem" not in document.data:
            raise ConfigError("this is a campaign. Start it with `maintopt run`.")
        run = validate(RunConfig, document.data)
        with under("solver"):
            solver = make_solver(run.solver)
        with under("problem"):
            kind, keys = _problem_type(run.problem)
            problem = kind(validate(kind.Config, keys, document=document))
    block = {"type": solver.name, **solver.options.model_dump(exclude_unset=True)}
    settings: dict[str, Any] = {"solver": block, "budget": run.budget, "seed": run.seed}
    if run.known and not document.changed("problem"):  # or it is another instance's value
        settings["known"] = run.known, tuple(problem.limits)
    problem.settings = settings
    return problem


def build_to_trade(document: Document, over: Sequence[str]) -> Problem:
    """As `build`. A table's column that no limit names is read too, if it is to be traded."""
    if not over:
        return build(document)
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        problem = build(document)
    unread = [name for name in over if not _can_limit(problem, name)]
    if unread and "limits" in problem.Config.model_fields:
        limits = document.data["problem"].get("limits", {})
        document.set("problem.limits", {**limits, **dict.fromkeys(unread, math.inf)})
        with suppress(ConfigError):  # no such column, so the trade is refused by its name
            return build(document)
    for notice in notices:
        warnings.warn(notice.message, stacklevel=2)
    return problem


def _can_limit(problem: Problem, name: str) -> bool:
    if any(limit.name == name for limit in problem.limits):
        return True
    try:
        problem.with_limit(name, 0.0)
    except ConfigError:
        return False
    return True


def known_value(problem: Problem) -> Known | None:
    """That of the problem's config, unless `with_limit` has made it another instance since."""
    known, limits = problem.settings.get("known", (None, ()))
    return known if limits == tuple(problem.limits) else None


def _problem_type(block: Mapping[str, Any]) -> tuple[type[Problem], dict[str, Any]]:
    """From Python, `type` may be the class itself."""
    if isinstance(kind := block.get("type"), type) and issubclass(kind, Problem):
        return kind, {key: value for key, value in block.items() if key != "type"}
    name, keys = _split_type(block, registry.problem_names())
    with under("type"):
        return registry.problem_class(name), keys


def make_solver(spec: SolverSpec) -> Solver:
    """A solver from its name, its config block, its class or itself."""
    if isinstance(spec, Solver):
        return spec
    if isinstance(spec, type) and issubclass(spec, Solver):
        return spec()
    if isinstance(spec, str):
        return registry.solver_class(spec)()
    if not isinstance(spec, Mapping):
        raise ConfigError(f"expected a solver's name or a block with `type`, not {spec!r}.")
    name, options = _split_type(spec, registry.solver_names())
    with under("type"):
        kind = registry.solver_class(name)
    return kind(**options)


def _split_type(block: Mapping[str, Any], names: list[str]) -> tuple[str, dict[str, Any]]:
    keys = {str(key): value for key, value in block.items()}
    if not isinstance(name := keys.pop("type", None), str):
        raise ConfigError(f"`type` is missing. Set it to one of: {', '.join(names)}.")
    return name, keys


def generate(problem_type: str, /, size: int, seed: int = 0, **options: Any) -> dict[str, Any]:
    """Make up an instance.

    Args:
        problem_type: Its name, such as "selective".
        size: How large it is, usually in components.
        seed: The same arguments give the same instance.
        **options: Those of that type's generator.

    Returns:
        Its config, ready for `load`.

    Raises:
        ConfigError: If an option is wrong, or the instance would be too large to load.

    Examples:
        >>> config = maintopt.generate("rap", size=3, seed=1, limits=2)
        >>> list(config["problem"]["limits"])
        ['cost', 'weight']
    """
    for key, value, least in (("size", size, 1), ("seed", seed, 0)):
        if not isinstance(value, int | np.integer) or value < least:
            raise ConfigError(f"must be a whole number of at least {least}, not {value!r}.", [key])
    kind = registry.problem_class(problem_type)
    checked = validate(kind.GeneratorOptions, options)
    if size > 10 * SMALL_SIZE and size > (most := largest_size(problem_type, options)):
        raise ConfigError(
            f"{size:,} is too large: an instance may have {MOST_ROWS:,} rows in a table. "
            f"Choose a size of at most {most:,}.",
            ["size"],
        )
    try:
        keys = kind.generate(int(size), np.random.default_rng(seed), checked)
    except MemoryError:
        message = "the instance does not fit in memory. Choose a smaller size or smaller options."
        raise ConfigError(message, ["size"]) from None
    if (rows := _longest_table(keys)) > MOST_ROWS:
        message = f"a table would have {rows:,} rows, and at most {MOST_ROWS:,} can be loaded."
        raise ConfigError(f"{message} Choose a smaller size or smaller options.", ["size"])
    return {"problem": {"type": problem_type, **keys}}


def largest_size(problem_type: str, options: Mapping[str, Any]) -> int:
    """The size at which a table reaches the limit, foretold from two small instances."""
    try:
        one, two = (
            _longest_table(generate(problem_type, size, **options)["problem"])
            for size in (SMALL_SIZE, 2 * SMALL_SIZE)
        )
    except Exception:  # a plugin's generator may take only certain sizes
        return MOST_ROWS
    return MOST_ROWS * SMALL_SIZE // max(two - one, SMALL_SIZE)


def _longest_table(keys: Mapping[str, Any]) -> int:
    lists = (value for value in keys.values() if isinstance(value, list) and value)
    return max((len(rows) for rows in lists if isinstance(rows[0], dict)), default=0)
