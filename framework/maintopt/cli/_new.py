"""`maintopt new`."""

import shlex
from pathlib import Path

import click

from maintopt.cli._options import plugin_option
from maintopt.scaffold import next_steps, write_package


@click.command("new")
@click.argument("kind", type=click.Choice(["solver", "problem"]))
@click.argument("name")
@click.option(
    "--out", metavar="DIR", type=click.Path(path_type=Path), help="The folder. [default: NAME]"
)
@plugin_option
def command(kind: str, name: str, out: Path | None) -> None:
    """Start a package for a solver or problem type: an example to edit, a test and a campaign."""
    folder = out or Path(name)
    for path in write_package(kind, name, folder):
        click.echo(f"Wrote {path}")
    where = f"./{folder}" if str(folder).startswith("-") else str(folder)
    click.echo(f"\nIt works as it is. Try:\n\n  cd {shlex.quote(where)}")
    for line in next_steps(name):
        click.echo(f"  {line}")
