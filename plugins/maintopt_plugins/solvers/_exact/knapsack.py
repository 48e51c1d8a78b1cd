"""A structure's top gate as a multiple-choice knapsack, which `dp` and `milp` both solve."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from maintopt import Budget, Evaluator, Problem, Solver
from maintopt.choices import OptionModel
from maintopt.config import Config, Count
from maintopt.logspace import complement, is_down
from maintopt.reliability import Structure
from maintopt.search import cheapest_plan
from maintopt.spaces import Array
from maintopt_plugins.solvers._exact.fronts import Fronts, TooLarge
from maintopt_plugins.solvers._exact.reduced import Reduced
from maintopt_plugins.solvers._ratio import offer_heuristic


@dataclass
class Knapsack:
    """Take one item of each group, within the room, for the highest total gain."""

    group: Array
    """Each item's group: from 0, rising, with none left out."""
    gain: Array
    uses: Array
    room: Array
    step: float
    """Two different totals differ by at least this."""
    offer: Callable[[Array], bool]
    """Hands a choice of items to the evaluator, and says whether it keeps the limits."""
    bound: Callable[[float], None]
    """Claims that no choice has a higher total gain."""
    known: float = -np.inf
    """The total gain of a plan in hand. Only a better choice is wanted."""

    def __post_init__(self) -> None:
        self.first: Array = self.group.searchsorted(np.arange(self.group[-1] + 1))


class KnapsackSolver(Solver):
    """Builds the fronts of the blocks under the top gate. A subclass chooses among them."""

    needs = (OptionModel,)
    exact = deterministic = True
    default_budget = Budget(seconds=60)

    class Options(Config):
        max_states: Count = 8_000_000
        """With more states than this, about 0.6 GiB, it gives up and returns an unproved plan."""

    def unfit(self, problem: Problem) -> str | None:
        if reason := super().unfit(problem):
            return reason
        model = problem.get(OptionModel)
        if not isinstance(model.system, Structure):
            return "it needs a structure of independent blocks"
        if len(model.table.weights) > 1:
            return "blocks are not independent when they share a random scenario, such as a mission"
        return None

    def choose(self, knapsack: Knapsack, evaluator: Evaluator) -> bool | None:
        """Offer the best choice. True if so, False if none beats `known`, None if unsure."""
        raise NotImplementedError

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        model = problem.get(OptionModel)
        # The last tenth of the time is for the heuristic, so that there is a fair plan to return.
        with evaluator.within(seconds=0.9 * evaluator.seconds_left):
            if not self.attempt(model, evaluator):
                most = self.options.max_states
                evaluator.note(
                    f"{self.name} stopped at its limit of {most:,} states (`max_states`)."
                )
        if not evaluator.proved:
            offer_heuristic(model, evaluator)

    def attempt(self, model: OptionModel, evaluator: Evaluator) -> bool:
        """Try to prove the optimum, with nothing to fall back on. False if states ran out."""
        reduced = Reduced(model, prune=False)  # the first merge does that anyway
        try:
            if not reduced.possible or _TopGate(self, reduced, evaluator).settle():
                evaluator.prove()
        except TooLarge:
            return False
        finally:
            if not evaluator.proved:
                evaluator.report_bound(reduced.free_bound())
        return True


class _TopGate:
    """The states of the blocks under the top gate, posed as a knapsack for the model's goal."""

    def __init__(self, solver: KnapsackSolver, reduced: Reduced, evaluator: Evaluator) -> None:
        self._solver, self._reduced, self._evaluator = solver, reduced, evaluator
        structure = reduced.model.system
        assert isinstance(structure, Structure)
        top = structure.gates[-1]
        self._in_parallel = top.kind == "parallel"
        self._fronts = Fronts(reduced, evaluator, solver.options.max_states)
        self._states, self._counts = self._fronts.of(
            [self._fronts.root] if top.diagram else top.children
        )
        self._group = np.repeat(np.arange(len(self._counts)), self._counts)
        self._values, self._uses = (
            self._fronts.values[self._states],
            self._fronts.uses[self._states],
        )

    def settle(self) -> bool:
        """Offer the best plan. True if that is done, or if there is no plan."""
        if not self._counts.all():
            return True
        return self._maximise() if self._reduced.model.minimised is None else self._minimise()

    def _gain(self, log_value: Array) -> Array:
        """What adds up over blocks: log reliability in series, −log unreliability in parallel."""
        return -np.maximum(complement(log_value), -1e3) if self._in_parallel else log_value

    def _maximise(self) -> bool:
        def bound(total: float) -> None:
            value = -np.expm1(-total) if self._in_parallel else np.exp(min(total, 0.0))
            self._evaluator.report_bound(value)

        gain, live = self._gain(self._values), ~is_down(self._values)
        if live.any():
            if self._in_parallel and gain.max() < 1e-200:  # so small that reliabilities just add up
                return self._choose(np.exp(self._values - self._values.max())) is not None
            known = -np.inf
            if (row := self._evaluator.best) is not None:
                value = self._reduced.model.log_value(self._reduced.model.table.picks(row[None]))
                known = -np.inf if is_down(value)[0] else float(self._gain(value)[0])
            found = self._choose(gain, allowed=live | self._in_parallel, bound=bound, known=known)
            if found is not False or known > -np.inf:
                return found is not None
        # Every plan leaves the system down, so any that keeps the limits is as good as another.
        if self._evaluator.evaluate(cheapest_plan(self._reduced.model)).feasible[0]:
            return True
        return self._choose(0 * gain) is not None

    def _minimise(self) -> bool:
        """The roles swap: cost is the gain, and falling short of the best value is a resource."""
        reduced, first = self._reduced, np.cumsum(self._counts) - self._counts
        gain = self._gain(self._values)
        best = np.maximum.reduceat(gain, first)
        slack = min(best.sum() - self._gain(np.array(reduced.model.log_floor)), 1e300)
        uses, room = (
            np.column_stack([self._uses, best[self._group] - gain]),
            np.append(reduced.room, slack),
        )
        binds = np.maximum.reduceat(uses, first).sum(axis=0) > room
        binds[-1] |= not binds.any()
        row = self._evaluator.best
        found = self._choose(
            -self._uses[:, 0],
            known=-np.inf if row is None else -reduced.count(row),
            allowed=uses[:, -1] <= slack,
            limits=(uses[:, binds], room[binds]),
            step=float(reduced.whole[0]),
            bound=lambda total: self._evaluator.report_bound(reduced.amount(-total)),
        )
        return found is not None

    def _choose(
        self,
        gain: Array,
        *,
        allowed: Array | slice = slice(None),
        limits: tuple[Array, Array] | None = None,
        step: float = 0.0,
        bound: Callable[[float], None] = lambda total: None,
        known: float = -np.inf,
    ) -> bool | None:
        def offer(items: Array) -> bool:
            row = self._reduced.row(self._fronts.options(self._states[allowed][items]))
            return bool(self._evaluator.evaluate(row).feasible[0])

        group, (uses, room) = self._group[allowed], limits or (self._uses, self._reduced.room)
        if not np.bincount(group, minlength=len(self._counts)).all():
            return False
        knapsack = Knapsack(group, gain[allowed], uses[allowed], room, step, offer, bound, known)
        return self._solver.choose(knapsack, self._evaluator)
