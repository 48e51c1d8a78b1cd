"""What the referee keeps of a learner: its policy, and that policy's cost at each checkpoint."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from maintopt.policies._estimate import estimating_weights
from maintopt.policies._simulator import PolicyFunction, Simulator
from maintopt.problem import Problem

_CHECKPOINTS = 20  # in a budget of samples
_EXACT_CELLS = 100_000  # a larger table would take longer than the learning
_CURVE_PERIODS, _CURVE_RUNS = 2000, 200  # of a checkpoint that is simulated
_CURVE_STREAM = 7  # keeps these numbers apart from the learner's and the final estimate's


def checkpoints(budget: int | None) -> Iterator[int]:
    """The counts of samples at which every learner is scored, whatever its steps."""
    if budget:
        return iter(sorted({budget * k // _CHECKPOINTS for k in range(1, _CHECKPOINTS)} - {0}))
    return (step * 10**power for power in itertools.count(2) for step in (1, 2, 5))


def checkpoint_cost(problem: Problem[Any], policy: PolicyFunction, seed: int) -> float:
    """Exact for a small table. Otherwise an estimate, on the same numbers at each checkpoint."""
    tabulate = getattr(problem, "_tabulate", None)
    if tabulate and problem.space.dimension <= _EXACT_CELLS:
        return float(problem.evaluate(tabulate(policy)[None]).objective[0])
    simulator, rng = problem.get(Simulator), np.random.default_rng([seed, _CURVE_STREAM])
    weights = estimating_weights(simulator, policy, _CURVE_PERIODS)[0]
    return float(simulator.totals(policy, weights, rng, _CURVE_RUNS).mean())
