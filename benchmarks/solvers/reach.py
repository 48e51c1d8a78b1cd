"""How far each exact solver reaches: its time on ever larger instances, until one takes over 3 s.

These are generated instances with seed 1. Reading the config is outside the times.
"""

from pathlib import Path

import maintopt
from benchmarks._harness import duration, or_quick

SECONDS = or_quick(3, 0.1)
SIZES = or_quick((10, 30, 100, 300, 1000, 3000, 10_000, 30_000, 100_000), (10,))
MISSION = {"mission": {"law": "uniform", "low": 20, "high": 60}}
FAMILIES = {
    "selective, grouped, one limit": ("selective", {}, {}),
    "selective, grouped, two limits": ("selective", {"limits": 2}, {}),
    "selective, nested, one limit": ("selective", {"layout": "nested"}, {}),
    "selective, nested, two limits": ("selective", {"layout": "nested", "limits": 2}, {}),
    "selective, grouped, shared random mission": ("selective", {}, MISSION),
    "selective, six like crews": ("selective", {"crews": 6}, {}),
    "selective, six unlike crews": ("selective", {"crews": 6, "unlike": True}, {}),
    "rap, series, mixing, two limits": ("rap", {}, {}),
    "rap, bridges, mixing, two limits": ("rap", {"layout": "bridges"}, {}),
    "rap, capacities, least cost": ("rap", {"demand": True}, {}),
    "network": ("network", {}, {}),
    "network, loops": ("network", {"loops": True}, {}),
}


def main(data: Path | None) -> None:
    for family, (kind, options, changes) in FAMILIES.items():
        times: dict[str, list[str]] = {
            name: [] for name in ("enumerate", "bnb-dfs", "bnb-best", "milp", "dp", "auto")
        }
        going = list(times)
        for size in SIZES:
            if not going or (kind == "network" and size > 10_000):
                break
            try:
                problem = maintopt.load(maintopt.generate(kind, size, 1, **options), changes)
            except maintopt.ConfigError as error:  # a size that is refused is beyond reach too
                print(f"{family}, {size:,}: {error}")
                break
            optima = set()
            for solver in list(going):
                try:
                    result = maintopt.solve(problem, solver, seconds=SECONDS)
                except maintopt.Unfit:
                    result = None
                if result and result.status == "optimal":
                    times[solver].append(f"{size:,}: {duration(result.seconds)}")
                    optima.add(result.objective)
                else:
                    going.remove(solver)
            if optima and max(optima) - min(optima) > 1e-9 * max(optima):
                raise SystemExit(f"{family}, size {size}: the optima differ: {optima}")
        print(family)
        for solver, proved in times.items():
            print(f"    {solver:9} {'; '.join(proved) or '–'}", flush=True)
