"""What a run may claim when its problem does not score a plan the same way twice."""

import itertools

import numpy as np
import pytest

import maintopt
from maintopt.config import Config
from maintopt.spaces import Discrete


class Shaky(maintopt.Problem):
    name = "shaky"

    class Config(Config):
        objective: float = 0.0
        use: float = 0.0
        limit: float = 100.0

    def __init__(self, config):
        super().__init__(config)
        self.space, self.limits = Discrete([10, 10]), [maintopt.Limit("load", config.limit)]
        self.rng = np.random.default_rng(0)

    def evaluate(self, rows):
        total, (first, second) = rows.sum(axis=1), self.rng.standard_normal((2, len(rows)))
        use = total + self.config.use * second
        return maintopt.Scores(total + self.config.objective * first, use[:, None])

    def decode(self, row):
        return {"row": row.tolist()}

    def encode(self, plan):
        return np.array(plan["row"])


def shaky(**keys):
    return Shaky(Shaky.Config(**keys))


class Bounding(maintopt.Solver):
    name = "bounding"

    def solve(self, problem, evaluator, rng):
        evaluator.report_bound(evaluator.evaluate([9, 9]).objective[0] - 1)


@pytest.mark.parametrize("solver", ["auto", "enumerate", Bounding])
@pytest.mark.parametrize("noise", [1.0, 1e-6])
def test_an_objective_that_does_not_repeat_is_not_proved(noise, solver):
    result = maintopt.solve(shaky(objective=noise), solver)
    assert (result.status, result.bound) == ("feasible", None)
    assert "The objective does not repeat" in result.notes[0]


def test_rounding_is_no_noise():
    result = maintopt.solve(shaky(objective=1e-14))
    assert (result.status, result.notes) == ("optimal", ())


def test_a_noisy_limit_is_not_the_solvers_fault():
    problem = shaky(use=3, limit=9)
    results = [maintopt.solve(problem) for _ in range(20)]
    assert {result.status for result in results} == {"feasible", "unknown"}
    for result in results:
        assert result.plan and result.bound is None
        assert "The use of load does not repeat" in result.notes[0]


def test_a_noisy_limit_proves_no_infeasibility():
    assert maintopt.solve(shaky(limit=-50)).status == "infeasible"
    assert maintopt.solve(shaky(use=1, limit=-50)).status == "unknown"


def test_a_noisy_front_is_not_exact():
    curve = maintopt.front(shaky(objective=0.01), "load", seconds=5)
    assert not curve.exact
    assert "does not repeat" in curve.notes[0]


def slow_problem(monkeypatch, seconds):
    """On a made-up clock, each plan takes the next of these seconds to score."""
    problem = shaky()
    now, evaluate = [0], problem.evaluate

    def slow(rows):
        now[0] += sum(next(seconds) for _ in rows)
        return evaluate(rows)

    problem.evaluate = slow
    for module in ("evaluator", "support._pace"):
        monkeypatch.setattr(f"maintopt.{module}.perf_counter", lambda: now[0])
    return problem


def test_a_slow_batch_is_cut_when_time_is_up(monkeypatch):
    problem = slow_problem(monkeypatch, itertools.repeat(1))
    result = maintopt.solve(problem, "enumerate", seconds=30)
    assert (result.status, result.evaluations) == ("feasible", 30)


def test_plans_that_turn_slower_do_not_carry_a_run_past_its_time(monkeypatch):
    problem = slow_problem(monkeypatch, itertools.chain([1] * 50, itertools.repeat(3)))
    evaluator = maintopt.Evaluator(problem, maintopt.Budget(seconds=250))
    evaluator.evaluate([[0, 0]] * 50)
    with pytest.raises(maintopt.BudgetSpent):
        evaluator.evaluate([[0, 0]] * 200)
    assert 250 <= evaluator.seconds < 253


def test_the_clock_stops_once_for_nested_pauses_and_tells_its_observer(monkeypatch):
    now, told = [0.0], []
    monkeypatch.setattr("maintopt.evaluator.perf_counter", lambda: now[0])
    evaluator = maintopt.Evaluator(
        shaky(), maintopt.Budget(), on_clock=lambda e, running: told.append((e.seconds, running))
    )
    now[0] = 1
    with evaluator.off_the_clock(), evaluator.off_the_clock():
        now[0] = 11
    now[0] = 13
    assert evaluator.finish().seconds == 3
    assert told == [(0, True), (1, False), (1, True), (3, False)]


def test_a_few_plans_from_a_cache_do_not_let_a_huge_batch_run_on(monkeypatch):
    problem = slow_problem(monkeypatch, itertools.chain([1e-6] * 2, itertools.repeat(1)))
    assert maintopt.solve(problem, "enumerate", seconds=30).evaluations <= 32


def test_a_problems_own_metric_called_interval_is_no_confidence_interval():
    class Timed(Shaky):
        def metrics(self, row):
            return {"interval": 30}

        def baseline(self):
            return "nothing", np.zeros(2, int)

    config = {"problem": {"type": Timed}, "known": {"value": 17}}
    result = maintopt.solve(config, "annealing", evaluations=500)
    assert (result.objective, result.metrics) == (18, {"interval": 30})
    assert "17" in result.notes[-1]
