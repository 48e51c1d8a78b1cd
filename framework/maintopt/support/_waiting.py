"""A line at the terminal that says what the user is waiting for, and how far it has come."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from time import perf_counter

_QUIET_SECONDS = 1.0
_CLEAR = "\r\033[K"


@dataclass
class Task:
    what: str
    share: float | None = None
    """How much of it is done, if that is known."""


_tasks: list[Task] = []


@contextmanager
def waiting_for(what: str) -> Iterator[Task]:
    """Name a step that may be slow. It shows only inside `waits_shown`."""
    task = Task(what)
    _tasks.append(task)
    try:
        yield task
    finally:
        _tasks.remove(task)


@contextmanager
def waits_shown() -> Iterator[None]:
    """While the block runs, show its innermost slow step, if there is a terminal to show it on."""
    if not os.isatty(2):
        yield
        return
    ended = threading.Event()
    painter = threading.Thread(target=_paint, args=(ended,), daemon=True)
    painter.start()
    try:
        yield
    finally:
        ended.set()
        painter.join()


def _paint(ended: threading.Event) -> None:
    idle_at, painted = perf_counter(), False
    while not ended.wait(0.2):
        tasks, line = _tasks[-1:], ""
        if not tasks:
            idle_at = perf_counter()
        elif (seconds := perf_counter() - idle_at) > _QUIET_SECONDS:
            done = "" if tasks[0].share is None else f", {100 * tasks[0].share:.0f} %"
            line = f"{tasks[0].what}: {seconds:.0f} s{done}"
        if line or painted:
            _write(_CLEAR + line)
        painted = bool(line)
    if painted:
        _write(_CLEAR)


def _write(text: str) -> None:
    with suppress(OSError):
        os.write(2, text.encode())
