"""A table of the report, and how one that is too wide is cut into parts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

BOX = 22  # a name longer than this wraps, at about this width


class Cell(NamedTuple):
    text: str
    bold: bool = False
    aside: str = ""
    """Smaller print after the text."""
    shade: int = 0
    """From 1 to 5, the darker the worse."""
    repeats: bool = False
    """Whether it is the same as the cell above, and so is only written at the top of a page."""


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    columns: Sequence[str]
    aligns: str
    """For each column, `l` if it holds text and `r` if it holds numbers."""
    rows: Sequence[Sequence[Cell]]
    keys: int = 0
    """If the table may be split when it is too wide, how many leading columns stay together."""
    repeated: int = 1
    """How many of those each further part has."""

    def column_groups(self, most: float) -> list[list[int]]:
        """The columns of each part, if a part may be so many characters wide."""
        if not self.keys:
            return [list(range(len(self.columns)))]
        widths = [
            max(min(max(len(name), len(row[i].text)), BOX) for row in self.rows)
            + 0.9 * max(len(row[i].aside) for row in self.rows)
            for i, name in enumerate(self.columns)
        ]
        keys = list(range(self.keys))
        groups = [list(keys)]
        for column in range(self.keys, len(widths)):
            if groups[-1] != keys and sum(widths[i] + 1.3 for i in (*groups[-1], column)) > most:
                groups.append(keys[: self.repeated])
            groups[-1].append(column)
        return groups
