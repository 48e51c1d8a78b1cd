"""The time that `auto` takes to a proof, against the quickest single solver.

Every shipped suite is run, and some generated instances whose proofs take seconds. Each exact
solver that fits gets longer than `auto` took, up to half the limit. The times are those on the
run's clock, and the least of five where they are short.
"""

import math
import statistics
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import maintopt
from benchmarks._harness import duration, or_quick, show
from benchmarks.solvers.reach import FAMILIES
from maintopt import registry
from maintopt.campaign._design.campaign import Campaign
from maintopt.campaign._design.instances import unpack

SECONDS, OPEN_SECONDS = or_quick((60, 4), (2, 0.1))
GENERATED = {
    "selective, nested, two limits": 10_000,
    "selective, grouped, two limits": 100_000,
    "rap, bridges, mixing, two limits": 500,
    "network": 1000,
}


def groups(data: Path | None) -> Iterator[tuple[str, Any]]:
    for name in registry.suite_names():
        entry: dict[str, Any] = {"suite": name}
        if registry.suite(name).files:
            if not (data and (data / "roadef").is_dir()):
                print(f"Left out: {name}, which needs the folder roadef in --data.")
                continue
            entry["data"] = str(data.absolute() / "roadef")
        if name.startswith("open") and or_quick(False, True):
            continue
        try:
            pairs = Campaign.read({"campaign": {"instances": [entry], "solvers": ["auto"]}}).pairs()
        except maintopt.ConfigError:
            if "data" not in entry:
                raise
            print(f"Left out: {name}, of whose files --data has none.")
            continue
        yield name, ((x.instance.label, unpack(x.instance.packed)) for x in pairs)
    families = [(name, *FAMILIES[name], size) for name, size in GENERATED.items()]
    for name, kind, options, changes, size in (*families, ("rrap", "rrap", {}, {}, 5000)):
        config = maintopt.generate(kind, or_quick(size, 10), 2, **options)
        yield f"generated {name}", [(f"{size:,}", maintopt.load(config, changes))]


def time_to_proof(problem: maintopt.Problem, solver: str, seconds: float) -> float:
    times: list[float] = []
    while len(times) < or_quick(5, 1) and sum(times) < 0.3:
        result = maintopt.solve(problem, solver, seconds=seconds)
        times.append(result.seconds if result.status == "optimal" else math.inf)
    return min(times)


def main(data: Path | None) -> None:
    warnings.simplefilter("ignore", maintopt.Notice)
    exact = [name for name in registry.solver_names() if registry.solver_class(name).exact]
    for group, problems in groups(data):
        seconds, ratios = OPEN_SECONDS if group.startswith("open") else SECONDS, []
        for label, problem in islice(problems, or_quick(None, 1)):
            fitting = [name for name in exact if not registry.solver_class(name)().unfit(problem)]
            if not fitting:  # `auto` would search for the whole time, and prove nothing
                continue
            ours = time_to_proof(problem, "auto", seconds)
            patience = min(max(1.5 * ours, 0.05), seconds / 2)
            rivals = [(time_to_proof(problem, name, patience), name) for name in fitting]
            best, name = min([*rivals, (ours, "none quicker")])
            if best < math.inf:
                ratios.append((ours / best, f"{label}: {duration(ours)}, {name} {duration(best)}"))
        if ratios:
            median, (worst, where) = statistics.median(x for x, _ in ratios), max(ratios)
            show(f"{group}, {len(ratios)} proved", f"{median:.2f} ×, at most {worst:.2f} ({where})")
        else:
            show(group, f"no exact solver fits, or none gives a proof in {seconds / 2:g} s")
