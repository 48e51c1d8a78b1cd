"""`maintopt suites`."""

from typing import Any

import click

from maintopt import registry
from maintopt.campaign import of_suite
from maintopt.cli._options import json_option, plugin_option
from maintopt.cli._output import print_json, print_listing, stdout_kept_clean
from maintopt.problem import Listing
from maintopt.support import show


@click.command("suites")
@click.argument("name", required=False)
@json_option
@plugin_option
def command(name: str | None, as_json: bool) -> None:
    """Show the suites that a campaign takes as {suite: NAME}, or the instances of one."""
    with stdout_kept_clean():
        suites = {each: _described(each) for each in ([name] if name else registry.suite_names())}
    if as_json:
        print_json({"format": 1, "suites": suites})
        return
    if name:
        rows: list[Any] = [
            (label, show(x["value"], 12), x["called"], x["bound"], x["source"])
            if x
            else (label, *[None] * 4)
            for label, x in suites[name]["instances"].items()
        ]
        columns: tuple[str, ...] = ("Instance", "Known value", "It is", "Bound", "Source")
    else:
        rows = [
            (each, len(x["instances"]), x["proved"], x["description"]) for each, x in suites.items()
        ]
        columns = ("Suite", "Instances", "Proved", "What")
    print_listing(Listing(suites[name]["description"] if name else "Suites", columns, rows))
    click.echo()
    for each, suite in suites.items():
        for note in suite["notes"]:
            click.echo(show(f"{each}: {note}"))
    if not name:
        click.echo("\nFor the values and their sources: maintopt suites NAME")


def _described(name: str) -> dict[str, Any]:
    known = {mention.label: mention.known for mention in of_suite(name)}
    values = list(filter(None, known.values()))
    return {
        "description": registry.suite(name).description,
        "proved": sum(value.proved for value in values),
        "notes": list(dict.fromkeys(value.note for value in values if value.note)),
        "instances": {k: x and x.model_dump() | {"called": x.called} for k, x in known.items()},
    }
