"""A campaign on a real Dask scheduler with two workers, all on 127.0.0.1."""

import json
import signal
import subprocess

import pytest

import maintopt

pytestmark = pytest.mark.slow

LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
PLUGIN = """
import pytest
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


class Cluster:
    def __init__(self, lab):
        self.lab, self.home = lab, lab.folder / "cluster"
        self.home.mkdir()
        file = self.home / "scheduler.json"
        self.start("scheduler", "--port", 0, "--scheduler-file", file)
        lab.wait(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        assert self.address.startswith("tcp://127.0.0.1:")

    def start(self, *arguments, **options):
        quiet = {"cwd": self.home, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return self.lab.spawn("-m", "dask", *arguments, *LOCAL, **quiet, **options)

    def worker(self, **options):
        alone = ("--nthreads", 1, "--no-nanny", "--local-directory", self.home)
        return self.start("worker", self.address, *alone, **options)


def test_a_cluster_gives_the_local_results_without_the_files_and_despite_a_lost_worker(lab):
    cluster = Cluster(lab)
    address, workers = cluster.address, [cluster.worker(), cluster.worker()]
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

    # A start plan and a known value travel with the runs.
    lab.add("start.yaml", "digits: [0, 0, 4, 2]")
    protocol = {"start": "start.yaml", "known": {"value": 9000}, "budget": {"evaluations": 999}}
    lab.write(instances=[lab.digits(0)[0] | protocol], solvers=["draw"], stop_at_known=True)
    lab.run("--scheduler", address)
    (run,) = lab.results().runs
    assert (run.trace[0].objective, run.stopped_at_known) == (42, True)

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


def test_a_queued_run_is_not_blamed_for_a_worker_that_another_brings_down(lab):
    lab.env["DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES"] = "0"  # fewer deaths to wait for
    cluster = Cluster(lab)
    worker = cluster.worker()
    lab.write(solvers=[{"type": "faulty", "fault": "kill-dask"}, "fixed"])
    campaign = lab.start("--scheduler", cluster.address)

    def ended():
        nonlocal worker
        if worker.poll() is not None:
            worker = cluster.worker()
        return campaign.poll() is not None

    lab.wait(ended)
    lab.finish(campaign, 1)
    killer, queued = lab.results().runs
    assert killer.status == "error" and "lost every worker" in killer.message
    assert (queued.status, queued.objective) == ("feasible", 1234)


def test_the_nannys_malloc_setting_does_not_reach_a_run(lab):
    cluster = Cluster(lab)
    cluster.worker(env=lab.env | {"MALLOC_TRIM_THRESHOLD_": "65536"})
    lab.write(solvers=[{"type": "faulty", "fault": "malloc"}])
    lab.run("--scheduler", cluster.address, code=1)
    assert "ValueError: unset" in lab.results().runs[0].message


def test_ctrl_c_does_not_wait_for_a_frozen_worker(lab):
    cluster = Cluster(lab)
    worker = cluster.worker()
    (lab.notes / "hold").write_text("0")
    lab.write(solvers=["draw"])
    default = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    campaign = lab.start("--scheduler", cluster.address, **default)
    lab.wait(lambda: lab.noted("held"))
    worker.send_signal(signal.SIGSTOP)
    campaign.send_signal(signal.SIGINT)
    lab.wait(lambda: campaign.poll() is not None)
    assert "the same command resumes" in lab.finish(campaign, 130).err


def test_another_python_on_a_worker_stops_the_campaign_and_blames_no_solver(lab):
    cluster = Cluster(lab)
    other = "import platform; platform.python_version_tuple = lambda: ('3', '99', '0')"
    cluster.worker(env=lab.patched(other))
    lab.write(solvers=["fixed"])
    said = lab.run("--scheduler", cluster.address, code=2).err
    assert "it has Python 3.99" in said and "one version of Python" in said
    assert not lab.results().runs


def test_a_learners_samples_and_curve_come_back_from_a_cluster(lab):
    cluster = Cluster(lab)
    cluster.worker()
    config = maintopt.generate("condition", 2)
    lab.write(instances=[config], solvers=["q-learning"], budget={"samples": 300})
    lab.run("--scheduler", cluster.address)
    (run,) = lab.results().runs
    here = maintopt.solve(config, "q-learning", samples=300, seed=run.rng_seed)
    assert run.samples == 300 and [x[::2] for x in run.curve] == [x[::2] for x in here.curve]
