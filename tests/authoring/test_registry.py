"""A broken third-party plugin spoils nothing else, and `list` tells what is there."""

import json
import os
from pathlib import Path

import pytest

SMALL = Path(__file__).parents[2] / "configs/selective/lust-04-series.yaml"
HOOK = "import maintopt\n@maintopt.hookimpl\ndef maintopt_solvers():\n    "
LAZY = HOOK + "return [maintopt.Lazy({!r}, {!r})]"
BROKEN = {
    "at_import": ("import no_such_library", "No module named 'no_such_library'"),
    "syntax": ("def (", "SyntaxError"),
    "exits": ("print('goodbye'); raise SystemExit('no licence')", "no licence"),
    "own_error": ("import maintopt; raise maintopt.PluginError('too old')", "too old"),
    "in_hook": (HOOK + "return [1 / 0]", "ZeroDivisionError"),
    "no_list": (HOOK + "return maintopt.Solver", "must return a list"),
    "no_hook": ("x = 1", "registers nothing"),
    "lazy": (LAZY.format("lazy", "no_such_module:X"), "No module named 'no_such_module'"),
    "lazy_exit": (LAZY.format("lazy_exit", "third_exits:X"), "no licence"),
    "misnamed": (
        LAZY.format("misnamed", "maintopt_plugins.solvers.search.tabu:Tabu"),
        "make the two",
    ),
    "lazy_problem": (
        LAZY.format("lazy_problem", "json:X").replace("solvers", "problems"),
        "AttributeError",
    ),
}


@pytest.fixture
def installed(tmp_path):
    """Lays out packages as pip does, and gives the environment in which they are found."""

    def install(**sources):
        site = tmp_path / "site"
        for name, source in sources.items():
            (info := site / f"third_{name}-1.0.dist-info").mkdir(parents=True)
            (info / "METADATA").write_text(f"Name: third_{name}\nVersion: 1.0\n")
            (info / "entry_points.txt").write_text(f"[maintopt]\n{name} = third_{name}\n")
            (site / f"third_{name}.py").write_text(source)
        return os.environ | {"PYTHONPATH": str(site)}

    return install


@pytest.mark.slow
def test_broken_plugins_leave_everything_else_working(cli, installed, tmp_path):
    env = installed(**{name: source for name, (source, _) in BROKEN.items()})
    done = cli("solve", SMALL, "--json", env=env)
    assert done.json["status"] == "optimal"
    assert "The plugin 'at_import' is left out" in done.stderr

    listed, text = cli("list", "--json", env=env).json, cli("list", env=env).stdout
    errors = {item["name"]: item["error"] for item in listed["broken"]}
    assert set(errors) == set(BROKEN)
    for name, (_, words) in BROKEN.items():
        assert words in errors[name]
        assert errors[name] in text
    assert listed["problems"]["selective"]["fits"]["dp"] is True

    assert "selective" in json.loads(cli("schema", env=env).stdout)["$defs"]["problem-type"]["enum"]
    campaign = {"campaign": {"instances": [str(SMALL)], "solvers": ["dp"]}}
    (tmp_path / "one.json").write_text(json.dumps(campaign))
    for arguments in (["check", "dp"], ["check", "odds"], ["run", "one.json", "--out", "out"]):
        assert cli(*arguments, env=env).returncode == 0

    done = cli("solve", SMALL, "--solver", "lazy", env=env)
    assert done.returncode == 2
    assert "no_such_module" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (LAZY.format("dp", "elsewhere:X"), "both define the solver 'dp'"),
        (HOOK.replace("solvers", "solver") + "return []", "Did you mean 'maintopt_solvers'"),
    ],
)
def test_a_clash_or_a_misspelt_hook_is_an_error(cli, installed, source, words):
    done = cli("solve", SMALL, env=installed(rival=source))
    assert done.returncode == 2
    assert words in done.stderr and "pip uninstall third_rival" in done.stderr


def test_a_name_that_was_free_in_an_earlier_release_stays_the_users(cli, installed):
    source = (
        "from maintopt import registry\n"
        "class Mine(registry.solver_class('dp')):\n    name = 'q-learning'\n"
        + HOOK
        + "return [Mine]"
    )
    done = cli("solve", SMALL, "--solver", "q-learning", "--json", env=installed(mine=source))
    assert done.json["status"] == "optimal"
    assert "takes the place of the built-in" in done.stderr


def test_a_plugin_may_build_on_a_built_in_that_it_looks_up(cli, installed):
    source = (
        "from maintopt import registry\n"
        "class Mine(registry.solver_class('dp')):\n    name = 'mine'\n" + HOOK + "return [Mine]"
    )
    done = cli("solve", SMALL, "--solver", "mine", "--json", env=installed(a_first=source))
    assert (done.json["solver"], done.stderr) == ("mine", "")


def test_a_faulty_plugin_file_is_named_with_its_line(cli, tmp_path):
    (tmp_path / "mine.py").write_text("x = 1\nraise SystemExit('stop')\n")
    done = cli("list", "--plugin", "mine.py")
    assert done.returncode == 2
    assert "mine.py failed to load at line 2: SystemExit: stop" in done.stderr


@pytest.mark.slow
def test_list_shows_options_and_what_fits(cli, tutorial_files):
    plugins = ("--plugin", "threshold.py", "--plugin", "spares.py")
    listed = cli("list", "--json", *plugins).json
    assert listed["broken"] == []
    assert listed["solvers"]["threshold"]["options"]["decay"] == {
        "default": 0.99,
        "required": False,
        "values": "number ≥ 0, ≤ 1",
        "description": "The factor from one step's threshold to the next.",
    }
    fits = {name: problem["fits"] for name, problem in listed["problems"].items()}
    assert [name for name in fits if fits[name]["bruss"] is True] == ["odds"]
    assert "OptionModel" in fits["periodic"]["dp"]
    assert [name for name in fits if fits[name]["threshold"] is not True] == ["inspection"]
    assert (fits["spares"]["tabu"], fits["spares"]["milp"]) == (True, None)  # it has no generator
    text = " ".join(cli("list", *plugins).stdout.split())
    assert "decay: 0.99 [number ≥ 0, ≤ 1] The factor from one step's threshold" in text
    assert "dp yes - yes - - - - - - - - - ?" in text
