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
from condition_oracle import Joint, rules_as_function, thresholds_as_function
from maintopt import ConfigError
from maintopt.markov import ReplacementProcess

CONFIGS = Path(__file__).parents[3] / "configs/condition"
PUMP = CONFIGS / "pump-and-valves.yaml"
TABLE = "maintopt_plugins.problems.replacement.condition._table"


def load(keys, **more):
    return maintopt.load({"problem": {"type": "condition", **keys, **more}})


def part(name, transitions, preventive=1, corrective=5, **more):
    costs = {"preventive_cost": preventive, "corrective_cost": corrective}
    return {"name": name, "transitions": np.asarray(transitions).tolist(), **costs, **more}


@st.composite
def systems(draw):
    """With any stochastic matrices. Sparse ones give cycles, and levels that are never left."""
    unit, rows = 10.0 ** draw(st.sampled_from([0, 0, -9, 12])), []
    amount = st.integers(0, 30).map(lambda whole: whole * unit)
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    for name in "abc"[: draw(st.integers(1, 3))]:
        size, density = draw(st.integers(2, 4)), draw(st.sampled_from([0, 0.3, 1]))
        matrix = rng.random((size, size)) * (rng.random((size, size)) < density)
        matrix[np.arange(size), rng.integers(size, size=size)] += 0.3
        if draw(st.booleans()):
            matrix = np.triu(matrix) + 0.2 * np.eye(size)[np.minimum(np.arange(size) + 1, size - 1)]
        today = draw(st.fixed_dictionaries({}, optional={"level": st.integers(0, size - 1)}))
        matrix /= matrix.sum(axis=1, keepdims=True)
        rows.append(part(name, matrix, draw(amount), draw(amount), **today))
    discount = st.sampled_from([0.0, 0.5, 0.95, 0.999, 1 - 1e-6])
    optional = {"setup_cost": amount, "down_cost": amount.map(lambda x: 10 * x)}
    keys = draw(st.fixed_dictionaries({}, optional=optional | {"discount_factor": discount}))
    needed = draw(st.integers(1, len(rows)))
    structure = f"atleast({needed}, {', '.join('abc'[: len(rows)])})"
    keys |= {"structure": structure, "components": rows}
    return keys, Joint(keys, needed)


def close(value, joint, rel=1e-6):
    return pytest.approx(value, rel=rel, abs=1e-9 * joint.costs.max())


@pytest.fixture(params=["by matrices", "by iteration"])
def both_ways(request, monkeypatch):
    """Small chains are solved directly. Without that, they test the code that large ones run."""
    if request.param == "by iteration":
        monkeypatch.setattr("maintopt.markov._chain._CHEAP_MATRIX", 0)
        monkeypatch.setattr("maintopt.markov._chain._BEARABLE_MATRIX", 0)


@settings(max_examples=120)
@given(system=systems())
def test_the_optimum_is_that_of_the_joint_matrix(both_ways, system):
    keys, joint = system
    result, best = maintopt.solve(load(keys)), joint.optimum()
    assert result.objective == close(best, joint)
    policy = rules_as_function(result.plan)
    assert joint.of_function(policy) == close(best, joint)
    today = {row["name"]: row.get("level", 0) for row in keys["components"]}
    assert result.metrics["replace_now"] == policy(today)
    if result.status != "optimal":
        assert "discount_factor" not in keys
        assert result.bound <= best + 1e-9 * joint.costs.max()
        assert "depends on where" in result.notes[-1]


@settings(max_examples=100)
@given(system=systems(), random=st.randoms())
@pytest.mark.slow
def test_thresholds_and_functions_cost_what_the_joint_matrix_says(both_ways, system, random):
    keys, joint = system
    plan, last = {}, {row["name"]: len(row["transitions"]) - 1 for row in keys["components"]}
    for name, failed in last.items():
        plan[name] = {
            x: random.choice([None, *range(failed + 1)]) for x in ("replace", "opportunity")
        }
    function = thresholds_as_function(plan)
    cost = close(joint.of_function(function), joint, 1e-8)
    result = maintopt.evaluate(load(keys, policy="thresholds"), plan)
    assert (result.plan, result.objective) == (plan, cost)
    assert maintopt.evaluate(load(keys), {"function": function}).objective == cost
    to_failure = joint.of_function(lambda levels: [x for x in last if levels[x] == last[x]])
    assert result.metrics["run_to_failure"] == close(to_failure, joint, 1e-8)


def test_the_best_thresholds_are_the_best_of_all_thresholds():
    rising = [[0.6, 0.3, 0.1], [0, 0.5, 0.5], [0, 0, 1]]
    rows = [part("a", rising), part("b", rising, 2, 3, level=1)]
    keys = {"structure": "a + b", "setup_cost": 6, "down_cost": 40, "components": rows}
    joint = Joint(keys, needed=1)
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
    config = maintopt.generate("condition", 4, policy="thresholds", layout="pairs")
    exact = maintopt.load(config)
    monkeypatch.setattr(
        "maintopt_plugins.problems.replacement.condition._thresholds._SEARCHED_STATES", 0
    )
    result = maintopt.solve(config, solver, evaluations=2000)
    assert "interval" not in result.metrics
    assert result.objective == maintopt.evaluate(exact, result).objective
    assert 1 <= result.objective / result.metrics["optimum"] < 1.3
    assert "% above the best of all policies" in result.notes[-1]


def test_a_system_too_large_for_a_table_is_refused_and_takes_thresholds():
    config = maintopt.generate("condition", 50)
    with pytest.raises(ConfigError, match=r"about 1e39 states.*`policy: thresholds`"):
        maintopt.load(config)
    result = maintopt.solve(maintopt.load(config, {"policy": "thresholds"}), evaluations=60)
    low, high = result.metrics["interval"]
    assert low < result.objective < high < result.metrics["run_to_failure"]


def test_a_large_table_is_a_digest_and_a_file_keeps_it(monkeypatch):
    monkeypatch.setattr(f"{TABLE}._RULED_STATES", 0)
    monkeypatch.setattr(f"{TABLE}._PACKED_STATES", 0)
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
        ({"pump": {"replace": 3}}, "policy: thresholds"),
    ],
)
def test_a_faulty_policy_is_refused(plan, message):
    with pytest.raises(ConfigError, match=message):
        maintopt.evaluate(PUMP, plan)
