"""`milp` and `lns` on an outsider's integer program."""

import json
import os
import signal
import threading
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np
import psutil
import pytest
from hypothesis import given, settings, strategies as st

import maintopt
from maintopt.campaign import read_results
from maintopt.programs import IntegerProgram, Program
from maintopt.spaces import Discrete
from maintopt.testing._integer_program import check_integer_program
from maintopt.testing._log import Fault
from maintopt_plugins.solvers.highs.objective import scaled_objective
from maintopt_plugins.solvers.highs.session import Answer, Highs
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


@pytest.mark.parametrize("solver", ["milp", "lns"])
@settings(max_examples=25)
@given(st.integers(0, 999), st.integers(-9, 9), st.lists(st.integers(7, 200), max_size=7))
def test_huge_costs_do_not_hide_the_others(solver, seed, scale, digits):
    problem = Packing(seed=seed, scale=10.0**scale)
    problem.values[: len(digits)] = -(10.0 ** np.array(digits))
    result = maintopt.solve(problem, solver)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(problem.best(), rel=1e-7, abs=0)


@pytest.mark.parametrize("digits", [6, 12, 18, 30])
@pytest.mark.parametrize("seed", range(4))
def test_a_huge_gain_that_no_plan_can_have_gives_no_false_proof(seed, digits):
    problem = Packing(seed=seed)
    problem.values[0], problem.needs[0, 0] = 10.0**digits, 10**5
    result = maintopt.solve(problem, "milp")
    if result.status == "optimal":
        assert result.objective == pytest.approx(problem.best(), rel=1e-7)
    else:
        assert digits > 6 and "nothing is proved" in result.notes[0]
        assert result.bound is None or result.bound >= problem.best()


def test_a_huge_gain_that_the_constant_takes_back_hides_nothing():
    class Forced(Packing):
        def evaluate(self, rows):
            objective = rows[:, 1:] @ self.values[1:] - 1e25 * (1 - rows[:, 0])
            return maintopt.Scores(objective, rows @ self.needs.T)

    problem = Forced()
    problem.values[0], problem.constant = 1e25, -1e25
    result = maintopt.solve(problem, "milp")
    assert (result.status, result.objective) == ("optimal", pytest.approx(problem.best()))


def test_a_proof_on_a_badly_scaled_matrix_needs_a_second_opinion(monkeypatch):
    """With its presolve, this HiGHS calls the start optimal."""
    minimise = Highs.minimise

    def faulty(self, program, *, start, **options):
        if program.presolve:
            return Answer(finished=True, bound=program.costs @ start, values=start)
        return minimise(self, program, start=start, **options)

    monkeypatch.setattr(Highs, "minimise", faulty)
    problem = Packing()
    problem.needs[0, 0] = 1e-5
    result = maintopt.solve(problem, "milp")
    assert (result.status, result.objective) == ("optimal", pytest.approx(problem.best()))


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
                with suppress(psutil.NoSuchProcess):  # it may have sent two plans before it died
                    if any("engine.py" in word for word in child.cmdline()):
                        child.kill()
            return super().evaluate(rows)

    monkeypatch.setattr("maintopt_plugins.solvers.highs.session._FEW_NONZEROS", 0)
    result = maintopt.solve(Killing(120, 12), "milp")
    assert result.status == "feasible" and "its process ended" in result.notes[0]
    assert result.work["crashes"] == 1


def test_running_out_of_memory_is_a_crash_too(monkeypatch):
    import highspy

    monkeypatch.setattr(
        highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kMemoryLimit
    )
    result = maintopt.solve(Packing(), "milp")
    assert (result.status, result.work["crashes"]) == ("feasible", 1)


KILLS_HIGHS_ONCE = """
import pathlib, psutil, maintopt

class Killing(maintopt.registry.solver_class("milp")):
    name = "killing"

    def solve(self, problem, evaluator, rng):
        mark = pathlib.Path(__file__).with_suffix(".killed")
        evaluate = evaluator.evaluate

        def kill_and_evaluate(rows):
            for child in [] if mark.exists() else psutil.Process().children():
                child.kill()
                mark.touch()
            return evaluate(rows)

        evaluator.evaluate = kill_and_evaluate
        super().solve(problem, evaluator, rng)

@maintopt.hookimpl
def maintopt_solvers():
    return [Killing]
"""


@pytest.mark.slow
def test_in_a_campaign_a_crash_is_an_error_that_is_tried_again(cli, tmp_path):
    (tmp_path / "killing.py").write_text(KILLS_HIGHS_ONCE)
    instance = maintopt.generate("outages", 40, 1)
    keys = {
        "instances": [instance],
        "solvers": ["killing"],
        "seeds": 1,
        "budget": {"seconds": 60, "evaluations": 2},
    }
    (tmp_path / "campaign.json").write_text(json.dumps({"campaign": keys}))
    command = "run", "campaign.json", "--plugin", "killing.py", "--out", "out"
    cli(*command)
    (run,) = read_results(tmp_path / "out").runs
    assert run.status == "error" and "HiGHS gave up: its process ended" in run.message
    cli(*command)
    assert [run.status for run in read_results(tmp_path / "out").runs] == ["feasible"]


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
    problem.nonzeros = 10**12
    notes = maintopt.solve(problem, "lns", seconds=10**9).notes
    assert len(notes) == 2 and all("no room to build" in note for note in notes)


def test_the_room_for_a_program_is_the_jobs_and_not_the_machines(monkeypatch):
    monkeypatch.setattr("maintopt_plugins.solvers.highs.referee.memory_limit", lambda: 2**28)
    problem = Packing()
    problem.nonzeros = 2_000_000
    with pytest.raises(maintopt.errors.Unfit, match=r"needs 0\.3 GiB"):
        maintopt.solve(problem, "milp")


@pytest.mark.parametrize("layout", ["coo_array", "csr_array", "csc_array"])
def test_repeated_entries_of_a_matrix_add_up(layout):
    from scipy import sparse

    problem = Packing()
    (height, width), kind = problem.needs.shape, getattr(sparse, layout)
    halves = kind(problem.needs / 2)
    if layout == "coo_array":
        entries = halves.data.repeat(2), (halves.row.repeat(2), halves.col.repeat(2))
    else:
        entries = halves.data.repeat(2), halves.indices.repeat(2), 2 * halves.indptr
    problem.changes = {"matrix": kind(entries, shape=(height, width))}
    result = maintopt.solve(problem, "milp")
    assert (result.status, result.objective) == ("optimal", pytest.approx(problem.best()))
    assert problem.changes["matrix"].nnz == 2 * height * width


def test_large_gains_are_not_cut_down_beside_a_poor_start():
    problem = Packing()
    problem.constant = 1e-3  # the value of the start
    result = maintopt.solve(problem, "milp")
    assert (result.status, result.objective) == ("optimal", pytest.approx(problem.best()))
    objective = scaled_objective(problem.whole(), -1.0, -problem.constant)
    assert objective.costs / objective.scale == pytest.approx(-problem.values)
