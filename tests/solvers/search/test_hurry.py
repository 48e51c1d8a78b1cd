"""What the heuristic and `auto` do when time is short, and searches for the least cost."""

import numpy as np
import pytest

import maintopt
from maintopt_plugins.solvers.search.ratio import Ratio


def least_cost(size, seed):
    config = maintopt.generate("rap", size, seed)
    del config["problem"]["limits"]["cost"]
    return maintopt.load(config, {"min_reliability": 0.8})


@pytest.mark.parametrize(
    "make",
    [
        lambda: maintopt.load(maintopt.generate("selective", 1500, 1, layout="nested", limits=2)),
        lambda: maintopt.load(maintopt.generate("rap", 60, 1, layout="bridges")),
        lambda: least_cost(60, 1),
    ],
)
def test_long_steps_come_close_to_single_actions(make):
    problem = make()
    *single, slow = Ratio(problem.model).steps(revive=True)
    *long, quick = Ratio(problem.model, steps_left=lambda: 20).steps(revive=True)
    rows = np.array([slow, quick]) - problem.model.table.start[:-1]
    verdict = maintopt.Evaluator(problem, maintopt.Budget()).evaluate(rows)
    assert verdict.feasible.all()
    assert len(long) < len(single) / 2
    assert verdict.score[1] > verdict.score[0] - 0.03 * abs(verdict.score[0])


def test_auto_has_the_heuristics_plan_before_a_proof_can_take_a_short_time(monkeypatch):
    def endless(self, model, evaluator):
        evaluator._started -= 100  # one step that outlasts the whole budget
        evaluator.check_time()

    monkeypatch.setattr(maintopt.registry.solver_class("dp"), "attempt", endless)
    monkeypatch.setattr("maintopt_plugins.solvers.auto.heuristic_seconds", lambda model: 0.01)
    problem = maintopt.load(maintopt.generate("selective", 12, 1, limits=2))
    result = maintopt.solve(problem, seconds=2)
    assert result.objective >= maintopt.solve(problem, "heuristic").objective > 0


@pytest.mark.parametrize(("size", "seed"), [(50, 1), (100, 2), (200, 3)])
def test_annealing_comes_near_the_least_cost(size, seed):
    problem = least_cost(size, seed)
    least = maintopt.solve(problem, "dp").objective
    assert least <= maintopt.solve(problem, "annealing").objective <= 1.04 * least


@pytest.mark.parametrize(
    ("kind", "prover"), [("rrap", "lagrange"), ("network", "bnb-best"), ("outages", "milp")]
)
def test_auto_gives_the_first_prover_half_of_the_time_unbroken(monkeypatch, kind, prover):
    solver, turns = maintopt.registry.solver_class(prover), []
    solve = solver.solve

    def slow(self, problem, evaluator, rng):
        turns.append(evaluator.evaluations)
        evaluator._started -= 45
        evaluator.check_time()
        solve(self, problem, evaluator, rng)

    monkeypatch.setattr(solver, "solve", slow)
    result = maintopt.solve(maintopt.generate(kind, 12, 1), seconds=100)
    assert (result.status, result.solver, len(turns)) == ("optimal", prover, 1)
    assert turns[0] <= 1  # a start plan at most
