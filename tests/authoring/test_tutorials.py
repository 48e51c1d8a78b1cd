"""The tutorials work when followed to the letter."""

import re
import shlex
import subprocess
import sys

import pytest

import maintopt
from maintopt import registry
from oracles import CONFIGS

PROBLEMS = ["selective", "rap", "rrap", "age-replacement", "periodic", "odds", "network"]
PROBLEMS += ["outages", "opportunistic", "condition"]
GUIDES = ["tutorial-solver", "tutorial-problem", "guide-optimiser", "guide-structure", "plugins"]
GUIDES += ["tutorial-schedule", "tutorial-policy", "programs", "condition", "inspection", "sharing"]
GUIDES += ["guide-operators", "adp"]
GUIDES += ["guide-learner"]  # its ppo.py is only saved. benchmarks/solvers/learners.py runs it


def printed(text):
    """The words and the figures of some output, but for the line about the run."""
    lines = (line for line in text.splitlines() if not line.startswith(("solver ", "---")))
    parts = re.split(r"(\d[\d.]*(?:e-?\d+)?)", " ".join(" ".join(lines).split()))
    return parts[::2], [float(x.rstrip(".")) for x in parts[1::2]]


@pytest.mark.parametrize(
    "page",
    ["../README", *PROBLEMS, pytest.param("strategy", marks=pytest.mark.slow)],
)
def test_a_page_opens_with_a_command_and_what_it_prints(page, blocks, cli, tmp_path):
    for language, name, text in blocks(f"{page}.md"):
        if language == "console":
            break
        (tmp_path / name).write_text(text, encoding="utf-8")
    before, *steps = re.split(r"^\$ maintopt ", text, flags=re.M)
    assert steps and not before
    if "examples" not in steps[0]:
        (tmp_path / "configs").symlink_to(CONFIGS)
    for command, _, output in (step.partition("\n") for step in steps):
        done = cli(*shlex.split(command))
        assert done.returncode == 0, done.stderr
        (words, figures), expected = printed(done.stdout), printed(output)
        assert (words, figures) == (expected[0], pytest.approx(expected[1], rel=1e-5))


@pytest.mark.slow
@pytest.mark.parametrize("page", [f"{name}.md" for name in GUIDES])
def test_every_block_runs(page, blocks, cli, tmp_path):
    ran = 0
    (tmp_path / "configs").symlink_to(CONFIGS)
    for language, name, text in blocks(page):
        if name:
            (tmp_path / name).write_text(text, encoding="utf-8")
        elif language == "python":  # as a script with no `if __name__` guard
            (tmp_path / "script.py").write_text(text, encoding="utf-8")
            subprocess.run([sys.executable, "script.py"], cwd=tmp_path, check=True)
            ran += 1
        elif language == "sh":
            for program, *arguments in map(shlex.split, text.splitlines()):
                done = cli(*arguments)
                assert (program, done.returncode) == ("maintopt", 0), done.stdout + done.stderr
                ran += 1
    assert ran


@pytest.mark.slow
def test_the_readmes_commands_run(blocks, cli, tmp_path):
    """Those that install are left to test_install.py, and to CI, which runs `make`."""
    makefile, ran = (CONFIGS.parent / "Makefile").read_text(), 0
    for language, name, text in blocks("../README.md"):
        if name:
            (tmp_path / name).write_text(text, encoding="utf-8")
        for line in text.splitlines() if language == "sh" else ():
            program, *arguments = shlex.split(line, comments=True)
            if program == "make":
                assert f"\n{arguments[0]}:" in makefile
            elif program == "maintopt":
                done, ran = cli(*arguments), ran + 1
                assert done.returncode == 0, line + done.stderr
    assert ran >= 8


@pytest.mark.parametrize("page", ["python.md", "search-helpers.md"])
@pytest.mark.slow
def test_the_examples_of_the_reference_pages(page, blocks, monkeypatch):
    monkeypatch.chdir(CONFIGS.parent)
    exec(blocks(page)[0][2], names := {})
    if "Climb" not in names:
        assert names["best"].status == "optimal"
        return
    for kind in sorted({*registry.problem_names()} - {"inspection"}):  # which has no rows
        options = {"policy": "thresholds"} if kind == "condition" else {}  # a table has 216 columns
        problem = maintopt.load(maintopt.generate(kind, 3, **options))
        budget = 200 if kind == "strategy" else 3000  # each of those is a simulation
        starts = 10 if kind == "rrap" else 1  # each count of units has a peak, and it stays on one
        runs = [
            maintopt.solve(problem, names["Climb"], evaluations=budget, seed=seed)
            for seed in range(starts)
        ]
        found = max(run.objective for run in runs)
        assert found == pytest.approx(maintopt.solve(problem).objective, rel=0.02)
