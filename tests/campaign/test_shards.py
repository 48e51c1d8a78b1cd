"""Shards, and merging them, against the same campaign run whole."""

import json
import os
import shutil
import sqlite3
from collections import Counter
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, strategies as st

import maintopt
from maintopt import ConfigError, Notice
from maintopt.campaign import import_runs, merge, read_results
from maintopt.campaign._design.shards import deal
from maintopt.campaign._exchange.merge import join
from maintopt.campaign._store import disk
from maintopt.report import export

KEYS = {
    "instances": [{"generate": "rrap", "size": 2, "seed": [1, 2]}],
    "solvers": ["de", "lagrange", "dp"],  # the last does not fit
    "seeds": 4,
    "budget": {"evaluations": 60},
}


def rows(folder):
    keys = "instance", "solver", "seed", "rng_seed", "status", "objective", "evaluations", "plan"
    return [[getattr(run, key) for key in keys] for run in read_results(folder).runs]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def change(folder, *statements):
    with closing(sqlite3.connect(folder / "campaign.sqlite")) as database, database:
        for statement in statements:
            database.execute(statement)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shards")
    maintopt.run_campaign({"campaign": KEYS}, folder / "whole")
    for number in (1, 2, 3):
        maintopt.run_campaign({"campaign": KEYS}, folder / str(number), shard=(number, 3))
    return folder


@pytest.fixture
def shards(made, tmp_path):
    return [shutil.copytree(made / name, tmp_path / name) for name in "123"]


@given(
    instances=st.integers(1, 30),
    repeats=st.lists(st.integers(1, 40), min_size=1, max_size=6),
    count=st.integers(1, 60),
)
def test_every_shard_gets_an_even_share(instances, repeats, count):
    pairs = [(str(solver), runs) for _ in range(instances) for solver, runs in enumerate(repeats)]
    dealt = list(deal(pairs, count))
    assert list(map(len, dealt)) == [runs for _, runs in pairs]

    def spread(parts):
        held = np.bincount(np.concatenate(parts), minlength=count + 1)
        assert len(held) == count + 1 and not held[0]
        return np.ptp(held[1:])

    width = len(repeats)
    assert spread(dealt) <= 1
    assert all(spread(dealt[first : first + width]) <= 2 for first in range(0, len(dealt), width))
    assert all(spread(dealt[solver::width]) <= 3 for solver in range(width))


@pytest.mark.parametrize("is_local", [True, False])
def test_merged_shards_are_the_whole(made, shards, tmp_path, is_local, monkeypatch):
    monkeypatch.setattr(disk, "is_local", lambda folder: is_local)
    runs = Counter(tuple(row[:3]) for shard in shards for row in rows(shard))
    assert len(runs) == 12 and set(runs.values()) == {1}
    before, out = contents(tmp_path), tmp_path / "all"
    assert merge([*shards[::-1], shards[0]], out).pending == 0
    assert rows(out) == rows(made / "whole")
    assert all(path.read_bytes() == content for path, content in before.items())
    assert [len(contents(shard)) for shard in shards] == [2] * 3
    for folder in (out, made / "whole"):
        export(read_results(folder), "summary", tmp_path / f"{folder.name}.csv")
    assert (tmp_path / "all.csv").read_text() == (tmp_path / "whole.csv").read_text()
    merged = read_results(out).runs
    assert merge(shards, out).runs == merged
    assert maintopt.run_campaign({"campaign": KEYS}, out).runs == merged


@pytest.mark.slow
def test_what_is_missing_is_named_and_can_be_made_in_place(made, shards, cli, tmp_path):
    said = cli("merge", 1, 3, "--out", "all").stdout
    assert "4 runs are still missing" in said and "before you merge again: 2\n" in said
    for instance, solver, *_ in rows(shards[1]):
        assert any(line.split()[:2] == [instance, solver] for line in said.splitlines())
    maintopt.run_campaign({"campaign": KEYS}, tmp_path / "all")
    assert rows(tmp_path / "all") == rows(made / "whole")


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        ({"budget": {"evaluations": 61}}, "the budget is not the same"),
        ({"seeds": 5}, "5 seeds"),
        ({"solvers": ["de", "dp"]}, "does not run lagrange"),
        ({"solvers": [{"type": "de", "population": 9}, "lagrange", "dp"]}, "options of de"),
        ({"instances": [{"generate": "rrap", "size": 3, "label": "rrap-2-s1"}]}, "data of rrap"),
    ],
)
def test_another_campaign_is_refused(shards, tmp_path, other, reason):
    maintopt.run_campaign({"campaign": KEYS | other}, tmp_path / "other", shard=(99, 99))
    with pytest.raises(ConfigError, match=f"other.*another campaign.*{reason}"):
        merge([*shards, tmp_path / "other"], tmp_path / "all")
    assert not (tmp_path / "all").exists()
    if "solvers" not in other:  # a folder may hold the campaign as it was before it grew
        with pytest.raises(ConfigError, match="another campaign"):
            merge(shards, tmp_path / "other")


def test_two_results_for_a_run_are_never_chosen_between_in_silence(made, shards, tmp_path):
    twin, out = shutil.copytree(shards[0], tmp_path / "twin"), tmp_path / "all"
    change(twin, "UPDATE runs SET objective = 0.125 WHERE seed > 0")
    with pytest.raises(ConfigError, match=r"two different results: de on rrap-2.* 0\.125 .*twin"):
        merge([*shards, twin], out)
    assert not out.exists()
    with pytest.warns(Notice, match="The first is kept"):
        merge([*shards, twin], out, keep_first=True)
    assert rows(out) == rows(made / "whole")


@pytest.mark.parametrize(
    "difference",
    ["plan = '{}'", "status = 'optimal'", "bound = 2", "evaluations = 1", "objective = 0.125"],
)
def test_any_part_of_a_result_sets_two_runs_apart_but_not_the_time(shards, tmp_path, difference):
    twin = shutil.copytree(shards[0], tmp_path / "twin")
    change(twin, "UPDATE runs SET seconds = 99, ended = 'later'")
    merge([*shards, twin], tmp_path / "same")
    change(twin, f"UPDATE runs SET {difference} WHERE seed > 0")
    with pytest.raises(ConfigError, match="two different results"):
        merge([*shards, twin], tmp_path / "all")


def test_failed_runs_are_counted_and_the_solvers_files_come_along(shards, tmp_path):
    change(
        shards[0],
        "UPDATE runs SET status = 'timeout' WHERE rowid = 1",
        "INSERT INTO files VALUES ('digest', x'00')",
    )
    merged = join(shards, tmp_path / "all", keep_first=False)
    assert (merged.runs, merged.failed, merged.shards) == (12, 1, [1])
    with closing(sqlite3.connect(tmp_path / "all/campaign.sqlite")) as database:
        assert database.execute("SELECT sha256 FROM files").fetchall() == [("digest",)]


def test_seeds_that_the_campaign_no_longer_has_cannot_clash(shards, tmp_path):
    twin = shutil.copytree(shards[0], tmp_path / "twin")
    change(shards[0], "UPDATE runs SET seed = seed + 4")
    change(twin, "UPDATE runs SET seed = seed + 4, objective = 0.125")
    assert merge([*shards, twin], tmp_path / "all").pending == 4


def test_on_windows_every_command_that_writes_a_store_says_why_not(shards, tmp_path, monkeypatch):
    monkeypatch.setattr("maintopt.campaign._store.lock.os", SimpleNamespace(name="nt"))
    for command in (
        lambda: merge(shards, tmp_path / "all"),
        lambda: import_runs("runs.csv", shards[0]),
        lambda: maintopt.run_campaign({"campaign": KEYS}, tmp_path / "all"),
    ):
        with pytest.raises(maintopt.MaintoptError, match="On Windows, use WSL"):
            command()
    assert not (tmp_path / "all").exists()


@pytest.mark.parametrize("step", [1, -1])
def test_a_run_that_ended_replaces_one_that_failed(made, shards, tmp_path, step):
    twin = shutil.copytree(shards[0], tmp_path / "twin")
    change(twin, "UPDATE runs SET status = 'error' WHERE seed > 0")
    with pytest.warns(Notice, match="failed in one folder"):
        merge([twin, *shards][::step], tmp_path / "all")
    assert rows(tmp_path / "all") == rows(made / "whole")


@pytest.mark.slow
def test_unlike_machines_are_named_only_under_a_time_limit(tmp_path, recwarn):
    for name, budget in (("a", {"evaluations": 9}), ("b", {"evaluations": 9, "seconds": 50})):
        keys, folders = KEYS | {"solvers": ["de"], "budget": budget}, []
        for number in (1, 2):
            folders.append(tmp_path / f"{name}{number}")
            maintopt.run_campaign({"campaign": keys}, folders[-1], shard=(number, 2))
        change(folders[1], "UPDATE environments SET facts = json_set(facts, '$.processor', 'Z80')")
        merge(folders, tmp_path / name)
        assert any("Z80" in str(notice.message) for notice in recwarn) == (name == "b")


def test_a_merge_that_is_cut_short_leaves_the_store_as_it_was(shards, tmp_path, monkeypatch):
    out = tmp_path / "all"
    before = merge(shards[:1], out).runs

    def interrupt(*paths):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(os, "replace", interrupt)
        merge(shards, out)
    assert read_results(out).runs == before
    assert merge(shards, out).pending == 0


@pytest.mark.parametrize("shard", ["0/3", "4/3", "1", "a/b", "/8"])
def test_a_wrong_shard_is_refused(cli, tmp_path, shard):
    (tmp_path / "c.json").write_text(json.dumps({"campaign": KEYS}))
    done = cli("run", "c.json", "--shard", shard)
    assert done.returncode == 2 and f"--shard {shard}" in done.stderr and "I/N" in done.stderr


@pytest.mark.slow
def test_a_killed_shard_merges_as_it_is_and_resumes(lab):
    lab.write(solvers=["draw"], seeds=16)
    (lab.notes / "hold").write_text("5")
    shard = lab.start("--shard", "1/2")
    lab.wait(lambda: lab.noted("held") and lab.stored() == 5)
    shard.kill()
    shard.wait()
    (lab.notes / "hold").unlink()
    before = contents(lab.folder / "out")
    assert merge([lab.folder / "out"], lab.folder / "all").pending == 11
    assert contents(lab.folder / "out") == before
    assert "3 made now" in lab.run("--shard", "1/2").out
    lab.run("--shard", "2/2", out="second")
    lab.run(out="whole")
    merge([lab.folder / "out", lab.folder / "second"], lab.folder / "all")
    assert lab.answers("all") == lab.answers("whole")


@pytest.mark.parametrize(("queue", "is_free"), [("echo 41", False), ("exit 1", False), (":", True)])
def test_another_nodes_claim_ends_with_its_slurm_job(shards, tmp_path, monkeypatch, queue, is_free):
    (tmp_path / "squeue").write_text(f"#!/bin/sh\n{queue}\n")
    (tmp_path / "squeue").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    owner = {"host": "node-17", "pid": 1, "slurm": ["41", "0"]}
    (shards[0] / ".owner").write_text(json.dumps(owner))
    if is_free:
        assert merge(shards[1:], shards[0]).pending == 0
    else:
        with pytest.raises(ConfigError, match="on node-17"):
            merge(shards[1:], shards[0])


def test_a_merge_needs_folders_other_than_its_own(made):
    with pytest.raises(ConfigError, match="nothing to merge"):
        merge([], made / "none")
    with pytest.raises(ConfigError, match="among the folders to merge"):
        merge([made / "whole"], made / "whole")
