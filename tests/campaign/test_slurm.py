"""The manual's recipes, word for word, on a Slurm of one node that listens on loopback alone.

That Slurm checks nobody's identity, so it suits a test on a machine of your own and nothing else.
"""

import getpass
import os
import re
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

pytestmark = pytest.mark.slurm

PAGE = (Path(__file__).parents[2] / "docs/clusters.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r'^```(?:bash|python)(?: title="(.+?)")?\n(.*?)^```', PAGE, re.S | re.M)
CAMPAIGN = """
campaign:
  instances: [{suite: rrap}, {generate: selective, size: 30, seed: [1, 2]}]
  solvers: [de, ga, dp]
  seeds: 10
  budget: {evaluations: 5000}
"""
DASK_ON_LOOPBACK = """
jobqueue:
  slurm:
    interface: lo
    scheduler-options: {dashboard_address: "127.0.0.1:0"}
    worker-extra-args: [--dashboard-address, "127.0.0.1:0"]
"""
CONFIG = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SlurmUser={user}
SlurmdUser={user}
StateSaveLocation={folder}
SlurmdSpoolDir={folder}
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=all Nodes=ALL Default=YES State=UP
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.fixture
def shell(lab):
    """Runs commands in the lab, with a Slurm of its own."""
    (folder := lab.folder / "slurm").mkdir()
    facts = {"host": socket.gethostname().partition(".")[0], "user": getpass.getuser()}
    config = CONFIG.format(folder=folder, ports=(free_port(), free_port()), **facts)
    (folder / "slurm.conf").write_text(config)
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}:/usr/sbin"
    lab.env |= {"SLURM_CONF": str(folder / "slurm.conf"), "PATH": path}

    def run(commands, wait=True):
        keys = {"cwd": lab.folder, "env": lab.env, "stdout": subprocess.PIPE, "text": True}
        process = subprocess.Popen(["bash", "-c", commands], **keys)
        return process.communicate(timeout=900)[0] if wait else process

    lab.add("campaign.yaml", CAMPAIGN)
    for name, text in filter(all, BLOCKS):
        lab.add(name, text)
    with ExitStack() as running:
        daemons = [run(f"exec {name} -D", wait=False) for name in ("slurmctld", "slurmd")]
        for daemon in daemons:
            running.enter_context(daemon)
            running.callback(daemon.terminate)
        lab.wait(lambda: "idle" in run("sinfo"))
        sockets = [x for daemon in daemons for x in psutil.Process(daemon.pid).net_connections()]
        assert {x.laddr.ip for x in sockets if x.status == "LISTEN"} == {"127.0.0.1"}
        run("maintopt run campaign.yaml --out local --jobs 2")
        yield run
        run("scancel --partition=all")
        lab.wait(lambda: not run("squeue --noheader"))


def test_an_array_job_with_a_cancelled_task(lab, shell):
    first, second = (text for name, text in BLOCKS if not name)
    submitted = shell(first, wait=False)
    lab.wait(lambda: lab.stored("shards/3"))
    shell(f"scancel {shell('squeue --noheader --format=%F').split()[0]}_3")
    assert "before you merge again: 3\n" in submitted.communicate(timeout=900)[0]
    kept = lab.results("shards/3").runs
    assert "0 missing, 0 failed" in shell(second)
    assert all(run in lab.results("results/all").runs for run in kept)
    assert lab.answers("results/all") == lab.answers("local")


def test_dask_jobqueue(lab, shell):
    lab.add("dask.yaml", DASK_ON_LOOPBACK)
    shell("DASK_CONFIG=$PWD/dask.yaml python on_slurm.py")
    assert lab.answers("results/dask") == lab.answers("local")
