"""Values as text, and tables as HTML for a notebook."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

_MOST_ROWS = 60

Shown = str | tuple[str, Sequence[str], Sequence[Sequence[Any]]]
"""A sentence, or a table's title, columns and rows."""


def show(value: Any, digits: int = 6) -> str:
    """A cell as text. A probability near 1 gets the digits that tell it from 1."""
    if isinstance(value, float):
        if 0.999 < value < 1:
            nines = -int(f"{1 - value:e}".partition("e")[2])
            digits = max(digits, min(nines + 2, 16))
        whole_digits = len(f"{abs(value):.0f}") if abs(value) < 1e15 else 0
        return f"{value + 0.0:.{max(digits, whole_digits)}g}"
    if isinstance(value, dict):
        return ", ".join(f"{key}: {show(item)}" for key, item in value.items())
    text = "–" if value is None else str(value)
    return text if text.isprintable() else repr(text)[1:-1]


def as_html(parts: Iterable[Shown]) -> str:
    """Names stay text. The classes keep MathJax from taking one with $ for a formula."""
    shown = (f"<p>{escape(part)}</p>" if isinstance(part, str) else _table(*part) for part in parts)
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(shown)}</div>'


def _table(title: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    def line(tag: str, cells: Iterable[Any]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(show(cell))}</{tag}>' for cell in cells)}</tr>"

    if len(rows) > _MOST_ROWS:
        title += f" (the first {_MOST_ROWS} of {len(rows):,} rows)"
    body = "".join(line("td", row) for row in rows[:_MOST_ROWS])
    head = f"<caption>{escape(title)}</caption><thead>{line('th', columns)}</thead>"
    return f"<table>{head}<tbody>{body}</tbody></table>"
