"""A campaign on a real Dask scheduler with two workers, all on 127.0.0.1."""

import json
import subprocess

import pytest

LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
PLUGIN = """
import maintopt

class Mine(maintopt.Solver):
    name = "mine"

    def solve(self, problem, evaluator, rng):
        from helper import COUNT
        evaluator.evaluate(problem.space.sample(rng, COUNT))

@maintopt.hookimpl
def maintopt_solvers():
    return [Mine]
"""


@pytest.fixture
def cluster(lab):
    (home := lab.folder / "cluster").mkdir()
    quiet = {"cwd": home, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    file = home / "scheduler.json"
    lab.spawn("-m", "dask", "scheduler", *LOCAL, "--port", 0, "--scheduler-file", file, **quiet)
    lab.wait(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
    address = json.loads(file.read_text())["address"]
    assert address.startswith("tcp://127.0.0.1:")
    alone = ("--nthreads", 1, "--no-nanny", "--local-directory", home)
    workers = [lab.spawn("-m", "dask", "worker", address, *LOCAL, *alone, **quiet) for _ in "ab"]
    return address, workers


def test_a_cluster_gives_the_local_results_without_the_files_and_despite_a_lost_worker(
    lab, cluster
):
    address, workers = cluster
    files = {
        "mine.py": PLUGIN,
        "helper.py": "COUNT = 3\n",
        "i.yaml": "problem: {type: rap, max_units: 9, limits: {cost: 5}, technologies: t.csv}",
        "t.csv": "stage,name,reliability,cost\ns,t,0.5,1\n",
    }
    for name, text in files.items():
        (lab.folder / name).write_text(text)
    lab.write(instances=[*lab.digits(0), "i.yaml"], solvers=["draw", "mine"], seeds=10)
    lab.run("--plugin", "mine.py", out="local")

    (lab.notes / "runs").unlink()
    (lab.notes / "hold").write_text("3")
    campaign = lab.start("--plugin", "mine.py", "--scheduler", address)
    lab.wait(lambda: len(set(lab.noted("held"))) == 2 and lab.stored())
    for name in files:
        (lab.folder / name).unlink()
    workers[0].kill()
    (lab.notes / "hold").unlink()
    lab.finish(campaign)
    assert lab.answers() == lab.answers("local") and len(lab.answers()) == 40
    lab.wait_until_gone(lab.noted("runs"))

    # Faults cost only their runs here too, and the Dask worker outlives them.
    faults = {"type": "faulty", "grid": {"fault": ["segfault", "hang"]}}
    lab.write(solvers=[faults, "fixed"], budget={"seconds": 0.5})
    lab.run("--scheduler", address, code=1)
    assert [(run.status, run.objective) for run in lab.results().runs] == [
        ("error", 4321),
        ("timeout", 4321),
        ("feasible", 1234),
    ]

    # A run does not outlive a coordinator that is killed.
    (lab.notes / "stuck").unlink()
    lab.write(solvers=[{"type": "faulty", "fault": "hang"}], budget={"seconds": 1000})
    campaign = lab.start("--scheduler", address)
    lab.wait(lambda: lab.noted("stuck"))
    campaign.kill()
    lab.wait_until_gone(lab.noted("stuck"))
    assert workers[1].poll() is None

    # Losing the scheduler ends the campaign, plainly.
    (lab.notes / "stuck").unlink()
    campaign = lab.start("--scheduler", address)
    lab.wait(lambda: lab.noted("stuck"))
    lab.started[0].kill()
    assert "the same command resumes" in lab.finish(campaign, 2).err
