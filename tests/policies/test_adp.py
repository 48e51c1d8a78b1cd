"""`adp`, against the joint matrix, the whole tree of beliefs, and trying every action."""

import itertools
import json

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import belief_oracle
import maintopt
from condition_oracle import plants
from maintopt.errors import ConfigError
from maintopt.markov import Simulator
from maintopt_plugins.solvers.policies.adp._policy import ValuePolicy, plant_of
from maintopt_plugins.solvers.policies.adp._relaxation import lower_bound
from maintopt_plugins.solvers.policies.race import race


def loaded(kind, keys):
    return maintopt.load({"problem": {"type": kind, **keys}})


def made_up(kind, size, seed=3, **options):
    return maintopt.load(maintopt.generate(kind, size, seed, **options))


def learnt(problem, rounds):
    """The policy itself, which no estimate has been spent on."""
    evaluator = maintopt.Evaluator(problem, maintopt.Budget(evaluations=rounds))
    maintopt.registry.solver_class("adp")().solve(problem, evaluator, np.random.default_rng(0))
    return evaluator.finish().policy


def bound_of(problem):
    return lower_bound(plant_of(problem), lambda: None)


@given(plants(huge=0.1))
@settings(max_examples=25)
def test_the_bound_never_passes_the_optimum(plant):
    keys, joint = plant
    optimum = joint.optimum()
    assert bound_of(loaded("condition", keys)) <= optimum + 1e-12 * abs(optimum)


@given(st.integers(0, 10**6))
@settings(max_examples=15)
def test_the_bound_never_passes_the_optimum_of_hidden_wear(seed):
    keys, needed = belief_oracle.random_hidden_plant(seed, huge=0.1)
    keys |= {"horizon": 1 + seed % 3}
    optimum = belief_oracle.optimum(keys, needed)
    assert bound_of(loaded("inspection", keys)) <= optimum + 1e-9 * abs(optimum)


@pytest.mark.parametrize("options", [{}, {"crews": 1, "repairs": True}, {"discounted": False}])
def test_pairs_are_bounded_as_blocks(options):
    """As a vote, half of the parts could stay failed for nothing."""
    problem = made_up("condition", 4, layout="pairs", levels=4, **options)
    optimum = maintopt.solve(problem).objective
    assert 0.3 * optimum < bound_of(problem) < optimum


@pytest.mark.parametrize("name", ["forest", "overhaul", "tank"])
def test_with_one_part_the_bound_is_the_optimum(name):
    problem = maintopt.load(maintopt.hookspecs.examples_folder() / f"condition/{name}.yaml")
    assert bound_of(problem) == pytest.approx(maintopt.solve(problem).objective, rel=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"layout": "majority"},
        pytest.param({"layout": "pairs", "crews": 1, "repairs": True}, marks=pytest.mark.slow),
        pytest.param({"layout": "series", "discounted": False}, marks=pytest.mark.slow),
        pytest.param({"layout": "majority", "horizon": 12}, marks=pytest.mark.slow),
    ],
)
def test_it_comes_near_the_proved_optimum(options):
    problem = made_up("condition", 4, **options)
    optimum = maintopt.solve(problem).objective
    found = maintopt.solve(problem, "adp", evaluations=80)
    assert optimum * (1 - 1e-6) <= found.objective <= 1.02 * optimum
    assert (found.status, found.evaluations) == ("feasible", 80)


@pytest.mark.slow
def test_it_comes_near_sarsops_policy_on_hidden_wear():
    from maintopt_plugins.suites import imprl

    (entry,) = (x for x in imprl.instances() if x["label"] == "n3_k2_nomob")
    found = maintopt.solve({"problem": entry["problem"]}, "adp", evaluations=150)
    assert found.objective == pytest.approx(145.059, rel=0.015)


@given(plants(huge=0.1))
@settings(max_examples=10)
@pytest.mark.slow
def test_with_any_keys_its_actions_are_allowed_and_the_expectation_is_exact(plant):
    """The estimate's control variate would be biased otherwise."""
    keys, joint = plant
    keys = keys if keys.get("horizon") else keys | {"horizon": 3}
    problem = loaded("condition", keys)
    policy, states = learnt(problem, 3), np.array(joint.states)
    actions, _, ahead = policy.look_ahead(np.column_stack([states, 0 * states[:, 0]]))
    later = policy.look_ahead(np.column_stack([states, 1 + 0 * states[:, 0]]))[1]
    parts = plant_of(problem).parts
    for pairs, choices, expected in zip(joint.pairs, actions, ahead, strict=True):
        chosen = zip(parts, choices, strict=True)
        _, chances = pairs[tuple(part.actions[x - 1].name if x else None for part, x in chosen)]
        exact = chances.astype(float) @ later if keys["horizon"] > 1 else 0.0
        assert expected == pytest.approx(exact, abs=1e-9 * abs(later).max())


def test_the_expectation_over_readings_is_that_of_the_simulator():
    problem = made_up("inspection", 3, layout="majority", levels=6, failures_show=False)
    policy, simulator, rng = learnt(problem, 15), problem.get(Simulator), np.random.default_rng(1)
    states, luck, inspections = simulator.reset(rng, 2000), [], 0
    actions, _, ahead = policy.look_ahead(simulator.observe(states))
    for _ in range(25):
        inspections += (actions == 2).sum()
        states, expected = simulator.step(states, actions, rng)[1], ahead
        actions, values, ahead = policy.look_ahead(simulator.observe(states))
        luck.append(values - expected)
    assert inspections > 1000
    assert abs(np.mean(luck)) < 4 * np.std(luck) / np.sqrt(np.size(luck))


def test_the_search_finds_the_best_actions_by_its_own_values():
    problem = made_up("condition", 4, layout="majority", levels=4, repairs=True, crews=2)
    plant, policy = plant_of(problem), learnt(problem, 30)
    states = np.array(list(itertools.product(range(4), repeat=4)))
    actions, values, _ = policy.look_ahead(states)

    def total(levels, choices):
        pairs = list(zip(plant.parts, levels, choices, strict=True))
        chances = np.einsum("a,b,c,d", *(part.moves[x, level] for part, level, x in pairs))
        paid = sum(part.costs[level, x] for part, level, x in pairs)
        return paid + plant.setup_cost * any(choices) + plant.discount * chances.ravel() @ values

    allowed = [x for x in itertools.product(range(3), repeat=4) if np.count_nonzero(x) <= 2]
    losses = [
        total(levels, chosen) - min(total(levels, other) for other in allowed)
        for levels, chosen in zip(states[::3], actions[::3], strict=True)
    ]
    assert min(losses) > -1e-9
    assert np.mean(np.array(losses) > 1e-9) < 0.1


@pytest.mark.parametrize(("kind", "options"), [("condition", {"horizon": 9}), ("inspection", {})])
def test_its_plan_is_the_same_policy(kind, options):
    problem = made_up(kind, 14, layout="pairs", repairs=True, **options)
    policy, simulator, rng = learnt(problem, 2), problem.get(Simulator), np.random.default_rng(0)
    again = ValuePolicy.from_plan(problem, json.loads(json.dumps(policy.to_plan())))
    weights = np.ones(9)
    totals = [simulator.totals(x, weights, np.random.default_rng(1), 20) for x in (policy, again)]
    assert totals[0].tolist() == totals[1].tolist()
    seen = simulator.observe(simulator.reset(rng, 1))
    with pytest.raises(ConfigError, match="Give a row for each system"):
        again(seen[:, :3])
    with pytest.raises(ConfigError, match="no such level or chance"):
        again(np.full((1, seen.shape[1] + bool(options)), 6))


@pytest.mark.parametrize(
    ("kind", "size", "options", "change", "said"),
    [
        ("condition", 3, {}, {}, "other parts"),
        ("condition", 2, {"levels": 5}, {}, "parts.c1.values: this should be 1 by 5 numbers"),
        ("inspection", 2, {"levels": 6}, {}, "another type of problem"),
        ("condition", 2, {}, {"format": 2}, "a later maintopt"),
        ("condition", 2, {}, {"stages": [2]}, "must rise from 1"),
        ("condition", 2, {}, {"prices": [[1.0]]}, "prices: this should be 1 by 15"),
    ],
)
def test_a_plan_for_another_plant_is_refused(kind, size, options, change, said):
    plan = learnt(made_up("condition", 2), 1).to_plan() | change
    with pytest.raises(ConfigError, match=said):
        maintopt.evaluate(made_up(kind, size, **options), plan)


@pytest.mark.slow
def test_auto_takes_it_for_many_parts_and_its_interval_covers_a_plain_simulation(cli, tmp_path):
    config = maintopt.generate("condition", 14, 1, layout="pairs")
    (tmp_path / "plant.json").write_text(json.dumps(config))
    found = cli("solve", "plant.json", "--evaluations", 60, "--write-model", "a.policy", "--json")
    again = cli("evaluate", "plant.json", "--plan", "a.policy", "--json").json
    assert (found.json["solver"], again["plan"]) == ("adp", found.json["plan"])
    assert again["metrics"]["act_now"] == found.json["metrics"]["act_now"]
    assert 0 < found.json["bound"] < again["objective"] < again["metrics"]["run_to_failure"]
    problem = maintopt.load(config)
    policy = ValuePolicy.from_plan(problem, again["plan"])
    weights, rng = 0.95 ** np.arange(200), np.random.default_rng(0)
    plain = problem.get(Simulator).totals(lambda seen: policy(seen), weights, rng, 1500)
    assert again["objective"] == pytest.approx(plain.mean(), abs=4 * plain.std() / 1500**0.5)
    assert again["metrics"]["standard_error"] < plain.std() / 1500**0.5


def test_without_a_useful_bound_it_says_so():
    keys = maintopt.generate("condition", 3, 1, layout="majority")["problem"] | {"down_cost": 0}
    found = maintopt.solve({"problem": keys}, "adp", evaluations=5)
    assert (found.bound, found.objective) == (None, 0)
    assert any("has no bound" in note for note in found.notes)


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (1, 2, 0)])
def test_a_race_is_won_by_the_cheapest(order):
    problem = made_up("condition", 3)
    each = [lambda levels: levels >= 3, lambda levels: levels >= 5, lambda levels: 0 * levels]
    costs = [maintopt.evaluate(problem, {"policy": each[x]}).objective for x in order]
    evaluator, rng = maintopt.Evaluator(problem, maintopt.Budget()), np.random.default_rng(0)
    winner = race(problem.get(Simulator), [each[x] for x in order], evaluator, rng, 200)
    assert winner == np.argmin(costs)
