"""The table `plans`: each instance's best plan, with the slack of its limits."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from maintopt.campaign import Run
from maintopt.report import _text as text
from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.study import Study
from maintopt.report._tables.notation import value_column
from maintopt.report._tables.table import Cell, Row, Table, instance_cell
from maintopt.wording import counted

_LONGEST = 1200  # characters of a line of a plan, which are about a third of a page
_MOST_LIMITS, _MOST_KEYS = 8, 6  # that get a line each, so that a plan stays on one page
_LONGEST_BRIEF = 200  # characters of a line, among all the other tables


def plan_table(study: Study, digits: int | None, is_brief: bool) -> Iterator[Table]:
    """The table, unless the campaign is one of fronts. A brief one leaves long plans out."""
    if study.results.over:
        return
    rows: list[Row] = []
    too_long: list[Row] = []
    for instance in study.instances.values():
        for run in _best_runs(study, instance):
            about = _about(study, instance, run, digits)
            lines, slacks = _plan_lines(run.plan or {}), list(_slack_lines(study, instance, run))
            if is_brief and any(len(line) > _LONGEST_BRIEF for _, line in lines):
                too_long.append([instance_cell(study, instance), Cell(about)])
                continue
            if is_brief and len(slacks) > 1:
                slacks = [("Limits", ". ".join(f"{name}: {value}" for name, value in slacks))]
            rows.append([instance_cell(study, instance, f"({about})")])
            rows += [[Cell(name), Cell(value)] for name, value in (*lines, *slacks)]
    note = "A plan has all its digits, since a rounded one may break a limit."
    if study.focus:
        note = f"Each is that of {study.focus}, and is followed by any that is better. {note}"
    if too_long:
        rows += [[Cell("Plans too long to show here")], *too_long]
        note += " The long ones are shown when this table is exported alone."
    elif any(len(row) > 1 and row[1].text.endswith(" more") for row in rows):
        note += " Long plans are cut short; the exported rows have them whole."
    yield Table("plans", "The best plans, and their slacks.", note, ("Of", "Value"), "ll", rows)


def _about(study: Study, instance: InstanceRuns, run: Run, digits: int | None) -> str:
    """A plan's value, and where it comes from."""
    number = instance.number(run)
    assert number is not None
    value = value_column([(instance, number)], digits).write(instance, number, run.standard_error)
    about = f"{study.facts(instance).objective_name} {value}"
    if run.standard_error is not None:
        about += f" with standard error {text.number(run.standard_error, 2)}"
    about += f", by {run.solver} with seed {run.seed}"
    is_at_best = not (instance.gap(run) or instance.is_lucky(run))
    if is_at_best and instance.best_value_is == "optimum":
        about += "; optimal"
    return about


def _best_runs(study: Study, instance: InstanceRuns) -> list[Run]:
    """The best run with a plan. The focus's best comes first, and is alone if it is as good."""
    runs = instance.best_first(instance.runs)
    runs = [run for run in runs if run.plan is not None and instance.number(run) is not None]
    runs.sort(key=lambda run: run is not instance.best_run)  # it goes before any lucky estimate
    chosen = [run for run in runs if run.solver == study.focus][:1] + runs[:1]
    return chosen if any(instance.places(chosen)) else chosen[:1]


def _plan_lines(plan: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A plan's lines. Parts with the same keys get one for each key, as the field prints them."""
    shapes = {tuple(part) if isinstance(part, dict) else () for part in plan.values()}
    keys = shapes.pop() if len(shapes) == 1 else ()
    if not 0 < len(keys) <= _MOST_KEYS:
        return [("Plan", _cut([f"{name}: {text.flow(part)}" for name, part in plan.items()]))]
    lines = [(str(key), _cut([text.flow(part[key]) for part in plan.values()])) for key in keys]
    return [("Parts", _cut(list(map(str, plan)))), *lines]


def _cut(items: list[str]) -> str:
    """As many of the items as fit a line, with a count of the rest."""
    length = 0
    for count, item in enumerate(items):
        if (length := length + len(item) + 2) > _LONGEST:
            if not count:
                return f"{item[:_LONGEST]} and more"
            return f"{', '.join(items[:count])} and {len(items) - count:,} more"
    return ", ".join(items) or "empty"


def _slack_lines(study: Study, instance: InstanceRuns, run: Run) -> Iterator[tuple[str, str]]:
    """A line for each of the tightest limits or, if their amounts are unknown, for each use."""
    limits = study.facts(instance).limits
    if limits is None:
        for name, use in list(run.usage.items())[:_MOST_LIMITS]:
            yield f"Use of {name}", text.number(use, 7)
        return
    slacks = {
        limit: max((limit.amount - run.usage[limit.name]) * (-1 if limit.at_least else 1), 0.0)
        for limit in limits
        if limit.name in run.usage and math.isfinite(limit.amount)
    }
    shown = list(slacks)
    if len(shown) > _MOST_LIMITS:
        shown = sorted(shown, key=lambda x: slacks[x] / (abs(x.amount) or 1))[: _MOST_LIMITS - 1]
    for limit in shown:
        allowed = f"at {'least' if limit.at_least else 'most'} {limit.amount:.12g}"
        yield f"Slack of {limit.name}", f"{text.number(slacks[limit], 6)} ({allowed})"
    if rest := len(slacks) - len(shown):
        yield "Other slacks", f"no smaller, as a share of the amount, on {counted(rest, 'limit')}"
