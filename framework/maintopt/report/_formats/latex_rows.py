"""A table's rows as lines of a tabular, each with the height that it takes."""

from typing import NamedTuple

from maintopt.report._formats.latex_text import Paragraph, clipped, escape, numbers
from maintopt.report._formats.layout import BOLD, SMALL, Part, cell_width, width_of
from maintopt.report._tables.table import Cell, Row, Table

LEADING, GUTTER = 9.5, 4.0  # in points: from line to line, and between columns
MOST_LINES = 26  # of one cell: half a page
_MOST_HEAD_LINES = 8  # of a heading over several columns
_HEADING_SKIP, _GROUP_RULE = 4.0, 6.0  # the heights of what is no line of text
_HAIR = 1e-6  # so that rounding does not wrap a text that just fits


class Line(NamedTuple):
    """A row as it is set."""

    row: Row
    latex: str
    height: float


def head_line(table: Table, part: Part, room: float) -> Line:
    """The columns' names, below any headings that they share."""
    names = line(table, part, table.head, room)
    spans = table.spans(part.widths)
    if not any(group for group, _ in spans):
        return names
    cells, rules, first = [], [], 1
    for group, columns in spans:
        last = first + len(columns) - 1
        if group is None:
            cells.append(Paragraph("", 1))
        else:
            width = part.width(columns, GUTTER)
            text, count = _text(group, width, table.marks, "c", "b", _MOST_HEAD_LINES)
            align = "c@{}" if last == len(part.widths) else "c"
            cells.append(Paragraph(rf"\multicolumn{{{len(columns)}}}{{{align}}}{{{text}}}", count))
            rules.append(rf"\cmidrule(l{{{GUTTER / 2}pt}}){{{first}-{last}}}")
        first = last + 1
    above = _joined([group for group, _ in spans if group], cells)
    latex = "\n".join([above.latex, "".join(rules), names.latex])
    return Line([*above.row, *names.row], latex, above.height + _GROUP_RULE + names.height)


def line(table: Table, part: Part, row: Row, room: float) -> Line:
    """A row of a part of a table that has so much room."""
    if len(row) == 1:
        text, count = _wrapped(row[0], room, table.marks, MOST_LINES, style=r"\textit")
        latex = rf"\noalign{{\smallskip\hbox{{{_box(text, 'l', None)}}}}}"
        return Line(row, latex, LEADING * count + _HEADING_SKIP)
    cells = []
    for column, width in part.widths.items():
        cell, align = row[column], table.aligns[column]
        if align == "r" and row is not table.head:
            cells.append(_number(cell, width, table.marks, part.is_stacked))
        else:
            side = "b" if row is table.head else "t"
            cells.append(_text(cell, width, table.marks, align, side, MOST_LINES))
    return _joined(part.cells(row), cells)


def _joined(row: Row, cells: list[Paragraph]) -> Line:
    latex = " & ".join(cell.latex for cell in cells) + r" \\"
    return Line(row, latex, LEADING * max(cell.lines for cell in cells) + 0.2)


def _small(latex: str) -> str:
    return rf"{{\fontsize{{7}}{{{LEADING}}}\selectfont {latex}}}"


def _letters(cell: Cell, marks: dict[str, str]) -> str:
    return ",".join(marks[note] for note in cell.footnotes)


def _number(cell: Cell, width: float, marks: dict[str, str], is_stacked: bool) -> Paragraph:
    text = numbers(cell.text)
    if cell.bold:
        text = rf"\textbf{{\boldmath{text}}}" if "$" in text else rf"\textbf{{{text}}}"
    if cell.footnotes:  # in front, where it passes for no exponent and moves no digit
        text = rf"\textsuperscript{{{_letters(cell, marks)}}}{text}"
    after = [_small(numbers(cell.aside))] if cell.aside else []
    if cell.sign:
        after.append(escape(cell.sign))
    if is_stacked and after:
        return Paragraph(_box(rf"\mbox{{{text}}}\\\mbox{{{' '.join(after)}}}", "r", width), 2)
    return Paragraph(" ".join([text, *after]), 1)


def _text(
    cell: Cell, width: float, marks: dict[str, str], align: str, side: str, most: int
) -> Paragraph:
    """A cell of text, which is put in a box if it does not fit on one line."""
    text, count = _wrapped(cell, width, marks, most)
    if cell_width(cell, False, marks) <= width + _HAIR:
        return Paragraph(text, 1)
    return Paragraph(_box(text, align, width, side), count)


def _wrapped(
    cell: Cell, width: float, marks: dict[str, str], most: int, style: str = ""
) -> Paragraph:
    letters = _letters(cell, marks)
    is_wider = cell.bold or bool(style)
    text, lines = clipped(
        cell.text, width - width_of(letters) + _HAIR, most, BOLD if is_wider else 1
    )
    if is_wider:
        text = "{}{{{}}}".format(style or r"\textbf", text)
    if letters:
        text += rf"\textsuperscript{{{letters}}}"
    if not cell.aside:
        return Paragraph(text, lines)
    aside = clipped(cell.aside, width, most, SMALL)
    is_beside = cell_width(cell._replace(bold=is_wider), False, marks) <= width
    return Paragraph(f"{text} {_small(aside.latex)}", 1 if is_beside else lines + aside.lines)


def _box(latex: str, align: str, width: float | None, side: str = "t") -> str:
    size = r"\linewidth" if width is None else f"{width + 0.05:.1f}pt"
    ragged = {"l": r"\raggedright", "r": r"\raggedleft", "c": r"\centering"}[align]
    return rf"\parbox[{side}]{{{size}}}{{{ragged}\strut {latex}\strut}}"
