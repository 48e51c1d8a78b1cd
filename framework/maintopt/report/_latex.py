"""The report's tables for LaTeX. They need the booktabs package and no other."""

import re
from collections.abc import Iterator, Sequence

from maintopt.report._analysis import Analysis
from maintopt.report._tables import Cell, Table, tables
from maintopt.report._text import plain

_MOST_ROWS = 40
_MOST_WIDTH = 85  # characters across a page, in small type
_WRAPPED = 24  # a text column longer than this becomes a paragraph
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
    return re.sub(r"^-(?=[\d$])", r"$-$", text).replace("χ²", r"$\chi^2$")


def _cell(cell: Cell, align: str) -> str:
    text = _numbers(cell.text) if align == "r" else escape(cell.text)
    if cell.bold:
        text = "\\textbf{" + ("\\boldmath" if text.startswith("$") else "") + text + "}"
    return f"{text} {{\\scriptsize {cell.aside}}}" if cell.aside else text


def _floats(table: Table, study: Analysis) -> Iterator[str]:
    """A table in as many parts as it takes to fit on pages."""
    widths = [
        max(len(name), *(len(row[i].text) + 0.8 * len(row[i].aside) for row in table.rows))
        for i, name in enumerate(table.columns)
    ]
    aligns = [
        r"p{0.22\linewidth}" if align == "l" and width > _WRAPPED else align
        for align, width in zip(table.aligns, widths, strict=True)
    ]
    wrapped = [i for i, align in enumerate(aligns) if align.startswith("p")]
    widths = [18 if i in wrapped else width for i, width in enumerate(widths)]
    caption = _numbers(table.caption)
    if study.results.pending:
        caption += " The campaign is unfinished."
    heading = f"\\caption{{{caption}}}\n\\label{{tab:{table.name}}}"
    for columns in _column_groups(table, widths):
        for rows in _row_groups(table.rows, wrapped):
            lines = [[_cell(row[i], table.aligns[i]) for i in columns] for row in rows]
            top, *body = (
                " & ".join(line) + r" \\"
                for line in ([escape(table.columns[i]) for i in columns], *lines)
            )
            yield "\n".join(
                [
                    r"\begin{table}[htbp]",
                    r"\centering",
                    heading,
                    r"\smallskip\footnotesize\setlength{\tabcolsep}{3pt}",
                    f"\\begin{{tabular}}{{{''.join(aligns[i] for i in columns)}}}",
                    *(r"\toprule", top, r"\midrule", *body, r"\bottomrule"),
                    r"\end{tabular}",
                    r"\end{table}",
                    # LaTeX can hold only so many floats that wait for a page.
                    "\\clearpage\n" if len(table.rows) > _MOST_ROWS else "",
                ]
            )
            heading = f"\\caption{{Table~\\ref{{tab:{table.name}}}, continued.}}"


def _column_groups(table: Table, widths: Sequence[float]) -> list[list[int]]:
    if not table.keys:
        return [list(range(len(widths)))]
    keys = list(range(table.keys))
    groups = [list(keys)]
    for column in range(table.keys, len(widths)):
        if groups[-1] != keys and sum(widths[i] + 2 for i in (*groups[-1], column)) > _MOST_WIDTH:
            groups.append([0])
        groups[-1].append(column)
    return groups


def _row_groups(
    rows: Sequence[Sequence[Cell]], wrapped: Sequence[int]
) -> list[list[Sequence[Cell]]]:
    groups: list[list[Sequence[Cell]]] = [[]]
    used = 0
    for row in rows:
        lines = 1 + max((len(row[i].text) // 18 for i in wrapped), default=0)
        if used and used + lines > _MOST_ROWS:
            groups.append([])
            used = 0
        groups[-1].append(row)
        used += lines
    return groups
