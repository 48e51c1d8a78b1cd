"""The Lagrangian relaxation of blocks in series, a multiple-choice knapsack.

At any prices, the log reliability of a plan that fits is at most a bound less the reduced costs of
its blocks' states. So only the few states near each block's best need be joined.
"""

import math

import numpy as np

from maintopt.compiled import loop_helper
from maintopt.spaces import Array
from maintopt_plugins.problems.breaks.strategy._states import DOWN, REDUCED_COST, TIME, UP, Table

_LEAST_PRICE, _MOST_PRICE = 1e-200, 1e200
_PRECISION = 1.01  # any price gives a bound, and one so near the best gives nearly the best


@loop_helper
def log_up(states: Array, state: int) -> float:
    if states[state, DOWN] < 0.5:
        return math.log1p(-states[state, DOWN])
    return math.log(states[state, UP]) if states[state, UP] > 0 else -np.inf


@loop_helper
def _use_at(table: Table, blocks: Array, column: int, price: float) -> float:
    """If each block takes its state of the most profit less this price of its use."""
    states, total = table.states, 0.0
    for block in blocks:
        most, use = -np.inf, 0.0
        for state in range(table.start[block], table.start[block + 1]):
            profit = states[state, REDUCED_COST] - price * states[state, column]
            if profit > most:
                most, use = profit, states[state, column]
        total += use
    return total


@loop_helper
def _least_price(table: Table, blocks: Array, column: int, capacity: float, guess: float) -> float:
    """At which the blocks keep within a capacity. Infinite if they cannot."""
    low, high, price, stride = 0.0, np.inf, 0.0, 1.2
    while high > low * _PRECISION:
        if _use_at(table, blocks, column, price) <= capacity:
            high = price
        else:
            low = price
        if not price:
            price = guess if _LEAST_PRICE < guess < _MOST_PRICE else 1e-3
        elif not _LEAST_PRICE < price < _MOST_PRICE:
            break
        elif low and high < np.inf:
            price = math.sqrt(low) * math.sqrt(high)
        else:
            price, stride = low * stride if low else high / stride, min(stride**2, 1e20)
    return high


@loop_helper
def _charge(table: Table, blocks: Array, column: int, price: float) -> None:
    for block in blocks:
        for state in range(table.start[block], table.start[block + 1]):
            table.states[state, REDUCED_COST] -= price * table.states[state, column]


@loop_helper
def relax(table: Table, blocks: Array, capacity: Array, prices: Array) -> tuple[float, float]:
    """Give the blocks' states their reduced costs. `prices` holds a guess, and gets the new ones.

    Returns the bound, which is −inf if no plan brings the system up, and the worth of the capacity.
    """
    states, resources = table.states, len(capacity)
    # Until the end, the column of the reduced costs holds the profits at the prices so far.
    for block in blocks:
        for state in range(table.start[block], table.start[block + 1]):
            states[state, REDUCED_COST] = log_up(states, state)
    for turn in range(1 if resources == 1 else 4 * resources):
        resource = turn % resources
        column, guess = TIME + resource, prices[resource]
        if turn >= resources:
            _charge(table, blocks, column, -guess)
        prices[resource] = _least_price(table, blocks, column, capacity[resource], guess)
        if prices[resource] == np.inf:
            return -np.inf, 0.0
        _charge(table, blocks, column, prices[resource])
    worth = 0.0
    for resource in range(resources):
        worth += prices[resource] * capacity[resource] if prices[resource] else 0.0
    bound = worth
    for block in blocks:
        most = -np.inf
        for state in range(table.start[block], table.start[block + 1]):
            most = max(most, states[state, REDUCED_COST])
        for state in range(table.start[block], table.start[block + 1]):
            states[state, REDUCED_COST] = most - states[state, REDUCED_COST]
        bound += most
    return bound, worth
