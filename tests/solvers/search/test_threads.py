"""The DEAP solvers draw from the run's own generator, and from nothing that threads share."""

import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import maintopt

pytestmark = pytest.mark.parametrize("solver", ["ga", "grasp"])


def scored(solver, meanwhile=lambda: None):
    """Every plan that a run hands to its problem. `meanwhile` stands for another thread."""
    problem = maintopt.load(maintopt.generate("selective", 12, seed=1))
    evaluate, seen = problem.evaluate, []

    def watched(rows):
        meanwhile()
        seen.append(rows.tobytes())
        return evaluate(rows)

    problem.evaluate = watched
    maintopt.solve(problem, solver, seed=3, evaluations=6000)
    return seen


def test_runs_in_threads_repeat(solver):
    alone = scored(solver)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(scored, [solver] * 4)) == [alone] * 4


def test_draws_by_others_do_not_change_a_run(solver):
    assert scored(solver, lambda: (random.seed(), np.random.seed())) == scored(solver)


def test_a_run_does_not_change_the_draws_of_others(solver):
    drawn = []
    random.seed(5)
    np.random.seed(5)
    scored(solver, lambda: drawn.append((random.random(), np.random.random())))
    python, numpy = random.Random(5), np.random.RandomState(5)
    assert len(drawn) > 1
    assert drawn == [(python.random(), numpy.random()) for _ in drawn]
