"""What takes tasks and gives their outcomes, and its form on this machine."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from queue import Empty, SimpleQueue
from typing import Any

from maintopt.campaign._messages import Outcome, Setup, Task
from maintopt.campaign._workers.supervisor import Abandoned, Supervisor

_TASKS_PER_JOB = 2  # under way at once, so that a job finds its next one waiting
_RECOUNT_SECONDS = 0.5  # how soon a cluster's new workers, or its loss, are noticed


class Pool(ABC):
    """Takes tasks, and gives their outcomes in the order in which they end."""

    def __init__(self) -> None:
        self._ended: SimpleQueue[tuple[Task, Any]] = SimpleQueue()

    @abstractmethod
    def _width(self) -> int:
        """How many runs can go on at once."""

    @abstractmethod
    def _submit(self, task: Task) -> None:
        """Start a task. When it ends, it and its answer go on `_ended`."""

    @abstractmethod
    def _outcome(self, answer: Any) -> Outcome:
        """The outcome in an answer. Raises if the campaign cannot go on."""

    @abstractmethod
    def close(self) -> None:
        """Give up the runs under way, and end the workers."""

    def outcomes(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Outcome]]:
        """Run the tasks. Only a few are taken at a time, so memory does not grow with them."""
        waiting, under_way = iter(tasks), 0
        while True:
            while under_way < _TASKS_PER_JOB * self._width() and (task := next(waiting, None)):
                self._submit(task)
                under_way += 1
            if not under_way:
                return
            try:
                ended, answer = self._ended.get(timeout=_RECOUNT_SECONDS)
            except Empty:
                continue
            under_way -= 1
            yield ended, self._outcome(answer)


class LocalPool(Pool):
    """A thread for each job, which does nothing but wait on its supervisor's worker."""

    def __init__(self, setup: Setup, jobs: int) -> None:
        super().__init__()
        self._setup, self._jobs = setup, jobs
        self._tasks: SimpleQueue[Task | None] = SimpleQueue()
        self._closing = threading.Event()
        self._threads: list[threading.Thread] = []

    def _width(self) -> int:
        return self._jobs

    def _submit(self, task: Task) -> None:
        self._tasks.put(task)
        if len(self._threads) < self._jobs:
            thread = threading.Thread(target=self._serve, daemon=True)
            thread.start()
            self._threads.append(thread)

    def _serve(self) -> None:
        supervisor = Supervisor(self._setup)
        try:
            while (task := self._tasks.get()) and not self._closing.is_set():
                try:
                    self._ended.put((task, supervisor.run(task, self._closing.is_set)))
                except Abandoned:
                    return
                except Exception as error:
                    self._ended.put((task, error))
        finally:
            supervisor.close()

    def _outcome(self, answer: Any) -> Outcome:
        if isinstance(answer, Exception):
            raise answer
        return answer

    def close(self) -> None:
        self._closing.set()
        for _ in range(self._jobs):
            self._tasks.put(None)
        for thread in self._threads:
            thread.join()
