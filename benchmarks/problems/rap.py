"""Redundancy allocation: Fyffe's 33 against RePyability and HiGHS, and bridge-like systems.

Against RePyability, both times include building each stage's mixes, since its call does that.
Against HiGHS, neither does.
"""

import statistics
from collections.abc import Callable
from functools import partial
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import maintopt
from benchmarks._data import complex_rap, fyffe
from benchmarks._harness import duration, measure, or_quick, show
from benchmarks._peers import highs, same
from benchmarks.problems.selective import optimum


def repyability(keys: dict[str, Any]) -> Callable[[], float]:
    from repyability import ComponentOption, NonRepairableRBD
    from surpyval import FixedEventProbability

    options: dict[str, list[Any]] = {}
    for row in keys["technologies"]:
        uses = {name: row[name] for name in keys["limits"]}
        options.setdefault(row["stage"], []).append(
            ComponentOption(row["name"], row["reliability"], uses)
        )
    unit = FixedEventProbability.from_params(0.1)  # the options take its place
    diagram = NonRepairableRBD(
        list(pairwise(["in", *options, "out"])), dict.fromkeys(options, unit)
    )
    return lambda: (
        diagram.allocate_redundancy(
            options, budget=keys["limits"], max_units=8, mixing=keys["mixing"]
        ).reliability
    )


def _summarise(work: str, peer: str, pairs: list[Any]) -> None:
    ratios = [them.median / us.median for us, them in pairs]
    figure = f"{statistics.median(ratios):,.0f} × {peer} ({min(ratios):,.1f} to {max(ratios):,.0f})"
    show(work, figure)
    for name, side in zip(("ours", peer), zip(*pairs, strict=True), strict=True):
        memory = max(timing.megabytes for timing in side)
        seconds = statistics.median(timing.median for timing in side)
        print(f"    {name}: median {duration(seconds)}, +{memory:.0f} MiB")


def main(data: Path | None) -> None:
    for mixing in (True, False):
        whole, solving = [], []
        for config, known in islice(fyffe(data, mixing), or_quick(None, 1)):
            problem = maintopt.load(config)
            whole.append(
                measure(partial(optimum, config), repyability(config["problem"]), patience=0.3)
            )
            solving.append(measure(partial(optimum, problem), highs(problem.model), patience=0.15))
            if abs(whole[-1][0].answer - known) > 1e-9 or not all(
                same(t.answer, known) for t in whole[-1] + solving[-1]
            ):
                raise SystemExit(f"The answers differ at {config['problem']['limits']}")
        if whole:
            work = f"Fyffe's {len(whole)}, {'with' if mixing else 'without'} mixing"
            _summarise(work, "RePyability", whole)
            _summarise(work, "HiGHS", solving)

    runs = [
        (case, maintopt.solve({"problem": case["problem"]}, seconds=10))
        for case in complex_rap(data)[: or_quick(None, 3)]
    ]
    if runs:
        reached = sum(result.objective >= case["best_known"] - 1e-8 for case, result in runs)
        proved = sum(result.status == "optimal" for _, result in runs)
        seconds = [result.seconds for _, result in runs]
        figure = (
            f"{reached} of {len(runs)} reach the best known value, and {proved} are proved; "
            f"median {duration(statistics.median(seconds))}, longest {duration(max(seconds))}"
        )
        show("Bridge-like systems, auto", figure)
        for case, result in runs:
            if result.objective > case["best_known"] + 1e-8:
                print(f"    {case['name']}: {result.objective:.9f} beats {case['best_known']}")
