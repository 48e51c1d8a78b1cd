"""`maintopt list`."""

import click

from maintopt import registry
from maintopt.cli._options import plugin_option
from maintopt.cli._output import print_listing
from maintopt.problem import Listing


@click.command("list")
@plugin_option
def command() -> None:
    """Show the problem types and solvers."""
    for title, names, find in (
        ("Problem types", registry.problem_names(), registry.problem_class),
        ("Solvers", registry.solver_names(), registry.solver_class),
    ):
        rows = [(name, (find(name).__doc__ or "").partition("\n")[0]) for name in names]
        print_listing(Listing(title, ("Name", "What it is"), rows))
