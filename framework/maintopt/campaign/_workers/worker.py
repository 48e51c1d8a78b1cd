"""The process in which solvers run."""

import io
import os
import pickle
import random
import resource
import sys
import threading
import time
import traceback
import warnings
from contextlib import suppress
from functools import partial
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

from maintopt import registry
from maintopt.campaign._design.instances import unpack
from maintopt.campaign._design.starts import started
from maintopt.campaign._identity.code import files_of, package_digest
from maintopt.campaign._identity.digests import sha256_of
from maintopt.campaign._identity.environment import machine, python_release
from maintopt.campaign._messages import Outcome, Setup, Task, outcome_of
from maintopt.campaign._records import grace
from maintopt.campaign._store.fronts import record
from maintopt.campaign._workers.board import Board, PartialRun
from maintopt.campaign._workers.strays import StrayDetector
from maintopt.compiled import redirect_notice
from maintopt.errors import MaintoptError, Notice, Unfit
from maintopt.evaluator import Evaluator
from maintopt.problem import Problem
from maintopt.result import Result
from maintopt.running import check_encodes, run, run_front, scored_result, within_its_limits
from maintopt.solver import Solver
from maintopt.support import keep_modules

_COUNT_EVERY = 0.2  # seconds between updates of the board's count: too seldom to slow a run
_SMALL_BYTES = 100_000  # what is smaller takes no time to copy
_LONGEST_CAUSE = 2000  # characters of an exception's message, which may quote a whole instance


class _Copier(pickle.Pickler):
    """Pickles a problem, unless its copy would behave differently."""

    def reducer_override(self, obj: Any) -> Any:
        if type(obj) is object:
            raise pickle.PicklingError("a copy of a sentinel would not be the sentinel")
        return NotImplemented


class _Worker:
    """Holds one instance, and makes each run on a fresh copy of its problem."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._packed = b""
        self._pickled: bytes | None = None
        """The built problem: None before the first try, and empty if it cannot be copied."""
        self._shared: list[pickle.PickleBuffer] = []
        self._ready: Problem | None = None
        self._evaluator: Evaluator | None = None
        self._counting = threading.Lock()
        threading.Thread(target=self._keep_count, daemon=True).start()

    def _keep_count(self) -> None:
        while True:
            time.sleep(_COUNT_EVERY)
            with self._counting:
                if self._evaluator:
                    self._board.count(self._evaluator.evaluations, self._evaluator.samples)

    def load(self, packed: bytes) -> None:
        self._packed, self._pickled, self._shared, self._ready = packed, None, [], None

    def get_ready(self) -> None:
        """Copy a small problem for the next run while the supervisor deals with the last."""
        if self._pickled and len(self._pickled) < _SMALL_BYTES:
            with suppress(Exception):
                self._ready = pickle.loads(self._pickled, buffers=self._shared)

    def _problem(self) -> Problem:
        """A fresh problem, so that no run inherits another's changes or its warm caches."""
        ready, self._ready = self._ready, None
        if ready is not None:
            return ready
        if self._pickled:
            with suppress(Exception):
                return pickle.loads(self._pickled, buffers=self._shared)
        problem = unpack(self._packed)
        if self._pickled is None:
            self._pickled = b""
            with suppress(Exception):  # what cannot be copied is built again for each run
                buffer = io.BytesIO()
                _Copier(buffer, pickle.HIGHEST_PROTOCOL, buffer_callback=self._copies).dump(problem)
                self._pickled = buffer.getvalue()
        return problem

    def _copies(self, array: pickle.PickleBuffer) -> bool:
        """Whether to copy an array. All runs share a large one that cannot be written to."""
        view = memoryview(array)
        if view.readonly and view.nbytes > _SMALL_BYTES:
            self._shared.append(array)
            return False
        return True

    def run(self, task: Task) -> Outcome:
        kind, options = pickle.loads(task.solver)
        solver, problem = kind(**options), self._problem()
        # For a solver that draws from the global generators, although it should not.
        random.seed(task.rng_seed)
        np.random.seed(task.rng_seed % 2**32)
        has_usual_rows = kind.reformulate is Solver.reformulate  # the board has room for no others
        has_reached = False

        def reaches_the_target(objective: float) -> bool:
            nonlocal has_reached
            assert task.target
            has_reached = bool(task.target.lead(objective, problem.sense) >= 0)
            return has_reached

        clock: dict[str, Any] = {
            "on_improvement": self._board.report if has_usual_rows else None,
            "on_clock": partial(self._follow_clock, task.budget.seconds),
            "stop_at": reaches_the_target if task.target else None,
            "on_checkpoint": self._board.note_checkpoint,
            "grace": grace(task.budget.seconds),
            # Here a time limit is for fairness, and a comparison needs the full precision.
            "punctual": False,
        }
        try:
            if not task.over:
                problem, start = started(problem, task.start)
                result = run(problem, solver, task.budget, task.rng_seed, start=start, **clock)
                _check_no_crash(result)
                if has_reached:
                    return outcome_of(problem, result, stopped_at_known=True)
                return outcome_of(problem, result)
            problem, over = within_its_limits(problem, task.over)
            problem, start = started(problem, task.start)
            traded = run_front(
                problem, over, solver, task.budget, task.rng_seed, start=start, **clock
            )
        except Unfit as error:
            return Outcome("skipped", str(error))
        _check_no_crash(traded.result)
        volume, front = record(problem, over, traded)
        return outcome_of(problem, traded.result, hypervolume=volume)._replace(front=front)

    def _follow_clock(self, limit: float | None, evaluator: Evaluator, running: bool) -> None:
        """Keep the board's clock and count in step with the evaluator's."""
        if running:
            self._board.resume(evaluator.seconds, limit)
        else:
            self._board.pause()
        with self._counting:
            self._evaluator = evaluator if running else None
            self._board.count(evaluator.evaluations, evaluator.samples)

    def score(self, failed: tuple[PartialRun, str | None]) -> Outcome:
        """The last plan of a run that failed, scored afresh. The run comes with its start plan."""
        partial_run, start = failed
        problem, _ = started(self._problem(), start)
        row = np.asarray(partial_run.row)[: problem.space.dimension]
        rows = problem.canonical(problem.space.check(row))
        result = scored_result(problem, rows[0])
        check_encodes(problem, result.plan or {}, "the run")
        return outcome_of(problem, result)


def _check_no_crash(result: Result) -> None:
    """Make an error of a run that lost part of its solver, since it says nothing about that."""
    if result.work.get("crashes"):
        raise MaintoptError(" ".join(["Part of the solver crashed.", *result.notes]))


def _cause(error: BaseException) -> str:
    """An exception in one line, with the place where it was raised."""
    if isinstance(error, MaintoptError):
        return str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    name = "MemoryError" if isinstance(error, MemoryError) else type(error).__name__
    said = traceback.format_exception_only(error)[-1].partition(": ")[2].strip()[:_LONGEST_CAUSE]
    return f"{name}{': ' if said else ''}{said} ({Path(frame.filename).name}, line {frame.lineno})"


def _set_up(setup: Setup) -> dict[str, str]:
    """Check this machine against the coordinator's, and load the plugins. Gives its environment."""
    if python_release() != setup.python:  # pickled code would fail in ways that blame the solver
        raise MaintoptError(
            f"it has Python {python_release()}, and the campaign was started with {setup.python}. "
            "Use one version of Python on every machine."
        )
    for name, expected in setup.installed.items():
        if package_digest(files_of(name)) != expected:
            raise MaintoptError(
                f"its code of {name!r} is not the code that the campaign started with. If you "
                "edited it, start the campaign again. On a cluster, install one version everywhere."
            )
    for path, expected in setup.inputs.items():
        if not Path(path).is_file() or sha256_of(Path(path)) != expected:
            raise MaintoptError(
                f"a solver's file {path} is gone or has changed since the campaign started. Start "
                "it again. On a cluster, put the file at this path on every machine."
            )
    keep_modules(setup.modules)
    for name in setup.plugins:
        sys.path.append(str(Path(setup.modules[name].path).parent))
        registry.add_plugin(import_module(name))
    return machine(setup.installed, setup.libraries)


def main(channel: int, board_file: int) -> None:
    """Answer the supervisor until it ends this process."""
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    warnings.simplefilter("ignore", Notice)  # the coordinator has given them
    os.set_inheritable(channel, False)
    connection, board = Connection(channel), Board(board_file)
    worker = _Worker(board)
    detector = StrayDetector()
    redirect_notice(board.note_compiling)
    actions: dict[str, Any] = {"set up": _set_up, "run": worker.run, "score": worker.score}
    with suppress(EOFError, OSError):
        while True:
            action, argument, instance = connection.recv()
            if instance:
                worker.load(instance)
            try:
                with np.errstate():
                    answer = True, actions[action](argument)
            except BaseException as error:  # even sys.exit() costs only the run
                answer = False, _cause(error)
            with suppress(OSError, ValueError):
                sys.stdout.flush()
            if action == "set up":
                detector.accept()
            connection.send((*answer, detector.sees_strays()))
            worker.get_ready()
