"""`inspection` against the whole tree of beliefs, `condition`, pgmpy and the published figures."""

import json

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings, strategies as st

import maintopt
from belief_oracle import optimum, random_hidden_plant, tables_of
from condition_oracle import Joint
from maintopt import ConfigError
from maintopt.markov import HiddenPlant, Simulator
from maintopt_plugins.belief_grids.grid import Grid
from maintopt_plugins.belief_grids.values import GridValues
from maintopt_plugins.suites import imprl
from oracles import CONFIGS

PUMPS = CONFIGS / "inspection/pumps.yaml"
IMPRL = {entry["label"]: entry["problem"] for entry in imprl.instances()}
PART = {
    "name": "a",
    "preventive_cost": 5,
    "corrective_cost": 9,
    "transitions": [[0.8, 0.2, 0], [0, 0.7, 0.3], [0, 0, 1]],
}


def load(keys, **more):
    return maintopt.load({"problem": {"type": "inspection", **keys, **more}})


def one_part(**row):
    return load({"components": [PART | row], "down_cost": 50, "discount_factor": 0.9})


def scale(keys):
    """The size of the costs, some of which may cancel."""
    tables = (table for row in keys["components"] for table in tables_of(row).values())
    return float(np.median([np.abs(table[0]).max() for table in tables]))


def values_on_random_grids(plant, seed, sweeps):
    rng = np.random.default_rng(seed)
    grids = [Grid(part, rng.dirichlet([0.5] * part.levels, 5)) for part in plant.parts]
    values = GridValues(plant, grids, None)
    for _ in range(sweeps):
        values.sweep()
    return values


@settings(max_examples=60)
@given(seed=st.integers(0, 10**6), huge=st.sampled_from([0, 0.1]))
def test_any_grids_give_a_bound_below_the_whole_trees_optimum(seed, huge):
    keys, needed = random_hidden_plant(seed, huge=huge)
    keys["horizon"] = 3
    best = optimum(keys, needed)
    bound = values_on_random_grids(load(keys).get(HiddenPlant), seed, 3).bound()
    assert bound <= best + 1e-9 * abs(best)


@settings(max_examples=25)
@given(seed=st.integers(0, 10**6))
@pytest.mark.slow
def test_the_bound_and_the_interval_meet_the_whole_trees_optimum(seed):
    keys, needed = random_hidden_plant(seed)
    keys["horizon"] = 4 if len(keys["components"]) == 1 else 3
    best, result = optimum(keys, needed), maintopt.solve(load(keys), seconds=5)
    size, (low, high) = abs(best) + scale(keys), result.metrics["interval"]
    assert (result.status, result.solver) == ("feasible", "belief-grid")
    assert best - 2e-3 * size <= result.bound <= best + 1e-9 * size
    assert low - (high - low) - 2e-3 * size <= best <= high + (high - low) + 1e-6 * size
    assert result.metrics["seeing_all"] <= best + 1e-9 * size


@settings(max_examples=40)
@given(seed=st.integers(0, 10**6))
def test_with_true_readings_it_is_condition(seed):
    keys, needed = random_hidden_plant(seed, readings="level")
    keys |= {} if "horizon" in keys else {"discount_factor": 0.7}
    plant, best = load(keys).get(HiddenPlant), Joint(keys, needed).optimum()
    near = pytest.approx(best, abs=1e-4 * (abs(best) + 10 * scale(keys)))
    assert values_on_random_grids(plant, seed, keys.get("horizon", 45)).bound() == near
    assert plant.seeing_all == near


def test_the_sweep_holds_for_many_parts_with_a_capacity():
    """Four parts need every level of its depth-first walk."""
    keys = maintopt.generate("condition", 4, levels=3, repairs=True, crews=2, horizon=6)["problem"]
    best = maintopt.solve({"problem": keys}).objective
    del keys["policy"]
    rows = [row | {"readings": "level"} for row in keys["components"]]
    plant = load(keys | {"type": "inspection", "components": rows}).get(HiddenPlant)
    assert best * (1 - 1e-4) < values_on_random_grids(plant, 0, 6).bound() <= best


@settings(max_examples=30)
@given(levels=st.integers(2, 9), seed=st.integers(0, 999), spread=st.sampled_from([1e-9, 0.05, 1]))
def test_a_mix_is_convex_and_gives_the_belief_back(levels, seed, spread):
    """With a small spread the points nearly coincide, which is hard on the simplex method."""
    rng = np.random.default_rng(seed)
    part = one_part(transitions=np.eye(levels).tolist()).get(HiddenPlant).parts[0]
    beliefs = (1 - spread) * rng.dirichlet([1] * levels) + spread * rng.dirichlet(
        [0.2] * levels, 60
    )
    grid = Grid(part, beliefs[:30])
    weights = grid.mixes(beliefs)
    assert weights.min() >= 0 and np.abs(weights @ grid.points - beliefs).max() < 1e-10
    assert grid.losses(beliefs[:30]).max() < 1e-7 or spread < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_todays_belief_is_pgmpys(seed):
    from pgmpy.factors.discrete import TabularCPD
    from pgmpy.inference import VariableElimination
    from pgmpy.models import DiscreteBayesianNetwork

    rng = np.random.default_rng(seed)
    wear, to, look, glance = (rng.dirichlet([1] * width, 3).tolist() for width in (3, 3, 4, 2))
    actions = [{"name": "mend", "cost": 1, "to": to}, {"name": "look", "cost": 1, "readings": look}]
    row = {"transitions": wear, "belief": wear[0], "readings": glance, "actions": actions}
    tables, network = tables_of(PART | row), DiscreteBayesianNetwork()
    tabulated, evidence, history = [TabularCPD("x0", 3, np.array([wear[0]]).T)], {}, []
    for period in range(1, 8):
        action = rng.choice([None, "mend", "look", "replace"])
        _, _, chances, readings = tables[action]
        before, level, read = f"x{period - 1}", f"x{period}", f"y{period}"
        network.add_edges_from([(before, level), (level, read)])
        tabulated.append(TabularCPD(level, 3, chances.T, [before], [3]))
        tabulated.append(TabularCPD(read, readings.shape[1], readings.T, [level], [3]))
        history.append({"action": action} if action else {})
        if rng.random() < 0.7:
            evidence[read] = history[-1]["reading"] = int(rng.integers(readings.shape[1]))
    network.add_cpds(*tabulated)
    expected = VariableElimination(network).query(["x7"], evidence, show_progress=False).values
    assert one_part(**row, history=history).get(HiddenPlant).parts[0].belief == pytest.approx(
        expected
    )


def test_a_history_gives_the_same_from_a_list_and_from_either_table(tmp_path):
    steps = [
        {},
        {"action": "inspect", "reading": 1},
        {"reading": "working"},
        {"reading": False},
        {},
    ]
    row = {"inspection_cost": 1, "accuracy": 0.8, "readings": "failure"}
    expected = one_part(**row, history=steps).get(HiddenPlant).parts[0].belief
    assert expected[0] > 0 and expected[2] == pytest.approx(
        0.3 * (expected[1] - expected[0] / 4) / 0.7
    )
    (tmp_path / "a.csv").write_text("period,action,reading\n2,inspect,1\n3,,working\n4,,0\n5,,\n")
    (tmp_path / "all.csv").write_text(
        "Component;Period;Action;Reading\na;4;;0\na;2;inspect;1\na;3;nothing;OK\n;5;;\n"
    )
    keys = {
        "components": [PART | row],
        "discount_factor": 0.9,
        "history": str(tmp_path / "all.csv"),
    }
    for problem in (one_part(**row, history=str(tmp_path / "a.csv")), load(keys)):
        assert problem.get(HiddenPlant).parts[0].belief == pytest.approx(expected)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"readings": "level", "history": [{"reading": 2}]}, "cannot have read 2 in period 1"),
        ({"history": [{"reading": 0}]}, "after 'nothing' nothing is read"),
        ({"history": [{"action": "replce"}]}, "Did you mean 'replace'"),
        ({"readings": "level", "history": [{"reading": 3}]}, "a number from 0 to 2"),
        ({"history": [{"period": 2}, {"period": 2}]}, "period 2 twice"),
        ({"must_act": "failed"}, "unknown key 'must_act'"),
        ({"actions": [{"name": "x", "cost": [1, None, 1]}]}, "cannot be forbidden"),
        ({"belief": [0.5, 0.4, 0]}, "add up to 1"),
        ({"belief": [1, 0, 0], "level": 0}, "not both"),
        ({"readings": "levels"}, "Did you mean 'level'"),
        ({"readings": [[1, 0], [0, 1]]}, "3 levels, and 2 rows"),
        ({"accuracy": 0.9}, "goes with `inspection_cost`"),
    ],
)
def test_a_faulty_part_is_refused(row, message):
    with pytest.raises(ConfigError, match=message):
        one_part(**row)


def test_there_is_no_long_run():
    with pytest.raises(ConfigError, match="Add `discount_factor` or `horizon`"):
        load({"components": [PART]})


def test_a_policy_that_reads_nothing_has_a_certain_cost():
    result = maintopt.evaluate(one_part(), {"policy": lambda beliefs: 0 * beliefs[:, :1]})
    exact = 50 * np.linalg.inv(np.eye(3) - 0.9 * np.array(PART["transitions"]))[0, 2]
    assert result.metrics["interval"] == pytest.approx([exact, exact], rel=1e-6)


def test_the_environment_shows_beliefs_and_costs_their_expectation():
    check_env(maintopt.environment(PUMPS), skip_render_check=True)
    problem = one_part(belief=[0.5, 0.25, 0.25], inspection_cost=1, accuracy=0.8)
    env = maintopt.environment(problem, 20_000)
    env.reset(seed=0)
    beliefs, rewards, *_ = env.step(np.full((20_000, 1), 2))
    assert rewards == pytest.approx(-(0.25 * 50 + 1))
    ahead = np.array([0.4, 0.275, 0.325])
    assert beliefs.mean(axis=0) == pytest.approx(ahead, abs=0.01)
    assert beliefs[:, 2].max() == pytest.approx(0.8 * 0.325 / (0.8 * 0.325 + 0.1 * 0.275))


def test_the_policy_lies_between_sarsops_bounds_and_is_scored_again_from_its_plan():
    problem = load(IMPRL["n2_k1_nomob"])
    *_, bound, policy, _ = imprl.ENDLESS["n2_k1_nomob"]
    result = maintopt.solve(problem, {"type": "belief-grid", "tolerance": 5e-4}, seconds=20)
    assert bound < result.bound < policy and result.objective == pytest.approx(policy, rel=1e-3)
    assert result.metrics["seeing_all"] < result.objective < result.metrics["never_looking"]
    again = maintopt.evaluate(load(IMPRL["n2_k1_nomob"]), json.loads(json.dumps(result.plan)))
    assert again._problem.policy._values.bound() == result.bound
    assert again.objective == pytest.approx(result.objective, rel=1e-3)

    # The control variate moves no mean: the bare actions cost as much, with far more noise.
    held = result._problem.policy
    bare = problem.get(Simulator).estimate(lambda beliefs: held(beliefs), replications=1500)
    assert abs(bare.objective - result.objective) < 4 * bare.standard_error
    assert bare.standard_error > 20 * result.metrics["standard_error"]
    with pytest.raises(ConfigError, match="other parts"):
        maintopt.evaluate(PUMPS, result)


@pytest.mark.parametrize(
    ("label", "plan"),
    [
        ("hard-1-of-4_infinite", {"interval": 3, "inspect": 1, "replace": 1}),
        ("n3_k2_nomob", {"interval": 1, "inspect": 2, "replace": 2}),
    ],
)
def test_the_rule_is_found_and_costs_what_was_published(label, plan):
    result = maintopt.solve(load(IMPRL[label], horizon=20), "inspect-repair", evaluations=600)
    assert result.plan == plan
    assert result.objective == pytest.approx(imprl.ENDLESS[label][-1], rel=0.01)


def test_the_suites_bounds_lie_between_the_published_figures():
    for label, (*_, bound, policy, _) in imprl.ENDLESS.items():
        assert bound < imprl.OUR_BOUNDS[label] < policy
    for label, (_, learner, half_width, _) in imprl.FIFTY_PERIODS.items():
        assert 0 < imprl.OUR_BOUNDS[label] < learner - half_width


def test_it_keeps_the_memory_cap_and_the_clock():
    problem = load(IMPRL["hard-3-of-5"])
    with pytest.raises(maintopt.Unfit, match="the smallest grids need"):
        maintopt.solve(problem, {"type": "belief-grid", "memory_mb": 0.01})
    result = maintopt.solve(problem, {"type": "belief-grid", "memory_mb": 2}, seconds=3)
    ((sizes, _),) = result.plan["rounds"]
    assert 4 * 51 * np.prod(sizes) < 2 * 2**20 and result.bound < 1532


def read_pomdp(text):
    """The discount, today's belief, and the chances, readings and rewards by action."""
    lines = [line.replace(":", " ").split() for line in text.splitlines() if line[0] != "#"]
    head = {key: rest for key, *rest in lines if len(key) > 1}
    states, actions, seen = (int(head[key][0]) for key in ("states", "actions", "observations"))
    tables = {"T": np.zeros((actions, states, states)), "O": np.zeros((actions, states, seen))}
    tables["R"] = np.zeros((actions, states))
    for key, *places, value in (line for line in lines if line[0] in tables):
        assert "e" not in value
        tables[key][tuple(int(x) for x in places if x != "*")] = float(value)
    return float(head["discount"][0]), np.array(head["start"], float), *tables.values()


@settings(max_examples=25)
@given(seed=st.integers(0, 10**6))
def test_a_pomdp_file_has_the_whole_trees_optimum(seed):
    keys, needed = random_hidden_plant(seed)
    keys |= {"discount_factor": 0.9, "horizon": None}
    discount, today, chances, readings, rewards = read_pomdp(
        "".join(load(keys).write_model(".pomdp", None))
    )
    assert np.allclose(chances.sum(axis=2), 1) and np.allclose(readings.sum(axis=2), 1)
    following = np.einsum("s,ast,ato->aot", today, chances, readings)
    later = (following @ rewards.T).max(axis=2).sum(axis=1)
    best = (rewards @ today + discount * later).max()
    assert -best == pytest.approx(optimum(keys | {"horizon": 2}, needed), abs=1e-9 * scale(keys))


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (IMPRL["hard-3-of-5"], "horizon"),
        (maintopt.generate("inspection", 9)["problem"], "too large"),
    ],
)
def test_what_no_pomdp_file_can_hold_is_refused(problem, words):
    with pytest.raises(ConfigError, match=words):
        load(problem).write_model(".pomdp", None)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["belief-grid", "inspect-repair"])
def test_a_saved_policy_is_scored_again(cli, tmp_path, solver):
    saving = "--solver", solver, "--seconds", 2, "--write-model", "kept.policy"
    first = cli("solve", PUMPS, *saving, "--json").json
    again = cli("evaluate", PUMPS, "--plan", "kept.policy", "--write-model", "a.pomdp", "--json")
    assert again.json["plan"] == first["plan"]
    assert again.json["objective"] == pytest.approx(first["objective"], rel=0.02)
    assert "states: 9" in (tmp_path / "a.pomdp").read_text()
    later = (tmp_path / "kept.policy").read_text().replace('"policy_file": 1', '"policy_file": 2')
    (tmp_path / "kept.policy").write_text(later)
    assert "Upgrade" in cli("evaluate", PUMPS, "--plan", "kept.policy").stderr


@pytest.mark.slow
def test_parts_of_eight_levels():
    solver = {"type": "belief-grid", "tolerance": 0.02}  # which ends it, whatever the machine
    result = maintopt.solve(maintopt.generate("inspection", 2, levels=8), solver, seconds=300)
    assert result.bound < result.objective * 1.002 < 1.05 * result.bound


@pytest.mark.slow
def test_the_command_prints_first_what_to_do_now(cli, tmp_path):
    printed = cli("solve", PUMPS, "--seconds", 1, "--plot", "life.svg").stdout
    assert printed.strip().startswith("Do now: ") and "The inspections save at least" in printed
    assert "One simulated life" in (tmp_path / "life.svg").read_text()
