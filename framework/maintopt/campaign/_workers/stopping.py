"""Ending a run at the first plan that reaches its instance's known value."""

import numpy as np

from maintopt.errors import BudgetSpent
from maintopt.evaluator import Evaluation, Evaluator
from maintopt.running import Known
from maintopt.simulation import Simulation
from maintopt.spaces import Array


class StoppingEvaluator(Evaluator):
    """An evaluator whose time is up once a plan has reached a target.

    To raise from `on_improvement` would not do. That hook sees only the last plan of a batch, whose
    size may depend on the clock, so runs would not repeat. And `within` swallows a `BudgetSpent`.
    """

    _target: Known
    has_reached = False

    @classmethod
    def take_over(cls, evaluator: Evaluator, target: Known) -> None:
        """Make one of these of a run's evaluator, unless its values are estimates."""
        if not isinstance(evaluator._problem, Simulation):  # as a solver's own space may be
            evaluator.__class__ = cls
            assert isinstance(evaluator, cls)
            evaluator._target = target

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.has_reached else super().seconds_left

    @property
    def _open(self) -> bool:
        return not self.has_reached and super()._open

    def _record(self, rows: Array, verdict: Evaluation, at: Array) -> None:
        if self.has_reached:  # and `within` has let the solver go on
            raise BudgetSpent
        if (first := self._first_to_reach(verdict)) is None:
            super()._record(rows, verdict, at)
            return
        until = slice(first + 1)
        super()._record(rows[until], verdict.take(until), at[until])
        self._evaluations += int(at[first])
        self.has_reached = True
        raise BudgetSpent

    def _first_to_reach(self, verdict: Evaluation) -> int | None:
        """The first plan of a batch that would be the run's result, and reaches the target."""
        is_better = verdict.score > self._best_score
        if not is_better.any() or not self._open or self._policy is not None:
            return None
        for index in np.flatnonzero(is_better & verdict.feasible & np.isfinite(verdict.objective)):
            if self._target.lead(float(verdict.objective[index]), self._problem.sense) >= 0:
                return int(index)
        return None
