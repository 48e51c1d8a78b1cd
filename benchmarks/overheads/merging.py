"""Merging 100 shards, against SQLite copying the same rows and checking nothing.

Our time is the whole `maintopt merge` command. The shards are real stores of a campaign with 10
solvers and 100 seeds, but their runs are copies of one, since making them would take half an hour.
"""

import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from functools import partial
from pathlib import Path

import maintopt
from benchmarks._harness import duration, measure, or_quick, show
from maintopt.campaign._design.shards import MOST_SHARDS
from maintopt.campaign._store.opening import FILE

SHARDS, RUNS = or_quick((100, 100_000), (4, 1000))
SOLVERS, SEEDS = 10, 100
FILL = f"""
CREATE TEMP TABLE one AS SELECT * FROM runs LIMIT 1;
DELETE FROM runs;
WITH RECURSIVE seeds(n) AS (
    SELECT {{shard}} UNION ALL SELECT n + {SHARDS} FROM seeds WHERE n + {SHARDS} < {SEEDS}
)
INSERT INTO runs SELECT pairs.key, n, rng_seed, status, message, objective, bound, evaluations,
    seconds, plan, trace, details, environment, ended, front, samples, curve
FROM pairs, seeds, one;
"""


def make_shards(root: Path, runs: int) -> list[Path]:
    instances = {"generate": "selective", "size": 10, "seed": list(range(runs // SOLVERS // SEEDS))}
    solvers = {"type": "de", "grid": {"population": list(range(10, 10 + SOLVERS))}}
    keys = {"instances": [instances], "solvers": [solvers], "seeds": SEEDS}
    keys["budget"] = {"evaluations": 200}
    maintopt.run_campaign({"campaign": keys}, root / "model", shard=(1, MOST_SHARDS))
    folders = [shutil.copytree(root / "model", root / str(shard)) for shard in range(SHARDS)]
    for shard, folder in enumerate(folders):
        with closing(sqlite3.connect(folder / FILE)) as database:
            database.executescript(FILL.format(shard=shard))
    return folders


def merge(folders: list[Path]) -> str:
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "maintopt", "merge", *folders, "--out", out]
        return subprocess.check_output(command, text=True)


def copy_rows(folders: list[Path]) -> int:
    with tempfile.TemporaryDirectory() as out:
        path = shutil.copy(folders[0] / FILE, out)
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            database.executescript("PRAGMA synchronous = OFF; PRAGMA cache_size = -400000")
            for folder in folders[1:]:
                database.execute("ATTACH ? AS shard", (str(folder / FILE),))
                database.executescript("INSERT INTO runs SELECT * FROM shard.runs; DETACH shard")
            return database.execute("SELECT count(*) FROM runs").fetchone()[0]


def main(data: Path | None) -> None:
    times = []
    for runs in (RUNS, 10 * RUNS):
        with tempfile.TemporaryDirectory() as root:
            folders = make_shards(Path(root), runs)
            sides = partial(merge, folders), partial(copy_rows, folders)
            ours, peer = measure(*sides, repeats=3)
        if peer.answer != runs or f"{runs:,} runs from {SHARDS} folders" not in ours.answer:
            raise SystemExit(f"Of {runs:,} runs, SQLite has {peer.answer:,}. We say {ours.answer}")
        times.append(ours.median)
        figure = f"{duration(ours.median)}, {ours.median / peer.median:.1f} × as long as SQLite"
        show(f"{runs:,} runs in {SHARDS} shards", figure)
    show("At ten times the runs", f"{times[1] / times[0]:.1f} × the time")
