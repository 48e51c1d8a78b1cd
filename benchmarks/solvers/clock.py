"""How far each built-in solver passes its time limit. The rule allows 10 % plus 0.25 s.

Also whether `auto` does as well as the heuristic does in the same time. All instances are made up.
"""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

import maintopt
from benchmarks._harness import or_quick, show
from maintopt import generate, registry

LIMITS = or_quick((0.1, 1.0), (0.05,))
MISSION = {"mission": {"law": "uniform", "low": 20, "high": 60}}


def selective(size: int, limits: int, structure: str | None = None) -> dict[str, Any]:
    """Any number of limits, with amounts that have little to do with each other."""
    config, rng = generate("selective", size, 1, limits=min(limits, 2)), np.random.default_rng(1)
    keys = config["problem"]
    for resource in ("crew", "parts")[: max(limits - 2, 0)]:
        keys["limits"][resource] = 1.6 * size
        for row in keys["components"]:
            for action in ("repair", "preventive", "corrective"):
                row[f"{action}_{resource}"] = round(rng.uniform(1, 8), 1)
    if structure:
        keys["structure"] = structure
    return config


def trains(count: int, length: int) -> list[str]:
    return ["*".join(f"c{t * length + i + 1}" for i in range(length)) for t in range(count)]


def instances() -> Iterator[tuple[str, Any]]:
    vote = f"atleast(350, {', '.join(trains(500, 1))})"
    cheapest = generate("rap", 300, 1)
    del cheapest["problem"]["limits"]["cost"]
    for name, config, changes in (
        ("selective, 10,000, two limits", selective(10_000, 2), {}),
        ("selective, 1,000, four limits", selective(1000, 4), {}),
        ("nested, 3,000", generate("selective", 3000, 1, layout="nested", limits=2), {}),
        ("two trains, four limits", selective(60, 4, "+".join(trains(2, 30))), {}),
        ("a vote of trains", selective(36, 3, f"atleast(2, {', '.join(trains(3, 12))})"), {}),
        ("a vote of 500", selective(500, 1, vote), {}),
        ("a vote of 500, shared mission", selective(500, 1, vote), MISSION),
        ("shared mission, 3,000", selective(3000, 1), MISSION),
        ("rap, 1,000", generate("rap", 1000, 1), {}),
        ("rap, least cost, 300", cheapest, {"min_reliability": 0.7}),
        ("rap, bridges, 200", generate("rap", 200, 1, layout="bridges"), {}),
        ("network, 2,000", generate("network", 2000, 1), {}),
        ("age_replacement, 30,000", generate("age_replacement", 30_000, 1), {}),
        ("periodic, 30,000", generate("periodic", 30_000, 1), {}),
        ("block replacement, 100", generate("periodic", 100, 1, on_failure="replace"), {}),
        ("odds, 30,000", generate("odds", 30_000, 1), {}),
    ):
        yield name, maintopt.load(config, changes)


def merit(problem: Any, result: maintopt.Result) -> float:
    if not result.feasible:
        return -np.inf
    return (
        problem.evaluate(problem.encode(result.plan)[None]).score[0]
        if problem.sense == "max"
        else -result.objective
    )


def main(data: Path | None) -> None:
    late, behind, runs = 0, 0, 0
    for name, problem in islice(instances(), *or_quick((None,), (3, 4))):
        overruns = {}
        for seconds in LIMITS:
            results = {
                solver: maintopt.solve(problem, solver, seconds=seconds)
                for solver in registry.solver_names()
                if not registry.solver_class(solver)().unfit(problem)
            }
            for solver, result in results.items():
                overruns[solver, seconds] = result.seconds - seconds
                if result.seconds > 1.1 * seconds + 0.25:
                    late += 1
                    print(f"    LATE: {solver} took {result.seconds:.2f} s of {seconds:g}")
            runs += len(results)
            if "heuristic" in results:
                ours, theirs = (merit(problem, results[x]) for x in ("auto", "heuristic"))
                if ours < theirs - 1e-9 * abs(theirs):
                    behind += 1
                    print(f"    auto is behind the heuristic at {seconds:g} s: {ours} < {theirs}")
        (solver, seconds), most = max(overruns.items(), key=lambda item: item[1])
        print(f"{name}: at most {max(most, 0):.3f} s over ({solver}, {seconds:g} s)", flush=True)
    show("Runs that end late", f"{late} of {runs}")
    show("auto behind the heuristic", str(behind))
