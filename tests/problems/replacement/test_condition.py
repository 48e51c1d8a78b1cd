"""`condition` against the joint matrix, closed forms and simulation."""

import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import maintopt
from condition_oracle import Joint, plants, random_plant, rules_as_function, thresholds_as_function
from maintopt import ConfigError
from maintopt.markov import ReplacementProcess

CONFIGS = Path(__file__).parents[3] / "configs/condition"
PUMP = CONFIGS / "pump-and-valves.yaml"
TABLE = "maintopt.markov._tables.problem"


def load(keys, **more):
    return maintopt.load({"problem": {"type": "condition", **keys, **more}})


def part(name, transitions, preventive=1, corrective=5, **more):
    costs = {"preventive_cost": preventive, "corrective_cost": corrective}
    return {"name": name, "transitions": np.asarray(transitions).tolist(), **costs, **more}


def close(value, joint, rel=1e-6):
    return pytest.approx(value, rel=rel, abs=1e-9 * joint.least_cost)


@pytest.fixture(params=["by elimination", "by iteration"])
def both_ways(request, monkeypatch):
    """Small chains are solved directly. Without that, they test the code that large ones run."""
    if request.param == "by iteration":
        monkeypatch.setattr("maintopt.markov._exact.chain._FEW_ROWS", 0)
        monkeypatch.setattr("maintopt.markov._exact.chain._MOST_DENSE_ROWS", 0)
        monkeypatch.setattr("maintopt.markov._plants.bellman._BLOCK_CELLS", 0)
        monkeypatch.setattr("maintopt.markov._plants.expectation._TIP_LEVELS", 0)


def check_the_optimum(keys, joint):
    result, best = maintopt.solve(load(keys)), joint.optimum()
    policy = rules_as_function(result.plan)
    assert result.objective == close(joint.of_function(policy), joint, 1e-8)
    assert result.objective == close(best, joint)
    today = {row["name"]: row.get("level", 0) for row in keys["components"]}
    assert result.metrics["act_now"] == policy(today)
    if result.status != "optimal":
        assert result.bound <= best + 1e-9 * abs(best)
        assert "The bounds do not meet" in result.notes[-1]
    return result


@settings(max_examples=80)
@given(system=plants() | plants(plain=True))
def test_the_optimum_is_that_of_every_joint_action(both_ways, system):
    assert check_the_optimum(*system).status == "optimal" or system[1].is_rate


@settings(max_examples=80)
@given(system=plants(huge=0.15) | plants(plain=True, huge=0.2))
def test_prices_that_are_far_above_the_rest(system):
    check_the_optimum(*system)


@pytest.mark.parametrize("seed", [271, 564])
def test_a_ruinous_level_that_the_best_policy_avoids(seed):
    keys, needed = random_plant(seed, huge=0.15)
    check_the_optimum(keys, Joint(keys, needed))


@settings(max_examples=60)
@given(system=plants(huge=0.05), seed=st.integers(0, 99))
def test_any_function_is_amended_and_scored_as_the_manual_says(both_ways, system, seed):
    keys, joint = system
    rng, problem = np.random.default_rng(seed), load(keys)
    names = {name: choices[1:] for name, choices in problem.action_names().items()}
    wanted = {
        levels: {name: rng.choice(known) for name, known in names.items() if rng.random() < 0.6}
        for levels in joint.states
    }

    def function(levels, period=0):
        return wanted[tuple(levels.values())]

    result = maintopt.evaluate(problem, {"function": function})
    assert result.objective == close(joint.of_function(function), joint, 1e-8)
    assert maintopt.evaluate(problem, result.plan).objective == result.objective

    def on_failure(levels, period):
        last = {name: part[-1] for name, part in zip(joint.names, joint.choices, strict=True)}
        failed = (
            x
            for x, part in zip(joint.names, joint.choices, strict=True)
            if levels[x] == len(part) - 1
        )
        return {name: next(filter(None, last[name]), None) for name in failed}

    assert result.metrics["run_to_failure"] == close(joint.of_function(on_failure), joint, 1e-8)


@settings(max_examples=40)
@given(system=plants(plain=True), random=st.randoms())
def test_thresholds_cost_what_the_joint_matrix_says(system, random):
    keys, joint = system
    plan = {}
    for row in keys["components"]:
        levels = [None, *range(len(row["transitions"]))]
        plan[row["name"]] = {key: random.choice(levels) for key in ("replace", "opportunity")}
    cost = close(joint.of_function(thresholds_as_function(plan)), joint, 1e-8)
    result = maintopt.evaluate(load(keys, policy="thresholds"), plan)
    assert (result.plan, result.objective) == (plan, cost)


def test_the_best_thresholds_are_the_best_of_all_thresholds():
    rising = [[0.6, 0.3, 0.1], [0, 0.5, 0.5], [0, 0, 1]]
    rows = [part("a", rising), part("b", rising, 2, 3, level=1)]
    keys = {"structure": "a + b", "setup_cost": 6, "down_cost": 40, "components": rows}
    joint = Joint(keys, 1)
    choices = [
        {"replace": x, "opportunity": y} for x, y in itertools.product([0, 1, 2, None], repeat=2)
    ]
    plans = [{"a": a, "b": b} for a, b in itertools.product(choices, repeat=2)]
    best = min(joint.of_function(thresholds_as_function(plan)) for plan in plans)
    result = maintopt.solve(load(keys, policy="thresholds"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    assert result.metrics["optimum"] == pytest.approx(joint.optimum())


@pytest.mark.parametrize("discount", [None, 1 - 1e-12])
def test_parts_that_fail_on_a_fixed_beat(both_ways, discount):
    """Each is best replaced just before it fails, and with no set-up cost they are independent."""
    lives = (3, 4, 6)
    rows = [
        part(f"p{x}", np.eye(x + 2)[[*range(1, x + 2), x + 1]], x * x, 999, stage=x) for x in lives
    ]
    result = maintopt.solve(
        load({"components": rows, "down_cost": 999, "discount_factor": discount})
    )
    assert result.status == "optimal"
    assert result.objective * (1 - (discount or 0)) == pytest.approx(sum(lives), rel=1e-6)


def test_a_part_that_hardly_ever_fails():
    rows = [part("a", [[1 - 1e-9, 1e-9], [0, 1]], stage=1), part("b", [[1, 0], [0, 1]], stage=2)]
    result = maintopt.solve(load({"components": rows, "down_cost": 20, "setup_cost": 2}))
    assert result.objective == pytest.approx(27e-9, rel=1e-6)


def test_a_long_run_cost_that_depends_on_today_is_that_of_today(both_ways):
    """The old part has an even chance of settling at a level that it never leaves."""
    matrix = [[0, 0, 0, 1], [0, 0, 0.5, 0.5], [0, 0, 1, 0], [0, 0, 0, 1]]
    costs = [
        maintopt.solve(load({"components": [part("a", matrix, level=level)], "down_cost": 10}))
        for level in (0, 1, 2)
    ]
    assert [result.objective for result in costs] == pytest.approx([10, 5, 0])
    assert [result.status for result in costs] == ["optimal", "feasible", "optimal"]


def test_the_matrices_of_wear_and_of_a_lifetime():
    wear, valve, _ = maintopt.load(PUMP).get(ReplacementProcess).transitions
    law, step = stats.gamma(1.5, scale=0.8), 10 / 7
    for j, k in itertools.product(range(7), repeat=2):
        rise = law.cdf((k - j + 0.5) * step) - law.cdf((k - j - 0.5) * step)
        assert wear[j, k] == pytest.approx(rise, abs=1e-14)
    assert wear.sum(axis=1) == pytest.approx(1)
    for j in range(6):
        survives = math.exp((10 * j / 55) ** 2.5 - (10 * (j + 1) / 55) ** 2.5)
        assert valve[j, [min(j + 1, 5), 6]] == pytest.approx([survives, 1 - survives])


@pytest.mark.parametrize("shape", [(2, 7, 3), (40, 41), (3,) * 8, (50, 2, 2, 30)])
def test_the_expectation_is_a_product_along_each_axis(shape):
    rng = np.random.default_rng(0)
    rows = [part(f"p{i}", rng.dirichlet([0.1] * x, x), stage=1) for i, x in enumerate(shape)]
    process = load({"components": rows}).get(ReplacementProcess)
    values = expected = rng.random(shape)
    for axis, matrix in enumerate(process.transitions):
        expected = np.moveaxis(np.tensordot(matrix, expected, (1, axis)), 0, axis)
    assert process.expected(values.ravel()) == pytest.approx(expected.ravel(), rel=1e-12)


def test_the_returned_policy_costs_as_much_in_a_simulation():
    problem = maintopt.load(maintopt.generate("condition", 5, layout="majority"))
    result, process, rng = (
        maintopt.solve(problem),
        problem.get(ReplacementProcess),
        np.random.default_rng(0),
    )
    policy, states, totals = problem.encode(result.plan), np.full(4000, process.start), 0
    for period in range(250):
        costs, states = process.step(states, policy[states], rng)
        totals = totals + 0.95**period * costs
    assert result.status == "optimal"
    assert abs(totals.mean() - result.objective) < 3.5 * stats.sem(totals) < 0.02 * result.objective


@pytest.mark.parametrize("discount", [None, 0.9, 0.9999])
@pytest.mark.parametrize("structure", ["c1 * (c2 + c3) + c4", "atleast(3, c1, c2, c3, c4)"])
def test_simulated_intervals_hold_the_exact_cost(discount, structure):
    keys = maintopt.generate("condition", 4, policy="thresholds")["problem"]
    keys |= {"structure": structure, "discount_factor": discount}
    plan = {f"c{i + 1}": {"replace": [4, None, 5, 3][i], "opportunity": 2} for i in range(4)}
    exact, simulated = (
        maintopt.evaluate(load(keys), plan).objective,
        load(keys, scoring="simulation"),
    )
    estimates = [simulated.estimate(simulated.encode(plan), seed, 40) for seed in range(20)]
    assert sum(x.interval[0] <= exact <= x.interval[1] for x in estimates) >= 16
    assert np.mean([x.objective for x in estimates]) == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("solver", ["annealing", "tabu", "ga"])
@pytest.mark.slow
def test_a_search_by_simulation_ends_with_an_exact_score(solver, monkeypatch):
    config = maintopt.generate("condition", 4, policy="thresholds", layout="majority")
    exact = maintopt.load(config)
    monkeypatch.setattr(
        "maintopt_plugins.problems.replacement.condition._thresholds._SEARCHED_CELLS", 0
    )
    result = maintopt.solve(config, solver, evaluations=2000)
    assert "interval" not in result.metrics
    assert result.objective == maintopt.evaluate(exact, result).objective
    assert 1 - 1e-9 <= result.objective / result.metrics["optimum"] < 1.3
    assert "% above the best of all policies" in " ".join(result.notes)


def test_a_system_too_large_for_a_table_is_refused_only_by_those_that_need_one():
    problem = maintopt.load(maintopt.generate("condition", 50))
    for solver in ("policy-iteration", "annealing"):
        with pytest.raises(maintopt.Unfit, match="about 1e39 states"):
            maintopt.solve(problem, solver)
    result = maintopt.solve(problem, "thresholds", evaluations=60)
    low, high = result.metrics["interval"]
    assert low < result.objective < high < result.metrics["run_to_failure"]
    assert low - (high - low) < maintopt.evaluate(problem, result).objective < high + (high - low)
    assert "The best of all policies is unknown: there are about 1e39" in result.notes[-1]


def test_a_large_table_is_a_digest_and_a_file_keeps_it(monkeypatch):
    monkeypatch.setattr(f"{TABLE}._RULED_STATES", 0)
    monkeypatch.setattr(f"{TABLE}._PACKED_CELLS", 0)
    best = maintopt.solve(PUMP)
    assert len(json.dumps(best.plan)) < 200
    assert maintopt.evaluate(PUMP, best.plan).objective == best.objective

    problem = maintopt.load(PUMP)
    own = maintopt.evaluate(problem, {"rules": [{"when": {"pump": [4, 7]}, "replace": ["pump"]}]})
    with pytest.raises(ConfigError, match="--write-model"):
        maintopt.evaluate(PUMP, own.plan)
    kept = json.loads(problem.write_model(".policy", own))
    assert maintopt.evaluate(PUMP, kept).objective == own.objective
    with pytest.raises(ConfigError, match="cut short"):
        maintopt.evaluate(PUMP, kept | {"packed": kept["packed"][:-8]})
    with pytest.raises(ConfigError, match="other parts or levels"):
        maintopt.evaluate(maintopt.generate("condition", 2), kept)


def test_a_run_that_is_cut_short_has_a_plan_and_a_true_bound():
    problem = maintopt.load(maintopt.generate("condition", 6, layout="majority"))
    best = maintopt.solve(problem).objective
    for seconds in (1e-4, 0.02, 0.05):
        result = maintopt.solve(problem, "policy-iteration", seconds=seconds)
        assert (result.bound or 0) <= best * (1 + 1e-6)
        assert best * (1 - 1e-6) <= result.objective <= result.metrics["run_to_failure"]


def test_the_command_prints_first_what_to_replace_now(cli, tmp_path):
    printed = cli("solve", PUMP, "--write-model", "best.policy", "--plot", "policy.svg").stdout
    assert printed.strip().startswith("Replace now: pump and left")
    assert "replace both" in (tmp_path / "policy.svg").read_text()
    again = cli("evaluate", PUMP, "--plan", "best.policy", "--json").json
    assert again["objective"] == pytest.approx(487.67239633569176)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"transitions": [[0.5, 0.4], [0, 1]]}, "from level 0 add up to 0.9"),
        ({"transitions": [[1, 0], [1]]}, "this row has 1 chances"),
        ({"level": 2}, "its levels are 0 to 1"),
        ({"shape": 2, "scale": 3}, "just one of"),
        ({"transitions": None, "shape": 2, "scale": 3}, "levels"),
        ({"failure_wear": 3}, "go together"),
        ({"operating_cost": 3}, "Did you mean 'running_cost'"),
        ({"corrective_cost": None}, "corrective_cost: this key is missing"),
        ({"running_cost": [1, 2, 3]}, "there are 2 levels, and 3 costs"),
        ({"running_cost": [1, None]}, "use `must_act`"),
        ({"must_act": [2]}, "must_act: its levels are 0 to 1"),
        ({"actions": [{"name": "replace", "cost": 1}]}, "called 'replace' already"),
        ({"actions": [{"name": "mend", "cost": [1, "x"]}]}, r"cost\[2\]: must be a number"),
        ({"actions": [{"name": "mend", "cost": 1, "to": 2}]}, "to: the levels are 0 to 1"),
        ({"actions": [{"name": "mend", "cost": 1, "to": [[1, 0]]}]}, "2 levels, and 1 rows"),
        (
            {"corrective_cost": [None, None], "must_act": "failed"},
            "no action is allowed at level 1",
        ),
    ],
)
def test_a_faulty_part_is_refused(row, message):
    with pytest.raises(ConfigError, match=message):
        load({"components": [part("a", np.eye(2)) | row]})


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"function": lambda levels: ["pomp"]}, r"at the levels .* it gave \['pomp'\]"),
        ({"rules": [{"when": {"pump": 8}, "replace": []}]}, "a level from 0 to 7"),
        ({"rules": [{"replace": ["lift"]}]}, "unknown name 'lift'"),
        ({"rules": [{"act": {"pump": "mend"}}]}, "'pump' has no action 'mend'"),
        ({"rules": [{"periods": 0, "replace": []}]}, "no `horizon`"),
        ({"pump": {"replace": 3}}, "leaves out 'left'"),
        ({"policy": lambda seen: seen}, "2 was given for entry 2"),
        ({"policy": lambda seen: seen[:, :2]}, "an action of 3 entries"),
        ({"policy": "function"}, "could not be written down"),
    ],
)
def test_a_faulty_policy_is_refused(plan, message):
    with pytest.raises(ConfigError, match=message):
        maintopt.evaluate(PUMP, plan)
