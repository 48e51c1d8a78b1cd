"""`check` holds a problem's moves and incremental scoring against its `evaluate`."""

from dataclasses import replace

import numpy as np
import pytest

import maintopt
import schedule_toys as toys
from maintopt.capabilities import UNPLACED
from maintopt.spaces import Discrete, Permutation
from maintopt.testing import ConformanceError, check_problem, check_solver


def checked(kind, *arguments, **keywords):
    def build(self, config):
        kind.__init__(self, *arguments, **keywords)

    return check_problem(type("Made", (kind,), {"__init__": build}), configs=[{"problem": {}}])


@pytest.mark.slow
def test_sound_problems_pass():
    assert checked(toys.Tour, 6).passed
    for report in (
        checked(toys.Weeks, incremental=True),
        checked(toys.FourOfTwelve, toys.Repaired()),
        checked(toys.Slots, *toys.Slots.made_up()),
        checked(toys.Slots, *toys.Slots.made_up(), Permutation(5)),
    ):
        assert {check.name: check.status for check in report.checks}["capabilities"] == "passed"


def forgets_a_limit(state, row, move, uses):
    change = toys.delta(state, row, move, uses)
    uses.change[0] = 0
    return change


def moves_at_once(state, row, move, uses):
    change = toys.delta(state, row, move, uses)
    row[move[0, 0]] = move[0, 1]
    return change


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ({"delta": lambda *given: -toys.delta(*given)}, "changes the objective by"),
        ({"delta": forgets_a_limit}, "changes the use of week 0 by 0"),
        ({"delta": moves_at_once}, "changes the row"),
        ({"apply": None}, "changes the objective by"),
        ({"propose": lambda state, row, rng, move: 2}, "names a column twice"),
    ],
)
def test_a_wrong_increment_is_caught(fault, said):
    with pytest.raises(ConformanceError, match=said):
        checked(toys.Weeks, incremental=True, **fault)


def test_increments_that_know_only_their_own_moves_may_not_claim_any():
    with pytest.raises(ConformanceError, match=r"A move of \d of the columns .* any_move=True"):
        checked(toys.Weeks, incremental=True, any_move=True)


def wraps_round(state, row, move, uses):
    toys.delta_of_any(state, row, move, uses)
    return sum(state[1][job, new] - state[1][job, row[job]] for job, new in move)


def takes_out_for_nothing(state, row, move, uses):
    return toys.delta_of_any(state, row, move[move[:, 1] != UNPLACED], uses)


def remembering():
    """A job that is taken out keeps its cost until it is put back, so all ways add up."""

    def build(self, config):
        toys.Slots.__init__(self, *toys.Slots.made_up())
        self.offered = [replace(self.offered[0], start=start, delta=delta, apply=apply)]

    def start(row):
        return *toys.Slots.made_up()[:2], row.copy()

    def delta(state, row, move, uses):
        return toys.delta_of_any(state[:2], state[2], move[move[:, 1] != UNPLACED], uses)

    def apply(state, row, move):
        placed = move[move[:, 1] != UNPLACED]
        state[2][placed[:, 0]] = placed[:, 1]

    return type("Made", (toys.Slots,), {"__init__": build})


@pytest.mark.parametrize(
    ("delta", "said"),
    [(wraps_round, "UNPLACED .* as an index"), (takes_out_for_nothing, "through partial plans")],
)
def test_a_wrong_partial_increment_is_caught(delta, said):
    with pytest.raises(ConformanceError, match=said):
        checked(toys.Slots, *toys.Slots.made_up(), delta=delta)


def test_a_partial_plan_may_not_depend_on_what_was_taken_out():
    with pytest.raises(ConformanceError, match="another way to that partial plan"):
        check_problem(remembering(), configs=[{"problem": {}}])


class Flips(toys.Sampled):
    def neighbours(self, rows, rng):
        return 1 - rows


class Unseeded(toys.Sampled):
    def neighbours(self, rows, rng):
        return super().neighbours(rows, np.random.default_rng())


@pytest.mark.parametrize(("moves", "said"), [(Flips, "refuses"), (Unseeded, "Draw only from")])
def test_wrong_moves_are_caught(moves, said):
    with pytest.raises(ConformanceError, match=said):
        checked(toys.FourOfTwelve, moves())


@pytest.mark.parametrize("needs", [(), (Discrete | Permutation,)])
def test_only_a_solver_that_names_permutations_is_given_one(needs):
    class Sampling(maintopt.Solver):
        name = "sampling"

        def solve(self, problem, evaluator, rng):
            evaluator.evaluate(problem.space.sample(rng, 5))

    Sampling.needs = needs
    labels = check_solver(Sampling, problem_types=[]).instances
    assert any("sequence" in label for label in labels) == bool(needs)
