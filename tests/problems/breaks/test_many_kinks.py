"""A random mission among many lives with a location, each of which puts a kink in the curves."""

import numpy as np
import pytest

import maintopt
from maintopt.choices import OptionModel
from maintopt_plugins.solvers.exact.dp import DynamicProgramming
from maintopt_plugins.solvers.exact.knapsack.aggregation import submit_aggregated

LOW, HIGH, SIZE = 20, 60, 90


def made_up(**keys):
    rng = np.random.default_rng(0)
    components = [
        {
            "name": f"c{index}",
            "shape": rng.uniform(1.5, 4),
            "scale": rng.uniform(120, 300),
            "location": rng.uniform(LOW, HIGH),
            "age": rng.uniform(60, 150),
            "preventive_cost": int(rng.integers(2, 9)),
        }
        for index in range(SIZE)
    ]
    structure = "*".join(f"(c{i}+c{i + 1}+c{i + 2})" for i in range(0, SIZE, 3))
    mission = {"law": "uniform", "low": LOW, "high": HIGH}
    problem = {"type": "selective", "structure": structure, "mission": mission}
    return {"problem": problem | {"components": components} | keys}


@pytest.mark.parametrize("averaging", ["shared", "independent"])
def test_the_chance_of_failing_is_that_of_a_fine_midpoint_rule(averaging):
    config = made_up(limits={"cost": 150}, mission_coupling=averaging)
    result = maintopt.solve(config, "heuristic")
    lengths = LOW + (HIGH - LOW) * (np.arange(40_000) + 0.5) / 40_000
    failing = []
    for part in config["problem"]["components"]:
        age = part["age"] if result.plan[part["name"]] == "none" else 0.0
        ends = np.array([age + 0 * lengths, age + lengths])
        hazard = (np.maximum(ends - part["location"], 0) / part["scale"]) ** part["shape"]
        failing.append(-np.expm1(hazard[0] - hazard[1]))
    if averaging == "independent":
        failing = np.mean(failing, axis=1)
    groups = np.reshape(failing, (SIZE // 3, 3, -1)).prod(axis=1)
    assert 1 - result.objective == pytest.approx(1 - (1 - groups).prod(axis=0).mean(), rel=1e-6)


@pytest.mark.parametrize("goal", [{"limits": {"cost": 60}}, {"min_reliability": 0.99}])
def test_a_few_groups_of_scenarios_give_nearly_the_best_plan(goal):
    problem = maintopt.load(made_up(**goal))
    model, evaluator = problem.get(OptionModel), maintopt.Evaluator(problem, maintopt.Budget())
    submit_aggregated(model, evaluator, DynamicProgramming().attempt)
    assert evaluator.evaluations <= 3 and not evaluator.proved
    found = evaluator.evaluate(evaluator.best).objective[0]
    best = maintopt.solve(problem, "dp")
    assert best.status == "optimal"
    assert found == pytest.approx(best.objective, rel=1e-4 if "limits" in goal else 0.03)
