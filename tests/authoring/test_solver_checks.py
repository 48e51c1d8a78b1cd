"""Every built-in solver passes the suite, and each check catches a solver made to fail it."""

import contextlib
import os
import time

import numpy as np
import pytest

from authoring.faulty_solvers import (
    FAULTY,
    MODEL,
    assumes_discrete,
    by_model,
    from_the_model,
    searching,
    solver,
)
from maintopt import registry
from maintopt.testing import _solver_suite, check_solver


@pytest.mark.parametrize("name", registry.solver_names())
@pytest.mark.slow
def test_every_built_in_passes(name, in_process):
    report = check_solver(name)
    passed = {check.name for check in report.checks if check.status == "passed"}
    assert passed >= set(_solver_suite.CHECKS) - {"claims"}
    assert not report.notes


def test_a_start_that_the_problem_suggests_is_not_held_against_the_solver(in_process):
    report = check_solver(solver(searching), problem_types=["condition"])
    assert not report.failures


def test_a_sound_solver_passes_in_a_child_process_though_its_class_is_local():
    report = check_solver(solver(searching), problem_types=["selective"])
    assert {"infeasible", "one slot", "all plans equal"} <= set(report.instances)
    assert "maintopt generate selective --size 4 --seed 0" in report.instances


@pytest.mark.parametrize("fault", FAULTY)
@pytest.mark.slow
def test_a_fault_fails_its_own_check_and_no_other(fault, in_process, faults, monkeypatch):
    check, words, solve, attributes = FAULTY[fault]
    monkeypatch.setattr(_solver_suite, "_SHORT_TIME", 0.005)
    found = faults(check_solver, solver(solve, **attributes), problem_types=())
    assert list(found) == [check]
    assert words in found[check]


def test_a_crash_on_a_kind_of_problem_points_to_needs(in_process, faults):
    found = faults(check_solver, solver(assumes_discrete), problem_types=())
    assert list(found) == ["interface", "awkward"]
    assert "Mend assumes_discrete() in" in found["interface"] and "`needs`" in found["interface"]


def test_plans_scored_from_the_model_are_fair_if_all_are_reported(in_process):
    assert check_solver(solver(from_the_model(1, by_model), **MODEL), problem_types=()).passed


def test_a_solver_that_ignores_its_seed_gets_a_note(in_process):
    def solve(self, problem, evaluator, rng):
        evaluator.evaluate(problem.space.sample(np.random.default_rng(1), 5))

    assert "deterministic" in check_solver(solver(solve), problem_types=()).notes[0]


def swallows(self, problem, evaluator, rng):
    while True:
        with contextlib.suppress(BaseException):
            evaluator.evaluate(problem.space.sample(rng, 50))


def lifts_the_limit(self, problem, evaluator, rng):
    evaluator._most_evaluations = np.inf
    searching(self, problem, evaluator, rng)


def hangs(self, problem, evaluator, rng):
    time.sleep(3600)


def hangs_when_timed(self, problem, evaluator, rng):
    evaluator.evaluate(problem.space.sample(rng, 5))
    while evaluator.evaluations_left == np.inf:
        time.sleep(0.1)


@pytest.mark.parametrize(
    ("solve", "patience", "check", "words"),
    [
        (swallows, 20, "budget", "Let BudgetSpent pass"),
        (lifts_the_limit, 20, "budget", "altered the evaluator's count"),
        (hangs, 1, "budget", "did not return"),
        (hangs_when_timed, 3, "budget", "after its time was up"),
        (lambda *_: os._exit(3), 20, "interface", "exit code 3"),
    ],
)
@pytest.mark.slow
def test_a_solver_that_never_returns_fails(solve, patience, check, words, faults):
    found = faults(check_solver, solver(solve), problem_types=(), patience=patience)
    assert words in found[check]


def test_a_solver_that_returns_late_fails(in_process, faults, monkeypatch):
    def solve(self, problem, evaluator, rng):
        evaluator.evaluate(problem.space.sample(rng, 5))
        time.sleep(0.2 if evaluator.evaluations_left == np.inf else 0)

    monkeypatch.setattr(_solver_suite, "_GRACE", 0.05)
    assert "check_time()" in faults(check_solver, solver(solve), problem_types=())["budget"]


@pytest.mark.slow
def test_the_command_reports_a_failure_and_its_line(cli, tmp_path, tutorial_files):
    source = (tmp_path / "random_search.py").read_text()
    faulty = source.replace(
        "problem.space.sample(rng, 256)", "print('hi') or problem.space.sizes - 1"
    )
    (tmp_path / "mine.py").write_text(faulty.replace("while True:", "if True:"))
    done = cli("check", "random-search", "--plugin", "mine.py", "--json")
    assert (done.returncode, done.json["passed"]) == (1, False)
    assert "mine.py, line 9" in done.json["checks"][0]["faults"][0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["tabuu"], "Did you mean 'tabu'"),
        (["tabu", "--set", "tenur=3"], "Did you mean 'tenure'"),
        (["tabu", "--config", "none.yaml"], "no such file"),
        (["tabu", "--patience", "nan"], "patience: must be above 0"),
    ],
)
def test_bad_input_is_no_verdict(cli, arguments, words):
    done = cli("check", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
