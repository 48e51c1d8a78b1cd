import pytest

import maintopt
from maintopt_plugins.solvers.from_pymoo import _ALGORITHMS
from oracles import CONFIGS


@pytest.mark.parametrize("config", ["rrap/overspeed", "selective/lust-08-series"])
@pytest.mark.parametrize("algorithm", _ALGORITHMS)
def test_each_algorithm_spends_the_budget_and_repeats(algorithm, config):
    solver, path = {"type": "pymoo", "algorithm": algorithm}, CONFIGS / f"{config}.yaml"
    one, two = (maintopt.solve(path, solver, evaluations=333, seed=2) for _ in range(2))
    assert (one.evaluations, one.plan) == (333, two.plan)


@pytest.mark.parametrize("algorithm", ["PSO", "DE", "CMA-ES", "ga"])
@pytest.mark.slow
def test_the_usual_rivals_come_near_the_optimum(algorithm):
    solver = {"type": "pymoo", "algorithm": algorithm, "population": 30}
    path = CONFIGS / "rrap/series.yaml"
    found = [maintopt.solve(path, solver, evaluations=6000, seed=x).objective for x in range(2)]
    assert 0.9 < max(found) <= 0.931682388
