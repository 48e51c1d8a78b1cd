"""A write that fails ends in a clear error, and leaves what was there."""

import os
import resource
import subprocess
import sys

import pytest

import maintopt
from maintopt.support._writing import write_files
from oracles import CONFIGS

SMALL = CONFIGS / "selective/lust-04-series.yaml"
RECORDS = CONFIGS / "fit/pump-failures.csv"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("store")
    keys = {"instances": [str(SMALL)], "solvers": ["dp", "heuristic"]}
    maintopt.run_campaign({"campaign": keys}, folder)
    return folder


def cramped(arguments, store, folder, stdout=subprocess.PIPE, unbuffered=""):
    """Runs a command that can write only 100 bytes to a file, and checks how it ends."""
    words = [str(store if word == "STORE" else word) for word in arguments]
    done = subprocess.run(
        [sys.executable, "-B", "-m", "maintopt", *words],
        cwd=folder,
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
    )
    assert done.returncode == 2, done.stderr
    assert "cannot be written" in done.stderr and "Make room" in done.stderr
    assert "Traceback" not in done.stderr and "Exception" not in done.stderr
    return done.stderr


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        (["export", "STORE", "--out", "a.csv"], "a.csv"),
        (["export", "STORE", "--format", "iohprofiler", "--out", "."], "a.dat"),
        (["report", "STORE", "--out", "a.html"], "a.html"),
        (["generate", "rap", "--out", "a.yaml"], "a.yaml"),
        (["fit", RECORDS, "--plot", "a.png"], "a.png"),
        (["examples", "."], "a.yaml"),
        (["new", "solver", "mine"], "a.yaml"),
    ],
)
@pytest.mark.slow
def test_a_full_disk_leaves_the_folder_as_it_was(arguments, name, store, tmp_path):
    import matplotlib.font_manager  # noqa: F401  # writes its cache now, while there is room

    before = {name: "mine", ".maintopt-iohprofiler": "The last export\na.dat\n"}
    for file, text in before.items():
        (tmp_path / file).write_text(text)
    cramped(arguments, store, tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("arguments", [["export", "STORE"], ["--help"], ["solve", SMALL, "--json"]])
def test_printing_to_a_full_disk(arguments, unbuffered, store, tmp_path):
    with open(tmp_path / "out", "w") as out:
        assert "the output" in cramped(arguments, store, tmp_path, out, unbuffered)


def test_a_file_keeps_its_mode_and_a_link_stays_a_link(tmp_path):
    (file := tmp_path / "file").write_text("old")
    file.chmod(0o640)
    (link := tmp_path / "link").symlink_to(file)
    write_files({link: b"new"})
    assert (link.is_symlink(), file.read_text(), file.stat().st_mode & 0o777) == (
        True,
        "new",
        0o640,
    )


def test_a_device_is_written_in_place(cli):
    assert '"$defs"' in cli("schema", "--out", "/dev/stdout").stdout
