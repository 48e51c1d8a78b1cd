"""Fronts of three objectives: `dp` against RePyability, and `nsga2` against pymoo's NSGA-II."""

import statistics
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

import maintopt
from benchmarks._data import present
from benchmarks._harness import duration, measure, or_quick, race, show
from benchmarks.problems.stages import config
from maintopt.fronts._trade import Trade
from maintopt.running._load import make_solver
from maintopt.running._scale import scale_of
from maintopt.running._trading import run_front, within_its_limits

OVER = ("cost", "weight")
EVALUATIONS, LARGE = or_quick((20_000, 3000), (200, 30))


def repyability(keys: dict[str, Any]) -> int:
    from repyability import ComponentOption, NonRepairableRBD
    from surpyval import FixedEventProbability

    options: dict[str, list[Any]] = {}
    for row in keys["technologies"]:
        option = ComponentOption(row["name"], row["reliability"], {x: row[x] for x in OVER})
        options.setdefault(row["stage"], []).append(option)
    unit = FixedEventProbability.from_params(0.1)  # the options take its place
    links = list(pairwise(["in", *options, "out"]))
    diagram = NonRepairableRBD(links, dict.fromkeys(options, unit))
    return len(diagram.redundancy_front(options, max_units=keys["max_units"]))


def search(instance: dict[str, Any], solver: Any) -> tuple[float, float]:
    """The median hypervolume and seconds of five seeds, as a campaign measures them."""
    problem, over = within_its_limits(maintopt.load(instance), OVER)
    trade, scale, budget = (
        Trade(problem.sense, problem.limits, over),
        scale_of(problem, over),
        maintopt.Budget(evaluations=EVALUATIONS),
    )
    runs = [run_front(problem, over, make_solver(solver), budget, seed) for seed in range(5)]
    volumes = [scale.hypervolume(trade.objectives(*run.verdict[:2]) * trade.signs) for run in runs]
    return statistics.median(volumes), statistics.median(run.result.seconds for run in runs)


def _points(front: Any) -> str:
    return f"{len(front.points):,} points, {'exact' if front.exact else 'NOT EXACT'},"


def main(data: Path | None) -> None:
    instances = {"Fyffe": config("fyffe")}
    if data and present(data, "taboada-coit.yaml"):
        instances["Taboada and Coit"] = taboada = yaml.safe_load(
            (data / "taboada-coit.yaml").read_text()
        )
        for work, ours in (
            ("its figures", lambda: len(maintopt.front(taboada, OVER).points)),
            ("every plan written out", lambda: len(list(maintopt.front(taboada, OVER).points))),
        ):
            peer = partial(repyability, taboada["problem"])
            race(
                f"Taboada and Coit, {work}",
                ours,
                "RePyability",
                peer,
                agree=lambda a, b: a == b,
                repeats=3,
            )
    (whole,) = measure(partial(maintopt.front, instances["Fyffe"], OVER), repeats=2)
    figure = f"{_points(whole.answer)} in {whole}"
    show("Fyffe, with no limits", figure)
    for name, instance in instances.items():
        ours, theirs, exact = (
            search(instance, x) for x in ("nsga2", {"type": "pymoo", "algorithm": "nsga2"}, "dp")
        )
        figure = (
            f"hypervolume {ours[0]:.6f} in {duration(ours[1])}; pymoo {theirs[0]:.6f} in "
            f"{duration(theirs[1])}; exact {exact[0]:.6f}"
        )
        show(f"nsga2 on {name}", figure)
    large = maintopt.load(maintopt.generate("selective", LARGE, 1))
    (long,) = measure(partial(maintopt.front, large, "time"), patience=1e-9)
    figure = f"{_points(long.answer)} in {long}"
    show(f"{LARGE:,} components", figure)
