"""An archive's instances: their files, and the entries that give them their old seeds."""

import hashlib
import json
import re
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any

from maintopt import registry
from maintopt.campaign import (
    PairRow,
    StoredConfig,
    SuiteEntries,
    describes_its_problem,
    first_pairs,
    instance_specs,
    rebuilt,
    spellings,
    with_replaced,
)
from maintopt.config import Document, as_yaml, parse_yaml, validate
from maintopt.errors import ConfigError, MaintoptError
from maintopt.report._archive.contents import MOST_BYTES, NOT_OURS, Contents

_MOST_YAML = 200_000  # characters. JSON is read faster
_LONGEST_STEM = 100  # characters, well within what any disk allows for a name


def add_instances(
    contents: Contents, entries: Sequence[Any], labels: Mapping[str, str]
) -> list[dict[str, Any]]:
    """Add the instances' files. Gives their entries, which replace the old, under new `labels`."""
    pairs = first_pairs(contents.database.pairs()).values()
    recipes = {} if all(map(describes_its_problem, pairs)) else _recipes(entries)
    writer = _Writer(contents)
    return [
        writer.entry(
            pair._replace(instance=labels[pair.instance]),
            pair.facts.get("generated") or recipes.get(pair.instance),
        )
        for pair in pairs
    ]


def _recipes(entries: Sequence[Any]) -> dict[str, Any]:
    """How each instance was generated, from the config of a store too old to say so itself."""
    recipes: dict[str, Any] = {}
    for entry in entries:
        if isinstance(entry, dict) and entry.keys() & {"generate", "suite"}:
            with suppress(MaintoptError):
                checked = validate(SuiteEntries, {"instances": [entry]}).instances
                recipes |= {x.label: x.recipe for x in instance_specs(checked, Document({}), ())}
    return recipes


class _Writer:
    """Adds each instance's files to the archive, and makes its entry in the campaign."""

    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self._bases: dict[str, tuple[str, dict[str, Any]]] = {}
        """For each family of a sweep: the file that its members share, and its data."""
        self._rewritten: dict[str, tuple[StoredConfig, dict[str, str]]] = {}

    def entry(self, pair: PairRow, recipe: dict[str, Any] | None) -> dict[str, Any]:
        config, names = self._portable(pair)
        sweep = pair.facts.get("sweep", {})
        settings = self._contents.scrubbed(with_replaced(sweep.get("set", {}), names))
        family, data = sweep.get("family"), config.data
        if family in self._bases and _with_settings(self._bases[family][1], settings) == data:
            file = self._bases[family][0]
        else:
            file = self._write(pair.instance, data, may_be_left_out=bool(recipe))
            if family:
                self._bases[family] = file, data
        entry = {"label": pair.instance, **(recipe or {"file": file})}
        if recipe:  # among a generator's options, a list would be swept
            entry |= {key: [value] for key, value in recipe.items() if isinstance(value, list)}
        if settings and (recipe or _with_settings(data, settings) == data):
            entry["set"] = {key: [value] for key, value in settings.items()}
        if known := pair.facts.get("known"):
            entry["known"] = {key: value for key, value in known.items() if value is not None}
        if "budget" in pair.facts:
            entry["budget"] = pair.facts["budget"]
        if "start" in pair.facts:
            entry["start"] = self._add_start(pair)
        return self._contents.scrubbed(entry) | {"label": pair.instance}

    def _add_start(self, pair: PairRow) -> str:
        """Add the start plan, as the store has it. Gives its file's name."""
        contents, key = self._contents, pair.facts["start"]
        name = contents.free_name(f"starts/{_stem(pair.instance)}.json", key)
        contents.files[name] = contents.database.config(key).encode()
        return name

    def _portable(self, pair: PairRow) -> tuple[StoredConfig, dict[str, str]]:
        """Add an instance's files. Gives its config, also stored, and the files' new names."""
        if pair.instance_key in self._rewritten:
            return self._rewritten[pair.instance_key]
        contents, text = self._contents, self._contents.database.config(pair.instance_key)
        data, files = StoredConfig.read(text)
        if "limits" in data or not _can_be_built(pair, text):
            contents.caveats.append(
                f"The instance {pair.instance} came from Python objects, so its file may not give "
                "the same runs. Give the campaign its config and its tables as files."
            )
        reason = NOT_OURS if "brought" in pair.facts else ""
        names = {
            name: self._add_table(name, content, data, reason) for name, content in files.items()
        }
        data = with_replaced(data, names)
        kept = {names[name]: b"" if reason else content for name, content in files.items()}
        contents.database.set_config(pair.instance_key, StoredConfig(data, kept).text())
        for sha256, path in pair.facts.get("data_files", {}).items():
            name = contents.free_name(f"data/{PurePosixPath(path).name}", sha256)
            contents.add_by_digest(name, sha256, path, reason)
            contents.moved[path], names[f"sha256:{sha256}"] = name, f"../{name}"
        problem = with_replaced(data["problem"], names) | {"type": pair.problem}
        self._rewritten[pair.instance_key] = StoredConfig({"problem": problem}, kept), names
        return self._rewritten[pair.instance_key]

    def _add_table(self, name: str, content: bytes, data: dict[str, Any], reason: str) -> str:
        contents, path = self._contents, PurePosixPath(name)
        sha256 = hashlib.sha256(content).hexdigest()
        wanted = f"instances/{path.name}"
        # One that is named inside another table must keep its name.
        is_fixed = with_replaced(data, {name: ""}) == data
        if is_fixed and not path.is_absolute() and ".." not in path.parts:
            wanted = f"instances/{path}"
        place = contents.free_name(wanted, sha256)
        if is_fixed and PurePosixPath(place) != "instances" / path:
            contents.caveats.append(f"A table has its own path to {place}. Correct that there.")
        if reason:
            contents.add_by_digest(place, sha256, reason=reason)
        else:
            contents.files[place] = content
        return place.removeprefix("instances/")

    def _write(self, label: str, data: dict[str, Any], may_be_left_out: bool) -> str:
        text, suffix = json.dumps(data), "json"
        if len(text) < _MOST_YAML or any(spellings(data)):
            with suppress(ConfigError):
                yaml = as_yaml(data)
                if json.dumps(parse_yaml(yaml, label)) == text:  # YAML has no infinity
                    text, suffix = yaml, "yaml"
        name = self._contents.free_name(f"instances/{_stem(label)}.{suffix}", label)
        if len(text) <= MOST_BYTES or not may_be_left_out:
            self._contents.files[name] = text.encode()
        return name


def _stem(label: str) -> str:
    """A label as part of a file's name."""
    return re.sub(r"[^\w.=-]+", "-", label)[:_LONGEST_STEM].strip(".-") or "instance"


def _with_settings(data: dict[str, Any], settings: dict[str, Any]) -> dict[str, Any]:
    document = Document(data)
    with suppress(ConfigError):
        for key, value in settings.items():
            document.set(key, value)
    return document.data


def _can_be_built(pair: PairRow, text: str) -> bool:
    """Whether a stored config gives a problem. True if that is slow to tell, or needs a plugin."""
    is_slow = len(text) > _MOST_YAML or "data_files" in pair.facts or "generated" in pair.facts
    if is_slow or pair.problem not in registry.problem_names():
        return True
    with suppress(ConfigError), warnings.catch_warnings(action="ignore"):
        return bool(rebuilt(text, pair.problem))
    return False
