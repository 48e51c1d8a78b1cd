"""Solves a small Markov chain by taking out one state after another (Grassmann et al. 1985).

A state's chance of being left is a sum of chances, and never 1 less another. So each cost keeps
its digits, however slowly the chain mixes and however far apart the costs lie. The states that are
left at the end are those that cannot be left: one for each closed class.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from maintopt.compiled import compile_loop, loop_helper
from maintopt.spaces import Array

_SAME_RATE = 1e-12  # closed classes whose costs differ by a smaller share count as one


class Eliminated(NamedTuple):
    """Figures for each state of a chain."""

    rates: Array
    """The cost of a period from there: in the long run, or 1 − γ of the present cost."""
    values: Array
    """The expected cost from there, but for a constant."""
    waits: Array
    """The expected periods until the state of its closed class that is visited most."""
    is_split: bool
    """Whether it has closed classes that differ in cost."""


def eliminate(matrix: Array, costs: Array, discount: float) -> Eliminated:
    """Solve the chain with these chances, and these costs of a period."""
    order, closed, figures = compiled()(discount * matrix, costs.astype(float), 1.0 - discount)
    spread = np.ptp(figures[0, closed:]) > _SAME_RATE * np.abs(figures[0, closed:]).max()
    rates, values, waits = figures[:, np.argsort(order)]
    if discount < 1 and np.abs(rates).min() < 1e-3 * np.abs(figures[0, closed:]).min():
        values = rates / (1 - discount)  # some states are far cheaper than where they will end
    return Eliminated(rates, values, waits, bool(spread))


@functools.cache
def compiled() -> Any:
    from numba import float64

    return compile_loop(_eliminate, (float64[:, ::1], float64[::1], float64))


@loop_helper
def _swap(values: Array, one: int, other: int) -> None:
    values[one], values[other] = values[other], values[one]


def _eliminate(flows: Array, costs: Array, leak: float) -> tuple[Array, int, Array]:
    """The order of the states, where the closed ones begin in it, and the three figures by it.

    `flows` has the discounted chances, and is overwritten. `leak` is 1 − γ.
    """
    size = len(costs)
    order, paid = np.arange(size), costs.copy()
    periods = np.ones(size)  # with `paid`: from a state until the next that is not yet taken out
    outflows = np.zeros(size)
    for state in range(size):
        flows[state, state] = 0.0
        for other in range(size):
            outflows[state] += flows[state, other]

    closed = 0
    while closed < size:
        # Taking the most fleeting state first leaves the most visited one as its class's reference.
        pivot = closed
        for state in range(closed, size):
            if outflows[state] / periods[state] > outflows[pivot] / periods[pivot]:
                pivot = state
        if outflows[pivot] == 0:
            break
        for other in range(size):
            _swap(flows[other], closed, pivot)
        for other in range(size):
            _swap(flows[:, other], closed, pivot)
        _swap(order, closed, pivot)
        _swap(paid, closed, pivot)
        _swap(periods, closed, pivot)
        _swap(outflows, closed, pivot)
        leaving = outflows[closed] + leak * periods[closed]
        for state in range(closed + 1, size):
            if flows[state, closed] > 0:
                visits = flows[state, closed] = flows[state, closed] / leaving
                paid[state] += visits * paid[closed]
                periods[state] += visits * periods[closed]
                outflows[state] = 0.0
                for other in range(closed + 1, size):
                    if other != state:
                        flows[state, other] += visits * flows[closed, other]
                        outflows[state] += flows[state, other]
        closed += 1

    figures = np.zeros((3, size))
    rates, values, waits = figures[0], figures[1], figures[2]
    for state in range(size - 1, -1, -1):
        if state >= closed:
            rates[state] = paid[state] / periods[state]
            continue
        rates[state], waits[state] = leak * paid[state], periods[state]
        for other in range(state + 1, size):
            rates[state] += flows[state, other] * rates[other]
            waits[state] += flows[state, other] * waits[other]
        rates[state] /= outflows[state] + leak * periods[state]
        waits[state] /= outflows[state] + leak * periods[state]

    # The values are the sums of what each period costs beyond the rate. With discounting that is
    # one rate for all states, and a larger one than the least would cost the others their digits.
    least = rates[size - 1]
    for state in range(closed, size):
        least = min(least, rates[state])
    for state in range(size):
        values[state] = costs[order[state]] - (least if leak else rates[state])
        for other in range(min(state, closed)):
            values[state] += flows[state, other] * values[other]
    for state in range(size - 1, -1, -1):
        if state >= closed:
            values[state] = (rates[state] - least) / leak if leak else 0.0
            continue
        for other in range(state + 1, size):
            values[state] += flows[state, other] * values[other]
        values[state] /= outflows[state] + leak * periods[state]
    return order, closed, figures
