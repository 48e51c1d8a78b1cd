"""`maintopt tune`."""

import shlex
from pathlib import Path

import click

from maintopt.cli._options import json_option, plugin_option
from maintopt.cli._output import print_json, print_parts, write_text
from maintopt.cli._run import jobs_option, out_folder, out_option, resumable, scheduler_option
from maintopt.support import show
from maintopt.tuning import TRIALS_FILE, block, table, tune, verdict
from maintopt.wording import counted


@click.command("tune")
@click.argument("campaign")
@out_option("results/NAME-tuning")
@click.option("--solver", metavar="LABEL", help="Which solver, if several have ranges.")
@click.option("--trials", type=click.IntRange(1, 10_000), help="How many settings to try in all.")
@jobs_option
@scheduler_option
@json_option
@plugin_option
def command(
    campaign: str,
    out: Path | None,
    solver: str | None,
    trials: int | None,
    jobs: int | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Search the ranges under `tune` in a solver's block of CAMPAIGN, or resume the search.

    Exits with 1 if any run failed.
    """
    out = out_folder(campaign, out, "-tuning")
    with resumable():
        tuned = tune(campaign, out, solver=solver, trials=trials, jobs=jobs, scheduler=scheduler)
    if as_json:
        print_json(tuned.to_dict())
    else:
        print_parts(
            [table(tuned), f"\n{counted(tuned.runs_made, 'run was', 'runs were')} made now."]
        )
        if tuned.refused:
            click.echo(f"The solver refused the options of {counted(tuned.refused, 'trial')}.")
        if tuned.failures:
            click.echo(show(f"{len(tuned.failures)} failed. The first: {tuned.failures[0]}"))
        print_parts([*verdict(tuned), "", block(tuned)])
    comments = "".join(f"# {line}\n" for line in verdict(tuned))
    write_text(comments + block(tuned), str(out / "tuned.yaml"))
    if not as_json:
        click.echo(f"This block is in {out / 'tuned.yaml'}, and the trials in {out / TRIALS_FILE}.")
        click.echo(f"For a report on the held-out runs: maintopt report {shlex.quote(str(out))}")
    click.get_current_context().exit(1 if tuned.failures else 0)
