"""The `policy-iteration` solver.

Any values ahead W give bounds on the optimum. With T the best choice of actions, the cost of a
period lies between the least and the greatest of the drift E[T(W)] − W (MacQueen 1966; Odoni 1969).
So each policy is evaluated only roughly, until the bounds meet.
"""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from maintopt import Budget, Evaluator, Problem, Solver
from maintopt.config import Config
from maintopt.markov import ReplacementProcess
from maintopt.spaces import Array

_FORCING = 0.01  # of the drift's span, what the evaluation of a policy may leave
_SCORED_DIGITS, _PASSES_A_DIGIT = 9, 6
_MOST_STALLS, _MOST_REPEATS = 300, 4


class PolicyIteration(Solver):
    """Exact, for replacement on inspection: the best of all policies."""

    name = "policy-iteration"
    papers = ("Howard (1960)", "MacQueen (1966)", "Odoni (1969)")
    needs = (ReplacementProcess,)
    exact = deterministic = True
    default_budget = Budget(seconds=60)

    class Options(Config):
        tolerance: Annotated[float, Field(ge=1e-8, le=1e-6)] = 1e-6
        """The share by which a policy that is called optimal may be dearer than the best."""

    def suitability(self, problem: Problem) -> float:
        return 1.0

    def prepare(self, problem: Problem) -> None:
        problem.get(ReplacementProcess).compile()

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        tolerance = self.options.tolerance
        iteration = _Iteration(problem.get(ReplacementProcess), evaluator)
        has_ended = False
        with evaluator.within():
            iteration.run(tolerance / 2)
            has_ended = True
        is_late = iteration.seconds_to_score > 1.5 * evaluator.seconds_left and not has_ended
        if iteration.policy is None or is_late:
            evaluator.note("The time was too short to score a better policy. Allow more seconds.")
            return
        evaluator.evaluate(iteration.hand_over())
        if evaluator.gap <= tolerance:
            evaluator.note(f"No policy is cheaper by more than {tolerance:g} of this cost.")
            evaluator.prove()
        elif has_ended:
            evaluator.note(
                "The bounds do not meet. Either the best long-run cost depends on where the system "
                "starts, or the costs lie too many digits apart. This is the cost from today."
            )


class _Iteration:
    def __init__(self, process: ReplacementProcess, evaluator: Evaluator) -> None:
        self._process, self._evaluator = process, evaluator
        self.policy: Array | None = None
        self.seconds_to_score = 0.0
        """About how long the evaluator will take over the policy."""
        self._ahead = np.zeros(0)
        self._passes, self._digits = 0, 0.0
        self._began = evaluator.seconds

    def run(self, tolerance: float) -> None:
        process, ahead = self._process, np.zeros(self._process.states)
        compact = np.min_scalar_type(2 ** len(process.shape))
        least_span, stalls, repeats = math.inf, 0, 0
        while stalls < _MOST_STALLS and repeats < _MOST_REPEATS:
            self._on_pass()
            values, policy = process.improve(ahead)
            policy, self._ahead = policy.astype(compact), process.expected(values)
            lower, upper, span = self._bounds(values[process.start], ahead, self._ahead)
            del values, ahead  # each may be large
            self._evaluator.report_bound(lower)
            self._evaluator.count("iterations")

            stalls = 0 if span < 0.9 * least_span else stalls + 1
            repeats = repeats + 1 if stalls and (policy == self.policy).all() else 0
            self.policy, least_span = policy, min(least_span, span)
            if upper - lower <= tolerance * lower or upper <= 0:
                return
            self._digits = -math.log10(1 - lower / upper)
            enough = tolerance * lower * (1 - process.discount or 1) / 4
            error = max(_FORCING * least_span, enough) * 0.3**stalls
            ahead = process.values_ahead(policy, self._ahead, error, self._on_pass)

    def hand_over(self) -> Array:
        assert self.policy is not None
        self._process.hint(self.policy, self._ahead)
        self._ahead = np.zeros(0)
        return self.policy

    def _bounds(self, now: float, ahead: Array, next_ahead: Array) -> tuple[float, float, float]:
        """On the objective, from today's value by T. Also the span of the drift."""
        discount = self._process.discount
        drift = (next_ahead - ahead)[self._process.reachable]
        least, greatest = float(drift.min()), float(drift.max())
        rounding = 2e-15 * float(max(ahead.max(), -ahead.min()))
        if discount == 1:
            return max(least - rounding, 0.0), greatest, greatest - least
        later = discount / (1 - discount)
        lower = max(now + later * (least - rounding), 0.0)
        return lower, now + later * greatest, greatest - least

    def _on_pass(self) -> None:
        """Stop while there is time to score the policy."""
        self._passes += 1
        each = (self._evaluator.seconds - self._began) / self._passes
        self.seconds_to_score = each * _PASSES_A_DIGIT * max(_SCORED_DIGITS - self._digits, 1)
        self._evaluator.check_time(self.seconds_to_score)
