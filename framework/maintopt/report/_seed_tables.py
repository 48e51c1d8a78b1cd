"""The tables that look at each instance alone: the field's table, its sources and its tests."""

import math
from collections.abc import Iterator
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
        least = min(instance.losses.values(), default=None)
        name = [Cell(instance.name), Cell(_known_value(instance))]
        for row in group:
            leads = instance.best is not None and instance.losses.get(row.solver) == least
            rows.append(
                [
                    *name,
                    Cell(row.solver, aside="(reference)" * row.reference),
                    Cell(
                        f"{row.with_plan}/{row.runs}" if row.with_plan < row.runs else f"{row.runs}"
                    ),
                    Cell(_value(instance, row.best), row.gap_of(row.best) == 0),
                    Cell(_value(instance, row.mean), leads and not row.reference),
                    *(Cell(_value(instance, number)) for number in (row.median, row.worst)),
                    Cell(text.scientific(row.sd)),
                    *(Cell(percent(x)) for x in (row.gap_of(row.best), row.gap_of(row.mean))),
                    Cell(percent(row.mpi)),
                ]
            )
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
    kept = [
        i
        for i in range(len(columns))
        if i not in (1, 11) or any(r[i].text != text.NONE for r in rows)
    ]
    aligns = "".join("lrlrrrrrrrrr"[i] for i in kept)
    return Table(
        "summary", caption, [columns[i] for i in kept], aligns, [[r[i] for i in kept] for r in rows]
    )


def _known_value(instance: InstanceRuns) -> str:
    return f"{instance.known.value:.12g}" if instance.known else text.NONE


def _known(study: Analysis) -> Table:
    rows = []
    for instance in study.instances.values():
        if known := instance.known:
            outcome = (
                "reached" if instance.best is not None and not instance.lead else "not reached"
            )
            if instance.lead > 0:
                outcome = "beaten: an error" if known.proved else "beaten"
            bound = "" if known.bound is None else f"(bound {known.bound:.12g})"
            rows.append(
                [
                    *(Cell(instance.name), Cell(_known_value(instance))),
                    *(Cell(known.called, aside=bound), Cell(outcome, instance.lead > 0)),
                    Cell(f"{known.source}. {known.note}" if known.note else known.source),
                ]
            )
    caption = "The values known from elsewhere, and whether the best run here comes up to them."
    return Table("known", caption, ("Instance", "Value", "It is", "Here", "Source"), "lrlll", rows)


def _rank_sum_tests(study: Analysis, bests: dict[tuple[str, str], Decimal | None]) -> Table:
    rank_sum_tests, only_leaders = study.rank_sum_tests
    gains = [
        improvement(x.instance, bests[x.instance.name, x.first], bests[x.instance.name, x.second])
        for x in rank_sum_tests
    ]
    percent = text.percents(gains)
    rows = [
        [
            Cell(
                test.instance.name,
                repeats=place > 0 and rank_sum_tests[place - 1].instance is test.instance,
            ),
            *(Cell(side, test.winner == side) for side in (test.first, test.second)),
            Cell(f"{test.chance:.2f}"),
            Cell(percent(gains[place])),
            Cell(text.p_value(test.p)),
            Cell(text.p_value(test.adjusted), test.winner is not None),
        ]
        for place, test in enumerate(rank_sum_tests)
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
