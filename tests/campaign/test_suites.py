"""Suites, known values, sweeps and references."""

import csv
import io
import json

import numpy as np
import pytest

import maintopt
from maintopt import registry
from maintopt.campaign._design.campaign import Campaign
from maintopt.campaign._design.instances import unpack
from maintopt.markov import period_weights
from oracles import CONFIGS

SMALL = CONFIGS / "selective/lust-04-series.yaml"
SIZES = {"lust": 13, "fyffe": 66, "rrap": 4, "standby": 4, "prasad-kuo": 5, "multi-state": 12}


def instances(*entries):
    keys = {"instances": list(entries), "solvers": ["auto"]}
    campaign = Campaign.read({"campaign": keys})
    return [pair.instance for pair in campaign.pairs()]


def problems(*entries):
    return [(x, unpack(x.packed)) for x in instances(*entries)]


@pytest.mark.parametrize("suite", SIZES)
@pytest.mark.slow
def test_every_value_that_is_marked_proved_is_proved_again(suite):
    found = problems({"suite": suite})
    assert len(found) == SIZES[suite]
    for instance, problem in found:
        result = maintopt.solve(problem)
        assert (instance.known.proved, result.status) == (True, "optimal"), instance.label
        assert result.objective == pytest.approx(instance.known.value, abs=1e-10), instance.label
        recalled = "recalled by a model" in (instance.known.note or "")
        assert recalled == (suite in ("standby", "prasad-kuo", "multi-state"))


def test_fyffes_values_are_those_that_are_quoted():
    known = {x.label: x.known.value for x in instances({"suite": "fyffe", "only": "*-mixing"})}
    quoted = {191: 0.986811, 190: 0.986416, 189: 0.985922, 159: 0.954565}
    assert len(known) == 33
    assert {w: round(known[f"fyffe-{w}-mixing"], 6) for w in quoted} == quoted


@pytest.mark.parametrize("suite", ["open", "open-schedules"])
@pytest.mark.slow
def test_the_open_suites_plans_have_their_values(suite):
    records = json.loads((CONFIGS / f"suites/{suite}.json").read_text())["instances"]
    for instance, problem in problems({"suite": suite}):
        known, scored = instance.known, maintopt.evaluate(problem, records[instance.label]["plan"])
        assert (scored.status, known.called) == ("feasible", "best so far")
        assert scored.objective == pytest.approx(known.value, rel=1e-10)
        assert known.value < known.bound if problem.sense == "max" else known.bound < known.value


@pytest.mark.slow
def test_the_large_policies_have_their_values_on_other_random_numbers():
    records = json.loads((CONFIGS / "suites/large-policies.json").read_text())["instances"]
    weights, runs = period_weights(0.95, None, 100), 16
    for instance, problem in problems({"suite": "large-policies"}):
        known, policy = instance.known, problem.including(records[instance.label]["plan"]).policy
        totals = problem.simulator.totals(policy, weights, np.random.default_rng(1), runs)
        assert abs(totals.mean() - known.value) < 5 * totals.std() / runs**0.5 + known.tolerance
        assert known.tolerance < 0.005 * known.value and (known.bound or 0) < known.value
    assert len(records) >= 12


def test_the_command_lists_them_and_says_what_was_recalled(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import maintopt\n@maintopt.hookimpl\ndef maintopt_suites():\n"
        "    entries = [{'generate': 'odds', 'size': [3, 4]}]\n"
        "    return [maintopt.Suite('mine', 'Two small ones', lambda: entries)]\n"
    )
    printed = cli("suites", "--plugin", "mine.py").stdout
    assert all(name in printed for name in (*registry.suite_names(), "Two small ones"))
    assert printed.count("recalled by a model") == 3
    assert "Coit (2003)" in cli("suites", "standby").stdout
    assert (
        len(
            cli("suites", "mine", "--json", "--plugin", "mine.py").json["suites"]["mine"][
                "instances"
            ]
        )
        == 2
    )
    assert "Did you mean 'rrap'" in cli("suites", "rrrap").stderr


@pytest.mark.parametrize(
    ("known", "said"),
    [
        ({"value": 0.874, "proved": True}, None),  # the optimum is 0.874198
        ({"value": 0.8742, "proved": True}, None),
        ({"value": 0.8741}, "beats the best known value"),
        ({"value": 0.87, "proved": True}, "an error somewhere"),
        ({"value": 0.87, "tolerance": 0.005}, None),
        ({"value": 0.9}, "is better than this proved optimum"),
    ],
)
def test_a_plan_that_beats_a_known_value_is_flagged(known, said):
    problem = maintopt.load(SMALL, {"known": known})
    notes = maintopt.solve(problem).notes
    assert [said in note for note in notes] == ([True] if said else [])
    assert not maintopt.solve(problem.with_limit("time", 99)).notes
    assert not maintopt.solve(maintopt.load(SMALL, {"known": known, "mission": 5})).notes


@pytest.mark.slow
def test_a_sweep_with_a_reference_from_the_run_to_its_exports(cli, tmp_path):
    sweep = {"file": str(SMALL), "set": {"mission": [20, 40], "limits.time": [3, 6]}}
    wrong = {"file": str(SMALL), "label": "wrong", "known": {"value": 0.8, "proved": True}}
    keys = {"instances": [sweep, wrong], "solvers": ["heuristic", "dp", "tabu"], "reference": "dp"}
    (tmp_path / "c.json").write_text(
        json.dumps({"campaign": keys | {"budget": {"evaluations": 50}}})
    )
    assert "Error: On wrong" in cli("run", "c.json", "--out", "out").stdout
    results = maintopt.campaign.read_results(tmp_path / "out")
    assert [row[0] for row in maintopt.report.summary(results).rows if row[0] == "dp"] == []
    for form, column in (("csv", "objective"), ("summary", "mean")):
        rows = csv.DictReader(io.StringIO(cli("export", "out", "--format", form).stdout))
        swept = [row for row in rows if row["solver"] == "dp" and row["mission"]]
        assert len(swept) == 4
        for row in swept:
            changes = {key: float(row[key]) for key in ("mission", "limits.time")}
            assert float(row[column]) == pytest.approx(
                maintopt.solve(maintopt.load(SMALL, changes)).objective, rel=1e-12
            )
    assert set(results.to_pandas().mission.dropna()) == {20, 40}
    assert [axes.get_xlabel() for axes in results.plot("sweeps").axes] == ["limits.time"] * 2


@pytest.mark.parametrize(
    ("entry", "said"),
    [
        ({"suite": "rrap", "only": "bridge"}, "matches none"),
        ({"file": SMALL, "set": {"mission": [1, 2]}, "known": {"value": 1}}, "several instances"),
        ({"file": SMALL, "set": {"seed": [1, 2]}}, "only the problem's keys"),
        ({"file": SMALL, "set": {"mision": [1, 2]}}, "Did you mean 'mission'"),
        ({"file": SMALL, "set": {"mission": []}}, "at least 1"),
        ({"file": SMALL, "known": {"valeu": 1}}, "unknown key 'valeu'"),
    ],
)
def test_bad_entries(entry, said):
    with pytest.raises(maintopt.ConfigError, match=said):
        instances(entry)
