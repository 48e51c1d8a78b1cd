"""What still holds when the objective is conditioned on evidence.

The objective is then a ratio of two multilinear functions. A station that is not upstream of the
evidence leaves the denominator alone, so more of its availability is still never worse. One that is
upstream changes what the evidence implies: the objective moves one way with it, but either way.
"""

import numpy as np

from maintopt.choices import OptionModel, non_dominated
from maintopt.spaces import Array
from maintopt_plugins.numerics.dual import best_items
from maintopt_plugins.problems.network._inference.compiled import CompiledNetwork
from maintopt_plugins.problems.network._model.graph import Graph
from maintopt_plugins.problems.network._model.options import Options


def _sometimes_certain(options: Options) -> Array:
    """Whether each station has an option of availability 0 or 1, which can rule states out."""
    return np.logical_or.reduceat(np.isin(options.log_up, [0.0, -np.inf]), options.first)


def non_monotone(graph: Graph, options: Options) -> Array:
    """Whether the objective may fall, or bend, as each station's own availability rises."""
    found = np.isin(np.arange(graph.slots), list(graph.ancestry(graph.evidence)))
    certain = _sometimes_certain(options)
    for station, up in graph.evidence.items():
        # Its own availability is then a factor of both sides of the ratio, and cancels.
        cancels = up or graph.feeds[station].rides.keys() <= graph.evidence.keys()
        if cancels and station < graph.slots:
            found[station] = certain[station]
    varies = np.minimum.reduceat(options.log_up, options.first) < options.log_up[options.first]
    return found & varies


def candidates(options: Options, non_monotone: Array, costs_count: bool) -> Array:
    """Whether each option can be part of a best plan. With no option model, no solver sees this."""
    costs = options.cost_rate[:, None] * costs_count
    log_up = np.maximum(options.log_up, -1e6)
    kept = (non_monotone & _sometimes_certain(options))[options.station]
    kept[non_dominated(costs, log_up, options.station)] = True
    lowest = non_dominated(costs, -log_up, options.station)
    kept[lowest[non_monotone[options.station[lowest]]]] = True
    return kept


def lagrangian_plan(model: OptionModel, system: CompiledNetwork) -> Array:
    """A Lagrangian heuristic: bisect for the multiplier on cost that just meets the goal."""
    table, first = model.table, model.table.start[:-1]
    works, cost = np.exp(table.log_values[:, 0]), table.uses[:, 0]

    def choice(reduced_profit: Array) -> Array:
        return best_items(reduced_profit, table.slot_of, first)[1]

    def merit(picks: Array) -> tuple[bool, float]:
        spent, value = cost[picks].sum(), model.log_value(picks[None])[0]
        feasible = spent <= model.capacity[0] and value >= model.log_floor
        return feasible, value if model.floor is None else -spent

    plans = [choice(-cost)]
    for _ in range(4):  # the slopes shift a little with the plan
        profit = system.sensitivities(table.log_values[plans[-1]])[0][table.slot_of, 0] * works
        low, high = -60.0, 20.0  # the log of the multiplier, for a plan's whole cost
        unit = cost / (cost[plans[0]].sum() or 1.0)
        for _ in range(40):
            middle = (low + high) / 2
            picks = choice(profit - np.exp(middle) * unit)
            if model.floor is None:
                too_low = cost[picks].sum() > model.capacity[0]
            else:
                too_low = model.log_value(picks[None])[0] >= model.log_floor
            low, high = (middle, high) if too_low else (low, middle)
        plans.append(choice(profit - np.exp(high if model.floor is None else low) * unit))
    return max(plans, key=merit) - first
