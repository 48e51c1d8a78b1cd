"""A run's metrics, its work and a grid's options: in the exports and in the grid's figure."""

import csv
import json
import math
import shutil
from dataclasses import replace

import pytest

import maintopt
from maintopt import Notice
from maintopt.campaign import CampaignResults, Run, Summary, import_runs
from maintopt.campaign._messages import small_metrics
from maintopt.campaign._records import GridPoint, SolverFacts
from maintopt.report import export


def rows(results, form, folder):
    export(results, form, path := folder / f"rows.{'jsonl' if form == 'jsonl' else 'csv'}")
    lines = path.read_text().splitlines()
    return list(map(json.loads, lines) if form == "jsonl" else csv.DictReader(lines))


def crossed():
    """Made up. The best value is 100, so a gap in per cent is a + b, less or plus 1 by the seed."""
    points = {f"g({a}, {b})": {"a": a, "b": str(b)} for a in (40, 1, 4) for b in (0, 10)}
    runs = [
        Run(
            **{"instance": "i", "problem": "p", "size": 1, "sense": "min", "status": "feasible"},
            solver=label,
            seed=seed,
            objective=99 + point["a"] + int(point["b"]) + 2 * seed,
            metrics={"stops": seed, "by": {"x": 0.5}, "ends": [1, None], "word": "=1"},
            work={"nodes": 10 * seed},
        )
        for label, point in points.items()
        for seed in (0, 1)
    ]
    facts = {label: SolverFacts(grid=GridPoint("g", point)) for label, point in points.items()}
    return CampaignResults(name="made up", runs=tuple(runs), _solver_facts=facts)


def test_only_small_metrics_are_kept():
    small = {"n": 1, "x": None, "word": "a", "few": [1.5] * 12, "by": {"a": True}}
    large = {"many": [1] * 13, "deep": {"a": [1]}, "text": "a" * 201}
    assert small_metrics(large | small) == small


def test_further_columns_follow_the_released_ones_in_each_format(tmp_path):
    results = crossed()
    bare = replace(results, runs=tuple(replace(x, metrics={}, work={}) for x in results.runs))
    bare = replace(bare, _solver_facts={})
    names = ["metrics.stops", "metrics.by.x", "metrics.ends", "metrics.word", "work.nodes"]
    names += ["options.a", "options.b"]
    cells = {"csv": ["1", "0.5", "[1, null]", "'=1", "10", "40", "0"]}
    cells["jsonl"] = [1, 0.5, [1, None], "=1", 10, 40, "0"]
    for form, wanted in cells.items():
        released, row = rows(bare, form, tmp_path)[1], rows(results, form, tmp_path)[1]
        assert list(row) == [*released, *names] and [row[name] for name in names] == wanted
    assert results.to_pandas().iloc[1, -7:].tolist() == cells["jsonl"]
    released, row = rows(bare, "summary", tmp_path)[-1], rows(results, "summary", tmp_path)[-1]
    means = {"metrics.stops": "0.5", "metrics.by.x": "0.5", "work.nodes": "5"}
    assert row == released | means | {"options.a": "40", "options.b": "10"}


def test_a_swept_key_keeps_its_column(tmp_path):
    results = replace(crossed(), sweeps={"i": {"family": "i", "set": {"options.a": 7}}})
    for form in ("csv", "summary"):
        row = rows(results, form, tmp_path)[-1]
        assert (row["options.a"], row["run.options.a"]) in (("7", "4"), ("7", "40"))


def test_a_papers_line_has_only_what_was_printed(tmp_path):
    printed = Summary(instance="i", solver="theirs", best=101, mean=103, runs=30, seconds=9)
    *ours, line = rows(replace(crossed(), summaries=(printed,)), "summary", tmp_path)
    assert {row["printed"] for row in ours} == {"False"}
    wanted = {"best": "101", "mean": "103", "runs": "30", "printed_seconds": "9"}
    wanted |= {"printed": "True", "reported": "True", "median": "", "sd": "", "with_plan": ""}
    assert {name: line[name] for name in wanted} == wanted


def test_a_grid_is_drawn_against_each_option():
    by_a, by_b = crossed().plot("options").axes
    assert (by_a.get_xlabel(), by_a.get_xscale(), by_b.get_xlabel()) == ("a", "log", "b")
    assert list(by_a.lines[-1].get_xdata()) == [1, 4, 40]
    assert list(by_a.lines[-1].get_ydata()) == pytest.approx([6, 9, 45])
    assert list(by_b.lines[-1].get_ydata()) == pytest.approx([15, 25])
    assert list(by_a.lines[0].get_ydata()) == pytest.approx([1, 11])
    # Two seeds 2 apart leave an error of 1 in each setting, and a value of b has three settings.
    (_, low), (_, high) = by_b.collections[0].get_segments()[0]
    assert (high - low) / 2 == pytest.approx(1 / math.sqrt(3))


@pytest.mark.slow
def test_a_campaigns_columns_are_its_plans_and_its_export_still_imports(tmp_path):
    config = maintopt.generate("selective", 8)
    entry = {"label": "i", "known": {"value": 2}, "budget": {"evaluations": 30}} | config
    solvers = [{"type": "de", "grid": {"population": [6, 8]}}, "dp"]
    keys = {"instances": [entry], "solvers": solvers, "stop_at_known": True}
    results = maintopt.run_campaign({"campaign": keys}, tmp_path / "a")
    found = rows(results, "jsonl", tmp_path)
    assert [row["options.population"] for row in found] == [6, 8, None]
    for row in found:
        assert row["metrics.actions"] == maintopt.evaluate(config, row["plan"]).metrics["actions"]
        assert (row["budget.evaluations"], row["stopped_at_known"]) == (30, False)
    assert found[-1]["work.states"] == found[-1]["work"]["states"] > 0
    other = {"campaign": keys | {"solvers": ["heuristic"]}}
    maintopt.run_campaign(other, tmp_path / "b")
    shutil.copytree(tmp_path / "b", tmp_path / "c")
    rows(results, "csv", tmp_path)
    with pytest.warns(Notice, match="ignored the columns"):
        _, *runs = import_runs(tmp_path / "rows.csv", tmp_path / "b").runs
    assert [run.objective for run in runs] == [run.objective for run in results.runs]
    rows(results, "summary", tmp_path)
    with pytest.warns(Notice, match="ignored the columns"):
        summaries = import_runs(tmp_path / "rows.csv", tmp_path / "c").summaries
    assert {x.solver: x.best for x in summaries} == {x.solver: x.objective for x in results.runs}
