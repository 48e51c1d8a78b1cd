"""A table of the report, and the marks that tie its cells to footnotes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from string import ascii_lowercase
from typing import NamedTuple

from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.study import Study
from maintopt.report._text import NONE

REPORTED = "Has values that another program reported, and that were not checked."
LEARNER = "A learner: it had only samples of a simulator. The others that ran here had the model."
ESTIMATED = (
    "Has values that are estimates, by simulation. Each ends at the first digit of its standard "
    "error, or has three digits if that is unknown. None is in bold, since chance may decide which "
    "is best, and flatters the best of many."
)


class Cell(NamedTuple):
    """A cell's text, and how it is set."""

    text: str
    bold: bool = False
    aside: str = ""
    """Smaller print after the text."""
    shade: int = 0
    """The background: 0 for none, or from 1 to 5, the darker the worse."""
    sign: str = ""
    """The outcome of a test, which comes last."""
    footnotes: tuple[str, ...] = ()


Row = Sequence[Cell]
"""A row of one cell is a heading for the rows below it."""


@dataclass(frozen=True)
class Table:
    """A table with its caption and note, in no format yet."""

    name: str
    caption: str
    note: str
    """The definitions, which stand below it."""
    columns: Sequence[str | Cell]
    aligns: str
    """For each column, `l` if it holds text and `r` if it holds numbers."""
    rows: Sequence[Row]
    keys: int = 1
    """How many leading columns are repeated, if it is too wide and is cut into parts."""
    totals: int = 0
    """How many of the last rows sum up the others."""

    @cached_property
    def head(self) -> Row:
        return [Cell(name) if isinstance(name, str) else name for name in self.columns]

    @cached_property
    def marks(self) -> dict[str, str]:
        """For each footnote, its letter: a to z, and then aa."""
        notes = enumerate(footnotes_of([self.head, *self.rows]))
        return {note: _letters(place) for place, note in notes}


def _letters(place: int) -> str:
    before, last = divmod(place, len(ascii_lowercase))
    return (_letters(before - 1) if before else "") + ascii_lowercase[last]


def footnotes_of(rows: Iterable[Row]) -> list[str]:
    return list(dict.fromkeys(note for cell in chain(*rows) for note in cell.footnotes))


def without_empty(table: Table, names: Iterable[str], empty: str = NONE) -> Table:
    """The table without those of the named columns that hold nothing but `empty`."""
    full = [row for row in table.rows if len(row) > 1]
    optional = map(table.columns.index, names)
    gone = {i for i in optional if all(row[i].text == empty for row in full)}
    kept = [i for i in range(len(table.columns)) if i not in gone]
    return replace(
        table,
        columns=[table.columns[i] for i in kept],
        aligns="".join(table.aligns[i] for i in kept),
        rows=[[row[i] for i in kept] if len(row) > 1 else row for row in table.rows],
    )


def with_best_in_bold(cells: Sequence[Cell], best: int | None) -> list[Cell]:
    """The cells, with the one at the place `best` in bold, and any that reads the same."""
    text = None if best is None else cells[best].text
    return [cell._replace(bold=cell.text == text) for cell in cells]


def instance_cell(study: Study, instance: InstanceRuns, aside: str = "") -> Cell:
    notes = [study.data_note(instance), ESTIMATED if instance.is_estimated else ""]
    return Cell(instance.name, aside=aside, footnotes=tuple(filter(None, notes)))


def solver_cell(study: Study, solver: str, bold: bool = False, aside: str = "") -> Cell:
    marked = {REPORTED: study.reported, LEARNER: study.learners}
    notes = tuple(note for note, solvers in marked.items() if solver in solvers)
    return Cell(solver, bold, aside, footnotes=notes)
