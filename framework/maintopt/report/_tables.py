"""The report's tables, which the page and the LaTeX export both show."""

import math
from collections.abc import Callable
from dataclasses import replace

from maintopt.campaign._records import Run
from maintopt.report import _text as text
from maintopt.report._analysis import Analysis
from maintopt.report._fronts import front_tables
from maintopt.report._instance_runs import InstanceRuns
from maintopt.report._seed_tables import seed_tables
from maintopt.report._statistics import FEWEST, LEVEL, MOST_PAIRED, RankTests
from maintopt.report._study import CompleteBlock, solved, typical_seconds
from maintopt.report._table import Cell, Table
from maintopt.report._values import failed
from maintopt.report._verdict import friedman
from maintopt.support._groups import grouped
from maintopt.wording import listed

_LONGEST_CAUSE = 300
_OF_VALUES = ("standings", "summary", "seeds", "gaps", "values", "pairs-by-gap")


def tables(study: Analysis) -> dict[str, Table]:
    """Those that have something to show."""
    made = [
        _standings(study),
        _problems(study),
        *front_tables(study),
        *seed_tables(study),
        _gaps(study),
        _values(study),
        _pairs("pairs-by-gap", study.quality, "mean gap"),
        _pairs("pairs-by-time", study.speed, "expected time to the best value, in logarithms"),
        _failures(study),
        _skipped(study),
    ]
    if study.results.over:
        said = " A run's value is its hypervolume."
        made = [replace(x, caption=x.caption + said) if x.name in _OF_VALUES else x for x in made]
    return {table.name: table for table in made if table.rows}


def _standings(study: Analysis) -> Table:
    first = study.standings[0].rank if study.standings else None
    percent = text.percents(row.gap for row in study.standings)
    rows = [
        [
            Cell(row.solver, bold=row.rank is not None and row.rank == first),
            Cell(text.NONE if row.rank is None else f"{row.rank:.2f}"),
            Cell(f"{row.instances:,}"),
            Cell(percent(row.gap)),
            Cell(text.share(row.reached)),
            Cell(text.share(row.proved)),
            Cell(text.number(row.seconds)),
            *(Cell(f"{tally:,}") for tally in (row.runs, row.failed, row.skipped)),
        ]
        for row in study.standings
    ]
    caption = (
        "The solvers by mean rank; 1 is best. Gap is the mean shortfall from the best value, Best "
        "the share of runs that reach that value, Proved the share that prove it optimal, and "
        "Seconds the median length of a run. Every instance weighs the same. A run that failed or "
        "has no plan is charged a gap of at least 100%. Runs, Failed and Skipped (instances) "
        "cover the whole campaign."
    )
    columns = ("Rank", "Instances", "Gap %", "Best %", "Proved %", "Seconds", "Runs", "Failed")
    return Table("standings", caption, ("Solver", *columns, "Skipped"), "l" + "r" * 9, rows)


def _problems(study: Analysis) -> Table:
    blocks = {
        name: CompleteBlock.among(study.solvers, group) for name, group in study.by_problem.items()
    }
    ranks = [b.mean_ranks(study.losses) if len(b.solvers) > 1 else {} for b in blocks.values()]

    def cell(rank: dict[str, float], solver: str) -> Cell:
        if solver not in rank:
            return Cell(text.NONE)
        return Cell(f"{rank[solver]:.2f}", bold=rank[solver] == min(rank.values()))

    shown = study.standings if len(blocks) > 1 and any(ranks) else []
    rows = [[Cell(row.solver), *(cell(rank, row.solver) for rank in ranks)] for row in shown]
    caption = "Mean rank within each problem type, with the number of instances in brackets."
    columns = [f"{name} ({len(block.instances):,})" for name, block in blocks.items()]
    return Table("problems", caption, ("Solver", *columns), "l" + "r" * len(blocks), rows, keys=1)


def _gaps(study: Analysis) -> Table:
    solvers = study.ran
    percent = text.percents(
        x for i in solved(study.compared) for x in study.scores[i.name].values()
    )
    rows = [
        [
            Cell(instance.name),
            Cell(f"{instance.size:,}"),
            Cell(text.objective(instance.exact_best)),
            Cell(_known_as(instance)),
            *(_gap_cell(study, instance, solver, percent) for solver in solvers),
        ]
        for instance in study.instances.values()
    ]
    caption = (
        "Mean gap in per cent to the best value, which is the known one if no run comes up to it, "
        "with the least in bold, also where the digits shown are the same."
        " In brackets: the runs that reach that value, out of all. A run that failed (F) or "
        "found no plan (N) is charged 100%, or twice the worst gap on the instance if that is more."
    )
    if any(instance.exact_best == 0 for instance in study.compared):
        caption += " Where the best value is 0, gaps are shares of the worst value."
    columns = ("Instance", "Size", "Best value", "Known as", *solvers)
    return Table("gaps", caption, columns, "lrrl" + "r" * len(solvers), rows, keys=4)


def _known_as(instance: InstanceRuns) -> str:
    what = instance.best_value_is
    return (
        what if instance.best is None else f"{instance.sense}, {what.replace('optimum', 'proved')}"
    )


def _gap_cell(
    study: Analysis, instance: InstanceRuns, solver: str, percent: Callable[[float], str]
) -> Cell:
    if not (runs := instance.by_solver.get(solver)):
        return _absent(instance, solver)
    gaps, failures = [instance.gap(run) for run in runs], sum(map(failed, runs))
    without = {"F": failures, "N": gaps.count(math.inf) - failures}
    marks = [f"{tally}{mark}" for mark, tally in without.items() if tally]
    if len(runs) > 1 and instance.best is not None:
        marks.insert(0, f"{gaps.count(0)}/{len(runs)}")
    aside = f"({', '.join(marks)})" if marks else ""
    if instance.best is None:
        return Cell(text.NONE, aside=aside)
    score = study.scores[instance.name][solver]
    shade = sum(score > edge for edge in (0, 1e-3, 1e-2, 1e-1, 0.999))
    return Cell(percent(score), solver in instance.leaders, aside, shade)


def _absent(instance: InstanceRuns, solver: str) -> Cell:
    return Cell("skipped" if solver in instance.skipped else "pending")


def _values(study: Analysis) -> Table:
    def cell(instance: InstanceRuns, solver: str) -> Cell:
        if not (runs := instance.by_solver.get(solver)):
            return _absent(instance, solver)
        middle = instance.best_first(runs)[len(runs) // 2]
        seconds = f"({text.number(typical_seconds(runs), 2)})"
        return Cell(text.objective(instance.number(middle)), instance.gap(middle) == 0, seconds)

    solvers = study.ran
    rows = [[Cell(i.name), *(cell(i, solver) for solver in solvers)] for i in study.compared]
    caption = (
        "The objective of the median run (of two, the worse), in bold where it is the best value. "
        "In brackets: the median length of a run in seconds. A dash means that at least half of "
        "the runs failed or have no plan."
    )
    return Table("values", caption, ("Instance", *solvers), "l" + "r" * len(solvers), rows, keys=1)


def _pairs(name: str, comparison: RankTests, criterion: str) -> Table:
    rows = [
        [
            Cell(pair.first, bold=pair.winner == pair.first),
            Cell(pair.second, bold=pair.winner == pair.second),
            *(Cell(f"{tally:,}") for tally in (pair.wins, pair.ties, pair.losses)),
            Cell(text.NONE if pair.effect is None else f"{round(pair.effect, 2) + 0.0:.2f}"),
            Cell("too few" if pair.p is None else text.p_value(pair.p)),
            Cell(text.p_value(pair.adjusted), bold=pair.winner is not None),
        ]
        for pair in comparison.pairs
    ]
    caption = (
        f"Solver A against B by {criterion}, on the instances that both ran: wins, ties and "
        "losses, the rank-biserial effect size (1 if A wins whenever they differ), and the "
        "two-sided Wilcoxon signed-rank test before and after Holm's correction. "
        f"Bold marks the better solver where the corrected p is below {LEVEL}."
    )
    if any(pair.p is None for pair in comparison.pairs):
        caption += f" Fewer than {FEWEST} shared instances are too few for a test."
    if comparison.left_out:
        caption += (
            f" Beyond the first {MOST_PAIRED} solvers only the leader's pairs are shown, but the "
            f"correction is for all {comparison.family:,}."
        )
    columns = ("A", "B", "Wins", "Ties", "Losses", "Effect", "p", "Holm p")
    return Table(name, f"{caption} {friedman(comparison)}", columns, "llrrrrrr", rows)


def _failures(study: Analysis) -> Table:
    def fault(run: Run) -> tuple[str, str, str]:
        instance = study.instances[run.instance]
        if not instance.refutes(run):
            return run.solver, run.status, _cause(run)
        claim = run.status if run.status in ("optimal", "infeasible") else "a bound"
        by_run = instance.best_run and instance.lead >= 0
        better = "another run has a better plan" if by_run else "the known value is better"
        return run.solver, "wrong claim", f"It claimed {claim}, but {better}."

    faulty = (x for x in study.counted if failed(x) or study.instances[x.instance].refutes(x))
    rows = []
    for (solver, kind, cause), runs in grouped(faulty, fault).items():
        where = listed(list(dict.fromkeys(run.instance for run in runs)), 3)
        seed = f", seed {runs[0].seed}" if len(runs) == 1 else ""
        rows.append(list(map(Cell, (solver, kind, f"{len(runs):,}", where + seed, cause))))
    caption = "Runs that failed, or whose claim another run refutes."
    return Table("failures", caption, ("Solver", "Kind", "Runs", "Where", "Cause"), "llrll", rows)


def _skipped(study: Analysis) -> Table:
    skipped = (run for run in study.counted if run.status == "skipped")
    rows = []
    for (solver, cause), runs in grouped(skipped, lambda run: (run.solver, _cause(run))).items():
        names = list(dict.fromkeys(run.instance for run in runs))
        rows.append(list(map(Cell, (solver, f"{len(names):,}", listed(names, 3), cause))))
    caption = "Pairs that do not fit. They are no failures, and are charged nothing."
    return Table("skipped", caption, ("Solver", "Instances", "Which", "Reason"), "lrll", rows)


def _cause(run: Run) -> str:
    """Its message on one line. A long one keeps its end, where a traceback has the cause."""
    cause, half = " ".join(run.message.split()), _LONGEST_CAUSE // 2
    return cause if len(cause) <= _LONGEST_CAUSE else f"{cause[:half]} ... {cause[-half:]}"
