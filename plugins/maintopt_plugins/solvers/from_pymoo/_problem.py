"""A problem as pymoo takes it."""

from typing import Any

import numpy as np

from maintopt.search import BlackBox
from maintopt.spaces import Array
from maintopt_plugins.solvers._faults import shielded

_PENALTY = 1e9


def pymoo_problem(box: BlackBox, objectives: int, constraints: int) -> Any:
    """Each whole number gets an equal share of its range. No `constraints` means a penalty."""
    from pymoo.core.problem import Problem

    class Wrapped(Problem):
        @shielded
        def _evaluate(self, rows: Array, out: dict[str, Any], *_: Any, **__: Any) -> None:
            if objectives == 1:
                out["F"] = box.function(rows) if constraints else box.penalised(rows)
            else:
                out["F"] = box.objectives(rows) + np.zeros(objectives)
            if constraints:
                out["G"] = box.constraints(rows)
            elif objectives > 1:
                out["F"] += _PENALTY * np.maximum(box.constraints(rows), 0).sum(axis=1)[:, None]

    margin = np.where(box.integer, 0.4999, 1e-12 * (box.low == box.high))
    low, high = box.low - margin, box.high + margin
    return Wrapped(n_var=len(low), n_obj=objectives, n_ieq_constr=constraints, xl=low, xu=high)
