"""Solvers with one fault each. FAULTY gives the check that must catch it, and its words."""

import copy
import dataclasses
import random

import numpy as np

import maintopt
from maintopt.choices import OptionModel
from maintopt.search import Landscape, apply_move
from maintopt.spaces import Continuous, Discrete


def solver(solve, **attributes):
    return type("Faulty", (maintopt.Solver,), {"name": "faulty", "solve": solve, **attributes})


def searching(self, problem, evaluator, rng):
    while True:
        evaluator.evaluate(problem.space.sample(rng, 128))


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
