"""A run's front, as the store keeps it."""

import base64
import json
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from maintopt.fronts import Trade
from maintopt.problem import Limit, Problem
from maintopt.running import Traded, as_results, scale_of

_MOST_CELLS = 2_000_000  # of a front's plans. A larger front is stored without them


def record(problem: Problem, over: Sequence[Limit], traded: Traded) -> tuple[float, str]:
    """The hypervolume, and the front as JSON."""
    trade = Trade(problem.sense, problem.limits, over)
    scale, verdict = scale_of(problem, over), traded.verdict
    points = trade.objectives(verdict.objective, verdict.usage) * trade.signs
    volume, trace = scale.hypervolume(points), list[tuple[int, float, float]]()
    for evaluations, seconds, seen in traded.history:
        # The final front alone was scored afresh, so no step may claim more than it.
        then = min(scale.hypervolume(seen * trade.signs), volume)
        if not trace or then > trace[-1][2]:
            trace.append((evaluations, seconds, then))
    packed = None
    if traded.rows.size <= _MOST_CELLS:
        results = as_results(problem, traded.rows, verdict, np.zeros(len(points)), lazy=True)
        text = json.dumps([result.plan for result in results])
        packed = base64.b64encode(zlib.compress(text.encode())).decode()
    front = {"axes": [problem.objective_name, *trade.names], **scale._asdict()}
    front |= {"points": points.tolist(), "trace": trace, "plans": packed}
    return volume, json.dumps(front)


def read_front(text: str, plans: bool) -> dict[str, Any]:
    """The front that `record` wrote, with its plans or without."""
    front = json.loads(text)
    packed = front["plans"] if plans else None
    return front | {"plans": packed and json.loads(zlib.decompress(base64.b64decode(packed)))}
