"""Compiled loops survive upgrades and folders that cannot be written."""

import os
import subprocess
import sys

LOOP = """
from {home} import Pair, double
from maintopt.compiled import compile_loop

def loop(pair):
    return double(pair.left)

print(compile_loop(loop)(Pair(21)))
"""
HELPER = """
from typing import NamedTuple
from maintopt.compiled import loop_helper

FACTOR = {factor}

class Pair(NamedTuple):
    left: int

@loop_helper
def double(x):
    return FACTOR * x
"""


def run(folder, home, factor, **environment):
    (folder / f"{home}.py").write_text(HELPER.format(factor=factor))
    script, text = folder / "main.py", LOOP.format(home=home)
    if not script.exists() or script.read_text() != text:  # writing it would make numba look again
        script.write_text(text)
    command = [sys.executable, "-B", "main.py"]
    return subprocess.check_output(command, cwd=folder, env=os.environ | environment, text=True)


def test_a_changed_or_moved_helper_is_compiled_again(tmp_path):
    assert run(tmp_path, "before", 2) == "42\n"
    assert run(tmp_path, "before", 3) == "63\n"
    (tmp_path / "before.py").unlink()
    assert run(tmp_path, "after", 4) == "84\n"


def test_works_where_no_cache_can_be_written(tmp_path):
    (blocked := tmp_path / "__pycache__").touch()  # a file in a folder's place stops even root
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked / "x"))
    assert run(tmp_path, "helper", 2, **places) == "42\n"
