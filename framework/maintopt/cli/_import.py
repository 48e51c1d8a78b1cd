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
    """Add another program's runs, or a paper's results, from the table FILE.

    Runs have the columns instance, solver, seed, and objective or a JSON plan. They may have
    evaluations, seconds and status. A paper's table has instance, solver, and any of best, mean,
    sd, runs, seconds, worst and median.
    """
    with stdout_kept_clean():
        scored, reported, unchanged, summaries = add_table(named_table(file, keys), into, replace)
    if summaries:
        said = (
            f"{counted(summaries, 'summary', 'summaries')} imported into {into}, as reported and "
            "not checked. A summary has no runs, so it enters no test."
        )
    else:
        said = (
            f"{counted(scored + reported, 'run')} imported into {into}: {scored:,} scored here "
            f"from their plans, {reported:,} as reported and not checked."
        )
    if unchanged:
        said += f" {unchanged:,} of them were there already."
    click.echo(said)
    click.echo(f"For the report: maintopt report {shlex.quote(str(into))}")
