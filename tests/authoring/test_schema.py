"""An independent validator accepts what maintopt accepts, and flags the usual slips."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

import maintopt
from maintopt import registry
from maintopt.config._documents.document import read_document

CONFIGS = Path(__file__).parents[2] / "configs"
PROBLEM = maintopt.generate("selective", size=2)["problem"]


@pytest.fixture(scope="module")
def validator():
    done = subprocess.run([sys.executable, "-m", "maintopt", "schema"], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    Draft202012Validator.check_schema(schema := json.loads(done.stdout))
    return Draft202012Validator(schema)


def campaign(**keys):
    return {"campaign": {"instances": ["a.yaml"], "solvers": ["dp"]} | keys}


def test_every_example_and_generated_instance_is_valid(validator):
    files = [path for path in CONFIGS.rglob("*.yaml") if "plan" not in path.stem]
    assert len(files) > 20
    for path in files:
        assert not list(validator.iter_errors(read_document(path).data)), path
    for name in registry.problem_names():
        validator.validate(maintopt.generate(name, size=3))


@pytest.mark.parametrize(
    "config",
    [
        {"problem": PROBLEM | {"components": "parts.csv"}, "solver": "dp"},
        {"problem": PROBLEM | {"components": [PROBLEM["components"][0] | {"name": 7}]}},
        {"problem": PROBLEM, "solver": {"type": "annealing", "cooling": 0.9}, "seed": 1},
        campaign(instances="a.yaml", solvers="dp"),
        campaign(instances=[{"generate": "rap", "size": 5, "mixing": [True, False]}]),
        campaign(instances=[{"problem": PROBLEM, "label": "x"}]),
        campaign(solvers=[{"type": "tabu", "label": "t", "tenure": 3, "grid": {"patience": [5]}}]),
        campaign(solvers=[{"type": "tabu", "tune": {"tenure": {"low": 1, "high": 9}}}]),
    ],
)
def test_other_ways_to_write_a_file_are_valid(validator, config):
    validator.validate(config)


@pytest.mark.parametrize(
    "config",
    [
        {},
        {"problem": PROBLEM | {"type": "selectiv"}},
        {"problem": PROBLEM | {"mision": 3}},
        {"problem": PROBLEM | {"mission": -1}},
        {"problem": {"type": "selective", "mission": 1}},
        {"problem": PROBLEM, "solver": "anealing"},
        {"problem": PROBLEM, "solver": {"type": "annealing", "cooling": 2}},
        {"problem": PROBLEM, "solver": {"type": "dp", "cooling": 0.9}},
        {"problem": PROBLEM, "budget": {"evaluation": 5}},
        {"problem": PROBLEM} | campaign(),
        campaign(solvers=["anealing"]),
        campaign(solvers=[{"type": "tabu", "tenur": 3}]),
        campaign(solvers=[{"type": "tabu", "grid": {"tenur": [3]}}]),
        campaign(instances=[{"generate": "rap", "size": 5, "mixin": True}]),
        campaign(instances=[{"problem": PROBLEM | {"mision": 3}}]),
    ],
)
def test_slips_are_flagged(validator, config):
    assert not validator.is_valid(config)


def test_plugins_are_included_with_their_descriptions(cli, tmp_path, tutorial_files):
    cli("schema", "--plugin", "spares.py", "--plugin", "threshold.py", "--out", "schema.json")
    text = (tmp_path / "schema.json").read_text()
    assert "How much worse a neighbour may be at the start." in text
    validator, config = (
        Draft202012Validator(json.loads(text)),
        read_document(tmp_path / "sites.yaml").data,
    )
    validator.validate(config | {"solver": {"type": "threshold", "decay": 0.5}})
    assert not validator.is_valid(config | {"solver": {"type": "threshold", "decay": 5}})
