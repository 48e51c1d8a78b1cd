"""The referee holds, whatever a solver does."""

import numpy as np
import pytest

import maintopt
from oracles import CONFIGS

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
