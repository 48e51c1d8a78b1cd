"""Runs on a Dask cluster. Each Dask thread supervises a worker process, as a local job does."""

import logging
import pickle
import threading
import uuid
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from time import monotonic
from typing import Any

import distributed

from maintopt.campaign._messages import Outcome, Setup, Task
from maintopt.campaign._workers.pool import Pool
from maintopt.campaign._workers.supervisor import Abandoned, Supervisor
from maintopt.errors import ConfigError, MaintoptError, Notice

_CONNECT_SECONDS = 10  # a wrong address should be told soon
_CLOSE_SECONDS = 3  # all is stored by then, so a frozen worker is not waited for
_RECOUNT_SECONDS = 2  # between counts of the cluster's threads, each of which asks the scheduler
_IDLE_SECONDS = 10  # after which a process without a run ends; far longer than a gap between runs
_RESUME = "The finished runs are stored, and the same command resumes."
_KILLED = Outcome("error", "the cluster lost every worker that was given this run.")
_CLIENT_LOG = logging.getLogger("distributed.client")


def _has_no_traceback(record: logging.LogRecord) -> bool:
    """Filters out Dask's traceback of a lost scheduler, which the pool tells in a sentence."""
    return not record.exc_info


class DaskPool(Pool):
    """The coordinator's side. Dask itself starts a task again if its worker is lost."""

    def __init__(self, setup: Setup, address: str) -> None:
        super().__init__()
        self._setup, self._address = pickle.dumps(setup), address
        self._campaign = uuid.uuid4().hex
        self._futures: set[Any] = set()
        self._threads, self._counted = -1, -float("inf")
        try:
            if not address.strip():  # Dask would start a cluster of its own
                raise ValueError("the address is empty")
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise ConfigError(
                f"no Dask scheduler answers here ({error}). Start one with `dask scheduler`, "
                "and give its address as tcp://HOST:PORT.",
                place=address or "scheduler",
            ) from None
        _CLIENT_LOG.addFilter(_has_no_traceback)

    def outcomes(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Outcome]]:
        # Dask counts a worker's death against all its tasks, even those that were only queued.
        # So a run is blamed only if it also loses its workers when it has the cluster to itself.
        suspects = []
        for task, outcome in super().outcomes(tasks):
            if outcome is _KILLED:
                suspects.append(task)
            else:
                yield task, outcome
        for task in suspects:
            yield from super().outcomes([task])

    def _lost(self) -> MaintoptError:
        return MaintoptError(f"The scheduler at {self._address} is lost. {_RESUME}")

    def _width(self) -> int:
        if monotonic() - self._counted > _RECOUNT_SECONDS:
            if self._client.status != "running":
                raise self._lost()
            try:
                threads = sum(self._client.nthreads().values())
            except (OSError, AttributeError, CancelledError):
                raise self._lost() from None
            if self._threads and not threads:
                warnings.warn("The cluster has no worker. Waiting for one.", Notice, stacklevel=2)
            self._threads, self._counted = threads, monotonic()
        return max(self._threads, 1)

    def _submit(self, task: Task) -> None:
        key = f"maintopt-{uuid.uuid4().hex}"
        if self._client.status != "running":
            raise self._lost()
        with warnings.catch_warnings():
            # Scattering a large instance, as Dask advises, would lose it with a lost worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            work = (self._campaign, self._setup, pickle.dumps(task))
            future = self._client.submit(_run_here, *work, key=key)
        self._futures.add(future)
        future.add_done_callback(lambda done: self._ended.put((task, done)))

    def _outcome(self, answer: Any) -> Outcome:
        try:
            return answer.result()
        except distributed.KilledWorker:
            return _KILLED
        except (CancelledError, OSError):
            raise self._lost() from None
        except MaintoptError:
            raise
        except Exception as error:
            raise MaintoptError(
                f"A Dask worker could not take a run: {type(error).__name__}: {error}. "
                f"Install one version of maintopt on every machine. {_RESUME}"
            ) from error
        finally:
            self._futures.discard(answer)

    def close(self) -> None:
        # A frozen worker never answers. Those that are not told end their processes by themselves.
        farewell = threading.Thread(target=self._dismiss_workers, daemon=True)
        farewell.start()
        farewell.join(_CLOSE_SECONDS)
        with suppress(Exception):
            self._client.close(timeout=_CLOSE_SECONDS)
        _CLIENT_LOG.removeFilter(_has_no_traceback)

    def _dismiss_workers(self) -> None:
        if self._client.status == "running":
            with suppress(Exception):
                self._client.cancel(list(self._futures))
                self._client.run(_dismiss, self._campaign, on_error="ignore")


# On a Dask worker: each supervisor that is between runs, with its campaign and its timer.
_idle: dict[Supervisor, tuple[str, threading.Timer]] = {}
_lock = threading.Lock()


def _take(campaign: str, only: threading.Thread | None = None) -> Supervisor | None:
    """An idle supervisor of the campaign or, with `only`, the one that has this timer."""
    with _lock:
        for supervisor, (owner, timer) in _idle.items():
            if owner == campaign and only in (None, timer):
                timer.cancel()
                del _idle[supervisor]
                return supervisor
    return None


def _dismiss(campaign: str) -> None:
    while supervisor := _take(campaign):
        supervisor.close()


def _expire(campaign: str) -> None:
    """End a process that has had no run for a while: its coordinator may have been killed."""
    if supervisor := _take(campaign, threading.current_thread()):
        supervisor.close()


def _run_here(campaign: str, setup: bytes, task: bytes) -> Outcome:
    """Make one run on a Dask worker, whose process is then kept a while for the next."""
    worker = distributed.get_worker()
    key = worker.get_current_task()

    def cancelled() -> bool:
        # Dask cannot stop a running task, but it does mark one that nobody waits for.
        return getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled"

    supervisor = _take(campaign) or Supervisor(pickle.loads(setup))
    try:
        outcome = supervisor.run(pickle.loads(task), cancelled)
    except Abandoned:
        raise distributed.Reschedule from None  # in case Dask wants it again after all
    timer = threading.Timer(_IDLE_SECONDS, _expire, [campaign])
    timer.daemon = True
    with _lock:
        _idle[supervisor] = campaign, timer
    timer.start()
    return outcome
