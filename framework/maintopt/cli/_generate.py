"""`maintopt generate`."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from maintopt import generate, registry
from maintopt.cli._options import plugin_option, set_option
from maintopt.cli._output import write_text
from maintopt.config import MOST_BYTES, as_yaml, flow, validate
from maintopt.errors import ConfigError
from maintopt.running import SMALL_SIZE, largest_size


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
    if out and Path(out).suffix.lower() not in (".yaml", ".yml", ".json"):
        raise ConfigError("give a name that ends in .yaml or .json.", place=f"--out {out}")
    if clash := settings.keys() & {"size", "seed"}:
        raise ConfigError(f"use --{min(clash)} for this.", place="--set")
    as_json = bool(out and out.lower().endswith(".json"))

    def text(size: int, config: dict[str, Any] | None = None) -> str:
        config = config or generate(problem_type, size, seed, **settings)
        if as_json:
            return json.dumps(config, indent=1) + "\n"
        options = "".join(f" --set {key}={flow(value)}" for key, value in settings.items())
        call = f"maintopt generate {problem_type} --size {size} --seed {seed}{options}"
        return f"# Made-up data: {call}\n{as_yaml(config)}"

    def check(length: int) -> None:
        if length > MOST_BYTES:
            fits = float(f"{0.9 * (size * MOST_BYTES // length):.2g}")  # names grow longer too
            raise ConfigError(
                f"{size:,} is too large: the file would take about {length // 2**20:,} MiB, and "
                f"at most {MOST_BYTES // 2**20} MiB can be loaded. Choose a size of at most "
                f"{min(fits, largest_size(problem_type, settings)):,.0f}.",
                place="--size",
            )

    if size > 100 * SMALL_SIZE:  # foretell the length, since the whole takes long to make
        check(_bytes_each(text) * size)
    config = generate(problem_type, size, seed, **settings)
    whole = text(size, config)
    check(len(whole.encode()))
    _check_keys(config["problem"])
    write_text(whole, out)


def _check_keys(block: dict[str, Any]) -> None:
    """Refuse an instance that its own problem type would refuse."""
    keys = {key: value for key, value in block.items() if key != "type"}
    try:
        validate(registry.problem_class(block["type"]).Config, keys)
    except ConfigError as error:
        raise ConfigError(
            f"this instance could not be loaded, so it is not written. Change --size or --set. "
            f"The fault would be: {error}"
        ) from None


def _bytes_each(text: Callable[[int], str]) -> int:
    """By how much the file grows with each unit of size, or 0 if small sizes do not tell."""
    try:
        return (len(text(2 * SMALL_SIZE)) - len(text(SMALL_SIZE))) // SMALL_SIZE
    except Exception:  # a plugin's generator may take only certain sizes
        return 0
