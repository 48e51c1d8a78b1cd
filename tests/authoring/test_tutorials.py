"""The tutorials work when followed to the letter."""

import shlex
import subprocess
import sys

import pytest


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
