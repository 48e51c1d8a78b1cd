"""What the learners' checkpoints say, and the levels that they are held against."""

import math
from collections.abc import Sequence

import numpy as np

from maintopt.campaign import Run
from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._values import failed, value
from maintopt.spaces import Array


def learning_curve(runs: Sequence[Run]) -> tuple[Array, Array]:
    """The samples at which any run was scored, and the quartiles of the runs' costs at each.

    A run keeps its last cost once it has ended. It counts as the worst before its first checkpoint,
    and throughout if it has no result. A quartile that falls on such a run is NaN.
    """
    curves = [np.array(run.curve if value(run) is not None else ()).reshape(-1, 3) for run in runs]
    samples = np.unique(np.concatenate([curve[:, 0] for curve in curves]))
    costs = [
        np.append(math.inf, curve[:, 2])[np.searchsorted(curve[:, 0], samples, side="right")]
        for curve in curves
    ]
    # Interpolated between runs, as the tables' median is. numpy's `quantile` trips on infinity.
    ordered = np.sort(np.where(np.isfinite(costs), costs, np.nan), axis=0)
    places = np.array([0.25, 0.5, 0.75]) * (len(runs) - 1)
    below, above = ordered[np.floor(places).astype(int)], ordered[np.ceil(places).astype(int)]
    return samples, below + (places % 1)[:, None] * (above - below)


def has_curve(runs: Sequence[Run]) -> bool:
    """Whether any of a solver's runs has both checkpoints and a result."""
    return any(run.curve and value(run) is not None for run in runs)


def yardsticks(instance: InstanceRuns) -> dict[str, float]:
    """The optimal cost or else the highest lower bound and any known value, by their names."""
    if instance.best is not None and instance.best_value_is == "optimum":
        return {"optimum": instance.best}
    bounds = [run.bound for run in instance.runs if not (failed(run) or instance.refutes(run))]
    levels = {}
    if known := instance.known:
        levels[known.called] = known.value
        bounds.append(known.bound)
    if claimed := [bound for bound in bounds if bound is not None and math.isfinite(bound)]:
        levels["lower bound"] = max(claimed)
    return levels
