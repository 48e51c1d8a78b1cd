"""The tables that look at each instance alone: the field's table, its sources and its tests."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import chain
from statistics import mode

from maintopt.report import _text as text
from maintopt.report._analysis.analysis import Analysis
from maintopt.report._analysis.flags import known_flags
from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.seed_tests import FEWEST_SEEDS
from maintopt.report._analysis.seeds import FIGURES, SeedStats, improvement
from maintopt.report._analysis.statistics import LEVEL
from maintopt.report._tables.notation import p_value, percents, value_column
from maintopt.report._tables.table import (
    Cell,
    Row,
    Source,
    Table,
    are_least,
    instance_cell,
    solver_cell,
    with_best_in_bold,
    without_empty,
)
from maintopt.report._tables.values import FigureCells, side_by_side
from maintopt.report._values import as_written
from maintopt.support import grouped
from maintopt.wording import counted

_KNOWN_DIGITS = 12  # more than a paper prints, so that a known value is shown as it was given

Groups = dict[InstanceRuns, list[SeedStats]]


def seed_tables(study: Analysis, rows: Sequence[SeedStats], digits: int | None) -> Iterator[Table]:
    """The tables `summary`, `distances`, `known` and `seeds`."""
    groups = grouped(rows, lambda row: row.instance)
    if any(row.runs > 1 or row.instance.known or row.is_printed for row in rows):
        yield _summary(study, groups, FigureCells(rows, FIGURES, digits))
        yield _distances(study, groups)
    yield _known(study, digits)
    yield _tests(study, {(row.instance.name, row.solver): row.best for row in rows})


def _heading(study: Analysis, instance: InstanceRuns) -> Row:
    goal = "maximised" if instance.sense == "max" else "minimised"
    about = f"{study.facts(instance).objective_name}, {goal}"
    error = max((run.standard_error or 0 for run in instance.runs), default=0)
    if 0 < error < math.inf:
        about += f"; a run's standard error is at most {text.number(error, 2)}"
    if known := instance.known:
        about += f"; {known.value:.12g} is the {'optimum' if known.proved else known.called}"
    return [instance_cell(study, instance, f"({about})")]


def _summary(study: Analysis, groups: Groups, figures: FigureCells) -> Table:
    usual = mode(row.runs or 1 for group in groups.values() for row in group)

    def name(row: SeedStats) -> Cell:
        remarks = [row.role] if row.role else []
        if not row.runs:
            remarks.append("runs not given")
        elif row.with_plan < row.runs:
            remarks.append(f"{row.with_plan}/{row.runs}")
        elif row.runs != usual:
            remarks.append(counted(row.runs, "run"))
        return solver_cell(study, row.solver, aside=text.bracketed(remarks))

    rows: list[Row] = []
    for instance, group in groups.items():
        values = [figures.cells(group, figure) for figure in FIGURES]
        spreads = [Cell(figures.sd(row)) for row in group]
        rows += [_heading(study, instance), *zip(map(name, group), *values, spreads, strict=True)]
    note = (
        f"Each line covers {counted(usual, 'run')}, unless it says otherwise. SD is the sample's "
        "standard deviation. Bold is an instance's best in its column."
    )
    if any(row.with_plan < row.runs for group in groups.values() for row in group):
        note += " A count such as 28/30 means that the figures cover the 28 runs that have a plan."
    note = " ".join([note, *known_flags(study)])
    columns = ("Solver", "Best", "Mean", "Median", "Worst", "SD")
    return Table("summary", "Each solver's values over its seeds.", note, columns, "lrrrrr", rows)


def _distances(study: Analysis, groups: Groups) -> Table:
    def shares(row: SeedStats) -> list[float | None]:
        excess = [
            row.gap_of(row.comparable(figure)) if row.instance.is_probability else None
            for figure in ("best", "mean")
        ]
        return [row.best_gap, row.mean_gap, *excess, row.mpi]

    groups = {instance: group for instance, group in groups.items() if instance.best is not None}
    figures = {instance: list(map(shares, group)) for instance, group in groups.items()}
    lines = [line for its_lines in figures.values() for line in its_lines]
    writers = [percents(column) for column in zip(*lines, strict=True)]
    solvers = side_by_side(study, chain(*groups.values()))
    used = [any(share is not None for share in column) for column in zip(*lines, strict=True)]
    kinds = [kind for kind, is_used in enumerate(used) if is_used]
    rows: list[Row] = []
    for instance, group in groups.items():
        cells: dict[tuple[str, int], Cell] = {}
        for kind in kinds:
            column = [line[kind] for line in figures[instance]]
            written = [Cell(writers[kind](share)) for share in column]
            if not instance.is_estimated:
                written = with_best_in_bold(written, are_least(column))
            cells |= {(row.solver, kind): cell for row, cell in zip(group, written, strict=True)}
        line = (cells.get((solver, kind), Cell(text.NONE)) for solver in solvers for kind in kinds)
        rows.append([instance_cell(study, instance), *line])
    note = (
        "Gap is the shortfall from the best value, as a share of that. In its mean, a run with no "
        "plan is charged at least 100%. Bold is an instance's least of each kind."
    )
    if any(instance.is_probability for instance in groups):
        note += (
            " Excess is the excess unreliability (1 − S) / (1 − K) − 1 of the solver's best or "
            "mean value S, where K is the known value, or with none the best value R. MPI is the "
            "maximum possible improvement (R − S) / (1 − S) on the solver's best."
        )
    caption = "How far each solver ends from the best value, in per cent."
    names = ("Gap, best", "Gap, mean", "Excess, best", "Excess, mean", "MPI")
    columns = ["Instance", *(names[kind] for _ in solvers for kind in kinds)]
    heads = [None, *(solver_cell(study, solver) for solver in solvers for _ in kinds)]
    aligns = "l".ljust(len(columns), "r")
    return Table("distances", caption, note, columns, aligns, rows if kinds else [], groups=heads)


def _known(study: Analysis, digits: int | None) -> Table:
    knowns = {instance: instance.known for instance in study.instances.values() if instance.known}
    values = {instance: as_written(known.value) for instance, known in knowns.items()}
    bounds = {i: as_written(known.bound) for i, known in knowns.items() if known.bound is not None}
    value_writer = value_column(values.items(), digits or _KNOWN_DIGITS)
    bound_writer = value_column(bounds.items(), digits or _KNOWN_DIGITS)
    rows = []
    for instance, known in knowns.items():
        reached = instance.best is not None and not instance.lead
        outcome = "reached" if reached else "not reached"
        if instance.lead > 0:
            outcome = "beaten: an error" if known.proved else "beaten"
        is_unchecked = instance.best_run and instance.best_run.imported == "reported"
        if is_unchecked and instance.lead >= 0:
            outcome += ", as reported"
        value = Cell(value_writer.write(instance, values[instance]))
        bound = Cell(bound_writer.bound(instance, bounds.get(instance)))
        standing = Cell(known.called, footnotes=(Source(f"Source: {known.source}"),))
        rows.append([instance_cell(study, instance), value, bound, standing, Cell(outcome)])
    caption = "The values known from elsewhere."
    note = "Here says whether the best run of this campaign comes up to the value."
    columns = ("Instance", "Value", "Bound", "It is", "Here")
    return without_empty(Table("known", caption, note, columns, "lrrll", rows), ["Bound"])


def _tests(study: Analysis, bests: dict[tuple[str, str], Decimal | None]) -> Table:
    tests = study.seed_tests
    gains = [
        improvement(x.instance, bests[x.instance.name, x.first], bests[x.instance.name, x.second])
        for x in tests.tests
    ]
    percent, rows, above = percents(gains), list[Row](), None
    for test, gain in zip(tests.tests, gains, strict=True):
        if test.instance is not above:
            above = test.instance
            rows.append([instance_cell(study, above)])
        sides = [solver_cell(study, x, test.winner == x) for x in (test.first, test.second)]
        p_values = map(p_value, (test.p, test.adjusted))
        rows.append([*sides, *map(Cell, (f"{test.chance:.2f}", percent(gain), *p_values))])
    sentences = ["A better is the chance that a run of A beats one of B."]
    if any(gain is not None for gain in gains):
        sentences.append("MPI is the maximum possible improvement of A's best on B's, in per cent.")
    sentences.append(
        "The test is the two-sided rank-sum test, before and after Holm's correction for the "
        f"instance's pairs. Bold is the better solver, if the corrected p is below {LEVEL}. A "
        f"solver needs {FEWEST_SEEDS} runs, and one with no plan ranks last."
    )
    if study.focus and any(map(study.is_deterministic, study.ran)):
        sentences.append("Against a deterministic solver it is the sign test.")
    if tests.only_leaders:
        sentences.append("Only each instance's leader is shown.")
    if tests.shortage:
        sentences.append(tests.shortage)
    caption = "The seeds of solver A against those of B, on each instance alone."
    columns = ("A", "B", "A better", "MPI", "p", "Holm p")
    table = Table("seeds", caption, " ".join(sentences), columns, "llrrrr", rows, keys=2)
    return without_empty(table, ["MPI"])
