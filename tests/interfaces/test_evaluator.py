"""The referee holds, whatever a solver does."""

import math
import time

import numpy as np
import pytest

import maintopt
from maintopt.spaces import Discrete
from oracles import CONFIGS
from search_toys import Logged

BEST = {"a3": "replace", "a4": "repair", "a6": "repair"}


@pytest.fixture
def problem():
    return maintopt.load(CONFIGS / "selective/lust-04-series.yaml")


def run(problem, body, **budget):
    class Probe(maintopt.Solver):
        name = "probe"

        def solve(self, problem, evaluator, rng):
            body(evaluator, rng)

    return maintopt.solve(problem, Probe, **budget)


def test_a_batch_is_cut_short_and_its_rest_is_not_seen(problem):
    rows = [[0, 0, 0, 0], [0, 0, 0, 1], problem.encode(BEST)]
    result = run(problem, lambda evaluator, rng: evaluator.evaluate(rows), evaluations=2)
    assert result.evaluations == 2
    assert result.plan == problem.decode(np.array(rows[1]))
    assert [step.evaluations for step in result.trace] == [1, 2]


def test_a_search_gets_a_default_budget_that_it_cannot_swallow(problem):
    def body(evaluator, rng):
        while True:
            try:  # noqa: SIM105
                evaluator.evaluate(problem.space.sample(rng, 999))
            except Exception:
                pass

    result = run(problem, body)
    assert (result.status, result.evaluations) == ("feasible", 100_000)
    assert result.objective == pytest.approx(0.8741978132)


def test_time_ends_work_that_scores_nothing(problem):
    def body(evaluator, rng):
        while True:
            evaluator.check_time()

    result = run(problem, body, seconds=0.01)
    assert (result.status, result.plan, result.objective) == ("unknown", None, None)


def test_an_infeasible_plan_is_never_the_result(problem):
    assert (
        run(problem, lambda evaluator, rng: evaluator.report(1, [1, 2, 1, 2])).status == "unknown"
    )


def test_part_of_the_budget_ends_only_its_block(problem):
    def body(evaluator, rng):
        with evaluator.within(evaluations=5):
            evaluator.evaluate(problem.space.sample(rng, 99))
        evaluator.report(evaluator.allowance(3))

    assert run(problem, body).evaluations == 8


def test_a_better_plan_withdraws_a_proof(problem):
    def body(evaluator, rng):
        evaluator.evaluate([0, 0, 0, 1])
        evaluator.prove()
        evaluator.evaluate(problem.encode(BEST))

    assert run(problem, body).status == "feasible"


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (lambda e, rng: e.evaluate([0, 0, 0, 3]), "outside the space"),
        (lambda e, rng: e.evaluate([0, -1, 0, 0]), "outside the space"),
        (lambda e, rng: e.evaluate([0, 0.5, 0, 0]), "whole numbers"),
        (lambda e, rng: e.evaluate([0, 0]), "shape"),
        (lambda e, rng: e.report(11), "with 10 left"),
        (lambda e, rng: e.report(1, [[0, 0, 0, 0]] * 2), "one of the plans scored"),
        (lambda e, rng: (e.report_bound(0.1), e.evaluate([0, 0, 0, 1])), "claimed the bound"),
    ],
)
def test_broken_rules_are_errors(problem, body, message):
    with pytest.raises(maintopt.PluginError, match=message):
        run(problem, body, evaluations=10)


def test_the_config_gives_the_defaults_of_solve():
    changes = {"solver": "enumerate", "solver.max_plans": 100, "budget.evaluations": 7, "seed": 4}
    problem = maintopt.load(CONFIGS / "selective/lust-04-series.yaml", changes)
    result = maintopt.solve(problem)
    assert (result.solver, result.evaluations, result.seed) == ("enumerate", 7, 4)
    assert maintopt.solve(problem, evaluations=50).status == "optimal"


def digit(sense="max", **uses):
    """The objective is the first of two digits."""
    return Logged(Discrete([10, 10]), lambda rows: rows[:, 0], sense, **uses)


@pytest.mark.parametrize(
    ("sense", "bounds", "tightest"), [("max", [12, 9, 11], 9), ("min", [-3, 0, -1], 0)]
)
def test_the_tightest_bound_is_kept(sense, bounds, tightest):
    def body(evaluator, rng):
        evaluator.evaluate([5, 0])
        for bound in (math.nan, *bounds, math.inf, -math.inf):
            evaluator.report_bound(bound)

    assert run(digit(sense), body).bound == tightest


def test_what_comes_after_the_time_and_its_grace_does_not_count():
    evaluator = maintopt.Evaluator(digit(), maintopt.Budget(seconds=1e-9), grace=0)
    time.sleep(0.001)
    evaluator.report(1, [9, 0])
    evaluator.report_bound(9)
    evaluator.prove()
    account = evaluator.finish()
    assert (account.best, account.bound, account.proved) == (None, None, False)


def test_a_tie_keeps_the_first_plan_and_its_proof():
    def body(evaluator, rng):
        evaluator.evaluate([9, 1])
        evaluator.prove()
        evaluator.evaluate([9, 2])

    result = run(digit(), body)
    assert (result.status, result.plan) == ("optimal", {"x": [9, 1]})


def test_a_solver_may_write_over_the_arrays_that_it_gave_or_got():
    def body(evaluator, rng):
        rows = np.array([[7, 1]])
        evaluator.evaluate(rows)
        rows[:] = 0
        evaluator.best[:] = 0

    assert run(digit(), body).plan == {"x": [7, 1]}


@pytest.mark.parametrize(("part", "spent"), [(4, 7), (50, 10)])
def test_a_part_of_the_budget_counts_from_now_and_never_passes_the_whole(part, spent):
    def body(evaluator, rng):
        evaluator.evaluate([[0, 0]] * 3)
        with evaluator.within(evaluations=part):
            evaluator.evaluate([[0, 0]] * 99)

    assert run(digit(), body, evaluations=10).evaluations == spent


def test_the_trace_says_at_which_evaluation_of_the_run_each_plan_came():
    def body(evaluator, rng):
        evaluator.evaluate([[1, 0], [0, 0], [2, 0]])
        evaluator.report(10, [[4, 0], [3, 0], [5, 0]], at=[2, 3, 7])
        evaluator.report(5, [6, 0])

    steps = [(step.evaluations, step.objective) for step in run(digit(), body).trace]
    assert steps == [(1, 1), (3, 2), (5, 4), (10, 5), (18, 6)]


def test_tallies_of_work_add_up():
    def body(evaluator, rng):
        for what, amount in [("nodes", 3), ("states", 1), ("nodes", 4)]:
            evaluator.count(what, amount)

    assert run(digit(), body).work == {"nodes": 7, "states": 1}


def test_every_limit_adds_to_the_violation():
    problem = digit(a=lambda rows: rows[:, 0] / 4, b=lambda rows: rows[:, 1] / 2)
    verdict = maintopt.Evaluator(problem, maintopt.Budget()).evaluate(
        [[4, 2], [5, 2], [4, 3], [5, 3]]
    )
    assert verdict.violation == pytest.approx([0, 0.25, 0.5, 0.75])
