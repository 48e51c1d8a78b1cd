"""The m-failure policy: a stage of n exponential units is renewed at its m-th failure."""

from typing import NamedTuple

import numpy as np

from maintopt.logspace import complement
from maintopt.spaces import Array


class Renewal(NamedTuple):
    m: Array
    cycle: Array
    cost_rate: Array
    log_reliability: Array


def renewal(
    units: Array, rate: Array, setup: Array, price: Array, loss: Array, *, horizon: float
) -> Renewal:
    """The cheapest m for each stage, and what follows from it (Malki's thesis, chapter 4).

    With sums over i < m, a cycle lasts T = Σ 1 / (λ(n − i)), and costs
    setup + n·price + (loss / λ) Σ i / (n − i). Renewals are taken to fall exactly every T.
    """
    m, cycle, cost_rate = np.ones_like(units), np.ones(len(units)), np.full(len(units), np.inf)
    length, cost = np.zeros(len(units)), setup + units * price
    for failed in range(max(units.max() - 1, 1)):
        wait = 1 / (rate * np.maximum(units - failed, 1))
        length, cost = length + wait, cost + loss * failed * wait
        cheaper = (cost / length < cost_rate) & (failed < np.maximum(units - 1, 1))
        m[cheaper], cycle[cheaper], cost_rate[cheaper] = (
            failed + 1,
            length[cheaper],
            (cost / length)[cheaper],
        )

    def log_survival(t: Array) -> Array:
        return complement(units * complement(-rate * t))

    cycles, rest = np.divmod(horizon, cycle)
    return Renewal(m, cycle, cost_rate, cycles * log_survival(cycle) + log_survival(rest))
