"""Strategies: against a `solve` for each break, and whole searches of up to 100 components."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import maintopt
from benchmarks._harness import duration, measure, or_quick, race, show
from benchmarks._peers import CONFIGS

PLAN = {"period": 25, "break": 10}


def evaluation(config: Any, plan: Any, replications: int, **keys: Any) -> Callable[[], float]:
    problem = maintopt.load(config, {f"problem.{key}": x for key, x in keys.items()})
    problem, rng = problem.including(plan), np.random.default_rng
    row = problem.encode(plan)
    return lambda: problem.simulate(row, rng(0), replications)["availability"].mean()


def main(data: Path | None) -> None:
    size, lives = or_quick((100, 10), (6, 2))
    example, large = CONFIGS / "strategy/lust-08.yaml", maintopt.generate("strategy", size, 1)
    for name, config, plan in (
        ("the example", example, PLAN),
        (f"{size} components", large, PLAN | {"break": size}),
    ):
        alike = evaluation(config, plan, lives)()
        race(
            f"One evaluation of {name}",
            evaluation(config, plan, 200),
            "a `solve` for each break",
            evaluation(config, plan, lives, policy="dp"),
            agree=lambda ours, theirs, alike=alike: abs(alike - theirs) < 1e-9,
            units=(200, lives),
            repeats=2,
        )
        search = partial(maintopt.solve, config, evaluations=or_quick(None, 3))
        (timing,) = measure(search, patience=1e-9)
        show(f"The best strategy for {name}", duration(timing.median))
