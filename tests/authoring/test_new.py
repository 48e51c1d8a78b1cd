"""`maintopt new`, before anything is installed."""

import re
import shlex
import tomllib

import pytest

from maintopt import ConfigError
from maintopt.config._documents.document import read_document
from maintopt.scaffold._write import write_package


@pytest.mark.parametrize("kind", ["solver", "problem"])
@pytest.mark.slow
def test_the_commands_that_it_suggests_work(cli, tmp_path, kind):
    suggested = re.findall(r"^  maintopt (.+)", cli("new", kind, "my-idea").stdout, re.M)
    assert [line.split()[0] for line in suggested] == ["solve", "check", "run"]
    for line in suggested:
        done = cli(*shlex.split(line), cwd=tmp_path / "my-idea")
        assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("name", ["null", "class", "NSGA2", "a_b-c"])
def test_awkward_names_give_sound_files(tmp_path, name):
    for path in write_package("solver", name, tmp_path):
        assert "$" not in path.read_text()
        if path.suffix == ".py":
            compile(path.read_text(), path, "exec")
    assert read_document(tmp_path / "campaign.yaml").data["campaign"]["solvers"][0] == name


def test_pip_is_never_asked_for_a_package_called_maintopt(tmp_path):
    write_package("problem", "mine", tmp_path)
    keys = tomllib.loads((tmp_path / "pyproject.toml").read_text())
    project = keys["project"]
    wanted = keys["build-system"]["requires"] + project["dependencies"]
    wanted += [name for extra in project["optional-dependencies"].values() for name in extra]
    assert not [name for name in wanted if "maintopt" in name]


@pytest.mark.parametrize("name", ["", "2opt", "../up", "a b", "a--b", "é", "dp", "rap", "plugins"])
def test_bad_and_taken_names_are_refused(tmp_path, name):
    with pytest.raises(ConfigError, match=r"cannot be a name|is taken"):
        write_package("solver", name, tmp_path / "new")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("out", ["mine", "mine/README.md", "mine/README.md/below"])
def test_nothing_is_overwritten(cli, tmp_path, out):
    (tmp_path / "mine").mkdir()
    (own := tmp_path / "mine/README.md").write_text("my work")
    done = cli("new", "solver", "mine", "--out", out)
    assert done.returncode == 2 and "--out" in done.stderr
    assert [(path, path.read_text()) for path in own.parent.iterdir()] == [(own, "my work")]
