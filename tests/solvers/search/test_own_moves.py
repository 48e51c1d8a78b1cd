"""A solver's own moves: on a held plan, through `score_near`, and in a compiled loop."""

from contextlib import nullcontext
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import maintopt
from maintopt import BudgetSpent, Limit, PluginError
from maintopt.capabilities import UNPLACED
from maintopt.evaluator import score_afresh
from maintopt.search import Landscape, _incremental, _scorers, choose_move, plan_row
from maintopt.spaces import Continuous, Permutation
from schedule_toys import Slots, Tour, Weeks
from search_toys import Logged

slow = pytest.mark.slow


def landscape_of(problem, over=(), **budget):
    evaluator = maintopt.Evaluator(problem, maintopt.Budget(**budget), over=over)
    return Landscape(problem, evaluator, np.random.default_rng(0)), evaluator


def slots(*arguments, **keys):
    return Slots(*Slots.made_up(), *arguments, **keys)


def steps_of(evaluator):
    """The run's improvements, but for those in the last digits."""
    steps = [step[::2] for step in evaluator.finish().trace]
    later = (new for old, new in pairwise(steps) if abs(new[1] - old[1]) > 1e-12 * abs(old[1]))
    return [*steps[:1], *later]


def chain(problem, count, seed=0, jumps=0.0):
    """Plans of which each differs from the last in up to three columns, or after a jump in all."""
    rng = np.random.default_rng(seed)
    rows = problem.space.sample(rng, count)
    for index in range(1, count):
        if rng.random() >= jumps:
            kept = rng.permutation(rows.shape[1])[rng.integers(4) :]
            rows[index, kept] = rows[index - 1, kept]
    return rows


@st.composite
def awkward_slots(draw):
    """Over wide scales, with one value far larger than the rest, and limits of every kind."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    jobs, count = draw(st.integers(1, 6)), draw(st.integers(1, 4))
    unit, price = (draw(st.sampled_from([1e-12, 0.1, 1.0, 1e9])) for _ in range(2))
    hours, cost = unit * rng.integers(1, 4, jobs), price * rng.uniform(-1, 9, (jobs, count))
    # Against a limit of 0, a use below both 1e-9 and the rounding of a larger one counts as none.
    hours[0] *= draw(st.sampled_from([1, 1, 1e15 if unit > 1e-9 else 1e9]))
    cost[-1, 0] *= draw(st.sampled_from([1, 1e8, 1e17, np.inf]))
    amounts = rng.choice([0, 3 * unit, 6 * unit, np.inf], count)
    is_floor = (rng.random(count) < 0.2) & np.isfinite(amounts)
    limits = [Limit(f"slot {n}", amounts[n], bool(is_floor[n])) for n in range(count)]
    return Slots(hours, cost, limits, sense=draw(st.sampled_from(["min", "max"])))


def assert_same(verdict, expected, problem):
    units = np.array([limit.amount if 0 < limit.amount < np.inf else 1 for limit in problem.limits])
    assert verdict.objective == pytest.approx(expected.objective, rel=1e-10, abs=0)
    assert verdict.score == pytest.approx(expected.score, rel=1e-10, abs=0)
    assert verdict.usage / units == pytest.approx(expected.usage / units, rel=1e-8, abs=1e-8)
    assert verdict.violation == pytest.approx(expected.violation, rel=1e-8, abs=1e-8)
    assert verdict.feasible.tolist() == expected.feasible.tolist()


@settings(max_examples=60)
@given(awkward_slots(), st.integers(0, 99))
def test_a_held_plan_gives_and_records_what_the_evaluator_would(problem, seed):
    (landscape, evaluator), (_, plain) = landscape_of(problem), landscape_of(problem)
    rows, rng = chain(problem, 12, seed), np.random.default_rng(seed)
    plan = landscape.hold(rows[0])
    plain.evaluate(rows[0])
    for row in rows[1:]:
        column, trials = rng.integers(len(row)), np.tile(plan.row, (len(problem.limits), 1))
        trials[:, column] = np.arange(len(trials))
        assert_same(plan.try_values(column), plain.evaluate(trials), problem)
        moves = [list(enumerate(each)) for each in rows[:3]]
        assert_same(plan.try_moves(moves), plain.evaluate(rows[:3]), problem)
        plan.move(list(enumerate(row))[::-1])
        assert_same(plan.verdict, plain.evaluate(row), problem)
        assert (plan.row.tolist(), evaluator.evaluations) == (row.tolist(), plain.evaluations)
    assert steps_of(evaluator) == steps_of(plain)


@settings(max_examples=60)
@given(awkward_slots(), st.integers(0, 99), st.sampled_from([1, 7, 60]))
def test_score_near_gives_and_records_what_score_does(problem, seed, batch):
    (near, evaluator), (full, plain) = landscape_of(problem), landscape_of(problem)
    for rows in chain(problem, 2 * 7 * 30, seed).reshape(-1, batch, problem.space.dimension)[:12]:
        assert near.score_near(rows) == pytest.approx(full.score(rows), rel=1e-8, abs=0)
    assert evaluator.evaluations == plain.evaluations
    assert steps_of(evaluator) == steps_of(plain)


@slow
@pytest.mark.parametrize(
    ("kind", "size", "options"),
    [
        ("outages", 60, {"scenarios": 30}),
        ("outages", 1, {}),
        ("opportunistic", 4, {"horizon": 120, "wear": True, "prices": "changing"}),
        ("opportunistic", 1, {"horizon": 3}),
    ],
)
@pytest.mark.parametrize("jumps", [0.0, 0.05, 1.0])
def test_score_near_uses_the_increments_of_the_built_in_problems(
    kind, size, options, jumps, monkeypatch
):
    problem = maintopt.load(maintopt.generate(kind, size, **options))
    (near, evaluator), (full, plain) = landscape_of(problem), landscape_of(problem)
    rows, in_full, evaluate = chain(problem, 600, jumps=jumps), [], problem.evaluate
    expected = full.score(rows)
    monkeypatch.setattr(problem, "evaluate", lambda rows: in_full.extend(rows) or evaluate(rows))
    assert near.score_near(np.asfortranarray(rows)) == pytest.approx(expected, rel=1e-10)
    assert evaluator.evaluations == 600
    assert np.ravel(steps_of(evaluator)) == pytest.approx(np.ravel(steps_of(plain)), rel=1e-12)
    assert np.array_equal(evaluator.finish().nearest, plain.finish().nearest)
    if not jumps:
        assert len(in_full) < 100
    elif jumps == 1 and size > 1:
        assert len(in_full) == 600


def test_increments_that_know_only_their_own_moves_are_given_no_others():
    problem = Weeks(room=9, incremental=True)  # its delta looks at one column
    rows, (landscape, _) = chain(problem, 30), landscape_of(problem)
    expected = problem.evaluate(rows).objective
    assert -landscape.score_near(rows) == pytest.approx(expected)
    moves = [list(enumerate(row)) for row in rows]
    assert landscape.hold(rows[0]).try_moves(moves).objective == pytest.approx(expected)


def test_score_near_keeps_a_score_that_is_not_the_objective():
    class Logarithmic(Slots):
        def evaluate(self, rows):
            objective, usage = self.figures(rows)
            return maintopt.Scores(objective, usage, -np.log(objective))

    problem = Logarithmic(*Slots.made_up(room=99))
    rows = chain(problem, 20)
    assert landscape_of(problem)[0].score_near(rows) == pytest.approx(problem.evaluate(rows).score)


def test_fits_is_free_after_score_near():
    problem = slots()
    rows, (landscape, evaluator) = np.unique(chain(problem, 40), axis=0), landscape_of(problem)
    landscape.score_near(rows)
    assert landscape.fits(rows).tolist() == score_afresh(problem, rows).feasible.tolist()
    assert evaluator.evaluations == len(rows)


@pytest.mark.parametrize("wants_front", [False, True])
def test_a_partial_plan_is_scored_and_counted_but_is_never_the_best(wants_front):
    problem = Slots(*Slots.made_up(room=99))
    landscape, evaluator = landscape_of(problem, problem.limits[:1] * wants_front)
    worst = problem.cost.argmax(axis=1)
    plan = landscape.hold(worst)
    plan.move([(job, UNPLACED) for job in range(5)])
    for job in range(5):
        assert evaluator.best.tolist() == worst.tolist()
        trials = np.tile(plan.row, (5, 1))
        trials[:, job] = range(5)
        verdict, (objective, usage) = plan.try_values(job), problem.figures(trials)
        assert verdict.objective == pytest.approx(objective)
        assert verdict.usage == pytest.approx(usage, abs=1e-12)
        plan.move([(job, verdict.score.argmax())])
    assert evaluator.best.tolist() == problem.cost.argmin(axis=1).tolist()
    assert evaluator.evaluations == 2 + 5 * 6


@pytest.mark.parametrize("partial", [False, True])
def test_a_front_gets_every_whole_plan(partial):
    problem = slots(partial=partial, any_move=True)
    (landscape, evaluator), (_, plain) = (landscape_of(problem, problem.limits[:2]) for _ in "ab")
    rows = chain(problem, 200)
    landscape.hold(rows[0]).try_moves([list(enumerate(row)) for row in rows[1:100]])
    landscape.score_near(rows[100:])
    plain.evaluate(rows)
    assert len(plain.front) > 3
    assert sorted(evaluator.front.tolist()) == sorted(plain.front.tolist())


def test_few_plans_are_scored_in_full():
    problem = slots()
    plan, rng = landscape_of(problem)[0].hold([0] * 5), np.random.default_rng(0)
    for job, slot in rng.integers(5, size=(200, 2)):
        plan.try_values(job)
        plan.move([(job, slot)])
    assert sum(map(len, problem.seen)) < 40


def test_rounding_does_not_build_up_in_a_plan_that_stays_partial(monkeypatch):
    monkeypatch.setattr(_scorers, "_REPLAY_EVERY", 5)
    problem = slots()
    problem.cost[1, 4] = 1e18
    landscape, evaluator = landscape_of(problem)
    plan = landscape.hold([0] * 5)
    for move in [(0, UNPLACED), (1, 4), (1, 3), (2, 1), (3, 2), (4, 1)]:
        plan.move([move])
    assert plan.row.tolist() == [UNPLACED, 3, 1, 2, 1]
    assert plan.verdict.objective == pytest.approx(problem.figures([plan.row])[0], rel=1e-12)
    assert evaluator.evaluations == 7


def test_a_partial_plan_without_figures_is_an_error():
    problem = slots()
    problem.cost[0, 0] = np.inf
    with pytest.raises(PluginError, match="scored a partial plan as NaN"):
        landscape_of(problem)[0].hold([0] * 5).try_values(0, [UNPLACED])


@pytest.mark.parametrize("any_move", [False, True])
def test_the_budget_cuts_a_batch_short_and_what_fits_counts(any_move):
    problem = Slots(*Slots.made_up(room=99), partial=False, any_move=any_move)
    problem.cost[0] = 5, 4, 3, 2, 1
    landscape, evaluator = landscape_of(problem, evaluations=4)
    plan = landscape.hold([0] * 5)
    with pytest.raises(BudgetSpent):
        plan.try_values(0)
    with pytest.raises(BudgetSpent):
        plan.move([(0, 4)])
    assert (evaluator.evaluations, evaluator.best[0], plan.row[0]) == (4, 2, 0)

    landscape, evaluator = landscape_of(problem, evaluations=4)
    with pytest.raises(BudgetSpent):
        landscape.score_near([[slot, 0, 0, 0, 0] for slot in range(5)])
    assert (evaluator.evaluations, evaluator.best[0]) == (4, 3)


def test_the_clock_ends_a_run_on_a_held_plan():
    landscape, evaluator = landscape_of(slots(), seconds=0.05)
    plan = landscape.hold([0] * 5)
    with pytest.raises(BudgetSpent):
        for _ in range(10**6):
            plan.try_values(0)
    assert evaluator.seconds_left <= 0


@slow
def test_prepare_leaves_nothing_to_compile(monkeypatch):
    from maintopt.compiled import _cache

    problem = slots()
    problem.hours = problem.hours.astype(np.float32)  # a state that no other test has
    Landscape.prepare(problem)
    monkeypatch.setattr(_cache._Cache, "load_overload", None)
    assert len(landscape_of(problem)[0].hold([0] * 5).try_values(0).score) == 5


@pytest.mark.parametrize("any_move", [False, True])
@pytest.mark.parametrize(
    ("method", "arguments", "said"),
    [
        ("move", [[(5, 0)]], "the column 5, which the space lacks"),
        ("move", [[(-1, 0)]], "the column -1"),
        ("move", [[(1, 5)]], "the value 5 for the column 1. Give one from 0 to 4"),
        ("move", [[(1, -2)]], "the value -2"),
        ("move", [[(1, UNPLACED)]], "only a problem with `partial` Increments"),
        ("move", [[(1, 2), (0, 1), (1, 3)]], "the column 1 twice"),
        ("move", [[(1, 2.5)]], "whole numbers"),
        ("move", [[(1, np.nan)]], "whole numbers"),
        ("move", [np.array([(1, 2**64 - 1)], np.uint64)], "whole numbers"),
        ("move", [(1, 2)], r"the shape \(2,\)"),
        ("try_moves", [[(1, 2)]], r"the shape \(1, 2\)"),
        ("try_moves", [[[(0, 1)], [(1, 9)]]], "the value 9 for the column 1"),
        ("try_moves", [[[(0, 1)], [(1, 1), (2, 2)]]], "unequal lengths"),
        ("try_values", [7], "the column 7"),
        ("try_values", [[0, 1]], "one column"),
        ("try_values", ["a"], "whole numbers"),
        ("try_values", [2, [0, 5]], "the value 5 for the column 2"),
        ("try_values", [2, [[0, 1]]], "a flat list"),
    ],
)
def test_a_bad_move_is_refused_and_changes_nothing(method, arguments, said, any_move):
    landscape, evaluator = landscape_of(slots(partial=False, any_move=any_move))
    plan = landscape.hold([0] * 5)
    with pytest.raises(PluginError, match=rf"{method}\(\) .*{said}"):
        getattr(plan, method)(*arguments)
    assert (plan.row.tolist(), evaluator.evaluations) == ([0] * 5, 1)


@pytest.mark.parametrize(
    ("row", "said"),
    [([0, 0, 0, 0, UNPLACED], "Hold a whole plan"), ([[0] * 5] * 2, "2 plans"), ([0], "shape")],
)
def test_only_one_whole_plan_can_be_held(row, said):
    with pytest.raises(PluginError, match=said):
        landscape_of(slots())[0].hold(row)


def test_real_numbers_cannot_be_held():
    with pytest.raises(PluginError, match="whole numbers"):
        landscape_of(Logged(Continuous([0], [1]), lambda rows: rows[:, 0]))[0].hold([0])


@pytest.mark.parametrize("any_move", [False, True])
def test_nothing_to_try_costs_nothing_and_the_plan_is_the_holders_own(any_move):
    landscape, evaluator = landscape_of(slots(partial=False, any_move=any_move))
    row = np.zeros(5, dtype=np.int64)
    plan, other = landscape.hold(row), landscape.hold(row)
    before = plan.verdict.objective[0]
    other.move([(0, 1)])
    row[:], plan.row[:], plan.verdict.objective[:] = 3, 3, 3
    assert plan.try_moves([]).usage.shape == plan.try_values(0, []).usage.shape == (0, 5)
    assert landscape.score_near(np.zeros((0, 5), int)).shape == (0,)
    plan.move([])
    assert (plan.row.tolist(), plan.verdict.objective[0]) == ([0] * 5, before)
    assert evaluator.evaluations == 4


@pytest.mark.parametrize("make", [lambda: Tour(5), lambda: slots(Permutation(5))])
def test_a_held_permutation_stays_one(make):
    problem = make()
    plan = landscape_of(problem)[0].hold(range(5))
    with pytest.raises(PluginError, match="puts 3 in two columns"):
        plan.move([(0, 3)])
    plan.move([(0, 3), (3, 0)])
    expected = problem.evaluate(np.array([[3, 1, 2, 0, 4]])).objective
    assert plan.verdict.objective == pytest.approx(expected)


def scripted(propose, assess, accept):
    def loop(plan, rng, moves, script, losses, then):
        for index in range(min(moves, len(script))):
            choose_move(plan, script[index])
            if then != "no assess":
                loss, penalty = assess(plan)
                losses[index] = loss - penalty
            accept(plan)
        if then == "propose":
            propose(plan, rng)
        return plan_row(plan).copy()

    return loop


def walk_on(problem, row, **budget):
    landscape, evaluator = landscape_of(problem, **budget)
    walk = landscape.incremental()
    walk.prices[:] = 1.0
    walk.go_to(np.array(row))
    return walk, evaluator


def play(walk, script, then=""):
    losses = np.zeros(len(script))
    return walk.run(scripted, len(script), np.array(script), losses, then).tolist(), losses


@slow
def test_a_loops_own_moves_are_scored_and_counted_and_only_whole_plans_are_kept():
    problem, rng = Slots(*Slots.made_up(room=99)), np.random.default_rng(0)
    rows = [problem.cost.argmax(axis=1)]
    walk, evaluator = walk_on(problem, rows[0], evaluations=301)
    script = [
        np.column_stack([rng.permutation(5)[:2], rng.integers(UNPLACED, 5, 2)]) for _ in range(400)
    ]
    for move in script[:300]:
        rows.append(rows[-1].copy())
        rows[-1][move[:, 0]] = move[:, 1]
    row, losses = play(walk, script)
    objective, is_whole = problem.figures(rows)[0], np.min(rows, axis=1) >= 0
    assert row == walk.row.tolist() == rows[-1].tolist()
    assert losses[:300] == pytest.approx(np.diff(objective), abs=1e-9)
    assert evaluator.evaluations == 301
    assert steps_of(evaluator)[-1][1] == objective[is_whole].min() > objective.min()


@slow
@pytest.mark.parametrize(
    ("move", "keys", "said"),
    [
        ([(5, 0), (1, 1)], {}, "a column that the space lacks"),
        ([(-1, 0), (1, 1)], {}, "a column that the space lacks"),
        ([(0, 5), (1, 1)], {}, "outside its column's range"),
        ([(0, 1), (1, -2)], {}, "outside its column's range"),
        ([(0, 10**12), (1, 1)], {}, "outside its column's range"),
        ([(2, 2), (2, 1)], {}, "a column twice"),
        ([(0, UNPLACED), (1, 1)], {"partial": False, "any_move": True}, "not `partial`"),
        ([(0, 2), (1, 1)], {"space": Permutation(5)}, "two columns of a permutation"),
        ([(0, 0), (2, 0)], {"space": Permutation(5)}, "two columns of a permutation"),
        ([(0, 2.5), (1, 1)], {}, "a fraction"),
    ],
)
def test_a_loops_bad_move_raises_and_leaves_the_plan_sound(move, keys, said):
    problem = slots(**keys)
    walk, evaluator = walk_on(problem, range(5))
    with pytest.raises(PluginError, match=said):
        play(walk, [[(0, 1), (1, 0)], move])
    assert (walk.row.tolist(), evaluator.evaluations) == ([1, 0, 2, 3, 4], 2)
    row, _ = play(walk, [[(3, 4), (4, 3)]])
    assert row == [1, 0, 2, 4, 3]
    assert -walk.score == pytest.approx(problem.figures([row])[0][0])


@slow
@pytest.mark.parametrize(
    ("keys", "move", "then", "said"),
    [
        ({"partial": False}, [(0, 1)], "", "any_move=True"),
        ({}, [(0, 1)], "no assess", r"Call assess\(\)"),
        ({}, [(0, UNPLACED)], "propose", "need a whole plan"),
        ({}, [(0, 1, 2)], "", "a pair"),
        ({}, [(0, 1)], "propose", None),
    ],
)
def test_a_loop_that_misuses_the_steps_is_told(keys, move, then, said):
    with pytest.raises(PluginError, match=said) if said else nullcontext():
        row, _ = play(walk_on(slots(**keys), range(5))[0], [move], then)
        assert row == [1, 1, 2, 3, 4]


@slow
def test_a_partial_permutation_takes_the_values_that_it_lacks():
    walk, _ = walk_on(slots(Permutation(5)), range(5))
    script = [[(0, UNPLACED)], [(1, UNPLACED)], [(0, 1)], [(1, 0)]]
    assert play(walk, script)[0] == [1, 0, 2, 3, 4]


@slow
def test_a_loop_cannot_write_to_the_row():
    def writing(propose, assess, accept):
        def loop(plan, rng, moves):
            plan_row(plan)[0] = 99

        return loop

    with pytest.raises(PluginError, match=r"(?s)cannot compile.*readonly"):
        walk_on(slots(), range(5))[0].run(writing, 1)


@slow
def test_a_loops_partial_plan_is_cleared_of_rounding(monkeypatch):
    monkeypatch.setattr(_incremental, "_FRESH_EVERY", 2)
    problem = Slots(*Slots.made_up(room=99))
    problem.cost[1, 4] = 1e18
    walk, evaluator = walk_on(problem, [0] * 5)
    play(walk, [[(0, UNPLACED)], [(1, 4)], [(1, 3)]])
    row, _ = play(walk, [[(2, 1)]])
    assert (row, evaluator.evaluations) == ([UNPLACED, 3, 1, 0, 0], 5)
    assert -walk.score == pytest.approx(problem.figures([row])[0][0], rel=1e-12)


@slow
def test_a_loop_may_change_every_slot_of_an_option_model_at_once():
    problem = maintopt.load(maintopt.generate("selective", 12))
    landscape, _ = landscape_of(problem)
    rows = np.vstack([landscape.start(5), problem.space.sample(np.random.default_rng(0), 20)])
    walk, _ = walk_on(problem, rows[0])
    for before, given_row in pairwise(rows):
        row, losses = play(walk, [list(enumerate(given_row))])
        both = landscape.ladder.option[landscape.rungs(np.array([before, given_row]))]
        assert row == both[1].tolist()
        assert losses == pytest.approx(-np.diff(score_afresh(problem, both).score), abs=1e-6)
