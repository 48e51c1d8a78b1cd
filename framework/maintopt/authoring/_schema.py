"""The JSON Schema of config and campaign files, with every registered plugin's keys."""

import re
import warnings
from typing import Any

from maintopt import __version__, registry
from maintopt.authoring._fields import model_schema, summary
from maintopt.campaign import CampaignFile
from maintopt.errors import Notice
from maintopt.running import RunConfig

Schema = dict[str, Any]


def build_schema() -> Schema:
    """One schema for both kinds of file."""
    parts: Schema = {}
    problems = _plugins(parts, "problem", registry.problem_names(), "Config")
    solvers = _plugins(parts, "solver", registry.solver_names(), "Options")
    generators = _plugins(parts, "generator", list(problems), "GeneratorOptions")
    parts["problem-type"] = _choice(registry.problem_names(), problems)
    parts["solver-name"] = _choice(registry.solver_names(), solvers)
    parts["problem"] = _by_key("type", _block("type", "problem-type"), problems)
    parts["solver"] = _by_key("type", _block("type", "solver-name"), solvers)

    run, inner = model_schema(RunConfig, "run.")
    run["properties"]["problem"] = _ref("problem")
    run["properties"]["solver"] = {
        "default": "auto",
        "if": {"type": "string"},
        "then": _ref("solver-name"),
        "else": _ref("solver"),
    }
    parts |= inner

    campaign, inner = model_schema(CampaignFile, "campaign.")
    parts |= inner
    parts["campaign.InlineInstance"]["properties"]["problem"] = _ref("problem")
    entry, generated = parts["campaign.SolverBlock"], parts["campaign.GeneratedInstances"]
    entry["properties"]["type"] = _ref("solver-name")
    entry |= _by_key("type", entry, {name: _searchable(keys) for name, keys in solvers.items()})
    generated["properties"]["generate"] = _ref("problem-type")
    crossed = {name: _crossed(keys) for name, keys in generators.items()}
    generated |= _by_key("generate", generated, crossed)
    _name_solvers(parts["campaign.CampaignConfig"]["properties"]["solvers"])
    _name_solvers(parts["campaign.CampaignConfig"]["properties"]["reference"])

    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"A config or campaign of maintopt {__version__}",
        "type": "object",
        "properties": run["properties"] | campaign["properties"],
        "additionalProperties": False,
        "if": {"required": ["campaign"]},
        "then": {"maxProperties": 1},
        "else": {"required": ["problem"]},
        "$defs": parts,
    }


def _plugins(parts: Schema, kind: str, names: list[str], attribute: str) -> dict[str, Schema]:
    """The schema of each plugin's keys. The definitions that they need are added to `parts`."""
    find = registry.solver_class if kind == "solver" else registry.problem_class
    found = {}
    for index, name in enumerate(names):
        prefix = f"{kind}.{name if re.fullmatch(r'[A-Za-z0-9_-]+', name) else index}."
        try:
            schema, inner = model_schema(getattr(find(name), attribute), prefix)
        except Exception as error:
            warnings.warn(f"The keys of {name!r} are left out. {error}", Notice, stacklevel=2)
            continue
        found[name] = schema | {"title": name, "description": summary(find(name))}
        parts |= inner
    return found


def _ref(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}


def _choice(names: list[str], described: dict[str, Schema]) -> Schema:
    """The schema of a name. `enumDescriptions` is no part of the standard, but editors show it."""
    texts = [described.get(name, {}).get("description", "") for name in names]
    return {"enum": names, "enumDescriptions": texts}


def _block(key: str, values: str) -> Schema:
    return {"type": "object", "required": [key], "properties": {key: _ref(values)}}


def _by_key(key: str, block: Schema, cases: dict[str, Schema]) -> Schema:
    """A block whose further keys depend on the value of one."""
    shared = dict.fromkeys(block["properties"], True)
    branches = [
        {
            "if": {"required": [key], "properties": {key: {"const": name}}},
            "then": case | {"properties": shared | case.get("properties", {})},
        }
        for name, case in cases.items()
    ]
    return block | ({"allOf": branches} if branches else {})


def _searchable(options: Schema) -> Schema:
    """A solver's options in a campaign, where `grid` and `tune` may give any of them instead."""
    keys = options.get("properties", {})
    named = {"propertyNames": {"enum": list(keys)}} if keys else {"maxProperties": 0}
    return options | {"required": [], "properties": keys | {"grid": named, "tune": named}}


def _crossed(options: Schema) -> Schema:
    """A generator's options in a campaign, where each may be a list of values."""
    keys = {
        key: {"anyOf": [one, {"type": "array", "items": one}]}
        for key, one in options.get("properties", {}).items()
    }
    return options | {"properties": keys}


def _name_solvers(schema: Any) -> None:
    """Wherever a campaign's `solvers` takes any text, it takes a solver's name."""
    if schema == {"type": "string"}:
        schema |= _ref("solver-name")
    elif isinstance(schema, dict | list):
        for part in schema.values() if isinstance(schema, dict) else schema:
            _name_solvers(part)
