"""Solving a model that stands in for the problem's own, such as a relaxation."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from maintopt import Budget, BudgetSpent, Evaluator
from maintopt.choices import ChoiceProblem, OptionModel

Attempt = Callable[[OptionModel, Evaluator], Any]


class _Auxiliary(ChoiceProblem):
    name = "stand-in"

    def build(self) -> OptionModel:
        return self.config


def solve_auxiliary(model: OptionModel, evaluator: Evaluator, attempt: Attempt) -> Evaluator:
    """Attempt a model in the run's time, with an Evaluator of its own, which is returned."""
    evaluator.check_time()
    seconds = max(evaluator.seconds_left, 1e-3)
    inner = Evaluator(_Auxiliary(model), Budget(seconds=seconds if seconds < math.inf else None))
    with suppress(BudgetSpent):
        attempt(model, inner)
    evaluator.count("states", inner.finish().work.get("states", 0))
    return inner
