"""Reliability-redundancy allocation: proofs against RePyability, and searches on scores alone."""

import math
import statistics
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import maintopt
from benchmarks._harness import duration, or_quick, race, show
from maintopt.config import Config

FOLDER = Path(__file__).parents[2] / "configs" / "rrap"
EVALUATIONS, SEEDS = or_quick((20_000, range(100, 111)), (200, range(1)))
EDGES = {
    "series": "i1 12 23 34 45 5o",
    "series-parallel": "i1 12 2o i3 i4 35 45 5o",
    # The link is crossed either way, which a diagram without cycles says with a second node for it.
    "bridge": "i1 i3 12 34 15 54 3x x2 2o 4o",
    "overspeed": "i1 12 23 34 4o",
}


def repyability(name: str, config: Any) -> Callable[[], float]:
    from repyability import NonRepairableRBD
    from surpyval import FixedEventProbability

    def uses(stage: Any, r: float, n: int) -> dict[str, float]:
        price = stage.alpha * (-config.horizon / math.log(r)) ** stage.beta
        return {
            "cost": price * (n + math.exp(n / 4)),
            "volume": stage.volume * n * n,
            "weight": stage.weight * n * math.exp(n / 4),
        }

    stages = {stage.name[1]: partial(uses, stage) for stage in config.stages}
    nodes: dict[str, Any] = dict.fromkeys(stages, FixedEventProbability.from_params(0.1))
    if name == "bridge":
        nodes["x"] = "5"
    diagram = NonRepairableRBD([tuple(edge) for edge in EDGES[name].split()], nodes)
    allowed = config.unit_reliability.low, config.unit_reliability.high
    return lambda: (
        diagram.allocate_reliability_redundancy(
            stages, budget=config.limits, bounds=allowed, max_units=config.max_units
        ).reliability
    )


class Plain(maintopt.Problem):
    """The instance with nothing but its space and its scores, as a user would write it."""

    name, Config = "plain", Config

    def __init__(self, inner: maintopt.Problem) -> None:
        self.inner, self.space, self.limits = inner, inner.space, inner.limits

    def evaluate(self, rows: Any) -> maintopt.Scores:
        return maintopt.Scores(*self.inner.evaluate(rows)[:2])

    def decode(self, row: Any) -> dict[str, Any]:
        return self.inner.decode(row)

    def encode(self, plan: Any) -> Any:
        return self.inner.encode(plan)


def proved(problem: maintopt.Problem) -> float:
    result = maintopt.solve(problem)
    assert result.status == "optimal" and result.objective
    return result.objective


def main(data: Path | None) -> None:
    problems = {
        name: maintopt.load(FOLDER / f"{name}.yaml")
        for name in or_quick(list(EDGES), ["overspeed"])
    }
    for name, problem in problems.items():
        peer = repyability(name, problem.config)
        race(
            name,
            partial(proved, problem),
            "RePyability",
            peer,
            agree=lambda ours, theirs: abs(ours - theirs) < 1e-8,
            repeats=1,
        )
    for size in or_quick((20, 50, 500, 5000), (5,)):
        results = [
            maintopt.solve(maintopt.generate("rrap", size, s), seconds=100) for s in (1, 2, 3)
        ]
        times = ", ".join(f"{result.status} in {duration(result.seconds)}" for result in results)
        show(f"{size:,} stages in series", times)

    print(f"Searches, {EVALUATIONS:,} evaluations: the median excess in unreliability")
    problems |= {
        f"generated, {n}": maintopt.load(maintopt.generate("rrap", n, 11))
        for n in or_quick((6, 12), (2,))
    }
    for name, problem in problems.items():
        least, cells = 1 - proved(problem), []
        for solver in ("de", "ga", "annealing", "tabu", "grasp"):
            found = [
                maintopt.solve(Plain(problem), solver, seed=seed, evaluations=EVALUATIONS).objective
                or 0
                for seed in SEEDS
            ]
            cells.append(f"{solver} {100 * ((1 - statistics.median(found)) / least - 1):.2f} %")
        print(f"    {name}: {', '.join(cells)}", flush=True)
