"""Trade-off curves against brute force."""

import numpy as np
import pytest

import maintopt
from oracles import CONFIGS, random_rap, random_selective

SMALL = CONFIGS / "selective/lust-04-series.yaml"


def steps(pairs):
    """The (amount, merit) pairs that no other beats."""
    kept = []
    for amount, merit in sorted(pairs, key=lambda pair: (pair[0], -pair[1])):
        if not kept or merit > kept[-1][1] + 1e-11 * abs(merit):
            kept.append((amount, merit))
    return kept


@pytest.mark.parametrize("solver", ["dp", "bnb-dfs"])
@pytest.mark.parametrize("make", [random_selective, random_rap])
@pytest.mark.parametrize("seed", range(40))
@pytest.mark.seeds
def test_matches_brute_force(seed, make, solver):
    config, plans = make(seed)
    keys = config["problem"]
    cheapest = "min_reliability" in keys
    limits = [name for name in keys["limits"] if not (cheapest and name == "cost")]
    over, up_to = (limits[-1], keys["limits"][limits[-1]]) if limits else (None, None)
    if over is None:
        with pytest.raises(maintopt.ConfigError, match="cannot be traded"):
            maintopt.front(config, "crew", solver)
        return
    curve = maintopt.front(config, over, solver, up_to=up_to)
    expected = steps(
        (float(uses[over]), -float(uses["cost"]) if cheapest else up) for _, up, _, uses in plans
    )
    found = steps(
        (point.usage[over], point.objective * (-1 if cheapest else 1)) for point in curve.points
    )
    assert curve.exact
    assert [x for step in found for x in step] == pytest.approx(
        [x for step in expected for x in step], rel=1e-9
    )


def test_goes_past_the_configs_limit_until_more_buys_nothing():
    curve = maintopt.front(SMALL, "time")
    assert (curve.limit, curve.up_to, curve.points[-1].usage) == (6, None, {"time": 13})
    for point in curve.points:
        best = maintopt.solve(maintopt.load(SMALL, {"limits.time": point.usage["time"]}))
        assert point.objective == pytest.approx(best.objective, rel=1e-12)


def test_a_higher_budget_opens_mixes_that_the_config_left_out():
    config = maintopt.generate("rap", 3, 1, limits=1)
    config["problem"]["max_units"] = None
    curve = maintopt.front(config, "cost")
    assert curve.up_to == 3 * curve.limit
    best = maintopt.solve(maintopt.load(config, {"limits.cost": curve.up_to}))
    assert curve.points[-1].objective == pytest.approx(best.objective, rel=1e-12)


def test_a_tight_second_limit_may_call_for_a_dear_design():
    rows = [
        {"stage": "s", "name": "heavy", "reliability": 0.9, "cost": 1, "weight": 10},
        {"stage": "s", "name": "light", "reliability": 0.9, "cost": 50, "weight": 1},
    ]
    keys = {"type": "rap", "min_reliability": 0.98, "limits": {"weight": 99}, "technologies": rows}
    curve = maintopt.front({"problem": keys}, "weight")
    assert [(p.usage["weight"], p.objective) for p in curve.points] == [(2, 100), (20, 2)]


@pytest.mark.parametrize("solver", ["dp", "bnb-dfs"])
def test_the_cost_of_each_reliability(solver):
    path = CONFIGS / "rap/cheapest-bridge.yaml"
    curve = maintopt.front(path, "reliability", solver)
    assert curve.exact
    assert curve.points[-1].objective == maintopt.solve(path).objective
    for floor in (0.5, 0.9, 0.99, 0.998):
        cheapest = min(p.objective for p in curve.points if p.usage["reliability"] >= floor)
        assert cheapest == maintopt.solve(maintopt.load(path, {"min_reliability": floor})).objective


@pytest.mark.slow
def test_says_when_it_is_not_exact(cli):
    assert "Exact" in cli("front", SMALL, "--over", "time").stdout
    assert "Not exact" in cli("front", SMALL, "--over", "time", "--solver", "heuristic").stdout
    assert (
        cli("front", SMALL, "--over", "time", "--solver", "heuristic", "--json").json["exact"]
        is False
    )
    hurried = maintopt.front(
        CONFIGS / "selective/lust-28-series.yaml", "time", "bnb-dfs", seconds=1e-3
    )
    assert not hurried.exact
    wrong = cli("front", SMALL, "--over", "tme")
    assert (wrong.returncode, "Did you mean 'time'" in wrong.stderr) == (2, True)


class Guess(maintopt.Solver):
    name = "guess"

    def solve(self, problem, evaluator, rng):
        raise AssertionError("the one pass should do")

    def trade_off(self, problem, limit, evaluator):
        return problem.space.sample(np.random.default_rng(0), 5)


def test_one_pass_without_a_proof_is_not_exact():
    curve = maintopt.front(SMALL, "time", Guess)
    assert not curve.exact
    assert {point.status for point in curve.points} == {"feasible"}
    assert "not proved" in curve.notes[0]


def test_a_large_front_makes_its_plans_on_demand(monkeypatch):
    config = maintopt.generate("selective", 40, 1)
    whole = maintopt.front(config, "time")
    monkeypatch.setattr("maintopt.running._points._FEW_CELLS", 100)
    monkeypatch.setattr("maintopt.evaluator._BATCH_CELLS", 1000)
    lazy = maintopt.front(config, "time")
    assert isinstance(whole.points, tuple) and not isinstance(lazy.points, tuple)
    assert lazy.exact and lazy.to_dict() == whole.to_dict()
    assert (lazy.points[-1], lazy.points[3:9]) == (whole.points[-1], whole.points[3:9])
