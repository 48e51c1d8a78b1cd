"""Mixed spaces, limits that only scoring reveals, and outside optimisers."""

import numpy as np
import pytest
from scipy import optimize

import maintopt
from maintopt.search import BlackBox, Landscape
from maintopt.spaces import Mixed
from oracles import CONFIGS
from rrap_oracle import Plain

SERIES = CONFIGS / "rrap/series.yaml"


def referee(problem):
    return maintopt.Evaluator(problem, maintopt.Budget())


def test_whole_columns_are_rounded_and_drawn_evenly():
    space = Mixed([0.5, 0], [3.2, 1], [True, False])
    assert space.check([[1.4, 0.4], [2.6, 1]]).tolist() == [[1, 0.4], [3, 1]]
    values, counts = np.unique(
        space.sample(np.random.default_rng(0), 9000)[:, 0], return_counts=True
    )
    assert (values.tolist(), counts.tolist()) == ([1, 2, 3], pytest.approx([3000] * 3, rel=0.06))
    for bad in (([0, 0], [1, 1], [True]), ([0, 0, 0], [5, 5, 5], [0, 1, 2]), (0.2, 0.8, True)):
        with pytest.raises(maintopt.PluginError):
            Mixed(*bad)


@pytest.mark.parametrize(
    ("solver", "floored", "least"),
    [
        ("auto", False, 0.9316),
        ("de", True, 0.9316),
        ("ga", False, 0.929),
        ("annealing", False, 0.929),
        ("annealing", True, 0.929),
        ("tabu", False, 0.925),
        ("grasp", False, 0.925),
    ],
)
@pytest.mark.slow
def test_searches_come_near_the_optimum_of_a_plain_problem(solver, floored, least):
    problem = Plain(SERIES, floored)
    results = [maintopt.solve(problem, solver, seed=s, evaluations=20_000) for s in range(3)]
    assert least <= np.median([result.objective for result in results]) <= 0.93168239


@pytest.mark.parametrize("solver", ["auto", "annealing", "ga", "tabu", "grasp", "de"])
def test_a_space_of_an_unknown_kind_is_refused(solver):
    problem = Plain(SERIES)
    problem.space = type("Orders", (), {"dimension": 3})()
    with pytest.raises(maintopt.Unfit, match="Discrete"):
        maintopt.solve(problem, solver)
    with pytest.raises(maintopt.PluginError, match="Orders"):
        Landscape(problem, referee(problem), np.random.default_rng(0))


def test_a_landscape_knows_limits_that_only_scoring_reveals():
    problem, rng = Plain(SERIES), np.random.default_rng(0)
    rows = Mixed([1] * 5 + [0.5] * 5, [4] * 5 + [0.9] * 5, problem.space.integer).sample(rng, 200)
    truth, evaluator = referee(problem).evaluate(rows), referee(problem)
    landscape = Landscape(problem, evaluator, rng)
    scores = landscape.score(rows)
    assert (landscape.fits(rows) == truth.feasible).all() and evaluator.evaluations == 200
    assert (landscape.fits(rows) == truth.feasible).all() and evaluator.evaluations == 400
    assert (scores[truth.feasible] == truth.score[truth.feasible]).all()
    assert scores.min() > -1e5 and scores[~truth.feasible].max() < scores[truth.feasible].min()
    by_violation = np.argsort(truth.violation[~truth.feasible])
    assert (np.diff(scores[~truth.feasible][by_violation]) <= 0).all()


def test_scipy_can_polish_a_design_through_a_black_box():
    problem = maintopt.load(SERIES)
    box = BlackBox(problem, evaluator := referee(problem))

    def whole(r):
        return np.append([3, 2, 2, 3, 3], r)

    rule = optimize.NonlinearConstraint(lambda r: box.constraints(whole(r)), -np.inf, -1e-9)
    found = optimize.minimize(
        lambda r: box.function(whole(r)),
        [0.7] * 5,
        bounds=box.bounds[5:],
        constraints=rule,
        tol=1e-12,
    )
    assert evaluator.finish().trace[-1].objective == pytest.approx(0.9316823879, abs=1e-7)
    assert evaluator.evaluations < 1.3 * found.nfev


@pytest.mark.parametrize("name", ["rap/cheapest-bridge", "selective/lust-08-series", "rrap/bridge"])
def test_a_black_box_agrees_with_the_evaluator(name):
    problem = maintopt.load(CONFIGS / f"{name}.yaml")
    box, rows = (
        BlackBox(problem, referee(problem)),
        problem.space.sample(np.random.default_rng(0), 300),
    )
    rows[0] = problem.encode(maintopt.solve(problem).plan)
    truth, vectors = referee(problem).evaluate(rows), rows + 0.3 * box.integer
    assert (box.function(vectors) == -truth.score).all()
    assert ((box.constraints(vectors) <= 0).all(axis=1) == truth.feasible).all()
    assert box.penalised(vectors).argmin() == 0
    assert np.ndim(box.function(vectors[0])) == 0
