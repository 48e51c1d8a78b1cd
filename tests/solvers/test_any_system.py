"""Systems that are not structures get every solver that needs only the option model."""

import numpy as np
import pytest

import maintopt
from maintopt.choices import ChoiceProblem, OptionModel, System
from oracles import random_rap, random_selective


class Opaque(System):
    """Hides a structure, or else squares its value, which is no longer multilinear."""

    def __init__(self, inner, multilinear):
        self.inner, self.names, self.multilinear = inner, inner.names, multilinear

    def log_value(self, log_up):
        return self.inner.log_value(log_up) * (1 if self.multilinear else 2)


class Wrapped(ChoiceProblem):
    name = "wrapped"

    def build(self):
        model, multilinear = self.config
        return OptionModel(
            model.table,
            Opaque(model.system, multilinear),
            {limit.name: limit.amount for limit in model.limits},
            minimise=None if model.floor is None else "cost",
            floor=model.floor,
        )


@pytest.mark.parametrize("multilinear", [True, False])
@pytest.mark.parametrize("make", [random_rap, random_selective])
@pytest.mark.parametrize("seed", range(40))
@pytest.mark.seeds
def test_branch_and_bound_agrees_with_enumeration(seed, make, multilinear):
    problem = Wrapped((maintopt.load(make(seed)[0]).model, multilinear))
    expected = maintopt.solve(problem, "enumerate")
    for solver in ("bnb-dfs", "bnb-best", "auto"):
        result = maintopt.solve(problem, solver)
        assert result.status == expected.status
        if expected.feasible:
            assert result.objective == pytest.approx(expected.objective, rel=1e-11, abs=1e-300)


def test_the_slope_bound_proves_a_mid_sized_system():
    inner = maintopt.load(maintopt.generate("rap", 8, 1, limits=1, mixing=False))
    result = maintopt.solve(Wrapped((inner.model, True)), "bnb-dfs")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(maintopt.solve(inner, "dp").objective, rel=1e-12)


@pytest.mark.parametrize("solver", ["annealing", "tabu", "grasp", "ga"])
def test_searches_need_no_kernel(solver):
    inner = maintopt.load(maintopt.generate("selective", 12, 1))
    result = maintopt.solve(Wrapped((inner.model, False)), solver, evaluations=6000)
    assert np.sqrt(result.objective) == pytest.approx(maintopt.solve(inner, "dp").objective)
