"""The table `versus`: the focus against each rival, instance by instance."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain

from maintopt.report import _text as text
from maintopt.report._analysis.analysis import Analysis
from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.seed_tests import SeedTest
from maintopt.report._analysis.seeds import SeedStats, printed_stats
from maintopt.report._analysis.statistics import LEVEL
from maintopt.report._tables.table import Cell, Row, Table, instance_cell, solver_cell
from maintopt.report._tables.values import FigureCells

BETTER, LEVEL_WITH, WORSE, UNTESTED = "+", "=", "−", "?"
_BOLD = "Bold is an instance's best mean."


def versus(study: Analysis, digits: int | None) -> Iterator[Table]:
    """The table, if there is a focus and it has a rival. Printed ones come last, with no sign."""
    means = {summary.solver for summary in study.results.summaries if summary.mean is not None}
    printed = [rival for rival in study.rivals if rival in means]
    solvers = [*study.ran, *printed]
    if study.focus not in study.ran or len(solvers) < 2:
        return
    focus, *rivals = study.ran
    tests = {(test.instance, test.second): test for test in study.seed_tests.tests}
    instances = [instance for instance in study.compared if focus in instance.by_solver]
    signs = {
        (instance, rival): _signs(study, instance, rival, tests.get((instance, rival)))
        for instance in instances
        for rival in rivals
        if rival in instance.by_solver
    }
    lines = {instance: _line(study, instance, solvers) for instance in instances}
    figures = FigureCells(list(chain(*lines.values())), ["mean"], digits, printed_apart=True)
    rows: list[Row] = []
    for instance, line in lines.items():
        cells = [
            mean._replace(
                aside=_spread(row, figures), sign=signs.get((instance, row.solver), [""])[0]
            )
            for mean, row in zip(figures.cells(line, "mean"), line, strict=True)
        ]
        rows.append([instance_cell(study, instance), *cells])
    totals = ("Total +/=/−", "Uncorrected") if rivals else ()
    for side, name in enumerate(totals):
        counts = Counter((rival, both[side]) for (_, rival), both in signs.items())
        tallies = [_total(counts, rival) for rival in rivals]
        rows.append([Cell(name), Cell(""), *tallies, *(Cell(text.NONE) for _ in printed)])
    is_untested = any(UNTESTED in both for both in signs.values())
    note = _note(study, is_untested) if rivals else _BOLD
    columns = (Cell("Instance"), *(solver_cell(study, solver) for solver in solvers))
    caption = f"Mean (SD) of {focus} and of its rivals."
    aligns = "l".ljust(len(columns), "r")
    yield Table("versus", caption, note, columns, aligns, rows, keys=2, totals=len(totals))


def _line(study: Analysis, instance: InstanceRuns, solvers: list[str]) -> list[SeedStats]:
    """Each solver's figures on an instance. One that has none there gets an empty set."""
    printed = {row.solver: row for row in printed_stats(study, instance)}
    return [
        printed.get(solver) or SeedStats.of(instance, solver, instance.by_solver.get(solver, []))
        for solver in solvers
    ]


def _signs(
    study: Analysis, instance: InstanceRuns, rival: str, test: SeedTest | None
) -> tuple[str, str]:
    """How the focus fares against a rival: the sign with the correction, and that without."""
    solvers = study.ran[0], rival
    if all(map(study.is_deterministic, solvers)):
        runs = [instance.as_ranked(instance.by_solver[solver][0]) for solver in solvers]
        ours, theirs = instance.places(runs)
        if ours == theirs or instance.differ_by_chance(*runs):
            return LEVEL_WITH, LEVEL_WITH
        lead = BETTER if ours < theirs else WORSE
        return lead, lead
    if test is None:
        return UNTESTED, UNTESTED
    lead = BETTER if test.chance > 0.5 else WORSE

    def sign(p: float, least_possible: float) -> str:
        if least_possible >= LEVEL:
            return UNTESTED
        return lead if p < LEVEL else LEVEL_WITH

    return sign(test.adjusted, test.least), sign(test.p, test.least_alone)


def _spread(row: SeedStats, figures: FigureCells) -> str:
    remarks = [] if row.sd is None else [figures.sd(row)]
    if row.with_plan < row.runs:
        remarks.append(f"{row.with_plan}/{row.runs}")
    return text.bracketed(remarks, "; ")


def _total(counts: Counter[tuple[str, str]], rival: str) -> Cell:
    total = "/".join(str(counts[rival, sign]) for sign in (BETTER, LEVEL_WITH, WORSE))
    untested = counts[rival, UNTESTED]
    return Cell(total, aside=f"({untested} ?)" if untested else "")


def _note(study: Analysis, is_untested: bool) -> str:
    focus = study.focus
    sentences = [
        f"{_BOLD} + means that {focus} is significantly better than that "
        "rival, − that it is worse, and = that no difference is shown. The test is the two-sided "
        f"rank-sum test at the level {LEVEL}, with Holm's correction for the instance's rivals. "
        "The last line counts the same without that correction."
    ]
    if any(map(study.is_deterministic, study.ran)):
        sentences.append(
            "Against a deterministic solver it is the sign test, and two such are simply compared."
        )
        if any(instance.is_estimated for instance in study.compared):
            sentences.append("Their estimates must differ by 1.96 standard errors.")
    if any(row.no_plan or row.failed for row in study.standings):
        sentences.append(
            "A count such as 28/30 means that the mean covers the 28 runs that have a plan. In "
            "the test, the others rank last."
        )
    if is_untested:
        sentences.append("? means that there are too few seeds for the test to succeed.")
        sentences.append(f"All of them can with {study.seed_tests.needed} seeds.")
    return " ".join(sentences)
