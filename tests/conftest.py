import gc
import json
import subprocess
import sys
import tomllib
from collections import defaultdict
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=50, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")

_ONE_SEED_IN = 5

# With all the libraries loaded, each full collection takes a good part of a second.
gc.set_threshold(50_000, 20, 20)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a test that is marked `seeds`, `make test` runs every fifth seed. The rest are slow."""
    positions = defaultdict(dict)  # for each such test, the position of each of its seeds
    for item in items:
        if marker := item.get_closest_marker("seeds"):
            (parameter,) = marker.args or ("seed",)
            seen = positions[item.nodeid.partition("[")[0]]
            if seen.setdefault(item.callspec.params[parameter], len(seen)) % _ONE_SEED_IN:
                item.add_marker(pytest.mark.slow)


@pytest.fixture
def cli(tmp_path):
    """Runs the command in a real process, in a scratch folder. `.json` is what --json printed."""

    def run(*arguments, **options):
        done = subprocess.run(
            [sys.executable, "-m", "maintopt", *map(str, arguments)],
            capture_output=True,
            text=True,
            **{"cwd": tmp_path, "timeout": 300} | options,
        )
        if "--json" in arguments and done.stdout:
            done.json = json.loads(done.stdout, parse_constant=pytest.fail)
        return done

    return run


@pytest.fixture
def install_command():
    """The command that brings an extra's libraries, with no need of a clone."""
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
    extras = project["project"]["optional-dependencies"]
    return lambda extra: "pip install " + " ".join(f'"{line}"' for line in extras[extra])


@pytest.fixture(params=["with shortcuts", "without shortcuts"])
def every_path(request, monkeypatch):
    """Small instances take shortcuts. Without them, they test the code that large ones run."""
    if request.param == "without shortcuts":
        monkeypatch.setattr("maintopt_plugins.problems.redundancy.rap._mixes._WORTH_PRUNING", 0)
        monkeypatch.setattr("maintopt_plugins.solvers.exact.knapsack.core._FEW_CHOICES", 0)
        monkeypatch.setattr("maintopt_plugins.solvers.exact.knapsack.fronts._LARGE", 3)
        monkeypatch.setattr("maintopt_plugins.solvers.exact.dp._FEW_PAIRS", 8)
