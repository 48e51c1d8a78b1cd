"""A table in as many floats as it takes to fit on pages."""

from collections.abc import Sequence
from typing import NamedTuple

from maintopt.report._formats.latex_rows import GUTTER, LEADING, MOST_LINES, Line, head_line, line
from maintopt.report._formats.latex_text import Paragraph, clipped, paragraph
from maintopt.report._formats.layout import parts, width_of
from maintopt.report._tables.table import Reference, Source, Table, footnotes_of
from maintopt.wording import listed


class Place(NamedTuple):
    """Where on a page a float stands."""

    begin: str
    end: str
    width: float
    """In points, a little within the narrowest of the usual classes."""


# Those are `article` at 10 points, and for two columns `article` on A4. elsarticle's are wider.
TEXT = Place(r"\begin{table}[!htbp]", r"\end{table}", 344.0)
ONE_COLUMN = TEXT._replace(width=220.0)
BOTH_COLUMNS = Place(r"\begin{table*}[!tp]", r"\end{table*}", 451.0)

_HEIGHT = 535.0  # in points, a little within an article's text
_RULES, _SKIPS = 16.0, 18.0  # the heights of a tabular's rules, and of the space in a float
_CAPTION_SCALE, _CAPTION_LEADING = 1.25, 12  # a caption is set at 10 points, and a table at 8
_MOST_FOOTNOTE_LINES = 8  # across an article's text
_MOST_GROWTH = 1.8  # in height. Beyond, a table takes about as much of a page in one column


def floats(table: Table, prefix: str, two_column: bool) -> list[str]:
    """The floats of a table. On a page of two columns it takes one, if it fits there whole."""
    chosen = _floats(table, prefix, BOTH_COLUMNS if two_column else TEXT)
    if two_column and len(chosen) == 1 and _fits(table, ONE_COLUMN):
        narrow, *more = _floats(table, prefix, ONE_COLUMN)
        if not more and narrow.height() <= min(_MOST_GROWTH * chosen[0].height(), _HEIGHT):
            chosen = [narrow]
    return [one.latex() for one in chosen]


def _fits(table: Table, place: Place) -> bool:
    part, *more = parts(table, place.width, GUTTER)
    is_whole = not (more or part.is_stacked)
    return is_whole and round(part.width(part.widths, GUTTER)) <= place.width


class _Float:
    """Tabulars below each other, with a caption and with their notes."""

    def __init__(
        self, table: Table, prefix: str, place: Place, earlier: Sequence["_Float"]
    ) -> None:
        self._table, self._prefix, self._place = table, prefix, place
        self._order = {note: position for position, note in enumerate(table.marks)}
        self._is_first = not earlier
        self._given = {note for other in earlier for note in other.notes()}
        self._lines: list[Line] = []
        self.tabulars: list[str] = []
        caption = paragraph(f"Table 100: {table.caption}", place.width, _CAPTION_SCALE)
        has_note = self._is_first and table.note
        self._note = [self._clipped(table.note, place.width, MOST_LINES)] if has_note else []
        self._fixed_height = _SKIPS + _CAPTION_LEADING * caption.lines

    def add(self, aligns: str, head: Line, lines: Sequence[Line]) -> None:
        columns = rf"@{{\extracolsep{{\fill}}}}{aligns}@{{}}"
        texts = [
            rf"\begin{{tabular*}}{{\linewidth}}{{{columns}}}",
            *(r"\toprule", head.latex, r"\midrule"),
            *(line.latex for line in lines),
            *(r"\bottomrule", r"\end{tabular*}"),
        ]
        self.tabulars.append("\n".join(texts))
        self._lines += [head, *lines]

    def height(self, more: Sequence[Line] = ()) -> float:
        """Its height, if it also had a tabular of these lines."""
        tabulars = len(self.tabulars) + bool(more)
        body = _RULES * tabulars + sum(line.height for line in (*self._lines, *more))
        return self._fixed_height + body + LEADING * sum(x.lines for x in self._below(more))

    def notes(self, more: Sequence[Line] = ()) -> list[str]:
        return footnotes_of(line.row for line in (*self._lines, *more))

    def _below(self, more: Sequence[Line] = ()) -> list[Paragraph]:
        found, earlier = list(self._note), []
        for note in sorted(self.notes(more), key=self._order.__getitem__):
            mark = self._table.marks[note]
            if isinstance(note, Source) and note in self._given:
                earlier.append(mark)
                continue
            if isinstance(note, Reference):
                text, count = rf"See this instance in Table~\ref{{{self._prefix}{note}}}.", 1
            else:
                width = self._place.width - width_of("mm")
                text, count = self._clipped(note, width, _MOST_FOOTNOTE_LINES)
            found.append(Paragraph(rf"\textsuperscript{{{mark}}}\,{text}", count))
        if earlier:
            marks = listed(earlier, len(earlier))
            found.append(paragraph(f"For {marks}, see the earlier parts.", self._place.width))
        return found

    def _clipped(self, text: str, width: float, most: int) -> Paragraph:
        """A note of at `most` so many lines across an article's text, and more in a column."""
        return clipped(text, width, round(most * max(TEXT.width / self._place.width, 1)))

    def latex(self) -> str:
        table = self._table
        heading = r"\addtocounter{table}{-1}\caption[]{Continued.}"
        if self._is_first:
            caption = paragraph(table.caption, self._place.width / 2).latex
            heading = f"\\caption{{{caption}}}\n\\label{{{self._prefix}{table.name}}}"
        # The size is not a relative one, so that the table also fits at 11 and 12 points.
        size = rf"\fontsize{{8}}{{{LEADING}}}\selectfont\setlength{{\tabcolsep}}{{{GUTTER / 2}pt}}"
        texts = [self._place.begin, heading, rf"\smallskip{size}"]
        texts.append("\\par\\smallskip\n".join(self.tabulars))
        if below := self._below():
            texts += [r"\par\smallskip\raggedright", "\\par\n".join(x.latex for x in below)]
        return "\n".join([*texts, self._place.end, ""])


def _floats(table: Table, prefix: str, place: Place) -> list[_Float]:
    """The parts of a wide table share a float while they fit whole. The first has the note."""
    made = [_Float(table, prefix, place, [])]
    for part in parts(table, place.width, GUTTER):
        head = head_line(table, part, place.width)
        lines = [line(table, part, row, place.width) for row in table.rows]
        if table.totals:
            first_total = lines[-table.totals]
            lines[-table.totals] = first_total._replace(latex="\\midrule\n" + first_total.latex)
        while lines:
            if made[-1].tabulars and made[-1].height([head, *lines]) > _HEIGHT:
                made.append(_Float(table, prefix, place, made))
            page, lines = _page(made[-1], head, lines, table.totals)
            made[-1].add("".join(table.aligns[column] for column in part.widths), head, page)
            if lines:
                made.append(_Float(table, prefix, place, made))
    return made


def _page(
    into: _Float, head: Line, lines: list[Line], totals: int
) -> tuple[list[Line], list[Line]]:
    """The lines that fit into a float, and the rest. An instance's stay together."""
    count = 2 if len(lines[0].row) == 1 else 1
    while count < len(lines) and into.height([head, *lines[: count + 1]]) <= _HEIGHT:
        count += 1
    headings = [place for place, line in enumerate(lines[: count + 1]) if len(line.row) == 1]
    if count == len(lines):
        return lines, []
    if not headings:
        # The totals stay below at least one row of what they sum up.
        count = max(min(count, len(lines) - totals - 1), 1)
        return lines[:count], lines[count:]
    if headings[-1] > count / 2:
        return lines[: headings[-1]], lines[headings[-1] :]
    return lines[:count], [lines[headings[-1]], *lines[count:]]
