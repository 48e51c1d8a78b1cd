"""A simulation's interval covers the true value however rare its events, and keeps the clock."""

import math
import os
import pty
import subprocess
import sys

import numpy as np
import pytest
import yaml
from scipy.integrate import quad

import maintopt
from maintopt import simulation
from maintopt.running import _solve
from maintopt.simulation import Simulation
from maintopt.spaces import Discrete
from oracles import CONFIGS

ROW = np.array([0])


class Accidents(Simulation):
    """Each replication has an accident by some chance, with a loss that is uniform up to 1."""

    name, objective_name, sense = "accidents", "loss", "min"
    space = Discrete([2])

    def __init__(self, chance, bounded=True):
        super().__init__(None)
        self.chance, self.bounded = chance, bounded

    def decode(self, row):
        return {"choice": int(row[0])}

    def encode(self, plan):
        return np.array([plan["choice"]])

    def simulate(self, row, rng, count):
        return {"loss": rng.random(count) * (rng.random(count) < self.chance)}

    def objective_range(self, row):
        return (0.0, 1.0) if self.bounded else super().objective_range(row)


def coverage(problem, row, truth, seeds):
    intervals = np.array([problem.estimate(row, seed).interval for seed in range(seeds)])
    return np.mean((intervals[:, 0] <= truth) & (truth <= intervals[:, 1]))


@pytest.mark.parametrize("bounded", [True, False])
@pytest.mark.parametrize("chance", [0.3, 3e-3, 1e-4, 1e-5, 1e-9])
def test_the_interval_covers_a_rare_loss(chance, bounded):
    problem = Accidents(chance, bounded)
    problem.most_replications = 30_000
    assert coverage(problem, ROW, chance / 2, 100) >= 0.9


def test_a_common_loss_keeps_the_usual_interval():
    estimate = Accidents(0.5).estimate(ROW)
    objective, error, count, _ = estimate
    assert (count, estimate.widened) == (2000, False)
    assert estimate.interval == pytest.approx((objective - 1.96 * error, objective + 1.96 * error))


def test_no_loss_in_n_gives_the_poisson_limit_and_says_why():
    result = maintopt.evaluate(Accidents(0.0), {"choice": 0})
    limit = -math.log(0.025) / result.metrics["replications"]
    assert result.metrics["interval"] == pytest.approx([0, limit])
    assert "widened" in result.notes[0] and "± 0" not in result.notes[0]


def test_without_a_range_an_unseen_loss_gives_no_interval():
    result = maintopt.evaluate(Accidents(0.0, bounded=False), {"choice": 0})
    assert "there is no interval" in result.notes[0]


@pytest.mark.parametrize("longer", [10, 30, 1000])
@pytest.mark.slow
def test_a_strategys_interval_covers_the_closed_form_when_lives_are_long(longer):
    """The break mends every part, and none ages, so each mission starts as new."""
    keys = yaml.safe_load((CONFIGS / "strategy/memoryless.yaml").read_text())
    parts = keys["problem"]["components"]
    for part in parts:
        part["scale"] *= longer
    problem = maintopt.load(keys, {"problem.missions": 10, "problem.replications": 20})
    problem.most_replications = 1000

    def reliability(time):
        a, b, c, d, e = (-math.expm1(-time / part["scale"]) for part in parts)
        return (1 - a * b) * (1 - c * d * e)

    truth = quad(reliability, 0, 40, epsabs=1e-13)[0] / (40 + 0.125 * 16.5)
    assert coverage(problem, problem.encode({"period": 40, "break": 16.5}), truth, 60) >= 0.9


def test_a_billion_replications_are_refused_at_once():
    with pytest.raises(maintopt.ConfigError, match=r"replications: .*10,?000,?000"):
        maintopt.solve(
            maintopt.load(CONFIGS / "strategy/memoryless.yaml", {"problem.replications": 10**9})
        )


class Slow(Accidents):
    """On its own clock, a replication takes a millisecond."""

    precision, replications, now = 1e-6, 10, [0.0]

    def simulate(self, row, rng, count):
        self.now[0] += count / 1000
        return super().simulate(row, rng, count)


def test_the_final_estimate_ends_soon_after_a_time_limit_and_says_so(monkeypatch):
    problem = Slow(0.5)
    monkeypatch.setattr(simulation, "perf_counter", lambda: problem.now[0])
    result = maintopt.solve(problem, "enumerate", seconds=10)
    assert 10_000 < result.metrics["replications"] <= 12_000
    assert "Time ran out at a standard error" in result.notes[1]
    assert maintopt.solve(problem, "enumerate").metrics["replications"] == 200_000


def test_a_slow_load_is_named_only_beside_a_time_limit(monkeypatch):
    config = maintopt.generate("selective", size=4, seed=1)
    ticks = iter(range(0, 1000, 5))
    monkeypatch.setattr(_solve, "perf_counter", lambda: next(ticks))
    assert "Loading the problem took 5.0 s" in maintopt.solve(config, seconds=2).notes[-1]
    assert not maintopt.solve(config).notes


WAITING = """
import sys
from maintopt.support import _waiting as waiting
waiting._QUIET_SECONDS = 0
with waiting.waits_shown(), waiting.waiting_for("Counting") as task:
    task.share = 0.25
    sys.stdin.read()
"""


def test_a_wait_shows_at_a_terminal():
    ours, theirs = pty.openpty()
    command = [sys.executable, "-c", WAITING]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=theirs):
        os.close(theirs)
        shown = os.read(ours, 200).decode()
    os.close(ours)
    assert "Counting: 0 s, 25 %" in shown
