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
    # With many units, T is a small difference of two harmonic numbers, so they get extra digits.
    harmonic = np.cumsum(np.append(0, 1 / np.arange(1, units.max() + 1, dtype=np.longdouble)))

    def cycle_and_cost_rate(m: Array) -> tuple[Array, Array]:
        waits = harmonic[units] - harmonic[units - m]
        length = waits.astype(float) / rate
        failed_time = np.where(m > 1, (units * waits - m).astype(float) / rate, 0.0)
        return length, (setup + units * price + loss * failed_time) / length

    # Waiting for one more failure costs loss · m a unit of time. It pays while that is below the
    # cycle's cost rate, and never again after, so bisection finds the cheapest m.
    m, most = np.ones_like(units), np.maximum(units - 1, 1)
    while (m < most).any():
        middle = (m + most) // 2
        pays = (loss * middle < cycle_and_cost_rate(middle)[1]) & (middle < most)
        m, most = np.where(pays, middle + 1, m), np.where(pays, most, middle)
    cycle, cost_rate = cycle_and_cost_rate(m)

    def log_survival(t: Array) -> Array:
        return complement(units * complement(-rate * t))

    cycles, rest = np.divmod(horizon, cycle)
    return Renewal(m, cycle, cost_rate, cycles * log_survival(cycle) + log_survival(rest))
