"""No run gains by ignoring the clock, by stale code, or by what it leaves running."""

import json
import os
import pty
from contextlib import suppress

import pytest

pytestmark = pytest.mark.slow

PLUGIN = """
import multiprocessing, os, subprocess, sys, threading, time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
import psutil
import maintopt
from maintopt.compiled import compile_loop
from maintopt.config import Config

def note(name, text):
    with open(Path(os.environ["TOY_NOTES"], name), "a") as file:
        print(text, file=file)

{}

class Mine(maintopt.Solver):
    name = "mine"

    class Options(Config):
        how: str = ""

    def solve(self, problem, evaluator, rng):
        note("workers", os.getpid())
        solve(self.options.how, evaluator)

@maintopt.hookimpl
def maintopt_solvers():
    return [Mine]
"""
LATE = """
def solve(how, evaluator):
    if how != "only":
        evaluator.evaluate([1, 1, 1, 1])
        evaluator.report_bound(9999)
    if how != "prompt":
        time.sleep(1.5)
    if how in ("plan", "only", "hang", "prompt"):
        evaluator.report(1, [4, 3, 2, 1])
    if how in ("proof", "prompt"):
        evaluator.prove()
    if how == "bound":
        evaluator.report_bound(2000)
    if how == "hang":
        time.sleep(1000)
"""
STRAYS = """
pools = []

def solve(how, evaluator):
    if how.startswith("witness"):
        for pid in map(int, Path(os.environ["TOY_NOTES"], "strays").read_text().split()):
            assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == "zombie"
        assert "stray" not in [thread.name for thread in threading.enumerate()]
    elif how in ("child", "session", "raise", "hang"):
        note("strays", subprocess.Popen(["sleep", "100"], start_new_session=how != "child").pid)
    elif how == "orphan":
        command = "sleep 100 > /dev/null & echo $!"
        note("strays", int(subprocess.check_output(command, shell=True, start_new_session=True)))
    elif how == "pool":
        pools[:] = pools or [ProcessPoolExecutor(1)]  # kept for the next run
        note("strays", pools[0].submit(os.getpid).result())
    elif how == "thread":
        threading.Thread(target=time.sleep, args=[100], name="stray").start()
    if how == "raise":
        raise ValueError
    if how == "hang":
        time.sleep(1000)
    evaluator.evaluate([1, 2, 3, 4])
"""
POOLS = """
from settings import DIGIT

def digit():
    return DIGIT

def solve(how, evaluator):
    Path(__file__).write_text("raise ImportError('edited')")
    with ProcessPoolExecutor(1, multiprocessing.get_context(how)) as pool:
        evaluator.evaluate([0, 0, 0, pool.submit(digit).result()])
    subprocess.run(["true"])
"""
COMPILED = """
import settings

def digits():
    return 10 + settings.DIGIT

def solve(how, evaluator):
    Path(__file__).write_text(Path(__file__).read_text().replace("1" + "0 +", "20 +"))
    evaluator.evaluate([0, 0, *divmod(compile_loop(digits)(), 10)])
"""


def race(lab, code, ways, **keys):
    lab.add("mine.py", PLUGIN.format(code))
    lab.write(solvers=[{"type": "mine", "how": how, "label": how} for how in ways], **keys)


def test_what_comes_after_the_limit_and_its_grace_does_not_count(lab):
    race(lab, LATE, ["prompt", "plan", "only", "proof", "bound", "hang"], budget={"seconds": 1})
    said = lab.run("--plugin", "mine.py", "--jobs", 2, code=1).out
    runs = lab.results().runs
    assert {r.solver: (r.status, r.objective, r.bound, r.overran) for r in runs} == {
        "prompt": ("optimal", 4321, 4321, False),
        "plan": ("feasible", 1111, 9999, True),
        "only": ("unknown", None, None, True),
        "proof": ("feasible", 1111, 9999, True),
        "bound": ("feasible", 1111, 9999, True),
        "hang": ("timeout", 1111, None, True),
    }
    for run in runs:
        assert run.time_limit == 1
        assert (f"{run.solver}, 1 × overran. Longest on d0" in said) == run.overran
        assert (4321 in [step.objective for step in run.trace]) != run.overran


def test_nothing_that_a_run_started_goes_on_into_the_next(lab):
    ways = ["child", "session", "orphan", "pool", "thread", "raise", "hang"]
    race(lab, STRAYS, [n for way in ways for n in (way, f"witness-{way}")], hang_seconds=3)
    lab.run("--plugin", "mine.py", code=1)
    assert [run.solver for run in lab.results().failures] == ["raise", "hang"]
    assert len(lab.noted("strays")) == 6


def test_a_pool_that_a_plugin_keeps_works_in_each_of_its_runs(lab):
    race(lab, STRAYS, ["pool"], seeds=2)
    lab.run("--plugin", "mine.py")
    assert len(set(lab.noted("strays"))) == 2


def test_what_a_plugin_starts_as_it_loads_stays(lab):
    code = """
helper = subprocess.Popen(["cat"], stdin=subprocess.PIPE)
threading.Thread(target=time.sleep, args=[100], daemon=True).start()

def solve(how, evaluator):
    assert helper.poll() is None
"""
    race(lab, code, ["plain"], seeds=3)
    lab.run("--plugin", "mine.py")
    assert len(set(lab.noted("workers"))) == 1


def test_spawned_pools_run_the_campaigns_code_and_a_closed_one_costs_no_worker(lab):
    lab.add("settings.py", "DIGIT = 7")
    edit = "Path(__file__).with_name('settings.py').write_text('DIGIT = 88')\n    "
    race(lab, POOLS.replace("with Pro", f"{edit}with Pro"), ["spawn", "forkserver"], seeds=2)
    lab.run("--plugin", "mine.py")
    assert [run.objective for run in lab.results().runs] == [7] * 4
    assert len(set(lab.noted("workers"))) == 1


@pytest.mark.parametrize("how", ["spawn", "forkserver"])
def test_a_plugin_may_spawn_a_pool_under_solve(lab, how):
    lab.add("settings.py", "DIGIT = 7")
    lab.add("mine.py", PLUGIN.format(POOLS))
    lab.add("i.yaml", f"problem: {{type: digits}}\nsolver: {{type: mine, how: {how}}}")
    plugins = "--plugin", "toys.py", "--plugin", "mine.py"
    done = lab.finish(lab.spawn("-m", "maintopt", "solve", "i.yaml", "--json", *plugins))
    assert json.loads(done.out)["objective"] == 7


def test_a_compiled_loop_follows_edits_made_during_and_between_campaigns(lab):
    race(lab, COMPILED, ["plain"])
    for digit, objective in ((1, 11), (1, 21), (2, 22)):
        lab.add("settings.py", f"DIGIT = {digit}")
        lab.run("--plugin", "mine.py")
        assert lab.results().runs[0].objective == objective


def test_a_campaign_says_once_for_all_its_workers_that_they_compile(lab):
    code = """
def slow(x):
    return (x + 1).sum()

def solve(how, evaluator):
    import numpy
    compile_loop(slow)(numpy.ones(1, how))
    time.sleep(0.5)
"""
    race(lab, code, ["int64", "float64"])
    screen, terminal = pty.openpty()
    campaign = lab.start("--plugin", "mine.py", "--jobs", 2, stderr=terminal)
    os.close(terminal)
    shown = b""
    with open(screen, "rb", buffering=0) as file, suppress(OSError):  # Linux's end of file
        while part := file.read(4096):
            shown += part
    campaign.communicate()
    assert (campaign.returncode, shown.count(b"Compiling")) == (0, 1)
