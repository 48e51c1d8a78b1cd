"""`maintopt run`."""

import re
import shlex
import signal
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import click

from maintopt.campaign import (
    Campaign,
    CampaignResults,
    Earlier,
    Run,
    conduct,
    count_due,
    distinct,
    earlier_runs,
    pairs_of,
    read_results,
    reading,
)
from maintopt.cli._options import plugin_option
from maintopt.cli._output import print_listing, stdout_kept_clean
from maintopt.errors import ConfigError
from maintopt.problem import Listing
from maintopt.support import show
from maintopt.wording import counted

_MOST_CAUSES = 10

Shard = tuple[int, int] | None
_Command = TypeVar("_Command", bound=Callable[..., Any])

jobs_option = click.option(
    "--jobs",
    "-j",
    type=click.IntRange(min=1),
    help="How many runs go on at once. The default, 1, times them most fairly.",
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler."
)


def out_option(default: str) -> Callable[[_Command], _Command]:
    """The option --out."""
    text = f"The folder for the runs. The default is {default}, after the campaign's file."
    return click.option("--out", metavar="DIR", type=click.Path(path_type=Path), help=text)


def out_folder(campaign: str, out: Path | None, suffix: str = "") -> Path:
    """The folder that was asked for, or else one named after the campaign's file."""
    return out or Path("results", Path(campaign).stem + suffix)


@contextmanager
def resumable() -> Iterator[None]:
    """End in good order at Ctrl-C, or at the signal that a batch system sends."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with stdout_kept_clean():
            yield
    except KeyboardInterrupt:
        click.echo("\nStopped. The finished runs are stored; the same command resumes.", err=True)
        click.get_current_context().exit(130)
    finally:
        signal.signal(signal.SIGTERM, before)


def _parse_shard(ctx: click.Context, param: click.Parameter, text: str | None) -> Shard:
    if text is None:
        return None
    if not (parts := re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)):
        raise ConfigError("write it as I/N, such as 3/20.", place=f"--shard {text}")
    return int(parts[1]), int(parts[2])


@click.command("run")
@click.argument("campaign")
@out_option("results/NAME")
@jobs_option
@scheduler_option
@click.option(
    "--shard",
    metavar="I/N",
    callback=_parse_shard,
    help="Make only the I-th of N parts of the runs, from 1. Give each its own --out.",
)
@click.option("--dry-run", is_flag=True, help="Check everything and show what would run.")
@click.option(
    "--keep-stored/--run-again",
    default=None,
    help="Keep the runs that another version of maintopt made, or make them again.",
)
@plugin_option
def command(
    campaign: str,
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
    shard: Shard,
    dry_run: bool,
    keep_stored: bool | None,
) -> None:
    """Run or resume CAMPAIGN. Exits with 1 if any run failed."""
    out = out_folder(campaign, out, "-shard-{}-of-{}".format(*shard) if shard else "")
    if dry_run:
        _rehearse(campaign, out, jobs or 1, bool(keep_stored), shard)
        return
    with resumable():
        made = conduct(campaign, out, jobs, scheduler, partial(_keep, keep_stored), shard=shard)
    results = read_results(out, plans=False)
    if not shard:  # whose standings would mean nothing
        _print_standings(results)
    failures = [run for run in results.failures if not run.imported]
    _print_overruns(results)
    _print_failures(failures)
    skipped = sum(run.status == "skipped" for run in results.runs)
    if stopped := sum(run.stopped_at_known for run in results.runs):
        click.echo(
            f"\n{counted(stopped, 'run')} stopped at the known value, and might have gone on to a "
            "better one or a proof. Compare the solvers by how often and how soon they reach it."
        )
    click.echo(
        f"\n{counted(len(results.runs), 'run is', 'runs are')} in {out}: {made:,} made now, "
        f"{skipped:,} skipped, {len(failures):,} failed."
    )
    if shard:
        click.echo(f"When all {shard[1]:,} shards have ended: maintopt merge FOLDERS --out DIR")
    else:
        click.echo(f"For the report: maintopt report {shlex.quote(str(out))}")
    click.get_current_context().exit(1 if failures else 0)


def _print_standings(results: CampaignResults) -> None:
    from maintopt.report import Study, known_flags, renamed, standings_listing

    study = Study(renamed(results))
    print_listing(standings_listing(study))
    for sentence in known_flags(study):
        click.echo(f"\n{show(sentence)}")


def _keep(chosen: bool | None, earlier: Earlier) -> bool:
    """Whether to keep another version's runs. Without a flag, someone at a terminal is asked."""
    click.echo(f"Notice: {show(str(earlier))}", err=True)
    if chosen is None and sys.stdin.isatty() and sys.stderr.isatty():
        return click.confirm("Keep them, marked with their version?", default=True, err=True)
    if chosen:
        click.echo("They are kept, marked with their version.", err=True)
    elif chosen is None:
        click.echo(
            "They are run again. To keep them, stop and add --keep-stored: none is deleted.",
            err=True,
        )
    return bool(chosen)


def _print_overruns(results: CampaignResults) -> None:
    groups: dict[str, list[Run]] = {}
    for run in results.runs:
        if run.overran:
            groups.setdefault(run.solver, []).append(run)
    if groups:
        click.secho("\nRuns that overran. What they found too late does not count", bold=True)
    for solver, runs in list(groups.items())[:_MOST_CAUSES]:
        worst = max(runs, key=lambda run: run.seconds)
        took = f"{worst.seconds:.2f} s of {worst.time_limit:g} s"
        click.echo(show(f"{solver}, {len(runs)} × overran. Longest on {worst.instance}: {took}"))
    if len(groups) > _MOST_CAUSES:
        click.echo("The report lists the rest.")


def _print_failures(failures: list[Run]) -> None:
    groups: dict[tuple[str, str], list[str]] = {}
    for run in failures:
        groups.setdefault((run.solver, run.status), []).append(f"{run.instance}: {run.message}")
    if groups:
        click.secho("\nFailed runs, which the same command tries again", bold=True)
    for (solver, status), causes in list(groups.items())[:_MOST_CAUSES]:
        click.echo(show(f"{solver}, {len(causes)} × {status}. First on {causes[0]}"))
    if len(groups) > _MOST_CAUSES:
        click.echo("The report lists the rest.")


def _rehearse(source: str, out: Path, jobs: int, keep_stored: bool, shard: Shard) -> None:
    with stdout_kept_clean():
        pairs = pairs_of(Campaign.read(source), shard)
    with reading(out) as database:
        due = {pair.key: count_due(database, pair) for pair in distinct(pairs)}
        earlier = earlier_runs(database, distinct(pairs))
    if earlier:
        fate = "be kept" if keep_stored else "run again, unless you add --keep-stored"
        click.echo(show(f"{earlier} They would {fate}."))
    for match in earlier.matches if keep_stored else ():
        due[match.pair.key] -= len(match.seeds)
    counts: dict[str, Counter[str]] = {}
    reasons: Counter[tuple[str, str]] = Counter()
    for pair in pairs:
        tally = counts.setdefault(pair.solver_config.label, Counter())
        if pair.unfit:
            tally["Skipped"] += len(pair.seeds)
            reasons += Counter({(pair.solver_config.label, pair.unfit): len(pair.seeds)})
        else:
            tally.update({"To run": due[pair.key], "Stored": len(pair.seeds) - due[pair.key]})
    columns = ("To run", "Stored", "Skipped")
    rows = [(label, *(tally[column] for column in columns)) for label, tally in counts.items()]
    title = f"{counted(len(pairs) // len(counts), 'instance')} × {counted(len(counts), 'solver')}"
    print_listing(Listing(title, ("Solver", *columns), rows))
    if reasons:
        listed = [(solver, count, reason) for (solver, reason), count in reasons.items()]
        print_listing(Listing("Skipped", ("Solver", "Instances", "Reason"), listed))
    limits = [(due[pair.key], pair.budget.seconds) for pair in distinct(pairs) if due[pair.key]]
    seconds = sum(count * (limit or 0) for count, limit in limits)
    longest = f" Their time limits add up to {seconds / jobs / 60:,.1f} minutes for each job."
    click.echo(
        f"\n{counted(sum(due.values()), 'run')} would be made."
        + (longest if limits and all(limit for _, limit in limits) else "")
    )
