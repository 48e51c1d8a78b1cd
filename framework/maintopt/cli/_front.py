"""`maintopt front`."""

import json
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import click

from maintopt import front, plotting
from maintopt._support.showing import show
from maintopt.cli._options import json_option, plot_option, plugin_option, set_option, solver_option
from maintopt.cli._output import print_listing, stdout_kept_clean
from maintopt.cli._solve import load_with_solver
from maintopt.errors import ConfigError
from maintopt.problem import Listing
from maintopt.result import Front, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CHANGES = 6
_MOST_CELLS = 200_000  # of the plans in a table or a picture


@click.command("front")
@click.argument("config")
@click.option("--over", required=True, metavar="LIMIT", help="The limit to vary.")
@click.option("--up-to", type=click.FloatRange(min=0), help="The greatest amount to look at.")
@solver_option
@click.option(
    "--seconds", type=click.FloatRange(min=0, min_open=True), default=60.0, show_default=True
)
@set_option
@json_option
@plot_option
@plugin_option
def command(
    config: str,
    solver: str | None,
    settings: dict[str, Any],
    as_json: bool,
    plot: str | None,
    **sweep: Any,
) -> None:
    """Show the best plan of CONFIG for every amount of one limit."""
    if plot:
        plotting.check_path(plot)
    with stdout_kept_clean():
        problem = load_with_solver(config, solver, settings)
        try:
            curve = front(problem, **sweep)
        except ConfigError as error:
            raise ConfigError(
                error.message, error.at, error.place or f"--over {sweep['over']}"
            ) from None
    if as_json:
        _print_json(curve)
    else:
        _print(curve)
    if plot and curve.points:
        plotting.save(plot, lambda figure: _draw(figure, curve))
    click.get_current_context().exit(0 if curve.points else 1)


def _print_json(curve: Front) -> None:
    """Point by point, since all of a large front's plans might not fit in memory at once."""
    head = replace(curve, points=()).to_dict()
    del head["points"]
    click.echo(json.dumps(head, allow_nan=False)[:-1] + ', "points": [')
    for number, point in enumerate(curve.points, 1):
        (keys,) = replace(curve, points=(point,)).to_dict()["points"]
        click.echo(json.dumps(keys, allow_nan=False) + "," * (number < len(curve.points)))
    click.echo("]}")


def _shown(curve: Front) -> Sequence[Result]:
    """All the points or, if their plans are too long to go through, evenly spaced ones."""
    count = len(curve.points)
    most = max(200, _MOST_CELLS // len(curve.points[0].plan or " ")) if count else 0
    if count <= most:
        return curve.points
    return [curve.points[round(step * (count - 1) / (most - 1))] for step in range(most)]


def _changes(before: dict[str, Any], after: dict[str, Any]) -> str:
    changed = [
        f"{name}: {f'({show(choice)})' if isinstance(choice, dict) else show(choice)}"
        for name, choice in after.items()
        if before.get(name) != choice
    ]
    more = len(changed) - _MOST_CHANGES
    return ", ".join(changed[:_MOST_CHANGES]) + (f" and {more} more" if more > 0 else "")


def _print(curve: Front) -> None:
    rows = []
    for before, point in pairwise([None, *_shown(curve)]):
        assert point and point.objective is not None
        use, rate = point.usage[curve.over], None
        if before and before.objective is not None:
            rate = (point.objective - before.objective) / (use - before.usage[curve.over])
        changes = _changes((before and before.plan) or {}, point.plan or {})
        rows.append((use, point.objective, rate, changes))
    if rows:
        columns = (
            curve.over,
            curve.objective_name,
            "Change a unit",
            "Plan, as changed from the row above",
        )
        print_listing(Listing(f"{curve.objective_name} against {curve.over}", columns, rows))
    if len(rows) < len(curve.points):
        click.echo(f"These are {len(rows):,} of {len(curve.points):,} steps. --json has them all.")
    if curve.exact and rows:
        reach = "" if curve.up_to is None else f" up to {curve.over} {show(curve.up_to)}"
        click.echo(f"\nExact{reach}: each plan is proved best, and no step is missing.")
    for note in curve.notes:
        click.echo(note)


def _draw(figure: "Figure", curve: Front) -> None:
    axes, points = figure.subplots(), _shown(curve)
    uses = [point.usage[curve.over] for point in points]
    values: list[Any] = [point.objective for point in points]
    axes.step(uses, values, where="pre" if curve.at_least else "post", linewidth=1.4)
    if len(uses) <= 150:
        axes.plot(uses, values, "o", markersize=3.5, color=plotting.COLOURS[0], label="a best plan")
    if curve.limit is not None:
        label = f"the config's limit, {show(curve.limit)}"
        axes.axvline(
            curve.limit, color=plotting.COLOURS[1], linestyle="--", linewidth=1, label=label
        )
    if axes.get_legend_handles_labels()[0]:
        axes.legend()
    title = f"The best {curve.objective_name} for each limit on {curve.over}"
    axes.set(
        xlabel=curve.over,
        ylabel=curve.objective_name,
        title=title + " (not exact)" * (not curve.exact),
    )
    axes.grid(alpha=0.25)
