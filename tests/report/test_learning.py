"""Learners in a report: their curves, their marks, and ranks that noise does not decide."""

import csv
import io
import json
import math
import statistics

import numpy as np
import pytest
from hypothesis import given, strategies as st

from maintopt import Notice, report
from maintopt.campaign._records import InstanceFacts, SolverFacts
from maintopt.report._analysis.analysis import Analysis
from maintopt.report._analysis.flags import cautions
from maintopt.report._analysis.learning import learning_curve, yardsticks
from maintopt.report._figures.all_figures import pictures
from maintopt.report._files import as_text
from maintopt.report._tables.all_tables import tables
from maintopt.result import Checkpoint

LEARNER = SolverFacts(is_learner=True)


def learnt(*costs, every=100):
    curve = tuple(Checkpoint(every * k, k / 10, cost) for k, cost in enumerate(costs, 1))
    keys = {"objective": costs[-1], "samples": curve[-1].samples, "curve": curve}
    return keys | {"evaluations": 0, "trace": [(0, 1.0, costs[-1])]}


def noisy(value, error=1.0):
    return {"objective": value, "standard_error": error}


@pytest.fixture(scope="module")
def results(campaign):
    runs = {
        "mine": [learnt(90.0, 11.0, 14.0), learnt(80.0, 12.0, 13.0), learnt(70.0, 13.0, 18.0)],
        "rule": [12.0, 12.5, 15.0],
        "grid": {"objective": 11.0, "evaluations": 0},
        "exact": {"objective": 10.0, "status": "optimal"},
    }
    keys = {"references": ("exact",), "budget": {"samples": 300}}
    return campaign({"plant": runs}, _solver_facts={"mine": LEARNER}, **keys)


def test_the_figure_has_the_median_as_it_stood_its_band_and_the_levels(results):
    axes = results.plot().axes[0]
    drawn = {tuple(map(float, line.get_ydata())) for line in axes.lines}
    assert drawn == {(80, 12, 14), (12.5, 12.5), (11, 11), (10, 10)}
    (band,) = axes.collections
    corners = {tuple(point) for point in band.get_paths()[0].vertices.tolist()}
    assert corners == {(100, 75), (100, 85), (200, 11.5), (200, 12.5), (300, 13.5), (300, 16)}


@given(st.lists(st.lists(st.floats(0, 1e12), min_size=1, max_size=4), min_size=2, max_size=7))
def test_a_curve_ends_at_the_quartiles_of_the_results(campaign, costs):
    samples, quartiles = learning_curve(campaign([{"a": [learnt(*x) for x in costs]}]).runs)
    assert samples[-1] == 100 * max(map(len, costs))
    expected = statistics.quantiles([x[-1] for x in costs], method="inclusive")
    assert quartiles[:, -1] == pytest.approx(expected, rel=1e-9, abs=1e-3)


def test_a_failed_run_counts_as_the_worst(campaign):
    runs = campaign([{"a": [learnt(3.0), learnt(1.0), "error"]}]).runs
    assert np.array_equal(learning_curve(runs)[1][:, 0], [2, 3, math.nan], equal_nan=True)


def test_without_a_proof_the_level_is_the_highest_bound_that_stands(campaign):
    bounds = {
        name: {"objective": 12.0, "bound": x} for name, x in zip("abc", (8, 9, 11.5), strict=True)
    }
    study = Analysis(campaign([bounds | {"mine": learnt(11.0)}]))
    assert yardsticks(study.instances["i0"]) == {"lower bound": 9}


def test_runs_with_no_evaluations_are_not_drawn_or_exported_by_them(results, tmp_path):
    made = {picture.name: picture for picture in pictures(Analysis(results))}

    def legend(name):
        return {text.get_text() for text in made[name].figure.legends[0].get_texts()}

    assert legend("convergence-by-evaluations") == {"rule"}
    assert legend("convergence-by-time") == legend("convergence-on-plant") == {"rule", "grid"}
    assert "learning curves: mine" in made["convergence-by-evaluations"].caption
    with pytest.warns(Notice, match="take samples and not evaluations: mine"):
        report.export(results, "iohprofiler", tmp_path)
    assert not list(tmp_path.glob("*mine")) and list(tmp_path.glob("*rule"))


def test_the_size_of_an_action_is_not_drawn_beside_that_of_a_table(campaign):
    runs = {name: {"a": {"objective": 1.0, "size": size}} for name, size in (("s", 216), ("l", 20))}
    made = campaign(runs, _instance_facts={"l": InstanceFacts(has_rows=False)})
    assert "scaling" not in [picture.name for picture in pictures(Analysis(made))]


def test_tables_say_who_had_the_model(results):
    made = tables(Analysis(results))
    table = made["standings"]
    model, samples = map(table.columns.index, ("Model", "Samples"))
    rows = {row[0].text: (row[model].text, row[samples].text) for row in table.rows}
    assert rows == {"mine": ("no", "300"), "rule": ("yes", "–"), "grid": ("yes", "–")}
    for name in ("summary", "distances", "gaps", "values", "pairs-by-gap"):
        assert any("A learner" in note for note in made[name].marks), name
    listing = report.summary(results)
    assert len(listing.columns) == 9 and "Without the model: mine" in listing.title


@pytest.mark.parametrize(("every", "is_unequal"), [(100, False), (3000, True)])
def test_unequal_samples_are_flagged(campaign, every, is_unequal):
    runs = {"a": learnt(2.0), "b": learnt(1.0, every=every), "rule": 3.0}
    facts = dict.fromkeys("ab", LEARNER)
    said = " ".join(cautions(Analysis(campaign([runs], _solver_facts=facts))))
    assert ("on i0, a 100; b 3,000. Give the campaign a budget" in said) == is_unequal
    assert "without the model: b and a" in said and "do not bind" not in said


def test_a_budget_of_samples_alone_is_flagged_for_the_others_and_held_against_imports(campaign):
    theirs = {"objective": 1.0, "imported": "reported", "samples": 101}
    made = campaign([{"rule": 3.0, "theirs": theirs}], budget={"samples": 100})
    said = " ".join(cautions(Analysis(made)))
    assert "do not bind rule." in said and "more than this campaign's budget: 1, of theirs" in said


@pytest.mark.parametrize(
    ("rival", "ranks"),
    [
        (noisy(102.7), (1.5, 1.5)),  # 1.96 × √2 = 2.77
        (noisy(102.8), (1, 2)),
        (noisy(102.8) | {"interval": [99.8, 104.8]}, (1.5, 1.5)),
        ([noisy(102.1)] * 4, (1.5, 1.5)),  # 1.96 × √1.25 = 2.19
        ([noisy(102.3)] * 4, (1, 2)),
        (101.9, (1.5, 1.5)),
        (noisy(100.1, math.inf), (1, 2)),
    ],
)
def test_noise_decides_no_rank_and_hides_no_gap(campaign, rival, ranks):
    study = Analysis(campaign([{"a": noisy(100.0), "b": rival}]))
    rows = {row.solver: row for row in study.standings}
    assert (rows["a"].rank, rows["b"].rank) == ranks
    assert rows["b"].gap == pytest.approx(study.runs["b"][0].objective / 100 - 1)


def test_ties_by_noise_form_no_chain(campaign):
    study = Analysis(campaign([{"a": noisy(100.0), "b": noisy(102.0), "c": noisy(104.0)}]))
    assert [(row.rank, row.reached) for row in study.standings] == [(1.5, 1), (1.5, 1), (3, 0)]
    assert study.times["i0"] == {"a": 1, "b": 1, "c": math.inf}


@pytest.mark.parametrize(("cost", "sign"), [(101.0, "="), (104.0, "−")])
def test_one_lucky_estimate_does_not_beat_many_seeds(campaign, cost, sign):
    runs = {"mine": [noisy(cost + k / 100) for k in range(10)], "rule": noisy(100.0)}
    made = campaign([runs], _solver_facts={"rule": SolverFacts(is_deterministic=True)})
    assert tables(Analysis(made, "mine"))["versus"].rows[0][2].sign == sign


@pytest.mark.parametrize(("key", "last"), [("mission", "samples"), ("samples", "run.samples")])
def test_samples_come_last_and_leave_a_swept_key_its_column(campaign, key, last):
    made = campaign([{"a": learnt(2.0, 1.0)}], sweeps={"i0": {"family": "i", "set": {key: 7}}})
    (row,) = csv.DictReader(io.StringIO(as_text(made, "csv")))
    assert list(row.items())[-2:] == [(key, "7"), (last, "200")]
    columns = list(made.to_pandas())
    assert columns[columns.index(key) :][:3] == [key, last, "curve"]
    assert json.loads(as_text(made, "jsonl"))["curve"] == [[100, 0.1, 2], [200, 0.2, 1]]
