"""The searches on instances that played no part in choosing their defaults.

Each search gets one seed and 50,000 evaluations on each instance. The two best also get 0.25 s.
The gap is to the proved optimum: the excess in unreliability, or in cost where that is minimised. A
line holds the median gap, the worst, and how many runs were optimal.
"""

import math
import statistics
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import maintopt
from benchmarks._data import complex_rap, fyffe
from benchmarks._harness import or_quick, show
from benchmarks.solvers.reach import FAMILIES

EVALUATIONS = or_quick(50_000, 100)
SEARCHES = ("heuristic", "annealing", "tabu", "grasp", "ga")
RUNS: dict[str, dict[str, Any]] = {x: {"solver": x, "evaluations": EVALUATIONS} for x in SEARCHES}
RUNS |= {f"{x} for 0.25 s": {"solver": x, "seconds": 0.25} for x in ("annealing", "ga")}
SEEDS = range(7001, or_quick(7009, 7002))
SIZES = {
    "selective, grouped, two limits": 60,
    "selective, nested, two limits": 60,
    "selective, six unlike crews": 40,
    "rap, series, mixing, two limits": 15,
    "rap, bridges, mixing, two limits": 10,
    "rap, capacities, least cost": 6,
    "network, loops": 60,
}


def families(data: Path | None) -> Iterator[tuple[str, list[Any]]]:
    for family, size in SIZES.items():
        kind, options, changes = FAMILIES[family]
        configs = (maintopt.generate(kind, or_quick(size, 10), seed, **options) for seed in SEEDS)
        yield f"{family}, {size}", [maintopt.load(config, changes) for config in configs]
    yield "Fyffe's", [maintopt.load(config) for config, _ in fyffe(data, mixing=True)][2::4]
    bridges = complex_rap(data)[5::12]
    yield "Feng et al.'s", [maintopt.load({"problem": case["problem"]}) for case in bridges]


def gap(problem: maintopt.Problem, found: float | None, best: float) -> float:
    if found is None:
        return math.inf
    return max(found / best - 1 if problem.sense == "min" else (1 - found) / (1 - best) - 1, 0.0)


def main(data: Path | None) -> None:
    warnings.simplefilter("ignore", maintopt.Notice)
    for family, problems in families(data):
        optima = [maintopt.solve(problem) for problem in problems]
        if any(best.status != "optimal" for best in optima):
            raise SystemExit(f"{family}: an optimum was not proved")
        for solver, keys in RUNS.items() if problems else ():
            runs = [maintopt.solve(problem, **keys) for problem in problems]
            gaps = [
                gap(problem, run.objective, best.objective)
                for problem, run, best in zip(problems, runs, optima, strict=True)
            ]
            hits = f"{sum(each < 1e-9 for each in gaps)} of {len(gaps)}"
            show(f"{family}, {solver}", f"{statistics.median(gaps):.2%}, {max(gaps):.2%}, {hits}")
