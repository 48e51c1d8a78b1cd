"""`maintopt generate`."""

import json
import re
from typing import Any

import click

from maintopt import generate
from maintopt.cli._options import plugin_option, set_option
from maintopt.cli._output import write_text
from maintopt.errors import ConfigError


@click.command("generate")
@click.argument("problem_type", metavar="TYPE")
@click.option("--size", type=click.IntRange(min=1), default=20, show_default=True)
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)
@click.option("--out", metavar="FILE", help="Write it here, as YAML or JSON, instead of printing.")
@set_option
@plugin_option
def command(
    problem_type: str, size: int, seed: int, out: str | None, settings: dict[str, Any]
) -> None:
    """Write a made-up instance of TYPE. --set gives the generator's options."""
    if out and not out.lower().endswith((".yaml", ".yml", ".json")):
        raise ConfigError("give a name that ends in .yaml or .json.", place=f"--out {out}")
    if clash := settings.keys() & {"size", "seed"}:
        raise ConfigError(f"use --{min(clash)} for this.", place="--set")
    config = generate(problem_type, size, seed, **settings)
    if out and out.lower().endswith(".json"):
        write_text(json.dumps(config, indent=1) + "\n", out)
        return
    options = "".join(f" --set {key}={_flow(value)}" for key, value in settings.items())
    lines = [
        f"# Made-up data: maintopt generate {problem_type} --size {size} --seed {seed}{options}"
    ]
    lines.append("problem:")
    for key, value in config["problem"].items():
        if value and isinstance(value, list) and isinstance(value[0], dict | list):
            lines += [f"  {key}:", *(f"  - {_flow(row)}" for row in value)]
        else:
            lines.append(f"  {key}: {_flow(value)}")
    write_text("\n".join(lines) + "\n", out)


def _flow(value: Any) -> str:
    """One line of YAML. A YAML library takes seconds over the 100,000 rows of a large instance."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(k)}: {_flow(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_flow, value)) + "]"
    plain = isinstance(value, str) and re.fullmatch(r"[A-Za-z]\w*", value)
    reserved = plain and value.lower() in ("true", "false", "null", "yes", "no", "on", "off")
    return value if plain and not reserved else json.dumps(value)
