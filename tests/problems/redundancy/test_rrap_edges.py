"""`rrap` at the edge of what its limits admit, and for the least cost above a floor."""

import numpy as np
import pytest

import maintopt
from maintopt.testing import check_solver
from oracles import CONFIGS
from rrap_oracle import failure, least_cost, least_failure, random_rrap, uses

SERIES = CONFIGS / "rrap/series.yaml"


def design(result):
    return np.array([list(stage.values()) for stage in result.plan.values()]).T


def cheapest(keys):
    count = len(keys["stages"])
    return uses(keys, np.ones(count), np.full(count, keys["unit_reliability"]["low"]))


@pytest.mark.parametrize("seed", range(80))
@pytest.mark.seeds
def test_a_cost_limit_near_the_cheapest_design_is_proved(seed):
    keys, works = random_rrap(seed)
    if seed % 2:
        keys = {k: v for k, v in keys.items() if k not in ("structure", "paths")}
        works = {row["name"] for row in keys["stages"]}.issubset
    slack = 10 ** np.random.default_rng(seed).uniform(-3, 0.3)
    keys["limits"] = {"cost": cheapest(keys)["cost"] * (1 + slack)}
    result = maintopt.solve({"problem": keys}, "lagrange")
    assert result.status == "optimal"
    assert failure(keys, works, *design(result)) <= least_failure(keys, works) * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.seeds
def test_limits_that_only_just_admit_a_design_or_only_just_do_not(seed):
    keys, _ = random_rrap(seed)
    least = cheapest(keys)
    for factor, status in ((1, "optimal"), (1 + 1e-11, "optimal"), (1 - 1e-9, "infeasible")):
        keys["limits"] = {"cost": least["cost"] * factor, "weight": least["weight"]}
        assert maintopt.solve({"problem": keys}, "lagrange").status == status


@pytest.mark.parametrize("seed", range(80))
@pytest.mark.seeds
def test_the_least_cost_is_that_of_a_local_solve_of_every_count(seed):
    keys, works = random_rrap(seed)
    floor = float(np.random.default_rng(seed).choice([0, 0.3, 0.8, 0.9, 0.99, 0.9999]))
    keys["min_reliability"] = floor
    if seed % 4:
        keys["limits"].pop("cost", None)
    result, least = maintopt.solve({"problem": keys}, "lagrange"), least_cost(keys, works)
    assert result.status == ("optimal" if least < np.inf else "infeasible")
    if result.feasible:
        assert result.objective == pytest.approx(uses(keys, *design(result))["cost"], rel=1e-9)
        assert failure(keys, works, *design(result)) <= (1 - floor) * (1 + 1e-9)
        assert result.objective <= least * (1 + 1e-6)


@pytest.mark.parametrize("name", ["series", "bridge", "series-parallel", "series-cold"])
def test_the_least_cost_of_the_best_reliability_is_the_cost_limit(name):
    problem = maintopt.load(CONFIGS / f"rrap/{name}.yaml")
    limits = dict(problem.config.limits)
    cost, floor = limits.pop("cost"), maintopt.solve(problem).objective
    changes = {"problem.limits": limits, "min_reliability": floor}
    result = maintopt.solve(maintopt.load(CONFIGS / f"rrap/{name}.yaml", changes))
    assert (result.status, result.objective) == ("optimal", pytest.approx(cost, rel=1e-8))


def test_a_floor_that_whole_units_meet_exactly():
    keys = {"type": "rrap", "horizon": 1000, "min_reliability": 0.99}
    keys |= {"unit_reliability": {"low": 0.9, "high": 0.9}, "stages": [{"name": "a", "alpha": 1}]}
    result = maintopt.solve({"problem": keys})
    assert (result.status, result.plan["a"]["units"]) == ("optimal", 2)


def test_with_a_floor_nothing_else_need_bound_the_units():
    changes = {"problem.limits": {}, "min_reliability": 0.999}
    free = maintopt.solve(maintopt.load(SERIES, changes | {"max_units": None}))
    capped = maintopt.solve(maintopt.load(SERIES, changes | {"max_units": 40}))
    assert (free.status, free.objective) == ("optimal", pytest.approx(capped.objective, 1e-8))


def test_a_floor_out_of_reach_is_named():
    result = maintopt.solve(maintopt.load(SERIES, {"min_reliability": 0.99}))
    assert result.status == "infeasible" and "min_reliability" in result.notes[0]


def test_the_printed_design_keeps_the_floor():
    problem = maintopt.load(SERIES, {"min_reliability": 0.9})
    (table,) = problem.describe(maintopt.solve(problem))
    plan = {row[0]: {"units": row[1], "reliability": float(row[2])} for row in table.rows}
    assert maintopt.evaluate(problem, plan).feasible


@pytest.mark.parametrize("seed", range(3))
def test_the_least_cost_without_a_proof_has_a_bound_that_holds(seed, monkeypatch):
    config = maintopt.generate("rrap", 5, seed, layout="bridges")
    config["problem"]["min_reliability"] = 0.999
    del config["problem"]["limits"]["cost"]
    least = maintopt.solve(config).objective
    monkeypatch.setattr("maintopt_plugins.solvers.exact.lagrange._choices._MOST_LISTED", 0)
    result = maintopt.solve(config, "lagrange")
    assert result.status == "feasible"
    assert result.bound <= least <= result.objective * (1 + 2e-9) < 1.2 * least


def test_the_front_over_the_floor_rises_to_the_least_cost():
    problem = maintopt.load(SERIES, {"min_reliability": 0.9})
    points = maintopt.front(problem, "reliability", seconds=1).points
    costs = [point.objective for point in points]
    assert len(costs) > 1 and costs == sorted(costs)
    assert costs[-1] <= maintopt.solve(problem).objective * (1 + 1e-9)


def test_lagrange_conforms():
    assert check_solver("lagrange").passed
