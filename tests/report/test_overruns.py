"""What comes after the time limit and its grace earns nothing, and the report says whose it is."""

import json

import pytest

from maintopt.report import export, write_report
from maintopt.report._analysis.analysis import Analysis
from maintopt.report._analysis.flags import cautions
from maintopt.report._analysis.verdict import verdict


def run(*steps, seconds, **more):
    """Under a limit of 1 s, so that plans count until 1.35 s."""
    trace = [(count, *step) for count, step in enumerate(steps, 1)]
    return {"objective": steps[-1][1], "trace": trace, "seconds": seconds, "time_limit": 1} | more


LATE = run((0.5, 30.0), (1.3, 20.0), (2.4, 5.0), seconds=2.5, status="optimal", bound=5.0)
PROMPT = run((1.3, 10.0), seconds=1.34)


@pytest.mark.parametrize(
    ("stored", "status", "objective"),
    [
        (LATE, "feasible", 20),
        (run((2.4, 5.0), seconds=2.5), "unknown", None),
        (run((0.5, 5.0), seconds=2.5, status="optimal"), "feasible", 5),
        (run((1.3, 5.0), seconds=1.34, status="optimal"), "optimal", 5),
        (run((9.0, 5.0), seconds=9.0, status="optimal", time_limit=None), "optimal", 5),
        (run((0.5, 5.0), seconds=9.0, status="timeout"), "timeout", 5),
        ({"status": "infeasible", "seconds": 2.5, "time_limit": 1}, "unknown", None),
    ],
)
def test_a_run_counts_as_it_stood_when_the_grace_ended(campaign, stored, status, objective):
    (counted,) = Analysis(campaign([{"a": stored}])).counted
    assert (counted.status, counted.objective, counted.bound) == (status, objective, None)


@pytest.mark.slow
def test_the_late_solver_loses_and_is_named(campaign, tmp_path):
    study = Analysis(campaign([{"late": [LATE, LATE, PROMPT], "prompt": PROMPT}] * 6))
    assert verdict(study).headline == "prompt wins"
    (line,) = cautions(study)
    assert "late in 12 of 18 runs, by up to 1.5 s on a limit of 1 s" in line
    assert "10% and 0.25 s" in line and "prompt" not in line
    write_report(study.results, tmp_path / "report.html")
    assert line in (tmp_path / "report.html").read_text()


def test_the_exported_rows_stay_as_stored(campaign, tmp_path):
    export(campaign([{"late": LATE, "prompt": PROMPT}]), "jsonl", tmp_path / "runs.jsonl")
    late, prompt = map(json.loads, (tmp_path / "runs.jsonl").read_text().splitlines())
    assert late.items() >= {"status": "optimal", "objective": 5, "gap": 0, "overran": True}.items()
    assert (len(late["trace"]), late["time_limit"], prompt["overran"]) == (3, 1, False)
