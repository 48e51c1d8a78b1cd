"""Each model at ten times the size. The instances are generated, with seed 1.

The times are those of `maintopt.solve` with `auto`, from a config in memory to the proof, unless
the line says otherwise.
"""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import maintopt
from benchmarks._harness import duration, measure, or_quick, show
from benchmarks.problems.opportunistic import ten_parts
from benchmarks.problems.selective import optimum
from benchmarks.solvers.reach import MISSION
from maintopt.capabilities import UNPLACED
from maintopt.markov import SimpleRule, Simulator
from maintopt.search import Landscape

Work = Callable[[int], Callable[[], Any]]
"""Sets up an instance of a size, and gives the call to time."""


def solving(kind: str, changes: dict[str, Any] | None = None, **options: Any) -> Work:
    def work(size: int) -> Callable[[], Any]:
        config = maintopt.generate(kind, size, 1, **options)
        config["problem"] |= changes or {}
        return partial(optimum, config, "auto")

    return work


def scoring(kind: str, plans: int, **options: Any) -> Work:
    def work(size: int) -> Callable[[], Any]:
        problem = maintopt.load(maintopt.generate(kind, size, 1, **options))
        return partial(problem.evaluate, problem.space.sample(np.random.default_rng(0), plans))

    return work


def annealing(kind: str, **options: Any) -> Work:
    def work(size: int) -> Callable[[], Any]:
        problem = maintopt.load(maintopt.generate(kind, size, 1, **options))
        return partial(maintopt.solve, problem, "annealing", evaluations=or_quick(100_000, 100))

    return work


def horizon(size: int) -> Callable[[], Any]:
    return partial(optimum, ten_parts(size), "auto")


def standby(size: int) -> Callable[[], Any]:
    config = maintopt.generate("rap", size, 1)
    config["problem"] |= {"redundancy": "choose", "switch": 0.99, "mixing": False, "horizon": 1}
    for row in config["problem"]["technologies"]:
        row["lifetime"] = {"law": "exponential", "rate": -np.log(row.pop("reliability"))}
    return partial(optimum, config, "auto")


def strategy(size: int) -> Callable[[], Any]:
    """The longest break grows with the system; the number of breaks is held."""
    config = maintopt.generate("strategy", size, 1)
    problem = maintopt.load(config, {"missions": 20, "replications": 50})
    return partial(problem.evaluate, problem.space.sample(np.random.default_rng(0), 5))


def front(size: int) -> Callable[[], Any]:
    return partial(maintopt.front, maintopt.generate("selective", size, 1), "time")


def fitting(size: int) -> Callable[[], Any]:
    import pandas

    rng = np.random.default_rng(0)
    lives, ends = 1000 * rng.weibull(1.8, size), rng.uniform(200, 2000, size)
    records = pandas.DataFrame({"time": np.minimum(lives, ends), "event": lives < ends})
    return partial(maintopt.fit, records)


def periods(size: int) -> Callable[[], Any]:
    config = maintopt.generate("condition", or_quick(5, 2), 1, layout="majority", horizon=size)
    return partial(optimum, config, "auto")


def hidden_runs(size: int) -> Callable[[], Any]:
    """500 runs of 100 periods. Every fifth period, three parts are inspected."""
    problem = maintopt.load(maintopt.generate("inspection", size, 1, layout="pairs"))
    rule, runs = problem.get(SimpleRule), or_quick(500, 2)
    policy = rule.policy(rule.problem().encode({"interval": 5, "inspect": 3, "replace": 2}))
    totals = problem.get(Simulator).totals
    return partial(totals, policy, np.ones(100), np.random.default_rng(0), runs)


def learning(size: int) -> Callable[[], Any]:
    problem = maintopt.load(maintopt.generate("condition", 3, 1))
    return partial(maintopt.solve, problem, "q-learning", samples=size)


def repairs(size: int) -> Callable[[], Any]:
    """Each job in turn is taken out, tried at every start, and put back."""
    problem = maintopt.load(maintopt.generate("outages", size, 1, periods=100, scenarios=30))
    evaluator = maintopt.Evaluator(problem, maintopt.Budget())
    landscape = Landscape(problem, evaluator, np.random.default_rng(0))
    plan = landscape.hold(landscape.start(1)[0])

    def one_pass() -> None:
        for job, start in enumerate(plan.row):
            plan.move([(job, UNPLACED)])
            plan.try_values(job)
            plan.move([(job, start)])

    return one_pass


MODELS: dict[str, tuple[int, Work]] = {
    "selective, two limits": (1000, solving("selective", limits=2)),
    "selective, shared random mission": (1000, solving("selective", MISSION)),
    "selective, six like crews": (300, solving("selective", crews=6)),
    "selective, six unlike crews": (300, solving("selective", crews=6, unlike=True)),
    "selective, the front over time": (300, front),
    "strategy, scoring five plans": (10, strategy),
    "rap, active or standby": (100, standby),
    "rap, capacities": (100, solving("rap", demand=True)),
    "rap, bridges": (50, solving("rap", layout="bridges")),
    "rrap, series": (500, solving("rrap")),
    "age_replacement": (3000, solving("age_replacement")),
    "age_replacement, discounted": (3000, solving("age_replacement", {"discount_rate": 5e-4})),
    "periodic, minimal repair": (3000, solving("periodic", on_failure="repair")),
    "periodic, block replacement": (100, solving("periodic", on_failure="replace")),
    "opportunistic, a proof over so many steps": (30, horizon),
    "opportunistic, 100,000 moves": (20, annealing("opportunistic", horizon=100, wear=True)),
    "outages, 100,000 moves": (50, annealing("outages", periods=100, scenarios=30)),
    "outages, trying every start of each job": (50, repairs),
    "condition, scoring thresholds": (10, scoring("condition", 20, policy="thresholds")),
    "condition, a proof over so many periods": (20, periods),
    "inspection, simulating its rule": (10, hidden_runs),
    "q-learning, so many samples": (300_000, learning),
    "odds, with the whole ranking": (3000, solving("odds", {"ranking_length": 30_000})),
    "network, scoring plans": (100, scoring("network", 5000)),
    "network with loops, scoring plans": (100, scoring("network", 2000, loops=True)),
    "network with loops": (30, solving("network", loops=True)),
    "fit, five laws": (30_000, fitting),
}


def main(data: Path | None) -> None:
    warnings.simplefilter("ignore", maintopt.Notice)
    for name, (full_size, work) in MODELS.items():
        size = or_quick(full_size, max(full_size // 100, 3))
        sides = work(size), work(10 * size)
        sides[0]()  # compiling may outlast the patience, and would then be taken for the time
        small, large = measure(*sides, repeats=3, patience=3)
        times = f"{duration(small.median)} to {duration(large.median)}"
        show(f"{name}, {size:,} to {10 * size:,}", f"{large.median / small.median:.1f} × ({times})")
