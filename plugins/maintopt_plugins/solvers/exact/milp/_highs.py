"""Calling HiGHS, which hears no Ctrl-C and may pass its time limit by seconds on a large model.

So only a short try at a small model runs in this process. Any other gets one that can be ended.
"""

import math
import os
import pickle
import subprocess
import sys
from typing import Any, NamedTuple

from maintopt import Evaluator
from maintopt.spaces import Array

FIRST_TRY_SECONDS = 2.0
_OPTIMAL, _STOPPED = 0, 1
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


class Answer(NamedTuple):
    finished: bool = False
    """Whether the search ran to its end."""
    bound: float = -math.inf
    """No solution costs less. Infinite if there is none."""
    values: Array | None = None
    nodes: int = 0
    failure: str = ""


def _ask(arguments: dict[str, Any], seconds: float) -> Answer:
    from scipy.optimize import milp

    # Its presolve has given false optima on rows like these, and does not look at the clock.
    options = {"presolve": False, "mip_rel_gap": 0, "time_limit": min(max(seconds, 1e-3), 1e9)}
    found = milp(**arguments, options=options)
    if found.status not in (_OPTIMAL, _STOPPED):
        # scipy gives a faulty model the status of an infeasible one. Only the text differs.
        infeasible = found.message.startswith("The problem is infeasible")
        return Answer(True, math.inf) if infeasible else Answer(failure=found.message)
    bound = -math.inf if found.mip_dual_bound is None else found.mip_dual_bound
    return Answer(found.status == _OPTIMAL, bound, found.x, found.mip_node_count or 0)


def ask_here(arguments: dict[str, Any], evaluator: Evaluator) -> Answer:
    """A short try in this process."""
    return _ask(arguments, min(0.9 * evaluator.seconds_left, FIRST_TRY_SECONDS))


def ask_elsewhere(arguments: dict[str, Any], evaluator: Evaluator) -> Answer:
    """In a process of its own, for the time that is left."""
    command, pipe = [sys.executable, "-c", _START, *map(str, sys.path)], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, bufsize=0) as process:
        try:
            assert process.stdout
            with evaluator.off_the_clock():
                process.stdout.read(1)  # its imports are done
            left = min(evaluator.seconds_left, 1e6)
            reply, _ = process.communicate(pickle.dumps((arguments, 0.85 * left)), 0.98 * left)
        except subprocess.TimeoutExpired:
            return Answer()
        finally:
            process.kill()
    if process.returncode:
        return Answer(failure=f"its process ended with the code {process.returncode}.")
    return pickle.loads(reply)


def serve() -> None:
    """The other side of `ask_elsewhere`."""
    import signal

    import scipy.optimize  # noqa: F401

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the caller hears it too, and ends this
    replies = os.dup(1)
    os.dup2(2, 1)  # HiGHS prints now and then
    os.write(replies, b".")
    with open(replies, "wb") as file:
        pickle.dump(_ask(*pickle.load(sys.stdin.buffer)), file)
    os._exit(0)  # unloading scipy would be on the caller's clock
