"""The `bnb-dfs` and `bnb-best` solvers."""

from typing import Literal, TypeVar

import numpy as np

from maintopt import Budget, Evaluator, Problem, Solver
from maintopt.choices import OptionModel
from maintopt.config import Config, Positive
from maintopt.reliability import Structure
from maintopt_plugins.solvers.exact.bnb._blocks import BlockBound
from maintopt_plugins.solvers.exact.bnb._core import solve_core
from maintopt_plugins.solvers.exact.bnb._relaxed import Bound, FittingBound, RelaxedBound
from maintopt_plugins.solvers.exact.bnb._search import Search
from maintopt_plugins.solvers.exact.bnb._slopes import SlopeBound
from maintopt_plugins.solvers.exact.knapsack.presolve import Presolved
from maintopt_plugins.solvers.search.ratio import offer_heuristic

__all__ = ["BestFirst", "DepthFirst"]

_PAIRS_A_SECOND = 2e6
_MANY_SLOTS, _MOST_SLOTS = 20, 2500


class _BoundOptions(Config):
    bound: Literal["budget", "relaxed"] = "budget"
    """`relaxed` is the bound of Lust et al.: every undecided slot gets its best option for free."""


class _BestFirstOptions(_BoundOptions):
    memory_mb: Positive = 256
    """While the open nodes take more than this, the search goes depth first."""


_Options = TypeVar("_Options", bound=_BoundOptions)


class _BranchAndBound(Solver[_Options]):
    """Goes best first while the open nodes fit in `_best_first_bytes`, and else depth first."""

    papers = ("Lust, Roux and Riane (2009)",)
    needs = (OptionModel,)
    exact = deterministic = True
    default_budget = Budget(seconds=60)

    def _best_first_bytes(self) -> float:
        return 0.0

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        model = problem.get(OptionModel)
        presolved = Presolved(model)
        if not presolved.feasible:
            evaluator.prove()
            return
        evaluator.report_bound(presolved.unconstrained_bound())
        # A start plan may be a poor one. Any other comes from a solver that has done better.
        found = evaluator.best is not None and evaluator.evaluations > (evaluator.start is not None)
        changed = [] if found else offer_heuristic(model, evaluator)
        evaluator.check_time()
        bound: Bound
        if self.options.bound == "relaxed":
            bound = RelaxedBound(presolved, changed)
        elif isinstance(model.system, Structure):
            bound = BlockBound(presolved, evaluator)
        elif model.system.multilinear:
            # The table of overlaps is square, and working through it cannot be stopped.
            slots = len(model.table.slots)
            affordable = slots**2 < _PAIRS_A_SECOND * (evaluator.seconds_left + 0.1)
            overlaps = model.system.overlaps() if affordable else None
            large = slots >= _MANY_SLOTS and len(model.table.weights) == 1 and presolved.uses.any()
            tractable = overlaps is not None or (affordable and slots <= _MOST_SLOTS)
            with evaluator.within(seconds=min(evaluator.seconds_left / 2, 10)):
                if large and tractable and solve_core(presolved, overlaps, evaluator):
                    evaluator.prove()
                    return
            bound = SlopeBound(presolved, overlaps)
        else:
            bound = FittingBound(presolved, changed)
        Search(presolved, bound, evaluator, self._best_first_bytes()).run()


class DepthFirst(_BranchAndBound[_BoundOptions]):
    """Exact: branch and bound, depth first."""

    name = "bnb-dfs"
    Options = _BoundOptions

    def suitability(self, problem: Problem) -> float:
        return 0.5 if problem.sense == "min" else 0.0


class BestFirst(_BranchAndBound[_BestFirstOptions]):
    """Exact: branch and bound, best first within a memory limit."""

    name = "bnb-best"
    Options = _BestFirstOptions

    def suitability(self, problem: Problem) -> float:
        """It reaches further than depth first, but its order is a poor guide to the least cost."""
        return 0.5 if problem.sense == "max" else 0.0

    def _best_first_bytes(self) -> float:
        return self.options.memory_mb * 2**20
