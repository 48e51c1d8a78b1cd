"""The four metaheuristics."""

import os
import random

import numpy as np
import pytest

import maintopt
from maintopt.search import Landscape
from maintopt.spaces import Continuous, Discrete
from oracles import CONFIGS, random_rap, random_selective

SEARCHES = ["annealing", "tabu", "grasp", "ga"]
LUST = CONFIGS / "selective/lust-20-series.yaml"
each_search = pytest.mark.parametrize("solver", SEARCHES)


class Ripples(maintopt.Problem):
    """Many local minima, and the least, 1, at 7 in every column."""

    name = "ripples"
    sense = "min"

    def __init__(self, space):
        self.space = space

    def evaluate(self, rows):
        return maintopt.Scores(
            1 + ((rows - 7.0) ** 2 / 20 + 1 - np.cos(2 * (rows - 7.0))).sum(axis=1)
        )

    def decode(self, row):
        return {"x": row}

    def encode(self, plan):
        return np.array(plan["x"])


@each_search
def test_finds_a_published_optimum(solver):
    assert maintopt.solve(LUST, solver, evaluations=50_000).objective == pytest.approx(0.9486295041)


@each_search
@pytest.mark.parametrize("make", [random_rap, random_selective])
@pytest.mark.slow
def test_finds_the_optimum_of_small_awkward_instances(solver, make):
    for seed in range(25):
        problem = maintopt.load(make(seed)[0])
        best, result = (
            maintopt.solve(problem, "dp"),
            maintopt.solve(problem, solver, evaluations=3000),
        )
        assert result.status == ("feasible" if best.feasible else "unknown"), seed
        if best.feasible:
            assert result.objective == pytest.approx(best.objective, rel=1e-9, abs=1e-300), seed


@each_search
def test_comes_close_to_the_least_cost(solver):
    config = maintopt.generate("rap", 12, 1)
    problem = maintopt.load(config, {"min_reliability": 0.97, "limits": {"weight": 170}})
    least = maintopt.solve(problem, "dp").objective
    assert least <= maintopt.solve(problem, solver, evaluations=40_000).objective <= 1.03 * least


@each_search
def test_climbs_off_the_plateau_where_the_system_is_down(solver):
    part = {
        "shape": 2,
        "scale": 500,
        "age": 10,
        "repair_time": 1,
        "corrective_time": 2,
        "preventive_time": 1,
    }
    parts = [part | {"name": f"c{i}", "stage": i, "working": i % 2 == 0} for i in range(60)]
    config = {
        "problem": {"type": "selective", "mission": 10, "limits": {"time": 30}, "components": parts}
    }
    assert maintopt.solve(config, solver, evaluations=30_000).metrics["system_up"]


@each_search
def test_takes_a_shared_random_mission(solver):
    result = maintopt.solve(
        CONFIGS / "selective/djelloul-random-mission.yaml", solver, evaluations=3000
    )
    assert result.objective == pytest.approx(0.8403080505)


@each_search
def test_takes_a_bare_discrete_space(solver):
    assert maintopt.solve(Ripples(Discrete([30] * 5)), solver, evaluations=10_000).objective == 1


@pytest.mark.parametrize("solver", ["annealing", "ga"])
def test_takes_a_continuous_space(solver):
    result = maintopt.solve(Ripples(Continuous([0] * 3, [30] * 3)), solver, evaluations=20_000)
    assert result.plan["x"] == pytest.approx([7] * 3, abs=1e-3)


@each_search
@pytest.mark.parametrize("budget", [1, 2, 63, 65, 1001])
def test_spends_its_budget_exactly(solver, budget):
    assert maintopt.solve(LUST, solver, evaluations=budget).evaluations == budget


@each_search
@pytest.mark.slow
def test_a_seed_gives_the_same_run_in_any_process(solver, cli):
    runs = [
        cli(
            "solve",
            LUST,
            "--solver",
            solver,
            "--evaluations",
            4000,
            "--seed",
            3,
            "--json",
            env=os.environ | {"PYTHONHASHSEED": seed},
        ).json
        for seed in ("1", "2")
    ]
    runs.append(maintopt.solve(LUST, solver, evaluations=4000, seed=3).to_dict())
    seen = [(run["plan"], [(step[0], step[2]) for step in run["trace"]]) for run in runs]
    assert seen[0] == seen[1] == seen[2]


@each_search
def test_leaves_the_global_generators_alone(solver):
    before = random.getstate(), np.random.get_state()[1].tolist()
    maintopt.solve(LUST, solver, evaluations=500)
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before


def test_the_thesis_schedule_ends_by_itself():
    solver = {"type": "annealing", "schedule": "thesis", "temperature": 1, "accepted": 1000}
    result = maintopt.solve(CONFIGS / "rap/malki-m-failure.yaml", solver, evaluations=10**6)
    # 0.99 ** 917 is the first power below 1e-4. The plan is scored in full three times.
    assert result.evaluations == 3 + 300 * 917
    assert result.objective == pytest.approx(0.3625697816)


@pytest.mark.parametrize("make", [random_rap, random_selective])
@pytest.mark.parametrize("seed", range(60))
@pytest.mark.seeds
def test_incremental_scores_match_batch_scores(seed, make):
    config = make(seed)[0]
    config["problem"].pop("min_reliability", None)
    problem, rng = maintopt.load(config), np.random.default_rng(seed)
    evaluator = maintopt.Evaluator(problem, maintopt.Budget())
    landscape = Landscape(problem, evaluator, rng)
    rows = [landscape.start(1)]
    for _ in range(30):
        rows.append(landscape.neighbours(rows[-1]))
    rows = np.concatenate(rows)
    assert landscape.fits(rows).all() or not landscape.fits(rows[:1]).any()
    near, batch = landscape.score_near(rows), landscape.score(rows)
    assert evaluator.evaluations == 62
    assert near == pytest.approx(batch, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(
    ("kind", "evaluations"), [("selective", 2000), ("selective", 300_000), ("rap", 1_000_000)]
)
def test_annealing_ends_well_whether_or_not_it_borrows(kind, evaluations):
    problem = maintopt.load(maintopt.generate(kind, 100 if kind == "selective" else 45, 1))
    found = maintopt.solve(problem, "annealing", evaluations=evaluations)
    assert found.objective == pytest.approx(maintopt.solve(problem, "dp").objective, rel=0.003)


def test_annealing_copes_with_a_tight_budget_for_many_parts():
    problem = maintopt.load(maintopt.generate("selective", 400, 1), {"limits.time": 60})
    found = maintopt.solve(problem, "annealing", evaluations=2_000_000)
    assert found.objective == pytest.approx(maintopt.solve(problem, "dp").objective, rel=0.01)
