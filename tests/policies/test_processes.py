"""Anyone's decision process: from arrays, by subclassing, and `check` on a faulty one."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import sparse

import maintopt
from maintopt.markov import ArrayProcess, Chain, PolicyProblem, ReplacementProcess
from maintopt.testing import check_problem
from oracles import CONFIGS


def problem_of(process):
    class Given(PolicyProblem):
        name, Config = "given", maintopt.config.Config

        def build(self):
            return process

    return Given


def solved(process):
    return maintopt.solve({"problem": {"type": problem_of(process)}})


@settings(max_examples=40)
@given(
    seed=st.integers(0, 999),
    discount=st.sampled_from([0.0, 0.9, 1.0]),
    unit=st.sampled_from([1e-9, 1, 1e12]),
    as_pairs=st.booleans(),
)
def test_arrays_give_the_best_of_all_policies(seed, discount, unit, as_pairs):
    rng = np.random.default_rng(seed)
    costs, chances = unit * rng.normal(size=(4, 3)), rng.dirichlet([0.5] * 4, (4, 3))
    costs[rng.integers(4), rng.integers(3)] = rng.choice([np.inf, 1e9 * unit])

    def cost(policy):
        paid, matrix = costs[range(4), policy], chances[range(4), policy]
        if discount < 1:
            return np.linalg.solve(np.eye(4) - discount * matrix, paid)[1]
        return np.linalg.solve((np.eye(4) - matrix + 1).T, np.ones(4)) @ paid

    allowed = (np.flatnonzero(row < 1e8 * unit) for row in costs)
    best = min(map(cost, itertools.product(*allowed)))
    arrays = costs, chances, discount
    if as_pairs:
        states, actions = rng.permutation(np.argwhere(costs < np.inf)).T
        arrays = costs[states, actions], sparse.csr_array(chances[states, actions]), discount
        arrays += states, actions
    result = solved(ArrayProcess(*arrays, start=1))
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-6))


@pytest.mark.parametrize(
    ("costs", "chances", "message"),
    [
        ([[1.0]], [[[0.5]]], "do not add up to 1"),
        ([[np.inf]], [[[1.0]]], "allows no action"),
        ([[-np.inf]], [[[1.0]]], "NaN or −∞"),
        ([[1.0, 2.0]], [[1.0]], r"Give \(states, actions\)"),
    ],
)
def test_faulty_arrays_are_refused(costs, chances, message):
    with pytest.raises(maintopt.MaintoptError, match=message):
        ArrayProcess(costs, chances, 0.9)


def with_expected(expected, discount=0.9):
    """Two parts, of which the second never fails by itself."""

    class Changed(ReplacementProcess):
        pass

    Changed.expected = expected
    return Changed(
        transitions=[np.array([[0.8, 0.2], [0, 1]]), np.eye(2)],
        prices=[np.array([1, 3]), np.array([1, 4])],
        setup_cost=2,
        state_costs=np.array([0, 9, 1, 30]),
        discount=discount,
        today=[0, 0],
    )


def domino(self, values):
    values = np.array(values, dtype=float)
    values[2] += 0.5 * (values[3] - values[2])
    return ReplacementProcess.expected(self, values)


def test_all_that_a_subclass_is_asked_goes_by_its_own_expectation():
    process, ahead = with_expected(domino), np.zeros(4)
    for _ in range(400):
        values, policy = process.improve(ahead)
        ahead = process.expected(values)
    assert values[0] > 1.5 * solved(with_expected(ReplacementProcess.expected)).objective
    assert process.cost(policy) == pytest.approx(values[0])
    assert np.ptp(process.values_ahead(policy) - ahead) < 1e-9
    assert (solved(process).status, solved(process).objective) == (
        "optimal",
        pytest.approx(values[0]),
    )
    with pytest.raises(maintopt.PluginError, match="Override step"):
        process.step(np.zeros(1, int), np.zeros(1, int), np.random.default_rng(0))


class _Blind(ArrayProcess):
    def bellman_operator(self, values):
        chain = self.chain(policy := np.zeros(self.states, int))
        return chain.costs + self.discount * chain.expected(values), policy


class _Undiscounted(ArrayProcess):
    def chain(self, policy):
        chain = super().chain(policy)
        return Chain(chain.costs + 1, chain.expected)


class _Narrow(ArrayProcess):
    reachable = slice(1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "message"),
    [
        (_Blind, "another action gives"),
        (_Undiscounted, "describe one process"),
        (_Narrow, "reachable"),
    ],
)
def test_check_finds_a_faulty_process(kind, message):
    process = kind([[0, 5], [9, 5]], [[[0.9, 0.1], [1, 0]], [[0, 1], [1, 0]]], 0.9)
    with pytest.raises(AssertionError, match=message):
        check_problem(problem_of(process), configs=[{"problem": {}}])


@pytest.mark.slow
def test_check_finds_chances_that_do_not_add_up():
    process = with_expected(lambda self, values: 0.9 * domino(self, values))
    with pytest.raises(AssertionError, match="add up to 1"):
        check_problem(problem_of(process), configs=[{"problem": {}}])


@pytest.mark.parametrize(
    ("name", "ranges"),
    [
        ("car", [("0 to 2", "buy-12"), ("3 to 25", "nothing"), ("26 to 40", "buy-12")]),  # Howard's
        ("mileage", [("0 to 52", "nothing"), ("53 to 99", "replace")]),  # Rust's
    ],
)
def test_the_published_policy_of_one_part_is_shown_as_ranges(name, ranges):
    problem = maintopt.load(CONFIGS / f"condition/{name}.yaml")
    assert problem.describe(maintopt.solve(problem))[-1].rows == ranges


def test_a_policy_file_keeps_actions_and_periods(cli, tmp_path):
    config = CONFIGS / "condition/conveyor.yaml"
    best = cli("solve", config, "--write-model", "best.policy", "--json").json
    assert (
        cli("evaluate", config, "--plan", "best.policy", "--json").json["objective"]
        == best["objective"]
    )
    assert (
        "another horizon"
        in cli("evaluate", config, "--plan", "best.policy", "--set", "horizon=3").stderr
    )


def test_the_picture_names_each_action():
    figure = maintopt.solve(CONFIGS / "condition/one-crew.yaml").plot()
    labels = {text.get_text() for text in figure.legends[0].get_texts()}
    assert {"keep", "overhaul pump", "replace pump", "replace both"} <= labels
    assert (
        len({patch.get_facecolor() for patch in figure.legends[0].get_patches()}) == len(labels) - 1
    )
