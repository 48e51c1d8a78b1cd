"""N problems and M solvers cost N + M, also when they come from outside."""

import csv
import io
import itertools
import json
import math
import subprocess
import sys

import pytest

import maintopt
from maintopt import registry
from oracles import CONFIGS

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("tutorial_files")]
PLUGIN = ("--plugin", "random_search.py")
WITH_ROWS = [kind for kind in registry.problem_names() if kind != "inspection"]


def test_the_ten_line_plugin_is_told_that_a_policy_of_beliefs_has_no_rows(cli):
    done = cli("solve", CONFIGS / "inspection/pumps.yaml", *PLUGIN, "--solver", "random-search")
    assert done.returncode == 2 and "its plans are policy functions" in done.stderr


@pytest.mark.parametrize("kind", WITH_ROWS)
def test_the_ten_line_plugin_solves_every_problem_type(cli, tmp_path, kind):
    (tmp_path / "case.json").write_text(json.dumps(config := maintopt.generate(kind, size=3)))
    done = cli(
        "solve", "case.json", *PLUGIN, "--solver", "random-search", "--evaluations", 5000, "--json"
    )
    assert (done.json["status"], done.json["evaluations"]) == ("feasible", 5000)
    assert done.json["objective"] == maintopt.evaluate(config, done.json).objective


def test_the_ten_line_plugin_runs_a_campaign_on_every_problem_type(cli, tmp_path):
    campaign = {
        "instances": [{"generate": kind, "size": 3} for kind in WITH_ROWS],
        "solvers": ["random-search"],
        "seeds": 2,
        "budget": {"evaluations": 5000},
    }
    (tmp_path / "all.json").write_text(json.dumps({"campaign": campaign}))
    done = cli("run", "all.json", "--out", "out", "--jobs", 2, *PLUGIN)
    assert done.returncode == 0, done.stderr
    rows = list(csv.DictReader(io.StringIO(cli("export", "out", "--format", "csv").stdout)))
    assert len(rows) == 2 * len(WITH_ROWS)
    assert {(row["status"], row["evaluations"]) for row in rows} == {("feasible", "5000")}


EVERY_SOLVER = """
import json, maintopt
from maintopt import registry
registry.add_plugin("spares.py")
problem = maintopt.load("sites.yaml")
names = [x for x in registry.solver_names() if not registry.solver_class(x)().unfit(problem)]
print(json.dumps({x: maintopt.solve(problem, x, evaluations=3000).to_dict() for x in names}))
"""


def test_an_option_table_and_a_structure_get_every_discrete_solver(tmp_path):
    def holds_out(stock, demand):
        return sum(math.exp(-demand) * demand**k / math.factorial(k) for k in range(stock + 1))

    best, stocks = max(
        (holds_out(i, 1.2) * (1 - (1 - holds_out(n, 2.0)) * (1 - holds_out(s, 0.8))), (i, n, s))
        for i, n, s in itertools.product(range(7), repeat=3)
        if 4 * i + 3 * n + 5 * s <= 30
    )
    assert (round(best, 4), stocks) == (0.9651, (4, 3, 1))  # as the tutorial says
    printed = subprocess.check_output([sys.executable, "-c", EVERY_SOLVER], cwd=tmp_path)
    results = json.loads(printed)
    exact = {"auto", "enumerate", "bnb-dfs", "bnb-best", "dp", "milp"}
    assert set(results) == exact | {
        "heuristic",
        "annealing",
        "tabu",
        "grasp",
        "ga",
        "de",
        "nsga2",
        "pymoo",
    }
    assert 0.9 < results.pop("heuristic")["objective"] <= best + 1e-12
    for name, result in results.items():
        assert result["objective"] == pytest.approx(best, rel=1e-12), name
        assert result["status"] == ("optimal" if name in exact else "feasible")
