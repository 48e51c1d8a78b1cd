"""The report's tables, which the page and the LaTeX export both show."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from maintopt.campaign import Run
from maintopt.report import _text as text
from maintopt.report._analysis.analysis import Analysis
from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.printed import why_untested
from maintopt.report._analysis.seeds import seed_stats
from maintopt.report._analysis.statistics import FEWEST, LEVEL, MOST_PAIRED, RankTests
from maintopt.report._analysis.study import CompleteBlock, solved, typical_seconds
from maintopt.report._analysis.verdict import friedman
from maintopt.report._tables.comparison import comparison
from maintopt.report._tables.fronts import front_tables
from maintopt.report._tables.notation import (
    Writer,
    column,
    p_value,
    percents,
    seconds,
    value_column,
)
from maintopt.report._tables.per_instance import seed_tables
from maintopt.report._tables.plans import plan_table
from maintopt.report._tables.settings import setup_tables
from maintopt.report._tables.table import (
    Cell,
    Table,
    are_least,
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
FOR_A_PAPER = ("comparison", "fronts", "versus", "standings", "pairs-by-gap", "settings", "budgets")
"""The tables that come first. The others suit an appendix."""
_ORDER = (
    *FOR_A_PAPER,
    *("problems", "known", "failures", "skipped", "versions", "scales", "pairs-by-time"),
    *("gaps", "values", "distances", "plans", "summary", "seeds"),
)
_OF_VALUES = (
    "comparison",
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
_OF_RUNS = ("comparison", "versus", "standings", "gaps", "values", "seeds", "pairs-by-gap")
_OF_RANKS = ("standings", "pairs-by-gap", "seeds")


def tables(study: Analysis, digits: int | None = None, is_brief: bool = False) -> dict[str, Table]:
    """The tables that have something to show, by name, and in the order of an export.

    Values of the objective get so many significant `digits`. Brief tables suit the whole export.
    """
    pairs = list(seed_stats(study, with_printed=True))
    made = [
        *comparison(study, pairs, digits),
        _standings(study),
        _problems(study),
        *front_tables(study, digits),
        *versus(study, digits),
        *seed_tables(study, pairs, digits),
        *plan_table(study, digits, is_brief),
        _gaps(study, digits),
        _values(study, digits),
        _pairs(study, "pairs-by-gap", study.quality, "mean gap"),
        _pairs(study, "pairs-by-time", study.speed, "log expected time to the best value"),
        _failures(study),
        _skipped(study),
        *setup_tables(study, is_brief),
    ]
    for remark, names in _remarks(study):
        made = [replace(x, note=f"{x.note} {remark}") if x.name in names else x for x in made]
    made.sort(key=lambda table: _ORDER.index(table.name))
    return {table.name: table for table in made if table.rows}


def _remarks(study: Analysis) -> Iterator[tuple[str, Sequence[str]]]:
    """What the notes must add for this campaign, each with the names of the tables concerned."""
    if study.results.over:
        yield "A run's value is its hypervolume.", _OF_VALUES
    # The other tables have a line for each instance, and a footnote there.
    if estimated := sum(instance.is_estimated for instance in study.compared):
        remark = (
            f"The values of {counted(estimated, 'instance')} are estimates, by simulation. There "
            "chance may decide small gaps. Solvers tie, and a run reaches the best value, if the "
            "difference lies within its 95% interval, where that is known."
        )
        yield remark, _ACROSS_INSTANCES
    if study.stopped:
        remark = (
            "Runs were ended on reaching the known value, which makes them short. In ranks, tests "
            "and rates of success they tie with each other."
        )
        yield remark, _OF_RUNS
    if study.rivals:
        yield why_untested(study), _OF_RANKS


def _standings(study: Analysis) -> Table:
    shown = study.shown

    def figures(field: str, write: Writer, sign: int = 1) -> list[Cell]:
        """A column, whose best is the least value or, with a `sign` of -1, the greatest."""
        values = [getattr(row, field) for row in shown]
        cells = [Cell(write(value)) for value in values]
        is_telling = len(set(cells)) > 1
        if field == "gap" and any(instance.is_estimated for instance in study.compared):
            is_telling = False  # noise may decide which is least
        if not is_telling:
            return cells
        pairs = zip(shown, values, strict=True)
        ranked = [sign * x if row.rank and x is not None else None for row, x in pairs]
        marked = with_best_in_bold(cells, are_least(ranked))
        return [marked[i] if row.rank else cells[i] for i, row in enumerate(shown)]

    counts = {row.instances for row in shown}
    columns = {
        "Solver": [solver_cell(study, row.solver) for row in shown],
        "Rank": figures("rank", _rank),
        "Instances": [Cell(f"{row.instances:,}") for row in shown],
        "Gap %": figures("gap", percents(row.gap for row in shown)),
        "Best %": figures("reached", text.share, -1),
        "Proved %": figures("proved", text.share, -1),
        "Model": [Cell(text.YES_OR_NO[study.had_the_model(row.solver)]) for row in shown],
        "Samples": [Cell(f"{row.samples:,.0f}" if row.samples else text.NONE) for row in shown],
        "Seconds": figures("seconds", column((row.seconds for row in shown), 3, most=4)),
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


def _rank(rank: float | None) -> str:
    return text.NONE if rank is None else f"{rank:.2f}"


def _problems(study: Analysis) -> Table:
    blocks = {
        name: CompleteBlock.among(study.solvers, group) for name, group in study.by_problem.items()
    }
    ranks = [b.mean_ranks(study.losses) if len(b.solvers) > 1 else {} for b in blocks.values()]

    def cells(rank: dict[str, float]) -> list[Cell]:
        its_ranks = [rank.get(solver) for solver in shown]
        return with_best_in_bold([Cell(_rank(x)) for x in its_ranks], are_least(its_ranks))

    shown = [row.solver for row in study.shown] if len(blocks) > 1 and any(ranks) else []
    rows = list(zip([solver_cell(study, x) for x in shown], *map(cells, ranks), strict=True))
    caption = "Mean rank within each problem type."
    note = "In brackets: the number of instances. Bold is the best in its column."
    columns = [f"{name} ({len(block.instances):,})" for name, block in blocks.items()]
    return Table("problems", caption, note, ("Solver", *columns), "l" + "r" * len(blocks), rows)


def _gaps(study: Analysis, digits: int | None) -> Table:
    solvers = study.ran
    percent = percents(x for i in solved(study.compared) for x in study.scores[i.name].values())
    bests = [(i, i.exact_best) for i in study.instances.values() if i.exact_best is not None]
    writer = value_column(bests, digits)

    def gaps(instance: InstanceRuns) -> list[Cell]:
        cells = [_gap_cell(study, instance, solver, percent) for solver in solvers]
        if instance.best is None or instance.is_estimated:
            return cells
        return with_best_in_bold(cells, [solver in instance.leaders for solver in solvers])

    rows = [
        [
            instance_cell(study, instance),
            Cell(f"{instance.size:,}"),
            Cell(writer.write(instance, instance.exact_best, instance.best_error)),
            Cell(_known_as(instance)),
            *gaps(instance),
        ]
        for instance in study.instances.values()
    ]
    note = (
        "The gap is the shortfall from the best value, which is the known one if no run comes up "
        "to it. Bold is an instance's least. In brackets: "
        "the runs that reach that value, out of all. A run that failed (F) or found no "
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


def _gap_cell(study: Analysis, instance: InstanceRuns, solver: str, percent: Writer) -> Cell:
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
    return Cell(percent(score), aside=aside, shade=shade)


def _absent(instance: InstanceRuns, solver: str) -> Cell:
    return Cell("skipped" if solver in instance.skipped else "pending")


def _values(study: Analysis, digits: int | None) -> Table:
    middles = {
        instance: {x: instance.best_first(runs)[len(runs) // 2] for x, runs in groups.items()}
        for instance in study.compared
        if (groups := instance.by_solver)
    }
    numbers = [(i, i.number(run)) for i, runs in middles.items() for run in runs.values()]
    writer = value_column(((i, number) for i, number in numbers if number is not None), digits)
    times = {(i, x): typical_seconds(runs) for i in middles for x, runs in i.by_solver.items()}
    write_time = seconds(times.values())

    def cell(instance: InstanceRuns, solver: str) -> Cell:
        if not (middle := middles[instance].get(solver)):
            return _absent(instance, solver)
        value = writer.write(instance, instance.number(middle), middle.standard_error)
        return Cell(value, aside=f"({write_time(times[instance, solver])})")

    def cells(instance: InstanceRuns) -> list[Cell]:
        line, runs = [cell(instance, solver) for solver in study.ran], middles[instance]
        if instance.is_estimated:
            return line
        places = dict(zip(runs, instance.places(list(runs.values())), strict=True))
        return with_best_in_bold(line, [places.get(solver) == 0 for solver in study.ran])

    rows = [[instance_cell(study, instance), *cells(instance)] for instance in study.compared]
    note = (
        "Of two middle runs, the worse counts. Bold is an instance's best. In brackets: the "
        "median length of a run in seconds. A dash means that at least half of the runs failed or "
        "have no plan."
    )
    columns = (Cell("Instance"), *(solver_cell(study, solver) for solver in study.ran))
    aligns = "l".ljust(len(columns), "r")
    return Table("values", "The objective of the median run.", note, columns, aligns, rows)


def _pairs(study: Analysis, name: str, tests: RankTests, criterion: str) -> Table:
    rows = [
        [
            *(solver_cell(study, x, pair.winner == x) for x in (pair.first, pair.second)),
            *(Cell(f"{tally:,}") for tally in (pair.wins, pair.ties, pair.losses)),
            Cell(text.NONE if pair.effect is None else f"{round(pair.effect, 2) + 0.0:.2f}"),
            Cell("too few" if pair.p is None else p_value(pair.p)),
            Cell(p_value(pair.adjusted)),
        ]
        for pair in tests.pairs
    ]
    note = (
        "On the instances that both ran: A's wins, ties and losses, the rank-biserial effect size "
        "(1 if A wins whenever they differ), and the two-sided Wilcoxon signed-rank test before "
        f"and after Holm's correction. Bold is the winner, if the corrected p is below {LEVEL}."
    )
    if tests.shortage:
        note += f" {tests.shortage}"
    elif any(pair.p is None for pair in tests.pairs):
        note += f" Fewer than {FEWEST} shared instances are too few for a test."
    if tests.left_out:
        note += (
            f" Beyond the first {MOST_PAIRED} solvers only the leader's pairs are shown, but the "
            f"correction is for all {tests.family:,}."
        )
    caption = f"Solver A against B across the instances, by {criterion}."
    columns = ("A", "B", "Wins", "Ties", "Losses", "Effect", "p", "Holm p")
    note += f" {friedman(tests)}"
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
