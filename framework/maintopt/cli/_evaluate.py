"""`maintopt evaluate`."""

from typing import Any

import click

from maintopt import evaluate, load
from maintopt.cli._options import json_option, model_option, plot_option, plugin_option, set_option
from maintopt.cli._outcome import check_files, conclude
from maintopt.cli._output import stdout_kept_clean
from maintopt.errors import ConfigError
from maintopt.running import read_plan
from maintopt.support import waits_shown


@click.command("evaluate")
@click.argument("config")
@click.option("--plan", required=True, metavar="FILE", help="A plan, or a whole result.")
@click.option("--point", metavar="N", help="If FILE is a front's JSON: a point's number, or knee.")
@set_option
@json_option
@plot_option
@model_option
@plugin_option
def command(
    config: str,
    plan: str,
    point: str | None,
    settings: dict[str, Any],
    as_json: bool,
    plot: str | None,
    write_model: str | None,
) -> None:
    """Score a given plan for CONFIG. Exits with 1 if it breaks a limit."""
    with stdout_kept_clean(), waits_shown():
        problem = load(config, settings)
        check_files(problem, plot, write_model)
        document = read_plan(problem, plan)
        with document.placing_errors():
            result = evaluate(
                problem, document.data if point is None else _pick(document.data, point)
            )
    conclude(problem, result, as_json, plot, write_model)


def _pick(front: dict[str, Any], point: str) -> Any:
    if not isinstance(points := front.get("points"), list):
        raise ConfigError("this is no front. Give what `front --json` printed, or drop --point.")
    index = front.get("knee") if point == "knee" else int(point) - 1 if point.isdecimal() else None
    if not isinstance(index, int) or index not in range(len(points)):
        raise ConfigError(f"there is no point {point!r}. Give a number from 1 to {len(points):,}.")
    return points[index]
