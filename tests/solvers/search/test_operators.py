"""`ga` with DEAP's operators by name, and with a researcher's own."""

import random

import numpy as np
import pytest

import maintopt
from maintopt.spaces import Continuous, Discrete, Permutation
from maintopt_plugins.solvers.search._operators import _names, _traits, described
from schedule_toys import FourOfTwelve, Repaired, Sampled, Tour
from search_toys import Logged, scored

SPACES = [
    Discrete([2] * 8),
    Discrete([3, 9, 1, 4]),
    Continuous([0, -5, 2], [1, 5, 2]),
    Permutation(7),
]


def weighted(rows):
    return rows @ np.sqrt(2.0 + np.arange(rows.shape[1]))


@pytest.mark.parametrize("role", ["select", "mate", "mutate"])
@pytest.mark.parametrize("space", SPACES)
def test_every_operator_that_suits_runs_repeats_and_has_an_effect(role, space):
    def path(seed=1, **operator):
        block = {"type": "ga", "population": 10} | operator
        return np.vstack(scored(Logged(space, weighted), block, 80, seed)).tobytes()

    paths = {path()}
    for name in _names(role, _traits(space)):
        random.seed(name)
        before = random.getstate()
        found = path(**{role: name})
        assert random.getstate() == before
        random.seed(0)
        assert found == path(**{role: name}) != path(2, **{role: name})
        paths.add(found)
    assert len(paths) > min(len(_names(role, _traits(space))), 6)


def test_an_operators_arguments_reach_it():
    block = {"type": "ga", "crossover": 0, "mutation": 1, "population": 20}
    block["mutate"] = {"name": "mutFlipBit", "indpb": 1.0}
    parents, children = scored(Logged(Discrete([2] * 30), weighted), block, 40)
    assert set(map(tuple, 1 - children)) <= set(map(tuple, parents))


@pytest.mark.parametrize(("name", "sign"), [("selBest", 1), ("selWorst", -1)])
def test_a_selection_sees_a_better_plan_as_fitter(name, sign):
    block = {"type": "ga", "crossover": 0, "mutation": 0, "population": 20, "select": name}
    parents, children = scored(Logged(Discrete([2] * 30), weighted), block, 40)
    assert (sign * weighted(children) < sign * np.median(weighted(parents))).all()


def turn(individual):
    first, last = sorted(random.sample(range(len(individual) + 1), 2))
    individual[first:last] = individual[first:last][::-1]
    return (individual,)


def test_a_function_takes_an_operators_place_and_repeats():
    problem, block = Tour(10), {"type": "ga", "mutate": turn, "mate": "cxOrdered"}
    one, two = (maintopt.solve(problem, block, evaluations=2500) for _ in range(2))
    assert one.objective == pytest.approx(problem.shortest)
    assert (one.plan, one.trace[-1].evaluations) == (two.plan, two.trace[-1].evaluations)


def test_two_functions_of_one_name_are_told_apart():
    def made(step):
        return lambda individual: ([individual[0] + step],)

    assert described(made(1)) == described(made(1)) != described(made(2))


def test_a_child_outside_the_space_names_the_operator():
    with pytest.raises(
        maintopt.PluginError, match=r"`mutate` made a child outside.*no permutation"
    ):
        maintopt.solve(Tour(5), {"type": "ga", "mutate": lambda individual: ([0] * 5,)})


@pytest.mark.parametrize(
    ("operator", "error", "said"),
    [
        ({"mate": "cxTwoPoint"}, maintopt.Unfit, "these do: cxOrdered, cxPartialyMatched and"),
        ({"mutate": "mutGaussian"}, maintopt.Unfit, "these do: mutShuffleIndexes and mutInversion"),
        ({"mate": "cxOrderd"}, maintopt.ConfigError, "mate: .*Did you mean 'cxOrdered'"),
        ({"mate": "mutInversion"}, maintopt.ConfigError, "not on offer.*cxUniform"),
        ({"mate": {"indpb": 0.2}}, maintopt.ConfigError, "`name` is missing"),
        ({"select": {"name": "selTournament", "size": 3}}, maintopt.ConfigError, "select.size"),
        ({"mutate": {"name": "mutShuffleIndexes", "indpb": 3}}, maintopt.ConfigError, "0 to 1"),
        ({"select": {"name": "selTournament", "tournsize": 0}}, maintopt.ConfigError, "failed"),
    ],
)
def test_a_wrong_operator_is_refused_with_the_right_ones(operator, error, said):
    with pytest.raises(error, match=said):
        maintopt.solve(Tour(5), {"type": "ga"} | operator, evaluations=200)


def test_a_problems_own_repair_mends_what_an_operator_makes():
    problem, block = FourOfTwelve(Repaired()), {"type": "ga", "mutate": "mutFlipBit"}
    maintopt.solve(problem, block, evaluations=300)
    assert (np.vstack(problem.seen).sum(axis=1) == 4).all()
    with pytest.raises(maintopt.Unfit, match="no repair"):
        maintopt.solve(FourOfTwelve(Sampled()), block)


def test_a_campaign_runs_a_function_as_an_operator_on_a_permutation(tmp_path):
    def turn(individual):
        first = random.randrange(len(individual))
        individual[first:] = individual[first:][::-1]
        return (individual,)

    class Round(maintopt.Problem):
        name, sense, Config, space = "round", "min", maintopt.config.Config, Permutation(7)

        def evaluate(self, rows):
            return maintopt.Scores(np.abs(np.diff(rows)).sum(axis=1))

        def decode(self, row):
            return {"order": row.tolist()}

        def encode(self, plan):
            return plan["order"]

    solvers = [{"type": "ga", "mutate": turn, "label": "turning"}, "tabu", "grasp"]
    keys = {"instances": [Round], "solvers": solvers, "budget": {"evaluations": 3000}}
    runs = maintopt.run_campaign({"campaign": keys}, tmp_path).runs
    assert {run.solver: run.objective for run in runs} == {"turning": 6, "tabu": 6, "grasp": None}


def test_a_campaign_sees_an_edit_to_what_an_operator_calls():
    from maintopt.campaign._design.campaign import Campaign

    def key(step):
        names = {"__name__": "__main__"}
        exec(f"def step(): return {step}\ndef mutate(x): return ([step()] * len(x),)", names)
        keys = {"instances": [{"generate": "rap", "size": 2}]}
        keys["solvers"] = [{"type": "ga", "mutate": names["mutate"]}]
        return Campaign.read({"campaign": keys}).pairs()[0].key

    assert key(0) == key(0) != key(1)


def test_a_functions_docstring_is_no_part_of_its_identity():
    def option(body):
        exec(f"def mutate(individual):\n    {body}", names := {})
        solver = maintopt.registry.solver_class("ga")(mutate=names["mutate"])
        return solver.options.model_dump(mode="json")["mutate"]

    plain = option("individual[0] = 1")
    assert plain == option("'Text.'\n    individual[0] = 1") != option("individual[0] = 2")


TINY = [Discrete([1]), Discrete([2]), Continuous([0], [1]), Continuous([1], [1]), Permutation(1)]


@pytest.mark.parametrize("space", [*TINY, Discrete([2, 2]), Permutation(2)])
def test_every_operator_that_suits_runs_on_a_tiny_space(space):
    for role in ("select", "mate", "mutate"):
        for name in _names(role, _traits(space)):
            block = {"type": "ga", "population": 3, role: name}
            assert len(np.vstack(scored(Logged(space, weighted), block, 20))) == 20, name
