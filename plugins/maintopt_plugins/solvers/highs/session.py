"""Calling HiGHS within a run's time, and so that Ctrl-C is heard.

On a large model it can pass its time limit by minutes. So only a small one is solved in this
process, in a thread. Any other goes to a process that can be ended, and that reports as it goes.
"""

import math
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, Self

import numpy as np

from maintopt import Evaluator
from maintopt.programs import Program
from maintopt.spaces import Array
from maintopt_plugins.solvers.highs import engine

_FEW_NONZEROS = 15_000
_POLL_SECONDS = 0.1  # on Windows, Ctrl-C is heard only between two waits


class Answer(NamedTuple):
    finished: bool = False
    """Whether the search ran to its end."""
    bound: float = -math.inf
    """No solution costs less. Infinite if there is none."""
    values: Array | None = None
    nodes: int = 0
    iterations: int = 0
    failure: str = ""
    """Why HiGHS gave up, if it did. The run's notes have been told."""
    crashed: bool = False
    """Whether that was because it was killed, or ran out of memory."""


def load_libraries() -> None:
    import highspy  # noqa: F401
    import scipy.sparse  # noqa: F401


class Highs:
    """For one `with` block, after which no thread or process of it is left."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._messages: SimpleQueue[engine.Message] = SimpleQueue()
        self._stop = threading.Event()
        self._threads: list[threading.Thread] = []
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._end()

    def minimise(
        self,
        program: Program,
        *,
        start: Array | None = None,
        seconds: float = math.inf,
        on_solution: Callable[[Array], object] = lambda values: None,
        on_bound: Callable[[float], object] = lambda bound: None,
        **options: Any,
    ) -> Answer:
        """Minimise a program's costs, without its constant. The `options` are HiGHS's own."""
        evaluator, model, answer = self._evaluator, _model(program), Answer()
        is_small = len(model["entries"]) <= _FEW_NONZEROS
        if not is_small and not self._process:
            self._start_process()
        seconds = max(min(seconds, evaluator.seconds_left, 1e8), 1e-3)
        deadline = evaluator.seconds + seconds
        options |= {"time_limit": 0.97 * seconds, "presolve": "on" if program.presolve else "off"}
        model |= {"start": start, "options": options}
        self._threads = [thread for thread in self._threads if thread.is_alive()]
        if is_small:
            self._in_thread(engine.run, model, self._messages.put, self._stop)
        else:
            self._in_thread(self._send, model)
        try:
            while is_small or evaluator.seconds < deadline:
                wait = (
                    _POLL_SECONDS if is_small else min(_POLL_SECONDS, deadline - evaluator.seconds)
                )
                try:
                    kind, content = self._messages.get(timeout=max(wait, 0.0))
                except Empty:
                    continue
                if kind == "answer":
                    return self._noted(Answer(**content))
                if kind == "bound":
                    answer = answer._replace(bound=content)
                    on_bound(content)
                else:
                    answer = answer._replace(values=content)
                    on_solution(content)
        except BaseException:
            self._end()
            raise
        self._end()
        return answer

    def _noted(self, answer: Answer) -> Answer:
        if answer.failure:
            self._evaluator.note(f"HiGHS gave up: {answer.failure}")
        if answer.crashed:
            self._evaluator.count("crashes")  # by which a campaign knows to try the run again
            self._end()
        return answer

    def _in_thread(self, function: Callable[..., None], *arguments: Any) -> None:
        def guarded() -> None:
            try:
                function(*arguments)
            except MemoryError:  # or the caller would wait for an answer until the deadline
                self._messages.put(("answer", engine.crash("it ran out of memory.")))

        self._threads.append(threading.Thread(target=guarded, daemon=True))
        self._threads[-1].start()

    def _start_process(self) -> None:
        command = [sys.executable, "-P", engine.__file__, *map(str, sys.path)]
        with self._evaluator.off_the_clock():
            self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            with suppress(EOFError):  # which `_listen` will meet too
                pickle.load(self._process.stdout)  # type: ignore[arg-type]
        self._in_thread(self._listen, self._process)

    def _send(self, model: dict[str, Any]) -> None:
        with suppress(OSError, ValueError, AttributeError):  # it has been ended
            pickle.dump(model, self._process.stdin, pickle.HIGHEST_PROTOCOL)  # type: ignore[union-attr,arg-type]
            self._process.stdin.flush()  # type: ignore[union-attr]

    def _listen(self, process: Any) -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._messages.put(pickle.load(process.stdout))
        failure = f"its process ended with the code {process.wait()}, perhaps for want of memory."
        self._messages.put(("answer", engine.crash(failure)))

    def _end(self) -> None:
        """Stop whatever is under way. The next model starts afresh."""
        self._stop.set()
        if self._process:
            self._process.kill()
        for thread in self._threads:
            thread.join()
        if self._process:
            with suppress(OSError), self._process:  # closes its pipes
                self._process = None
        self._messages, self._stop, self._threads = SimpleQueue(), threading.Event(), []


def _model(program: Program) -> dict[str, Any]:
    from scipy.sparse import csc_array

    matrix = csc_array(program.matrix, dtype=float)
    if not matrix.has_canonical_format:  # repeated entries add up, but HiGHS refuses them
        matrix = matrix.copy()
        matrix.sum_duplicates()
    constraints, variables = matrix.shape
    return {
        "costs": np.asarray(program.costs, dtype=float),
        "lower": np.full(variables, program.lower, dtype=float),
        "upper": np.full(variables, program.upper, dtype=float),
        "is_integer": np.full(variables, program.is_integer, dtype=np.int32),
        "least": np.full(constraints, program.least, dtype=float),
        "most": np.full(constraints, program.most, dtype=float),
        "first_entry": matrix.indptr[:-1].astype(np.int32, copy=False),
        "constraints": matrix.indices.astype(np.int32, copy=False),
        "entries": matrix.data,
    }
