"""The tables that a selective maintenance plan prints."""

import numpy as np

from maintopt import Result
from maintopt.choices import OptionTable
from maintopt.problem import Listing
from maintopt.spaces import Array
from maintopt.wording import counted
from maintopt_plugins.problems.breaks.selective._config import SelectiveConfig
from maintopt_plugins.problems.breaks.selective._crews import Jobs

_MOST_NAMED = 12


def action_listing(
    config: SelectiveConfig, table: OptionTable, row: Array, result: Result
) -> Listing:
    picks, metrics = table.picks(row), result.metrics
    before, after = (np.exp(table.log_values[p]) @ table.weights for p in (picks - row, picks))
    rows = []
    for slot in np.flatnonzero(row).tolist():
        component, pick = config.components[slot], picks[slot]
        state = "working" if component.working else "failed"
        figures = (*table.uses[pick], before[slot], after[slot])
        rows.append((component.name, state, table.labels[pick], *figures))
    totals = metrics["totals"].values()
    system = ("System", "", "", *totals, metrics["reliability_before"], metrics["reliability"])
    columns = ("Component", "State", "Action", *table.resources, "Reliability before", "after")
    title = f"Plan: maintain {len(rows)} of {counted(len(row), 'component')}"
    return Listing(title, columns, [*rows, system])


def crew_listing(jobs: Jobs, result: Result) -> Listing:
    rows = []
    for name, crew_jobs in jobs.items():
        named = ", ".join(component for component, _, _ in crew_jobs[:_MOST_NAMED])
        if len(crew_jobs) > _MOST_NAMED:
            named += f" and {len(crew_jobs) - _MOST_NAMED:,} more"
        rows.append((name, *result.metrics["crews"][name].values(), named))
    return Listing("Crews", ("Crew", "Time", "Pay", "Components"), rows)
