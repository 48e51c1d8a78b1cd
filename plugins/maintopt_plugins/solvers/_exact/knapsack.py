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

    def __post_init__(self) -> None:
        self.first: Array = np.flatnonzero(np.diff(self.group, prepend=-1))


class KnapsackSolver(Solver):
    """Builds the fronts of the blocks under the top gate. A subclass chooses among them."""

    needs = (OptionModel,)
    deterministic = True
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
        """Offer the best choice. True if that is done, False if none exists, None if unsure."""
        raise NotImplementedError

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        model = problem.get(OptionModel)
        # The last tenth of the time is for the heuristic, so that there is a fair plan to return.
        with evaluator.within(seconds=0.9 * evaluator.seconds_left):
            self.attempt(model, evaluator)
        if not evaluator.proved:
            offer_heuristic(model, evaluator)

    def attempt(self, model: OptionModel, evaluator: Evaluator) -> None:
        """Try to prove the optimum, with nothing to fall back on."""
        reduced = Reduced(model)
        try:
            if not reduced.possible or self._optimise(reduced, evaluator):
                evaluator.prove()
        except TooLarge:
            evaluator.note(f"{self.name} stopped at its limit of {self.options.max_states:,} states.")

    def _optimise(self, reduced: Reduced, evaluator: Evaluator) -> bool:
        model, structure = reduced.model, reduced.model.system
        assert isinstance(structure, Structure)
        top, root = structure.gates[-1], len(structure.names) + len(structure.gates) - 1
        ceiling = structure.log_value(reduced.values[reduced.start[:-1]])[0]
        if model.minimised is None:
            evaluator.report_bound(np.exp(ceiling))
        in_parallel = top.kind == "parallel"
        fronts = Fronts(reduced, evaluator, self.options.max_states)
        states, counts = fronts.of([root] if top.diagram else top.children)
        if not counts.all():
            return True
        values, uses = fronts.values[states], fronts.uses[states]
        group = np.repeat(np.arange(len(counts)), counts)

        def pack(kept: Array, gain: Array, uses: Array, room: Array, step: float, bound: Callable[[float], None]) -> bool | None:
            def offer(items: Array) -> bool:
                row = reduced.row(fronts.options(states[kept][items]))
                return bool(evaluator.evaluate(row).feasible[0])

            if not np.bincount(group[kept], minlength=len(counts)).all():
                return False
            knapsack = Knapsack(group[kept], gain[kept], uses[kept], room, step, offer, bound)
            return self.choose(knapsack, evaluator)

        # In series the log reliabilities add up; in parallel, the log unreliabilities do.
        gain = -np.maximum(complement(values), -1e3) if in_parallel else values
        if model.minimised is not None:
            # The roles swap: cost is the gain, and falling short of the best is a resource.
            best = np.maximum.reduceat(gain, np.cumsum(counts) - counts)
            floor = -complement(np.array(model.log_floor)) if in_parallel else model.log_floor
            room = np.append(reduced.room, min(best.sum() - floor, 1e300))
            priced = np.column_stack([uses, best[group] - gain])
            kept = priced[:, -1] <= room[-1]
            binds = np.maximum.reduceat(priced, np.cumsum(counts) - counts).sum(axis=0) > room
            binds[-1] |= not binds.any()
            found = pack(
                kept, -uses[:, 0], priced[:, binds], room[binds], float(reduced.whole[0]),
                lambda total: evaluator.report_bound(reduced.amount(-total)),
            )
            return found is not None

        def bound(total: float) -> None:
            evaluator.report_bound(-np.expm1(-total) if in_parallel else np.exp(min(total, 0.0)))

        live = ~is_down(values)
        if in_parallel and live.any() and gain.max() < 1e-200:
            gain = np.exp(values - values.max())  # so small that the reliabilities simply add up
            return pack(gain >= 0, gain, uses, reduced.room, 0.0, lambda total: None) is not None
        if live.any():
            found = pack(live | in_parallel, gain, uses, reduced.room, 0.0, bound)
            if found is not False:
                return bool(found)
        # Every plan leaves the system down, so any that keeps the limits is as good as another.
        if evaluator.evaluate(cheapest_plan(model)).feasible[0]:
            return True
        return pack(live | True, 0 * gain, uses, reduced.room, 0.0, lambda total: None) is not None
