"""The `maintopt` command. Each subcommand is imported only when it is run."""

import warnings
from importlib import import_module
from typing import Any

import click

from maintopt import __version__
from maintopt.cli._stdout import full_disk_reported
from maintopt.errors import MaintoptError, Notice

__all__ = ["main"]

# Each has a module `_NAME` that defines `command`.
_COMMANDS = {
    "solve": "Find the best plan for a config.",
    "evaluate": "Score a given plan.",
    "front": "Show the trade-off between the objective and some limits.",
    "fit": "Fit a lifetime law to failures, or wear to readings.",
    "run": "Run or resume a campaign.",
    "merge": "Join the folders of a campaign's shards.",
    "import": "Add another program's runs to a campaign.",
    "report": "Write a campaign's HTML report.",
    "export": "Export a campaign's rows, tables, figures or archive.",
    "tune": "Search a solver's options on a campaign's instances.",
    "list": "Show the problem types and solvers, and which fits which.",
    "suites": "Show the benchmark suites, or the instances of one.",
    "examples": "Copy the example configs into a folder.",
    "generate": "Write a made-up instance of any size.",
    "schema": "Print the JSON Schema of the configs.",
    "new": "Start a package for a new solver or problem type.",
    "check": "Run the conformance suite on a solver or problem type.",
}


class _Commands(click.Group):
    def main(self, *args: Any, **options: Any) -> Any:
        with full_disk_reported():
            return super().main(*args, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            from maintopt.errors import suggest

            ctx.fail(f"No such command {cmd_name!r}. {suggest(cmd_name, _COMMANDS)}")
        return import_module(f"maintopt.cli._{cmd_name}").command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("default", Notice)
            show = warnings.showwarning

            def show_notice(message: Warning | str, category: type[Warning], *rest: Any) -> None:
                if issubclass(category, Notice):
                    click.echo(f"Notice: {message}", err=True)
                else:
                    show(message, category, *rest)

            warnings.showwarning = show_notice  # type: ignore[assignment]
            try:
                return super().invoke(ctx)
            except MaintoptError as error:
                click.echo(f"Error: {error}", err=True)
                ctx.exit(2)
            except MemoryError:  # what no guard foresaw, as under `ulimit -v`
                remedy = "Take a smaller instance, or allow the job more memory."
                click.echo(f"Error: the memory ran out. {remedy}", err=True)
                ctx.exit(2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="maintopt")
@click.option("--plugin", "plugins", multiple=True, metavar="FILE.py", help="Load a plugin file.")
def main(plugins: tuple[str, ...]) -> None:
    """Maintenance and reliability optimisation."""
    for path in plugins:
        from maintopt import registry

        registry.add_plugin(path)
