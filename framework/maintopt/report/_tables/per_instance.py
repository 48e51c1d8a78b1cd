"""The tables that look at each instance alone: the field's table, its sources and its tests."""

import math
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

from maintopt.report import _text as text
from maintopt.report._analysis.analysis import Analysis
from maintopt.report._analysis.flags import known_flags
from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.seed_tests import FEWEST_SEEDS
from maintopt.report._analysis.seeds import FIGURES, SeedStats, improvement, seed_stats
from maintopt.report._analysis.statistics import LEVEL
from maintopt.report._tables.table import (
    Cell,
    Row,
    Table,
    instance_cell,
    solver_cell,
    with_best_in_bold,
    without_empty,
)
from maintopt.support import grouped
from maintopt.wording import counted

Groups = dict[InstanceRuns, list[SeedStats]]


def seed_tables(study: Analysis) -> Iterator[Table]:
    """The tables `summary`, `distances`, `known` and `seeds`."""
    rows = list(seed_stats(study))
    groups = grouped(rows, lambda row: row.instance)
    if any(row.runs > 1 or row.instance.known for row in rows):
        yield _summary(study, groups)
        yield _distances(study, groups)
    yield _known(study)
    yield _tests(study, {(row.instance.name, row.solver): row.best for row in rows})


def value_text(instance: InstanceRuns, number: Decimal | None, error: float | None) -> str:
    """A value. An instance's exact ones get the same decimals, enough for five digits of 1 − R."""
    if error is not None:
        return text.objective(number, error)
    top = instance.exact_best
    if number is None or top is None or not (instance.is_probability and 0.01 < top < 1 - 1e-11):
        return text.objective(number)
    decimals = max(7, 4 - math.floor(math.log10(1 - top)))
    return f"{number:.{decimals}f}" if number > 1e-4 else text.objective(number)


def value_cells(instance: InstanceRuns, rows: list[SeedStats], figure: str) -> list[Cell]:
    """One of the `FIGURES` of each row, with the best in bold unless there are estimates."""
    cells = [Cell(value_text(instance, *row.figure(figure))) for row in rows]
    if instance.is_estimated:
        return cells
    numbers = [getattr(row, figure) for row in rows]
    found = sorted((number, place) for place, number in enumerate(numbers) if number is not None)
    if len(numbers) < 2 or not found:
        return cells
    _, best = found[-1] if instance.sense == "max" else found[0]
    return with_best_in_bold(cells, best)


def _heading(study: Analysis, instance: InstanceRuns) -> Row:
    goal = "maximised" if instance.sense == "max" else "minimised"
    about = f"{study.facts(instance).objective_name}, {goal}"
    error = max((run.standard_error or 0 for run in instance.runs), default=0)
    if 0 < error < math.inf:
        about += f"; a run's standard error is at most {text.number(error, 2)}"
    if known := instance.known:
        about += f"; {known.value:.12g} is the {'optimum' if known.proved else known.called}"
    return [instance_cell(study, instance, f"({about})")]


def _summary(study: Analysis, groups: Groups) -> Table:
    usual = Counter(row.runs for group in groups.values() for row in group).most_common(1)[0][0]

    def name(row: SeedStats) -> Cell:
        remarks = ["reference"] if row.reference else []
        if row.with_plan < row.runs:
            remarks.append(f"{row.with_plan}/{row.runs}")
        elif row.runs != usual:
            remarks.append(counted(row.runs, "run"))
        return solver_cell(study, row.solver, aside=text.bracketed(remarks))

    rows: list[Row] = []
    for instance, group in groups.items():
        values = [value_cells(instance, group, figure) for figure in FIGURES]
        spreads = [Cell(text.scientific(row.sd)) for row in group]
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
        instance, runs = row.instance, row.instance.with_references[row.solver]
        gaps = [gap for gap in map(instance.gap, runs) if math.isfinite(gap)]
        mean_gap = study.scores.get(instance.name, {}).get(row.solver)
        if row.reference and len(gaps) == len(runs):
            mean_gap = sum(gaps) / len(gaps)
        excess = [row.gap_of(x) if instance.is_probability else None for x in (row.best, row.mean)]
        return [min(gaps, default=None), mean_gap, *excess, row.mpi]

    groups = {instance: group for instance, group in groups.items() if instance.best is not None}
    figures = {instance: list(map(shares, group)) for instance, group in groups.items()}
    lines = [line for its_lines in figures.values() for line in its_lines]
    writers = [text.percents(column) for column in zip(*lines, strict=True)]
    rows: list[Row] = []
    for instance, group in groups.items():
        columns = [[solver_cell(study, row.solver) for row in group]]
        for write, column in zip(writers, zip(*figures[instance], strict=True), strict=True):
            least = min(((x, i) for i, x in enumerate(column) if x is not None), default=(0, None))
            leader = None if instance.is_estimated else least[1]
            columns.append(with_best_in_bold([Cell(write(x)) for x in column], leader))
        rows += [_heading(study, instance), *zip(*columns, strict=True)]
    note = (
        "Gap is the shortfall from the best value, as a share of that. In its mean, a run with no "
        "plan is charged at least 100%. Bold is an instance's least in its column."
    )
    if any(instance.is_probability for instance in groups):
        note += (
            " Excess is the excess unreliability (1 − S) / (1 − K) − 1 of the solver's best or "
            "mean value S, where K is the known value, or with none the best value R. MPI is the "
            "maximum possible improvement (R − S) / (1 − S) on the solver's best."
        )
    caption = "How far each solver ends from the best value, in per cent."
    names = ("Solver", "Gap, best", "Gap, mean", "Excess, best", "Excess, mean", "MPI")
    return without_empty(Table("distances", caption, note, names, "lrrrrr", rows), names[3:])


def _known(study: Analysis) -> Table:
    rows = []
    for instance in study.instances.values():
        if known := instance.known:
            reached = instance.best is not None and not instance.lead
            outcome = "reached" if reached else "not reached"
            if instance.lead > 0:
                outcome = "beaten: an error" if known.proved else "beaten"
            is_unchecked = instance.best_run and instance.best_run.imported == "reported"
            if is_unchecked and instance.lead >= 0:
                outcome += ", as reported"
            bound = "" if known.bound is None else f"(bound {known.bound:.12g})"
            value = Cell(f"{known.value:.12g}"), Cell(known.called, aside=bound)
            rows.append([instance_cell(study, instance), *value, Cell(outcome), Cell(known.source)])
    caption = "The values known from elsewhere."
    note = "Here says whether the best run of this campaign comes up to the value."
    columns = ("Instance", "Value", "It is", "Here", "Source")
    return Table("known", caption, note, columns, "lrlll", rows)


def _tests(study: Analysis, bests: dict[tuple[str, str], Decimal | None]) -> Table:
    tests = study.seed_tests
    gains = [
        improvement(x.instance, bests[x.instance.name, x.first], bests[x.instance.name, x.second])
        for x in tests.tests
    ]
    percent, rows, above = text.percents(gains), list[Row](), None
    for test, gain in zip(tests.tests, gains, strict=True):
        if test.instance is not above:
            above = test.instance
            rows.append([instance_cell(study, above)])
        sides = [solver_cell(study, x, test.winner == x) for x in (test.first, test.second)]
        p_values = map(text.p_value, (test.p, test.adjusted))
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
