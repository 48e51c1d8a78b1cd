"""The Gymnasium environment, and the scoring of policy functions, against the joint matrix."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings, strategies as st

import maintopt
from condition_oracle import plants
from maintopt.markov import Simulator
from oracles import CONFIGS

CREW, CONVEYOR = CONFIGS / "condition/one-crew.yaml", CONFIGS / "condition/conveyor.yaml"


def random_policy(problem, joint, seed):
    """As a function of batches, and as the oracle takes it. Many of its actions are not allowed."""
    process, names = problem.process, list(problem.action_names().values())
    shape = process.horizon or 1, *process.shape, len(names)
    table = np.random.default_rng(seed).integers(process.choices, size=shape)

    def of_batches(seen):
        periods = seen[:, -1] if process.horizon else 0
        return table[periods, *seen[:, : len(names)].T]

    def of_names(levels, period):
        chosen = zip(joint.names, names, table[period, *levels.values()], strict=True)
        return {name: known[choice] for name, known, choice in chosen if choice}

    return of_batches, of_names


@settings(max_examples=40)
@given(system=plants(density=1), seed=st.integers(0, 99))
def test_the_environment_costs_what_the_joint_matrix_says(system, seed):
    keys, joint = system
    if joint.is_rate or joint.discount > 0.99:
        keys = keys | ({} if joint.horizon else {"discount_factor": 0.8})
        joint = type(joint)(keys, int(keys["structure"][8]))
    problem = maintopt.load({"problem": {"type": "condition", **keys}})
    policy, as_named = random_policy(problem, joint, seed)
    exact = joint.of_function(as_named)
    rounding = 1e-8 * abs(exact) + 1e-9 * joint.least_cost
    assert maintopt.evaluate(problem, {"policy": policy}).objective == pytest.approx(
        exact, abs=rounding
    )

    env = maintopt.environment(problem, 1500)
    (seen, _), totals = env.reset(seed=seed), 0
    for period in range(env.periods):
        seen, rewards, terminated, truncated, _ = env.step(policy(seen))
        totals = totals - env.discount**period * rewards
    assert (terminated.all(), truncated.all()) == (bool(joint.horizon), not joint.horizon)
    faded = 0 if joint.horizon else 2e-4 * np.abs(rewards).max() / (1 - env.discount)
    assert abs(totals.mean() - exact) <= 4.5 * totals.std() / 1500**0.5 + faded + rounding


@pytest.mark.slow
def test_intervals_of_functions_cover_with_every_key():
    covered = []

    @settings(max_examples=100)
    @given(system=plants(huge=0.02), seed=st.integers(0, 99))
    def estimate(system, seed):
        keys, joint = system
        problem = maintopt.load({"problem": {"type": "condition", **keys}})
        policy, as_named = random_policy(problem, joint, seed)
        low, high = problem.get(Simulator).estimate(policy, seed, replications=100).interval
        exact = joint.of_function(as_named)
        covered.append(low - 1e-6 * abs(exact) <= exact <= high + 1e-6 * abs(exact))

    estimate()
    assert np.mean(covered) >= 0.88


@pytest.mark.parametrize(
    "config", [CREW, CONVEYOR, maintopt.generate("condition", 40, policy="thresholds")]
)
def test_gymnasium_accepts_it(config):
    check_env(maintopt.environment(config), skip_render_check=True)
    vector = gymnasium.wrappers.vector.RecordEpisodeStatistics(maintopt.environment(config, 3))
    seen, _ = vector.reset(seed=0)
    assert seen in vector.observation_space
    assert vector.step(vector.action_space.sample())[0] in vector.observation_space


def test_the_mask_says_what_is_allowed_and_the_rule_what_is_done():
    env = maintopt.environment(
        maintopt.load(CREW, {"components.1.level": 0, "components.2.level": 2})
    )
    # The pump has nothing, replace, repair and overhaul. The left valve has failed, and must go.
    assert env.reset()[1]["action_mask"].tolist() == [1, 1, 1, 0, 0, 1, 1, 1]
    assert env.step([3, 0, 0])[1] == -(1 + 6 + 20)
    env.reset()
    assert env.step([1, 0, 1])[1] == -(1 + 6 + 28 + 20)  # the one crew goes to the first part


def test_the_step_after_the_horizon_only_resets():
    env = maintopt.environment(CONVEYOR, 2)
    first, nothing = env.reset()[0], np.zeros((2, 3), int)
    for period in range(1, 13):
        seen, _, terminated, truncated, _ = env.step(nothing)
        assert (seen[0, -1], terminated[0], truncated[0]) == (period, period == 12, False)
    seen, rewards, terminated, _, _ = env.step(nothing)
    assert (seen == first).all() and not rewards.any() and not terminated.any()


@pytest.mark.parametrize("action", [[4, 0, 0], [0, -1, 0], [0.5, 0, 0], [0, 0]])
def test_an_action_outside_the_space_is_refused(action):
    env = maintopt.environment(CREW)
    env.reset()
    with pytest.raises(maintopt.ConfigError, match="was given for"):
        env.step(action)


def test_a_function_on_many_parts_is_estimated_and_cannot_be_written():
    problem = maintopt.load(maintopt.generate("condition", 30, layout="pairs"))
    result = maintopt.evaluate(problem, {"policy": lambda levels: levels == 5})
    low, high = result.metrics["interval"]
    assert low - (high - low) / 2 < result.metrics["run_to_failure"] < high + (high - low) / 2
    assert high - low < 0.05 * low and "cannot be written" in result.plan["note"]
    assert "replace at 5" in result._repr_html_()
    with pytest.raises(maintopt.ConfigError, match="could not be written"):
        maintopt.evaluate(problem, result)


def test_a_trap_that_no_run_reaches_leaves_the_long_run_without_an_interval():
    problem = maintopt.load(maintopt.generate("condition", 20, discounted=False))
    policy = lambda levels: (levels == 5) & (levels < 5).any(axis=1, keepdims=True)  # noqa: E731
    estimate = problem.get(Simulator).estimate(policy, replications=2)
    assert estimate.interval == (-np.inf, np.inf) and "never leaves" in estimate.caveat


def test_a_problem_without_a_simulator_has_no_environment():
    with pytest.raises(maintopt.MaintoptError, match="offers no Simulator"):
        maintopt.environment(maintopt.generate("selective", 3))
