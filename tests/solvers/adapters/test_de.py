"""The solver `de` is scipy's differential evolution, with the options that it is given."""

import numpy as np
import pytest
from scipy.optimize import differential_evolution

import maintopt
from maintopt.spaces import Continuous
from search_toys import Logged, scored

CUBE = Continuous([0] * 3, [1] * 3)


def bowl(rows):
    return 1 + ((rows - 0.6) ** 2).sum(axis=1)


@pytest.mark.parametrize(
    ("options", "keywords"),
    [
        ({}, {"strategy": "rand1bin", "mutation": 0.5, "recombination": 0.9}),
        (
            {"strategy": "best2bin", "mutation": None, "crossover": 0.3},
            {"strategy": "best2bin", "mutation": (0.5, 1), "recombination": 0.3},
        ),
    ],
)
def test_it_scores_the_plans_that_scipy_scores(options, keywords):
    direct, rng = Logged(CUBE, bowl), np.random.default_rng(1)
    differential_evolution(
        lambda columns: direct.evaluate(columns.T).objective,
        [(0, 1)] * 3,
        init=CUBE.sample(rng, 10),
        rng=rng,
        maxiter=9,
        tol=0,
        polish=False,
        updating="deferred",
        vectorized=True,
        **keywords,
    )
    found = scored(Logged(CUBE, bowl), {"type": "de", "population": 10} | options, 100)
    assert np.array(found) == pytest.approx(np.array(direct.batches), abs=1e-12)


def test_the_start_plan_joins_the_first_population():
    start = [0.1, 0.2, 0.3]
    alone, population = scored(Logged(CUBE, bowl), {"type": "de"}, 21, start=start)
    assert [*alone[0], *population[0]] == pytest.approx(start * 2)


def test_a_population_that_has_converged_starts_afresh():
    block = {"type": "de", "population": 12, "strategy": "best1bin", "mutation": None}
    spreads = np.array(
        [np.ptp(rows, axis=0).max() for rows in scored(Logged(CUBE, bowl), block, 1200)]
    )
    assert spreads[np.flatnonzero(spreads < 1e-3)[0] :].max() > 0.5


@pytest.mark.parametrize("kind", [ValueError, TypeError, RuntimeError])
@pytest.mark.parametrize("batch", [1, 3])
def test_a_problems_own_exception_passes_unchanged(kind, batch):
    fault, cause = kind("the problem's own"), KeyError("its cause")

    def objective(rows):
        if len(problem.batches) == batch:
            raise fault from cause
        return bowl(rows)

    problem = Logged(CUBE, objective)
    problem.warm_up = lambda: None
    with pytest.raises(kind) as caught:
        maintopt.solve(problem, "de", evaluations=200)
    assert caught.value is fault and fault.__cause__ is cause
    assert caught.traceback[-1].name == "objective"
