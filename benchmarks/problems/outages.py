"""The ROADEF/EURO 2020 challenge, against HiGHS alone and a plain annealer.

HiGHS gets the same integer program, through `milp`. The plain annealer is compiled and scores
incrementally too. It moves one intervention or swaps two, and its temperatures and its penalty were
tuned on these instances. A gap is to the best known value. Reading and compiling are outside the
times, but for the last line.
"""

import math
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

import maintopt
from benchmarks._harness import duration, or_quick, show
from maintopt.search import Landscape
from maintopt_plugins.problems.outages import _loops
from maintopt_plugins.solvers.search.annealing._loop import annealing_loop
from maintopt_plugins.suites import _roadef

SEEDS, (SEARCH_SECONDS, PROOF_SECONDS, LONG_SECONDS) = range(3), or_quick((10, 60, 300), (0.3,) * 3)
LARGE = or_quick({"size": 500, "periods": 300, "scenarios": 100}, {"size": 10})
GIGABYTE = LARGE | {"scenarios": 200}
# As shares of an intervention's mean risk: the first and last temperature, and a limit's price.
FIRST, LAST, PRICE = 0.1, 1e-3, 5.0


def _shift_or_swap(state: Any, row, rng, move):
    firsts = state.tables.first_option
    one, other = int(rng.random() * len(row)), int(rng.random() * len(row))
    move[0, 0], move[0, 1] = one, int(rng.random() * (firsts[one + 1] - firsts[one]))
    fits = firsts[one] + row[other] < firsts[one + 1]
    if (
        rng.random() < 0.7
        or one == other
        or not fits
        or firsts[other] + row[one] >= firsts[other + 1]
    ):
        return 1
    move[0, 1], move[1, 0], move[1, 1] = row[other], other, row[one]
    return 2


class _PlainMoves(maintopt.Problem):
    name, sense = "plain", "min"
    decode = encode = None

    def __init__(self, inner: Any) -> None:
        self.inner, self.space, self.limits = inner, inner.space, inner.limits

    def evaluate(self, rows):
        return self.inner.evaluate(rows)

    def capabilities(self):
        start = self.inner.get(maintopt.capabilities.Increments).start
        steps = {"propose": _shift_or_swap, "delta": _loops.delta, "apply": _loops.apply}
        return [maintopt.capabilities.Increments(start=start, **steps)]


def plain_annealer(problem: Any, seconds: float, seed: int, tuning=(FIRST, LAST, PRICE)) -> float:
    plain, rng = _PlainMoves(problem), np.random.default_rng(seed)
    evaluator, unused = maintopt.Evaluator(plain, maintopt.Budget()), (np.zeros(1), (0.0, 0.0, 0.0))
    walk = Landscape(plain, evaluator, rng).incremental()
    with evaluator.off_the_clock():
        walk.compile(annealing_loop, 1.0, 2**62, *unused)
    typical = np.median(problem._instance.tables.mean_costs)
    first, last, price = (typical * share for share in tuning)
    walk.prices[:], walk.drift = price, 0.0
    walk.go_to(plain.space.sample(rng, 1)[0])
    while (progress := evaluator.seconds / seconds) < 1:
        walk.run(annealing_loop, 10_000, first * (last / first) ** progress, 2**62, *unused)
    trace = evaluator.finish().trace
    return trace[-1].objective if trace else math.inf


def _objective(result: maintopt.Result) -> float:
    return math.inf if result.objective is None else result.objective


def published(folder: Path) -> None:
    means: dict[str, list[float]] = {"annealing": [], "plain annealer": []}
    for entry in _roadef.instances():
        try:
            keys, best = _roadef.files(folder, entry["label"]), entry["known"]["value"]
        except maintopt.ConfigError:
            continue
        problem, cells = maintopt.load({"problem": entry["problem"] | keys}), []
        for name, solver in (("auto", "auto"), ("HiGHS", "milp")):
            found = maintopt.solve(problem, solver, seconds=PROOF_SECONDS)
            proof = f", proved in {duration(found.seconds)}" * (found.status == "optimal")
            cells.append(f"{name} {_objective(found) / best - 1:.4%}{proof}")
        runs = [maintopt.solve(problem, "annealing", seconds=SEARCH_SECONDS, seed=x) for x in SEEDS]
        peers = [plain_annealer(problem, SEARCH_SECONDS, seed) for seed in SEEDS]
        for (name, gaps), values in zip(means.items(), (map(_objective, runs), peers), strict=True):
            gaps.append(statistics.mean(values) / best - 1)
            cells.append(f"{name} {gaps[-1]:.4%}")
        show(entry["label"], "; ".join(cells))
    for name, gaps in means.items() if means["annealing"] else ():
        show(f"The mean gap of {name}", f"{statistics.mean(gaps):.4%}")


def large() -> None:
    problem = maintopt.load(maintopt.generate("outages", **LARGE))
    ours = maintopt.solve(problem, seconds=SEARCH_SECONDS)
    first = f"the first plan after {duration(ours.trace[0].seconds)}"
    show(f"Large, auto in {SEARCH_SECONDS} s", f"{_objective(ours):.2f}, {first}")
    show("The plain annealer", f"{plain_annealer(problem, SEARCH_SECONDS, 0):.2f}")
    highs = maintopt.solve(problem, "milp", seconds=LONG_SECONDS)
    show(f"HiGHS in {highs.seconds:.0f} s", f"{_objective(highs):.2f} {' '.join(highs.notes)}")


_LOAD = """
import re, sys, maintopt
maintopt.load({"problem": {"type": "outages", "roadef": sys.argv[1]}})
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def loading() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.json")
        with path.open("w") as file:
            made = maintopt.load(maintopt.generate("outages", **GIGABYTE))
            file.writelines(made.write_model(".json", None))
        size, began = path.stat().st_size, perf_counter()
        peak = 1024 * int(subprocess.check_output([sys.executable, "-c", _LOAD, path]))
        figure = f"{duration(perf_counter() - began)}, in {peak / size:.2f} × its size of memory"
        show(f"A process that loads a file of {size / 1e9:.2f} GB", figure)


def main(data: Path | None) -> None:
    if data and (data / "roadef").is_dir():
        published(data / "roadef")
    else:
        print("The challenge's instances are left out: they need the folder roadef in --data.")
    large()
    loading()
