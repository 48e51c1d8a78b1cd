"""The methods that large instances take, against plainer ones on instances that both can do."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import maintopt

pytestmark = pytest.mark.slow

MISSION = {"law": "gamma", "shape": 3, "scale": 25}


def proved(problem, solver):
    result = maintopt.solve(problem, solver)
    assert result.status == "optimal"
    return result


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    ("kind", "size", "options"),
    [
        ("selective", 60, {"layout": "nested", "limits": 2}),
        ("rap", 10, {"layout": "bridges", "technologies": 2, "mixing": False}),
    ],
)
def test_multipliers_inside_the_blocks_keep_the_optimum(kind, size, options, seed, monkeypatch):
    problem = maintopt.load(maintopt.generate(kind, size, seed, **options))
    monkeypatch.setattr("maintopt_plugins.solvers.exact.dp._FEW_PAIRS", np.inf)
    whole = proved(problem, "dp").metrics["log_reliability"]
    monkeypatch.setattr("maintopt_plugins.solvers.exact.dp._FEW_PAIRS", 8)
    assert proved(problem, "dp").metrics["log_reliability"] == pytest.approx(whole, rel=1e-11)


@pytest.mark.parametrize("seed", range(8))
def test_a_shared_mission_agrees_with_branch_and_bound(seed):
    config = maintopt.generate("selective", 28, seed, limits=1 + seed % 2)
    problem = maintopt.load(config, {"mission": MISSION})
    best = proved(problem, "bnb-dfs").objective
    assert proved(problem, "dp").objective == pytest.approx(best, rel=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_one_level_of_demand_written_as_two_agrees_with_highs(seed):
    config = maintopt.generate("rap", 12, seed, demand=True)
    # Capacities are whole, so both levels ask for the same.
    two = [{"level": 80, "duration": 1}, {"level": 79.5, "duration": 3}]
    table = maintopt.load(config, {"demand": two[:1]}).model.table
    one_each = np.repeat(np.eye(12), table.sizes, axis=1)
    floor = LinearConstraint(np.maximum(table.log_values.T, -9) * 1e3, np.log(0.95) * 1e3)
    cheapest = milp(
        table.uses[:, 0],
        integrality=1,
        bounds=Bounds(0, 1),
        constraints=[LinearConstraint(one_each, 1, 1), floor],
        options={"presolve": False, "mip_rel_gap": 0},
    )
    found = proved(maintopt.load(config, {"demand": two}), "dp")
    assert found.objective == pytest.approx(cheapest.fun, rel=1e-9)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("size", [6, 60])
def test_fixing_stations_by_reduced_cost_keeps_the_optimum(size, seed, monkeypatch):
    problem = maintopt.load(maintopt.generate("network", size, seed))
    monkeypatch.setattr("maintopt_plugins.solvers.exact.bnb._MANY_SLOTS", np.inf)
    best = proved(problem, "enumerate" if size < 10 else "bnb-dfs").objective
    monkeypatch.setattr("maintopt_plugins.solvers.exact.bnb._MANY_SLOTS", 0)
    assert proved(problem, "bnb-dfs").objective == pytest.approx(best, rel=1e-12)


@pytest.mark.parametrize(
    ("kind", "size", "options", "changes"),
    [
        ("rap", 50, {"layout": "bridges"}, {}),
        ("rap", 15, {"demand": True}, {}),
        ("selective", 1000, {"layout": "nested", "limits": 2}, {}),
        ("selective", 1000, {}, {"mission": MISSION}),
        ("network", 1000, {}, {}),
    ],
)
def test_large_instances_are_proved_and_no_search_beats_them(kind, size, options, changes):
    problem = maintopt.load(maintopt.generate(kind, size, 0, **options), changes)
    best = proved(problem, "auto")
    search = maintopt.solve(problem, "annealing", evaluations=20_000, start=best.plan)
    assert search.objective == pytest.approx(best.objective, rel=1e-12)
