"""A learner's budget, curve and result, the built-in baselines, and the check of a learner."""

import numpy as np
import pytest

import maintopt
from maintopt import registry
from maintopt.markov import DecisionProcess, Simulator
from maintopt.spaces import Discrete
from maintopt.testing import check_solver
from oracles import CONFIGS

TWO = CONFIGS / "condition/two-of-three.yaml"


def learner(work, count=None):
    """`work` is called before each step. Its policy replaces from the level in `state["level"]`."""

    class Learner(maintopt.Solver):
        name, needs = "learner", (Simulator,)

        def solve(self, problem, evaluator, rng):
            env, state = evaluator.environment(count), {"level": 3}
            evaluator.submit(lambda seen: seen >= state["level"])
            env.reset()
            while True:
                work(state, problem, evaluator)
                env.step(np.zeros(env.action_space.shape, int))

    return Learner


def cost_from(level):
    return maintopt.evaluate(TWO, {"policy": lambda seen: seen >= level}).objective


def forget(state, problem, evaluator):
    state["level"] = 3 if evaluator.samples < 500 else 6


@pytest.mark.parametrize("count", [None, 7])
def test_the_result_is_the_last_policy_and_not_the_best(count):
    result = maintopt.solve(TWO, learner(forget, count), samples=1000)
    assert (result.status, result.samples, result.evaluations) == ("feasible", 1000, 0)
    assert result.objective == cost_from(6) > 10 * cost_from(3)
    samples, seconds, costs = zip(*result.to_dict()["curve"], strict=True)
    assert samples == tuple(range(50, 1001, 50)) and seconds == tuple(sorted(seconds))
    assert costs[:9] == (cost_from(3),) * 9 and costs[10:] == (cost_from(6),) * 10
    assert maintopt.evaluate(TWO, result.plan).objective == result.objective


def test_a_step_that_only_resets_is_no_sample():
    evaluator = maintopt.Evaluator(maintopt.load(TWO), maintopt.Budget(samples=99))
    env = evaluator.environment(4, periods=2)
    env.reset()
    for expected in (4, 8, 8, 12):
        env.step(np.zeros((4, 3), int))
        assert evaluator.samples == expected


def test_every_budget_ends_a_learner():
    idle = learner(lambda *_: None, 500)
    assert maintopt.solve(TWO, idle, evaluations=5).samples == 100_000
    timed = maintopt.solve(TWO, idle, seconds=0.05)
    assert timed.samples and timed.curve[0].samples == 100
    assert maintopt.solve(TWO, "policy-iteration", samples=5).status == "optimal"


def test_a_learner_that_submits_nothing_is_not_credited_with_a_plan():
    class Mute(maintopt.Solver):
        name, needs = "mute", (Simulator,)

        def solve(self, problem, evaluator, rng):
            pass

    assert maintopt.solve(TWO, Mute).status == "unknown"


def test_a_bound_is_held_against_the_interval_and_not_the_estimate():
    problem = maintopt.load(maintopt.generate("condition", 15))

    def claiming(bound):
        class Bounding(maintopt.Solver):
            name, needs = "bounding", (Simulator,)

            def solve(self, problem, evaluator, rng):
                evaluator.submit(lambda seen: seen == 5)
                evaluator.report_bound(bound)
                evaluator.prove()

        return maintopt.solve(problem, Bounding)

    high = claiming(0.0).metrics["interval"][1]
    assert (claiming(high).status, claiming(high).bound) == ("feasible", high)
    with pytest.raises(maintopt.PluginError, match="claimed the bound"):
        claiming(1.2 * high)


class Walk(Simulator):
    """Staying at 0 costs 1 on average, and staying at 1 costs 3. The action is where to go."""

    def reset(self, rng, count):
        return np.ones((count, 1), int)

    def step(self, states, actions, rng):
        return 2 * (states[:, 0] + rng.random(len(states))), actions


class Outsider(maintopt.Problem):
    """It knows nothing of policies, but for its simulator."""

    name, sense, Config, space = "outsider", "min", maintopt.config.Config, Discrete([1])
    evaluate = decode = encode = None

    def capabilities(self):
        return [Walk(observations=Discrete([2]), actions=Discrete([2]), discount=0.5)]


def test_any_problem_with_a_simulator_takes_learners():
    result = maintopt.solve({"problem": {"type": Outsider}}, "q-learning", samples=500)
    assert result.objective == pytest.approx(3 + 1, abs=4 * result.metrics["standard_error"])
    assert result.metrics["act_now"] == [0] and len(result.curve) == 20


@pytest.mark.parametrize("name", ["one-crew", "conveyor", "tank", "forest"])
def test_q_learning_comes_near_the_optimum(name):
    problem = maintopt.load(CONFIGS / f"condition/{name}.yaml")
    best, learnt = maintopt.solve(problem), maintopt.solve(problem, "q-learning")
    assert learnt.objective == pytest.approx(best.objective, rel=0.04)


def test_thresholds_meet_the_optimum_on_one_instance_and_prove_nothing():
    problem = maintopt.load(CONFIGS / "condition/one-crew.yaml")
    best, found = maintopt.solve(problem), maintopt.solve(problem, "thresholds")
    assert (found.status, found.plan["pump"]["action"]) == ("feasible", "overhaul")
    assert best.objective < found.objective < 1.01 * best.objective
    assert maintopt.evaluate(problem, found).objective == found.objective
    started = maintopt.solve(problem, "policy-iteration", start=found)
    assert started.trace[0].objective == pytest.approx(found.objective)


def test_a_users_solver_takes_the_place_of_a_built_in_of_its_name(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import maintopt\n"
        "class Mine(maintopt.Solver):\n"
        "    name = 'q-learning'\n"
        "    def solve(self, problem, evaluator, rng): evaluator.note('It is mine.')\n"
        "@maintopt.hookimpl\n"
        "def maintopt_solvers(): return [Mine]\n"
    )
    done = cli("solve", TWO, "--solver", "q-learning", "--plugin", "mine.py", "--samples", 9)
    assert "It is mine." in done.stdout and "takes the place of the built-in" in done.stderr
    assert registry.solver_class("q-learning").needs == (Simulator,)


def _step_for_free(state, problem, evaluator):
    env = maintopt.environment(problem)
    env.reset()
    env.step(0 * env.action_space.nvec)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda state, problem, _: problem.get(DecisionProcess), r"problem.get\(DecisionProcess\)"),
        (lambda state, problem, _: problem.config, "problem.config"),
        (_step_for_free, "outside its budget"),
    ],
)
def test_check_fails_a_learner_that_cheats(work, message):
    with pytest.raises(AssertionError, match=message):
        check_solver(learner(work, 50))
