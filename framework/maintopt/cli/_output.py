"""Printing for people and for programs."""

import json
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

import click

from maintopt.problem import Listing
from maintopt.support import Shown, show, write_files

# rich takes about a millisecond a row, so longer tables are printed plainly.
_MOST_STYLED_ROWS = 200


@contextmanager
def stdout_kept_clean() -> Iterator[None]:
    """Send whatever the block prints to stderr, even from C."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        if os.name == "posix":
            import ctypes

            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


def print_json(data: Any) -> None:
    """Print strict JSON."""
    click.echo(json.dumps(data, allow_nan=False))


def write_text(text: str | Iterable[str], out: str | None) -> None:
    """Write a text, or its pieces, to the file, or print it if there is none."""
    pieces = [text] if isinstance(text, str) else text
    if out is None:
        click.echo("".join(pieces), nl=False)
    else:
        write_files({Path(out): (piece.encode() for piece in pieces)})


def print_parts(parts: Iterable[Shown]) -> None:
    """Print sentences and tables."""
    for part in parts:
        if isinstance(part, str):
            click.echo(part)
        else:
            print_listing(Listing(*part))


def print_listing(listing: Listing) -> None:
    """Print a table. Cells stay text: nothing in them is taken for markup."""
    rows = [[show(cell) for cell in row] for row in listing.rows]
    numeric = [
        all(isinstance(row[i], int | float | None) for row in listing.rows)
        for i in range(len(listing.columns))
    ]
    click.secho(f"\n{listing.title}", bold=True)
    if len(rows) > _MOST_STYLED_ROWS or not sys.stdout.isatty():
        rows.insert(0, list(listing.columns))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        rows.insert(1, ["-" * width for width in widths])
        layout = "  ".join(f"{{:{'<>'[n]}{w}}}" for n, w in zip(numeric, widths, strict=True))
        click.echo("\n".join(layout.format(*row).rstrip() for row in rows))
        return
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, right in zip(listing.columns, numeric, strict=True):
        table.add_column(Text(column), justify="right" if right else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    Console().print(table)
