"""`maintopt fit`."""

import shlex
from pathlib import Path
from typing import Any, get_args

import click

from maintopt import plotting
from maintopt.cli._options import json_option, plot_option, plugin_option
from maintopt.cli._output import print_json, print_listing
from maintopt.config import validate
from maintopt.config._document import Document
from maintopt.config._source import TableFile
from maintopt.errors import ConfigError
from maintopt.fitting._in_config import write_block
from maintopt.fitting._plot import draw
from maintopt.fitting._ranking import rank
from maintopt.fitting._records import FitConfig, LawName
from maintopt.problem import Listing


class _NamedFile(TableFile):
    """A table whose keys come from options."""

    def advice(self, key: str, value: Any) -> str:
        if isinstance(value, dict):
            key, value = "column", "=".join(*value.items())
        return f"add --{key} {shlex.quote(value[0] if isinstance(value, list) else value)}"


@click.command("fit")
@click.argument("file")
@click.option(
    "--law",
    type=click.Choice(get_args(LawName), case_sensitive=False),
    help="Give this law, and not the one with the lowest AIC.",
)
@click.option("--confidence", type=float, default=0.95, help="Of the intervals; 0.95 by default.")
@click.option("--decimal", metavar="MARK", help="The decimal mark: comma or point.")
@click.option("--delimiter", metavar="SIGN", help="Between cells: comma, semicolon or tab.")
@click.option("--encoding", metavar="NAME", help="The file's encoding, such as cp1250.")
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook.")
@click.option("--column", multiple=True, metavar="HEADER=NAME", help="Such as Hours=time.")
@click.option("--ignore", multiple=True, metavar="HEADER", help="Leave this column unread.")
@json_option
@plot_option
@plugin_option
def command(
    file: str,
    law: str | None,
    confidence: float,
    column: tuple[str, ...],
    as_json: bool,
    plot: str | None,
    **reading: Any,
) -> None:
    """Fit a lifetime law to the failure records in FILE, a CSV or xlsx table.

    Its columns are `time`, a unit's age when it failed or was last seen; `event`, 1 for a failure
    and 0 otherwise; and, if some units were not watched from new, `entry`, the age when that began.
    """
    if not 0 < confidence < 1:
        raise ConfigError("give a level between 0 and 1, such as 0.9.", place="--confidence")
    if any("=" not in pair for pair in column):
        raise ConfigError("write it as HEADER=NAME, such as Hours=time.", place="--column")
    if plot:
        plotting.check_path(plot)
    columns = dict(pair.rsplit("=", 1) for pair in column)
    source = validate(_NamedFile, {"file": file, "columns": columns, **reading})
    document = Document({})
    try:
        ranking = rank(validate(FitConfig, {"fit": source, "law": law}, document=document), file)
    except ConfigError as error:
        place = error.place or document.place(error.at) or file
        raise ConfigError(error.message, error.at[2:], place) from None
    summary = ranking.to_dict(confidence)
    if as_json:
        print_json(summary)
    else:
        _print(summary)
    if plot:
        plotting.save(plot, lambda figure: draw(figure, ranking, confidence, Path(file).name))


def _print(summary: dict[str, Any]) -> None:
    fits, chosen = summary["fits"], summary["lifetime"]["law"]
    click.echo(
        f"{summary['records']:,} records: {summary['failures']:,} failures, "
        f"{summary['censored']:,} censored, {summary['late_entries']:,} with late entry"
    )
    rows: list[Any] = [
        (fit["law"], fit["log_likelihood"], fit["aic"], round(fit["delta_aic"], 2)) for fit in fits
    ]
    print_listing(Listing("Laws, best first", ("Law", "Log-likelihood", "AIC", "ΔAIC"), rows))
    for law, reason in summary["not_fitted"].items():
        click.echo(f"The {law} law is left out: {reason}.")
    rows = [
        (fit["law"], key, value, fit["standard_errors"][key], *fit["intervals"][key])
        for fit in fits
        for key, value in fit["parameters"].items()
    ]
    title = f"Parameters, with {100 * summary['confidence']:g} % confidence intervals"
    print_listing(Listing(title, ("Law", "Parameter", "Estimate", "Std error", "From", "To"), rows))
    close = [fit["law"] for fit in fits if fit["delta_aic"] < 2]
    if len(close) > 1:
        click.echo(f"\nThe records hardly tell these laws apart (ΔAIC < 2): {', '.join(close)}.")
    why = "has the lowest AIC" if chosen == fits[0]["law"] else "is the one asked for"
    click.echo(f"\nThe {chosen} law {why}. For a config:\n")
    click.echo(f"lifetime: {write_block(summary['lifetime'])}")
