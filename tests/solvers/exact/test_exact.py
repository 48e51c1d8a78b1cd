"""Every exact solver against brute force."""

import numpy as np
import pytest

import maintopt
from oracles import CONFIGS, EXACT, random_selective


@pytest.mark.parametrize("seed", range(300))
@pytest.mark.seeds
def test_small_awkward_instances(seed, every_path):
    config, plans = random_selective(seed)
    problem = maintopt.load(config)
    chances = {tuple(plan): (up, down) for plan, up, down, _ in plans}
    best_up, least_down = max(p[1] for p in plans), min(p[2] for p in plans)
    for solver in EXACT:
        try:
            result = maintopt.solve(problem, solver)
        except maintopt.Unfit:
            assert solver == "milp"
            continue
        up, down = chances[tuple(result.plan.values())]
        assert result.status == "optimal", solver
        assert result.objective == pytest.approx(best_up, rel=1e-10, abs=1e-300), solver
        assert up == pytest.approx(best_up, rel=1e-10, abs=1e-300), solver
        assert down == pytest.approx(least_down, rel=1e-9, abs=0), solver
    assert tuple(maintopt.solve(problem, "heuristic").plan.values()) in chances


def roughened(config, seed):
    """The config with amounts that have no common unit."""
    rng = np.random.default_rng(seed)
    for row in config["problem"]["components"]:
        row |= {
            k: v * rng.uniform(0.8, 1.2) for k, v in row.items() if k.endswith(("_time", "_cost"))
        }
    return config


@pytest.mark.parametrize("limits", [1, 2])
@pytest.mark.parametrize("rough", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_dp_agrees_with_highs_on_long_series(seed, rough, limits):
    config = maintopt.generate("selective", 150, seed, limits=limits)
    problem = maintopt.load(roughened(config, seed) if rough else config)
    ours, highs = maintopt.solve(problem, "dp"), maintopt.solve(problem, "milp")
    assert ours.status == highs.status == "optimal"
    assert ours.objective == pytest.approx(highs.objective, rel=1e-10)


@pytest.mark.parametrize("limits", [1, 2])
@pytest.mark.parametrize("rough", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_dp_agrees_with_branch_and_bound_on_nested_systems(seed, rough, limits):
    config = maintopt.generate("selective", 30, seed, layout="nested", limits=limits)
    problem = maintopt.load(roughened(config, seed) if rough else config)
    results = [maintopt.solve(problem, solver) for solver in ("dp", "bnb-dfs", "bnb-best")]
    assert {result.status for result in results} == {"optimal"}
    assert [r.objective for r in results] == pytest.approx([results[0].objective] * 3, rel=1e-12)


@pytest.mark.parametrize("solver", ["bnb-dfs", "bnb-best"])
@pytest.mark.parametrize("bound", ["budget", "relaxed"])
def test_an_early_stop_gives_a_plan_and_a_valid_bound(solver, bound):
    problem = maintopt.load(maintopt.generate("selective", 400, 1, limits=2))
    optimum = maintopt.solve(problem, "dp").objective
    result = maintopt.solve(problem, {"type": solver, "bound": bound}, seconds=0.5)
    assert result.status == "feasible"
    assert result.objective <= optimum * (1 + 1e-12)
    assert optimum <= result.bound * (1 + 1e-12)


def test_dp_out_of_states_returns_an_unproved_plan():
    problem = maintopt.load(maintopt.generate("selective", 60, 1, layout="nested", limits=2))
    result = maintopt.solve(problem, {"type": "dp", "max_states": 50})
    assert result.status == "feasible"
    assert result.objective <= maintopt.solve(problem, "dp").objective <= result.bound
    assert "50 states" in result.notes[0]


def test_enumerate_refuses_a_hopeless_size():
    with pytest.raises(maintopt.Unfit, match=r"7\.8e10 plans"):
        maintopt.solve(CONFIGS / "selective/lust-28-series.yaml", "enumerate")
