"""Crews against HiGHS on the assignment model, and a strategy against a `solve` for each break.

HiGHS gets a binary for each group's non-dominated pattern and for each action's crew. Its model is
built outside the timed call; our time includes checking the config.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

import maintopt
from benchmarks._harness import duration, measure, race, show
from benchmarks._peers import same
from benchmarks.selective import optimum

EXAMPLE = Path(__file__).parents[1] / "configs/strategy/lust-08.yaml"
PATIENCE = 20


def assignment(config: dict[str, Any]) -> Callable[[], float]:
    """With a time limit, so its time is a lower bound if it has not closed the gap."""
    keys = dict(config["problem"])
    crews, length = keys.pop("crews"), keys["limits"]["time"]
    speeds = [1.0] * crews if isinstance(crews, int) else [crew["speed"] for crew in crews]
    model = maintopt.load({"problem": keys}).model
    table, structure = model.table, model.system
    times, down = table.uses[:, table.resources.index("time")], -np.expm1(table.log_values[:, 0])
    groups = [
        (child,) if child < len(table.slots) else structure.gate(child).children
        for child in structure.gates[-1].children
    ]
    # The rows: one pattern for each group, a crew for each chosen action, and each crew's time.
    first_action, first_crew = len(groups), len(groups) + len(times)
    cells, values = [], []
    for group, slots in enumerate(groups):
        for pattern in product(*(_useful(table, slot, times, down) for slot in slots)):
            if (fails := down[list(pattern)].prod()) < 1:
                cells.append((group, len(values), 1))
                cells += [(first_action + x, len(values), 1) for x in pattern if times[x]]
                values.append(math.log1p(-fails))
    for action, (crew, speed) in product(np.flatnonzero(times), enumerate(speeds)):
        cells.append((first_action + action, len(values), -1))
        cells.append((first_crew + crew, len(values), times[action] / speed))
        values.append(0.0)
    rows, columns, entries = zip(*cells, strict=True)
    matrix = coo_array((entries, (rows, columns)), (first_crew + len(speeds), len(values)))
    low = np.repeat([1, 0, 0], [len(groups), len(times), len(speeds)])
    high = np.repeat([1, 0, length], [len(groups), len(times), len(speeds)])

    def solve() -> float:
        found = milp(
            -1e3 * np.array(values),
            constraints=LinearConstraint(matrix, low, high),
            integrality=1,
            bounds=Bounds(0, 1),
            options={"mip_rel_gap": 1e-7, "time_limit": PATIENCE},
        )
        return math.exp(np.dot(values, found.x.round())) if found.status == 0 else math.nan

    return solve


def _useful(table: Any, slot: int, times: np.ndarray, down: np.ndarray) -> list[int]:
    own = range(table.start[slot], table.start[slot + 1])
    return [x for x in own if not any(times[y] <= times[x] and down[y] < down[x] for y in own)]


def agree(ours: float, theirs: float) -> bool:
    if math.isnan(theirs):
        print(f"    HiGHS had no proof after {PATIENCE} s")
    return math.isnan(theirs) or same(ours, theirs)


def main(data: Path | None) -> None:
    for unlike, seed in product((False, True), (1, 2, 3)):
        config = maintopt.generate("selective", 300, seed, crews=6, unlike=unlike)
        work = f"300 components, six {'unlike' if unlike else 'like'} crews, seed {seed}"
        race(work, partial(optimum, config), "HiGHS", assignment(config), agree=agree, repeats=1)
    large = maintopt.generate("selective", 3000, 1, crews=20)
    (timing,) = measure(partial(optimum, large), repeats=2)
    show("3,000 components, 20 like crews", duration(timing.median))

    def evaluation(replications: int, **keys: Any) -> Callable[[], float]:
        problem = maintopt.load(EXAMPLE, {f"problem.{key}": x for key, x in keys.items()})
        row, rng = problem.encode({"period": 25, "break": 10}), np.random.default_rng
        return lambda: problem.simulate(row, rng(0), replications)["availability"].mean()

    race(
        "one evaluation of a strategy",
        evaluation(200),
        "a `solve` for each break",
        evaluation(10, policy="dp"),
        agree=lambda ours, theirs: abs(ours - theirs) < 0.02,
        units=(200, 10),
        repeats=2,
    )
    (timing,) = measure(partial(maintopt.solve, EXAMPLE), repeats=1)
    show("the example's best strategy", duration(timing.median))
