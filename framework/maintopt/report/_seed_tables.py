"""The tables that look at each instance alone: the field's table, its sources and its tests."""

import math
from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import groupby

from maintopt.report import _text as text
from maintopt.report._analysis import Analysis
from maintopt.report._instance_runs import InstanceRuns
from maintopt.report._seeds import FEWEST_SEEDS, SeedStats, improvement, seed_stats
from maintopt.report._statistics import LEVEL
from maintopt.report._table import Cell, Table


def seed_tables(study: Analysis) -> Iterator[Table]:
    rows = list(seed_stats(study))
    if any(row.runs > 1 or row.instance.known for row in rows):
        yield _summary(rows)
    yield _known(study)
    yield _rank_sum_tests(study, {(row.instance.name, row.solver): row.best for row in rows})


def _value(instance: InstanceRuns, number: Decimal | None) -> str:
    """All of an instance's values get the same decimals, enough for five digits of 1 − R."""
    top = instance.exact_best
    if number is None or top is None or not (instance.is_probability and 0.01 < top < 1 - 1e-11):
        return text.objective(number)
    decimals = max(7, 4 - math.floor(math.log10(1 - top)))
    return f"{number:.{decimals}f}" if number > 1e-4 else text.objective(number)


def _summary(seed_stats: list[SeedStats]) -> Table:
    percent = text.percents(
        share for x in seed_stats for share in (x.gap_of(x.best), x.gap_of(x.mean), x.mpi)
    )
    rows = []
    for instance, group in groupby(seed_stats, lambda row: row.instance):
        name = [Cell(instance.name), Cell(_known_value(instance))]
        for row in group:
            rows.append([*name, *_cells(row, percent)])
            name = [cell._replace(repeats=True) for cell in name]
    caption = (
        "Each solver's values over its seeds, with the sample's standard deviation. Runs such as "
        "28/30 means that the figures cover the 28 that have a plan. A gap, in per cent, is to the "
        "known value, or with none to the best that any run found; for a reliability it is the "
        "excess unreliability. MPI is the maximum possible improvement of the best value R on the "
        "solver's best S, (R - S) / (1 - S), in per cent. Bold marks a best with no gap, and the "
        "mean of the solver that ranks first."
    )
    columns = ["Instance", "Known", "Solver", "Runs", "Best", "Mean", "Median", "Worst", "SD"]
    columns += ["Gap, best", "Gap, mean", "MPI"]
    optional = columns.index("Known"), columns.index("MPI")
    empty = [i for i in optional if all(row[i].text == text.NONE for row in rows)]
    kept = [i for i in range(len(columns)) if i not in empty]
    aligns = "".join("lrlrrrrrrrrr"[i] for i in kept)
    rows = [[row[i] for i in kept] for row in rows]
    return Table("summary", caption, [columns[i] for i in kept], aligns, rows)


def _cells(row: SeedStats, percent: Callable[[float | None], str]) -> Iterator[Cell]:
    instance = row.instance
    yield Cell(row.solver, aside="(reference)" * row.reference)
    yield Cell(f"{row.with_plan}/{row.runs}" if row.with_plan < row.runs else f"{row.runs}")
    yield Cell(_value(instance, row.best), bold=row.gap_of(row.best) == 0)
    leads = instance.best is not None and row.solver in instance.leaders
    yield Cell(_value(instance, row.mean), bold=leads)
    yield from (Cell(_value(instance, number)) for number in (row.median, row.worst))
    yield Cell(text.scientific(row.sd))
    yield from (Cell(percent(x)) for x in (row.gap_of(row.best), row.gap_of(row.mean), row.mpi))


def _known_value(instance: InstanceRuns) -> str:
    return f"{instance.known.value:.12g}" if instance.known else text.NONE


def _known(study: Analysis) -> Table:
    rows = []
    for instance in study.instances.values():
        if known := instance.known:
            reached = instance.best is not None and not instance.lead
            outcome = "reached" if reached else "not reached"
            if instance.lead > 0:
                outcome = "beaten: an error" if known.proved else "beaten"
            bound = "" if known.bound is None else f"(bound {known.bound:.12g})"
            source = f"{known.source}. {known.note}" if known.note else known.source
            value = Cell(_known_value(instance)), Cell(known.called, aside=bound)
            rows.append(
                [Cell(instance.name), *value, Cell(outcome, instance.lead > 0), Cell(source)]
            )
    caption = "The values known from elsewhere, and whether the best run here comes up to them."
    return Table("known", caption, ("Instance", "Value", "It is", "Here", "Source"), "lrlll", rows)


def _rank_sum_tests(study: Analysis, bests: dict[tuple[str, str], Decimal | None]) -> Table:
    tests, only_leaders = study.rank_sum_tests
    gains = [
        improvement(x.instance, bests[x.instance.name, x.first], bests[x.instance.name, x.second])
        for x in tests
    ]
    percent = text.percents(gains)
    rows = [
        [
            Cell(test.instance.name, repeats=i > 0 and tests[i - 1].instance is test.instance),
            *(Cell(side, test.winner == side) for side in (test.first, test.second)),
            Cell(f"{test.chance:.2f}"),
            Cell(percent(gains[i])),
            Cell(text.p_value(test.p)),
            Cell(text.p_value(test.adjusted), test.winner is not None),
        ]
        for i, test in enumerate(tests)
    ]
    caption = (
        "The seeds of solver A against those of B on one instance: the chance that a run of A is "
        "the better, the maximum possible improvement of A's best on B's in per cent, and the "
        "two-sided rank-sum test before and after Holm's correction for the instance's pairs. "
        f"Bold marks a corrected p below {LEVEL}. It says nothing of any other instance. A solver "
        f"needs {FEWEST_SEEDS} runs, and one with no plan ranks last."
    )
    caption += " Only each instance's leader is shown." * only_leaders
    columns = ("Instance", "A", "B", "A better", "MPI", "p", "Holm p")
    return Table("seeds", caption, columns, "lllrrrr", rows)
