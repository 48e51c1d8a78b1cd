"""`maintopt fit`."""

from typing import Any, get_args

import click

from maintopt import plotting
from maintopt.cli._options import (
    json_option,
    named_table,
    plot_option,
    plugin_option,
    table_options,
)
from maintopt.cli._output import print_json, print_parts
from maintopt.config import NamedFile
from maintopt.errors import ConfigError
from maintopt.fitting import Direction, Falls, Gaps, LawName, Order, Origin, Repairs, Unit, fit

_TABLE_KEYS = {"column", *NamedFile.model_fields}


@click.command("fit")
@click.argument("file")
@click.option(
    "--law",
    type=click.Choice(get_args(LawName), case_sensitive=False),
    help="Give this law, and not the one with the lowest AIC.",
)
@click.option("--shape", type=float, help="A known shape, so that only the scale is fitted.")
@click.option("--failure", multiple=True, metavar="VALUE", help="The status that means a failure.")
@click.option("--until", metavar="DATE", help="With dates: when the units with no end still ran.")
@click.option("--unit", type=click.Choice(get_args(Unit)), help="With dates; days by default.")
@click.option("--dates", type=click.Choice(get_args(Order)), help="How to read 01/02/2024.")
@click.option(
    "--repairs",
    type=click.Choice(get_args(Repairs)),
    help="For a log of each machine's failures: a repair leaves it as it was, or as new.",
)
@click.option(
    "--preventive",
    type=click.Choice(get_args(Repairs)),
    help="With --repairs: the same, for the records that are no failure.",
)
@click.option("--wear", is_flag=True, help="The table holds measured wear: fit a gamma process.")
@click.option("--levels", is_flag=True, help="The table holds ratings: fit a transition matrix.")
@click.option(
    "--period", type=float, help="For readings: the time between decisions; 1 by default."
)
@click.option("--failure-wear", type=float, help="With --wear: give the mean life to this wear.")
@click.option("--max-jump", type=int, help="With --levels: the most levels lost in a period.")
@click.option("--ratings", metavar="BEST,…,WORST", help="With --levels: the scale, in order.")
@click.option(
    "--direction",
    type=click.Choice(get_args(Direction)),
    help="Which way readings go as a unit gets worse.",
)
@click.option(
    "--falls",
    type=click.Choice(get_args(Falls)),
    help="What a reading means that is better than the one before.",
)
@click.option(
    "--origin",
    type=click.Choice(get_args(Origin)),
    help="With --wear: count from no wear at time 0, or from each unit's first reading.",
)
@click.option(
    "--resolution", type=float, help="With --wear: the step that readings are rounded to."
)
@click.option(
    "--gaps",
    type=click.Choice(get_args(Gaps)),
    help="With --levels: whether ratings must lie whole periods apart.",
)
@click.option("--confidence", type=float, default=0.95, help="Of the intervals; 0.95 by default.")
@table_options
@json_option
@plot_option
@plugin_option
def command(
    file: str,
    confidence: float,
    as_json: bool,
    plot: str | None,
    **reading: Any,
) -> None:
    """Fit a model to the failure records or the readings in FILE, a CSV or xlsx table.

    Failure records give a lifetime law. Their columns are `time`, a unit's age when it failed or
    was last seen; `event`, 1 for a failure and 0 otherwise; and, if some units were not watched
    from new, `entry`, the age when that began. A `count`, a `last_good` age, a `right_truncation`,
    intervals under `left` and `right`, dates under `installed`, `failed` and `removed`, and the
    `machine` of a log of repairs are read too.

    Readings have `unit`, `time`, and `wear` or `level`, or a column for each unit or each time.
    With --wear they give the law of what a period adds, and with --levels its transition matrix.
    """
    if not 0 < confidence < 1:
        raise ConfigError("give a level between 0 and 1, such as 0.9.", place="--confidence")
    if plot:
        plotting.check_path(plot)
    options = {key: reading.pop(key) for key in list(reading) if key not in _TABLE_KEYS}
    options["failure"] = options["failure"] or None
    fitted = fit(named_table(file, reading), confidence=confidence, **options)
    if as_json:
        print_json(fitted.to_dict())
    else:
        print_parts(fitted._shown())
    if plot:
        plotting.save(plot, fitted._draw)
