"""A table of the report, and the marks that tie its cells to footnotes."""

import math
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from string import ascii_lowercase
from typing import NamedTuple

from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.study import Study
from maintopt.report._text import NONE
from maintopt.report._values import SAME

REPORTED = "Has values that another program reported, and that were not checked."
LEARNER = "A learner: it had only samples of a simulator. The others that ran here had the model."
ESTIMATED = (
    "Has values that are estimates, by simulation. Each ends at the first digit of its standard "
    "error, or has three digits if that is unknown. None is in bold, since chance may decide which "
    "is best, and flatters the best of many."
)
PRINTED = (
    "Figures printed elsewhere, and not checked. Its budget and machine may differ, and it ties "
    "with any value that rounds to its own. With no runs, it enters no rank or test."
)
IMPOSSIBLE = "Better than a proof allows, so it is wrong, an estimate, or of other data."
HIDDEN = "Worse than the figure in bold, in digits that are not shown."
_SHORTEST_SOURCE = 50  # characters. A shorter note takes no more room than a reference to it


class Source(str):
    """A footnote on where an instance's data and values come from. It is given once."""

    __slots__ = ()


class Reference(str):
    """A footnote that stands for a `Source`. Its text is the name of the table which has that."""

    __slots__ = ()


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
    groups: Sequence[Cell | None] = ()
    """For each column, a heading that it shares with its neighbours. Empty if none has one."""

    @cached_property
    def head(self) -> Row:
        return [Cell(name) if isinstance(name, str) else name for name in self.columns]

    @cached_property
    def marks(self) -> dict[str, str]:
        """For each footnote, its letter: a to z, and then aa."""
        notes = enumerate(footnotes_of([list(filter(None, self.groups)), self.head, *self.rows]))
        return {note: _letters(place) for place, note in notes}

    def spans(self, columns: Iterable[int]) -> list[tuple[Cell | None, list[int]]]:
        """Some columns in runs that share a heading. One that has none stands alone."""
        spans: list[tuple[Cell | None, list[int]]] = []
        for column in columns:
            group = self.groups[column] if self.groups else None
            if group is not None and spans and spans[-1][0] == group:
                spans[-1][1].append(column)
            else:
                spans.append((group, [column]))
        return spans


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


def with_sources_once(tables: Iterable[Table]) -> Iterator[Table]:
    """The tables, of which the first to cite a source gives it, and the others refer to that."""
    given: dict[str, str] = {}

    def cited(cell: Cell) -> Cell:
        if not cell.footnotes:
            return cell
        return cell._replace(footnotes=tuple(given.get(note, note) for note in cell.footnotes))

    for table in tables:
        shown = replace(table, rows=[list(map(cited, row)) for row in table.rows])
        given |= {note: Reference(table.name) for note in shown.marks if isinstance(note, Source)}
        yield shown


def with_best_in_bold(cells: Sequence[Cell], are_best: Sequence[bool]) -> list[Cell]:
    """The cells, with the best in bold. Any other that reads the same gets a footnote."""
    best = {cell.text for cell, is_best in zip(cells, are_best, strict=True) if is_best}
    marked = []
    for cell, is_best in zip(cells, are_best, strict=True):
        is_hidden = not is_best and cell.text in best and not cell.footnotes
        notes = (HIDDEN,) if is_hidden else cell.footnotes
        marked.append(cell._replace(bold=is_best, footnotes=notes))
    return marked


def are_least(values: Sequence[float | None]) -> list[bool]:
    """For each value, whether it is the least, but for the order in which it was summed."""
    least = min((value for value in values if value is not None), default=0)
    return [value is not None and math.isclose(value, least, rel_tol=SAME) for value in values]


def instance_cell(study: Study, instance: InstanceRuns, aside: str = "") -> Cell:
    notes = [Source(x) if len(x) > _SHORTEST_SOURCE else x for x in study.data_notes(instance)]
    if instance.is_estimated:
        notes.append(ESTIMATED)
    return Cell(instance.name, aside=aside, footnotes=tuple(notes))


def solver_cell(study: Study, solver: str, bold: bool = False, aside: str = "") -> Cell:
    marked: dict[str, Container[str]] = {
        REPORTED: study.reported,
        LEARNER: study.learners,
        PRINTED: study.rivals,
    }
    notes = tuple(note for note, solvers in marked.items() if solver in solvers)
    return Cell(solver, bold, aside, footnotes=notes)
