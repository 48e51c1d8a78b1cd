"""A campaign as a zip for a paper's readers: it reports and runs again on any machine."""

import json
import warnings
from collections.abc import Iterator
from contextlib import closing
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from maintopt.campaign import (
    FILE,
    PairRow,
    forget_hosts,
    keep_only_current,
    read_results,
    reading_campaign,
    save_afresh,
    scrub_paths,
    working_copy,
)
from maintopt.config import as_yaml
from maintopt.errors import ConfigError, Notice
from maintopt.report._archive.contents import Contents
from maintopt.report._archive.instances import add_instances
from maintopt.report._archive.labels import Labels
from maintopt.report._archive.paths import shortened
from maintopt.report._archive.readme import readme, requirements
from maintopt.report._files import as_text, write, zipped
from maintopt.wording import listed

_TOP_KEYS = ("over", "seeds", "stop_at_known", "memory_mb", "hang_seconds", "prepare_seconds")


def write_archive(folder: str | PathLike[str], path: str | PathLike[str]) -> None:
    """Write all that repeats a campaign, with its results and without any path of this machine.

    Args:
        folder: The campaign's folder.
        path: The zip file to write or replace. A notice names what it could not take.

    Raises:
        ConfigError: If the folder holds no campaign, or the file cannot be written.
    """
    folder, path = Path(folder), Path(path)
    if path.suffix.lower() != ".zip":
        raise ConfigError("an archive is one file. Give a name that ends in .zip.", place=str(path))
    with reading_campaign(folder):  # a folder that has none would give an empty copy
        pass
    with closing(working_copy(folder / FILE)) as database, TemporaryDirectory() as scratch:
        contents, campaign, pairs = (
            Contents(database, folder),
            database.campaign(),
            database.pairs(),
        )
        facts = _add_code_and_inputs(contents, campaign.facts, campaign.config)
        given = json.loads(campaign.config)
        labels = Labels.of(pairs, given, contents.moved)
        contents.short = shortened(_values_set(contents, given, pairs), {})
        budget = json.loads(campaign.budget)
        config = {"name": campaign.name} | _config(contents, given, labels, budget)
        keep_only_current(database)
        _relabel(contents, pairs, labels)
        scrub_paths(database, contents.scrubbed)
        forget_hosts(database)
        database.set_campaign(campaign._replace(config=json.dumps(config), facts=facts))
        save_afresh(database, Path(scratch, FILE))
        results, store = read_results(scratch, plans=False), Path(scratch, FILE).read_bytes()
    files = {
        "README.md": readme(results, contents, facts).encode(errors="backslashreplace"),
        "campaign.yaml": as_yaml({"campaign": config}).encode(),
        "requirements.txt": requirements(results, facts).encode(),
        f"results/{FILE}": store,
        "results/runs.csv": as_text(results, "csv").encode(errors="backslashreplace"),
        "plugins/": b"",
    }
    write(path, zipped(files | contents.files))
    if contents.absent:
        names = listed([file.name for file in contents.absent])
        warnings.warn(f"The archive lists by digest, and does not hold: {names}.", Notice, 2)
    for caveat in contents.caveats:
        warnings.warn(caveat, Notice, stacklevel=2)


def _add_code_and_inputs(contents: Contents, facts: dict[str, Any], config: str) -> dict[str, Any]:
    """Add the plugins and the solvers' files. Gives the campaign's facts with their new paths."""
    if "code" not in facts:
        contents.caveats.append(
            "This campaign was stored without its plugins, so the archive has none. To add them, "
            "run it once more with --keep-stored, and export again."
        )
    for name, sha256 in facts.get("code", {}).items():
        contents.add_by_digest(f"plugins/{name}", sha256)
    for solver in facts.get("in_a_script", ()):
        contents.caveats.append(
            f"The solver {solver} was defined in a script or a notebook, so the archive lacks its "
            "code. Move it to a plugin file."
        )
    inputs = {}
    for given, file in facts.get("inputs", {}).items():
        name = _place_of_input(contents, given, file, config)
        contents.add_by_digest(name, file["sha256"], file["path"])
        inputs[name] = {"path": name, "sha256": file["sha256"]}
    return facts | {"inputs": inputs}


def _place_of_input(contents: Contents, given: str, file: dict[str, str], config: str) -> str:
    """Where a solver will look for its input file, when it is run from the archive's folder."""
    path = Path(given)
    if not path.is_absolute() and ".." not in path.parts:
        return path.as_posix()
    # An option may name the file, or a folder above it.
    for named in (path, *list(path.parents)[:-1]):
        if spelt := next((x for x in (str(named), f"{named}/") if json.dumps(x) in config), None):
            if spelt not in contents.moved:
                contents.moved[spelt] = contents.free_name(f"data/{named.name}", named)
            return Path(contents.moved[spelt], path.relative_to(named)).as_posix()
    if "beside" in file:
        return f"plugins/{file['beside']}"
    name = contents.free_name(f"data/{path.name}", file["sha256"])
    contents.caveats.append(f"A solver's code has its own path to {name}. Make that an option.")
    return name


def _values_set(contents: Contents, config: dict[str, Any], pairs: list[PairRow]) -> set[str]:
    """The texts among the solvers' options and the swept values. They too tell runs apart."""

    def texts(value: Any) -> Iterator[str]:
        if isinstance(value, str):
            yield value
        elif isinstance(value, dict | list):
            for inner in value.values() if isinstance(value, dict) else value:
                yield from texts(inner)

    swept = [pair.facts["sweep"]["set"] for pair in pairs if "sweep" in pair.facts]
    blocks = [*config.get("solvers", ()), *config.get("reference", ())]
    return set(texts(contents.scrubbed([*swept, *map(_options, blocks)], only_moved=True)))


def _options(block: dict[str, Any]) -> dict[str, Any]:
    """A solver's options, with their grid if there is one."""
    kept = {key: value for key, value in block.items() if key not in ("type", "label", "tune")}
    return {key: value for key, value in kept.items() if key != "grid" or value}


def _config(
    contents: Contents, stored: dict[str, Any], labels: Labels, budget: dict[str, Any]
) -> dict[str, Any]:
    """The keys of the archive's campaign file, from the stored ones."""

    def block(keys: dict[str, Any]) -> dict[str, Any]:
        names = {"type": labels.solvers.get(keys["type"], keys["type"])}  # a reference's is a label
        if keys.get("label"):
            names["label"] = keys["label"]
        return names | contents.scrubbed(_options(keys))

    instances = add_instances(contents, stored.get("instances", []), labels.instances)
    config: dict[str, Any] = {"instances": instances}
    for key in ("solvers", "reference"):
        config[key] = list(map(block, stored.get(key, ())))
        options = list(map(_options, stored.get(key, ())))
        if contents.scrubbed(options) != contents.scrubbed(options, only_moved=True):
            contents.caveats.append(
                "A solver's option is a path, but the solver does not name it among its "
                "`input_files`. So the archive lacks that file, and its seeds will differ."
            )
    config |= {key: stored.get(key) for key in _TOP_KEYS} | {"budget": budget}
    return {key: value for key, value in config.items() if value}


def _relabel(contents: Contents, pairs: list[PairRow], labels: Labels) -> None:
    """Give the store the archive's labels, and take the author's paths out of the pairs' facts."""

    def relabelled(pair: PairRow) -> PairRow:
        facts = contents.scrubbed(pair.facts)
        if "sweep" in facts:
            facts["sweep"]["family"] = labels.families[pair.facts["sweep"]["family"]]
        instance, solver = labels.instances[pair.instance], labels.solvers[pair.solver]
        return pair._replace(instance=instance, solver=solver, facts=facts)

    database = contents.database
    database.set_pairs(map(relabelled, pairs))
    for row in database.imports():
        # Runs stay with an instance that was renamed, so theirs may be a label of the past.
        label = labels.instances.get(row.instance) or contents.scrubbed(row.instance)
        database.update_import(row._replace(instance=label))
