"""What a store keeps so that an archive can be made of it later, on any machine."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from maintopt import registry
from maintopt.campaign._design.campaign import Campaign, Pair
from maintopt.campaign._design.campaign_file import CampaignConfig, SolverBlock
from maintopt.campaign._design.solver_configs import kind_and_options
from maintopt.campaign._identity.code import Sources, is_importable, is_users
from maintopt.errors import ConfigError

_MOST_KEPT = 2 * 2**20  # bytes of one file, since every shard's store has a copy


def config_as_json(config: CampaignConfig) -> str:
    """The config, with a name and options for each solver, even one given as a Python object."""

    def block(given: SolverBlock) -> dict[str, Any]:
        keys = given.model_dump(warnings=False)
        with suppress(ConfigError):  # a name among the references may be a label
            kind, options = kind_and_options(given)
            keys |= {"type": kind.name, **options}
        return keys

    keys = config.model_dump(warnings=False)
    keys |= {name: list(map(block, getattr(config, name))) for name in ("solvers", "reference")}
    return json.dumps(keys, default=str)


def provenance(
    campaign: Campaign, pairs: Sequence[Pair]
) -> tuple[dict[str, Any], dict[str, bytes]]:
    """The campaign's facts, and the contents of its small files by their digests."""
    solvers = list({pair.solver_config.key: pair.solver_config for pair in pairs}.values())
    kinds = {type(solver.built) for solver in solvers}
    suites = {pair.instance.facts.get("suite") for pair in pairs} - {None}
    points = _unpublished(campaign.sources)
    code, plugins = _code(campaign.sources, points)
    digests = {name: _sha256(source) for name, (_, source) in code.items()}
    files = {
        digests[name]: source for name, (_, source) in code.items() if len(source) <= _MOST_KEPT
    }
    plugin_folders = [Path(path).parent for path, _ in (code[name] for name in plugins) if path]
    inputs = {}
    for given, sha256 in (item for solver in solvers for item in solver.inputs.items()):
        path = Path(given).absolute()
        home = next((folder for folder in plugin_folders if path.is_relative_to(folder)), None)
        inputs[given] = {"path": str(path), "sha256": sha256}
        if home:
            inputs[given]["beside"] = path.relative_to(home).as_posix()
        if path.stat().st_size <= _MOST_KEPT:
            files[sha256] = path.read_bytes()
    papers = {f"solver {kind.name}": kind.papers for kind in kinds}
    papers |= {f"suite {name}": registry.suite(str(name)).papers for name in suites}
    facts = {
        "code": digests,
        "plugins": plugins,
        "unpublished": [point.dist.name for point in points.values() if point.dist],
        "inputs": inputs,
        "in_a_script": sorted(kind.name for kind in kinds if not is_importable(kind)),
        "papers": dict(sorted(papers.items())),
    }
    return facts, files


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _unpublished(sources: Sources) -> dict[str, EntryPoint]:
    """By module: the installed plugins in use that a reader could not get from an index."""
    found = {}
    for point in entry_points(group="maintopt"):
        top = point.module.partition(".")[0]
        is_local = bool(point.dist and point.dist.read_text("direct_url.json")) or is_users(top)
        if top in sources.files and is_local:
            found[top] = point
    return found


def _code(
    sources: Sources, unpublished: dict[str, EntryPoint]
) -> tuple[dict[str, tuple[str, bytes]], list[str]]:
    """The user's files as they would lie in one folder, and those of them that `--plugin` takes."""
    code: dict[str, tuple[str, bytes]] = {}
    plugins: list[str] = []

    def add_plugin(name: str, file: tuple[str, bytes]) -> None:
        while name in plugins:
            name = f"_{name}"
        code[name] = file
        plugins.append(name)

    for module in sources.plugins:
        (file,) = sources.files[module].values()
        add_plugin(Path(file.path).name, file)
    for module, point in unpublished.items():
        add_plugin(f"register_{module}.py", ("", _REGISTER.format(point.value).encode()))
    for module, files in sources.files.items():
        if module not in sources.plugins and (module in unpublished or is_users(module)):
            code = dict(files) | code
    return code, plugins


_REGISTER = '''"""Registers the package beside it, as its entry point would."""

from pkgutil import resolve_name

plugin = resolve_name({!r})
globals().update({{x: getattr(plugin, x) for x in dir(plugin) if x.startswith("maintopt_")}})
'''
