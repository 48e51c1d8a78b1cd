"""`maintopt solve`."""

from time import perf_counter
from typing import Any

import click

from maintopt import Problem, registry, solve
from maintopt.cli._options import (
    json_option,
    model_option,
    plot_option,
    plugin_option,
    set_option,
    solver_option,
)
from maintopt.cli._outcome import check_files, conclude
from maintopt.cli._output import stdout_kept_clean
from maintopt.errors import ConfigError
from maintopt.running import build_to_trade, document_of, read_plan, starting_from, with_time_apart
from maintopt.support import collector_paused, waiting_for, waits_shown


@click.command("solve")
@click.argument("config")
@solver_option
@click.option("--seed", type=click.IntRange(min=0), help="The seed of all randomness.")
@click.option("--evaluations", type=click.IntRange(min=1), help="Score at most this many plans.")
@click.option(
    "--seconds", type=click.FloatRange(min=0, min_open=True), help="Stop after this time."
)
@click.option("--samples", type=click.IntRange(min=1), help="Give a learner this many steps.")
@click.option("--start", metavar="FILE", help="Set out from this plan, or from a whole result.")
@set_option
@json_option
@plot_option
@model_option
@plugin_option
def command(
    config: str,
    solver: str | None,
    start: str | None,
    settings: dict[str, Any],
    as_json: bool,
    plot: str | None,
    write_model: str | None,
    **budget: Any,
) -> None:
    """Find the best plan for CONFIG. Exits with 1 if no plan keeps the limits."""
    with stdout_kept_clean(), waits_shown():
        began = perf_counter()
        problem = load_with_solver(config, solver, settings)
        loading = perf_counter() - began
        check_files(problem, plot, write_model)
        plan = None
        if start is not None:
            document = read_plan(problem, start)
            with document.placing_errors():
                problem, _ = starting_from(problem, plan := document.data)
        result = solve(problem, start=plan, **budget)
    limit = budget["seconds"] or problem.settings["budget"].seconds
    result = with_time_apart(result, "Loading the problem", loading, limit)
    conclude(problem, result, as_json, plot, write_model)


@collector_paused()
def load_with_solver(
    config: str, solver: str | None, settings: dict[str, Any], over: tuple[str, ...] = ()
) -> Problem:
    """Load a config. Another solver replaces the config's block first, so --set can tune it."""
    with waiting_for("Reading the config"):
        document = document_of(config)
    if solver:
        try:
            registry.solver_class(solver)
        except ConfigError as error:
            raise ConfigError(error.message, place="--solver") from None
        block = document.data.get("solver")
        if not (isinstance(block, dict) and block.get("type") == solver):
            document.set("solver", solver)
    for key, value in settings.items():
        document.set(key, value)
    return build_to_trade(document, over)
