"""Times two ways of doing the same work, turn about, and prints how they compare."""

import gc
import os
import statistics
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter
from typing import Any, TypeVar

QUICK = "MAINTOPT_BENCH_QUICK"  # set by --quick, for every process of the run
_SHORTEST = 0.04  # a quicker call is repeated for this long, and the mean is taken

_Value = TypeVar("_Value")


def or_quick(full: _Value, quick: _Value) -> _Value:
    """The second in a quick run, which shows that a comparison works and measures nothing."""
    return quick if os.environ.get(QUICK) else full


@dataclass
class Timing:
    """One side's answer, its times, and how far the process's memory rose in its first run."""

    answer: Any = None
    seconds: list[float] = field(default_factory=list)
    megabytes: float = float("nan")

    @property
    def median(self) -> float:
        return statistics.median(self.seconds)

    def __str__(self) -> str:
        spread = f"{duration(min(self.seconds))} to {duration(max(self.seconds))}"
        return (
            f"{duration(self.median)} ({spread}, n={len(self.seconds)}; +{self.megabytes:.0f} MiB)"
        )


def duration(seconds: float) -> str:
    """A time in a unit that suits it."""
    unit, size = ("s", 1) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)
    return f"{seconds / size:.3g} {unit}"


def _memory(key: str) -> float:
    with suppress(OSError):  # only Linux says
        return int(Path("/proc/self/status").read_text().partition(f"{key}:")[2].split()[0]) / 1024
    return float("nan")


def measure(*sides: Callable[[], Any], repeats: int = 5, patience: float = 10.0) -> list[Timing]:
    """Time each side. The first call is a warm-up, unless it alone takes `patience` seconds.

    A side is not repeated once it has taken `patience` seconds in all.
    """
    timings, patience = [Timing() for _ in sides], or_quick(patience, 1e-9)
    for turn in range(repeats + 1):
        for side, timing in zip(sides, timings, strict=True):
            if sum(timing.seconds) >= patience:
                continue
            if not turn:
                gc.collect()
            with suppress(OSError):
                Path("/proc/self/clear_refs").write_text("5")  # resets this process's peak
            before, started, calls = _memory("VmRSS"), perf_counter(), 0
            while not calls or (turn and perf_counter() - started < _SHORTEST):
                timing.answer, calls = side(), calls + 1
            seconds = (perf_counter() - started) / calls
            if not turn:
                timing.megabytes = max(_memory("VmHWM") - before, 0.0)
            if turn or seconds >= patience:
                timing.seconds.append(seconds)
    return timings


def show(work: str, figure: str) -> None:
    """Print a figure."""
    print(f"{work}: {figure}", flush=True)


def race(
    work: str,
    ours: Callable[[], Any],
    peer_name: str,
    peer: Callable[[], Any],
    *,
    agree: Callable[[Any, Any], bool],
    units: tuple[float, float] = (1, 1),
    repeats: int = 5,
) -> float:
    """Print and return how many times faster we are. Stops if the two answers disagree.

    `units` is how many items, such as plans, each side handles in one call.
    """
    us, them = measure(ours, peer, repeats=repeats)
    if not agree(us.answer, them.answer):
        raise SystemExit(f"{work}: we got {us.answer}, but {peer_name} got {them.answer}")
    ratio = (them.median / units[1]) / (us.median / units[0])
    show(work, f"{ratio:,.1f} × {peer_name}")
    print(f"    ours {us}; {peer_name} {them}", flush=True)
    return ratio
