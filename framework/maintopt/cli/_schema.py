"""`maintopt schema`."""

import json

import click

from maintopt.authoring import build_schema
from maintopt.cli._options import plugin_option
from maintopt.cli._output import stdout_kept_clean, write_text


@click.command("schema")
@click.option("--out", metavar="FILE", help="Write it here instead of printing.")
@plugin_option
def command(out: str | None) -> None:
    """Print the JSON Schema of configs and campaigns, plugins included, for an editor to use."""
    with stdout_kept_clean():
        schema = build_schema()
    write_text(json.dumps(schema, indent=1, allow_nan=False) + "\n", out)
