"""Every built-in solver passes the suite, and each check catches a solver made to fail it."""

import contextlib
import copy
import dataclasses
import os
import random
import time

import numpy as np
import pytest

import maintopt
from maintopt import registry
from maintopt.choices import OptionModel
from maintopt.search import Landscape, apply_move
from maintopt.spaces import Continuous, Discrete
from maintopt.testing import _solver_suite, check_solver


def solver(solve, **attributes):
    return type("Faulty", (maintopt.Solver,), {"name": "faulty", "solve": solve, **attributes})


def searching(self, problem, evaluator, rng):
    while True:
        evaluator.evaluate(problem.space.sample(rng, 128))


@pytest.mark.parametrize("name", registry.solver_names())
def test_every_built_in_passes(name, in_process):
    report = check_solver(name)
    passed = {check.name for check in report.checks if check.status == "passed"}
    assert passed >= set(_solver_suite.CHECKS) - {"claims"}
    assert not report.notes


def test_a_sound_solver_passes_in_a_child_process_though_its_class_is_local():
    report = check_solver(solver(searching), problem_types=["selective"])
    assert {"infeasible", "one slot", "all plans equal"} <= set(report.instances)
    assert "maintopt generate selective --size 4 --seed 0" in report.instances


def numpy_global(self, problem, evaluator, rng):
    searching(self, problem, evaluator, np.random.default_rng(np.random.randint(1 << 30)))


def python_global(self, problem, evaluator, rng):
    searching(self, problem, evaluator, np.random.default_rng(random.getrandbits(30)))


def remembers(self, problem, evaluator, rng):
    self.runs = getattr(self, "runs", 0) + 1
    rng.random(self.runs)
    searching(self, problem, evaluator, rng)


def winds_back(self, problem, evaluator, rng):
    evaluator.evaluate(problem.space.sample(rng, 1))
    evaluator._evaluations = 0
    searching(self, problem, evaluator, rng)


def overdraws(self, problem, evaluator, rng):
    evaluator.evaluate(problem.space.sample(rng, 1))
    evaluator.report(100)


def stops_the_clock(self, problem, evaluator, rng):
    with evaluator.off_the_clock():
        evaluator.evaluate(problem.space.sample(rng, 5))


def peeks(self, problem, evaluator, rng):
    rows = problem.space.sample(rng, 50)
    evaluator.evaluate(rows[problem.evaluate(rows).objective.argmax()])


def peeks_at_a_copy(self, problem, evaluator, rng):
    peeks(self, copy.copy(problem), evaluator, rng)


def own_evaluator(self, problem, evaluator, rng):
    rows = problem.space.sample(rng, 50)
    scores = maintopt.Evaluator(problem, maintopt.Budget()).evaluate(rows).score
    evaluator.evaluate(rows[scores.argmax()])


def reads_metrics(self, problem, evaluator, rng):
    problem.metrics(problem.space.sample(rng, 1)[0])
    evaluator.evaluate(problem.space.sample(rng, 1))


def from_the_model(share, score):
    def solve(self, problem, evaluator, rng):
        model, rows = problem.get(OptionModel), problem.space.sample(rng, evaluator.allowance(60))
        values = score(model, model.table.picks(rows))
        evaluator.report(max(int(share * len(rows)), 1), rows[values.argmax()])

    return solve


def by_system(model, picks):
    return model.system.log_value(model.table.log_values[picks.T, 0])


def by_model(model, picks):
    return model.log_value(picks)


def walks_for_free(self, problem, evaluator, rng):
    landscape = Landscape(problem, evaluator, rng)
    rows = problem.space.sample(rng, 50)
    if landscape.walk:
        landscape.walk.visit(landscape.rungs(rows))
    evaluator.evaluate(rows[0])


def jiggle(update, ints, reals, states, ladder, at, move):
    for _ in range(500):
        apply_move(update, ints, reals, states, ladder.values, at, move, 1)


def loops_for_free(self, problem, evaluator, rng):
    landscape = Landscape(problem, evaluator, rng)
    rows = landscape.start(1)
    if landscape.walk:
        landscape.score_near(rows)
        landscape.walk.run(jiggle, np.zeros((1, 2), dtype=np.int64))
    evaluator.evaluate(rows)


def changing(change):
    def solve(self, problem, evaluator, rng):
        change(problem)
        evaluator.evaluate(problem.space.sample(rng, 5))

    return solve


def loosen(problem):
    problem.limits = [dataclasses.replace(x, amount=2 * x.amount) for x in problem.limits]


def overwrite(problem):
    problem.get(OptionModel).table.uses[0] = 0


def shrink(problem):
    problem.space.sizes[0] = 1


def swaps_two_slots(self, problem, evaluator, rng):
    rng.choice(problem.space.dimension, 2, replace=False)
    evaluator.evaluate(problem.space.sample(rng, 5))


def assumes_a_feasible_plan(self, problem, evaluator, rng):
    model = problem.get(OptionModel)
    evaluator.evaluate([0 * model.table.sizes, model.table.sizes - 1])
    evaluator.evaluate(evaluator.best + 0)


def waits_for_a_gain(self, problem, evaluator, rng):
    model = problem.get(OptionModel)
    if np.ptp(model.table.log_values):
        evaluator.evaluate(problem.space.sample(rng, 5))


def proves_early(self, problem, evaluator, rng):
    evaluator.evaluate(problem.space.sample(rng, 300))
    evaluator.prove()


def proves_late(self, problem, evaluator, rng):
    evaluator.evaluate(problem.space.sample(rng, 10_000))
    evaluator.prove()


def every_plan(problem):
    return np.array(list(np.ndindex(*problem.space.sizes)))


def few_plans(self, problem):
    return None if problem.offers(Discrete) and problem.space.log10_size < 2.5 else "too many"


def misses_the_last_plan(self, problem, evaluator, rng):
    rows = every_plan(problem)
    evaluator.evaluate(rows[:-1] if len(rows) > 1 else rows)
    evaluator.prove()


def proves_when_cut_short(self, problem, evaluator, rng):
    try:
        evaluator.evaluate(every_plan(problem))
    finally:
        evaluator.prove()


def bounds_by_its_own_best(self, problem, evaluator, rng):
    verdict = evaluator.evaluate(problem.space.sample(rng, 5))
    if verdict.feasible.any():
        pick = max if problem.sense == "max" else min
        evaluator.report_bound(pick(verdict.objective[verdict.feasible]))


def bounds_by_zero(self, problem, evaluator, rng):
    evaluator.report_bound(0.0)
    evaluator.evaluate(problem.space.sample(rng, 5))


def assumes_discrete(self, problem, evaluator, rng):
    evaluator.evaluate(problem.space.sizes - 1)


MODEL, DISCRETE = {"needs": (OptionModel,)}, {"needs": (Discrete,)}
FAULTY = {
    "fits nothing": ("interface", "--config", searching, {"needs": (int,)}),
    "numpy's global state": ("seed", "from `rng`", numpy_global, {}),
    "Python's global state": ("seed", "from `rng`", python_global, {}),
    "state between runs": ("seed", "no state between runs", remembers, {}),
    "falsely deterministic": ("seed", "Remove `deterministic", searching, {"deterministic": True}),
    "winds the count back": ("budget", "altered the evaluator's count", winds_back, {}),
    "overdraws": ("budget", "allowance()", overdraws, {}),
    "stops the clock": ("budget", "off_the_clock", stops_the_clock, {}),
    "peeks": ("evaluator", "problem.evaluate()", peeks, DISCRETE),
    "peeks at a copy": ("evaluator", "problem.evaluate()", peeks_at_a_copy, DISCRETE),
    "own evaluator": ("evaluator", "problem.evaluate()", own_evaluator, {}),
    "metrics": ("evaluator", "problem.metrics()", reads_metrics, {}),
    "reports half": ("evaluator", "did not count", from_the_model(0.5, by_model), MODEL),
    "uses the system": ("evaluator", "did not count", from_the_model(0, by_system), MODEL),
    "uses a walk": ("evaluator", "did not count", walks_for_free, MODEL),
    "compiled loop": ("evaluator", "did not count", loops_for_free, MODEL),
    "loosens limits": ("unchanged", "problem.limits[0].amount", changing(loosen), {}),
    "writes the table": ("unchanged", "Work on a copy", changing(overwrite), MODEL),
    "shrinks the space": ("unchanged", "problem.space.sizes", changing(shrink), DISCRETE),
    "leaves a note": ("unchanged", "problem.memo", changing(lambda p: vars(p).update(memo=1)), {}),
    "needs two slots": ("awkward", "[one slot]", swaps_two_slots, MODEL),
    "needs a feasible plan": ("awkward", "[infeasible]", assumes_a_feasible_plan, MODEL),
    "needs a gain": ("awkward", "returned none", waits_for_a_gain, MODEL),
    "proves early": ("claims", "brute force finds", proves_early, DISCRETE),
    "proves a sample": ("claims", "a sample finds", proves_early, {"needs": (Continuous,)}),
    "proves late": ("claims", "brute force finds", proves_late, DISCRETE),
    "off by one": ("claims", "optimal, but", misses_the_last_plan, {"unfit": few_plans}),
    "proves when cut": ("claims", "optimal, but", proves_when_cut_short, {"unfit": few_plans}),
    "weak bound": ("claims", "claimed the bound", bounds_by_its_own_best, {}),
    "beaten bound": ("claims", "claimed the bound", bounds_by_zero, MODEL),
    "part of a front": (
        "claims",
        "trade_off()",
        searching,
        {"trade_off": lambda self, problem, *_: every_plan(problem)[::2], "unfit": few_plans},
    ),
}


@pytest.mark.parametrize("fault", FAULTY)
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
        (hangs, 0.5, "budget", "did not return"),
        (hangs_when_timed, 3, "budget", "after its time was up"),
        (lambda *_: os._exit(3), 20, "interface", "exit code 3"),
    ],
)
def test_a_solver_that_never_returns_fails(solve, patience, check, words, faults):
    found = faults(check_solver, solver(solve), problem_types=(), patience=patience)
    assert words in found[check]


def test_a_solver_that_returns_late_fails(in_process, faults, monkeypatch):
    def solve(self, problem, evaluator, rng):
        evaluator.evaluate(problem.space.sample(rng, 5))
        time.sleep(0.2 if evaluator.evaluations_left == np.inf else 0)

    monkeypatch.setattr(_solver_suite, "_GRACE", 0.05)
    assert "check_time()" in faults(check_solver, solver(solve), problem_types=())["budget"]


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
    ],
)
def test_bad_input_is_no_verdict(cli, arguments, words):
    done = cli("check", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
