"""The archive, unpacked elsewhere once the author's files are gone."""

import hashlib
import re
import shlex
import shutil
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pandas
import pytest
import yaml
from hypothesis import given, strategies as st

import maintopt
from maintopt import Notice
from maintopt.campaign import import_runs, read_results
from maintopt.report import write_archive
from maintopt.report._archive.paths import shortened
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


@pytest.mark.parametrize("reason", ["too large", "not ours", "had changed"])
def test_a_file_that_it_cannot_hold_is_listed_by_digest(tmp_path, monkeypatch, reason):
    file = shutil.copy(CONFIGS / "outages/small.json", tmp_path / "A_01.json")
    sha256 = hashlib.sha256(file.read_bytes()).hexdigest()
    entry = {"problem": {"type": "outages", "roadef": str(file)}}
    if reason == "not ours":
        entry = {"suite": "roadef-2020", "data": str(tmp_path), "only": ["A_01"]}
    if reason == "too large":
        monkeypatch.setattr("maintopt.report._archive.contents.MOST_BYTES", 1000)
    maintopt.run_campaign({"campaign": {"instances": [entry], "solvers": ["dp"]}}, tmp_path / "out")
    if reason == "had changed":
        file.write_text(file.read_text() + " ")
    with pytest.warns(Notice, match="A_01.json"):
        write_archive(tmp_path / "out", tmp_path / "a.zip")
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        readme = archive.read("README.md").decode()
        assert not any(b"Scenarios_number" in archive.read(x) for x in archive.namelist())
    assert reason in readme and sha256 in readme


def unpacked(folder):
    write_archive(folder / "out", folder / "a.zip")
    with zipfile.ZipFile(folder / "a.zip") as archive:
        archive.extractall(folder / "reader")
    return read_results(folder / "reader/results")


def test_labels_stay_apart_and_the_users_stay_as_they_are(tmp_path):
    files = [f"../sets/{name}/small/i1.yaml" for name in "AB"]
    (tmp_path / "paper").mkdir()
    for file, source in zip(files, ("04-series", "08-series"), strict=True):
        (tmp_path / "paper" / file).resolve().parent.mkdir(parents=True)
        shutil.copy(CONFIGS / f"selective/lust-{source}.yaml", tmp_path / "paper" / file)
    swept = [{"file": x, "set": {"limits.time": [n]}} for x, n in zip(files, (3, 4), strict=True)]
    keys = {
        "name": "trial /2/b",
        "instances": [*files, *swept, {"generate": "rap", "size": [2, 3], "label": "/my/own"}],
        "solvers": [
            {"type": "heuristic", "label": "SA /fast/"},
            {"type": "dp", "label": "/x/dp"},
            {"type": "dp", "label": "/y/dp", "grid": {"max_states": [900]}},
        ],
        "reference": ["/x/dp"],
    }
    (tmp_path / "paper/c.yaml").write_text(yaml.safe_dump({"campaign": keys}))
    maintopt.run_campaign(tmp_path / "paper/c.yaml", tmp_path / "out")
    theirs = {"instance": files, "solver": "/their/dp", "seed": 0, "objective": [0.1, 0.2]}
    before = import_runs(pandas.DataFrame(theirs), tmp_path / "out")

    def rows(results):
        return [(x.instance, x.solver, x.rng_seed, x.objective) for x in results.runs]

    expected = [(name.removeprefix("../sets/"), *rest) for name, *rest in rows(before)]
    stored = unpacked(tmp_path)
    assert (stored.name, rows(stored)) == (keys["name"], expected)
    assert len({sweep["family"] for sweep in stored.sweeps.values()}) == 2
    reader = tmp_path / "reader"
    again = maintopt.run_campaign(reader / "campaign.yaml", reader / "results", keep_stored=True)
    assert (rows(again), again.references) == (expected, ("/x/dp",))


def test_it_keeps_known_values_and_swept_paths_apart_but_no_host_or_folder(tmp_path):
    tables = []
    for name, reliability in (("A", 0.5), ("B", 0.6)):
        tables.append(tmp_path / name / "t.csv")
        tables[-1].parent.mkdir()
        tables[-1].write_text(f"stage,name,reliability,cost\ns,t,{reliability},1\n")
    problem = {"type": "rap", "max_units": 5, "limits": {"cost": 3}, "technologies": str(tables[0])}
    instances = [
        {"problem": problem, "label": "x", "set": {"technologies": list(map(str, tables))}},
        {"generate": "rap", "size": 2, "known": {"value": 0.25}},
    ]
    maintopt.run_campaign(
        {"campaign": {"instances": instances, "solvers": ["dp"]}}, tmp_path / "out"
    )
    with closing(sqlite3.connect(tmp_path / "out/campaign.sqlite")) as database, database:
        database.execute("UPDATE runs SET message = 'In /home/me/mine.py'")
        database.execute("UPDATE environments SET facts = json_set(facts, '$.host', 'my-laptop')")
    stored = unpacked(tmp_path)
    assert {label: sweep["set"]["technologies"] for label, sweep in stored.sweeps.items()} == {
        "x-technologies=A/t.csv": "A/t.csv",
        "x-technologies=B/t.csv": "B/t.csv",
    }
    for file in filter(Path.is_file, (tmp_path / "reader").rglob("*")):
        assert not re.search(f"my-laptop|/home/me|{tmp_path.name}".encode(), file.read_bytes())
    config = yaml.safe_load((tmp_path / "reader/campaign.yaml").read_text())["campaign"]
    assert config["instances"][-1]["known"]["value"] == 0.25


PATHS = st.lists(st.sampled_from(["/", "../", "~/", "a/", "b/", "i", "=", " "]), max_size=7)


@given(st.sets(PATHS.map("".join), max_size=12), st.sets(PATHS.map("".join), max_size=3))
def test_no_two_texts_are_shortened_to_one(texts, labels):
    short = shortened(texts | labels, {"/a/i": "i"}, labels)
    assert len(set(short.values())) == len(texts | labels)
    assert all(short[label] == label for label in labels)


def test_a_path_keeps_only_the_folders_that_tell_it_apart():
    texts = ["/home/me/A/i", "/home/me/B/i", "~/sets/j", "ga(w=/home/me/w/)", "http://a/b/c"]
    assert list(shortened(texts, {}).values()) == ["A/i", "B/i", "j", "ga(w=w/)", "http://a/b/c"]


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((CONFIGS.parent / "CITATION.cff").read_text())
    assert citation["version"] == maintopt.__version__
    assert citation["authors"] == [{"name": "The maintopt project"}]
