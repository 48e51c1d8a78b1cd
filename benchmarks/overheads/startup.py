"""Whole processes, against `python -c "import numpy"`.

A first run is as after `pip install`: with cached bytecode, and with no compiled loops.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks._harness import duration, measure, or_quick, show
from benchmarks._peers import CONFIGS

MAINTOPT = str(Path(sys.executable).with_name("maintopt"))
SEARCHES = or_quick(("annealing", "tabu", "ga"), ())
SOLVE = [MAINTOPT, "solve", str(CONFIGS / "selective/lust-28-series.yaml")]


def run(command: list[str], **environment: str) -> float:
    """The process's peak memory in MiB."""
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, env=os.environ | environment
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    return usage.ru_maxrss / 1024


def first_run(command: list[str]) -> None:
    with tempfile.TemporaryDirectory() as empty:
        run(command, NUMBA_CACHE_DIR=empty)


def main(data: Path | None) -> None:
    numpy = [sys.executable, "-c", "import numpy"]
    for work, command in (
        ("--help", [MAINTOPT, "--help"]),
        ("solve, 28 components", SOLVE),
        *((f"solve with {name}", [*SOLVE, "--solver", name]) for name in SEARCHES),
    ):
        ours, peer = measure(partial(run, command), partial(run, numpy), repeats=11)
        (first,) = measure(partial(first_run, command), repeats=2)
        ratio = ours.median / peer.median
        figure = (
            f"{ratio:.1f} × numpy's {duration(peer.median)}; warm {duration(ours.median)} "
            f"({duration(min(ours.seconds))} to {duration(max(ours.seconds))}), "
            f"first {duration(first.median)}, peak {ours.answer:.0f} MiB"
        )
        show(work, figure)
