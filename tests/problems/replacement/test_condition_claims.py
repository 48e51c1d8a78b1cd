"""What `condition` says of its own results: intervals, lives, bounds, time and memory."""

import re
import resource
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import maintopt
from condition_oracle import Joint
from maintopt import memory
from maintopt.markov import ArrayProcess, ReplacementProcess


def load(*rows, **keys):
    named = [
        {"name": f"c{i}", "preventive_cost": 1, "corrective_cost": 10} | x
        for i, x in enumerate(rows)
    ]
    keys = {"structure": " * ".join(row["name"] for row in named)} | keys
    return maintopt.load({"problem": {"type": "condition", "components": named, **keys}})


def simulated_and_exact(rows, level, **keys):
    """The result of replacing each part from a level by simulation, and its true cost."""
    plan = {f"c{i}": {"replace": level, "opportunity": level} for i in range(len(rows))}
    problems = (
        load(*rows, policy="thresholds", scoring=x, **keys) for x in ("simulation", "exact")
    )
    simulated, exact = (maintopt.evaluate(problem, plan) for problem in problems)
    return simulated, exact.objective


def test_runs_outlast_a_level_that_is_soon_reached_and_slowly_left():
    slow = [[0.1, 0.9, 0, 0], [0, 0.998, 0.002, 0], [0, 0, 0.998, 0.002], [0, 0, 0, 1]]
    for level in (2, None):
        result, exact = simulated_and_exact([{"transitions": slow}] * 2, level, down_cost=100)
        assert result.objective == pytest.approx(exact, rel=0.05)
        assert (
            level is None or result.metrics["interval"][0] < exact < result.metrics["interval"][1]
        )


def test_parts_that_begin_in_step_are_run_until_they_are_not():
    """Each is replaced at the age of 4, but 1 in 500 fails first. Stops are shared at first."""
    matrix = np.eye(6)[[1, 2, 3, 4, 5, 5]] * 0.9995 + np.eye(6)[5] * 0.0005
    result, exact = simulated_and_exact([{"transitions": matrix}] * 2, 4, setup_cost=50)
    low, high = result.metrics["interval"]
    assert low - (high - low) < exact < high + (high - low) < 1.1 * exact


def test_an_interval_allows_for_a_ruinous_failure_that_no_run_sees():
    row = {"transitions": [[0.5, 0.5 - 1e-9, 1e-9], [0, 1, 0], [0, 0, 1]], "corrective_cost": 1e9}
    result, exact = simulated_and_exact([row], 1)
    assert exact == pytest.approx(1.5) and result.objective < 0.6
    assert result.metrics["interval"][1] > exact
    assert "too rare to have been seen" in result.notes[0]


def test_there_is_no_interval_if_no_run_can_be_long_enough(monkeypatch):
    monkeypatch.setattr("maintopt.markov._plants.simulator._MOST_COMPILED_STEPS", 1e6)
    matrix = [[0.5, 0.5 - 1e-9, 1e-9, 0], [0, 0, 0, 1], [0, 0, 1, 0], [0, 0, 0, 1]]
    result, exact = simulated_and_exact([{"transitions": matrix}], 3, down_cost=5)
    assert exact == 0  # at last it stays at level 2
    result, exact = simulated_and_exact([{"transitions": matrix, "running_cost": [0, 0, 9, 0]}], 1)
    assert result.objective == pytest.approx(exact, rel=0.02)  # which this one leaves at once
    problem = load({"transitions": matrix}, policy="thresholds", scoring="simulation")
    result = maintopt.evaluate(problem, {"c0": {"replace": 3, "opportunity": 1}})
    assert result.metrics["interval"] == [None, None]
    assert "There is no interval" in result.notes[0]


def test_a_search_sees_that_spares_run_out_at_last():
    rows = [{"levels": 6, "shape": 1.2, "scale": 200}] * 9
    structure = " + ".join(f"c{i}" for i in range(9))
    problem = load(*rows, structure=structure, down_cost=100, policy="thresholds")
    never = problem.encode({f"c{i}": {"replace": None} for i in range(9)})
    assert problem.evaluate(never[None]).objective[0] > 70


@pytest.mark.parametrize("scoring", ["exact", "simulation"])
def test_no_result_is_worse_than_running_to_failure(scoring):
    class Never(maintopt.Solver):
        name = "never"

        def solve(self, problem, evaluator, rng):
            evaluator.evaluate(problem.space.sizes - 1)

    row = {"transitions": [[0.9, 0.1], [0, 1]]}
    problem = load(row, down_cost=100, policy="thresholds", scoring=scoring)
    result = maintopt.solve(problem, Never)
    assert result.plan == {"c0": {"replace": 1, "opportunity": 1}}
    assert result.objective == pytest.approx(11)
    assert "surely better than running to failure" in result.notes[0]


def test_an_estimate_below_the_optimum_is_not_said_to_be_above_it():
    row = {"transitions": [[0.7, 0.3, 0], [0, 0.7, 0.3], [0, 0, 1]]}
    keys = {"down_cost": 100, "policy": "thresholds", "scoring": "simulation"}
    for seed in range(4):
        result = maintopt.solve(load(row, **keys), evaluations=20, seed=seed)
        assert result.metrics["optimum"] == pytest.approx(0.3)
        assert "cannot tell this from the best" in result.notes[-1]


def test_the_optimum_beside_thresholds_does_not_depend_on_the_clock(monkeypatch):
    config = maintopt.generate("condition", 3, policy="thresholds")
    plan = {f"c{i}": {"replace": 3} for i in (1, 2, 3)}
    assert maintopt.evaluate(config, plan).metrics["optimum"] > 0
    monkeypatch.setattr("maintopt.markov._exact.process._QUICK_WORK", 2e6)
    result = maintopt.evaluate(config, plan)
    assert result.metrics["optimum"] is None
    assert "The best of all policies is unknown" in result.notes[-1]


def lives_in(note):
    return [float(x.replace(",", "")) for x in re.findall(r"(?:is|law|levels:) ([\d,.]*\d)", note)]


def chain_life(problem):
    (matrix,) = problem.get(ReplacementProcess).transitions
    return np.linalg.solve(np.eye(len(matrix) - 1) - matrix[:-1, :-1], np.ones(len(matrix) - 1))[0]


@pytest.mark.parametrize(
    ("row", "period", "true_life"),
    [
        (  # the mean of the periods to failure is the sum of the chances of lasting each
            {
                "levels": 6,
                "failure_wear": 10,
                "wear": {"law": "gamma", "shape": 7.2, "scale": 0.07},
            },
            1,
            0.5 + stats.gamma.cdf(10, 7.2 * np.arange(1, 99), scale=0.07).sum(),
        ),
        (
            {"levels": 10, "lifetime": {"law": "lognormal", "mu": 5.3, "sigma": 0.2}},
            10,
            np.exp(5.3 + 0.2**2 / 2),
        ),
    ],
)
def test_a_note_gives_both_lives_and_levels_that_would_do(row, period, true_life):
    problem = load(row, period=period, down_cost=4)
    rounded, true, needed = lives_in(maintopt.solve(problem).notes[0])
    assert rounded == pytest.approx(period * (chain_life(problem) - 0.5), rel=0.01)
    assert true == pytest.approx(true_life, rel=0.01)
    for levels, is_enough in ((int(needed), True), (int(needed) - 1, False)):
        finer = load(row | {"levels": levels}, period=period, down_cost=4)
        assert (abs(period * (chain_life(finer) - 0.5) / true_life - 1) < 0.1) == is_enough
        assert ("mean life" in maintopt.solve(finer).notes[0]) != is_enough


def test_a_note_names_down_cost_when_failure_is_free():
    row = {"transitions": [[0.9, 0.1], [0, 1]]}
    assert "no `down_cost`" in maintopt.solve(load(row)).notes[0]
    for change in ({"must_act": "failed"}, {"running_cost": [0, 50]}):
        assert "down_cost" not in " ".join(maintopt.solve(load(row | change)).notes)


def test_a_bound_allows_for_rounding_beside_a_huge_price():
    """The price is paid once, to reach a level that is never left. It blurs the values by 1e-3."""
    stays = [[1, 0, 0], [0, 0.3, 0.7], [0, 0, 1]]
    for seed in range(12):
        wear = np.random.default_rng(seed).dirichlet([1, 1, 1], 3).tolist()
        rows = [
            {
                "name": "a",
                "transitions": stays,
                "level": 1,
                "preventive_cost": 1e13,
                "corrective_cost": 2e13,
            },
            {"name": "b", "transitions": wear, "preventive_cost": 0.1, "corrective_cost": 0.3},
        ]
        keys = {"structure": "a * b", "down_cost": 0.7, "components": rows}
        result = maintopt.solve({"problem": {"type": "condition", **keys}})
        assert (
            result.bound <= Joint(keys, 2).optimum() * (1 + 1e-9) <= result.objective * (1 + 1e-8)
        )


def test_a_slow_first_pass_does_not_end_the_iteration(monkeypatch):
    """As when it waits for fresh memory. The clock is made up."""
    problem, now = maintopt.load(maintopt.generate("condition", 5, seed=1)), [0.0]
    process = problem.get(ReplacementProcess)
    inner, waits = process.bellman_operator, iter([20.0])

    def bellman_operator(values):
        now[0] += next(waits, 0.01)
        return inner(values)

    monkeypatch.setattr(process, "bellman_operator", bellman_operator)
    monkeypatch.setattr("maintopt.evaluator.perf_counter", lambda: now[0])
    assert maintopt.solve(problem, "policy-iteration", seconds=60).status == "optimal"


def test_the_cap_of_a_control_group_counts(tmp_path, monkeypatch):
    for folder, name, cap in [
        ("job", "memory.max", 8 << 30),
        ("job/step", "memory.max", "max"),
        ("memory/old", "memory.limit_in_bytes", 6 << 30),
    ]:
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / name).write_text(f"{cap}\n")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIPS", tmp_path / "memberships")
    for line, cap in (("0::/job/step", 8 << 30), ("4:cpu,memory:/old", 6 << 30)):
        (tmp_path / "memberships").write_text(f"1:cpuset:/\n{line}\n")
        assert list(memory._cgroup_caps()) == [cap]
        assert memory.memory_limit() < cap


def test_nine_parts_are_refused_at_once_under_a_cap(cli):
    cli("generate", "condition", "--size", 9, "--out", "nine.yaml")
    done = cli(
        *("solve", "nine.yaml", "--solver", "policy-iteration"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30)),
    )
    assert done.returncode == 2
    assert "there are 10,077,696 states, which is more than the memory at hand" in done.stderr


def test_matrices_are_counted_before_they_are_made():
    row = {"levels": 2000, "shape": 2, "scale": 500}
    with pytest.raises(maintopt.ConfigError, match=r"matrices need about .* Take fewer levels"):
        load(*[row] * 5000)


@pytest.mark.parametrize("price", [1e15, -1e9, -1e13])
def test_no_bound_on_the_way_passes_the_optimum_in_exact_fractions(price):
    """A first state costs the price, and leads to two that take turns for ever."""
    for first, second in np.random.default_rng(0).random((20, 2)):
        costs, following = [[first], [second], [price]], np.eye(3)[[1, 0, 0], None]
        process = ArrayProcess(costs, following, discount=1, start=2)
        optimum = (Fraction(first) + Fraction(second)) / 2
        assert all(Fraction(progress.bound) <= optimum for progress in process.policy_iteration())
