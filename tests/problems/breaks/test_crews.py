"""Crews, the floor on reliability and hazard factors, against brute force on made-up systems."""

import math
from itertools import product

import numpy as np
import pytest

import maintopt
from maintopt.testing import check_problem
from oracles import CONFIGS

MISSION = 40


def instance(seed):
    rng = np.random.default_rng(seed)
    scale = 10.0 ** rng.integers(-3, 7)
    parts = [
        {
            "name": name,
            "shape": rng.uniform(1, 4),
            "scale": rng.uniform(90, 200),
            "age": rng.uniform(0, 150),
            "working": bool(rng.random() < 0.7),
            "actions": [
                {
                    "name": f"job{index}",
                    "age_factor": float(rng.choice([0, 0.3, 1])),
                    "time": int(rng.integers(1, 12)) / 2,
                    "cost": int(rng.integers(1, 900)) / 100 * scale,
                    **({"hazard_factor": rng.uniform(1, 2)} if rng.random() < 0.3 else {}),
                }
                for index in range(rng.integers(1, 3))
            ],
        }
        for name in "abcde"
    ]
    crews = [{"name": str(number + 1)} for number in range(2)]
    for crew in crews if seed % 3 else ():
        crew["speed"] = float(rng.choice([0.8, 1, 1.5]))
        if seed % 3 == 2:
            crew |= {key: rng.integers(4) * scale for key in ("cost_rate", "hire_cost")}
    keys = {
        "type": "selective",
        "structure": "(a+b)*(c+d*e)",
        "mission": MISSION,
        "components": parts,
        "crews": crews if seed % 3 else 2,
        "limits": {"time": int(rng.integers(4, 14)) / 2},
    }
    if seed % 4 == 0:
        keys["min_reliability"] = rng.uniform(0.3, 0.95)
    elif seed % 4 == 1:
        keys["limits"]["cost"] = rng.uniform(8, 30) * scale
    return keys, crews


def figures(keys, crews, plan):
    """Reliability, the busiest crew's time and the cost of [(action, crew's number) or None]."""
    up, times, cost = [], [0.0] * len(crews), 0.0
    for part, job in zip(keys["components"], plan, strict=True):
        action, crew = job or ({"age_factor": 1, "time": 0, "cost": 0}, 0)
        age, shape, scale = part["age"] * action["age_factor"], part["shape"], part["scale"]
        wear = ((age + MISSION) / scale) ** shape - (age / scale) ** shape
        up.append(math.exp(-wear * action.get("hazard_factor", 1)) * bool(job or part["working"]))
        times[crew] += action["time"] / crews[crew].get("speed", 1)
        cost += action["cost"]
    for crew, time in zip(crews, times, strict=True):
        cost += crew.get("cost_rate", 0) * time + crew.get("hire_cost", 0) * (time > 0)
    a, b, c, d, e = up
    return (a + b - a * b) * (c + d * e - c * d * e), max(times), cost


def brute_force(keys, crews):
    jobs = [[None, *product(x["actions"], range(len(crews)))] for x in keys["components"]]
    reliability, time, cost = np.array([figures(keys, crews, x) for x in product(*jobs)]).T
    fits = (time <= keys["limits"]["time"] + 1e-9) & (cost <= keys["limits"].get("cost", np.inf))
    if "min_reliability" in keys:
        return min(cost[fits & (reliability >= keys["min_reliability"])], default=None)
    return reliability[fits].max()


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.seeds
def test_exact_solvers_agree_with_brute_force(seed):
    keys, crews = instance(seed)
    best, problem = brute_force(keys, crews), maintopt.load({"problem": keys})
    for solver in ("auto", "dp", "bnb-dfs", "enumerate"):
        result = maintopt.solve(problem, solver)
        if best is None:
            assert result.status == "infeasible"
            continue
        assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-9))
        plan = [
            next(((x, int(job["crew"]) - 1) for x in own if x["name"] == job["action"]), None)
            for own, job in zip(
                (part["actions"] for part in keys["components"]), result.plan.values(), strict=True
            )
        ]
        reliability, time, cost = figures(keys, crews, plan)
        assert (cost if "min_reliability" in keys else reliability) == pytest.approx(best)
        assert result.usage["time"] == pytest.approx(time)


@pytest.mark.parametrize("solver", ["heuristic", "annealing", "tabu", "ga", "grasp"])
def test_every_search_takes_crews(solver):
    keys, crews = instance(2)
    found = maintopt.solve({"problem": keys}, solver, evaluations=2000).objective
    assert 0.7 < found / brute_force(keys, crews) < 1 + 1e-9


def test_pooled_time_is_only_a_bound():
    """Three jobs of 2 hours fit two crews' 6 hours together, but not their 3 hours each."""
    part = {"shape": 2, "scale": 100, "age": 100, "preventive_time": 2}
    keys = {"type": "selective", "mission": MISSION, "crews": 2, "limits": {"time": 3}}
    keys |= {"structure": "a*b*c", "components": [{"name": x, **part} for x in "abc"]}
    result = maintopt.solve({"problem": keys})
    assert result.status == "optimal"
    assert result.objective == pytest.approx(math.exp(-2 * 0.4**2 - (1.4**2 - 1)))


def test_an_action_without_a_known_crew_is_refused():
    with pytest.raises(maintopt.ConfigError, match="senior"):
        maintopt.evaluate(
            CONFIGS / "selective/crews.yaml", {"u0": {"action": "replace", "crew": "senor"}}
        )


@pytest.mark.parametrize("least_cost", [False, True])
@pytest.mark.slow
def test_generated_crews_keep_the_contract(least_cost):
    options = {"crews": 2, "unlike": True, "limits": 2, "least_cost": least_cost}
    check_problem("selective", configs=[maintopt.generate("selective", 5, 1, **options)])
