"""The report of 10,000 made-up runs, in several shapes.

Each time is the whole `maintopt report` command in a new process: the imports, reading the store,
the statistics, the figures and writing the page. Filling the store is not timed. There is no peer.
"""

import json
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks._harness import measure, or_quick, show
from maintopt.campaign._store.opening import FILE
from maintopt.campaign._store.schema import bring_up_to_date

# Instances, solvers, seeds, and the steps of each trace.
SHAPES = {
    "balanced": (100, 10, 10, 30),
    "many instances": (5000, 2, 1, 30),
    "many seeds": (2, 5, 1000, 30),
    "many solvers": (10, 1000, 1, 30),
    "long traces": (50, 10, 20, 1000),
}


def fill(folder: Path, instances: int, solvers: int, seeds: int, steps: int) -> None:
    """Write a store of three problem types, both senses, and 1% of failed runs."""
    rng = np.random.default_rng(0)
    with closing(sqlite3.connect(folder / FILE)) as database, database:

        def insert(table: str, **row: object) -> None:
            marks = ", ".join("?" * len(row))
            database.execute(
                f"INSERT INTO {table} ({', '.join(row)}) VALUES ({marks})", list(row.values())
            )

        bring_up_to_date(database, stored=0)
        insert("campaign", name="Made-up runs", budget='{"evaluations": 100000}', config="{}")
        for solver in range(solvers):
            insert("configs", key=f"s{solver}", config='{"type": "made-up"}')
        for instance in range(instances):
            insert("configs", key=f"i{instance}", config='{"problem": {}, "files": {}}')
        for instance, solver in np.ndindex(instances, solvers):
            key, sign = f"{instance}/{solver}", 1 if instance % 3 else -1
            insert("configs", key=key, config='{"budget": {"evaluations": 100000}}')
            insert(
                "pairs",
                instance=f"instance-{instance}",
                problem=f"type-{instance % 3}",
                size=10 + 3 * instance,
                sense="min" if sign > 0 else "max",
                solver=f"solver-{solver}",
                repeats=seeds,
                key=key,
                instance_key=f"i{instance}",
                solver_key=f"s{solver}",
            )
            for seed in range(seeds):
                last = rng.lognormal(-6 + 2 * solver / solvers, 1) if rng.random() < 0.8 else 0.0
                values = 100 * (1 + sign * (last + 0.5 * np.linspace(1, 0, steps) ** 6))
                at = np.geomspace(1, rng.uniform(2e4, 9e4), steps).astype(int) + np.arange(steps)
                pace = rng.uniform(1e-5, 2e-5) * (1 + instance / instances)
                trace = list(zip(at.tolist(), (at * pace).tolist(), values.tolist(), strict=True))
                crashed = rng.random() < 0.01
                insert(
                    "runs",
                    key=key,
                    seed=seed,
                    rng_seed=seed,
                    status="error" if crashed else "feasible",
                    message=f"ValueError: step {rng.integers(1000)}" if crashed else "",
                    objective=trace[-1][2],
                    evaluations=100_000,
                    seconds=100_000 * pace,
                    trace=json.dumps(trace),
                    details="{}",
                    ended="",
                )


def main(data: Path | None) -> None:
    for name, shape in or_quick(SHAPES, {"tiny": (3, 2, 2, 5)}).items():
        with tempfile.TemporaryDirectory() as folder:
            fill(Path(folder), *shape)
            command = [sys.executable, "-m", "maintopt", "report", folder]
            report = partial(subprocess.run, command, check=True, stdout=subprocess.DEVNULL)
            (timing,) = measure(report, repeats=1, patience=1)
            megabytes = Path(folder, "report.html").stat().st_size / 1e6
        work = "{} ({:,} instances × {:,} solvers × {:,} seeds, {:,} steps)".format(name, *shape)
        figure = f"{timing.median:.1f} s (n={len(timing.seconds)}), {megabytes:.1f} MB"
        show(work, figure)
