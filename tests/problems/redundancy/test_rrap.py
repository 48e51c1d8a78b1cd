"""Reliability-redundancy allocation against published optima, plain formulas and SLSQP."""

import json

import numpy as np
import pytest
from hypothesis import given, strategies as st

import maintopt
from maintopt.testing import check_problem
from oracles import CONFIGS
from rrap_oracle import failure, least_failure, random_rrap, uses

FOLDER = CONFIGS / "rrap"
OPTIMA = {  # computed, by a local solve for every vector of counts
    "series": (0.9316823879, [3, 2, 2, 3, 3]),
    "series-parallel": (0.9999766491, [2, 2, 2, 2, 4]),
    "bridge": (0.9998896376, [3, 3, 2, 4, 1]),
    "overspeed": (0.9999546747, None),  # two stages can swap
    "series-cold": (0.9695792698, None),
}


@pytest.mark.parametrize("name", OPTIMA)
def test_the_classical_systems_are_proved(name):
    problem, (optimum, units) = maintopt.load(FOLDER / f"{name}.yaml"), OPTIMA[name]
    result = maintopt.solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-10))
    assert units in (None, [design["units"] for design in result.plan.values()])
    assert result.usage["cost"] <= problem.config.limits["cost"]


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.seeds
def test_a_local_solve_of_every_count_finds_nothing_better(seed):
    keys, works = random_rrap(seed)
    result, least = maintopt.solve({"problem": keys}, "lagrange"), least_failure(keys, works)
    assert result.status == ("optimal" if least < np.inf else "infeasible")
    if result.feasible:
        units, r = np.array([list(design.values()) for design in result.plan.values()]).T
        risk = -np.expm1(result.metrics["log_reliability"])
        assert risk == pytest.approx(failure(keys, works, units, r), rel=1e-6)
        assert risk <= least * (1 + 1e-6)
        assert all(
            uses(keys, units, r)[x] <= most * (1 + 1e-12) for x, most in keys["limits"].items()
        )


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.seeds
def test_without_a_proof_the_plan_is_close_and_the_bound_holds(seed, monkeypatch):
    problem = maintopt.load(maintopt.generate("rrap", 5 + seed % 2, seed, layout="bridges"))
    risk = 1 - maintopt.solve(problem).objective
    monkeypatch.setattr("maintopt_plugins.solvers.exact.lagrange._choices._MOST_LISTED", 0)
    result = maintopt.solve(problem, "lagrange")
    assert result.status == "feasible"
    assert 1 - result.bound <= risk * (1 + 1e-9) <= (1 - result.objective) * (1 + 2e-9) < 1.5 * risk


@given(st.integers(0, 10**6), st.floats(1e-3, 1e6), st.floats(1e-9, 1e9))
def test_the_units_of_time_and_money_do_not_matter(seed, time, money):
    config = maintopt.generate("rrap", 1 + seed % 9, seed)
    before, keys = maintopt.solve(config), config["problem"]
    keys["horizon"] *= time
    keys["limits"]["cost"] *= money
    for row in keys["stages"]:
        row["alpha"] *= money / time**1.5
    after = maintopt.solve(config)
    assert (after.status, after.objective) == ("optimal", pytest.approx(before.objective, 1e-9))


def test_a_long_series_of_like_stages_beats_its_parts_solved_apart():
    keys = maintopt.load(FOLDER / "series.yaml").config.model_dump(exclude_none=True)
    keys["stages"] = [
        row | {"name": f"{row['name']}-{n}"} for n in range(20) for row in keys["stages"]
    ]
    keys["limits"] = {name: 20 * amount for name, amount in keys["limits"].items()}
    result = maintopt.solve({"problem": {"type": "rrap", **keys}})
    assert result.status == "optimal"
    assert result.objective > OPTIMA["series"][0] ** 20


def test_cold_spares_match_a_simulation():
    problem, rng = (
        maintopt.load(FOLDER / "series-cold.yaml", {"switch": 0.7}),
        np.random.default_rng(1),
    )
    plan = {f"s{n}": {"units": n, "reliability": 0.6} for n in range(1, 6)}
    stages = maintopt.evaluate(problem, plan).metrics["stages"]
    lives = rng.exponential(-1 / np.log(0.6), (5, 400_000)).cumsum(axis=0)
    survives = (lives[0] > 1) | ((lives > 1) & (rng.random(400_000) < 0.7))
    assert [s["reliability"] for s in stages.values()] == pytest.approx(
        survives.mean(axis=1), abs=3e-3
    )


def test_a_design_rounded_up_is_said_to_break_the_cost(cli, tmp_path):
    best = maintopt.solve(FOLDER / "series.yaml")
    plan = {k: d | {"reliability": round(d["reliability"] + 5e-9, 8)} for k, d in best.plan.items()}
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    done = cli("evaluate", FOLDER / "series.yaml", "--plan", "plan.json", "--json")
    assert (done.returncode, done.json["status"]) == (1, "infeasible")
    assert done.json["objective"] > best.objective
    assert (
        "breaks the limit on cost" in done.json["notes"][0]
        and "round down" in done.json["notes"][1]
    )


def test_the_printed_design_keeps_the_limits():
    problem = maintopt.load(FOLDER / "bridge.yaml")
    (table,) = problem.describe(best := maintopt.solve(problem))
    plan = {row[0]: {"units": row[1], "reliability": float(row[2])} for row in table.rows}
    result = maintopt.evaluate(problem, plan)
    assert (result.status, result.objective) == ("feasible", pytest.approx(best.objective, 1e-11))


def test_max_units_may_be_left_to_the_limits():
    result = maintopt.solve(maintopt.load(FOLDER / "series.yaml", {"max_units": None}))
    assert result.objective == pytest.approx(OPTIMA["series"][0], abs=1e-10)


def test_nothing_is_proved_where_returns_may_not_diminish():
    problem = maintopt.load(FOLDER / "series-cold.yaml", {"unit_reliability.low": 0.001})
    result = maintopt.solve(problem, evaluations=3000)
    assert (result.status, result.solver, result.bound) == ("feasible", "de", None)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"limits.mass": 3}, "unknown limit"),
        ({"switch": 0.9}, "redundancy: cold"),
        ({"unit_reliability.low": 0.9999999}, "must not be below"),
        ({"limits": {}, "max_units": None}, "Set `max_units`"),
        ({"stages": [{"name": "a", "alpha": 1e-5, "weight": 1}]}, "`volume` is missing"),
        ({"horizon": 1e200}, "beyond the range"),
    ],
)
def test_bad_configs(change, words):
    with pytest.raises(maintopt.ConfigError, match=words):
        maintopt.load(FOLDER / "series.yaml", change)


def test_limits_too_tight_for_one_unit_a_stage():
    result = maintopt.solve(maintopt.load(FOLDER / "bridge.yaml", {"limits.volume": 11}))
    assert result.status == "infeasible" and "volume is too tight" in result.notes[0]


def test_it_conforms():
    assert check_problem("rrap").passed
