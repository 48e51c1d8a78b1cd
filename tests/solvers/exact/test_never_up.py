"""`infeasible` is a proof too: problems whose best value is 0, and limits that only just hold."""

import numpy as np
import pytest

import maintopt
from oracles import EXACT, random_structure

MISSIONS = [
    40,
    {"law": "uniform", "low": 20, "high": 100},
    {"law": "normal", "mean": 30, "sd": 5},
    {"law": "gamma", "shape": 3, "scale": 10},
]


def assert_all_agree_with_enumeration(config):
    problem = maintopt.load(config)
    truth = maintopt.solve(problem, "enumerate")
    for solver in EXACT:
        try:
            result = maintopt.solve(problem, solver)
        except maintopt.Unfit:
            assert solver == "milp"
            continue
        assert result.status == truth.status, solver
        if truth.feasible:
            assert result.objective == pytest.approx(truth.objective, rel=1e-9, abs=0), solver
    return truth


def broken_plant(rng):
    names = [f"c{i}" for i in range(rng.integers(1, 8))]
    keys = {"structure": "*".join(names)}
    if rng.random() < 0.6:
        keys, _ = random_structure(rng, names, rng.choice(["nested", "nested", "votes", "paths"]))
    life = {"shape": round(rng.uniform(1, 3), 2), "scale": round(rng.uniform(20, 200), 1)}
    rows = [
        life
        | {"name": name, "age": round(rng.uniform(0, 60), 1), "working": bool(rng.random() < 0.15)}
        | {"repair_cost": int(rng.integers(3, 6)), "preventive_cost": 1, "corrective_cost": 5}
        for name in names
    ]
    mission = MISSIONS[rng.integers(len(MISSIONS))]
    return keys | {"type": "selective", "mission": mission, "components": rows}


@pytest.mark.parametrize("seed", range(150))
@pytest.mark.seeds
def test_doing_nothing_keeps_the_limits(seed, every_path):
    rng = np.random.default_rng(seed)
    keys = broken_plant(rng) | {"limits": {"cost": int(rng.integers(0, 9))}}
    assert assert_all_agree_with_enumeration({"problem": keys}).status == "optimal"


@pytest.mark.parametrize("seed", range(100))
@pytest.mark.seeds
def test_a_floor_at_or_near_zero(seed, every_path):
    rng = np.random.default_rng(seed)
    keys = broken_plant(rng) | {"min_reliability": float(rng.choice([0, 0, 1e-12, 1e-3]))}
    if rng.random() < 0.5:
        keys["limits"] = {"cost": int(rng.integers(0, 12))}
    assert_all_agree_with_enumeration({"problem": keys})


@pytest.mark.parametrize("seed", range(150))
@pytest.mark.seeds
def test_a_demand_that_may_never_be_met(seed, every_path):
    rng = np.random.default_rng(seed)
    rows = [
        {"stage": f"s{stage}", "name": f"t{t}", "reliability": float(rng.choice([0.7, 0.8, 0.9]))}
        | {"capacity": float(rng.choice([0.2, 0.8, 1.1, 1.5])), "cost": rng.integers(1, 70) / 10}
        for stage in range(rng.integers(1, 5))
        for t in range(rng.integers(1, 3))
    ]
    cheapest = sum(
        min(row["cost"] for row in rows if row["stage"] == stage)
        for stage in {row["stage"] for row in rows}
    )
    slack = float(rng.choice([-0.1, 0, 0, 0.1, 5, 15]))
    keys = {"type": "rap", "technologies": rows, "max_units": 4, "mixing": bool(seed % 2)}
    keys["demand"] = [{"level": 0.7, "duration": 20}, {"level": 2.2, "duration": 1}]
    keys["limits"] = {"cost": round(cheapest + slack, 1)}
    truth = assert_all_agree_with_enumeration({"problem": keys})
    assert truth.status == ("infeasible" if slack < 0 else "optimal")


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("top", ["f1*f2*({})+g1*g2", "f1*f2*({})*(g1+g2)"])
def test_a_large_system_whose_key_repairs_do_not_fit(seed, top):
    keys = maintopt.generate("selective", 90, seed, layout="nested", limits=2)["problem"]
    time = keys["limits"]["time"]
    down = {"shape": 2, "scale": 200, "age": 50, "working": False, "corrective_time": 2 * time}
    down |= {"repair_time": 0.6 * time, "repair_cost": 1, "corrective_cost": 9}
    keys["components"] += [down | {"name": name} for name in ("f1", "f2", "g1", "g2")]
    keys["structure"] = top.format(keys["structure"])
    result = maintopt.solve({"problem": keys}, "dp")
    assert (result.status, result.objective, result.bound) == ("optimal", 0, 0)


@pytest.mark.parametrize("seed", range(100))
@pytest.mark.seeds
def test_a_floor_too_small_to_tell_from_zero_gets_no_false_claim(seed):
    rng = np.random.default_rng(seed)
    problem = maintopt.load({"problem": broken_plant(rng) | {"min_reliability": 1e-30}})
    least, result = maintopt.solve(problem, "enumerate"), maintopt.solve(problem, "dp", seconds=1)
    assert result.feasible
    assert result.bound <= least.objective <= result.objective
