"""Campaigns: the cost of a run, memory, and the gain from a second job.

Our time is the whole `maintopt run` command on runs that score one plan: start-up, the worker,
the store and the closing table. benchopt's is `benchopt run` on a solver that does as little, with
its cache on so that it too can resume, no plots, and its start-up subtracted. Memory is the peak of
the coordinator and of the worker as the last run ends; reading the results back is not in it.
The two-job figure is the whole command on runs of pure computation.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks._harness import duration, measure, or_quick, show
from maintopt.campaign import read_results

PLUGIN = """
import maintopt

class OnePlan(maintopt.Solver):
    name = "one-plan"

    def solve(self, problem, evaluator, rng):
        evaluator.evaluate([0] * problem.space.dimension)

class Busy(OnePlan):
    name = "busy"

    def solve(self, problem, evaluator, rng):
        sum(i * i for i in range(10_000_000))
        super().solve(problem, evaluator, rng)

@maintopt.hookimpl
def maintopt_solvers():
    return [OnePlan, Busy]
"""
# Each process's peak is read just before the pool ends its worker.
MEMORY = """
import glob, os, pathlib, sys, maintopt.registry
from maintopt.campaign import run_campaign
from maintopt.campaign._workers.pool import LocalPool

def peak(pid):
    return int(pathlib.Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0])

def close(pool, close=LocalPool.close):
    everyone = [path.split("/")[2] for path in glob.glob("/proc/[0-9]*/stat")]
    ours = [pid for pid in everyone if parent(pid) == os.getpid()]
    print(peak("self") / 1024, max(map(peak, ours)) / 1024)
    close(pool)

def parent(pid):
    try:
        return int(pathlib.Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[1])
    except OSError:
        return None

LocalPool.close = close
maintopt.registry.add_plugin("plugin.py")
run_campaign("campaign.json", sys.argv[1])
"""
BENCHOPT = {
    "objective.py": """
from benchopt import BaseObjective

class Objective(BaseObjective):
    name = "one"
    def set_data(self, x): self.x = x
    def get_objective(self): return {"x": self.x}
    def get_one_result(self): return {"y": 0.0}
    def evaluate_result(self, y): return {"value": y}
""",
    "datasets/one.py": """
from benchopt import BaseDataset

class Dataset(BaseDataset):
    name = "one"
    def get_data(self): return {"x": 1.0}
""",
    "solvers/one.py": """
from benchopt import BaseSolver

class Solver(BaseSolver):
    name = "one"
    sampling_strategy = "run_once"
    def set_objective(self, x): self.x = x
    def run(self, _): self.y = self.x
    def get_result(self): return {"y": self.y}
""",
}


def _python(folder: Path, *arguments: object) -> str:
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stdout + done.stderr)
    return done.stdout


def _prepare(root: Path, solver: str, runs: int) -> Path:
    folder = Path(tempfile.mkdtemp(dir=root))
    keys = {"instances": [{"generate": "selective", "size": 4}], "solvers": [solver], "seeds": runs}
    (folder / "campaign.json").write_text(json.dumps({"campaign": keys}))
    (folder / "plugin.py").write_text(PLUGIN)
    return folder


def _ours(root: Path, solver: str, runs: int, jobs: int = 1) -> Path:
    folder = _prepare(root, solver, runs)
    options = "--out", "out", "--jobs", jobs, "--plugin", "plugin.py"
    _python(folder, "-m", "maintopt", "run", "campaign.json", *options)
    return folder / "out"


def _benchopt(root: Path, runs: int) -> Path:
    folder = Path(tempfile.mkdtemp(dir=root))
    for name, text in BENCHOPT.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    _python(folder, "-m", "benchopt", "run", ".", "-r", runs, "--no-plot", "--no-timeout")
    return folder


def _overhead(root: Path, runs: int, peer_runs: int) -> None:
    import pandas

    ours, many, one = measure(
        lambda: _ours(root, "one-plan", runs),
        lambda: _benchopt(root, peer_runs + 1),
        lambda: _benchopt(root, 1),
        repeats=3,
        patience=15,
    )
    stored = sum(run.status == "feasible" for run in read_results(ours.answer).runs)
    theirs = len(pandas.read_parquet(next(many.answer.glob("outputs/*.parquet"))))
    if (stored, theirs) != (runs, peer_runs + 1):
        raise SystemExit(f"runs are missing: we stored {stored}, and benchopt {theirs}")
    each, peer = ours.median / runs, (many.median - one.median) / peer_runs
    show(f"Overhead a run, over {runs:,}", duration(each))
    figure = f"{peer / each:.1f} × less than its {duration(peer)} a run, over {peer_runs:,}"
    show("Against benchopt", figure)
    print(f"    ours {ours}; benchopt {many}; its start-up {one}")


def _memory(root: Path, runs: int) -> None:
    if sys.platform != "linux":
        print("Memory is left out: it is read from /proc.")
        return

    def peaks(count: int) -> list[float]:
        printed = _python(_prepare(root, "one-plan", count), "-c", MEMORY, "out")
        return [float(word) for word in printed.split()]

    for who, few, many in zip(
        ("coordinator", "worker"), peaks(runs // 10), peaks(runs), strict=True
    ):
        figure = f"{few:.0f} MiB after {runs // 10:,} runs, {many:.0f} MiB after {runs:,}"
        show(f"Memory of the {who}", figure)


def _two_jobs(root: Path, runs: int) -> None:
    one, two = measure(
        lambda: _ours(root, "busy", runs),
        lambda: _ours(root, "busy", runs, 2),
        repeats=1,
        patience=5,
    )
    answers = [[(r.rng_seed, r.objective) for r in read_results(t.answer).runs] for t in (one, two)]
    if answers[0] != answers[1]:
        raise SystemExit("one job and two jobs gave different results")
    ratio = one.median / two.median
    show(f"Two jobs on {runs} busy runs", f"{ratio:.2f} × one")
    print(f"    one job {one}; two jobs {two}; {os.cpu_count()} cores")
    alone, together = measure(lambda: _bare(1), lambda: _bare(2), repeats=3)
    print(
        f"    two bare processes do {2 * alone.median / together.median:.2f} × the work of one here"
    )


def _bare(count: int) -> None:
    command = [sys.executable, "-c", f"sum(i * i for i in range({or_quick(30_000_000, 1)}))"]
    for process in [subprocess.Popen(command) for _ in range(count)]:
        process.wait()


def main(data: Path | None) -> None:
    """No public data is used, so nothing is left out without `data`."""
    runs, peer_runs, busy_runs = or_quick((10_000, 300, 40), (20, 2, 2))
    with tempfile.TemporaryDirectory() as root:
        _overhead(Path(root), runs, peer_runs)
        _memory(Path(root), runs)
        _two_jobs(Path(root), busy_runs)
