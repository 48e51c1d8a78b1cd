"""Kinds of stage in `rap`: Coit's standby problems against RePyability, and capacities.

Every time includes checking the config and building each stage's options.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import yaml

import maintopt
from benchmarks._harness import duration, measure, or_quick, race, show
from benchmarks.problems.selective import optimum

CONFIGS = Path(__file__).parents[2] / "configs/rap"
FLOORS = {"levitin-4": (0.9, 0.96, 0.99), "levitin-5": (0.975, 0.98, 0.99)}


def config(name: str, **changes: Any) -> dict[str, Any]:
    return {"problem": yaml.safe_load((CONFIGS / f"{name}.yaml").read_text())["problem"] | changes}


def repyability(keys: dict[str, Any]) -> Callable[[], float]:
    from repyability import ComponentOption, NonRepairableRBD
    from surpyval import Exponential, Gamma

    options: dict[str, list[Any]] = {}
    for row in keys["technologies"]:
        shape, rate = row["lifetime"]["shape"], 1 / row["lifetime"]["scale"]
        # It has a closed form for exponential lives, so those are given as such.
        life = Exponential.from_params([rate]) if shape == 1 else Gamma.from_params([shape, rate])
        uses = {name: row[name] for name in keys["limits"]}
        options.setdefault(row["stage"], []).append(ComponentOption(row["name"], life, uses))
    diagram = NonRepairableRBD(
        list(pairwise(["in", *options, "out"])), dict.fromkeys(options, life)
    )
    return lambda: (
        diagram.allocate_redundancy(
            options,
            budget=keys["limits"],
            t=keys["horizon"],
            max_units=keys["max_units"],
            strategy=keys["redundancy"],
            switching_probability=keys["switch"],
            mixing=False,
        ).reliability
    )


def main(data: Path | None) -> None:
    for redundancy in ("cold", "choose"):
        coit = config("coit-standby", redundancy=redundancy, switching="each")
        rows = coit["problem"]["technologies"]
        coit["problem"]["technologies"] = or_quick(rows, rows[:4])
        race(
            f"Coit's standby, {redundancy}",
            partial(optimum, coit),
            "RePyability",
            repyability(coit["problem"]),
            agree=lambda ours, theirs: abs(ours - theirs) < 1e-5,
        )
    cases = [
        config(name, min_reliability=floor, mixing=mixing)
        for name, mixing in product(FLOORS, (False, True))
        for floor in or_quick(FLOORS[name], FLOORS[name][:1])
    ]
    generated = [maintopt.generate("rap", 15, seed, demand=True) for seed in range(3)]
    for work, configs in (("Levitin's 12", cases), ("15 generated stages", generated)):
        times = [measure(partial(optimum, one), repeats=2)[0].median for one in configs]
        figure = f"proved in {duration(min(times))} to {duration(max(times))}"
        show(f"Capacities, {work}", figure)
