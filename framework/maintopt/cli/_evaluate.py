"""`maintopt evaluate`."""

from typing import Any

import click

from maintopt import evaluate, load
from maintopt.cli._options import json_option, plugin_option, set_option
from maintopt.cli._output import print_json, print_result, stdout_kept_clean
from maintopt.config._document import read_document


@click.command("evaluate")
@click.argument("config")
@click.option("--plan", required=True, metavar="FILE", help="A plan, or a whole result.")
@set_option
@json_option
@plugin_option
def command(config: str, plan: str, settings: dict[str, Any], as_json: bool) -> None:
    """Score a given plan for CONFIG. Exits with 1 if it breaks a limit."""
    with stdout_kept_clean():
        problem = load(config, settings)
        document = read_document(plan)
        with document.placing_errors():
            result = evaluate(problem, document.data)
    if as_json:
        print_json(result.to_dict())
    else:
        print_result(problem.including(result.plan or {}), result)
    click.get_current_context().exit(0 if result.feasible else 1)
