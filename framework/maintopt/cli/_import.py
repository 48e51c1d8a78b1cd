"""`maintopt import`."""

import shlex
from pathlib import Path
from typing import Any

import click

from maintopt.campaign import add_table
from maintopt.cli._options import named_table, plugin_option, table_options
from maintopt.cli._output import stdout_kept_clean
from maintopt.wording import counted


@click.command("import")
@click.argument("file")
@click.option("--into", metavar="DIR", required=True, type=Path, help="The campaign's folder.")
@click.option("--replace", is_flag=True, help="Drop these solvers' earlier imports.")
@table_options
@plugin_option
def command(file: str, into: Path, replace: bool, **keys: Any) -> None:
    """Add another program's runs from the table FILE.

    Its columns are instance, solver, seed, and objective or a JSON plan. It may have evaluations,
    seconds and status.
    """
    with stdout_kept_clean():
        scored, reported, unchanged = add_table(named_table(file, keys), into, replace)
    click.echo(
        f"{counted(scored + reported, 'run')} imported into {into}: {scored:,} scored here from "
        f"their plans, {reported:,} as reported and not checked."
        + f" {unchanged:,} of them were there already."
        * bool(unchanged)
    )
    click.echo(f"For the report: maintopt report {shlex.quote(str(into))}")
