"""An outsider's own operators on `outages`, against the built-in searches.

The two plugins are those of docs/guide-operators.md, to the letter. A gap is to the best known
value, as the mean of the seeds. Reading and compiling are outside the times.
"""

import math
import re
import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import maintopt
from benchmarks._harness import or_quick, race, show
from maintopt.search import Landscape
from maintopt_plugins.suites import _roadef

GUIDE = Path(__file__).parents[2] / "docs/guide-operators.md"
SECONDS, SEEDS = or_quick((10, range(3)), (0.2, range(1)))
PLANS, MOVES = or_quick((2048, 1_000_000), (64, 5000))
MADE_UP = or_quick(150, 10)  # jobs, of the instance that stands in for the challenge's


def _add_the_guides_plugins(folder: Path) -> None:
    text = GUIDE.read_text(encoding="utf-8")
    for name, source in re.findall(r'```python title="(\w+\.py)"\n(.*?)```', text, re.S):
        (folder / name).write_text(source, encoding="utf-8")
        maintopt.registry.add_plugin(folder / name)


def _published(folder: Path) -> Iterator[tuple[str, Any, float]]:
    """The label, the problem and the best known value of each instance that is there."""
    for entry in _roadef.instances():
        try:
            keys = _roadef.files(folder, entry["label"])
        except maintopt.ConfigError:
            continue
        problem = maintopt.load({"problem": entry["problem"] | keys})
        yield entry["label"], problem, entry["known"]["value"]


def scoring_near(label: str, problem: Any) -> None:
    """Each plan is one of the problem's own moves from the one before."""
    scratch = Landscape.prepare(problem)
    path = [scratch.start(1)]
    while len(path) < PLANS:
        path.append(scratch.neighbours(path[-1]))

    def scores(method: Any, batch: int) -> np.ndarray:
        evaluator = maintopt.Evaluator(problem, maintopt.Budget())  # so that the records count too
        landscape = Landscape(problem, evaluator, np.random.default_rng(0))
        batches = (np.vstack(path[first : first + batch]) for first in range(0, PLANS, batch))
        return np.concatenate([method(landscape, rows) for rows in batches])

    for batch in (PLANS, 32):
        race(
            f"Speed of score_near on {label}, in batches of {batch:,}",
            partial(scores, Landscape.score_near, batch),
            "score",
            partial(scores, Landscape.score, batch),
            agree=partial(np.allclose, rtol=1e-9, atol=0),
        )


def compiled_move(label: str, problem: Any) -> None:
    for solver in ("shift", "annealing"):
        maintopt.solve(problem, solver, evaluations=1)  # compiles
    race(
        f"Moves a second of the guide's compiled loop on {label}",
        partial(maintopt.solve, problem, "shift", evaluations=MOVES),
        "annealing",
        partial(maintopt.solve, problem, "annealing", evaluations=MOVES),
        agree=lambda ours, theirs: ours.evaluations == theirs.evaluations == MOVES,
    )


def quality(label: str, problem: Any, known: float | None) -> None:
    means = {}
    for solver in ("rebuild", "annealing", "lns"):
        runs = [maintopt.solve(problem, solver, seconds=SECONDS, seed=seed) for seed in SEEDS]
        means[solver] = statistics.mean(run.objective if run.feasible else math.inf for run in runs)
    cells = (
        f"{solver} {mean / known - 1:.4%}" if known else f"{solver} {mean:.6g}"
        for solver, mean in means.items()
    )
    show(f"{label} in {SECONDS} s", "; ".join(cells))


def main(data: Path | None) -> None:
    cases: list[tuple[str, Any, float | None]] = [*_published(data / "roadef")] if data else []
    if not cases:
        print("The challenge's instances are left out: they need the folder roadef in --data.")
        cases = [("a made-up instance", maintopt.load(maintopt.generate("outages", MADE_UP)), None)]
    with TemporaryDirectory() as folder:
        _add_the_guides_plugins(Path(folder))
        label, problem, _ = cases[0]
        scoring_near(label, problem)
        compiled_move(label, problem)
        for case in cases:
            quality(*case)
