"""`maintopt front`."""

import json
from typing import Any

import click

from maintopt import front, plotting
from maintopt.cli._options import json_option, plot_option, plugin_option, set_option, solver_option
from maintopt.cli._output import print_parts, stdout_kept_clean, write_text
from maintopt.cli._solve import load_with_solver
from maintopt.errors import ConfigError
from maintopt.result import Front, point_record
from maintopt.support import csv_text, waits_shown

_MOST_CELLS = 200_000  # of the plans in a table
_FEW_ROWS = 200


@click.command("front")
@click.argument("config")
@click.option(
    "--over",
    required=True,
    multiple=True,
    metavar="LIMIT",
    help="A limit to vary. May be repeated.",
)
@click.option(
    "--up-to",
    type=click.FloatRange(min=0),
    multiple=True,
    help="The greatest amount to look at: one for each --over.",
)
@solver_option
@click.option(
    "--seconds", type=click.FloatRange(min=0, min_open=True), default=60.0, show_default=True
)
@click.option("--evaluations", type=click.IntRange(min=1), help="The budget of a search.")
@click.option("--seed", type=click.IntRange(min=0), help="The seed of all randomness.")
@click.option("--csv", metavar="FILE", help="Also write every point and its plan as CSV.")
@set_option
@json_option
@plot_option
@plugin_option
def command(
    config: str,
    over: tuple[str, ...],
    up_to: tuple[float, ...],
    solver: str | None,
    settings: dict[str, Any],
    csv: str | None,
    as_json: bool,
    plot: str | None,
    **budget: Any,
) -> None:
    """Show the best plan of CONFIG for every amount of one limit, or of several."""
    if plot:
        plotting.check_path(plot)
    if up_to and len(up_to) != len(over):
        raise ConfigError("give one for each --over, in the same order.", place="--up-to")
    with stdout_kept_clean(), waits_shown():
        problem = load_with_solver(config, solver, settings, over)
        try:
            curve = front(problem, over, up_to=up_to or None, **budget)
        except ConfigError as error:
            place = error.place or " ".join(f"--over {name}" for name in over)
            raise ConfigError(error.message, error.at, place) from None
    if as_json:
        _print_json(curve)
    else:
        room = _MOST_CELLS // problem.space.dimension if len(over) == 1 else 0
        print_parts(curve._shown(max(room, _FEW_ROWS // len(over) ** 2)))
    if csv:
        write_text(csv_text(*curve._view().records(point.plan for point in curve.points)), csv)
    if plot and curve.points:
        plotting.save(plot, curve._view().draw)
    click.get_current_context().exit(0 if curve.points else 1)


def _print_json(curve: Front) -> None:
    """Point by point, since all of a large front's plans might not fit in memory at once."""
    click.echo(json.dumps(curve._head(), allow_nan=False)[:-1] + ', "points": [')
    for number, point in enumerate(curve.points, 1):
        click.echo(
            json.dumps(point_record(point), allow_nan=False) + "," * (number < len(curve.points))
        )
    click.echo("]}")
