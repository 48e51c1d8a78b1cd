"""`maintopt merge`."""

import shlex
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import click

from maintopt.campaign import join
from maintopt.cli._options import plugin_option
from maintopt.cli._output import print_listing
from maintopt.problem import Listing
from maintopt.wording import counted

_MOST_LISTED = 12


@click.command("merge")
@click.argument("folders", metavar="DIR...", nargs=-1, required=True, type=Path)
@click.option("--out", metavar="DIR", required=True, type=Path, help="The folder to make.")
@click.option("--keep-first", is_flag=True, help="Of two results for one run, keep the first.")
@plugin_option
def command(folders: tuple[Path, ...], out: Path, keep_first: bool) -> None:
    """Join folders of one campaign, such as its shards. They are only read."""
    merged = join(folders, out, keep_first)
    missing = sum(len(seeds) for _, seeds in merged.missing)
    if missing:
        rows = [(x.instance, x.solver, _ranges(seeds)) for x, seeds in merged.missing]
        first = f", in {len(rows):,} pairs. The first" * (len(rows) > _MOST_LISTED)
        title = f"{counted(missing, 'run is', 'runs are')} still missing{first}"
        print_listing(Listing(title, ("Instance", "Solver", "Seeds"), rows[:_MOST_LISTED]))
        click.echo()
    click.echo(
        f"{counted(merged.runs, 'run')} from {counted(merged.folders, 'folder')} in {out}: "
        f"{missing:,} missing, {merged.failed:,} failed."
    )
    place = shlex.quote(str(out))
    if merged.shards:
        click.echo(f"The shards to run again, before you merge again: {_ranges(merged.shards)}")
    if missing or merged.failed:
        click.echo(f"To make those runs here: maintopt run CAMPAIGN --out {place}")
    click.echo(f"For the report: maintopt report {place}")


def _ranges(numbers: Sequence[int]) -> str:
    """Such as 1-3,7, which `sbatch --array` takes."""
    runs = groupby(enumerate(numbers), lambda item: item[1] - item[0])
    stretches = [[number for _, number in run] for _, run in runs]
    return ",".join(f"{own[0]}-{own[-1]}" if own[1:] else str(own[0]) for own in stretches)
