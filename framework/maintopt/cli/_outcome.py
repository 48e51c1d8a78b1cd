"""How `solve` and `evaluate` end: the result, its files and the exit code."""

from pathlib import Path

import click

from maintopt import plotting
from maintopt.cli._output import print_json, print_parts, stdout_kept_clean, write_text
from maintopt.errors import ConfigError
from maintopt.problem import Problem
from maintopt.result import Result
from maintopt.support import show


def check_files(problem: Problem, plot: str | None, model: str | None) -> None:
    """Refuse a file that cannot be made, before any time is spent."""
    if plot:
        plotting.check_path(plot)
        if type(problem).plot is Problem.plot:
            raise ConfigError(f"{problem.name!r} has no picture. Leave it out.", place="--plot")
    if model and Path(model).suffix.lower() not in problem.model_formats:
        known = " or ".join(problem.model_formats)
        remedy = f"End the name in {known}." if known else "Leave it out."
        raise ConfigError(f"{problem.name!r} has no model file of this kind. {remedy}", place=model)


def conclude(
    problem: Problem, result: Result, as_json: bool, plot: str | None, model: str | None
) -> None:
    """Print the result first, so that a file that cannot be written does not lose it."""
    problem = getattr(result, "_problem", None) or problem  # which holds a plan of another kind
    if as_json:
        print_json(result.to_dict())
    else:
        print_result(problem, result)
    with stdout_kept_clean():
        if result.plan is None and (plot or model):
            click.echo("Notice: there is no plan, so no file is written.", err=True)
        elif plot:
            plotting.save(plot, lambda figure: problem.plot(figure, result))
        if result.plan is not None and model:
            write_text(problem.write_model(Path(model).suffix.lower(), result), model)
    click.get_current_context().exit(0 if result.feasible else 1)


def print_result(problem: Problem, result: Result) -> None:
    """Print the plan, each limit's use, and how good the plan is known to be."""
    print_parts(result._tables(problem))
    if result.plan is not None:
        click.secho(f"\n{problem.objective_name}: {show(result.objective, 10)}", bold=True)
    elif result.nearest:
        click.echo()
    click.echo(f"{result.status}: {result._verdict()}")
    if result.solver:
        spent = (
            {"samples": result.samples} if result.samples else {"evaluations": result.evaluations}
        )
        counts = spent | result.work
        work = ", ".join(f"{what} {count:,}" for what, count in counts.items())
        click.echo(f"solver {result.solver}, seed {result.seed}: {result.seconds:.3g} s, {work}")
    for note in result.notes:
        click.echo(note)
