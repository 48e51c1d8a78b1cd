"""Strategies against a plain simulation, and the honesty of simulated estimates."""

import math
import random
from itertools import product

import numpy as np
import pytest
import yaml

import maintopt
from maintopt.simulation import Simulation
from maintopt.spaces import Discrete
from oracles import CONFIGS

PARTS = [  # made up
    dict(zip(("name", "shape", "scale", "age", "working"), row, strict=True))
    | {"repair_time": 1.5 + index / 4, "preventive_time": 2 + index / 8, "corrective_time": 4}
    for index, row in enumerate(
        [("a", 3, 70, 30, True), ("b", 2, 50, 60, False), ("c", 1.5, 40, 0, True)]
    )
]
SMALL = {
    "type": "strategy",
    "structure": "a*(b+c)",
    "period": {"low": 5, "high": 60},
    "break": {"low": 0, "high": 8},
    "break_unit": 0.5,
    "missions": 6,
    "replications": 30,
    "standard_error": 0.003,
    "components": PARTS,
}


def wear(part, age):
    return (age / part["scale"]) ** part["shape"]


def one_life(period, pause, rng):
    """Break by break and failure by failure."""
    states, uptime = [(part["age"], part["working"]) for part in PARTS], 0.0

    def merit(plan):
        a, b, c = (
            works * math.exp(wear(part, age) - wear(part, age + period))
            for part, (age, works, _) in zip(PARTS, plan, strict=True)
        )
        return a * (b + c - b * c), -sum(time for *_, time in plan)

    for _ in range(SMALL["missions"]):
        options = [
            [(age, True, 0), (0, True, part["preventive_time"])]
            if works
            else [(age, False, 0), (age, True, part["repair_time"]), (0, True, 4)]
            for part, (age, works) in zip(PARTS, states, strict=True)
        ]
        plan = max((x for x in product(*options) if -merit(x)[1] <= pause), key=merit)
        if merit(plan)[0] == 0:
            plan, left = [], pause
            for part, (age, works) in zip(PARTS, states, strict=True):
                repaired = not works and part["repair_time"] <= left
                left -= repaired * part["repair_time"]
                plan.append((age, works or repaired, 0))
        lives = [
            works * (x["scale"] * (wear(x, age) + rng.expovariate(1)) ** (1 / x["shape"]) - age)
            for x, (age, works, _) in zip(PARTS, plan, strict=True)
        ]
        ran = min(period, lives[0], max(lives[1:]))
        states = [(x[0] + min(life, ran), life > ran) for x, life in zip(plan, lives, strict=True)]
        uptime += ran
    return uptime / (SMALL["missions"] * (period + pause * SMALL["break_unit"]))


@pytest.mark.parametrize(("period", "pause"), [(10, 2.2), (25, 1.6), (30, 4.5), (55, 8), (20, 0)])
def test_it_agrees_with_a_plain_simulation(period, pause):
    rng = random.Random(1)
    plain = np.array([one_life(period, pause, rng) for _ in range(1200)])
    ours = maintopt.evaluate({"problem": SMALL}, {"period": period, "break": pause})
    error = math.hypot(ours.metrics["standard_error"], plain.std() / math.sqrt(len(plain)))
    assert abs(ours.objective - plain.mean()) < 3.5 * error
    assert ours.metrics["standard_error"] <= SMALL["standard_error"]


def test_an_exact_solver_as_the_policy_takes_the_same_decisions():
    fast, slow = (maintopt.load({"problem": SMALL | x}) for x in ({}, {"policy": "dp"}))
    row = fast.encode({"period": 30, "break": 4})
    one, two = (x.simulate(row, np.random.default_rng(0), 8) for x in (fast, slow))
    assert one["availability"] == pytest.approx(two["availability"])


@pytest.mark.slow
def test_the_interval_covers_the_exact_value():
    """The value is that of the Markov chain over the 32 states of the parts."""
    keys = yaml.safe_load((CONFIGS / "strategy/memoryless.yaml").read_text())
    problem = maintopt.load(keys, {"problem.standard_error": 0.005, "problem.replications": 20})
    row = problem.encode({"period": 40, "break": 7})
    found = [problem.estimate(row, seed) for seed in range(150)]
    covered = [abs(x.objective - 0.8251884544017091) < 1.96 * x.standard_error for x in found]
    assert 0.9 <= np.mean(covered) <= 0.99


def test_a_seed_repeats_and_nothing_is_proved():
    one, two, other = (
        maintopt.solve({"problem": SMALL}, seed=x, evaluations=60) for x in (1, 1, 2)
    )
    assert (one.plan, one.objective, one.status) == (two.plan, two.objective, "feasible")
    assert one.objective != other.objective


class Lottery(Simulation):
    """Every ticket is worth 0, so whichever looks best was lucky."""

    name, objective_name, replications = "lottery", "prize", 4
    space = Discrete([200])

    def __init__(self):
        super().__init__(None)

    def decode(self, row):
        return {"ticket": int(row[0])}

    def encode(self, plan):
        return np.array([plan["ticket"]])

    def simulate(self, row, rng, count):
        return {"prize": rng.normal(size=(200, count))[row[0]]}


def test_the_result_is_a_fresh_estimate_and_not_the_lucky_one():
    results = [maintopt.solve(Lottery(), "enumerate", seed=seed) for seed in range(10)]
    assert {result.status for result in results} == {"feasible"}
    assert abs(np.mean([result.objective for result in results])) < 0.2  # the lucky ones: 1.4
    assert results[0].metrics["standard_error"] == pytest.approx(40**-0.5, rel=0.4)


@pytest.mark.slow
def test_a_campaign_stores_the_fresh_estimates(tmp_path):
    campaign = {
        "name": "made-up",
        "instances": [{"label": "small", "problem": SMALL}],
        "solvers": ["annealing", "de"],
        "seeds": 2,
        "budget": {"evaluations": 40},
    }
    (tmp_path / "c.yaml").write_text(yaml.safe_dump({"campaign": campaign}))
    runs = maintopt.run_campaign(tmp_path / "c.yaml", tmp_path / "out", jobs=1).runs
    assert len(runs) == 4
    for run in runs:
        again = maintopt.solve({"problem": SMALL}, run.solver, seed=run.rng_seed, evaluations=40)
        assert (run.objective, run.standard_error) == (
            again.objective,
            again.metrics["standard_error"],
        )
