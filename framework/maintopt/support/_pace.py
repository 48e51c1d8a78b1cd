"""Scoring a batch in pieces, so that a slow one cannot carry a run far past its time limit."""

from collections.abc import Iterator
from time import perf_counter

_FIRST = 2  # plans that are timed first, while nothing is known of the pace
_OVERRUN = 0.05  # seconds that any piece may take, so that quick plans are never split up
_MARGIN = 4  # some plans take several times as long to score as those before them
_GROWTH = 8  # a few plans say little of many, if a problem has some in a cache


class Pace:
    """How long plans have lately taken to score."""

    def __init__(self) -> None:
        self._seconds_each: float | None = None
        self._most_timed = 0

    def pieces(self, count: int, seconds_left: float) -> Iterator[slice]:
        """Runs of the plans, each short enough to end about in time. Usually one holds them all."""
        first, began = 0, perf_counter()
        deadline = began + seconds_left
        while True:
            allowed = max(deadline - began, 0.0) / _MARGIN + _OVERRUN
            if self._seconds_each is not None:
                size = int(min(max(allowed / self._seconds_each, 1), count - first))
                if seconds_left < float("inf"):
                    size = min(size, _GROWTH * self._most_timed)
            else:
                size = count if seconds_left == float("inf") or count <= 2 * _FIRST else _FIRST
            yield slice(first, first + size)
            ended = perf_counter()
            if size:
                self._seconds_each = max(ended - began, 1e-9) / size
                self._most_timed = max(self._most_timed, size)
            first, began = first + size, ended
            if first >= count:
                return
