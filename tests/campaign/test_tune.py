"""`maintopt tune`, on a solver whose best options are known."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from maintopt import ConfigError, Notice
from maintopt.config._document import read_document
from maintopt.tuning._gain import gain, p_value
from maintopt.tuning._search import tune

RANGES = {
    "level": {"low": 0, "high": 9},
    "mode": ["poor", "good"],
    "idle": {"low": 0.001, "high": 1, "log": True},
}


def test_it_finds_the_best_options_without_the_held_out_instances_and_resumes(lab):
    lab.write(instances=lab.digits(*range(9)), solvers=["fixed", {"type": "dial", "tune": RANGES}])
    whole = json.loads(lab.run("--json", command="tune", out="whole").out)
    assert (whole["block"]["level"], whole["block"]["mode"]) == (7, "good")
    held = [int(row["instance"][1:]) for row in whole["held_out"]]
    assert len(held) == 3 and len(whole["training"]) == 6
    assert [float(n) in held for n in lab.noted("runs")] == [False] * 246 + [True] * 6
    assert whole["gain"] == pytest.approx(sum(5900 / (9900 + n) for n in held) / 3)
    assert read_document(lab.folder / "whole/tuned.yaml").data == {"solver": whole["block"]}
    assert {run.solver for run in lab.results("whole").runs} == {"defaults", "tuned"}

    assert "too few to tell" in lab.run("--trials", 15, command="tune").out
    resumed = json.loads(lab.run("--json", command="tune").out)
    assert 25 * 6 <= resumed.pop("runs_made") <= 25 * 6 + 3 < whole.pop("runs_made")
    assert resumed == whole


def test_a_gain_that_does_not_carry_over_is_reported_as_a_loss_and_failures_lose(lab):
    solver = {"type": "dial", "tune": {"level": [7], "mode": ["poor", "broken"]}}
    tuning = {"trials": 6, "held_out": lab.digits(*range(6000, 6006))}
    lab.write(instances=lab.digits(0), solvers=[solver], tuning=tuning)
    out = lab.run(command="tune", code=1).out
    assert "better on 0, worse on 6" in out and "keep the defaults" in out and "p = 0.031" in out
    assert 'mode: "poor"' in out and "ValueError: broken" in out


def test_the_defaults_are_kept_when_nothing_beats_them(lab):
    lab.write(instances=lab.digits(0, 1), solvers=[{"type": "dial", "tune": {"level": [0, 1]}}])
    assert "beat the defaults, so they are kept" in lab.run("--trials", 3, command="tune").out
    assert read_document(lab.folder / "out/tuned.yaml").data == {"solver": {"type": "dial"}}


@pytest.mark.parametrize(
    ("ranges", "said"),
    [
        ({}, "no solver has ranges"),
        ({"tenur": [1]}, "solvers[1].tune.tenur: unknown option 'tenur'. Did you mean 'tenure'?"),
        ({"tenure": {"low": 0, "high": 5}}, "solvers[1].tune.tenure: must be greater"),
        ({"tenure": {"low": 1, "high": 5.5}}, "solvers[1].tune.tenure: must be"),
        ({"tenure": {"low": 5, "high": 2}}, "solvers[1].tune.tenure.high: must be above"),
    ],
)
def test_bad_ranges_are_placed(tmp_path, ranges, said):
    instances = [{"generate": "selective", "size": [4, 5]}]
    keys = {"instances": instances, "solvers": [{"type": "tabu", "tune": ranges}]}
    with pytest.raises(ConfigError) as caught:
        tune({"campaign": keys}, tmp_path)
    assert said in str(caught.value)


def test_a_copy_of_a_training_instance_is_not_held_out(tmp_path):
    twins = [{"generate": "selective", "size": 4, "label": label} for label in "ab"]
    keys = {"instances": twins, "solvers": [{"type": "tabu", "tune": {"tenure": [1]}}]}
    with pytest.warns(Notice), pytest.raises(ConfigError, match="two different instances"):
        tune({"campaign": keys}, tmp_path)


def test_gains_and_their_test_by_hand():
    assert gain([10, 8], [8], "max") == pytest.approx(0.1)
    assert gain([10], [8], "min") == pytest.approx(-0.2)
    assert gain([1, None], [1, 1], "max") == -0.5
    assert gain([0], [0], "max") == gain([None], [None], "max") == 0
    assert p_value([1, 2, 3, 4, 5, 6, 7, 0]) == pytest.approx(2 / 2**7)
    assert p_value([1, 2, 3, 4, 5, 0]) is None


objectives = st.lists(st.none() | st.floats(-1e300, 1e300), min_size=1, max_size=5)


@given(objectives, objectives, st.sampled_from(["max", "min"]))
def test_a_gain_is_the_other_sides_loss(a, b, sense):
    assert gain(a, a, sense) == 0
    assert abs(gain(a, b, sense)) <= 1
    assert gain(a, b, sense) == pytest.approx(-gain(b, a, sense), abs=1e-11)
