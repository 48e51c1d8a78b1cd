"""A pandas DataFrame as a grid of cells, so that it is read by the same rules as a file."""

import json
from datetime import date
from typing import Any

from maintopt.config._tables.source import Grid, Line
from maintopt.config._text import plain

FRAME = "DataFrame"


def read_frame(frame: Any) -> Grid:
    """A DataFrame's grid, whose rows count from 1. An index that has a name is a column too."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    columns = []
    for position in range(frame.shape[1]):
        column = frame.iloc[:, position]
        cells = column.astype(object).where(column.notna(), "").tolist()
        columns.append(cells if column.dtype.kind in "biuf" else list(map(_cell, cells)))
    lines = map(Line, range(1, len(frame) + 1), map(list, zip(*columns, strict=True)))
    header = Line(0, [plain(str(name)).strip() for name in frame.columns])
    return Grid(f"the {FRAME}", header, (x for x in lines if x.cells.count("") < len(columns)))


def _cell(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, int | float):
        return value
    if isinstance(value, list | tuple | dict):
        return json.dumps(value, default=_cell)
    return value.isoformat() if isinstance(value, date) else plain(str(value)).strip()
