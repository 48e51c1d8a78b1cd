"""`maintopt report`."""

import gc
from pathlib import Path

import click

from maintopt.campaign import read_runs
from maintopt.cli._options import part_options, plugin_option
from maintopt.cli._output import print_listing
from maintopt.report import Analysis, cautions, page, plain, standings_listing, verdict, write


@click.command("report")
@click.argument("folder", metavar="DIR")
@click.option("--out", metavar="FILE", help="Write it here instead of DIR/report.html.")
@part_options
@plugin_option
def command(
    folder: str,
    out: str | None,
    solvers: tuple[str, ...],
    instances: tuple[str, ...],
    focus: str | None,
) -> None:
    """Write the report of the campaign in DIR, as one HTML page that works offline."""
    gc.disable()  # it would scan millions of trace steps over and over, and free none
    try:
        results = read_runs(Path(folder), "best").only(solvers=solvers, instances=instances)
        study = Analysis(results, focus)
        gc.freeze()
    finally:
        gc.enable()
    print_listing(standings_listing(study))
    headline, reasons, speed, seeds = verdict(study)
    click.secho(f"\n{plain(headline)}.", bold=True)
    for sentence in filter(None, (*reasons, seeds, speed, *cautions(study))):
        click.echo(plain(sentence))
    path = Path(out) if out else Path(folder, "report.html")
    write(path, page(study).encode())
    click.echo(f"\nReport: {path}")
