"""`maintopt list`."""

import json
import shutil
import textwrap
from typing import Any

import click

from maintopt.authoring import catalogue
from maintopt.cli._options import json_option, plugin_option
from maintopt.cli._output import print_json, print_listing, stdout_kept_clean
from maintopt.problem import Listing

_MARKS = {True: "yes", None: "?"}


@click.command("list")
@json_option
@plugin_option
def command(as_json: bool) -> None:
    """Show the problem types and solvers, their options, and which solver fits which problem."""
    with stdout_kept_clean():
        found = catalogue()
    if as_json:
        print_json(found)
        return
    problems, solvers = found["problems"], found["solvers"]
    _section("Problem types, and their generators' options", problems, "generator")
    _section("Solvers, and their options", solvers, "options")
    rows = [
        (name, *(_MARKS.get(problem["fits"][name], "-") for problem in problems.values()))
        for name in solvers
    ]
    print_listing(Listing("Which solver fits which problem", ("Solver", *problems), rows))
    _paragraph(
        "Judged on a small generated instance, so yours may differ; `solve` then says why."
        + " With no generator, ? means that only a config can tell." * any("?" in r for r in rows)
    )
    if found["broken"]:
        click.secho("\nBroken", bold=True)
    for item in found["broken"]:
        click.echo(f"{item['kind']} {item['name']}: {item['error']}")


def _section(title: str, entries: dict[str, Any], options: str) -> None:
    click.secho(f"\n{title}", bold=True)
    width = max(map(len, entries), default=0) + 2
    for name, entry in entries.items():
        _paragraph(entry["summary"], f"{name:<{width}}", width)
        for key, option in (entry[options] or {}).items():
            default = option["default"]
            shown = default if isinstance(default, str) else json.dumps(default)
            head = f"{key}: {'(required)' if option['required'] else shown}"
            values = f" [{option['values']}]" if option["values"] else ""
            _paragraph(f"{head} {values}  {option['description']}", " " * (width + 2), width + 6)


def _paragraph(text: str, first: str = "", indent: int = 0) -> None:
    columns = max(min(shutil.get_terminal_size((100, 0)).columns, 120), indent + 30)
    filled = textwrap.fill(text, columns, initial_indent=first, subsequent_indent=" " * indent)
    click.echo(filled or first.rstrip())
