"""What is answered from the store, and what a run's seed depends on."""

import re
import shutil

import pytest

pytestmark = pytest.mark.slow

PLUGIN = """
import pytest
import maintopt

class Mine(maintopt.Solver):
    name = "mine"

    def solve(self, problem, evaluator, rng):
        import outer
        evaluator.evaluate([outer.first(), 0, 0, int(rng.integers(10))])

@maintopt.hookimpl
def maintopt_solvers():
    return [Mine]
"""


def test_results_depend_on_neither_order_nor_jobs_nor_folder_nor_labels(lab):
    lab.write(instances=lab.digits(0, 1), solvers=["draw", "fixed", "smooth"], seeds=4)
    lab.run()
    runs = lab.results().runs
    assert [(r.solver, r.seed, r.status) for r in runs if r.instance == "d0"] == [
        *(("draw", seed, "feasible") for seed in range(4)),
        ("fixed", 0, "feasible"),
        ("smooth", 0, "skipped"),
    ]
    assert "Continuous" in runs[-1].message
    assert len({run.rng_seed for run in runs}) == len(runs)
    assert len(set(lab.noted("runs"))) == 1  # one worker made them all

    draw = {"type": "draw", "batch": 4}  # the default, spelt out
    lab.write(instances=lab.digits(1, 0), solvers=["smooth", "fixed", draw], seeds=4)
    (elsewhere := lab.folder / "elsewhere").mkdir()
    shutil.copy(lab.folder / "c.json", elsewhere)
    (elsewhere / "toys.py").write_text((lab.folder / "toys.py").read_text() + "# edited\n")
    lab.run("--jobs", 2, cwd=elsewhere)
    assert lab.answers("elsewhere/out") == lab.answers()


def test_only_what_is_new_or_changed_runs(lab):
    def made(**keys):
        before = len(lab.noted("runs"))
        lab.write(**keys)
        lab.run()
        return len(lab.noted("runs")) - before

    grid = {"type": "draw", "grid": {"batch": [4, 5]}}
    assert made(solvers=["draw"], seeds=2) == 2
    lab.write(solvers=[grid], seeds=3)
    assert "4 runs would be made" in lab.run("--dry-run").out
    assert made(solvers=[grid], seeds=3) == 4
    assert list(lab.results().solvers) == ["draw(batch=4)", "draw(batch=5)"]
    assert made(solvers=[{"type": "draw", "label": "=1+1'; --"}], seeds=2) == 0
    assert [run.solver for run in lab.results().runs] == ["=1+1'; --"] * 2
    assert made(solvers=["draw"], seeds=2, budget={"evaluations": 21}) == 2


def test_a_changed_instance_or_table_is_run_again(lab):
    def objective(name, text):
        (lab.folder / name).write_text(text)
        lab.run()
        (run,) = lab.results().runs
        return run.objective

    config = "problem: {type: rap, max_units: 9, limits: {cost: %d}, technologies: t.csv}"
    table = "stage,name,reliability,cost\ns,t,%s,1\n"
    lab.write(instances=["i.yaml"], solvers=["enumerate"])
    (lab.folder / "t.csv").write_text(table % 0.5)
    assert objective("i.yaml", config % 2) == 1 - 0.5**2
    assert round(objective("i.yaml", config % 3), 12) == 1 - 0.5**3
    assert round(objective("t.csv", table % 0.75), 12) == 1 - 0.25**3


def test_a_changed_helper_is_run_again_but_a_new_neighbour_changes_nothing(lab):
    (lab.folder / "mine.py").write_text(PLUGIN)
    (lab.folder / "outer.py").write_text("from deep.inner import first\n")
    (lab.folder / "deep").mkdir()
    lab.write(solvers=["mine", "draw"])
    for digit in (3, 8):
        (lab.folder / "deep/inner.py").write_text(f"def first(): return {digit}\n")
        (lab.folder / f"neighbour{digit}.py").touch()
        lab.run("--plugin", "mine.py")
        assert lab.results().runs[0].objective // 1000 == digit
    assert len(lab.noted("runs")) == 1


def test_a_changed_module_of_an_installed_package_is_run_again(lab):
    site = lab.folder / "site-packages"
    (site / "pack").mkdir(parents=True)
    (info := site / "pack-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: pack\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[maintopt]\npack = pack\n")
    (site / "pack/__init__.py").write_text(PLUGIN.replace("import outer", "from . import outer"))
    lab.write(solvers=["mine"])
    lab.env["PYTHONPATH"] = ":".join(filter(None, [str(site), lab.env.get("PYTHONPATH")]))
    for digit in (3, 8):
        (site / "pack/outer.py").write_text(f"def first(): return {digit}" + "\n" * digit)
        lab.run()
        assert lab.results().runs[0].objective // 1000 == digit
    assert lab.results().environments[0]["pack"] == "1.0"


def test_a_script_with_no_guard_and_no_file_runs_its_own_solver(lab):
    script = """
import os, signal, sys, threading
import maintopt, maintopt.campaign, maintopt.registry
from maintopt.config import Config
maintopt.registry.add_plugin("toys.py")

def first():
    return FIRST

class Mine(maintopt.Solver):
    name = "mine"
    class Options(Config):
        last: int = 0
    def solve(self, problem, evaluator, rng):
        with open("notes/runs", "a") as file:
            print("ran", file=file)
        evaluator.evaluate([first(), 0, 0, self.options.last])

def state():
    return dict(os.environ), sys.path[:], signal.getsignal(2), threading.active_count()

before = state()
for FIRST in %s:
    keys = {"instances": [{"problem": {"type": "digits"}}], "solvers": [Mine(last=5)]}
    print(maintopt.run_campaign({"campaign": keys}, "out").to_pandas().objective.item())
assert state() == before
"""
    assert lab.finish(lab.spawn("-c", script % [1, 1, 2])).out.split() == ["1005.0"] * 2 + [
        "2005.0"
    ]
    assert lab.finish(lab.spawn("-c", script % [2])).out.split() == ["2005.0"]
    assert len(lab.noted("runs")) == 2


def test_a_solvers_own_file_counts_and_comments_do_not(lab):
    def made(name, text):
        lab.add(name, text)
        return int(re.search(r"(\d+) made now", lab.run("--plugin", "mine.py").out)[1])

    reading = "    def input_files(self):\n        return ['weights']\n\n    def solve"
    plugin = PLUGIN.replace("    def solve", reading)
    lab.write(instances=["i.yaml"], solvers=["mine"])
    lab.add("i.yaml", "problem: {type: digits}")
    lab.add("outer.py", "def first():\n    return int(open('weights/w').read())\n")
    lab.add("mine.py", plugin)
    (lab.folder / "weights").mkdir()
    assert made("weights/w", "3") == 1
    lab.add("i.yaml", "# A remark\nproblem:\n  type: digits")
    lab.add("outer.py", 'def first( ):\n    """Text."""\n    return int(open("weights/w").read())')
    assert made("mine.py", f'"""Text."""\n{plugin}  # A remark') == 0
    assert made("weights/w", "8") == 1
    assert lab.results().runs[0].objective // 1000 == 8
    assert made("mine.py", plugin.replace("0, 0,", "0, 1,")) == 1
