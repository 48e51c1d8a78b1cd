"""The report's tables for LaTeX. They need the booktabs package and no other."""

import re
from collections.abc import Iterator, Sequence
from itertools import product

from maintopt.errors import ConfigError, suggest
from maintopt.report._analysis import Analysis
from maintopt.report._flags import known_flags
from maintopt.report._table import BOX, Cell, Table
from maintopt.report._tables import tables
from maintopt.report._text import plain

_MOST_ROWS = 40
_MOST_WIDTH = 90  # characters across a page, in small type
_ESCAPES = str.maketrans(
    {letter: "\\" + letter for letter in "#$%&_{}"}
    | {letter: f"{{{letter}}}" for letter in "[]*"}  # after \\ they would be its options
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
        "`": r"\textasciigrave{}",
        "–": "--",
    }
)


def escape(text: str) -> str:
    """Text that LaTeX prints as it stands."""
    parts = re.split(r"(?<=-)(?=-)|(?<=')(?=')|(?<=,)(?=,)", plain(text))  # no ligatures
    return "{}".join(part.translate(_ESCAPES) for part in parts)


def as_latex(study: Analysis, only: str | None = None) -> str:
    chosen = tables(study)
    if only is not None:
        if only not in chosen:
            raise ConfigError(f"this report has no table {only!r}. {suggest(only, chosen)}")
        chosen = {only: chosen[only]}
    made = [text for table in chosen.values() for text in _floats(table, study)]
    return "\n".join(
        ["% Tables from maintopt, format 1. They need \\usepackage{booktabs}.\n", *made]
    )


def _numbers(text: str) -> str:
    """Our own text, with its numbers set as maths."""
    text = re.sub(r"\b(\d[\d.]*)e(-?\d+)", r"$\1{\\times}10^{\2}$", escape(text))
    return re.sub(r"^-(?=[\d$])|(?<=^1 )-", r"$-$", text).replace("χ²", r"$\chi^2$")


def _cell(cell: Cell, align: str) -> str:
    text = _numbers(cell.text) if align == "r" else escape(cell.text)
    if cell.bold:
        text = "\\textbf{" + ("\\boldmath" if text.startswith("$") else "") + text + "}"
    return f"{text} {{\\scriptsize {escape(cell.aside)}}}" if cell.aside else text


def _boxed(text: str, align: str) -> str:
    """A long name as a paragraph, which may also break after its punctuation."""
    text = re.sub(r"[/(,=]|\\_", r"\g<0>\\allowbreak{}", text)
    side = "right" if align == "l" else "left"
    return f"\\parbox[t]{{{BOX / 2:g}em}}{{\\ragged{side} {text}\\strut}}"


def _line(table: Table, row: Sequence[Cell] | None, columns: Sequence[int]) -> str:
    """A row, or the heading if there is none."""
    cells = []
    for i in columns:
        align, raw = table.aligns[i], row[i].text if row else table.columns[i]
        text = _cell(row[i], align) if row else escape(raw)
        cells.append(_boxed(text, align) if len(raw) > BOX and (align == "l" or not row) else text)
    return " & ".join(cells) + r" \\"


def _floats(table: Table, study: Analysis) -> Iterator[str]:
    """A table in as many parts as it takes to fit on pages."""
    caption = _numbers(table.caption)
    if study.results.pending:
        caption += " The campaign is unfinished."
    if table.name == "summary":  # it may be taken alone
        notes = (i.known.note for i in study.instances.values() if i.known and i.known.note)
        caption = " ".join([caption, *map(escape, (*known_flags(study), *dict.fromkeys(notes)))])
    heading = f"\\caption{{{caption}}}\n\\label{{tab:{table.name}}}"
    parts = list(product(table.column_groups(_MOST_WIDTH), _row_groups(table.rows)))
    size = r"\scriptsize" if table.name == "summary" else r"\footnotesize"
    for columns, rows in parts:
        yield "\n".join(
            [
                r"\begin{table}[htbp]",
                heading,
                rf"\smallskip{size}\setlength{{\tabcolsep}}{{3pt}}",
                r"\makebox[\linewidth]{%",  # centred, even if it is wider than the text
                f"\\begin{{tabular}}{{{''.join(table.aligns[i] for i in columns)}}}",
                *(r"\toprule", _line(table, None, columns), r"\midrule"),
                *(_line(table, row, columns) for row in _unrepeated(rows)),
                *(r"\bottomrule", r"\end{tabular}}", r"\end{table}"),
                # LaTeX can hold only so many floats that wait for a page.
                "\\clearpage\n" if len(parts) > 4 else "",
            ]
        )
        heading = r"\addtocounter{table}{-1}\caption[]{Continued.}"


def _unrepeated(rows: Sequence[Sequence[Cell]]) -> Iterator[Sequence[Cell]]:
    yield rows[0]
    for row in rows[1:]:
        yield [Cell("") if cell.repeats else cell for cell in row]


def _row_groups(rows: Sequence[Sequence[Cell]]) -> list[list[Sequence[Cell]]]:
    groups: list[list[Sequence[Cell]]] = [[]]
    used = 0
    for row in rows:
        longest = max(len(cell.text) * (not cell.repeats) for cell in row)
        lines = 1 if longest <= BOX else 1 + longest // (BOX - 4)
        if used and used + lines > _MOST_ROWS:
            groups.append([])
            used = 0
        groups[-1].append(row)
        used += lines
    return groups
