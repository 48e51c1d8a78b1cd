"""The `bnb-dfs` and `bnb-best` solvers."""

from typing import ClassVar, Literal

import numpy as np

from maintopt import Budget, Evaluator, Problem, Solver
from maintopt.choices import OptionModel
from maintopt.config import Config, Positive
from maintopt.reliability import Structure
from maintopt_plugins.solvers.exact.bnb._blocks import BlockBound
from maintopt_plugins.solvers.exact.bnb._core import settle_core
from maintopt_plugins.solvers.exact.bnb._relaxed import Bound, FittingBound, RelaxedBound
from maintopt_plugins.solvers.exact.bnb._search import Search
from maintopt_plugins.solvers.exact.bnb._slopes import SlopeBound
from maintopt_plugins.solvers.exact.knapsack.reduced import Reduced
from maintopt_plugins.solvers.search._ratio import offer_heuristic

__all__ = ["BestFirst", "DepthFirst"]

_PAIRS_A_SECOND = 2e6
_MANY_SLOTS, _MOST_SLOTS = 20, 2500


class _Options(Config):
    bound: Literal["budget", "relaxed"] = "budget"
    """`relaxed` is the bound of Lust et al.: every undecided slot gets its best option for free."""


class _BestFirstOptions(_Options):
    memory_mb: Positive = 256
    """While the open nodes take more than this, the search goes depth first."""


class DepthFirst(Solver):
    """Exact: branch and bound, depth first."""

    name = "bnb-dfs"
    Options: ClassVar[type[Config]] = _Options
    needs = (OptionModel,)
    exact = deterministic = True
    default_budget = Budget(seconds=60)

    def suitability(self, problem: Problem) -> float:
        return 0.5 if problem.sense == "min" else 0.0

    def _best_first_bytes(self) -> float:
        return 0.0

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        model = problem.get(OptionModel)
        reduced = Reduced(model)
        if not reduced.possible:
            evaluator.prove()
            return
        evaluator.report_bound(reduced.free_bound())
        # A start plan may be a poor one. Any other comes from a solver that has done better.
        found = evaluator.best is not None and evaluator.evaluations > (evaluator.start is not None)
        changed = [] if found else offer_heuristic(model, evaluator)
        evaluator.check_time()
        bound: Bound
        if self.options.bound == "relaxed":
            bound = RelaxedBound(reduced, changed)
        elif isinstance(model.system, Structure):
            bound = BlockBound(reduced, evaluator)
        elif model.system.multilinear:
            # The table of overlaps is square, and working through it cannot be stopped.
            slots = len(model.table.slots)
            affordable = slots**2 < _PAIRS_A_SECOND * (evaluator.seconds_left + 0.1)
            overlaps = model.system.overlaps() if affordable else None
            large = slots >= _MANY_SLOTS and len(model.table.weights) == 1 and reduced.uses.any()
            # Without a table, 1 is a ceiling on any chance, and prices still rule out much.
            ceilings = np.broadcast_to(1.0, (slots, slots)) if overlaps is None else overlaps
            known = overlaps is not None or (affordable and slots <= _MOST_SLOTS)
            with evaluator.within(seconds=min(evaluator.seconds_left / 2, 10)):
                if large and known and settle_core(reduced, ceilings, evaluator):
                    evaluator.prove()
                    return
            bound = SlopeBound(reduced, overlaps)
        else:
            bound = FittingBound(reduced, changed)
        Search(reduced, bound, evaluator, self._best_first_bytes()).run()


class BestFirst(DepthFirst):
    """Exact: branch and bound, best first within a memory limit."""

    name = "bnb-best"
    Options = _BestFirstOptions

    def suitability(self, problem: Problem) -> float:
        """It reaches further than depth first, but its order is a poor guide to the least cost."""
        return 0.5 if problem.sense == "max" else 0.0

    def _best_first_bytes(self) -> float:
        return self.options.memory_mb * 2**20
