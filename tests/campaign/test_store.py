"""The store on disks without sound locks, and the causes of a store that cannot be written."""

import errno
import json
import os
import resource
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import maintopt
from maintopt import ConfigError
from maintopt.campaign import read_results
from maintopt.campaign._store import disk as _disk, opening

KEYS = {"campaign": {"instances": [{"generate": "selective", "size": 4}], "solvers": ["dp"]}}
# A stand-in for a network disk. SQLite may not open the store, since its locks would not hold.
NETWORK = """
import errno, fcntl, sys, types, psutil

def flock(*arguments):
    if {fails}:
        raise OSError(errno.ENOLCK, "No locks available")

def watch(event, arguments):
    if event == "sqlite3.connect":
        assert not str(arguments[0]).partition("?")[0].endswith("campaign.sqlite")

fcntl.flock = flock
psutil.disk_partitions = lambda all: [types.SimpleNamespace(mountpoint="/", fstype="nfs4")]
sys.addaudithook(watch)
"""


@pytest.fixture(params=["local", "network"])
def disk(request, monkeypatch):
    monkeypatch.setattr(_disk, "is_local", lambda folder: request.param == "local")


def files(folder):
    return sorted(path.name for path in folder.iterdir())


def killed_after_five(lab, **options):
    lab.write(solvers=["draw"], seeds=12)
    (lab.notes / "hold").write_text("5")
    campaign = lab.start(**options)
    lab.wait(lambda: lab.noted("held") and lab.stored() == 5)
    assert "in use" in lab.run(code=2, **options).err
    reader = "import maintopt.campaign as c; print(len(c.read_results('out').runs))"
    assert lab.finish(lab.spawn("-c", reader, **options)).out == "5\n"
    campaign.kill()
    campaign.wait()
    (lab.notes / "hold").unlink()
    return lab.results().runs


def resumes(lab, early, **options):
    lab.run(**options)
    runs = lab.results().runs
    assert runs[:5] == early and [run.seed for run in runs] == list(range(12))
    assert len(lab.noted("runs")) == 13
    assert files(lab.folder / "out") == [".lock", "campaign.sqlite"]
    with closing(sqlite3.connect(lab.folder / "out/campaign.sqlite")) as database:
        asked = ("integrity_check", "user_version", "journal_mode")
        assert [database.execute(f"PRAGMA {a}").fetchone()[0] for a in asked] == ["ok", 4, "delete"]


@pytest.mark.parametrize("fails", [True, False], ids=["no locks", "locks that hold nothing"])
@pytest.mark.slow
def test_a_campaign_on_a_network_disk_is_held_read_killed_and_resumed(lab, fails):
    env = lab.patched(NETWORK.format(fails=fails))
    early = killed_after_five(lab, env=env)
    with (lab.folder / "out/campaign.sqlite-log").open("a") as log:
        log.write('["runs", ["cut sho')
    assert lab.results().runs == early
    resumes(lab, early, env=env)


@pytest.mark.parametrize("first", ["local", "network"])
@pytest.mark.slow
def test_a_killed_campaign_resumes_on_the_other_kind_of_disk(lab, first):
    envs = [lab.env, lab.patched(NETWORK.format(fails=True))]
    before, after = envs if first == "local" else envs[::-1]
    resumes(lab, killed_after_five(lab, env=before), env=after)


@pytest.mark.slow
def test_a_full_network_disk_is_said_plainly_and_the_campaign_resumes(lab):
    lab.write(solvers=["draw"], seeds=400)
    env = lab.patched(NETWORK.format(fails=True))

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (80_000, 80_000))

    assert "disk may be full" in lab.run(code=2, env=env, preexec_fn=limit).err
    kept = lab.results().runs
    assert 0 < len(kept) < 400
    assert f"{400 - len(kept)} made now" in lab.run(env=env).out
    assert lab.results().runs[: len(kept)] == kept


def test_a_store_of_format_1_keeps_its_runs_on_either_disk(tmp_path, disk):
    def rows():
        with closing(sqlite3.connect(tmp_path / "campaign.sqlite")) as database:
            return database.execute("SELECT * FROM runs").fetchall()

    with closing(sqlite3.connect(tmp_path / "campaign.sqlite")) as database:
        database.executescript(Path(__file__).with_name("format-1.sql").read_text())
    before = rows()
    assert len(read_results(tmp_path).runs) == 3
    assert maintopt.run_campaign(KEYS, tmp_path).runs[0].status == "optimal"
    assert rows()[:-1] == [(*row, None, None, None) for row in before]


def test_a_claim_from_another_machine_holds_until_it_is_deleted(tmp_path, disk):
    (tmp_path / ".owner").write_text(json.dumps({"host": "node-17", "pid": 2**22 + 1}))
    with pytest.raises(ConfigError, match=r"on node-17 .* delete .*\.owner"):
        maintopt.run_campaign(KEYS, tmp_path)
    assert files(tmp_path) == [".lock", ".owner"]


def test_a_reader_tries_again_when_the_file_is_replaced_under_it(tmp_path, monkeypatch):
    runs = maintopt.run_campaign(KEYS, tmp_path).runs
    monkeypatch.setattr(_disk, "is_local", lambda folder: False)

    def stale_once(*paths):
        monkeypatch.setattr(shutil, "copyfile", copyfile)
        raise OSError(errno.ESTALE, "Stale file handle")

    copyfile = shutil.copyfile
    monkeypatch.setattr(shutil, "copyfile", stale_once)
    assert read_results(tmp_path).runs == runs


def test_the_nearest_mount_decides_and_an_unknown_kind_is_not_trusted(monkeypatch):
    kinds = {"/": "ext4", "/net": "nfs4", "/net/tmp": "tmpfs", "/work": "newfs"}
    mounts = [SimpleNamespace(mountpoint=at, fstype=kind) for at, kind in kinds.items()]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: mounts)
    folders = ["/network/a", "/net/a", "/net/tmp/a", "/work/a"]
    assert [_disk.is_local(Path(folder)) for folder in folders] == [True, False, True, False]


@pytest.mark.slow
def test_a_locked_store_is_called_locked(tmp_path, monkeypatch):
    maintopt.run_campaign(KEYS, tmp_path)
    monkeypatch.setattr(opening, "WAIT_SECONDS", 0.1)
    with closing(sqlite3.connect(tmp_path / "campaign.sqlite")) as browser:
        browser.execute("BEGIN EXCLUSIVE")
        with pytest.raises(ConfigError, match="locked by another program"):
            maintopt.run_campaign(KEYS, tmp_path)
        with pytest.raises(ConfigError, match="locked by another program"):
            read_results(tmp_path)


def test_a_file_that_sqlite_may_not_write_is_called_read_only(tmp_path):
    runs = maintopt.run_campaign(KEYS, tmp_path).runs
    with (tmp_path / "campaign.sqlite").open("r+b") as file:
        file.seek(18)
        file.write(b"\3")  # the header's write version, which unlike a file's mode stops root too
    with pytest.raises(ConfigError, match="is read-only"):
        maintopt.run_campaign(KEYS, tmp_path)
    assert read_results(tmp_path).runs == runs


@pytest.mark.slow
def test_a_file_without_write_permission_is_not_replaced(tmp_path, disk, monkeypatch):
    maintopt.run_campaign(KEYS, tmp_path)
    monkeypatch.setattr(os, "access", lambda path, mode: Path(path).name != "campaign.sqlite")
    with pytest.raises(ConfigError, match="is read-only"):
        maintopt.run_campaign(KEYS, tmp_path)


@pytest.mark.parametrize("content", [None, b""], ids=["no file", "an empty file"])
def test_a_folder_without_a_store_is_called_so(tmp_path, disk, content):
    if content is not None:
        (tmp_path / "campaign.sqlite").write_bytes(content)
    with pytest.raises(ConfigError, match="no campaign is stored here"):
        read_results(tmp_path)


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(ConfigError, match="cannot be used as a folder"):
        maintopt.run_campaign(KEYS, tmp_path / "out")
    assert (tmp_path / "out").read_text() == "mine"


def test_a_claim_that_was_cut_short_holds(tmp_path):
    (tmp_path / ".owner").write_text('{"host": "no')
    with pytest.raises(ConfigError, match=r"in use by another campaign.* delete .*\.owner"):
        maintopt.run_campaign(KEYS, tmp_path)
