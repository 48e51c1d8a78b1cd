"""HiGHS on one model. Run as a script, this serves one model after another through its pipes.

It imports nothing of maintopt, so that such a process starts quickly. For the same reason, models
and messages are plain data.
"""

import math
import os
import pickle
import sys
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

Message = tuple[str, Any]
"""("solution", values), ("bound", value) or, last of all, ("answer", the fields of an Answer)."""

_COLUMNWISE, _MINIMISE = 1, 1
_LIMITS = ("kTimeLimit", "kIterationLimit", "kSolutionLimit", "kInterrupt", "kHighsInterrupt")


def run(model: dict[str, Any], send: Callable[[Message], None], stop: threading.Event) -> None:
    """Minimise, and tell of each better solution and bound."""
    try:
        answer = _solve(model, send, stop)
    except Exception as error:  # such as running out of memory
        answer = crash(f"{type(error).__name__}: {error}")
    send(("answer", answer))


def crash(cause: str) -> dict[str, Any]:
    """The answer after a failure that is the machine's, so that another try may succeed."""
    return {"failure": cause, "crashed": True}


def _solve(
    model: dict[str, Any], send: Callable[[Message], None], stop: threading.Event
) -> dict[str, Any]:
    import highspy
    import numpy as np

    highs = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0} | model["options"]
    for name, value in options.items():
        highs.setOptionValue(name, value)
    sizes = len(model["costs"]), len(model["least"]), len(model["entries"])
    names = "costs lower upper least most first_entry constraints entries is_integer"
    arrays = map(model.get, names.split())
    status = highs.passModel(*sizes, _COLUMNWISE, _MINIMISE, 0.0, *arrays)
    if status == highspy.HighsStatus.kError:
        return {"failure": "it refused the model, in which a number may be too large."}
    if model["start"] is not None:
        highs.setSolution(sizes[0], np.arange(sizes[0], dtype=np.int32), model["start"])

    bound = -math.inf

    def on_progress(event: Any) -> None:
        nonlocal bound
        if bound < event.data_out.mip_dual_bound < math.inf:
            bound = event.data_out.mip_dual_bound
            send(("bound", bound))
        event.interrupt(stop.is_set())

    is_mip = model["is_integer"].any()
    if is_mip:
        highs.cbMipInterrupt.subscribe(on_progress)
        highs.cbMipImprovingSolution.subscribe(
            lambda event: send(("solution", np.array(event.data_out.mip_solution)))
        )
    else:
        highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))
    highs.run()
    highs.clearCallbacks()

    status, info = highs.getModelStatus(), highs.getInfo()
    work = {
        "nodes": max(info.mip_node_count, 0),
        "iterations": max(info.simplex_iteration_count, 0),
    }
    if status.name == "kInfeasible":
        return {"finished": True, "bound": math.inf, **work}
    if status.name == "kMemoryLimit":
        return crash("it ran out of memory.")
    finished = status.name == "kOptimal"
    if not finished and status.name not in _LIMITS:
        return {"failure": f"{highs.modelStatusToString(status)}."}
    if is_mip and info.mip_dual_bound < math.inf:
        bound = info.mip_dual_bound
    elif finished:
        bound = info.objective_function_value
    has_values = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if has_values else None
    return {"finished": finished, "bound": bound, "values": values, **work}


def _serve() -> None:
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the caller hears it too, and ends this
    import highspy  # noqa: F401

    models: SimpleQueue[dict[str, Any]] = SimpleQueue()
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # HiGHS prints now and then

    def listen() -> None:
        try:
            while True:
                models.put(pickle.load(sys.stdin.buffer))
        finally:  # the caller has gone, perhaps killed
            os._exit(0)

    def send(message: Message) -> None:
        pickle.dump(message, replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()

    threading.Thread(target=listen, daemon=True).start()
    send(("ready", None))
    while True:
        run(models.get(), send, threading.Event())


if __name__ == "__main__":
    sys.path[:] = sys.argv[1:]
    _serve()
