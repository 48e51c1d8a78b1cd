"""The archive, unpacked elsewhere once the author's files are gone."""

import hashlib
import re
import shlex
import shutil
import zipfile

import pytest
import yaml

import maintopt
from maintopt import Notice
from maintopt.report import write_archive
from oracles import CONFIGS

PLUGIN = """
import maintopt
from helper import size

class Learned(maintopt.Solver):
    name = "learned"
    papers = ("A made-up paper (2000)",)

    class Options(maintopt.config.Config):
        weights: str = "weights.txt"

    def input_files(self):
        return [self.options.weights]

    def solve(self, problem, evaluator, rng):
        evaluator.evaluate(problem.space.sample(rng, size(self.options.weights)))

@maintopt.hookimpl
def maintopt_solvers():
    return [Learned]
"""


def seeds(lab, out):
    return [(run.instance, run.solver, run.rng_seed) for run in lab.results(out).runs]


@pytest.mark.slow
@pytest.mark.parametrize("is_default", [True, False])
def test_it_reports_and_repeats_without_the_authors_files(lab, is_default):
    home = lab.folder / "author"
    shutil.copytree(CONFIGS / "selective", home / "sets")
    shutil.copy(CONFIGS / "outages/small.json", home)
    weights = str(home / "weights.txt")
    lab.add("author/weights.txt", "40")
    lab.add("author/helper.py", "def size(path):\n    return int(open(path).read())\n")
    lab.add(
        "author/mine.py", PLUGIN.replace('"weights.txt"', repr(weights)) if is_default else PLUGIN
    )
    lab.write(
        instances=[
            str(home / "sets/spreadsheet.yaml"),
            {"file": str(home / "sets/lust-04-series.yaml"), "set": {"limits.time": [4, 6]}},
            {"problem": {"type": "outages", "roadef": str(home / "small.json")}, "label": "a/b"},
            {"generate": "rap", "size": 3, "seed": [1, 2]},
            {"suite": "rrap", "only": ["rrap-series"]},
        ],
        solvers=[{"type": "learned", "weights": weights}, "de"],
        seeds=2,
    )
    lab.run("--plugin", home / "mine.py")
    write_archive(lab.folder / "out", lab.folder / "a.zip")
    shutil.rmtree(home)
    with zipfile.ZipFile(lab.folder / "a.zip") as archive:
        archive.extractall(reader := lab.folder / "reader")
        telling = [x for x in archive.namelist() if lab.folder.name.encode() in archive.read(x)]
    assert telling == ["plugins/mine.py"] * is_default
    readme = (reader / "README.md").read_text()
    for paper in ("A made-up paper", "Storn and Price", "Tillman"):
        assert paper in readme
    assert re.search(r"^numpy==\d", (reader / "requirements.txt").read_text(), re.M)
    for command in re.findall(r"^maintopt (.*)", readme, re.M):
        lab.finish(lab.spawn("-m", "maintopt", *shlex.split(command), cwd=reader))
    assert (reader / "results/report.html").exists()
    assert lab.answers("reader/again") == lab.answers("reader/results") == lab.answers()
    assert seeds(lab, "reader/again") == seeds(lab, "out")


@pytest.mark.parametrize("reason", ["too large", "not ours"])
def test_a_file_that_it_cannot_hold_is_listed_by_digest(tmp_path, monkeypatch, reason):
    file = shutil.copy(CONFIGS / "outages/small.json", tmp_path / "A_01.json")
    entry = {"suite": "roadef-2020", "data": str(tmp_path), "only": ["A_01"]}
    if reason == "too large":
        monkeypatch.setattr("maintopt.report._archive._contents.MOST_BYTES", 1000)
        entry = {"problem": {"type": "outages", "roadef": str(file)}}
    maintopt.run_campaign({"campaign": {"instances": [entry], "solvers": ["dp"]}}, tmp_path / "out")
    with pytest.warns(Notice, match="A_01.json"):
        write_archive(tmp_path / "out", tmp_path / "a.zip")
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        readme = archive.read("README.md").decode()
        assert not any(b"Scenarios_number" in archive.read(x) for x in archive.namelist())
    assert reason in readme and hashlib.sha256(file.read_bytes()).hexdigest() in readme


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((CONFIGS.parent / "CITATION.cff").read_text())
    assert citation["version"] == maintopt.__version__
    assert citation["authors"] == [{"name": "The maintopt project"}]
