"""`maintopt tune`, on a solver whose best options are known."""

import csv
import json
import math

import pytest
from hypothesis import given, strategies as st

from maintopt import ConfigError, Notice
from maintopt.config._documents.document import read_document
from maintopt.tuning._gain import SeedResults, favoured, gain, log_gain, p_value
from maintopt.tuning._search import tune

RANGES = {
    "level": {"low": 0, "high": 9},
    "mode": ["poor", "good"],
    "idle": {"low": 0.001, "high": 1, "log": True},
}


@pytest.mark.slow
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
    trials = list(csv.DictReader((lab.folder / "whole/trials.csv").open()))
    assert [int(row["trial"]) for row in trials] == list(range(1, 41))
    offsets = [int(label[1:]) for label in whole["training"]]
    for row, trial in zip(trials, whole["history"], strict=True):
        level, is_good = int(row["options.level"]), row["options.mode"] == "good"
        value = 1000 * (9 - abs(level - 7)) + 900 * is_good
        by_hand = sum((value - 4000) / (max(value, 4000) + n) for n in offsets) / 6
        assert float(row["gain"]) == trial["gain"] == pytest.approx(by_hand)
    assert float(trials[-1]["best_gain"]) == whole["training_gain"]

    assert "too few to tell" in lab.run("--trials", 15, command="tune").out
    resumed = json.loads(lab.run("--json", command="tune").out)
    assert 25 * 6 <= resumed.pop("runs_made") <= 25 * 6 + 3 < whole.pop("runs_made")
    assert resumed == whole


@pytest.mark.slow
def test_a_gain_that_does_not_carry_over_is_reported_as_a_loss_and_failures_lose(lab):
    solver = {"type": "dial", "tune": {"level": [7], "mode": ["poor", "broken"]}}
    tuning = {"trials": 6, "held_out": lab.digits(*range(6000, 6006))}
    lab.write(instances=lab.digits(0), solvers=[solver], tuning=tuning)
    out = lab.run(command="tune", code=1).out
    assert "better on 0, worse on 6" in out and "keep the defaults" in out and "p = 0.031" in out
    assert "favours the defaults" in out and '"mode": "poor"' in out and "ValueError: broken" in out
    trials = csv.DictReader((lab.folder / "out/trials.csv").open())
    assert {(x["options.mode"], x["no_plan"]) for x in trials} == {("poor", "0"), ("broken", "1")}
    assert read_document(lab.folder / "out/tuned.yaml").data == {"solver": {"type": "dial"}}


@pytest.mark.slow
def test_options_that_the_test_finds_worse_are_not_recommended_whatever_the_mean(lab):
    # The tuned level gains much on one instance, and loses next to nothing on thirteen.
    tuning = {"trials": 1, "held_out": lab.digits(1, *range(10**6, 10**6 + 13))}
    solver = {"type": "dial", "tune": {"level": [7]}}
    lab.write(instances=lab.digits(0), solvers=[solver], tuning=tuning)
    found = json.loads(lab.run("--json", command="tune").out)
    assert found["gain"] > 0 and found["p_value"] < 0.05
    assert (found["favours"], found["improved"]) == ("defaults", False)
    assert (found["block"], found["tried"]) == ({"type": "dial"}, {"type": "dial", "level": 7})
    assert "The test favours the defaults" in (lab.folder / "out/tuned.yaml").read_text()


def test_the_test_points_by_ranks_and_not_by_the_mean():
    small = [k / 1000 for k in range(1, 14)]
    assert favoured([*small, -1]) == "tuned"
    assert favoured([*(-x for x in small), 1]) == "defaults"
    assert favoured([*small[:6], -1]) is favoured(small[:5]) is None


@pytest.mark.parametrize(
    ("ours", "theirs", "expected"),
    [
        (-1200.0, -1201.0, 1 - math.exp(-1)),
        (-1200.0, -math.inf, 1),
        (-1e-15, -1e-13, 9.9e-14),
        (-1200.0, -1200.0 - 1e-11, 0),
        (-math.inf, -math.inf, 0),
    ],
)
def test_probabilities_are_compared_by_their_logarithms(ours, theirs, expected):
    a, b = (SeedResults([math.exp(x)], [x if x > -math.inf else None]) for x in (ours, theirs))
    assert b.gain_over(a, "min") == pytest.approx(expected, abs=0, rel=1e-6)
    # Maximised and near 1, it is the chances of failure that are compared.
    near_one = 1 - ours / theirs if ours > -1 else expected
    assert a.gain_over(b, "max") == pytest.approx(near_one, abs=0, rel=1e-6)
    assert a.gain_over(SeedResults([None], [None]), "max") == 1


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


def test_a_gain_in_reliability_is_the_cut_in_failures():
    before, after = 1 - 0.00186, 1 - 0.00186 * 0.57
    assert gain([after], [before], "max") == pytest.approx(0.43)
    assert log_gain([math.log(before)], [math.log(after)], "max") == pytest.approx(-0.43)
