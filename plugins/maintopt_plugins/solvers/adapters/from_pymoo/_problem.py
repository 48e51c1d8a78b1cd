"""A problem as pymoo takes it."""

from typing import Any

import numpy as np

from maintopt.search import BlackBox
from maintopt.spaces import Array
from maintopt_plugins.solvers.adapters._faults import shielded


def pymoo_problem(box: BlackBox, objectives: int, constraints: int) -> Any:
    """Each whole number gets an equal share of its range. No `constraints` means a penalty."""
    from pymoo.core.problem import Problem

    class Wrapped(Problem):  # type: ignore[misc]
        @shielded
        def _evaluate(self, rows: Array, out: dict[str, Any], *_: Any, **__: Any) -> None:
            if objectives == 1:
                out["F"] = box.function(rows) if constraints else box.penalised(rows)
            else:
                traded = box.objectives(rows) if constraints else box.penalised_objectives(rows)
                out["F"] = traded + np.zeros(objectives)
            if constraints:
                out["G"] = box.constraints(rows)

    margin = np.where(box.integer, 0.4999, 1e-12 * (box.low == box.high))
    low, high = box.low - margin, box.high + margin
    return Wrapped(n_var=len(low), n_obj=objectives, n_ieq_constr=constraints, xl=low, xu=high)
