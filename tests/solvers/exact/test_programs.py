"""`milp` and `lns` on an outsider's integer program."""

import os
import signal
import threading
from dataclasses import replace
from itertools import product

import numpy as np
import psutil
import pytest

import maintopt
from maintopt.programs import IntegerProgram, Program
from maintopt.spaces import Discrete
from maintopt.testing._integer_program import check_integer_program
from maintopt.testing._log import Fault
from schedule_toys import Toy


class Packing(Toy, IntegerProgram):
    """The most value within some limits. `changes` make its program untrue."""

    sense = "max"

    def __init__(self, count=10, limits=2, seed=0, scale=1.0, **changes):
        rng = np.random.default_rng(seed)
        self.needs = rng.integers(1, 1000, (limits, count)).astype(float)
        self.values = (self.needs.mean(axis=0) + 50 * rng.random(count)) * scale
        self.room, self.constant = self.needs.sum(axis=1) // 2, 7 * scale
        self.limits = [maintopt.Limit(f"limit {n}", room) for n, room in enumerate(self.room)]
        self.space, self.offered, self.changes = Discrete([2] * count), [self], changes

    def evaluate(self, rows):
        return maintopt.Scores(rows @ self.values + self.constant, rows @ self.needs.T)

    def suggested_start(self):
        return np.zeros(self.space.dimension, dtype=int)

    def whole(self):
        program = Program(
            costs=self.values,
            constant=self.constant,
            matrix=self.needs,
            most=self.room,
            to_row=lambda values: values.astype(int),
            to_values=lambda row: row.astype(float),
        )
        return replace(program, **self.changes)

    def best(self):
        rows = np.array(list(product((0, 1), repeat=self.space.dimension)))
        objective, usage, _ = self.evaluate(rows)
        return objective[(usage <= self.room).all(axis=1)].max()


@pytest.fixture(params=["in a thread", "in a process"])
def either_place(request, monkeypatch):
    if request.param == "in a process":
        monkeypatch.setattr("maintopt_plugins.solvers.highs.session._FEW_NONZEROS", 0)
    threads, children = set(threading.enumerate()), set(psutil.Process().children())
    yield
    assert set(threading.enumerate()) <= threads and set(psutil.Process().children()) <= children


@pytest.mark.parametrize("solver", ["milp", "lns"])
@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_the_optimum_is_proved_at_any_scale(solver, scale):
    problem = Packing(scale=scale)
    result = maintopt.solve(problem, solver)
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(problem.best(), rel=1e-12),
    )


def test_one_huge_cost_does_not_hide_the_others():
    problem = Packing(12)
    problem.values[:7] = -1e13
    assert maintopt.solve(problem, "milp").objective == pytest.approx(problem.best(), rel=1e-12)


@pytest.mark.parametrize("solver", ["milp", "lns"])
@pytest.mark.slow
def test_an_early_stop_leaves_a_plan_and_a_bound(either_place, solver):
    from scipy.optimize import linprog

    problem = Packing(120, 12)
    result = maintopt.solve(problem, solver, seconds=1)
    relaxed = 7 - linprog(-problem.values, problem.needs, problem.room, bounds=(0, 1)).fun
    assert result.status == "feasible"
    assert 0.8 * relaxed < result.objective < result.bound < relaxed * (1 + 1e-6)


def test_ctrl_c_ends_highs(either_place):
    class Interrupting(Packing):
        def evaluate(self, rows):
            if rows.any():  # HiGHS has sent a plan, so it is at work
                os.kill(os.getpid(), signal.SIGINT)
            return super().evaluate(rows)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            maintopt.solve(Interrupting(120, 12), "milp", seconds=3600)
    finally:
        signal.signal(signal.SIGINT, before)


def test_a_process_that_dies_is_reported(monkeypatch):
    class Killing(Packing):
        def evaluate(self, rows):
            for child in psutil.Process().children() if rows.any() else ():
                if any("engine.py" in word for word in child.cmdline()):
                    child.kill()
            return super().evaluate(rows)

    monkeypatch.setattr("maintopt_plugins.solvers.highs.session._FEW_NONZEROS", 0)
    result = maintopt.solve(Killing(120, 12), "milp")
    assert result.status == "feasible" and "its process ended" in result.notes[0]


def test_lns_repeats_and_improves_on_its_start():
    problem = Packing(60, 3)
    one, again = (maintopt.solve(problem, "lns", evaluations=25) for _ in range(2))
    assert one.plan == again.plan and one.evaluations == 25
    assert one.work["parts"] > 5 and len(one.trace) > 5


def test_a_part_keeps_the_other_columns():
    row, free = np.array([1, 0, 1, 0]), np.array([True, True, False, False])
    part = Packing(4).part(row, free)
    assert (part.lower.tolist(), part.upper.tolist()) == ([0, 0, 1, 0], [1, 1, 1, 0])


UNTRUE = {
    "too loose": ({"most": 1e9}, "allows a plan that breaks a limit"),
    "too dear": ({"constant": 900.0}, "puts a plan at"),
    "too cheap": ({"constant": -900.0}, "puts a plan at"),
    "too tight": ({"least": 1e9}, "rules out a plan"),
    "another plan": ({"to_row": lambda values: 0 * values.astype(int)}, "does not undo"),
}


@pytest.mark.parametrize("fault", UNTRUE)
def test_an_untrue_program_proves_nothing_and_fails_its_check(fault):
    changes, said = UNTRUE[fault]
    problem = Packing(**changes)
    result = maintopt.solve(problem, "milp")
    assert result.status == "feasible" and "HiGHS" in result.notes[0]
    assert result.bound is None or result.bound >= problem.best()
    with pytest.raises(Fault, match=said):
        check_integer_program(problem)


def test_a_program_that_is_too_large_is_never_built():
    problem = Packing(matrix=None)
    problem.nonzeros = 10**12
    with pytest.raises(maintopt.errors.Unfit, match="1,000,000,000,000 entries"):
        maintopt.solve(problem, "milp")
    problem.nonzeros = 10**7
    assert "too short to build" in maintopt.solve(problem, "milp", seconds=1).notes[0]
