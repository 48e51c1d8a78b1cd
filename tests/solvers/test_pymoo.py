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
def test_the_usual_rivals_come_near_the_optimum(algorithm):
    solver = {"type": "pymoo", "algorithm": algorithm, "population": 30}
    found = maintopt.solve(CONFIGS / "rrap/series.yaml", solver, evaluations=6000)
    assert 0.88 < found.objective <= 0.931682388
