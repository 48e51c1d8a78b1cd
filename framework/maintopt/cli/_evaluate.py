"""`maintopt evaluate`."""

from typing import Any

import click

from maintopt import evaluate, load
from maintopt.cli._options import json_option, model_option, plot_option, plugin_option, set_option
from maintopt.cli._outcome import check_files, conclude
from maintopt.cli._output import stdout_kept_clean
from maintopt.config._document import read_document


@click.command("evaluate")
@click.argument("config")
@click.option("--plan", required=True, metavar="FILE", help="A plan, or a whole result.")
@set_option
@json_option
@plot_option
@model_option
@plugin_option
def command(
    config: str,
    plan: str,
    settings: dict[str, Any],
    as_json: bool,
    plot: str | None,
    write_model: str | None,
) -> None:
    """Score a given plan for CONFIG. Exits with 1 if it breaks a limit."""
    with stdout_kept_clean():
        problem = load(config, settings)
        check_files(problem, plot, write_model)
        document = read_document(plan)
        with document.placing_errors():
            result = evaluate(problem, document.data)
    conclude(problem.including(result.plan or {}), result, as_json, plot, write_model)
