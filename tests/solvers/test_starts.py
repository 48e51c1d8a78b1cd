"""Start plans, and how `auto` chooses."""

import json

import numpy as np
import pytest

import maintopt
from maintopt import registry
from maintopt.search import Landscape
from oracles import CONFIGS, EXACT, random_prices, random_selective

SEARCHES = ["heuristic", "annealing", "tabu", "grasp", "ga", "de"]


@pytest.mark.parametrize("solver", [*SEARCHES, "auto", "dp"])
def test_the_start_is_scored_first_and_never_lost(solver):
    problem = maintopt.load(maintopt.generate("selective", 200, 1))
    best = maintopt.solve(problem, "dp")
    result = maintopt.solve(problem, solver, start=best, evaluations=300)
    assert (result.trace[0].evaluations, result.trace[0].objective) == (1, best.objective)
    assert result.objective == pytest.approx(best.objective, rel=1e-13)


@pytest.mark.parametrize("solver", SEARCHES)
def test_searches_set_out_from_the_start(solver):
    problem = maintopt.load(maintopt.generate("selective", 200, 1))
    tighter = problem.with_limit("time", problem.limits[0].amount - 6)
    start = maintopt.solve(tighter, "dp")
    result = maintopt.solve(problem, solver, start=start, evaluations=1500)
    assert result.objective >= start.objective
    if solver != "de":  # its steps are too coarse here to gain
        assert result.objective > start.objective


@pytest.mark.parametrize("make", [random_selective, random_prices])
@pytest.mark.parametrize("seed", range(40))
@pytest.mark.seeds
def test_exact_solvers_prove_the_same_from_any_start(seed, make, every_path):
    config, plans = make(seed)
    problem = maintopt.load(config)
    best, names = maintopt.solve(problem, "dp"), problem.model.table.slots
    starts = [dict(zip(names, plan[0], strict=True)) for plan in plans[:: 1 + len(plans) // 2]]
    for solver in EXACT[2:6]:
        for start in (
            [*starts, best] if plans and not registry.solver_class(solver)().unfit(problem) else ()
        ):
            result = maintopt.solve(problem, solver, start=start)
            assert (result.status, result.objective) == (
                "optimal",
                pytest.approx(best.objective, 1e-10, 0),
            )


def test_a_good_start_saves_an_exact_solver_work():
    problem = maintopt.load(maintopt.generate("selective", 60, 2, limits=2))
    cold = maintopt.solve(problem, "bnb-dfs")
    assert maintopt.solve(problem, "bnb-dfs", start=cold).work["nodes"] < cold.work["nodes"]


def test_a_start_that_breaks_a_limit_is_noted_and_repaired():
    problem = maintopt.load(CONFIGS / "selective/lust-08-series.yaml")
    start = dict.fromkeys(problem.model.table.slots, "replace")
    result = maintopt.solve(problem, "annealing", start=start, evaluations=2000)
    assert result.feasible and "The start plan breaks a limit." in result.notes
    evaluator = maintopt.Evaluator(problem, maintopt.Budget())
    evaluator.begin(problem.encode(start))
    landscape = Landscape(problem, evaluator, np.random.default_rng(0))
    assert landscape.fits(landscape.start(1))[0]


def test_a_network_may_start_from_intervals_that_it_does_not_offer(cli, tmp_path):
    path = CONFIGS / "network/six-stations.yaml"
    best = maintopt.solve(path)
    plan = {name: own | {"interval": 0.9 * own["interval"]} for name, own in best.plan.items()}
    (tmp_path / "start.json").write_text(json.dumps(plan))
    result = cli("solve", path, "--start", "start.json", "--json").json
    assert result["status"] == "optimal"
    assert result["objective"] >= max(best.objective, maintopt.evaluate(path, plan).objective)
    assert cli("solve", path, "--start", "start.json").returncode == 0


def test_a_bad_start_names_its_file_and_line(cli, tmp_path):
    (tmp_path / "start.yaml").write_text("s1: {units: 2, reliability: 0.8}\ns9: {}\n")
    done = cli("solve", CONFIGS / "rrap/series.yaml", "--start", "start.yaml")
    assert done.returncode == 2 and "start.yaml, line 2" in done.stderr


OUTSIDER = """
import maintopt
from maintopt.choices import OptionModel

class Mine(maintopt.Solver):
    name, needs, exact = "mine", (OptionModel,), True

    def suitability(self, problem):
        return 0.9 if problem.space.dimension == 4 else 0

    def solve(self, problem, evaluator, rng):
        maintopt.registry.solver_class("enumerate")().solve(problem, evaluator, rng)

@maintopt.hookimpl
def maintopt_solvers():
    return [Mine]
"""


def test_auto_takes_an_outsiders_solver_where_it_says_that_it_suits(cli, tmp_path):
    (tmp_path / "mine.py").write_text(OUTSIDER)
    for size, chosen in (("04", "mine"), ("08", "dp")):
        path = CONFIGS / f"selective/lust-{size}-series.yaml"
        result = cli("solve", path, "--plugin", "mine.py", "--json").json
        assert (result["solver"], result["status"]) == (chosen, "optimal")


@pytest.mark.slow
def test_a_campaign_runs_auto_again_when_a_solver_that_it_may_take_changes(cli, tmp_path):
    entry = {"generate": "selective", "size": 4}
    (tmp_path / "c.json").write_text(
        json.dumps({"campaign": {"instances": [entry], "solvers": ["auto"]}})
    )
    works = []
    for source in (OUTSIDER, OUTSIDER.replace('"enumerate"', '"dp"')):
        (tmp_path / "mine.py").write_text(source)
        assert cli("run", "c.json", "--out", "out", "--plugin", "mine.py").returncode == 0
        works.append(maintopt.campaign.read_results(tmp_path / "out").runs[0].evaluations)
    assert works[0] > works[1]
