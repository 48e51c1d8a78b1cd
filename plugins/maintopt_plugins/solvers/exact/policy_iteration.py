"""The `policy-iteration` solver, which keeps the clock for a decision process's own iteration."""

import math
import statistics
from collections import deque
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from maintopt import Budget, Evaluator, Problem, Solver
from maintopt.config import Config
from maintopt.markov import DecisionProcess, Plant, Progress, SimpleRule

_MOST_CELLS, _MOST_AFTERSTATES = 15_000_000, 100_000_000
_PRUNING = 4  # about what a capacity spares of those
_FIRST_PASSES = 16  # wait for fresh memory or try every action, so they take far longer than most
_PASSES_TO_SCORE = 60  # about, for a policy that is still far from its bound
_PASSES_WHEN_NEAR, _NEAR = 30, 1e-3


class PolicyIterationOptions(Config):
    tolerance: Annotated[float, Field(ge=1e-8, le=1e-6)] = 1e-6
    """The share by which a policy that is called optimal may be dearer than the best."""


class PolicyIteration(Solver[PolicyIterationOptions]):
    """Exact, for a Markov decision process: the best of all policies."""

    name = "policy-iteration"
    papers = ("Howard (1960)", "MacQueen (1966)", "Odoni (1969)")
    needs = (DecisionProcess,)
    exact = deterministic = True
    default_budget = Budget(seconds=60)
    Options = PolicyIterationOptions

    def suitability(self, problem: Problem[Any]) -> float:
        """Beyond about a minute's work, `auto` is better served by others, if there are any."""
        if not (problem.offers(Plant) and problem.offers(SimpleRule)):
            return 1.0
        plant = problem.get(Plant)
        afterstates = math.prod(len(part.chances) for part in plant.parts)
        most = _MOST_AFTERSTATES * (1 if plant.capacity is None else _PRUNING)
        is_in_reach = problem.space.dimension <= _MOST_CELLS and afterstates <= most
        return 1.0 if is_in_reach else 0.0

    def prepare(self, problem: Problem[Any]) -> None:
        problem.get(DecisionProcess).compile()

    def solve(self, problem: Problem[Any], evaluator: Evaluator, rng: np.random.Generator) -> None:
        process, tolerance = problem.get(DecisionProcess), self.options.tolerance
        clock, has_ended = _Clock(evaluator), False
        with evaluator.within():
            for progress in process.policy_iteration(tolerance, clock.on_step):
                clock.latest = progress
                evaluator.report_bound(progress.bound)
                evaluator.count("iterations")
            has_ended = True
        is_late = clock.seconds_to_score() > 2 * evaluator.seconds_left and not has_ended
        if (last := clock.latest) is None or is_late:
            evaluator.note("The time was too short to score a better policy. Allow more seconds.")
            return
        (cost,) = evaluator.evaluate(last.policy).objective
        if evaluator.gap <= tolerance or cost - last.bound <= last.tolerance:
            evaluator.note(f"No policy is cheaper by more than {tolerance:g} of this cost.")
            evaluator.prove()
        elif has_ended:
            evaluator.note(
                "The bounds do not meet. Either the best long-run cost depends on where the system "
                "starts, or the costs lie too many digits apart. This is the cost from today."
            )


class _Clock:
    """Stops the iteration while there is time to score its policy."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._times = deque([evaluator.seconds], maxlen=32)
        self.latest: Progress | None = None

    def on_step(self) -> None:
        self._times.append(self._evaluator.seconds)
        self._evaluator.check_time(self.seconds_to_score())

    def seconds_to_score(self) -> float:
        """By the usual pass."""
        if self.latest is None or len(self._times) < _FIRST_PASSES:
            return 0.0
        if self._evaluator.seconds_left > _PASSES_TO_SCORE * (self._times[-1] - self._times[0]):
            return 0.0  # there is plenty, and working out the median would slow small problems
        passes = _PASSES_WHEN_NEAR if self.latest.gap < _NEAR else _PASSES_TO_SCORE
        return passes * statistics.median(np.diff(self._times).tolist())
