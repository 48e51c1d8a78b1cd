"""The files for LaTeX: the report's tables, which need only booktabs, and its figures."""

import re
from collections.abc import Mapping
from dataclasses import replace

from maintopt.errors import ConfigError, suggest
from maintopt.report._analysis.analysis import Analysis
from maintopt.report._formats.latex_floats import BOTH_COLUMNS, TEXT, floats
from maintopt.report._formats.latex_text import clipped
from maintopt.report._tables.all_tables import FOR_A_PAPER, tables
from maintopt.report._tables.table import with_sources_once

_WAITING_FLOATS = 20  # LaTeX can hold only 50 that wait for a page, and the paper has its own
_MOST_CAPTION_LINES = 16  # of half a page's width, which leaves a figure most of its page
_WHY_ABSENT = {
    "comparison": "It needs a solver that has run.",
    "budgets": "It needs instances with budgets or starts of their own. Try `settings`.",
    "versus": "Name your own solver with --focus, among at least two.",
    "plans": "It needs a run with a plan, and a campaign that is not one of fronts.",
    "summary": "It needs several seeds, or a known value. Try `values`.",
    "seeds": "It needs two solvers with at least 4 seeds.",
}
_SPAN_BOTH_COLUMNS = r"""% On a page of two columns they span both.
\begingroup\ifdim\columnwidth<\textwidth
\expandafter\let\expandafter\table\csname table*\endcsname
\expandafter\let\expandafter\endtable\csname endtable*\endcsname\fi
"""


def as_latex(
    study: Analysis,
    only: str | None = None,
    label_prefix: str | None = None,
    two_column: bool = False,
    digits: int | None = None,
) -> str:
    """All the tables, or the one named by `only`. The other arguments are those of `export`."""
    chosen, prefix = tables(study, digits, is_brief=only is None), _checked_prefix(label_prefix)
    if only is not None:
        if only not in chosen:
            remedy = _WHY_ABSENT.get(only) or suggest(only, chosen)
            raise ConfigError(f"this report has no table {only!r}. {remedy}")
        chosen = {only: chosen[only]}
    state = " The campaign is unfinished." if study.results.pending else ""
    first: list[str] = []
    further: list[str] = []
    for table in with_sources_once(chosen.values()):
        texts = floats(replace(table, caption=table.caption + state), prefix, two_column)
        (first if table.name in FOR_A_PAPER or only else further).extend(texts)
    if further:
        # A page of floats holds those of one width alone.
        further.sort(key=lambda text: text.startswith(BOTH_COLUMNS.begin))
        further[0] = f"% The tables from here on suit an appendix.\n\n{further[0]}"
    texts = [*first, *further]
    opening = "% Tables from maintopt, format 1. They need \\usepackage{booktabs}.\n"
    if two_column:
        return f"{opening}% They are for a page of two columns.\n\n{_in_batches(texts)}"
    return f"{opening}{_SPAN_BOTH_COLUMNS}\n{_in_batches(texts)}\n\\endgroup\n"


def figures_as_latex(
    captions: Mapping[str, str], label_prefix: str | None, two_column: bool
) -> str:
    """A float for each PDF figure, by its name. On a page of two columns it spans both."""
    prefix = "fig:" if label_prefix is None else f"{_checked_prefix(label_prefix)}fig:"
    kind, placing = ("figure*", "!tp") if two_column else ("figure", "!htbp")
    size = r"width=\linewidth,height=0.6\textheight,keepaspectratio"
    texts = []
    for name, caption in captions.items():
        file, label = name.replace("~", r"\string~"), name.replace("~", ":")
        lines = [
            rf"\begin{{{kind}}}[{placing}]\centering",
            rf"\includegraphics[{size}]{{{file}.pdf}}",
            rf"\caption{{{clipped(caption, TEXT.width / 2, _MOST_CAPTION_LINES).latex}}}",
            rf"\label{{{prefix}{label}}}",
            rf"\end{{{kind}}}",
        ]
        texts.append("\n".join(lines) + "\n")
    opening = (
        "% Figures from maintopt, format 1. They need \\usepackage{graphicx}, and this folder in\n"
        "% \\graphicspath.\n"
    )
    return f"{opening}\n{_in_batches(texts)}"


def _in_batches(texts: list[str]) -> str:
    """The floats, with a new page wherever too many might be waiting for one."""
    batches = (texts[x : x + _WAITING_FLOATS] for x in range(0, len(texts), _WAITING_FLOATS))
    ending = "\\clearpage\n" if len(texts) > _WAITING_FLOATS // 2 else ""  # more may follow
    return "\\clearpage\n\n".join("\n".join(batch) for batch in batches) + ending


def _checked_prefix(prefix: str | None) -> str:
    if prefix is None:
        return "tab:"
    if not re.fullmatch(r"[A-Za-z0-9:./_-]*", prefix):
        remedy = "a LaTeX label cannot hold this. Use letters, digits and : . / _ -"
        raise ConfigError(remedy, place=f"--label-prefix {prefix}")
    return f"{prefix}:" if prefix[-1:].isalnum() else prefix
