"""The searches on sequences, on a problem's own moves, and with incremental scoring."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, strategies as st

import maintopt
from maintopt.evaluator import score_afresh
from maintopt.search import BlackBox, Landscape
from maintopt.search._learning_moves import DiscreteMoves
from maintopt.spaces import Discrete, Permutation
from maintopt_plugins.solvers.search.annealing._chains import CompiledChain
from schedule_toys import Exchanges, FourOfTwelve, Repaired, Sampled, Tour, Weeks
from search_toys import Logged

SEARCHES = ["auto", "annealing", "tabu", "ga", "grasp", "nsga2"]


def landscape_of(problem, seed=0):
    evaluator = maintopt.Evaluator(problem, maintopt.Budget())
    return Landscape(problem, evaluator, np.random.default_rng(seed)), evaluator


def best_of_all(problem):
    rows = np.array(list(product(*map(range, problem.space.sizes))))
    objective, usage, _ = problem.evaluate(rows)
    return objective[(usage <= [limit.amount for limit in problem.limits]).all(axis=1)].min()


@pytest.mark.parametrize("solver", ["auto", "annealing", "tabu", "ga", "nsga2"])
def test_a_search_finds_the_way_round_a_circle(solver):
    problem = Tour(14)
    result = maintopt.solve(problem, solver, evaluations=5000)
    assert result.objective == pytest.approx(problem.shortest)
    assert result.evaluations == 5000


@pytest.mark.parametrize("solver", ["de", "pymoo"])
def test_an_outside_optimiser_gets_random_keys(solver):
    problem = Tour(6)
    result = maintopt.solve(problem, solver, evaluations=600)
    assert result.objective == pytest.approx(problem.shortest)


def test_the_keys_of_a_start_plan_give_it_back():
    problem, start = Tour(5), [3, 0, 4, 1, 2]
    evaluator = maintopt.Evaluator(problem, maintopt.Budget())
    evaluator.begin(start)
    box = BlackBox(problem, evaluator)
    box.function(box.start)
    assert problem.seen[-1].tolist() == [start]


@pytest.mark.parametrize("row", [[0, 0, 1], [0, 1, 3], [0, 1.5, 2]])
def test_a_row_that_is_no_permutation_is_refused(row):
    with pytest.raises(maintopt.PluginError, match="no permutation"):
        Permutation(3).check(row)


@given(st.integers(1, 200), st.integers(0, 99))
def test_moves_and_crossover_keep_a_permutation(size, seed):
    problem = Logged(Permutation(size), lambda rows: rows[:, 0])
    landscape, _ = landscape_of(problem, seed)
    mothers, fathers = landscape.start(20), landscape.start(20)
    near = problem.space.check(landscape.neighbours(mothers))
    assert size == 1 or (near != mothers).any(axis=1).all()
    problem.space.check(landscape.cross(mothers, fathers))
    assert (landscape.cross(mothers, mothers) == mothers).all()


@given(st.lists(st.sampled_from([1, 2, 3, 5, 9, 1000]), min_size=1, max_size=6), st.integers(0, 99))
def test_a_discrete_move_changes_one_column_or_two_within_the_space(sizes, seed):
    problem = Logged(Discrete(sizes), lambda rows: rows[:, 0])
    landscape, _ = landscape_of(problem, seed)
    rows = landscape.start(100)
    changed = (problem.space.check(landscape.neighbours(rows)) != rows).sum(axis=1)
    assert set(changed) <= ({1, 2} if max(sizes) > 1 else {0})


def test_a_move_that_was_far_worse_is_seldom_tried_again():
    weights = np.array([1000.0] * 10 + [1.0] * 10)
    problem = Logged(Discrete([2] * 20), lambda rows: rows @ weights)
    walk = landscape_of(problem)[0].trajectory()
    walk.go_to(np.array([0] * 10 + [0, 1] * 5))
    for _ in range(20):
        rows = walk.explore(100).rows
    assert rows[:, :10].any(axis=1).mean() < 0.15  # it would be over a half


@pytest.mark.parametrize("solver", SEARCHES)
@pytest.mark.parametrize("moves", [Exchanges, Sampled, Repaired])
def test_a_search_scores_only_what_the_problems_moves_give(solver, moves):
    problem = FourOfTwelve(moves())
    start = {"row": [1] * 4 + [0] * 8} if moves is Exchanges else None
    result = maintopt.solve(problem, solver, evaluations=3000, start=start)
    assert (np.vstack(problem.seen).sum(axis=1) == 4).all()
    assert (result.objective, result.status) == (1 + 2 + 3 + 4, "feasible")


def test_moves_that_give_no_batch_are_named():
    class Forgetful(Sampled):
        def neighbours(self, rows, rng):
            super().neighbours(rows, rng)

    with pytest.raises(maintopt.PluginError, match=r"Forgetful.neighbours\(\) of 'toy'"):
        maintopt.solve(FourOfTwelve(Forgetful()), "tabu")


@pytest.mark.parametrize("solver", ["annealing", "tabu", "ga", "grasp"])
@pytest.mark.parametrize("incremental", [False, True])
@pytest.mark.slow
def test_a_search_crosses_tight_limits_to_the_optimum(solver, incremental):
    for seed in range(3):
        problem = Weeks(seed=seed, incremental=incremental)
        result = maintopt.solve(problem, solver, evaluations=40_000 if incremental else 6000)
        scored = sum(map(len, problem.seen))
        assert result.objective == pytest.approx(best_of_all(problem), rel=0.02)
        assert (scored < result.evaluations / 10) == (incremental and solver != "ga")


@pytest.mark.parametrize("solver", ["annealing", "tabu"])
def test_an_incremental_run_repeats_and_keeps_its_budget(solver):
    one, two = (
        maintopt.solve(Weeks(30, 8, incremental=True), solver, evaluations=3001) for _ in range(2)
    )
    assert (one.plan, one.evaluations) == (two.plan, 3001)
    assert [step[::2] for step in one.trace] == [step[::2] for step in two.trace]


@pytest.mark.parametrize("incremental", [False, True])
def test_a_trajectorys_figures_are_those_of_evaluate(incremental):
    problem = Weeks(room=1.8, incremental=incremental)
    landscape, _ = landscape_of(problem)
    walk, rng, feasible = landscape.trajectory(), np.random.default_rng(0), set()
    walk.go_to(landscape.start(1)[0])
    for _ in range(60):
        rows, scores, losses, penalties = walk.explore(5)
        objective, usage, _ = problem.evaluate(np.vstack([walk.row, rows]))
        keeps = (usage <= problem.limits[0].amount).all(axis=1)
        assert losses - penalties == pytest.approx(objective[1:] - objective[0], abs=1e-7)
        assert scores[keeps[1:]] == pytest.approx(-objective[1:][keeps[1:]])
        assert (scores[~keeps[1:]] < -objective.max()).all()
        assert not keeps[0] or ((penalties > 1e-9) == ~keeps[1:]).all()
        feasible |= set(keeps)
        walk.move(rng.integers(5))
    assert feasible == {True, False}


def descent(propose, assess, accept):
    def loop(plan, rng, moves):
        for _ in range(moves):
            if propose(plan, rng) and assess(plan)[0] < 0:
                accept(plan)

    return loop


@pytest.mark.slow
def test_an_outsiders_loop_ends_where_no_move_is_better():
    problem = Weeks(room=9, incremental=True)
    landscape, evaluator = landscape_of(problem)
    walk = landscape.incremental()
    walk.go_to(landscape.start(1)[0])
    before = evaluator.evaluations
    walk.run(descent, 2000)
    assert evaluator.evaluations == before + 2000
    near = [np.where(np.arange(7) == job, week, walk.row) for job in range(7) for week in range(5)]
    assert problem.evaluate(np.array(near)).objective.min() == pytest.approx(-walk.score)
    assert (evaluator.best == walk.row).all()


def test_what_numba_cannot_compile_is_a_clear_error():
    problem = Weeks(incremental=True, delta=lambda state, row, move, uses: open("no"))  # noqa: SIM115
    with pytest.raises(maintopt.PluginError, match=r"cannot compile the incremental.*open"):
        maintopt.solve(problem, "annealing")


def test_auto_spends_a_time_limit_on_its_search(monkeypatch):
    monkeypatch.setattr(
        maintopt.registry.solver_class("annealing"),
        "default_budget",
        maintopt.Budget(evaluations=20),
    )
    assert maintopt.solve(Tour(20)).evaluations == 20
    assert maintopt.solve(Tour(20), seconds=0.3).seconds > 0.29


@pytest.mark.parametrize("incremental", [False, True])
def test_the_price_of_a_limit_rises_while_it_is_broken(incremental):
    problem = Weeks(incremental=incremental)
    walk = landscape_of(problem)[0].trajectory()
    walk.go_to(np.zeros(problem.space.dimension, dtype=int))  # one week gets every job
    first, *_, last = (-walk.explore(50).penalty.min() for _ in range(20))
    assert last > 2 * first > 0


def test_a_plan_that_was_scored_lately_is_not_paid_for_again():
    landscape, evaluator = landscape_of(Tour(12))
    walk = landscape.trajectory()
    walk.go_to(np.arange(12))
    rows = np.vstack([walk.explore(10).rows for _ in range(8)])
    assert evaluator.evaluations == len(np.unique([np.arange(12), *rows], axis=0)) < 81


def test_the_kind_of_move_that_gains_is_drawn_most():
    moves, rng = DiscreteMoves(Discrete([4] * 30)), np.random.default_rng(0)
    for _ in range(30):
        rows = rng.integers(4, size=(50, 30))
        is_trade = (moves.neighbours(rows, rng) != rows).sum(axis=1) == 2
        moves.learn(np.where(is_trade, -1.0, 1.0))
    assert is_trade.mean() > 0.8


def test_order_crossover_keeps_a_stretch_of_the_mother_and_the_order_of_the_father():
    landscape, _ = landscape_of(Tour(9))
    mothers = np.tile(np.arange(9), (30, 1))
    children = landscape.cross(mothers, 8 - mothers)

    def crossed(first, last):
        rest = [thing for thing in range(8, -1, -1) if not first <= thing <= last]
        return [*rest[:first], *range(first, last + 1), *rest[first:]]

    possible = [crossed(first, last) for first in range(9) for last in range(first, 9)]
    assert all(child in possible for child in children.tolist())
    assert len(np.unique(children, axis=0)) > 10


def test_an_anneal_ends_within_the_limits():
    problem = Weeks(incremental=True)
    landscape, evaluator = landscape_of(problem)
    chain = CompiledChain(landscape, evaluator, np.random.default_rng(0))
    chain.restart()
    chain.run(1.0, 5000)
    chain.settle()
    for _ in range(30):
        chain.run(0.0, 500)
        assert score_afresh(problem, chain._walk.row[None]).feasible[0]
