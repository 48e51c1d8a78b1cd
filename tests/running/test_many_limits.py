"""Thousands of limits, the nearest miss, and a best row that is no plan."""

import json
from itertools import product

import numpy as np
import pytest
from hypothesis import given, strategies as st

import maintopt
from maintopt.cli._outcome import print_result
from maintopt.limits import LimitArrays
from schedule_toys import FourOfTwelve, Weeks

AMOUNTS = st.sampled_from([0.0, 1e-9, 0.3, -2.0, 1e12])


@given(st.lists(st.tuples(AMOUNTS, st.booleans(), AMOUNTS | st.floats(-9, 9)), max_size=8))
def test_the_arrays_agree_with_each_limit(cases):
    limits = [maintopt.Limit("", amount, floor) for amount, floor, _ in cases]
    usage = np.array([[use for *_, use in cases]])
    each = [limit.excess(use) for limit, use in zip(limits, usage[0], strict=True)]
    assert LimitArrays(limits).violation(usage)[0] == pytest.approx(sum(each), rel=1e-12, abs=0)


@pytest.mark.parametrize("solver", ["annealing", "tabu", "ga"])
def test_ten_thousand_limits_are_kept_and_printed_in_a_screen(solver, capsys):
    problem = Weeks(jobs=12, weeks=10_000)
    result = maintopt.solve(problem, solver, evaluations=150)
    assert result.status == "feasible" and len(result.usage) == 10_000
    print_result(problem, result)
    printed = capsys.readouterr().out
    assert "Of 10,000 limits: 0 broken, 1 met exactly, and 9,999 kept" in printed
    assert printed.count("\n") < 20


def test_a_plan_that_breaks_many_limits_names_the_worst_and_counts_the_rest():
    problem = Weeks(jobs=40, weeks=40, room=0.01)
    notes = maintopt.evaluate(problem, {"row": list(range(40))}).notes
    assert f"week {problem.hours.argmax()}:" in notes[0]
    assert notes[4:] == ("It breaks 36 other limits too.",)


@pytest.mark.parametrize("solver", ["annealing", "tabu", "ga", "enumerate"])
@pytest.mark.parametrize("incremental", [False, True])
def test_with_no_plan_the_nearest_miss_is_shown_and_is_no_plan(solver, incremental, capsys):
    problem = Weeks(jobs=6, weeks=3, room=0.97, incremental=incremental)
    result = maintopt.solve(problem, solver, evaluations=2000)
    assert (result.plan, result.objective, result.feasible) == (None, None, False)

    def excess(rows):
        return np.maximum(problem.load(np.array(rows)) - problem.limits[0].amount, 0)

    nearest = json.loads(json.dumps(result.to_dict()))["nearest"]
    own = excess([nearest["choices"]["row"]])[0]
    assert own.sum() == pytest.approx(excess(list(product(range(3), repeat=6))).sum(axis=1).min())
    assert set(nearest["broken"]) == {f"week {week}" for week in np.flatnonzero(own)}
    print_result(problem, result)
    printed = capsys.readouterr().out
    assert "nearest miss" in printed and "Plan" not in printed


def test_a_result_with_a_plan_has_no_nearest_miss():
    assert "nearest" not in maintopt.solve(Weeks(), "ga", evaluations=2000).to_dict()


def encoding(encode):
    return type("Encoding", (FourOfTwelve,), {"encode": encode})()


def raising(error):
    def encode(self, plan):
        raise error

    return encode


def with_value_error(self, plan):
    if not any(plan["row"]):
        raise ValueError("empty")
    return plan["row"]


@pytest.mark.parametrize("problem", [FourOfTwelve(), encoding(with_value_error)])
@pytest.mark.parametrize("solver", ["auto", "ga"])
def test_a_best_row_that_encode_refuses_is_an_error(problem, solver):
    with pytest.raises(maintopt.PluginError, match=r"is no plan.*Permutation.*Moves"):
        maintopt.solve(problem, solver, evaluations=5000)


@pytest.mark.parametrize(
    "encode",
    [
        raising(NotImplementedError),
        raising(ValueError("not written")),
        raising(maintopt.ConfigError("plans cannot be given.")),
        lambda self, plan: None,
        lambda self, plan: plan["another key"],
        lambda self, plan: np.ones(12),
    ],
)
def test_an_encode_that_is_missing_or_lossy_refuses_nothing(encode):
    assert maintopt.solve(encoding(encode)).objective == 0
