"""`maintopt new`."""

import shlex
from pathlib import Path

import click

from maintopt.cli._options import plugin_option
from maintopt.scaffold import next_steps, write_package


@click.command("new")
@click.argument("kind", type=click.Choice(["solver", "learner", "problem"]))
@click.argument("name")
@click.option(
    "--out", metavar="DIR", type=click.Path(path_type=Path), help="The folder. [default: NAME]"
)
@click.option("--learner", is_flag=True, help="Start a solver that learns a policy from samples.")
@plugin_option
def command(kind: str, name: str, out: Path | None, learner: bool) -> None:
    """Start a package for a solver or problem type: an example to edit, a test and a campaign."""
    if learner and kind == "problem":
        raise click.UsageError("A learner is a solver. Write `new solver NAME --learner`.")
    folder, kind = out or Path(name), "learner" if learner else kind
    for path in write_package(kind, name, folder):
        click.echo(f"Wrote {path}")
    where = f"./{folder}" if str(folder).startswith("-") else str(folder)
    click.echo(f"\nIt works as it is. Try:\n\n  cd {shlex.quote(where)}")
    for line in next_steps(name):
        click.echo(f"  {line}")
