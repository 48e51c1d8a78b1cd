"""From a campaign's `instances` to one labelled spec for each instance. None is read yet."""

import glob
import math
import os
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from maintopt import registry
from maintopt.campaign._design.campaign_file import (
    Entry,
    FileInstance,
    GeneratedInstances,
    InlineInstance,
    Protocol,
    SuiteEntries,
    SuiteInstances,
    grid_points,
)
from maintopt.config import (
    FORMATS,
    Document,
    Keys,
    locate,
    read_bytes,
    read_document,
    under,
    validate,
)
from maintopt.errors import ConfigError, Notice, PluginError, suggest
from maintopt.evaluator import Budget
from maintopt.problem import Problem
from maintopt.running import Known
from maintopt.wording import listed

MOST_INSTANCES = 100_000  # more are taken for a mistake in a sweep, before they fill the memory
_MOST_MISSING_NAMED = 20  # enough for a whole set of a suite


@dataclass
class InstanceSpec:
    """An instance that the campaign names. It has a path, a problem or a recipe."""

    at: Keys
    label: str
    path: Path | None = None
    problem: dict[str, Any] | Problem | None = None
    recipe: dict[str, Any] | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    """The keys that `set` replaces."""
    known: Known | None = None
    family: str = ""
    """What the instances of one sweep have in common."""
    suite: str = ""
    is_brought: bool = False
    """Whether the user brought its files to a suite, which means that they are a third party's."""
    budget: Budget | None = None
    start: str | dict[Any, Any] | None = None


def instance_specs(entries: Sequence[Any], campaign: Document, at: Keys) -> list[InstanceSpec]:
    """Every instance that the entries stand for, each once and under a label of its own."""
    found: list[InstanceSpec] = []
    for index, entry in enumerate(entries):
        with under(*at, index):
            specs = _expand(entry, (*at, index), campaign.folder, MOST_INSTANCES - len(found))
        found += (replace(spec, **_protocol(entry)) for spec in specs)
    unique: dict[str, InstanceSpec] = {}
    for item in found:
        source = item.path.resolve() if item.path else item.recipe or item.at
        first = unique.setdefault(repr((item.label, source, item.settings)), item)
        first.known = first.known or item.known
        _join_protocols(first, item)
    _label_files([item for item in unique.values() if not item.label], campaign.folder)
    labelled: dict[str, InstanceSpec] = {}
    for item in unique.values():
        if labelled.setdefault(item.label, item) is not item:
            message = f"another instance is also called {item.label!r}. Give one a `label`."
            raise ConfigError(message, item.at)
    return list(unique.values())


def _protocol(entry: Any) -> dict[str, Any]:
    """The budget and the start that an entry gives. They replace those that a suite has."""
    keys = {key: getattr(entry, key, None) for key in Protocol.model_fields}
    return {key: value for key, value in keys.items() if value is not None}


def _join_protocols(first: InstanceSpec, again: InstanceSpec) -> None:
    """An instance that is named twice, as by a glob and by its file, takes what either gives."""
    for key, value in _protocol(again).items():
        if getattr(first, key) not in (None, value):
            fault = f"an earlier entry gives this instance another {key}"
            raise ConfigError(f"{fault}. To run it with both, set `label`.", (*again.at, key))
        setattr(first, key, value)
        if key == "start":
            first.at = again.at  # where an error in the plan is to be placed


def _expand(entry: Any, at: Keys, folder: Path, most: int) -> list[InstanceSpec]:
    """The instances of one entry, which may make at `most` so many."""
    if isinstance(entry, SuiteInstances):
        return _with_files(of_suite(entry.suite, at, entry.only), entry, folder)
    if isinstance(entry, GeneratedInstances):
        bases = list(_generated(entry, at, most))
    elif isinstance(entry, InlineInstance):
        kind = entry.problem if isinstance(entry.problem, Problem) else entry.problem.get("type")
        name = entry.label or f"{getattr(kind, 'name', kind)}-{int(at[-1]) + 1}"
        bases = [InstanceSpec(at, name, problem=entry.problem, family=name)]
    elif isinstance(entry, FileInstance):
        path = _existing(folder, entry.file)
        name = entry.label or (path.stem if entry.set else "")
        bases = [InstanceSpec(at, name, path, family=_family(path, folder))]
    else:
        return [InstanceSpec(at, "", path) for path in _matches(entry, folder)]
    return _swept(bases, entry, most)


def _family(path: Path, folder: Path) -> str:
    """The name under which a file's sweep is drawn: its path from the campaign's folder."""
    inside = path.is_relative_to(folder) and not (path.is_absolute() and folder == Path())
    return path.relative_to(folder).with_suffix("").as_posix() if inside else path.stem


def of_suite(name: str, at: Keys = (), only: Sequence[str] = ("*",)) -> list[InstanceSpec]:
    """The instances of a suite whose labels match one of these patterns."""
    with under("suite"):
        suite = registry.suite(name)
    try:
        entries = validate(SuiteEntries, {"instances": list(suite.instances())}).instances
        found = instance_specs(entries, Document({}), ())
    except Exception as error:
        raise PluginError(f"The suite {name!r} is faulty: {error}") from error
    labels = [item.label for item in found]
    for pattern in only:
        if not any(fnmatchcase(label, pattern) for label in labels):
            raise ConfigError(f"{pattern!r} matches none. {suggest(pattern, labels)}", ["only"])
    chosen = (spec for spec in found if any(fnmatchcase(spec.label, x) for x in only))
    return [replace(spec, at=at, suite=name) for spec in chosen]


def _with_files(
    specs: list[InstanceSpec], entry: SuiteInstances, folder: Path
) -> list[InstanceSpec]:
    """Those of a suite's instances whose files the user has. Each pattern must leave one."""
    files = registry.suite(entry.suite).files
    if files is None:
        if entry.data:
            raise ConfigError("this suite comes with its own data. Remove the key.", ["data"])
        return specs
    data = locate(folder / os.path.expanduser(entry.data)).absolute() if entry.data else None
    found, missing = [], {}
    for spec in specs:
        try:
            keys = {**spec.problem, **files(data, spec.label)}  # type: ignore[dict-item]
            found.append(replace(spec, problem=keys, is_brought=True))
        except ConfigError as error:
            missing[spec.label] = error.message
    for pattern in entry.only:
        if not any(fnmatchcase(spec.label, pattern) for spec in found):
            first = next(label for label in missing if fnmatchcase(label, pattern))
            raise ConfigError(missing[first], ["data"])
    if missing:
        left_out = (
            f"The suite {entry.suite!r} runs without {listed(list(missing), _MOST_MISSING_NAMED)}"
        )
        warnings.warn(f"{left_out}: {next(iter(missing.values()))}", Notice, stacklevel=2)
    return found


def _crossed(axes: dict[str, list[Any]], most: int) -> list[dict[str, Any]]:
    if math.prod(map(len, axes.values())) > most:
        raise ConfigError(f"a campaign takes at most {MOST_INSTANCES:,} instances. Split it.")
    return grid_points(axes)


def _swept(bases: list[InstanceSpec], entry: Entry, most: int) -> list[InstanceSpec]:
    """Each base under each combination of the entry's `set`."""
    axes = {key.removeprefix("problem."): values for key, values in entry.set.items()}
    for key in axes:
        if key.partition(".")[0] in ("solver", "budget", "seed", "known"):
            raise ConfigError("only the problem's keys can be set here. Remove it.", ["set", key])
    if axes and isinstance(bases[0].problem, Problem):
        raise ConfigError("a loaded problem has no keys to set. Give its config.", ["set"])
    points = _crossed(axes, most // len(bases))
    if entry.known and len(points) * len(bases) > 1:
        message = "this entry makes several instances. Give each value in an entry of its own."
        raise ConfigError(message, ["known"])
    shown = [key for key in axes if len(axes[key]) > 1 or not entry.label]
    return [
        replace(
            base,
            label=base.label + "".join(f"-{key}={point[key]}" for key in shown),
            settings=point,
            known=entry.known,
        )
        for base in bases
        for point in points
    ]


def _generated(entry: GeneratedInstances, at: Keys, most: int) -> Iterator[InstanceSpec]:
    options = entry.model_extra or {}
    axes = {key: value if isinstance(value, list) else [value] for key, value in options.items()}
    axes |= {"size": entry.size, "seed": entry.seed}
    if empty := [key for key, values in axes.items() if not values]:
        raise ConfigError("the list is empty. Give at least one value.", empty[:1])
    recipes = _crossed(axes, most)
    shown = [key for key in options if len(axes[key]) > 1 or not entry.label]
    for recipe in recipes:
        label = f"{entry.label or entry.generate}-{recipe['size']}-s{recipe['seed']}"
        label += "".join(f"-{key}={recipe[key]}" for key in shown)
        if entry.label and len(recipes) == 1:
            label = entry.label
        yield InstanceSpec(at, label, recipe={"generate": entry.generate, **recipe}, family=label)


def _existing(folder: Path, name: str) -> Path:
    path = folder / os.path.expanduser(name)
    try:
        read_bytes(path)
    except ConfigError as error:
        raise ConfigError(f"{path}: {error.message}") from None
    return path


def _matches(pattern: str, folder: Path) -> list[Path]:
    """The problems' configs that a path, a folder or a glob stands for."""
    pattern = os.path.expanduser(pattern)
    if os.path.isdir(folder / pattern):
        pattern = os.path.join(glob.escape(pattern), "*")
    elif os.path.exists(folder / pattern) or glob.escape(pattern) == pattern:
        return [_existing(folder, pattern)]
    paths = [folder / name for name in sorted(glob.glob(pattern, root_dir=folder, recursive=True))]
    paths = list(filter(_is_problem_config, paths))
    if not paths:
        raise ConfigError(
            f"{pattern!r} matches no problem's config. Paths start from {folder.resolve()}."
        )
    return paths


def _is_problem_config(path: Path) -> bool:
    """Whether a file is a config, and not a campaign's, which often lies among its instances."""
    if path.suffix.lower() not in FORMATS or not path.is_file():
        return False
    return b"campaign" not in read_bytes(path) or "campaign" not in read_document(path).data


def _label_files(items: list[InstanceSpec], folder: Path) -> None:
    """Name each file by its stem, or by as much of its path as tells it from the others."""
    paths = [Path(os.path.relpath(item.path or "", folder)) for item in items]
    forms = [(p.stem, f"{p.parent.name}/{p.stem}".lstrip("/"), p.as_posix()) for p in paths]
    counts = Counter(name for names in forms for name in set(names))
    for item, names in zip(items, forms, strict=True):
        item.label = next((name for name in names if counts[name] == 1), names[-1])
