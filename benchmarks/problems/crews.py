"""Crews against HiGHS on the assignment model.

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
from benchmarks._harness import duration, measure, or_quick, race, show
from benchmarks._peers import same
from benchmarks.problems.selective import optimum

SIZE, PATIENCE = or_quick(300, 12), 20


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
        config = maintopt.generate("selective", SIZE, seed, crews=6, unlike=unlike)
        work = f"{SIZE} components, six {'unlike' if unlike else 'like'} crews, seed {seed}"
        race(work, partial(optimum, config), "HiGHS", assignment(config), agree=agree, repeats=1)
    large = maintopt.generate("selective", 10 * SIZE, 1, crews=20)
    (timing,) = measure(partial(optimum, large), repeats=2)
    show(f"{10 * SIZE:,} components, 20 like crews", duration(timing.median))
