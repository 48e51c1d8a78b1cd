"""The hardest families at their largest: 10 s for a proof, on three generated seeds each."""

from functools import partial
from pathlib import Path

import maintopt
from benchmarks._harness import duration, measure, or_quick
from benchmarks.solvers.reach import FAMILIES

SIZES = {
    "rap, bridges, mixing, two limits": (50, 500),
    "selective, nested, two limits": (1000, 10_000),
    "selective, grouped, shared random mission": (1000, 10_000),
    "network": (1000,),
}


def main(data: Path | None) -> None:
    for family, sizes in SIZES.items():
        kind, options, changes = FAMILIES[family]
        for size in or_quick(sizes, (10,)):
            runs = []
            for seed in range(3):
                problem = maintopt.load(maintopt.generate(kind, size, seed, **options), changes)
                solver = "bnb-best" if kind == "network" else "dp"
                solve = partial(
                    maintopt.solve, problem, solver, seconds=10 / 0.9
                )  # dp spares a tenth
                (run,) = measure(solve, patience=1e-9)
                proved = "" if run.answer.status == "optimal" else ", NOT PROVED"
                runs.append(f"{duration(run.answer.seconds)} (+{run.megabytes:.0f} MiB{proved})")
            print(f"{family}, {size:,}: {'; '.join(runs)}", flush=True)
