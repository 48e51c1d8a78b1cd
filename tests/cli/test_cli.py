"""The command line, in real processes."""

import json
import pkgutil
import subprocess
import sys

import pytest

import maintopt
from oracles import CONFIGS

SMALL = CONFIGS / "selective/lust-04-series.yaml"
PLUGIN = """
import maintopt

class RandomSearch(maintopt.Solver):
    name = "random-search"

    def solve(self, problem, evaluator, rng):
        print("chatter")
        while True:
            evaluator.evaluate(problem.space.sample(rng, 256))

@maintopt.hookimpl
def maintopt_solvers():
    return [RandomSearch]
"""


def test_solve_prints_the_plan_and_its_standing(cli):
    done = cli("solve", SMALL)
    assert done.returncode == 0
    for words in ("a3", "replace", "Reliability before", "at most", "0.8741978132", "proved best"):
        assert words in done.stdout
    assert "not proved" in cli("solve", SMALL, "--solver", "heuristic").stdout


def test_a_result_can_be_evaluated(cli, tmp_path):
    solved = cli("solve", SMALL, "--json")
    assert list(solved.json)[:11] == [
        "format",
        "status",
        "objective",
        "bound",
        "plan",
        "usage",
        "metrics",
        "solver",
        "seed",
        "evaluations",
        "seconds",
    ]
    assert (solved.json["format"], solved.json["solver"]) == (1, "dp")
    (tmp_path / "result.json").write_text(solved.stdout)
    assert (
        cli("evaluate", SMALL, "--plan", "result.json", "--json").json["objective"]
        == solved.json["objective"]
    )
    tight = cli("evaluate", SMALL, "--plan", "result.json", "--set", "limits.time=1", "--json")
    assert (tight.returncode, tight.json["status"]) == (1, "infeasible")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("mission:", "mision:", ["line 6", "Did you mean 'mission'"]),
        ("age: 60", "aeg: 60", ["line 10", "components[2]", "Did you mean 'age'"]),
        ("repair_time: 1", "repair_tme: 1", ["line 11", "Did you mean 'repair_time'"]),
        ("(a4+a5)", "(a4+a55)", ["line 5", "Did you mean 'a5'"]),
        (
            "repair_time: 3",
            "repair_time: -3",
            ["line 9", "repair_time", "greater than or equal to 0"],
        ),
        ("time: 6}", "tme: 6}", ["line 9", "`preventive_tme` is missing"]),
        ("type: selective", "type: selectiv", ["line 4", "Did you mean 'selective'"]),
        ("problem:", "solver: anealing\nproblem:", ["line 3", "Did you mean 'annealing'"]),
        (
            "problem:",
            "solver: {type: bnb-dfs, bond: relaxed}\nproblem:",
            ["line 3", "Did you mean 'bound'"],
        ),
        (
            "mission: 40",
            "mission: {law: uniform, low: 3, hihg: 5}",
            ["line 6", "Did you mean 'high'"],
        ),
        ("mission: 40", "mission: [40", ["not valid YAML"]),
        ("mission: 40", "mission: 40\n  mission: 41", ["line 7", "given twice"]),
        ("name: a5", "name: a4", ["line 11", "also in entry 2"]),
    ],
)
def test_bad_input_names_the_place_and_the_remedy(cli, tmp_path, old, new, words):
    (tmp_path / "bad.yaml").write_text(SMALL.read_text().replace(old, new, 1))
    done = cli("solve", "bad.yaml", "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert "Traceback" not in done.stderr
    for word in ["bad.yaml", *words]:
        assert word in done.stderr


def test_a_missing_file_and_an_unknown_solver(cli):
    missing = cli("solve", SMALL.with_name("lust-04-serie.yaml"))
    assert missing.returncode == 2
    assert "Did you mean 'lust-04-series.yaml'" in missing.stderr
    unknown = cli("solve", SMALL, "--solver", "bnb-df")
    assert unknown.returncode == 2
    assert "Did you mean 'bnb-dfs'" in unknown.stderr


@pytest.mark.slow
def test_a_plugin_file_adds_a_solver_and_cannot_spoil_the_json(cli, tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    done = cli("solve", SMALL, "--solver", "random-search", "--plugin", "mine.py", "--json")
    assert done.json["objective"] == pytest.approx(0.8741978132)
    assert "random-search" in cli("--plugin", "mine.py", "list").stdout


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"random-search"', '"dp"', "both define the solver 'dp'"),
        ("maintopt_solvers", "maintopt_solver", "Did you mean 'maintopt_solvers'"),
        ("@maintopt.hookimpl", "", "registers nothing"),
        ("[RandomSearch]", "[RandomSearch()]", "return the class"),
        ("import maintopt", "import maintop", "ModuleNotFoundError"),
    ],
)
def test_faulty_plugin_files(cli, tmp_path, old, new, words):
    (tmp_path / "mine.py").write_text(PLUGIN.replace(old, new))
    done = cli("list", "--plugin", "mine.py")
    assert done.returncode == 2
    assert words in done.stderr


@pytest.mark.slow
def test_generated_yaml_and_json_are_the_same_instance(cli, tmp_path):
    arguments = ("generate", "selective", "--size", 15, "--seed", 2, "--set", "layout=nested")
    (tmp_path / "a.yaml").write_text(text := cli(*arguments).stdout)
    cli(*arguments, "--out", "a.json")
    assert text.startswith("# Made-up data")
    assert len(json.loads((tmp_path / "a.json").read_text())["problem"]["components"]) == 15
    assert (
        cli("solve", "a.yaml", "--json").json["plan"]
        == cli("solve", "a.json", "--json").json["plan"]
    )


def test_examples_keeps_the_users_changes(cli, tmp_path):
    assert cli("examples", "here").returncode == 0
    (mine := tmp_path / "here/selective/lust-04-series.yaml").write_text("mine")
    assert "kept your" in cli("examples", "here").stderr
    assert mine.read_text() == "mine"


def test_two_thousand_nested_brackets_solve(cli, tmp_path):
    part = {"shape": 2, "scale": 90, "age": 30, "preventive_time": 1}
    problem = {
        "type": "selective",
        "mission": 10,
        "limits": {"time": 3},
        "structure": "".join(f"p{i}{'*+'[i % 2]}(" for i in range(2000)) + "p2000" + ")" * 2000,
        "components": [part | {"name": f"p{i}"} for i in range(2001)],
    }
    (tmp_path / "deep.json").write_text(json.dumps({"problem": problem}))
    for solver in ("auto", "heuristic"):
        assert (
            cli("solve", "deep.json", "--solver", solver, "--json").json["plan"]["p0"] == "replace"
        )


@pytest.mark.parametrize(
    ("arguments", "heavy"),
    [
        (["--help"], {"numpy", "pydantic", "pluggy"}),
        (["solve", str(SMALL)], {"scipy", "numba", "matplotlib", "pandas", "deap"}),
    ],
)
def test_heavy_libraries_stay_off_the_usual_path(arguments, heavy):
    call = f"maintopt.cli.main({arguments}, standalone_mode=False)"
    code = f"import sys, maintopt.cli; {call}; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not heavy & set(done.stdout.splitlines()[-1].split())


def test_every_public_module_is_reached_from_a_plain_import():
    found = pkgutil.iter_modules(maintopt.__path__)
    names = [module.name for module in found if not module.name.startswith("_")]
    assert {"registry", "campaign"} <= set(names) <= set(dir(maintopt))
    # Called directly, since one module's import makes others attributes too.
    code = f"import maintopt; print(*(maintopt.__getattr__(name).__name__ for name in {names}))"
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.split() == [f"maintopt.{name}" for name in names]
    assert not hasattr(maintopt, "registri")
