"""The tables that let a reader repeat the runs: `settings` and `versions`."""

from collections.abc import Iterator

from maintopt.campaign import SolverFacts
from maintopt.report import _text as text
from maintopt.report._analysis.study import Study
from maintopt.report._tables.table import Cell, Table, solver_cell
from maintopt.support import grouped
from maintopt.wording import listed

_MOST_VALUES = 8  # of one fact, since a cluster may have hundreds of hosts


def setup_tables(study: Study) -> Iterator[Table]:
    yield _settings(study)
    yield _versions(study)


def _settings(study: Study) -> Table:
    results, rows = study.results, []
    for solver in sorted(results.solvers, key=lambda solver: solver != study.focus):
        block = {key: x for key, x in results.solvers[solver].items() if x is not None}
        budgets = results._solver_facts.get(solver, SolverFacts()).budgets or [results.budget]
        if solver not in study.sampling | study.learners:  # it took none
            budgets = [budget | {"samples": None} for budget in budgets]
        budget = "; ".join(filter(None, map(text.budget, budgets))) or text.NONE
        made = [run for run in study.runs[solver] if run.status != "skipped"]
        counts = sorted(map(len, grouped(made, lambda run: run.instance).values())) or [0]
        seeds = " to ".join(dict.fromkeys(map(str, (counts[0], counts[-1]))))
        name = solver_cell(
            study, solver, aside="(reference)" if solver in results.references else ""
        )
        rows.append([name, Cell(text.flow(block)[1:-1]), Cell(budget), Cell(seeds)])
    note = (
        "The options include the defaults, but not those that have no effect, or that the solver "
        "fits to the problem. A run ends when the first part of its budget is spent. Runs is their "
        "number on each instance."
    )
    columns = ("Solver", "Options", "Budget of a run", "Runs")
    return Table("settings", "The solvers' settings.", note, columns, "lllr", rows)


def _versions(study: Study) -> Table:
    values = study.results._environment_values()
    rows = [[Cell(name), Cell(listed(values[name], _MOST_VALUES))] for name in values]
    differing = [name for name in values if len(values[name]) > 1 and name != "host"]
    note = ""
    if differing:
        names = listed(differing, _MOST_VALUES)
        note = f"The runs differ in: {names}. So their times may not be comparable."
    caption = "The software and machines that made the runs."
    return Table("versions", caption, note, ("Name", "Value"), "ll", rows)
