"""The report's tables for LaTeX. They need the booktabs package and no other."""

import re
from collections.abc import Iterator, Sequence
from itertools import product

from maintopt.report._analysis import Analysis
from maintopt.report._tables import Cell, Table, tables
from maintopt.report._text import plain

_MOST_ROWS = 40
_MOST_WIDTH = 90  # characters across a page, in small type
_BOX = 22  # a name longer than this becomes a paragraph of about this width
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


def as_latex(study: Analysis) -> str:
    made = [text for table in tables(study).values() for text in _floats(table, study)]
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
    return f"{text} {{\\scriptsize {cell.aside}}}" if cell.aside else text


def _boxed(text: str, align: str) -> str:
    """A long name as a paragraph, which may also break after its punctuation."""
    text = re.sub(r"[/(,=]|\\_", r"\g<0>\\allowbreak{}", text)
    side = "right" if align == "l" else "left"
    return f"\\parbox[t]{{{_BOX / 2:g}em}}{{\\ragged{side} {text}\\strut}}"


def _line(table: Table, row: Sequence[Cell] | None, columns: Sequence[int]) -> str:
    """A row, or the heading if there is none."""
    cells = []
    for i in columns:
        align, raw = table.aligns[i], row[i].text if row else table.columns[i]
        text = _cell(row[i], align) if row else escape(raw)
        cells.append(_boxed(text, align) if len(raw) > _BOX and (align == "l" or not row) else text)
    return " & ".join(cells) + r" \\"


def _floats(table: Table, study: Analysis) -> Iterator[str]:
    """A table in as many parts as it takes to fit on pages."""
    widths = [
        max(min(max(len(name), len(row[i].text)), _BOX) for row in table.rows)
        + 0.9 * max(len(row[i].aside) for row in table.rows)
        for i, name in enumerate(table.columns)
    ]
    caption = _numbers(table.caption)
    if study.results.pending:
        caption += " The campaign is unfinished."
    heading = f"\\caption{{{caption}}}\n\\label{{tab:{table.name}}}"
    parts = list(product(_column_groups(table, widths), _row_groups(table.rows)))
    for columns, rows in parts:
        yield "\n".join(
            [
                r"\begin{table}[htbp]",
                heading,
                r"\smallskip\footnotesize\setlength{\tabcolsep}{3pt}",
                r"\makebox[\linewidth]{%",  # centred, even if it is wider than the text
                f"\\begin{{tabular}}{{{''.join(table.aligns[i] for i in columns)}}}",
                *(r"\toprule", _line(table, None, columns), r"\midrule"),
                *(_line(table, row, columns) for row in rows),
                *(r"\bottomrule", r"\end{tabular}}", r"\end{table}"),
                # LaTeX can hold only so many floats that wait for a page.
                "\\clearpage\n" if len(parts) > 4 else "",
            ]
        )
        heading = f"\\caption{{Table~\\ref{{tab:{table.name}}}, continued.}}"


def _column_groups(table: Table, widths: Sequence[float]) -> list[list[int]]:
    if not table.keys:
        return [list(range(len(widths)))]
    keys = list(range(table.keys))
    groups = [list(keys)]
    for column in range(table.keys, len(widths)):
        if groups[-1] != keys and sum(widths[i] + 1.3 for i in (*groups[-1], column)) > _MOST_WIDTH:
            groups.append([0])
        groups[-1].append(column)
    return groups


def _row_groups(rows: Sequence[Sequence[Cell]]) -> list[list[Sequence[Cell]]]:
    groups: list[list[Sequence[Cell]]] = [[]]
    used = 0
    for row in rows:
        longest = max(len(cell.text) for cell in row)
        lines = 1 if longest <= _BOX else 1 + longest // (_BOX - 4)
        if used and used + lines > _MOST_ROWS:
            groups.append([])
            used = 0
        groups[-1].append(row)
        used += lines
    return groups
