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
from maintopt.errors import ConfigError
from maintopt.fitting import FitOptions, LawName, Order, Repairs, Unit, fit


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
    """Fit a lifetime law to the failure records in FILE, a CSV or xlsx table.

    Its columns are `time`, a unit's age when it failed or was last seen; `event`, 1 for a failure
    and 0 otherwise; and, if some units were not watched from new, `entry`, the age when that began.
    A `count`, a `last_good` age, intervals under `left` and `right`, dates under `installed`,
    `failed` and `removed`, and the `machine` of a log of repairs are read too.
    """
    if not 0 < confidence < 1:
        raise ConfigError("give a level between 0 and 1, such as 0.9.", place="--confidence")
    if plot:
        plotting.check_path(plot)
    options = {key: reading.pop(key) for key in FitOptions.model_fields}
    options["failure"] = options["failure"] or None
    fitted = fit(named_table(file, reading), confidence=confidence, **options)
    if as_json:
        print_json(fitted.to_dict())
    else:
        print_parts(fitted._shown())
    if plot:
        plotting.save(plot, fitted._draw)
