"""`maintopt check`."""

from collections.abc import Callable
from typing import Any

import click

from maintopt import registry
from maintopt.cli._options import json_option, plugin_option, set_option
from maintopt.cli._output import print_json, stdout_kept_clean
from maintopt.errors import ConfigError, suggest
from maintopt.testing import ConformanceError, Report, check_problem, check_solver


@click.command("check")
@click.argument("name")
@click.option(
    "--config",
    "configs",
    multiple=True,
    metavar="FILE",
    help="Try it on this too. May be repeated.",
)
@click.option(
    "--kind",
    type=click.Choice(["solver", "problem"]),
    help="Which is meant, if a solver and a problem type have the same name.",
)
@click.option(
    "--patience",
    type=float,
    default=20.0,
    show_default=True,
    metavar="SECONDS",
    help="A run that shows no progress for this long counts as hung.",
)
@set_option
@json_option
@plugin_option
def command(
    name: str, kind: str | None, settings: dict[str, Any], as_json: bool, **options: Any
) -> None:
    """Run the conformance suite on the solver or problem type NAME. Exits with 1 if it fails.

    --set gives a solver's options, as in --set cooling=0.9.
    """
    known = {"solver": registry.solver_names(), "problem": registry.problem_names()}
    known = {kind: known[kind]} if kind else known
    kinds = [each for each, names in known.items() if name in names]
    if not kinds:
        remedy = suggest(name, [each for names in known.values() for each in names])
        raise ConfigError(
            f"no {' or '.join(known)} is called {name!r}. {remedy} "
            "A plugin that is not installed needs --plugin FILE.py."
        )
    if len(kinds) > 1:
        raise ConfigError(f"{name!r} is both a solver and a problem type. Choose with --kind.")
    if settings and kinds == ["problem"]:
        raise ConfigError("this is for a solver's options. Use --config FILE.", place="--set")
    block = {key.removeprefix("solver."): value for key, value in settings.items()}
    with stdout_kept_clean():
        if kinds == ["solver"]:
            report = _outcome(lambda: check_solver(block | {"type": name}, **options))
        else:
            report = _outcome(lambda: check_problem(name, **options))
    if as_json:
        print_json(report.to_dict())
    else:
        click.echo(report)
    click.get_current_context().exit(0 if report.passed else 1)


def _outcome(check: Callable[[], Report]) -> Report:
    try:
        return check()
    except ConformanceError as error:
        return error.report
