"""Real installs into fresh virtual environments, away from the checkout and with no network."""

import json
import os
import shutil
import socket
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
SOURCES = ("framework", "plugins", "configs", "tests", "pyproject.toml", "README.md", "LICENSE")


def call(*command, cwd, code=0):
    env = {key: value for key, value in os.environ.items() if not key.startswith(("PYTHON", "GIT"))}
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == code, done.stdout + done.stderr
    return done


class Environment:
    """It borrows the packages of the one that runs the tests, but not maintopt or the extras."""

    def __init__(self, folder):
        self.folder = folder
        venv.create(folder / "venv", symlinks=True)
        (borrowed := folder / "borrowed/site-packages").mkdir(parents=True)
        for item in Path(sysconfig.get_path("purelib")).iterdir():
            if not any(
                word in item.name for word in ("maintopt", "optuna", "dask", "distributed", "wntr")
            ):
                (borrowed / item.name).symlink_to(item)
        (self.site,) = folder.glob("venv/lib/python*/site-packages")
        (self.site / "borrowed.pth").write_text(str(borrowed))

    def run(self, program, *arguments, cwd=".", code=0):
        return call(
            self.folder / "venv/bin" / program, *arguments, cwd=self.folder / cwd, code=code
        )

    def install(self, *what):
        quick = (
            "--no-deps",
            "--no-index",
            "--no-build-isolation",
            "--no-compile",
            "--no-cache-dir",
        )
        self.run("python", "-m", "pip", "install", *quick, *what)


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A commit of the sources as they are now."""
    folder = tmp_path_factory.mktemp("repository")
    for name in (*SOURCES, ".gitignore"):
        copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
        copy(ROOT / name, folder / name)
    who = (
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.org",
        "-c",
        "commit.gpgsign=false",
    )
    for arguments in (["init"], ["add", "."], [*who, "commit", "-m", "Test"]):
        call("git", *arguments, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    """Built by way of the source archive, as a release is."""
    folder = tmp_path_factory.mktemp("dist")
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, cwd=repository)
    (built,) = folder.glob("*.whl")
    return built


@pytest.fixture(scope="module")
def from_wheel(wheel, tmp_path_factory):
    (environment := Environment(tmp_path_factory.mktemp("wheel"))).install(wheel)
    return environment


@pytest.fixture(scope="module")
def from_git(repository, tmp_path_factory):
    (environment := Environment(tmp_path_factory.mktemp("git"))).install(
        f"git+{repository.as_uri()}"
    )
    return environment


def test_the_wheel_holds_what_users_need_and_nothing_else(wheel):
    names = set(zipfile.ZipFile(wheel).namelist())
    tops = {name.partition("/")[0] for name in names if ".dist-info/" not in name}
    assert tops == {"maintopt", "maintopt_plugins"}
    assert {"maintopt/py.typed", "maintopt_plugins/py.typed"} <= names
    for source, target in (("configs", "maintopt/_examples"), ("framework/maintopt", "maintopt")):
        files = [p for p in (ROOT / source).rglob("*") if "__pycache__" not in p.parts]
        assert {f"{target}/{p.relative_to(ROOT / source)}" for p in files if p.is_file()} <= names
    assert "maintopt/scaffold/templates/solver/plugin.py.tmpl" in names


@pytest.mark.parametrize("origin", ["from_wheel", "from_git"])
def test_examples_then_solve_and_run(origin, request):
    here = request.getfixturevalue(origin)
    where = (
        "import maintopt, maintopt_plugins as p; print(maintopt.__file__, p.__file__, sep='\\n')"
    )
    for file in here.run("python", "-c", where).stdout.splitlines():
        assert Path(file).resolve().is_relative_to(here.site.resolve())
    here.run("maintopt", "examples", "examples")
    solved = here.run("maintopt", "solve", "examples/selective/lust-04-series.yaml", "--json")
    assert json.loads(solved.stdout)["objective"] == pytest.approx(0.874, abs=5e-4)  # Lust et al.
    (here.folder / "mine.yaml").write_text(
        "campaign: {instances: [examples/selective/lust-08-*.yaml], solvers: [dp, bnb-dfs]}"
    )
    here.run("maintopt", "run", "mine.yaml", "--out", "out")
    assert here.run("maintopt", "export", "out", "--format", "csv").stdout.count(",optimal,") == 4


def test_a_missing_extra_gives_the_command_that_installs_it(from_git, install_command):
    (from_git.folder / "extras.yaml").write_text(
        "campaign:\n  instances: [{generate: selective, size: 5, seed: [1, 2, 3]}]\n"
        "  solvers: [{type: tabu, tune: {tenure: {low: 1, high: 9}}}]\n"
        "  budget: {evaluations: 100}\n"
    )
    with socket.create_server(("127.0.0.1", 0)) as own:  # an address that is nobody else's
        cluster = ["run", "--scheduler", f"tcp://127.0.0.1:{own.getsockname()[1]}"]
        for extra, arguments in (("tune", ["tune"]), ("dask", cluster)):
            done = from_git.run("maintopt", *arguments, "extras.yaml", "--out", extra, code=2)
            assert install_command(extra) in done.stderr


@pytest.mark.parametrize("kind", ["solver", "problem"])
def test_a_new_package_installs_and_passes_its_own_test(from_wheel, kind):
    name = f"my-{kind}"
    from_wheel.run("maintopt", "new", kind, name)
    from_wheel.install(f"./{name}")
    assert "2 passed" in from_wheel.run("python", "-m", "pytest", "-q", cwd=name).stdout
    from_wheel.run("maintopt", "solve", f"{name}/example.yaml")
    from_wheel.run("maintopt", "check", name)
    from_wheel.run("maintopt", "list", "--plugin", f"{name}/maintopt_my_{kind}.py")  # no clash
