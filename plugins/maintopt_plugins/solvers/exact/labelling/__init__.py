"""The `labelling` solver."""

import numpy as np

from maintopt import Budget, Evaluator, Problem, Solver
from maintopt.capabilities import SharedStops
from maintopt.config import Config, Count
from maintopt_plugins.solvers.exact.labelling._relaxation import Relaxation
from maintopt_plugins.solvers.exact.labelling._sweep import (
    Parts,
    TooManyStates,
    compile_step,
    sweep,
)

__all__ = ["Labelling"]

_ROUNDING = 1e-12
_SMALL = 5000  # steps times parts
_GROWTH = 4


class LabellingOptions(Config):
    max_states: Count = 20_000_000
    """With more labels than this, about 0.5 GiB, it returns the best plan so far, unproved."""


class Labelling(Solver[LabellingOptions]):
    """Exact, for parts with life limits and constant prices that share a stop."""

    name = "labelling"
    papers = ("Almgren et al. (2012), for the model",)
    needs = (SharedStops,)
    exact = deterministic = True
    default_budget = Budget(seconds=60)
    Options = LabellingOptions

    def unfit(self, problem: Problem) -> str | None:
        if reason := super().unfit(problem):
            return reason
        stops = problem.get(SharedStops)
        if stops.wear.any() or stops.first_wear.any():
            return "it needs life limits alone, and no part that wears"
        if np.ptp(stops.setup_costs[1:-1]) or np.ptp(stops.prices[1:-1], axis=0).any():
            return "it needs prices that are the same at every step"
        return None

    def suitability(self, problem: Problem) -> float:
        return 0.8

    def prepare(self, problem: Problem) -> None:
        compile_step()

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        stops = problem.get(SharedStops)
        parts = Parts(stops.due, stops.prices[1], stops.lives, float(stops.setup_costs[1]))
        evaluator.evaluate(np.zeros(problem.space.dimension, dtype=np.int64))
        try:
            self._widen(parts, evaluator)
        except TooManyStates:
            limit = f"{self.options.max_states:,} states (`max_states`)"
            evaluator.note(f"{self.name} stopped at its limit of {limit}.")

    def _widen(self, parts: Parts, evaluator: Evaluator) -> None:
        """At ever greater widths: a beam over all the parts, and a bound from some of them."""
        relaxation, max_states = Relaxation(parts), self.options.max_states
        evaluator.report_bound(relaxation.first_bound())
        width = 256 if parts.due.size <= _SMALL else _GROWTH
        while evaluator.gap > _ROUNDING:
            found = sweep(parts, width, max_states, evaluator, beam=True)
            assert found
            evaluator.evaluate(found.row)
            if found.is_exact:
                break
            while evaluator.gap > _ROUNDING and not relaxation.is_whole:
                found = sweep(
                    relaxation.parts(), _GROWTH * width, max_states, evaluator, beam=False
                )
                if not found:
                    break
                evaluator.report_bound(found.cost + relaxation.cost_of_others())
                evaluator.evaluate(found.row)
                relaxation.take_in_the_worst_served(found.row)
            width *= _GROWTH
        evaluator.prove()
