"""Selective maintenance, solved exactly, against SCIP and HiGHS.

Reading the config is outside every time. Ours includes building each group's options. HiGHS's is
its solve alone, on a model built beforehand. SCIP's includes a few milliseconds of model building.
"""

from functools import partial
from pathlib import Path

import maintopt
from benchmarks._harness import measure, or_quick, race, show
from benchmarks._peers import CONFIGS, highs, same, scip

SIZE = or_quick(28, 8)  # of the published systems


def optimum(problem: maintopt.Problem, solver: object = "dp") -> float:
    result = maintopt.solve(problem, solver)
    if result.status != "optimal":
        raise SystemExit(f"{solver} did not prove the optimum")
    return result.objective


def alone(work: str, problem: maintopt.Problem, solver: object) -> None:
    (timing,) = measure(partial(optimum, problem, solver))
    show(work, str(timing))


def main(data: Path | None) -> None:
    for name in ("series", "parallel"):
        problem, work = (
            maintopt.load(CONFIGS / f"selective/lust-{SIZE:02}-{name}.yaml"),
            f"{SIZE} nested, {name}",
        )
        race(
            f"{work}, dp",
            partial(optimum, problem),
            "SCIP",
            partial(scip, problem.model),
            agree=same,
        )
        alone(f"{work}, bnb-dfs", problem, "bnb-dfs")
        alone(f"{work}, bnb-best", problem, "bnb-best")
        alone(f"{work}, the paper's bound", problem, {"type": "bnb-dfs", "bound": "relaxed"})
    for size, limits in or_quick(((1000, 1), (10_000, 1), (1000, 2)), ((30, 2),)):
        for seed in (1, 2, 3):
            problem = maintopt.load(maintopt.generate("selective", size, seed, limits=limits))
            work = f"{size:,} grouped, {limits} limit(s), seed {seed}"
            race(
                work,
                partial(optimum, problem),
                "HiGHS",
                highs(problem.model),
                agree=same,
                repeats=3,
            )
    for seed in (1, 2, 3):
        problem = maintopt.load(maintopt.generate("selective", 1000, seed, layout="nested"))
        alone(f"1,000 nested, seed {seed}", problem, "dp")
