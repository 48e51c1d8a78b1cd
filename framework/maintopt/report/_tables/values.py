"""The cells of the figures over the seeds, which several tables show."""

from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal

from maintopt.report import _text as text
from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.seeds import SeedStats
from maintopt.report._analysis.study import Study
from maintopt.report._tables.notation import Entry, Notation, ValueColumn, column
from maintopt.report._tables.table import IMPOSSIBLE, Cell, with_best_in_bold
from maintopt.support import grouped


def side_by_side(study: Study, rows: Iterable[SeedStats]) -> list[str]:
    """The solvers of some rows, in the order of their columns: ranked, references, printed."""
    present = {row.solver for row in rows}
    return [x for x in (*study.ran, *study.results.references, *study.rivals) if x in present]


class FigureCells:
    """Writes some of the `FIGURES` of a table's rows. Each has one number of decimals."""

    def __init__(
        self,
        rows: Sequence[SeedStats],
        figures: Sequence[str],
        digits: int | None,
        *,
        printed_apart: bool = False,
        beside_best: Iterable[Entry] = (),
    ) -> None:
        """With `printed_apart`, a printed rival has columns of its own, and gains no zeros.

        The values `beside_best`, such as bounds, are written as the best values are.
        """
        self._printed_apart = printed_apart
        entries: dict[Hashable, list[Entry]] = {"best": list(beside_best)}
        for row in rows:
            for figure in figures:
                number, error = row.figure(figure)
                its_column = entries.setdefault(self._key(row, figure), [])
                if number is not None and not text.is_estimate(number, error):
                    its_column.append((row.instance, number))
        exact = [entry for its_column in entries.values() for entry in its_column]
        # An instance that has only estimates takes part too, if the digits are to cut those.
        estimated = [(row.instance, row.best) for row in rows if digits and row.best is not None]
        notation = Notation([*exact, *estimated], digits)
        self._columns = {key: ValueColumn(notation, entries[key]) for key in entries}
        self.best = self._columns["best"]
        """The writer of the values beside the best."""
        self._write_sd = {
            key: column(None if row.sd is None else float(row.sd) for row in its_rows)
            for key, its_rows in grouped(rows, lambda row: self._key(row, "sd")).items()
        }

    def _key(self, row: SeedStats, figure: str) -> Hashable:
        return (figure, row.solver) if self._printed_apart and row.is_printed else figure

    def cells(self, rows: Sequence[SeedStats], figure: str) -> list[Cell]:
        """A figure of each row of one instance. The best is in bold, unless there are estimates."""
        cells = [
            Cell(
                self._columns[self._key(row, figure)].write(row.instance, *row.figure(figure)),
                footnotes=(IMPOSSIBLE,) if figure in row.refuted else (),
            )
            for row in rows
        ]
        if len(rows) < 2 or rows[0].instance.is_estimated:
            return cells
        return with_best_in_bold(cells, _are_best(rows[0].instance, rows, figure))

    def sd(self, row: SeedStats) -> str:
        """A row's standard deviation."""
        if row.sd and not float(row.sd):  # below what a float holds
            return text.scientific(row.sd)
        return self._write_sd[self._key(row, "sd")](None if row.sd is None else float(row.sd))


def _are_best(instance: InstanceRuns, rows: Sequence[SeedStats], figure: str) -> list[bool]:
    """For each row, whether it has the figure and no other row's beats that."""

    def number(row: SeedStats) -> Decimal:
        return row.values[figure].number

    sound = [row for row in rows if figure in row.values and figure not in row.refuted]
    ours = sorted((row for row in sound if not row.is_printed), key=number)
    # A printed figure is coarse, so it may tie with two of ours that differ.
    rivals = ours[-1:] if instance.sense == "max" else ours[:1]
    rivals += [row for row in sound if row.is_printed]
    best = {row.solver for row in sound if not any(x.beats(row, figure) for x in rivals)}
    return [row.solver in best for row in rows]
