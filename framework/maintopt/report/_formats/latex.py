"""The report's tables for LaTeX. Each fits a plain article's page, and needs only booktabs."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from maintopt.errors import ConfigError, suggest
from maintopt.report._analysis.analysis import Analysis
from maintopt.report._formats.latex_text import Paragraph, escape, numbers, paragraph
from maintopt.report._formats.layout import BOLD, SMALL, Part, cell_width, parts, width_of
from maintopt.report._tables.all_tables import tables
from maintopt.report._tables.table import Cell, Row, Table, footnotes_of

_WIDTH, _HEIGHT = 344.0, 535.0  # in points, a little within an article's text
_LEADING, _GUTTER = 9.5, 5.0  # from line to line, and between columns
_RULES, _HEADING_SKIP = 34.0, 3.0  # the heights of what is no line of text
_CAPTION_SCALE, _CAPTION_LEADING = 1.25, 12  # a caption is set at 10 points, and a table at 8
_HAIR = 1e-6  # so that rounding does not wrap a text that just fits
_MOST_LINES = 26  # of one cell: half a page
_WAITING_FLOATS = 12  # LaTeX can hold only so many that wait for a page
_WHY_ABSENT = {
    "versus": "Name your own solver with --focus, among at least two.",
    "plans": "It needs a run with a plan, and a campaign that is not one of fronts.",
    "summary": "It needs several seeds, or a known value. Try `values`.",
    "seeds": "It needs two solvers with at least 4 seeds.",
}


def as_latex(study: Analysis, only: str | None = None, label_prefix: str | None = None) -> str:
    """All the tables, or the one named by `only`."""
    chosen, prefix = tables(study), _checked_prefix(label_prefix)
    if only is not None:
        if only not in chosen:
            remedy = _WHY_ABSENT.get(only) or suggest(only, chosen)
            raise ConfigError(f"this report has no table {only!r}. {remedy}")
        chosen = {only: chosen[only]}
    state = " The campaign is unfinished." if study.results.pending else ""
    texts = ["% Tables from maintopt, format 1. They need \\usepackage{booktabs}.\n"]
    for table in chosen.values():
        for text in _floats(table, table.caption + state, prefix + table.name):
            if len(texts) % _WAITING_FLOATS == 0:
                text += "\\clearpage\n"
            texts.append(text)
    return "\n".join(texts)


def _checked_prefix(prefix: str | None) -> str:
    if prefix is None:
        return "tab:"
    if not re.fullmatch(r"[A-Za-z0-9:./_-]*", prefix):
        remedy = "a LaTeX label cannot hold this. Use letters, digits and : . / _ -"
        raise ConfigError(remedy, place=f"--label-prefix {prefix}")
    return f"{prefix}:" if prefix[-1:].isalnum() else prefix


class _Line(NamedTuple):
    """A row as it is set."""

    row: Row
    latex: str
    height: float


def _floats(table: Table, caption: str, label: str) -> Iterator[str]:
    """A table in as many parts as it takes to fit on pages. The first has the note."""
    title = paragraph(f"Table 100: {caption}", _WIDTH, _CAPTION_SCALE)
    heading = rf"\caption{{{paragraph(caption, _WIDTH / 2).latex}}}" + f"\n\\label{{{label}}}"
    note = [_clipped(table.note, _WIDTH)] if table.note else []
    for part in parts(table, _WIDTH, _GUTTER):
        head = _line(table, part, table.head)
        lines = [_line(table, part, row) for row in table.rows]
        first_total = len(lines) - table.totals
        if table.totals:
            lines[first_total] = lines[first_total]._replace(
                latex="\\midrule\n" + lines[first_total].latex
            )
        while lines:
            taken = (
                head.height
                + _RULES
                + _CAPTION_LEADING * title.lines
                + _LEADING * sum(x.lines for x in note)
            )
            page, lines = _page(table, head, lines, _HEIGHT - taken)
            below = [*note, *_footnotes(table, [head, *page])]
            yield _float(heading, "".join(table.aligns[i] for i in part.widths), head, page, below)
            heading, note = r"\addtocounter{table}{-1}\caption[]{Continued.}", []


def _page(
    table: Table, head: _Line, lines: list[_Line], room: float
) -> tuple[list[_Line], list[_Line]]:
    """The lines that fit with their footnotes, and the rest. An instance's stay together."""

    def height(count: int) -> float:
        notes = _footnotes(table, [head, *lines[:count]])
        return sum(line.height for line in lines[:count]) + _LEADING * sum(x.lines for x in notes)

    count = 2 if len(lines[0].row) == 1 else 1
    while count < len(lines) and height(count + 1) <= room:
        count += 1
    headings = [place for place, line in enumerate(lines[: count + 1]) if len(line.row) == 1]
    if count == len(lines):
        return lines, []
    if not headings:
        # The totals stay below at least one row of what they sum up.
        count = max(min(count, len(lines) - table.totals - 1), 1)
        return lines[:count], lines[count:]
    if headings[-1] > count / 2:
        return lines[: headings[-1]], lines[headings[-1] :]
    return lines[:count], [lines[headings[-1]], *lines[count:]]


def _footnotes(table: Table, lines: list[_Line]) -> list[Paragraph]:
    found = []
    for note in footnotes_of(line.row for line in lines):
        text, count = _clipped(note, _WIDTH - width_of("mm"), _MOST_LINES // 4)
        found.append(Paragraph(rf"\textsuperscript{{{table.marks[note]}}}\,{text}", count))
    return found


def _float(
    heading: str, aligns: str, head: _Line, lines: list[_Line], below: list[Paragraph]
) -> str:
    # The size is not a relative one, so that the table also fits at 11 and 12 points.
    size = rf"\fontsize{{8}}{{{_LEADING}}}\selectfont\setlength{{\tabcolsep}}{{{_GUTTER / 2}pt}}"
    columns = rf"@{{\extracolsep{{\fill}}}}{aligns}@{{}}"
    notes = [r"\par\smallskip\raggedright", "\\par\n".join(x.latex for x in below)] if below else []
    return "\n".join(
        [
            *(r"\begin{table}[htbp]", heading, rf"\smallskip{size}"),
            rf"\begin{{tabular*}}{{\linewidth}}{{{columns}}}",
            *(r"\toprule", head.latex, r"\midrule"),
            *(line.latex for line in lines),
            *(r"\bottomrule", r"\end{tabular*}", *notes, "\\end{table}\n"),
        ]
    )


def _line(table: Table, part: Part, row: Row) -> _Line:
    if len(row) == 1:
        text, count = _wrapped(row[0], _WIDTH, table.marks, style=r"\textit")
        latex = rf"\noalign{{\smallskip\hbox{{{_box(text, 'l', None)}}}}}"
        return _Line(row, latex, _LEADING * count + _HEADING_SKIP + 1)
    cells = []
    for column, width in part.widths.items():
        cell, align = row[column], table.aligns[column]
        if align == "r" and row is not table.head:
            cells.append(_number(cell, width, part.is_stacked))
        else:
            text, count = _wrapped(cell, width, table.marks)
            fits = cell_width(cell, False, table.marks) <= width + _HAIR
            side = "b" if row is table.head else "t"
            cells.append(
                Paragraph(text, 1) if fits else Paragraph(_box(text, align, width, side), count)
            )
    latex = " & ".join(cell.latex for cell in cells) + r" \\"
    return _Line(part.cells(row), latex, _LEADING * max(cell.lines for cell in cells) + 0.2)


def _small(latex: str) -> str:
    return rf"{{\fontsize{{7}}{{{_LEADING}}}\selectfont {latex}}}"


def _number(cell: Cell, width: float, is_stacked: bool) -> Paragraph:
    text = numbers(cell.text)
    if cell.bold:
        text = rf"\textbf{{\boldmath{text}}}" if "$" in text else rf"\textbf{{{text}}}"
    after = [_small(numbers(cell.aside))] if cell.aside else []
    if cell.sign:
        after.append(escape(cell.sign))
    if is_stacked and after:
        return Paragraph(_box(rf"\mbox{{{text}}}\\\mbox{{{' '.join(after)}}}", "r", width), 2)
    return Paragraph(" ".join([text, *after]), 1)


def _wrapped(cell: Cell, width: float, marks: dict[str, str], style: str = "") -> Paragraph:
    letters = ",".join(marks[note] for note in cell.footnotes)
    is_wider = cell.bold or bool(style)
    text, lines = _clipped(
        cell.text, width - width_of(letters) + _HAIR, scale=BOLD if is_wider else 1
    )
    if is_wider:
        text = "{}{{{}}}".format(style or r"\textbf", text)
    if letters:
        text += rf"\textsuperscript{{{letters}}}"
    if not cell.aside:
        return Paragraph(text, lines)
    aside = _clipped(cell.aside, width, scale=SMALL)
    is_beside = cell_width(cell._replace(bold=is_wider), False, marks) <= width
    return Paragraph(f"{text} {_small(aside.latex)}", 1 if is_beside else lines + aside.lines)


def _clipped(text: str, width: float, most: int = _MOST_LINES, scale: float = 1) -> Paragraph:
    """A text as a paragraph of at `most` so many lines. A longer one loses its middle."""
    whole, kept = paragraph(text, width, scale), len(text) // 2
    while whole.lines > most:
        kept = int(kept * min(most / whole.lines, 0.9))
        whole = paragraph(f"{text[:kept]} ... {text[len(text) - kept :]}", width, scale)
    return whole


def _box(latex: str, align: str, width: float | None, side: str = "t") -> str:
    size = r"\linewidth" if width is None else f"{width + 0.05:.1f}pt"
    ragged = r"\raggedright" if align == "l" else r"\raggedleft"
    return rf"\parbox[{side}]{{{size}}}{{{ragged}\strut {latex}\strut}}"
