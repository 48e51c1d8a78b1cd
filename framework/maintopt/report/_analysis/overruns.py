"""Runs that went on past their time limit and its grace."""

from dataclasses import replace

from maintopt.campaign import Run, grace
from maintopt.report._values import failed


def in_time(run: Run) -> Run:
    """The run as it stood when its grace ended. A store may hold plans that came later."""
    if not run.overran or failed(run):
        return run
    closes = (run.time_limit or 0) + grace(run.time_limit)
    trace = tuple(step for step in run.trace if step.seconds <= closes)
    # Nothing records when a proof or a bound came, so neither is kept.
    run = replace(run, status="feasible" if trace else "unknown", bound=None)
    if trace and trace == run.trace:
        return run
    # What a search saw of a simulation is no fair figure for a plan.
    objective = trace[-1].objective if trace and run.standard_error is None else None
    return replace(
        run,
        objective=objective,
        log_objective=None,
        trace=trace,
        plan=None,
        usage={},
        stopped_at_known=False,
    )
