"""Memory that a worker shares with its supervisor, and that outlives the worker.

Writing to it takes no system call and wakes no process, so a run is not slowed by being watched.
"""

import math
import mmap
import os
import tempfile
from time import monotonic
from typing import NamedTuple

import numpy as np

from maintopt.result import Improvement
from maintopt.spaces import Array

# A board is an array of floats: a head with these cells, the first steps, and two plans.
_STARTED, _PAUSED, _LIMIT, _EVALUATIONS, _REPORTS, _COMPILING, _SAMPLES, _CHECKPOINTS = range(8)
_HEAD = 8
_STEPS = 512  # improvements that are kept of a failed run, before its last
_STEP = len(Improvement._fields)
_FLOAT_BYTES = 8


class PartialRun(NamedTuple):
    """What a run had reported when it failed."""

    evaluations: int
    seconds: float
    trace: list[Improvement]
    row: Array | None
    samples: int


def new_file(dimension: int) -> int:
    """The descriptor of a nameless file for a board. It is in memory where the system allows."""
    if hasattr(os, "memfd_create"):
        descriptor = os.memfd_create("maintopt")
    else:
        with tempfile.TemporaryFile() as file:
            descriptor = os.dup(file.fileno())
    try:
        os.ftruncate(descriptor, _FLOAT_BYTES * (_HEAD + _STEP * _STEPS + 2 * (_STEP + dimension)))
    except OSError:
        os.close(descriptor)
        raise
    return descriptor


class Board:
    """A run's clock, its first improvements and its last plan."""

    def __init__(self, descriptor: int) -> None:
        cells = np.frombuffer(mmap.mmap(descriptor, 0), dtype=float)
        self._head = cells[:_HEAD]
        self._steps = cells[_HEAD : _HEAD + _STEP * _STEPS].reshape(-1, _STEP)
        # Two places, used in turn, so that a kill in mid-write leaves a whole plan.
        self._plans = cells[_HEAD + _STEP * _STEPS :].reshape(2, -1)

    def clear(self) -> None:
        """Begin a run, with its clock stopped at zero."""
        now = monotonic()
        self._head[:] = now, now, math.inf, 0, 0, 0, 0, 0

    def pause(self) -> None:
        self._head[_PAUSED] = monotonic()

    def resume(self, seconds: float, limit: float | None) -> None:
        """Let the clock go on from this reading."""
        self._head[_STARTED] = monotonic() - seconds
        self._head[_LIMIT] = limit or math.inf
        self._head[_PAUSED] = 0

    def count(self, evaluations: int, samples: int) -> None:
        self._head[_EVALUATIONS], self._head[_SAMPLES] = evaluations, samples

    def note_checkpoint(self) -> None:
        self._head[_CHECKPOINTS] += 1

    def report(self, step: Improvement, row: Array) -> None:
        """Note a better plan."""
        reports = int(self._head[_REPORTS])
        place = self._plans[reports % 2]
        place[:_STEP], place[_STEP : _STEP + len(row)] = step, row
        if reports < _STEPS:
            self._steps[reports] = place[:_STEP]
        self._head[_REPORTS] = reports + 1

    def note_compiling(self) -> None:
        self._head[_COMPILING] = 1

    @property
    def compiling(self) -> bool:
        """Whether the run has had to compile a loop."""
        return bool(self._head[_COMPILING])

    @property
    def evaluations(self) -> int:
        return int(self._head[_EVALUATIONS])

    @property
    def samples(self) -> int:
        return int(self._head[_SAMPLES])

    @property
    def checkpoints(self) -> int:
        """How often a learner's policy has been scored."""
        return int(self._head[_CHECKPOINTS])

    def clock(self) -> tuple[float, float]:
        """The time on the clock, and its limit."""
        paused = float(self._head[_PAUSED])  # read first, since `resume` writes it last
        seconds = (paused or monotonic()) - float(self._head[_STARTED])
        return max(seconds, 0.0), float(self._head[_LIMIT])

    def partial_run(self) -> PartialRun:
        """What the run has reported so far."""
        seconds, reports = self.clock()[0], int(self._head[_REPORTS])
        if not reports:
            return PartialRun(self.evaluations, seconds, [], None, self.samples)
        last = self._plans[(reports - 1) % 2].copy()
        steps = [*self._steps[:reports].tolist(), last[:_STEP].tolist()]
        trace = list(dict.fromkeys(Improvement(int(e), s, o) for e, s, o in steps))
        evaluations = max(self.evaluations, trace[-1].evaluations)
        return PartialRun(evaluations, seconds, trace, last[_STEP:], self.samples)
