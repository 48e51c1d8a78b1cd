"""The `enumerate` solver."""

import math

import numpy as np

from maintopt import Budget, Evaluator, Problem, Solver
from maintopt.config import Config, Count
from maintopt.spaces import Array, Discrete

_FEW_DIGITS = 6


class EnumerateOptions(Config):
    max_plans: Count = 100_000_000
    """A larger space is refused at once."""


class Enumerate(Solver[EnumerateOptions]):
    """Brute force: scores every plan."""

    name = "enumerate"
    needs = (Discrete,)
    exact = deterministic = trades = True
    default_budget = Budget(seconds=600)
    Options = EnumerateOptions

    def unfit(self, problem: Problem) -> str | None:
        if reason := super().unfit(problem):
            return reason
        digits = problem.get(Discrete).log10_size
        if digits > min(math.log10(self.options.max_plans), 18) + 1e-12:
            return (
                f"it has about {10 ** (digits % 1):.1f}e{int(digits)} plans, "
                f"and `max_plans` is {self.options.max_plans:,}"
            )
        return None

    def suitability(self, problem: Problem) -> float:
        few = problem.get(Discrete).log10_size <= _FEW_DIGITS + 1e-12
        # A capability forbids it if it has a quicker proof, or if some rows are no plans.
        is_allowed = all(getattr(item, "enumerable", True) for item in problem.capabilities())
        return 1.0 if few and is_allowed else 0.0

    def trade_off(self, problem: Problem, limit: str, evaluator: Evaluator) -> Array | None:
        if self.unfit(problem) or not evaluator.over:
            return None
        score_all(problem, evaluator)
        evaluator.prove()
        return evaluator.front

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        score_all(problem, evaluator)
        evaluator.prove()


def score_all(problem: Problem, evaluator: Evaluator) -> None:
    sizes = problem.get(Discrete).sizes
    strides, total = np.cumprod(sizes) // sizes, math.prod(sizes.tolist())
    step = max(1, (1 << 18) // len(sizes))
    for first in range(0, total, step):
        numbers = np.arange(first, min(first + step, total))
        evaluator.evaluate(numbers[:, None] // strides % sizes)
