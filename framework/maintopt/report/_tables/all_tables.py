"""The report's tables, which the page and the LaTeX export both show."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from maintopt.campaign import Run
from maintopt.report import _text as text
from maintopt.report._analysis.analysis import Analysis
from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.statistics import FEWEST, LEVEL, MOST_PAIRED, RankTests
from maintopt.report._analysis.study import CompleteBlock, solved, typical_seconds
from maintopt.report._analysis.verdict import friedman
from maintopt.report._tables.fronts import front_tables
from maintopt.report._tables.per_instance import seed_tables
from maintopt.report._tables.plans import plan_table
from maintopt.report._tables.settings import setup_tables
from maintopt.report._tables.table import (
    Cell,
    Table,
    instance_cell,
    solver_cell,
    with_best_in_bold,
    without_empty,
)
from maintopt.report._tables.versus import versus
from maintopt.report._values import failed
from maintopt.support import grouped
from maintopt.wording import counted, listed

_LONGEST_CAUSE = 300  # characters, which are a few lines of a cell
_SHADE_EDGES = (0, 1e-3, 1e-2, 1e-1, 0.999)  # a shade for each decade of gap, and one for no plan
_OF_VALUES = (
    "standings",
    "summary",
    "distances",
    "versus",
    "seeds",
    "gaps",
    "values",
    "pairs-by-gap",
)
_ACROSS_INSTANCES = ("standings", "problems", "pairs-by-gap", "pairs-by-time")


def tables(study: Analysis) -> dict[str, Table]:
    """The tables that have something to show, by name."""
    made = [
        _standings(study),
        _problems(study),
        *front_tables(study),
        *versus(study),
        *seed_tables(study),
        *plan_table(study),
        _gaps(study),
        _values(study),
        _pairs(study, "pairs-by-gap", study.quality, "mean gap"),
        _pairs(study, "pairs-by-time", study.speed, "log expected time to the best value"),
        _failures(study),
        _skipped(study),
        *setup_tables(study),
    ]
    if study.results.over:
        said = " A run's value is its hypervolume."
        made = [replace(x, note=x.note + said) if x.name in _OF_VALUES else x for x in made]
    # The other tables have a line for each instance, and a footnote there.
    if estimated := sum(instance.is_estimated for instance in study.compared):
        said = (
            f" The values of {counted(estimated, 'instance')} are estimates, by simulation. There "
            "chance may decide small gaps. Solvers tie, and a run reaches the best value, if the "
            "difference lies within its 95% interval, where that is known."
        )
        made = [replace(x, note=x.note + said) if x.name in _ACROSS_INSTANCES else x for x in made]
    return {table.name: table for table in made if table.rows}


def _standings(study: Analysis) -> Table:
    shown = study.shown
    percent = text.percents(row.gap for row in shown)

    def column(field: str, write: Callable[[Any], str], best: Any) -> list[Cell]:
        values = [getattr(row, field) for row in shown]
        ranked = [i for i, row in enumerate(shown) if row.rank and values[i] is not None]
        leader = best(ranked, key=values.__getitem__, default=None)
        is_telling = len({write(value) for value in values}) > 1
        if field == "gap" and any(instance.is_estimated for instance in study.compared):
            is_telling = False  # noise may decide which is least
        cells = [Cell(write(value)) for value in values]
        return with_best_in_bold(cells, leader if is_telling else None)

    counts = {row.instances for row in shown}
    columns = {
        "Solver": [solver_cell(study, row.solver) for row in shown],
        "Rank": column("rank", lambda rank: text.NONE if rank is None else f"{rank:.2f}", min),
        "Instances": [Cell(f"{row.instances:,}") for row in shown],
        "Gap %": column("gap", percent, min),
        "Best %": column("reached", text.share, max),
        "Proved %": column("proved", text.share, max),
        "Model": [Cell(text.YES_OR_NO[study.had_the_model(row.solver)]) for row in shown],
        "Samples": [Cell(f"{row.samples:,.0f}" if row.samples else text.NONE) for row in shown],
        "Seconds": column("seconds", text.number, min),
        "Runs": [Cell(f"{row.runs:,}") for row in shown],
        "No plan": [Cell(f"{row.no_plan:,}") for row in shown],
        "Failed": [Cell(f"{row.failed:,}") for row in shown],
        "Skipped": [Cell(f"{row.skipped:,}") for row in shown],
    }
    caption = "The solvers by mean rank."
    if len(counts) == 1:
        del columns["Instances"]
        caption = f"The solvers by mean rank, on {counted(counts.pop(), 'instance')}."
    note = (
        "Rank 1 is best. Gap is the mean shortfall from the best value, Best the share of runs "
        "that reach that value, and Seconds the median length of a run. Every instance weighs the "
        "same, and bold is the best of the ranked solvers. A run that failed or has no plan is "
        "charged a gap of at least 100%. The counts of runs cover all instances."
    )
    if any(row.proved for row in shown):
        note += " Proved is the share of runs that prove the best value optimal."
    else:
        del columns["Proved %"]
    if study.learners:
        note += " Model says whether a solver could read the model, or only sample from it."
    else:
        del columns["Model"]
    if any(row.samples for row in shown):
        note += " Samples is the median of a run."
    else:
        del columns["Samples"]
    if any(row.skipped for row in shown):
        note += " Skipped counts instances."
    rows, aligns = list(zip(*columns.values(), strict=True)), "l".ljust(len(columns), "r")
    table = Table("standings", caption, note, list(columns), aligns, rows)
    return without_empty(table, ["Skipped"], "0")


def _problems(study: Analysis) -> Table:
    blocks = {
        name: CompleteBlock.among(study.solvers, group) for name, group in study.by_problem.items()
    }
    ranks = [b.mean_ranks(study.losses) if len(b.solvers) > 1 else {} for b in blocks.values()]

    def cell(rank: dict[str, float], solver: str) -> Cell:
        if solver not in rank:
            return Cell(text.NONE)
        return Cell(f"{rank[solver]:.2f}", bold=rank[solver] == min(rank.values()))

    shown = [row.solver for row in study.shown] if len(blocks) > 1 and any(ranks) else []
    rows = [[solver_cell(study, x), *(cell(rank, x) for rank in ranks)] for x in shown]
    caption = "Mean rank within each problem type."
    note = "In brackets: the number of instances. Bold is the best in its column."
    columns = [f"{name} ({len(block.instances):,})" for name, block in blocks.items()]
    return Table("problems", caption, note, ("Solver", *columns), "l" + "r" * len(blocks), rows)


def _gaps(study: Analysis) -> Table:
    solvers = study.ran
    percent = text.percents(
        x for i in solved(study.compared) for x in study.scores[i.name].values()
    )
    rows = [
        [
            instance_cell(study, instance),
            Cell(f"{instance.size:,}"),
            Cell(text.objective(instance.exact_best, instance.best_error)),
            Cell(_known_as(instance)),
            *(_gap_cell(study, instance, solver, percent) for solver in solvers),
        ]
        for instance in study.instances.values()
    ]
    note = (
        "The gap is the shortfall from the best value, which is the known one if no run comes up "
        "to it. Bold is an instance's least, even where the digits shown are the same. In "
        "brackets: the runs that reach that value, out of all. A run that failed (F) or found no "
        "plan (N) is charged 100%, or twice the worst gap on the instance if that is more."
    )
    if any(instance.exact_best == 0 for instance in study.compared):
        note += " Where the best value is 0, gaps are shares of the worst value."
    if not all(study.facts(instance).has_rows for instance in study.instances.values()):
        note += " Where no table of actions fits, the size is that of one action."
    names = [solver_cell(study, solver) for solver in solvers]
    columns = [*map(Cell, ("Instance", "Size", "Best value", "Known as")), *names]
    caption = "Mean gap on each instance, in per cent."
    return Table("gaps", caption, note, columns, "lrrl" + "r" * len(solvers), rows)


def _known_as(instance: InstanceRuns) -> str:
    if instance.best is None:
        return instance.best_value_is
    return f"{instance.sense}, {instance.best_value_is.replace('optimum', 'proved')}"


def _gap_cell(
    study: Analysis, instance: InstanceRuns, solver: str, percent: Callable[[float], str]
) -> Cell:
    if not (runs := instance.by_solver.get(solver)):
        return _absent(instance, solver)
    gaps, failures = [instance.gap(run) for run in runs], sum(map(failed, runs))
    without = {"F": failures, "N": gaps.count(math.inf) - failures}
    marks = [f"{tally}{mark}" for mark, tally in without.items() if tally]
    if len(runs) > 1 and instance.best is not None:
        marks.insert(0, f"{sum(map(instance.reaches, runs))}/{len(runs)}")
    aside = text.bracketed(marks)
    if instance.best is None:
        return Cell(text.NONE, aside=aside)
    score = study.scores[instance.name][solver]
    shade = sum(score > edge for edge in _SHADE_EDGES)
    is_bold = solver in instance.leaders and not instance.is_estimated
    return Cell(percent(score), is_bold, aside, shade)


def _absent(instance: InstanceRuns, solver: str) -> Cell:
    return Cell("skipped" if solver in instance.skipped else "pending")


def _values(study: Analysis) -> Table:
    def cells(instance: InstanceRuns) -> Iterator[Cell]:
        groups = instance.by_solver
        middles = {x: instance.best_first(runs)[len(runs) // 2] for x, runs in groups.items()}
        places = dict(zip(middles, instance.places(list(middles.values())), strict=True))
        for solver in study.ran:
            if solver in groups:
                middle = middles[solver]
                value = text.objective(instance.number(middle), middle.standard_error)
                seconds = f"({text.number(typical_seconds(groups[solver]), 2)})"
                yield Cell(value, places[solver] == 0 and not instance.is_estimated, seconds)
            else:
                yield _absent(instance, solver)

    rows = [[instance_cell(study, instance), *cells(instance)] for instance in study.compared]
    note = (
        "Of two middle runs, the worse counts. Bold is an instance's best. In brackets: the "
        "median length of a run in seconds. A dash means that at least half of the runs failed or "
        "have no plan."
    )
    columns = (Cell("Instance"), *(solver_cell(study, solver) for solver in study.ran))
    aligns = "l".ljust(len(columns), "r")
    return Table("values", "The objective of the median run.", note, columns, aligns, rows)


def _pairs(study: Analysis, name: str, comparison: RankTests, criterion: str) -> Table:
    rows = [
        [
            *(solver_cell(study, x, pair.winner == x) for x in (pair.first, pair.second)),
            *(Cell(f"{tally:,}") for tally in (pair.wins, pair.ties, pair.losses)),
            Cell(text.NONE if pair.effect is None else f"{round(pair.effect, 2) + 0.0:.2f}"),
            Cell("too few" if pair.p is None else text.p_value(pair.p)),
            Cell(text.p_value(pair.adjusted)),
        ]
        for pair in comparison.pairs
    ]
    note = (
        "On the instances that both ran: A's wins, ties and losses, the rank-biserial effect size "
        "(1 if A wins whenever they differ), and the two-sided Wilcoxon signed-rank test before "
        f"and after Holm's correction. Bold is the winner, if the corrected p is below {LEVEL}."
    )
    if comparison.shortage:
        note += f" {comparison.shortage}"
    elif any(pair.p is None for pair in comparison.pairs):
        note += f" Fewer than {FEWEST} shared instances are too few for a test."
    if comparison.left_out:
        note += (
            f" Beyond the first {MOST_PAIRED} solvers only the leader's pairs are shown, but the "
            f"correction is for all {comparison.family:,}."
        )
    caption = f"Solver A against B across the instances, by {criterion}."
    columns = ("A", "B", "Wins", "Ties", "Losses", "Effect", "p", "Holm p")
    note += f" {friedman(comparison)}"
    return Table(name, caption, note, columns, "llrrrrrr", rows, keys=2)


def _failures(study: Analysis) -> Table:
    def fault(run: Run) -> tuple[str, str, str]:
        instance = study.instances[run.instance]
        if run.imported and run.message and not failed(run):
            return run.solver, "wrong claim", _cause(run)
        if not instance.refutes(run):
            return run.solver, run.status, _cause(run)
        claim = run.status if run.status in ("optimal", "infeasible") else "a bound"
        by_run = instance.best_run and not instance.best_is_known
        better = "another run has a better plan" if by_run else "the known value is better"
        return run.solver, "wrong claim", f"It claimed {claim}, but {better}."

    def is_faulty(run: Run) -> bool:
        is_flagged = bool(run.imported and run.message)
        return failed(run) or is_flagged or study.instances[run.instance].refutes(run)

    faulty = filter(is_faulty, study.counted)
    rows = []
    for (solver, kind, cause), runs in grouped(faulty, fault).items():
        where = listed(list(dict.fromkeys(run.instance for run in runs)), text.MOST_NAMED)
        seed = f", seed {runs[0].seed}" if len(runs) == 1 else ""
        cells = map(Cell, (kind, f"{len(runs):,}", where + seed, cause))
        rows.append([solver_cell(study, solver), *cells])
    caption = "Runs that failed, or whose claim is refuted."
    return Table(
        "failures", caption, "", ("Solver", "Kind", "Runs", "Where", "Cause"), "llrll", rows
    )


def _skipped(study: Analysis) -> Table:
    skipped = (run for run in study.counted if run.status == "skipped")
    rows = []
    for (solver, cause), runs in grouped(skipped, lambda run: (run.solver, _cause(run))).items():
        names = list(dict.fromkeys(run.instance for run in runs))
        which = listed(names, text.MOST_NAMED)
        rows.append(list(map(Cell, (solver, f"{len(names):,}", which, cause))))
    caption, note = "Pairs that do not fit.", "They are no failures, and are charged nothing."
    return Table("skipped", caption, note, ("Solver", "Instances", "Which", "Reason"), "lrll", rows)


def _cause(run: Run) -> str:
    """A run's message on one line. A long one keeps its end, where a traceback has the cause."""
    cause, half = " ".join(run.message.split()), _LONGEST_CAUSE // 2
    return cause if len(cause) <= _LONGEST_CAUSE else f"{cause[:half]} ... {cause[-half:]}"
