"""The tables that let a reader repeat the runs: `settings`, `budgets` and `versions`."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from maintopt.campaign import Run, SolverFacts
from maintopt.report import _text as text
from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.study import Study
from maintopt.report._tables.table import Cell, Table, solver_cell, without_empty
from maintopt.support import grouped
from maintopt.wording import listed

_MOST_VALUES = 8  # of one fact, since a cluster may have hundreds of hosts
_MOST_INSTANCES = 40  # that are named in one line of the budgets
_RELEASE = re.compile(r"\d+(\.\w+)+")


def setup_tables(study: Study, is_brief: bool) -> Iterator[Table]:
    """The three tables. A brief one of versions has the releases on one line."""
    yield _settings(study)
    yield _budgets(study)
    yield _versions(study, is_brief)


def _made_here(runs: Iterable[Run]) -> list[Run]:
    return [run for run in runs if run.status != "skipped" and not run.imported]


def _in_words(study: Study, solver: str, budget: dict[str, Any]) -> str:
    if solver not in study.sampling | study.learners:  # it took none
        budget = budget | {"samples": None}
    return text.budget(budget)


def _budgets_of(study: Study, solver: str) -> list[str]:
    """The different budgets of a solver's runs."""
    budgets = [run.budget for run in _made_here(study.runs[solver]) if run.budget]
    if not budgets:
        facts = study.results._solver_facts.get(solver, SolverFacts())
        budgets = list(facts.budgets or [study.results.budget])
    distinct = {tuple(budget.items()): budget for budget in budgets}.values()
    return list(dict.fromkeys(filter(None, (_in_words(study, solver, x) for x in distinct))))


def budget_of_all(study: Study) -> str:
    """What the campaign allows a run, as a phrase. Empty if it leaves that to the solvers."""
    budgets = {text.budget(study.given_budget(instance)) for instance in study.instances}
    if len(budgets) > 1:
        return "budgets differ by instance"
    budget = budgets.pop() if budgets else text.budget(study.results.budget)
    return f"at most {budget} a run" if budget else ""


def _settings(study: Study) -> Table:
    results, rows = study.results, []
    for solver in sorted(results.solvers, key=lambda solver: solver != study.focus):
        block = {key: x for key, x in results.solvers[solver].items() if x is not None}
        budgets = _budgets_of(study, solver) or [text.NONE]
        budget = budgets[0] if len(budgets) == 1 else "by instance"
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
    if results.stop_at_known:
        note += " A run also ends when it reaches a known value."
    columns = ("Solver", "Options", "Budget of a run", "Runs")
    return Table("settings", "The solvers' settings.", note, columns, "lllr", rows)


def _budgets(study: Study) -> Table:
    """Each instance's budget and start. It has no rows if the settings say all."""

    def terms(instance: InstanceRuns) -> tuple[str, str]:
        start = "a given plan" if study.facts(instance).has_start else text.NONE
        return _budget_on(study, instance), start

    instances = [instance for instance in study.instances.values() if _made_here(instance.runs)]
    is_needed = any(study.facts(instance).has_start for instance in instances) or any(
        len(_budgets_of(study, solver)) > 1 for solver in study.runs
    )
    rows = []
    for (budget, start), group in grouped(instances if is_needed else [], terms).items():
        names = [instance.name for instance in group]
        for first in range(0, len(names), _MOST_INSTANCES):
            which = ", ".join(names[first : first + _MOST_INSTANCES])
            rows.append([Cell(which), Cell(budget), Cell(start)])
    columns = ("Instances", "Budget of a run", "Start")
    table = Table("budgets", "What a run was given on each instance.", "", columns, "lll", rows)
    return without_empty(table, ["Start"])


def _budget_on(study: Study, instance: InstanceRuns) -> str:
    """The budget that most solvers had on an instance, and then any others, with whose they are."""
    budgets = {run.solver: study.budget_of(run) for run in _made_here(instance.runs)}
    solvers = grouped(budgets, lambda solver: _in_words(study, solver, budgets[solver]) or "none")
    usual, *others = sorted(solvers, key=lambda budget: -len(solvers[budget]))
    return "; ".join([usual, *(f"for {listed(solvers[x])}, {x}" for x in others)])


def _versions(study: Study, is_brief: bool) -> Table:
    values = study.results._environment_values()
    shown = {name: listed(values[name], _MOST_VALUES) for name in values}
    releases = [name for name in shown if is_brief and _RELEASE.fullmatch(shown[name])]
    if releases:
        together = ", ".join(f"{name} {shown.pop(name)}" for name in releases)
        shown = {"releases": together} | shown
    rows = [[Cell(name), Cell(value)] for name, value in shown.items()]
    differing = [name for name in values if len(values[name]) > 1 and name != "host"]
    note = ""
    if differing:
        names = listed(differing, _MOST_VALUES)
        note = f"The runs differ in: {names}. So their times may not be comparable."
    caption = "The software and machines that made the runs."
    return Table("versions", caption, note, ("Name", "Value"), "ll", rows)
