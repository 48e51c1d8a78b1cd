"""A plugin for the tests: a tiny problem, and solvers that misbehave on request."""

import ctypes
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import maintopt
from maintopt.config import Config
from maintopt.spaces import Continuous, Discrete


class Digits(maintopt.Problem):
    """The objective is `offset` plus the number that four digits spell."""

    name = "digits"

    class Config(Config):
        offset: float = 0

    def __init__(self, config):
        super().__init__(config)
        self.space = Discrete([10] * 4)
        self.weights = np.array([1000.0, 100, 10, 1])

    def evaluate(self, rows):
        return maintopt.Scores(rows @ self.weights + self.config.offset)

    def decode(self, row):
        return {"digits": row.tolist()}

    def encode(self, plan):
        return np.array(plan["digits"])


def note(name, text):
    with open(Path(os.environ["TOY_NOTES"], name), "a") as file:
        file.write(f"{text}\n")


def stick():
    """Hang inside C, holding the interpreter's lock."""
    ctypes.PyDLL(None).sleep(1000)


class Draw(maintopt.Solver):
    """Random search. It notes each run, and from run `hold_from` waits while `hold` exists."""

    name = "draw"

    class Options(Config):
        batch: int = 4

    def solve(self, problem, evaluator, rng):
        notes = Path(os.environ["TOY_NOTES"])
        note("runs", os.getpid())
        if (hold := notes / "hold").exists() and (
            len((notes / "runs").read_text().split()) > int(hold.read_text())
        ):
            note("held", os.getpid())
            while hold.exists():
                time.sleep(0.02)
        while True:
            evaluator.evaluate(problem.space.sample(rng, self.options.batch))


class Fixed(maintopt.Solver):
    name = "fixed"
    deterministic = True

    def solve(self, problem, evaluator, rng):
        evaluator.evaluate([1, 2, 3, 4])


class Smooth(Fixed):
    name = "smooth"
    needs = (Continuous,)


class Faulty(maintopt.Solver):
    """Reports 1111, then 4321, then does as `fault` says, unless the file `mended` exists."""

    name = "faulty"

    class Options(Config):
        fault: str

    def prepare(self, problem):
        if self.options.fault == "prepare":
            stick()
        if self.options.fault == "slow-prepare":
            time.sleep(3.5)

    def solve(self, problem, evaluator, rng):
        evaluator.evaluate([1, 1, 1, 1])
        evaluator.evaluate([4, 3, 2, 1])
        if Path(os.environ["TOY_NOTES"], "mended").exists():
            return
        match self.options.fault:
            case "raise":
                print("noise from a solver")
                raise ValueError("boom")
            case "segfault":
                ctypes.string_at(0)
            case "exit":
                os._exit(3)
            case "sys-exit":
                sys.exit(0)
            case "hang":
                child = subprocess.Popen(["sleep", "1000"])
                note("stuck", f"{os.getpid()} {child.pid}")
                stick()
            case "memory":
                self.hoard = np.ones(400 * 2**20, dtype=np.uint8)
            case "leak":
                vars(sys).setdefault("leaked", []).append(np.ones(90 * 2**20, dtype=np.uint8))
            case "mutate":
                problem.weights *= 2
                raise ValueError("after changing the problem")
            case "pause":
                with evaluator.off_the_clock():
                    time.sleep(3.5)
            case "pauses":
                while True:
                    with evaluator.off_the_clock():
                        time.sleep(0.5)
            case "steady":
                for _ in range(15):
                    time.sleep(0.2)
                    evaluator.evaluate([0, 0, 0, 0])
            case "threads":
                raise ValueError(os.environ["OPENBLAS_NUM_THREADS"] + os.environ["OMP_NUM_THREADS"])
            case "malloc":
                raise ValueError(os.environ.get("MALLOC_TRIM_THRESHOLD_", "unset"))
            case "kill-dask":
                os.kill(os.getppid(), 9)
                stick()


class Dial(maintopt.Solver):
    """Does best with `level` 7 and `mode` good. On an offset above 5000, with `level` 0."""

    name = "dial"
    deterministic = True

    class Options(Config):
        level: int = 2
        mode: str = "poor"
        idle: float = 0.5

    def solve(self, problem, evaluator, rng):
        note("runs", problem.config.offset)
        if self.options.mode == "broken":
            raise ValueError("broken")
        best = 0 if problem.config.offset > 5000 else 7
        good = self.options.mode == "good"
        evaluator.evaluate([9 - abs(self.options.level - best), 9 * good, 0, 0])


@maintopt.hookimpl
def maintopt_problems():
    return [Digits]


@maintopt.hookimpl
def maintopt_solvers():
    return [Draw, Fixed, Smooth, Faulty, Dial]
