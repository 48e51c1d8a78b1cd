"""`maintopt tune`."""

import json
import shlex
import statistics
from collections.abc import Iterator
from pathlib import Path

import click

from maintopt.cli._options import json_option, plugin_option
from maintopt.cli._output import print_json, print_listing, show, write_text
from maintopt.cli._run import jobs_option, out_folder, out_option, resumable, scheduler_option
from maintopt.problem import Listing
from maintopt.tuning._gain import FEWEST_TO_TEST, Objectives, p_value
from maintopt.tuning._search import Tuned, tune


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
        tuned = tune(campaign, out, solver, trials, jobs, scheduler)
    gains = [comparison.gain for comparison in tuned.held_out]
    p = p_value(gains)
    verdict = _verdict(tuned, gains, p)
    block = "solver:\n" + "".join(
        f"  {key}: {json.dumps(value)}\n" for key, value in tuned.block.items()
    )
    if as_json:
        held_out = [comparison._asdict() for comparison in tuned.held_out]
        figures = {"held_out": held_out, "gain": statistics.fmean(gains), "p_value": p}
        print_json({"format": 1, **vars(tuned), **figures})
    else:
        _print(tuned, [*verdict, "", block])
    write_text("".join(f"# {line}\n" for line in verdict) + block, str(out / "tuned.yaml"))
    if not as_json:
        click.echo(f"This block is in {out / 'tuned.yaml'}.")
        click.echo(f"For a report on the held-out runs: maintopt report {shlex.quote(str(out))}")
    click.get_current_context().exit(1 if tuned.failures else 0)


def _verdict(tuned: Tuned, gains: list[float], p: float | None) -> list[str]:
    searched = f"{tuned.trials} trials on {len(tuned.training)} training instances"
    if tuned.training_gain <= 0:
        return [f"None of {searched} beat the defaults, so they are kept."]
    mean = statistics.fmean(gains)
    better, worse = sum(gain > 0 for gain in gains), sum(gain < 0 for gain in gains)
    return [
        f"Gain over the defaults on {len(gains)} held-out instances: {100 * mean:+.3g} % "
        f"(better on {better}, worse on {worse}).",
        _test(tuned.favours, p),
        *_advice(tuned, mean),
        f"The best of {searched} gained {100 * tuned.training_gain:.3g} % there. "
        "That figure includes its luck.",
    ]


def _test(favours: str | None, p: float | None) -> str:
    if p is None:
        return f"Fewer than {FEWEST_TO_TEST} instances differ, too few to tell this from chance."
    if favours is None:
        return f"The test favours neither: this may be chance (Wilcoxon, p = {p:.2g})."
    side = "the defaults" if favours == "defaults" else "the tuned options"
    return f"The test favours {side} (Wilcoxon, p = {p:.2g})."


def _advice(tuned: Tuned, mean: float) -> Iterator[str]:
    if tuned.favours == "defaults":
        if mean > 0:
            yield "The mean is positive only through a few large gains."
        yield f"Tuning did not help: keep the defaults, and not {json.dumps(tuned.tried)}."
    elif mean <= 0 and tuned.favours == "tuned":
        yield "But a few large losses outweigh the gains: if they matter, keep the defaults."
    elif mean <= 0:
        yield "Tuning did not help: keep the defaults."


def _print(tuned: Tuned, closing: list[str]) -> None:
    def mean(objectives: Objectives) -> float | None:
        found = [value for value in objectives if value is not None]
        return statistics.fmean(found) if found else None

    rows = [
        (name, mean(before), mean(after), 100 * gain, before.count(None), after.count(None))
        for name, before, after, gain in tuned.held_out
    ]
    columns = ("Instance", "Defaults", "Tuned", "Gain %", "No plan: defaults", "tuned")
    width = 6 if any(row[4] or row[5] for row in rows) else 4
    title = "Mean objective on the held-out instances"
    print_listing(Listing(title, columns[:width], [row[:width] for row in rows]))
    click.echo(f"\n{tuned.runs_made:,} runs were made now.")
    if tuned.refused:
        click.echo(f"The solver refused the options of {tuned.refused} trials.")
    if tuned.failures:
        click.echo(show(f"{len(tuned.failures)} failed. The first: {tuned.failures[0]}"))
    click.echo("\n".join(closing))
