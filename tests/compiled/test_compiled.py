"""Compiled loops are never stale, and no fault of their cache stops them."""

import os
import pty
import resource
import subprocess
import sys
import types
from contextlib import suppress

import numba
import numpy as np
import pytest

from maintopt.compiled import compile_loop, loop_helper

pytestmark = pytest.mark.slow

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
SETTINGS = """
import collections, enum
import numpy as np

N = {n}
TABLE = np.array([0] * 2000 + [{n}] + [0] * 2000)
NESTED = (1, (2, {n}))
Kind = enum.Enum("Kind", dict(A={n}))
Pair = collections.namedtuple("Pair", ["a", "b"] if {n} == 1 else ["b", "a"])
"""
EVERY_WAY = """
import numba, numpy as np, settings
from settings import N, NESTED, TABLE, Kind, Pair
from maintopt.compiled import compile_loop, loop_helper

@loop_helper
def helper(): return settings.N
@numba.njit(cache=True)
def jitted(): return N
@numba.njit("int64(int64)")
def typed(x): return N + x
@numba.extending.register_jitable
def registered(): return N
def closing(n):
    def closure(): return n
    return closure

def imported(): return N
def attribute(): return settings.N
def array(): return TABLE[2000]
def nested(): return NESTED[1][1]
def member(): return Kind.A.value
def default(n=N): return n
def inner(): return [N for _ in range(1)][0]
def helped(): return helper()
def through_jitted(): return jitted()
def through_typed(): return typed(np.int8(0))
def field(pair): return pair.a
def unseen(): return registered()

jitted()
plain = [imported, attribute, array, nested, member, default, inner, helped, through_jitted,
         through_typed, closing(N)]
for function, arguments in [*((f, ()) for f in plain), (field, [Pair(1, 2)]), (unseen, ())]:
    loop = compile_loop(function)
    print(function.__name__, loop(*arguments), len(loop.stats.cache_hits))
"""
SMALL = """
from maintopt.compiled import compile_loop

def one(x): return x + 1
def two(x): return x + 2

lazy, eager = compile_loop(one), compile_loop(two, "int64(int64)")
print(lazy(1), eager(1), len(lazy.stats.cache_hits) + len(eager.stats.cache_hits))
"""


def python(folder, script, environment=None, **options):
    path = folder / "main.py"
    if not path.exists() or path.read_text() != script:  # writing it would make numba look again
        path.write_text(script)
    inherited = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    options |= {"cwd": folder, "env": inherited | (environment or {}), "text": True}
    return subprocess.check_output([sys.executable, "-B", "main.py"], **options)


def run(folder, home, factor, **environment):
    (folder / f"{home}.py").write_text(HELPER.format(factor=factor))
    return python(folder, LOOP.format(home=home), environment)


def test_a_changed_or_moved_helper_is_compiled_again(tmp_path):
    assert run(tmp_path, "before", 2) == "42\n"
    assert run(tmp_path, "before", 3) == "63\n"
    (tmp_path / "before.py").unlink()
    assert run(tmp_path, "after", 4) == "84\n"


def test_a_value_changed_in_another_module_is_seen_and_an_unchanged_loop_is_loaded(tmp_path):
    for n, loaded in ((1, 0), (2, 0), (1, 1)):
        (tmp_path / "settings.py").write_text(SETTINGS.format(n=n))
        rows = [line.split() for line in python(tmp_path, EVERY_WAY).splitlines()]
        assert len(rows) == 13
        assert rows == [[name, str(n), str(loaded * (name != "unseen"))] for name, _, _ in rows]


def test_a_file_edited_after_its_import_does_not_get_the_old_code(tmp_path):
    script = """
import pathlib, mine
from maintopt.compiled import compile_loop
pathlib.Path("mine.py").write_text("def loop(): return 2")
print(compile_loop(mine.loop)())
"""
    (tmp_path / "mine.py").write_text("def loop(): return 1")
    assert [python(tmp_path, script) for _ in range(2)] == ["1\n", "2\n"]


def test_a_value_changed_in_this_process_is_seen():
    settings, table = types.ModuleType("settings"), np.array([100])
    settings.N = 1
    space = {"settings": settings, "TABLE": table, "M": 10, "__name__": __name__}
    exec("def helper(): return settings.N\ndef jitted(): return M", space)
    exec("def loop(): return helper() + jitted() + TABLE[0]", space)
    loop_helper(space["helper"])
    space["jitted"], loop = numba.njit(space["jitted"]), space["loop"]
    first = compile_loop(loop)
    assert compile_loop(loop) is first
    settings.N = 2
    assert (first(), compile_loop(loop)()) == (111, 112)
    space["M"] = 20
    assert compile_loop(loop)() == 122
    table[0] = 200
    assert compile_loop(loop)() == 222
    settings.N, space["M"], table[0] = 1, 10, 100
    assert compile_loop(loop) is first


def test_a_jitted_function_may_call_itself():
    @numba.njit
    def factorial(n):
        return 1 if n < 2 else n * factorial(n - 1)

    assert compile_loop(lambda n: factorial(n))(5) == 120


def test_works_where_no_cache_can_be_written(tmp_path):
    (blocked := tmp_path / "__pycache__").touch()  # a file in a folder's place stops even root
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked / "x"))
    assert run(tmp_path, "helper", 2, **places) == "42\n"


@pytest.mark.parametrize("room", [0, 3000], ids=["for nothing", "for the index alone"])
def test_works_on_a_full_disk(tmp_path, room):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    assert python(tmp_path, SMALL, preexec_fn=limit) == "2 3 0\n"
    assert not list(tmp_path.glob("__pycache__/*.nbc"))


def test_a_damaged_cache_is_replaced(tmp_path):
    python(tmp_path, SMALL)
    for pattern in ("*one*.nbi", "*two*.nbc"):
        (path,) = (tmp_path / "__pycache__").glob(pattern)
        path.write_bytes(path.read_bytes()[:40])
    assert [python(tmp_path, SMALL) for _ in range(2)] == ["2 3 0\n", "2 3 2\n"]


def test_compiling_is_said_once_and_only_on_a_terminal(tmp_path):
    def on_a_terminal():
        screen, terminal = pty.openpty()
        python(tmp_path, SMALL, stderr=terminal)
        os.close(terminal)
        with open(screen, "rb", buffering=0) as file, suppress(OSError):  # Linux's end of file
            return file.read(1000)
        return b""

    assert on_a_terminal().count(b"Compiling") == 1
    assert on_a_terminal() == b""
    assert python(tmp_path, SMALL.replace("+ 2", "+ 3"), stderr=subprocess.STDOUT).startswith("2 4")
