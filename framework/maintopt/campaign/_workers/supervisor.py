"""Keeps one worker process, and turns whatever befalls a run in it into an outcome.

The worker is a new interpreter and no fork. So the caller needs no `__main__` guard, and may be a
notebook or a daemonic Dask worker. A pool library's fixed timeout would not do either, since
loading and compiling must stay off a run's clock.
"""

import json
import math
import os
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from multiprocessing.connection import Pipe
from pathlib import Path
from time import monotonic
from typing import Any

from maintopt.campaign._messages import Outcome, Setup, Task
from maintopt.campaign._workers.board import Board, new_file
from maintopt.campaign._workers.strays import end_descendants
from maintopt.compiled import say_compiling
from maintopt.errors import MaintoptError

_LOOK_EVERY = 0.05  # seconds. An outcome is taken at once; this only delays noticing a fault
_LEAST_START_SECONDS = 120  # imports from a cold network disk can take that long
_KILL_SECONDS, _KILL_SHARE = 3, 0.25  # beyond a time limit; see `_kill_time`
_DYING_SECONDS = 5  # between a worker's closing its connection and its end
# One thread for each library, so that jobs do not slow each other, and one order for sets.
_THREADS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR", "NUMBA")
_VARIABLES = {f"{library}_NUM_THREADS": "1" for library in _THREADS} | {
    "VECLIB_MAXIMUM_THREADS": "1",
    "PYTHONHASHSEED": "0",
}
# Dask's nanny sets this. It slows the solvers that allocate much, and hardly touches the others.
_UNSET = ("MALLOC_TRIM_THRESHOLD_",)
_START = (
    "import sys; sys.path[:] = sys.argv[3:]; "
    "from maintopt.campaign._workers.worker import main; main(int(sys.argv[1]), int(sys.argv[2]))"
)
# It leads the worker's process group. However the supervisor dies, its input closes, and it ends
# the group: a worker that is stuck in C, and any process that a solver started.
_GUARD = ["/bin/sh", "-c", "read line; kill -s KILL 0"]


class Abandoned(Exception):
    """The run's outcome is no longer wanted."""


class _Failure(Exception):
    """A run has failed, with this status and message."""

    def __init__(self, status: str, message: str) -> None:
        self.status, self.message = status, message


class _Raised(_Failure):
    """The worker caught an exception, and lives."""


class _OutOfMemory(_Failure):
    """The worker took more than `memory_mb`."""


def _kill_time(limit: float) -> float:
    """The time on a run's clock at which it is taken to hang, and its worker is killed.

    This is well after the `grace`, which decides what counts: a run that ends between the two has
    overrun, but has not failed.
    """
    return limit + _KILL_SECONDS + _KILL_SHARE * limit


class _Watchdog:
    """Tells from the board whether one action of a worker hangs."""

    def __init__(self, board: Board, setup: Setup, starting: bool) -> None:
        self._board, self._hang_seconds, self._began = board, setup.hang_seconds, monotonic()
        self._most_off_clock = max(setup.prepare_seconds, _LEAST_START_SECONDS if starting else 0)
        self._work, self._worked_at = 0, 0.0
        """The evaluations and samples, and the time on the clock when they last rose."""
        self._checkpoints, self._excused = 0, 0.0
        """The checkpoints, and the time that was spent off the clock until the last of them."""

    def fault(self) -> str | None:
        """Why the worker must be ended now, if it must."""
        board = self._board
        seconds, limit = board.clock()
        off_clock = monotonic() - self._began - seconds
        if (work := board.evaluations + board.samples) != self._work:
            self._work, self._worked_at = work, seconds
        # Scoring a learner is our work, so each checkpoint renews the allowance. They are few.
        if (checkpoints := board.checkpoints) != self._checkpoints:
            self._checkpoints, self._excused = checkpoints, off_clock
        if off_clock - self._excused > self._most_off_clock:
            step = "scoring its policy, or preparing," if board.samples else "loading or preparing"
            fault = f"{step} took over {self._most_off_clock:g} s."
            return f"{fault} If it needs longer, raise `prepare_seconds`."
        if seconds > _kill_time(limit):
            fault = f"it was still running {seconds - limit:.1f} s after its time limit"
            return f"{fault} of {limit:g} s."
        if limit == math.inf and seconds - self._worked_at > self._hang_seconds:
            idleness = "took no sample" if board.samples else "scored no plan"
            fault = f"it {idleness} for {self._hang_seconds:g} s."
            return f"{fault} If it needs longer, raise `hang_seconds` or set a time limit."
        return None


class Supervisor:
    """Runs tasks one at a time. Its worker starts with the first, and is replaced when lost."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._held: ExitStack | None = None
        self._abandoned: Callable[[], bool] = lambda: False
        self._environment: dict[str, str] = {}
        self._loaded = ""
        """The key of the instance that the worker has."""

    def run(self, task: Task, abandoned: Callable[[], bool]) -> Outcome:
        """Make one run. It is given up as soon as `abandoned` says so."""
        self._abandoned = abandoned
        while True:
            self._have_worker()
            used = bool(self._loaded)
            try:
                outcome = self._ask("run", task._replace(instance=b""), task)
            except _Failure as failure:
                if used and isinstance(failure, _OutOfMemory):
                    continue  # earlier runs may hold that memory, so it gets a new worker
                outcome = self._salvage(task, failure)
            return outcome._replace(environment=self._environment)

    def close(self) -> None:
        """End the worker and whatever it has started."""
        held, self._held, self._loaded = self._held, None, ""
        if held:
            held.close()

    def _salvage(self, task: Task, failure: _Failure) -> Outcome:
        """The outcome of a failed run, with its last plan if that is feasible."""
        partial_run = self._board.partial_run()
        outcome = Outcome(failure.status)
        if partial_run.row is not None and not task.over:
            self._have_worker()
            with suppress(_Failure):
                scored = self._ask("score", (partial_run, task.start), task)
                if scored.status == "feasible":
                    outcome = scored._replace(trace=json.dumps(partial_run.trace))
        return outcome._replace(
            status=failure.status,
            message=failure.message,
            evaluations=partial_run.evaluations,
            seconds=partial_run.seconds,
            samples=partial_run.samples or None,
        )

    def _have_worker(self) -> None:
        """Start a worker unless one lives, with a second try if the first dies for no reason."""
        if self._held and self._process.poll() is None:
            return
        for is_last_try in (False, True):
            self.close()
            try:
                self._start()
                self._environment = self._ask("set up", self._setup, None)
                return
            except (_Failure, OSError) as error:
                if is_last_try or isinstance(error, _Raised | _OutOfMemory):
                    self.close()
                    cause = error.message if isinstance(error, _Failure) else error
                    where = os.uname().nodename
                    raise MaintoptError(f"A worker on {where} could not start: {cause}") from None

    def _start(self) -> None:
        self._held = held = ExitStack()
        with ExitStack() as passed:
            board = new_file(self._setup.dimension)
            passed.callback(os.close, board)
            self._board = Board(board)
            self._connection, theirs = Pipe()
            held.enter_context(self._connection)
            passed.enter_context(theirs)
            guard = subprocess.Popen(_GUARD, stdin=subprocess.PIPE, process_group=0)
            held.enter_context(guard)
            shared = theirs.fileno(), board
            self._process = subprocess.Popen(
                [sys.executable, "-c", _START, *map(str, (*shared, *sys.path))],
                stdin=subprocess.DEVNULL,
                stdout=2,  # what a solver prints must not mix with the results
                env={k: v for k, v in os.environ.items() if k not in _UNSET} | _VARIABLES,
                pass_fds=shared,
                process_group=guard.pid,
            )
        held.callback(self._process.wait)
        held.callback(self._process.kill)
        held.callback(_kill_group, guard.pid)
        held.callback(_kill_descendants, self._process)

    def _ask(self, action: str, argument: Any, task: Task | None) -> Any:
        """Have the worker do one of its actions, on the task's instance, and give its answer."""
        self._board.clear()
        instance = None
        if task and task.instance_key != self._loaded:
            instance, self._loaded = task.instance, task.instance_key
        try:
            try:
                self._connection.send((action, argument, instance))
                self._wait(starting=task is None)
                succeeded, answer, strays = self._connection.recv()
            except (EOFError, OSError):
                raise _Failure("error", self._death()) from None
            self._check_memory()
        except BaseException:
            self.close()
            raise
        if strays:
            # A thread cannot be killed, and a plugin may hold on to a pool that was. So all go.
            self.close()
        if not succeeded:
            if answer.startswith("MemoryError"):
                self.close()
            raise _Raised("error", answer)
        return answer

    def _wait(self, starting: bool) -> None:
        """Wait for the worker's answer, and raise if it dies, hangs or takes too much."""
        watchdog = _Watchdog(self._board, self._setup, starting)
        while not self._connection.poll(_LOOK_EVERY):
            if self._abandoned():
                raise Abandoned
            if self._process.poll() is not None:  # a child of it may hold the connection open
                raise EOFError
            self._check_memory()
            if self._board.compiling:
                say_compiling()
            if fault := watchdog.fault():
                raise _Failure("timeout", fault)

    def _check_memory(self) -> None:
        most = self._setup.memory_mb
        if most and (peak := _peak_megabytes(self._process.pid)) > most:
            fault = f"it took {peak:.0f} MB of memory, and `memory_mb` allows {most:g}."
            raise _OutOfMemory("error", fault)

    def _death(self) -> str:
        """How the worker ended, in words."""
        try:
            code = self._process.wait(_DYING_SECONDS)
        except subprocess.TimeoutExpired:
            return "its process closed the connection to the campaign."
        if code >= 0:
            return f"its process ended with the exit code {code}."
        name = {number.value: number.name for number in signal.Signals}.get(-code, -code)
        hint = " The system may have run out of memory." if -code == signal.SIGKILL else ""
        return f"its process was ended by the signal {name} ({signal.strsignal(-code)}).{hint}"


def _kill_descendants(worker: subprocess.Popen[bytes]) -> None:
    if worker.poll() is None:  # or its number may be another process's by now
        end_descendants(worker.pid)


def _kill_group(leader: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


def _peak_megabytes(pid: int) -> float:
    """The most memory that a process has held. Without /proc, what it holds now."""
    with suppress(OSError, IndexError, ValueError):
        if sys.platform == "linux":
            status = Path(f"/proc/{pid}/status").read_text()
            field = "VmHWM:" if "VmHWM:" in status else "VmRSS:"
            return int(status.partition(field)[2].split()[0]) / 1024
        listed = subprocess.run(["ps", "-o", "rss=", "-p", str(pid)], capture_output=True)
        return int(listed.stdout) / 1024
    return 0.0
