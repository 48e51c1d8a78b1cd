"""Options that several commands share."""

from typing import Any

import click

from maintopt import registry
from maintopt.config import NamedFile, parse_yaml, validate
from maintopt.errors import ConfigError


def _load_plugins(ctx: click.Context, param: click.Parameter, paths: tuple[str, ...]) -> None:
    for path in paths:
        registry.add_plugin(path)


def _parse_settings(
    ctx: click.Context, param: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, Any]:
    settings = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals or not key.strip():
            raise ConfigError("write it as KEY=VALUE.", place=f"--set {pair}")
        settings[key.strip()] = parse_yaml(value, f"--set {pair}")
    return settings


plugin_option = click.option(
    "--plugin",
    multiple=True,
    metavar="FILE.py",
    expose_value=False,
    is_eager=True,
    callback=_load_plugins,
    help="Load a plugin file. May be repeated.",
)
set_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    callback=_parse_settings,
    help="Set a key, such as problem.limits.time=8. May be repeated.",
)
solver_option = click.option(
    "--solver", metavar="NAME", help="Use this solver instead of the config's."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
model_option = click.option(
    "--write-model", metavar="FILE", help="Also write the plan's model, such as a network's .bif."
)
plot_option = click.option("--plot", metavar="FILE", help="Also draw it, as PNG, SVG or PDF.")


def part_options(command: Any) -> Any:
    """The options with which `report` and `export` choose among a campaign's runs."""
    text = "Put this solver first, and test it against each rival."
    command = click.option("--focus", metavar="SOLVER", help=text)(command)
    for noun in ("instance", "solver"):
        text = f"Take only these {noun}s; * stands for anything. May be repeated."
        option = click.option(f"--{noun}", f"{noun}s", multiple=True, metavar="PATTERN", help=text)
        command = option(command)
    return command


def table_options(command: Any) -> Any:
    """The options that settle how a table's file is read."""
    options = (
        click.option("--decimal", metavar="MARK", help="The decimal mark: comma or point."),
        click.option("--delimiter", metavar="SIGN", help="Between cells: comma, semicolon or tab."),
        click.option("--encoding", metavar="NAME", help="The file's encoding, such as cp1250."),
        click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
        click.option("--column", multiple=True, metavar="HEADER=NAME", help="Read it as NAME."),
        click.option("--ignore", multiple=True, metavar="HEADER", help="Leave this column unread."),
    )
    for option in reversed(options):
        command = option(command)
    return command


def named_table(file: str, keys: dict[str, Any]) -> NamedFile:
    """`keys` has the values of the `table_options`."""
    pairs = keys.pop("column")
    if any("=" not in pair for pair in pairs):
        raise ConfigError("write it as HEADER=NAME, such as Hours=time.", place="--column")
    columns = dict(pair.rsplit("=", 1) for pair in pairs)
    return validate(NamedFile, {"file": file, "columns": columns, **keys})
