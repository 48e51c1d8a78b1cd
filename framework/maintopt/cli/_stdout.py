"""A standard output that leads to a full disk ends a command with an error."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import click

from maintopt.support import NO_ROOM, unwritable


@contextmanager
def full_disk_reported() -> Iterator[None]:
    """Exit with 2 if the block runs out of room. Files that we name have their own errors."""
    _buffer_stdout()
    try:
        yield
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        with suppress(OSError):
            click.echo(f"Error: {unwritable(error, error.filename or 'the output')}", err=True)
        for stream in (sys.stdout, sys.stderr):
            try:
                stream.flush()
            except OSError:  # Python would try again as it exits, and change the exit code
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        sys.exit(2)


def _buffer_stdout() -> None:
    """Under PYTHONUNBUFFERED, Python drops the part of a write that does not fit, in silence."""
    out = sys.__stdout__
    if out and out is sys.stdout and isinstance(getattr(out, "buffer", None), io.FileIO):
        sys.stdout = open(  # noqa: SIM115
            out.fileno(), "w", 1, encoding=out.encoding, errors=out.errors, closefd=False
        )
