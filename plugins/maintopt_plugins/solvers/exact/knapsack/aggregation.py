"""Scenario aggregation: a good first plan from a model with a few scenarios in place of hundreds.

Every step of a proof costs in proportion to the scenarios, while a few of them already rank the
plans almost as all do. The plan is scored by the full model, and no bound is taken from the other.
"""

import numpy as np

from maintopt import Evaluator
from maintopt.choices import OptionModel, OptionTable
from maintopt.logspace import weighted_mean
from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.knapsack.auxiliary import Attempt, solve_auxiliary

MANY_SCENARIOS = 64
# Where the groups end, in cumulative weight. The harsh scenarios hold most of the risk.
_GROUP_EDGES = (0.3, 0.6, 0.8, 0.93, 0.99)
_FLOOR_TRIES = 3


def submit_aggregated(model: OptionModel, evaluator: Evaluator, attempt: Attempt) -> None:
    """If the model has many scenarios, submit the best plan for a few groups of them."""
    if len(model.table.weights) <= MANY_SCENARIOS:
        return
    table, floor = _aggregated(model.table), model.floor
    limits = {limit.name: limit.amount for limit in model.limits}
    minimise = None if model.minimised is None else table.resources[model.minimised]
    for _ in range(_FLOOR_TRIES):
        coarse = OptionModel(table, model.system, limits, minimise=minimise, floor=floor)
        row = solve_auxiliary(coarse, evaluator, attempt).best
        if row is None or evaluator.evaluate(row).feasible[0] or model.floor is None:
            return
        # The groups flatter this plan, so ask them for as much more as they erred by.
        picks = table.picks(row[None])
        error = np.exp(coarse.log_value(picks)[0]) - np.exp(model.log_value(picks)[0])
        floor = min(model.floor + 1.1 * float(error), 1.0)


def _aggregated(table: OptionTable) -> OptionTable:
    """The table with scenarios of like harshness merged, each option taking its mean chance."""
    mildness = np.exp(table.log_values).mean(axis=0)
    order = np.argsort(-mildness, kind="stable")
    ends = np.searchsorted(table.weights[order].cumsum(), _GROUP_EDGES)
    groups = [group for group in np.split(order, ends) if table.weights[group].sum() > 0]

    def mean_within(group: Array) -> Array:
        shares = table.weights[group] / table.weights[group].sum()
        return weighted_mean(table.log_values[:, group], shares)

    return OptionTable(
        slots=table.slots,
        sizes=table.sizes,
        labels=table.labels,
        log_values=np.column_stack([mean_within(group) for group in groups]),
        weights=[table.weights[group].sum() for group in groups],
        resources=table.resources,
        uses=table.uses,
    )
