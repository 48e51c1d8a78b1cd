"""The table `comparison`: a line for each instance, with the solvers' figures side by side."""

from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, Decimal

from maintopt.report import _text as text
from maintopt.report._analysis.bounds import open_gap, tightest_bound
from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.seeds import SeedStats
from maintopt.report._analysis.study import Study, typical_seconds
from maintopt.report._tables.notation import percents, seconds
from maintopt.report._tables.table import (
    Cell,
    Table,
    instance_cell,
    solver_cell,
)
from maintopt.report._tables.values import FigureCells, side_by_side
from maintopt.report._values import as_written
from maintopt.support import grouped
from maintopt.wording import counted

_GAP, _TIME, _PLANS, _BOUND, _OPEN = "Gap %", "Time", "Plans", "Bound", "Open %"
_EMPTY = Cell(text.NONE)


def comparison(study: Study, rows: Sequence[SeedStats], digits: int | None) -> Iterator[Table]:
    """The table of all pairs' figures, if any solver has run."""
    if all(row.is_printed for row in rows):
        return
    writer = _Writer(study, rows, digits)
    by_instance = grouped(rows, lambda row: row.instance)
    lines = {instance: writer.line(group) for instance, group in by_instance.items()}
    by_solver = grouped(rows, lambda row: row.solver)
    order = side_by_side(study, rows)

    columns = [(solver, name) for solver in order for name in _names(study, by_solver[solver])]
    heads = {solver: _head(study, by_solver[solver]) for solver in order}
    has_known = any(instance.known for instance in lines)
    leading = ["Instance", "Known"] if has_known else ["Instance"]
    body = []
    for instance, line in lines.items():
        known = [writer.known(instance)] if has_known else []
        figures = [line.get(key, _EMPTY) for key in columns]
        body.append([_name(study, instance), *known, *figures])
    names = [*leading, *(name for _, name in columns)]
    yield Table(
        "comparison",
        "The solvers on each instance.",
        _note(study, rows, names),
        names,
        "l".ljust(len(names), "r"),
        body,
        groups=[*(None for _ in leading), *(heads[solver] for solver, _ in columns)],
    )


class _Writer:
    """Makes the cells. Each kind of figure has the same decimals for all solvers."""

    def __init__(self, study: Study, rows: Sequence[SeedStats], digits: int | None) -> None:
        exact = [row for row in rows if _gives_bounds(study, row.solver)]
        self._bounds = {id(row): tightest_bound(row.instance, row.its_runs) for row in exact}
        self._open_gaps = {id(row): open_gap(row.instance, row.its_runs) for row in exact}
        self._gaps = {id(row): row.mean_gap for row in rows}
        beside = [(row.instance, x) for row in exact if (x := self._bounds[id(row)]) is not None]
        beside += [(row.instance, x) for row in rows if (x := _known(row.instance)) is not None]
        self._figures = FigureCells(
            rows, ("best", "mean"), digits, printed_apart=True, beside_best=beside
        )
        self._write_gap = percents(self._gaps.values(), is_narrow=True)
        self._write_open = percents(
            self._open_gaps.values(), is_narrow=True, rounding=ROUND_CEILING
        )
        clocks = grouped(rows, _clock)
        self._write_time = {clock: seconds(map(_seconds, clocks[clock])) for clock in clocks}

    def known(self, instance: InstanceRuns) -> Cell:
        return Cell(self._figures.best.write(instance, _known(instance)))

    def line(self, rows: Sequence[SeedStats]) -> dict[tuple[str, str], Cell]:
        """The cells of one instance, by solver and column."""
        instance = rows[0].instance
        bests, means = (self._figures.cells(rows, figure) for figure in ("best", "mean"))
        line: dict[tuple[str, str], Cell] = {}
        for row, best, mean in zip(rows, bests, means, strict=True):
            cells = {
                "Best": best,
                "Mean": mean,
                _PLANS: Cell(f"{row.with_plan}/{row.runs}"),
                "SD": Cell(self._figures.sd(row)),
                _GAP: Cell(self._write_gap(self._gaps[id(row)])),
                _TIME: Cell(self._write_time[_clock(row)](_seconds(row))),
                _BOUND: Cell(self._figures.best.bound(instance, self._bounds.get(id(row)))),
                _OPEN: Cell(self._write_open(self._open_gaps.get(id(row)))),
            }
            line |= {(row.solver, name): cell for name, cell in cells.items()}
        return line


def _known(instance: InstanceRuns) -> Decimal | None:
    return None if instance.known is None else as_written(instance.known.value)


def _seconds(row: SeedStats) -> float | None:
    return row.summary.seconds if row.summary else typical_seconds(row.its_runs)


def _clock(row: SeedStats) -> str | None:
    """Whose times share their decimals: all that were measured, or those of one paper."""
    return row.solver if row.is_printed else None


def _gives_bounds(study: Study, solver: str) -> bool:
    return solver in study.exact and not study.results.over


def _names(study: Study, rows: Sequence[SeedStats]) -> list[str]:
    """The columns of one solver."""
    solver = rows[0].solver
    if rows[0].is_printed:
        printed: dict[str, Sequence[object]] = {
            "Best": [row.best for row in rows],
            "Mean": [row.mean for row in rows],
            "SD": [row.sd for row in rows],
            _GAP: [row.mean_gap for row in rows],
            _TIME: list(map(_seconds, rows)),
        }
        return [name for name, figures in printed.items() if any(x is not None for x in figures)]
    is_single = solver in study.exact or study.is_deterministic(solver)
    names = ["Best", "Mean", _GAP, _TIME]
    if is_single and all(row.runs == 1 for row in rows):
        names.remove("Mean")
    if any(row.with_plan < row.runs > 1 for row in rows):
        names.append(_PLANS)
    return [*names, _BOUND, _OPEN] if _gives_bounds(study, solver) else names


def _head(study: Study, rows: Sequence[SeedStats]) -> Cell:
    """A solver's name, with its number of runs on an instance."""
    counts = sorted({row.runs for row in rows if row.runs})
    remarks = [rows[0].role] if rows[0].role else []
    if len(counts) > 1:
        remarks.append(f"{counts[0]:,} to {counts[-1]:,} runs")
    elif counts and counts[0] > 1:
        remarks.append(counted(counts[0], "run"))
    return solver_cell(study, rows[0].solver, aside=text.bracketed(remarks))


def _name(study: Study, instance: InstanceRuns) -> Cell:
    """An instance's name, with its sense if the instances differ in that."""
    return instance_cell(study, instance, "" if study.sense else f"({instance.sense})")


def _note(study: Study, rows: Sequence[SeedStats], names: Sequence[str]) -> str:
    sentences = []
    if study.sense:
        sentences.append(f"{'Higher' if study.sense == 'max' else 'Lower'} values are better.")
    sentences.append(
        "Bold is an instance's best value and best mean. Gap is the mean shortfall from the best "
        "value that is known or was found here, and Time the median length of a run in seconds."
    )
    if _BOUND in names:
        sentences.append(
            "No plan is better than a Bound, which is rounded outwards. Open is the gap between "
            "that and the solver's own best, as a share of the latter: 0 means proved optimal."
        )
    if _PLANS in names:
        sentences.append("Plans counts the runs that have one, and Best and Mean cover only those.")
    if any(row.with_plan < row.runs for row in rows):
        sentences.append("Gap charges a run with no plan at least 100%.")
    if any(instance.exact_best == 0 for instance in study.compared):
        sentences.append("Where the best value is 0, gaps are shares of the worst value.")
    if any((row.mean_gap or 0) < 0 for row in rows):
        sentences.append("A gap is negative if a printed mean beats that best value.")
    return " ".join(sentences)
