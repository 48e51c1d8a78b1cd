"""Whole processes, against `python -c "import numpy"`.

Cold means with no cached bytecode or compiled loops, for maintopt and its libraries alike.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from time import perf_counter

from benchmarks._harness import duration, measure, show
from benchmarks._peers import CONFIGS

MAINTOPT = str(Path(sys.executable).with_name("maintopt"))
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


def main(data: Path | None) -> None:
    numpy = [sys.executable, "-c", "import numpy"]
    for work, command in (
        ("--help", [MAINTOPT, "--help"]),
        ("solve, 28 components", SOLVE),
        ("solve with annealing", [*SOLVE, "--solver", "annealing"]),
    ):
        with tempfile.TemporaryDirectory() as empty:
            started = perf_counter()
            run(command, PYTHONPYCACHEPREFIX=empty, NUMBA_CACHE_DIR=empty)
            cold = perf_counter() - started
        ours, peer = measure(partial(run, command), partial(run, numpy), repeats=11)
        ratio = ours.median / peer.median
        figure = (
            f"{ratio:.1f} × numpy's {duration(peer.median)}; warm {duration(ours.median)} "
            f"({duration(min(ours.seconds))} to {duration(max(ours.seconds))}), "
            f"cold {duration(cold)}, peak {ours.answer:.0f} MiB"
        )
        show(work, figure)
