"""The processes and threads that a run leaves behind, which would slow the runs after it."""

import ctypes
import os
import signal
import sys
import threading
from contextlib import suppress

_PR_SET_CHILD_SUBREAPER = 36
_MOST_SWEEPS = 20  # so that a process which cannot be killed does not hold up the campaign


class StrayDetector:
    """In a worker: tells whether anything runs that did not when the plugins had been loaded."""

    def __init__(self) -> None:
        if sys.platform == "linux":  # orphans become this process's children, and so stay in sight
            ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))
        self.accept()

    def accept(self) -> None:
        """What runs now is no stray."""
        self._threads, self._processes = _threads(), _processes()

    def sees_strays(self) -> bool:
        return not (_threads() <= self._threads and _processes() <= self._processes)


def _threads() -> set[threading.Thread]:
    # Any use of tqdm, even with its bar hidden, leaves a monitor that sleeps.
    return {t for t in threading.enumerate() if not type(t).__module__.startswith("tqdm.")}


def _processes() -> set[int]:
    """The processes that run below this one. Those that have ended are reaped."""
    if hasattr(os, "waitid"):
        try:
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return set()  # the usual case, for the price of one system call
    running, servers = set(), _pool_servers()
    for pid, has_ended in _descendants(os.getpid()):
        if pid in servers:
            continue
        if has_ended:
            with suppress(ChildProcessError):
                os.waitpid(pid, os.WNOHANG)
        else:
            running.add(pid)
    return running


def _pool_servers() -> set[int | None]:
    """The two idle processes that multiprocessing keeps after a pool is closed."""

    def pid(module: str, attribute: str) -> int | None:
        server = getattr(sys.modules.get(f"multiprocessing.{module}"), f"_{module}", None)
        return getattr(server, attribute, None)

    return {pid("resource_tracker", "_pid"), pid("forkserver", "_forkserver_pid")}


def _descendants(pid: int) -> list[tuple[int, bool]]:
    """Each process below this one, and whether it has ended."""
    import psutil

    found = []
    with suppress(psutil.Error):
        for process in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                found.append((process.pid, process.status() == psutil.STATUS_ZOMBIE))
    return found


def end_descendants(worker: int) -> None:
    """Kill all that a worker has started, even in sessions of their own. It is left stopped."""
    os.kill(worker, signal.SIGSTOP)  # or its pools would start new processes
    for _ in range(_MOST_SWEEPS):  # one may start another just before it is killed
        running = [pid for pid, has_ended in _descendants(worker) if not has_ended]
        if not running:
            return
        for pid in running:
            with suppress(ProcessLookupError, PermissionError):
                os.kill(pid, signal.SIGKILL)
