"""From a campaign's `instances` to checked problems that can travel without their files."""

import glob
import itertools
import json
import math
import os
import pickle
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from maintopt import registry
from maintopt.campaign._config import FileInstance, GeneratedInstances, InlineInstance
from maintopt.campaign._sources import Sources, digest, pack
from maintopt.config._document import Document, Keys, read_document, under
from maintopt.config._files import read_bytes
from maintopt.errors import ConfigError, MaintoptError
from maintopt.hookspecs import hookimpl
from maintopt.problem import Problem
from maintopt.running._load import build, generate

MOST_INSTANCES = 100_000
_EXTENSIONS = (".yaml", ".yml", ".toml", ".json")


@dataclass
class Mention:
    """An instance that the campaign names, before it is read. It has one of the last three."""

    at: Keys
    label: str
    path: Path | None = None
    problem: dict[str, Any] | None = None
    recipe: dict[str, Any] | None = None


@dataclass(frozen=True)
class Instance:
    """A checked instance."""

    label: str
    problem: str
    size: int
    sense: str
    stem: str
    """Stands for its data alone. Seeds derive from it."""
    key: str
    """Stands for its files and its code too. Stored runs are found by it."""
    packed: bytes = field(repr=False)


class _Carried(Document):
    """A document that keeps the files it reads, and reads no file twice."""

    def __init__(self, data: dict[str, Any], contents: dict[str, bytes], *place: Any) -> None:
        super().__init__(data, *place)
        self.contents = contents

    def read_bytes(self, name: str) -> bytes:
        if name not in self.contents:
            self.contents[name] = super().read_bytes(name)
        return self.contents[name]


def mentions(entries: Sequence[Any], campaign: Document, at: Keys) -> list[Mention]:
    """Every instance that the entries stand for, each once and under a label of its own."""
    found: list[Mention] = []
    for index, entry in enumerate(entries):
        with under(*at, index):
            here = (*at, index)
            if isinstance(entry, GeneratedInstances):
                found += _generated(entry, here, MOST_INSTANCES - len(found))
            elif isinstance(entry, InlineInstance):
                label = entry.label or f"{entry.problem.get('type')}-{index + 1}"
                found.append(Mention(here, label, problem=entry.problem))
            elif isinstance(entry, FileInstance):
                found.append(
                    Mention(here, entry.label or "", _existing(campaign.folder, entry.file))
                )
            else:
                found += (Mention(here, "", path) for path in _matches(entry, campaign.folder))
    unique: dict[str, Mention] = {}
    for item in found:
        source = item.path.resolve() if item.path else item.recipe or item.at
        unique.setdefault(repr((item.label, source)), item)
    _label_files([item for item in unique.values() if not item.label], campaign.folder)
    _check_labels(list(unique.values()))
    return list(unique.values())


def _check_labels(items: Sequence[Mention]) -> None:
    """Refuse two instances with one label."""
    taken: set[str] = set()
    for item in items:
        if item.label in taken:
            raise ConfigError(
                f"another instance is also called {item.label!r}. Give one a `label`.", item.at
            )
        taken.add(item.label)


def _generated(entry: GeneratedInstances, at: Keys, room: int) -> Iterator[Mention]:
    options = entry.model_extra or {}
    axes = {key: value if isinstance(value, list) else [value] for key, value in options.items()}
    axes |= {"size": entry.size, "seed": entry.seed}
    if empty := [key for key, values in axes.items() if not values]:
        raise ConfigError("the list is empty. Give at least one value.", empty[:1])
    count = math.prod(map(len, axes.values()))
    if count > room:
        raise ConfigError(f"a campaign takes at most {MOST_INSTANCES:,} instances. Split it.")
    for values in itertools.product(*axes.values()):
        recipe = dict(zip(axes, values, strict=True))
        shown = [key for key in options if len(axes[key]) > 1 or not entry.label]
        label = f"{entry.label or entry.generate}-{recipe['size']}-s{recipe['seed']}"
        label += "".join(f"-{key}={recipe[key]}" for key in shown)
        label = entry.label if entry.label and count == 1 else label
        yield Mention(at, label, recipe={"generate": entry.generate, **recipe})


def _existing(folder: Path, name: str) -> Path:
    path = folder / os.path.expanduser(name)
    try:
        read_bytes(path)
    except ConfigError as error:
        raise ConfigError(f"{path}: {error.message}") from None
    return path


def _matches(pattern: str, folder: Path) -> list[Path]:
    pattern = os.path.expanduser(pattern)
    if os.path.isdir(folder / pattern):
        pattern = os.path.join(glob.escape(pattern), "*")
    elif os.path.exists(folder / pattern) or glob.escape(pattern) == pattern:
        return [_existing(folder, pattern)]
    paths = [folder / name for name in sorted(glob.glob(pattern, root_dir=folder, recursive=True))]
    paths = [p for p in paths if p.suffix.lower() in _EXTENSIONS and p.is_file() and _poses(p)]
    if not paths:
        raise ConfigError(
            f"{pattern!r} matches no problem's config. Paths start from {folder.resolve()}."
        )
    return paths


def _poses(path: Path) -> bool:
    """False for a campaign, which often lies among its instances."""
    return b"campaign" not in read_bytes(path) or "campaign" not in read_document(path).data


def _label_files(items: list[Mention], folder: Path) -> None:
    """Name each file by its stem, or by as much of its path as tells it from the others."""
    paths = [Path(os.path.relpath(item.path or "", folder)) for item in items]
    forms = [(p.stem, f"{p.parent.name}/{p.stem}".lstrip("/"), p.as_posix()) for p in paths]
    counts = Counter(name for names in forms for name in set(names))
    for item, names in zip(items, forms, strict=True):
        item.label = next((name for name in names if counts[name] == 1), names[-1])


def read(mention: Mention, campaign: Document, sources: Sources) -> tuple[Instance, Problem]:
    """Read and check one instance."""
    text = b""
    if mention.path:
        text, file = read_bytes(mention.path), read_document(mention.path)
        # The campaign gives the solver, the budget and the seed.
        data = {k: v for k, v in file.data.items() if k not in ("solver", "budget", "seed")}
        document = _Carried(data, {}, file.path, file._line_of)
    elif mention.recipe:
        document = _Carried(_make(mention.recipe, mention.at), {})
    else:
        document = _Carried(
            {"problem": mention.problem},
            {},
            campaign.path,
            lambda at: campaign._line_of((*mention.at, *at)),
        )
    with under(*(() if mention.path else mention.at)):
        problem = build(document)
    contents = list(document.contents.values())
    instance = Instance(
        mention.label,
        problem.name,
        int(problem.space.dimension),
        problem.sense,
        stem=_stem(mention.recipe or document.data, document.contents),
        key=digest(text, document.data, contents, sources.of(type(problem))),
        packed=zlib.compress(pack(type(problem), document.data, document.contents), 1),
    )
    return instance, problem


def _stem(data: dict[str, Any], contents: dict[str, bytes]) -> str:
    """Neither the order of keys, nor the paths of tables, nor their line endings count."""
    text = json.dumps(json.loads(json.dumps(data, default=_listed)), sort_keys=True)
    for name in contents:
        text = text.replace(json.dumps(name), '"file"')
    return digest(text, [content.replace(b"\r\n", b"\n") for content in contents.values()])


def _listed(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _make(recipe: dict[str, Any], at: Keys) -> dict[str, Any]:
    options = dict(recipe)
    with under(*at, "generate"):
        registry.problem_class(kind := options.pop("generate"))
    with under(*at):
        try:
            return generate(kind, **options)
        except ConfigError:
            raise
        except MaintoptError as error:
            raise ConfigError(str(error), ["generate"]) from None


def config_of(instance: Instance) -> str:
    """The instance's config and the text of its tables, as JSON."""
    _, data, contents = pickle.loads(zlib.decompress(instance.packed))
    # Latin-1 maps bytes to characters one for one, so a workbook survives too.
    files = {name: content.decode("latin-1") for name, content in contents.items()}
    return json.dumps({**data, "files": files}, default=_listed)


def unpack(packed: bytes) -> Problem:
    """Build the problem in a worker."""
    kind, data, contents = pickle.loads(zlib.decompress(packed))
    if kind.name not in registry.problem_names():  # registered by hand in the coordinator

        class Plugin:
            @hookimpl
            def maintopt_problems(self) -> list[type]:
                return [kind]

        registry.add_plugin(Plugin())
    return build(_Carried(data, contents))
