"""The tutorials work when followed to the letter."""

import shlex
import shutil
import subprocess
import sys

import pytest

import maintopt
from maintopt import registry
from oracles import CONFIGS


@pytest.mark.parametrize("page", ["tutorial-solver.md", "tutorial-problem.md", "plugins.md"])
def test_every_block_runs(page, blocks, cli, tmp_path):
    ran = 0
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


def test_the_readmes_commands_run(blocks, cli, tmp_path):
    """Those that install are left to test_install.py, and to CI, which runs `make`."""
    shutil.copytree(CONFIGS, tmp_path / "configs")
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


@pytest.mark.parametrize("page", ["python.md", "search.md", "selective.md", "rap.md"])
def test_the_examples_of_the_reference_pages(page, blocks, tmp_path, monkeypatch):
    monkeypatch.chdir(CONFIGS.parent)
    language, _, text = blocks(page)[0]
    if language == "yaml":
        (tmp_path / "example.yaml").write_text(text)
        assert maintopt.solve(tmp_path / "example.yaml").status == "optimal"
        return
    exec(text, names := {})
    if "Climb" not in names:
        assert names["best"].status == "optimal"
        return
    for kind in registry.problem_names():
        problem = maintopt.load(maintopt.generate(kind, 3))
        budget = 200 if kind == "strategy" else 3000  # each of those is a simulation
        starts = 10 if kind == "rrap" else 1  # each count of units has a peak, and it stays on one
        runs = [
            maintopt.solve(problem, names["Climb"], evaluations=budget, seed=seed)
            for seed in range(starts)
        ]
        found = max(run.objective for run in runs)
        assert found == pytest.approx(maintopt.solve(problem).objective, rel=0.02)
