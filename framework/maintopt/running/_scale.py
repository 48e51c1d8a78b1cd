"""A scale for an instance's fronts. It comes from the problem alone, so no solver can move it."""

from collections.abc import Sequence

import numpy as np

from maintopt.choices import OptionModel
from maintopt.evaluator import score_afresh
from maintopt.fronts import Scale, Trade
from maintopt.problem import Limit, Problem
from maintopt.spaces import Array

_SAMPLE = 1000


def scale_of(problem: Problem, over: Sequence[Limit]) -> Scale:
    low, high = _ranges(problem, over)
    for axis, limit in enumerate(over, 1):
        if np.isfinite(limit.amount):
            high[axis] = min(high[axis], limit.amount)
    high = np.where(high > low, high, low + np.where(low, np.abs(low), 1.0))
    rising = Trade(problem.sense, problem.limits, over).signs < 0
    return Scale(np.where(rising, high, low).tolist(), np.where(rising, low, high).tolist())


def _ranges(problem: Problem, over: Sequence[Limit]) -> tuple[Array, Array]:
    """An option model gives each range exactly. Any other problem is sampled, always alike."""
    if problem.offers(OptionModel):
        model, names = problem.get(OptionModel), [problem.objective_name, *(x.name for x in over)]
        table = model.table
        least = np.minimum.reduceat(table.uses, table.start[:-1]).sum(axis=0)
        most = np.maximum.reduceat(table.uses, table.start[:-1]).sum(axis=0)
        most = np.minimum(most, model.capacity)
        spans = {name: (least[i], most[i]) for i, name in enumerate(table.resources)}
        ends = np.array([spans.get(name, (0.0, 1.0)) for name in names])
        return ends[:, 0], ends[:, 1]
    trade = Trade(problem.sense, problem.limits, over)
    verdict = score_afresh(problem, problem.space.sample(np.random.default_rng(0), _SAMPLE))
    values = np.ma.masked_invalid(
        np.column_stack([verdict.objective, verdict.usage[:, trade.columns]])
    )
    low, high = values.min(axis=0).filled(0.0), values.max(axis=0).filled(1.0)
    probability = (trade.signs < 0) & (low >= 0) & (high <= 1)
    low, high = np.where(probability, 0.0, low), np.where(probability, 1.0, high)
    for axis, limit in enumerate(over, 1):
        if np.isfinite(limit.amount) and not limit.at_least:
            low[axis], high[axis] = min(low[axis], 0.0), limit.amount
    return low, high
