"""What goes into a paper: the focus and its tests, a part of a campaign, and marks."""

import json
import re
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

from maintopt import report
from maintopt.campaign._records import InstanceFacts, SolverFacts
from maintopt.campaign._store.reader import read_runs
from maintopt.errors import ConfigError
from maintopt.report._analysis.analysis import Analysis
from maintopt.report._analysis.verdict import verdict
from maintopt.report._files import as_text
from maintopt.report._tables.all_tables import tables


def table(results, name, focus=None):
    return tables(Analysis(results, focus))[name]


def texts(row):
    return [cell.text for cell in row]


def scipy_signs(seeds, focus, sign, corrected):
    """Holm's procedure, as its steps are usually told."""
    rivals = [solver for solver in seeds if solver != focus]
    tests = {x: stats.mannwhitneyu(seeds[focus], seeds[x]) for x in rivals}
    signs = dict.fromkeys(rivals, "=")
    for step, rival in enumerate(sorted(rivals, key=lambda x: tests[x].pvalue)):
        if not tests[rival].pvalue < 0.05 / (len(rivals) - step if corrected else 1):
            break
        is_greater = tests[rival].statistic > len(seeds[focus]) * len(seeds[rival]) / 2
        signs[rival] = "+" if is_greater == (sign > 0) else "−"
    return signs


@settings(max_examples=25)
@given(
    seed=st.integers(0, 10**6),
    count=st.sampled_from([6, 8, 30]),
    scale=st.sampled_from([1e-12, 1, 1e9]),
    digits=st.sampled_from([0, 6]),
)
def test_the_counts_of_versus_are_those_of_scipy(campaign, seed, count, scale, digits):
    rng = np.random.default_rng(seed)
    data = {
        name: {
            x: list(scale * rng.normal(20 + 2 * rng.random(), 1, count).round(digits))
            for x in "abcd"
        }
        for name in ("max1", "max2", "min1", "min2")
    }
    made = table(campaign(data), "versus", "c")
    focus, *rivals = texts(made.head[1:])
    assert focus == "c"
    for total, corrected in zip(made.rows[-2:], (True, False), strict=True):
        signs = [scipy_signs(data[x], "c", 1 if "max" in x else -1, corrected) for x in data]
        for rival, cell in zip(rivals, total[2:], strict=True):
            counts = Counter(own[rival] for own in signs)
            assert cell.text == "/".join(str(counts[sign]) for sign in "+=−")
        if corrected:
            shown = [
                dict(zip(rivals, (x.sign for x in row[2:]), strict=True)) for row in made.rows[:4]
            ]
            assert shown == signs
    assert float(made.rows[0][1].text.replace(",", "")) == pytest.approx(np.mean(data["max1"]["c"]))


def test_a_deterministic_rival_gets_the_sign_test(campaign):
    facts = {x: SolverFacts(is_deterministic=True) for x in ("rule", "dp")}
    results = campaign(
        [{"mine": [1, 2, 3, 4, 5, 6, 7, 9], "rule": 8, "dp": 0.5}], _solver_facts=facts
    )
    tests = {test.second: test.p for test in Analysis(results, "mine").seed_tests.tests}
    assert tests == {"dp": pytest.approx(2 / 256), "rule": pytest.approx(18 / 256)}
    assert [cell.sign for cell in table(results, "versus", "mine").rows[0][2:]] == ["−", "="]
    assert [cell.sign for cell in table(results, "versus", "dp").rows[0][2:]] == ["+", "+"]


def apart(solvers, seeds, ties=False):
    return {
        f"s{k}": [100 * k + 1 + (0 if ties else x) for x in range(seeds)] for k in range(solvers)
    }


@pytest.mark.parametrize("ties", [False, True])
def test_a_test_that_cannot_succeed_says_so(campaign, ties):
    results = campaign([apart(5, 5, ties)] * 3)
    said = verdict(Analysis(results))
    assert "no corrected p can be below 0.079" in said.seeds and "takes 6 seeds" in said.seeds
    assert "at least 9 instances, and there are 3" in said.reasons[-1]
    assert "significantly" not in said.seeds and "do not help" not in str(said)
    assert not any(test.winner for test in Analysis(results).seed_tests.tests)
    assert "better than a rival in 12 of 12" in verdict(Analysis(results, "s0")).seeds
    hopeless = table(campaign([apart(8, 5)]), "versus", "s0")
    assert [cell.sign for cell in hopeless.rows[0][2:]] == ["?"] * 7
    assert texts(hopeless.rows[1])[-1] == "0/0/0" and texts(hopeless.rows[2])[-1] == "1/0/0"


@pytest.mark.parametrize("focus", [None, "s0"])
@pytest.mark.parametrize("solvers", [2, 3, 5, 12])
def test_what_is_said_to_be_needed_is_just_enough(campaign, solvers, focus):
    few = Analysis(campaign([apart(solvers, 2)] * 2), focus)
    for less in (0, 1):
        study = Analysis(campaign([apart(solvers, few.seed_tests.needed - less)]), focus)
        assert any(test.winner for test in study.seed_tests.tests) == (not less)
        assert bool(study.seed_tests.shortage) == less
        rows = [
            {f"s{k}": 9 + k * i for k in range(solvers)} for i in range(1, few.quality.needed + 1)
        ]
        quality = Analysis(campaign(rows[less:]), focus).quality
        assert (quality.beats("s0", "s1"), bool(quality.shortage)) == (not less, less)


def test_the_focus_comes_first_and_is_tested_alone(campaign):
    results = campaign([{"a": 10 - i / 9, "b": 20, "c": 30 + i} for i in range(7)])
    study = Analysis(results, "b")
    assert [(x.first, x.second, x.winner) for x in study.quality.pairs] == [
        ("b", "a", "a"),
        ("b", "c", "b"),
    ]
    headline = "b is significantly better than c, and is significantly worse than a"
    assert verdict(study).headline == headline
    assert [row[0].text for row in tables(study)["standings"].rows] == ["b", "a", "c"]


def test_bold_is_the_best_in_its_column(campaign):
    """The solver that ranks first has the worst mean, since the other's failure is charged."""
    rows = {"max": {"steady": [5, 6, 7], "flaky": [4, 9, 9, "unknown", "unknown", "error"]}}
    made = table(campaign(rows), "summary")
    assert [[cell.text for cell in row if cell.bold] for row in made.rows[1:]] == [
        ["5"],
        ["9", "7.333333", "9"],
    ]
    standings = table(campaign(rows), "standings")
    flaky = dict(zip(standings.columns, texts(standings.rows[1]), strict=True))
    assert (flaky["Solver"], flaky["No plan"], flaky["Failed"]) == ("flaky", "2", "1")


def test_a_gap_and_an_excess_have_their_own_names(campaign):
    results = campaign({"max": {"a": [0.99] * 2, "b": [0.98, 0.96]}, "min": {"a": 8, "b": 10}})
    made = table(results, "distances")
    assert texts(made.groups[1::5]) == ["a", "b"]
    assert list(made.columns[6:]) == [
        "Gap, best",
        "Gap, mean",
        "Excess, best",
        "Excess, mean",
        "MPI",
    ]
    assert texts(made.rows[0][6:]) == ["1.0", "2.0", "100.0", "200.0", "50.0"]
    assert texts(made.rows[1][6:]) == ["25.0", "25.0", "–", "–", "–"]
    assert table(results, "gaps").rows[0][-1].text == "2.0"


def test_only_the_rows_that_a_note_is_about_are_marked(campaign):
    results = campaign(
        {
            name: {"a": [1, 2, 3, 4], "b": [2, 3, 4, 5]}
            for name in ("paper", "recalled", "generated")
        },
        known={"paper": {"value": 1}, "recalled": {"value": 1, "note": "Recalled."}},
        _instance_facts={"generated": InstanceFacts(is_generated=True)},
    )
    for name in ("summary", "distances", "versus", "seeds", "gaps", "values"):
        text = as_text(results, "latex", name, "a")
        assert "made up" not in re.search(r"\\caption.*", text)[0]
        marks = dict(
            re.findall(r"(paper|recalled|generated)\}?(?:\\textsuperscript\{(.)\})?", text)
        )
        assert marks == {"paper": "", "recalled": "a", "generated": "b"}
        assert r"\textsuperscript{b}\,The data is made up." in text


def test_a_part_is_a_campaign_of_its_own(campaign):
    data = {f"{x}{i}": {"a": 3 + i, "b[1]": [4, 5], "c": 1} for x in "pq" for i in range(3)}
    part = campaign(data).only(solvers=["a", "b[1]"], instances="p*")
    alone = campaign({x: {s: data[x][s] for s in ("a", "b[1]")} for x in data if "p" in x})
    for format in ("csv", "latex", "summary"):
        assert as_text(part, format) == as_text(alone, format)
    with pytest.raises(ConfigError, match=r"--instance z\*: it matches none"):
        part.only(instances=["p0", "z*"])


def test_a_lone_adapter_is_shown_with_its_algorithm(campaign):
    solvers = {"pymoo": {"type": "pymoo", "algorithm": "pso"}, "a": {"type": "a"}}
    results = campaign([{"pymoo": 1, "a": 2}], solvers=solvers)
    assert table(results, "standings").rows[0][0].text == "pymoo-pso"
    assert "pymoo-pso" in [x.get_text() for x in results.plot("profiles").legends[0].get_texts()]
    for name in ("pymoo", "pymoo-pso"):
        assert as_text(results.only(solvers=name), "csv", focus=name).count(",pymoo,") == 1


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"focus": "x"}, "--focus x: it matches none"),
        ({"focus": "*"}, "it matches 3 solvers"),
        ({"focus": "dp"}, "a reference enters no test"),
        ({"table": "versus"}, "with --focus"),
        ({"label_prefix": "a}b"}, "cannot hold this"),
    ],
)
def test_bad_choices(campaign, tmp_path, keys, said):
    results = campaign([{"a": 1, "b": 2, "dp": 0}], references=("dp",))
    with pytest.raises(ConfigError, match=said):
        report.export(results, "latex", tmp_path / "t.tex", **keys)


@pytest.mark.parametrize(("name", "sign"), [("min", 1), ("max", -1)])
def test_an_instances_figure_shows_the_median_objective(campaign, name, sign):
    def run(first, last):
        return {"objective": sign * last, "trace": [(1, 0.1, sign * first), (50, 0.5, sign * last)]}

    seeds = [run(90.0, 40.0), run(70.0, 60.0), run(80.0, 30.0), "error", run(75.0, 20.0)]
    figure = campaign({name: {"a": seeds}}, known={name: {"value": sign * 10}}).plot(
        f"convergence-on-{name}"
    )
    known, median = figure.axes[0].lines
    assert list(known.get_ydata()) == [sign * 10] * 2
    assert set(median.get_ydata()) == {sign * 80, sign * 40}
    low, high = figure.axes[0].get_ylim()
    assert low < sign * 10 < high


def test_plans_and_settings_of_a_real_campaign(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import maintopt, yaml\n"
        "class Mine(maintopt.Solver):\n"
        "    name = 'mine'\n"
        "    def solve(self, problem, evaluator, rng):\n"
        "        evaluator.evaluate(problem.space.sample(rng, 9))\n"
        "@maintopt.hookimpl\n"
        "def maintopt_solvers(): return [Mine]\n"
    )
    keys = {"instances": [{"suite": "rrap", "only": "rrap-series"}], "seeds": 2}
    keys |= {"solvers": ["mine", "lagrange"], "budget": {"evaluations": 50}}
    (tmp_path / "c.json").write_text(json.dumps({"campaign": keys}))
    command = [
        sys.executable,
        "-m",
        "maintopt",
        "run",
        "c.json",
        "--out",
        "out",
        "--plugin",
        "mine.py",
    ]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    made = tables(Analysis(read_runs(tmp_path / "out", "best")))
    lines = dict(texts(row) for row in made["plans"].rows[1:])
    # The known optimum. Its volume is 9 + 2 × 4 + 3 × 4 + 4 × 9 + 2 × 9 = 83.
    assert lines["units"] == "3, 2, 2, 3, 3"
    assert lines["Slack of volume"] == "27 (at most 110)"
    assert lines["Slack of weight"].startswith("7.5189")
    assert [texts(row)[2:] for row in made["settings"].rows] == [
        ["50 evaluations", "2"],
        ["50 evaluations or 60 seconds", "1"],
    ]
    versions = dict(map(texts, made["versions"].rows))
    assert {"moocore", "highspy", "PyYAML"} <= versions.keys()
    assert Analysis(read_runs(tmp_path / "out", "none")).is_deterministic("lagrange")
