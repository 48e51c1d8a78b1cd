"""A fault costs only its own run, and an interruption loses nothing."""

import resource
import signal

import pytest

pytestmark = pytest.mark.slow


def faulty(*faults):
    return [{"type": "faulty", "fault": fault, "label": fault} for fault in faults]


def test_each_fault_becomes_a_row_with_its_cause_and_last_plan_and_is_tried_again(lab):
    causes = {
        "raise": ("error", "ValueError: boom (toys.py, line"),
        "segfault": ("error", "SIGSEGV"),
        "exit": ("error", "exit code 3"),
        "sys-exit": ("error", "SystemExit"),
        "memory": ("error", "`memory_mb` allows 300"),
        "hang": ("timeout", "time limit of 0.5 s"),
        "threads": ("error", "ValueError: 11"),
        "mutate": ("error", "after changing the problem"),
    }
    budget = {"evaluations": 20, "seconds": 0.5}
    lab.write(solvers=[*faulty(*causes), "fixed", "draw"], budget=budget, memory_mb=300)
    done = lab.run(code=1)
    assert "boom" in done.out and "noise" not in done.out and "maintopt report out" in done.out
    runs = {run.solver: run for run in lab.results().runs}
    for label, (status, cause) in causes.items():
        run = runs[label]
        assert (run.status, run.objective) == (status, 4321), label
        assert run.plan == {"digits": [4, 3, 2, 1]} and cause in run.message
        assert [(step.evaluations, step.objective) for step in run.trace] == [(1, 1111), (2, 4321)]
    assert (runs["fixed"].status, runs["fixed"].objective) == ("feasible", 1234)
    lab.wait_until_gone(lab.noted("stuck"))

    (lab.notes / "mended").touch()
    lab.run()
    assert [run.status for run in lab.results().runs] == ["feasible"] * 10
    assert len(lab.noted("runs")) == 1


def test_a_hang_ends_without_a_time_limit_but_steady_work_goes_on(lab):
    lab.write(
        solvers=faulty("hang", "steady", "prepare", "pauses"), hang_seconds=2, prepare_seconds=6
    )
    lab.run("--jobs", 4, code=1)
    hang, steady, prepare, pauses = lab.results().runs
    assert (hang.status, hang.objective) == ("timeout", 4321) and "hang_seconds" in hang.message
    assert (steady.status, steady.evaluations) == ("feasible", 17)
    assert (prepare.status, prepare.plan) == ("timeout", None)
    assert "prepare_seconds" in prepare.message and "prepare_seconds" in pauses.message


def test_time_off_the_clock_is_no_hang(lab):
    lab.write(solvers=faulty("slow-prepare", "pause"), budget={"seconds": 0.1})
    lab.run("--jobs", 2)
    assert [run.status for run in lab.results().runs] == ["feasible"] * 2


def test_a_run_is_not_blamed_for_memory_that_earlier_ones_left(lab):
    lab.write(solvers=faulty("leak"), seeds=4, memory_mb=250)
    lab.run()
    assert [run.status for run in lab.results().runs] == ["feasible"] * 4


@pytest.mark.parametrize(
    ("sent", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)]
)
def test_an_interrupted_campaign_resumes(lab, sent, code):
    lab.write(solvers=["draw"], seeds=12)
    (lab.notes / "hold").write_text("5")
    first = lab.start(preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    lab.wait(lambda: lab.noted("held") and lab.stored() == 5)
    early = lab.results()
    assert early.pending == 7
    if sent == signal.SIGINT:
        assert "in use" in lab.run(code=2).err
    first.send_signal(sent)
    lab.finish(first, code)
    lab.wait_until_gone(lab.noted("runs"))
    assert lab.results().runs == early.runs

    (lab.notes / "hold").unlink()
    lab.run()
    runs = lab.results().runs
    assert runs[:5] == early.runs and [run.seed for run in runs] == list(range(12))
    assert len(lab.noted("runs")) == 13  # only the run under way was made twice


def test_a_worker_stuck_in_c_and_its_child_end_with_a_killed_coordinator(lab):
    lab.write(solvers=faulty("hang"), budget={"seconds": 1000})
    coordinator = lab.start()
    lab.wait(lambda: lab.noted("stuck"))
    coordinator.kill()
    lab.wait_until_gone(lab.noted("stuck"))


def test_a_full_disk_is_said_plainly_and_the_campaign_resumes(lab):
    lab.write(solvers=["draw"], seeds=80)

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    assert "disk may be full" in lab.run(code=2, preexec_fn=limit).err
    lab.wait_until_gone(lab.noted("runs"))
    kept, made = lab.results().runs, len(lab.noted("runs"))
    assert 0 < len(kept) < 80
    lab.run()
    assert lab.results().runs[: len(kept)] == kept
    assert len(lab.noted("runs")) - made == 80 - len(kept)
    lab.run(out="undisturbed")
    assert lab.answers() == lab.answers("undisturbed")
