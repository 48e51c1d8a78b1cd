"""What a folder keeps of a run, and what it makes again when the campaign is run once more."""

import pytest

BOUNDING = """
class Bounding(Fixed):
    name = "bounding"

    def solve(self, problem, evaluator, rng):
        evaluator.evaluate([1, 2, 3, 4])
        evaluator.report_bound(9999)
        evaluator.count("nodes", 12)

@maintopt.hookimpl
def maintopt_solvers():
    return [Bounding]
"""


@pytest.mark.slow
def test_a_stored_run_has_its_bound_and_another_time_limit_makes_another(lab):
    lab.add("toys.py", (lab.folder / "toys.py").read_text() + BOUNDING)
    for name, seconds in [("first", 50), ("second", 60)]:
        lab.write(name=name, solvers=["bounding"], budget={"evaluations": 20, "seconds": seconds})
        assert "1 made now" in lab.run().out
        results = lab.results()
        (run,) = results.runs
        assert (results.name, run.time_limit) == (name, seconds)
        assert (run.objective, run.bound, run.work) == (1234, 9999, {"nodes": 12})


@pytest.mark.slow
def test_only_a_failed_run_is_made_again(lab):
    lab.write(solvers=["draw", {"type": "faulty", "fault": "raise"}], seeds=1)
    lab.run(code=1)
    (lab.notes / "mended").touch()
    lab.run()
    assert [run.status for run in lab.results().runs] == ["feasible"] * 2
    assert len(lab.noted("runs")) == 1
