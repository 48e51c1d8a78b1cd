"""The states of the blocks under the top gate, posed as a knapsack for the model's goal."""

from collections.abc import Callable

import numpy as np

from maintopt import Evaluator
from maintopt.logspace import complement, is_down
from maintopt.search import cheapest_plan
from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.knapsack.fronts import Blocks
from maintopt_plugins.solvers.exact.knapsack.knapsack import Knapsack
from maintopt_plugins.solvers.exact.knapsack.reduced import Reduced

Choose = Callable[[Knapsack, Evaluator], bool | None]


class Goal:
    """Either goal asks the same of a better plan: that it gain what is `needed`, within a room."""

    def __init__(
        self, reduced: Reduced, evaluator: Evaluator, in_parallel: bool, choose: Choose
    ) -> None:
        self.reduced, self.evaluator = reduced, evaluator
        self.minimising = reduced.model.minimised is not None
        self._in_parallel, self.choose = in_parallel, choose

    def gain(self, log_value: Array) -> Array:
        """What adds up over blocks: log reliability in series, −log unreliability in parallel."""
        return -np.maximum(complement(log_value), -1e3) if self._in_parallel else log_value

    def to_beat(self) -> tuple[float, Array]:
        """The gain that a plan needs so as to be the best so far, and the room that it may use."""
        reduced, row, room = self.reduced, self.evaluator.best, self.reduced.room.copy()
        if self.minimising:
            if row is not None:
                count = reduced.count(row)
                room[0] = count - (
                    1 if reduced.whole[0] else 1e-13 * reduced.amount(count) + 1e-320
                )
            return float(self.gain(np.array(reduced.model.log_floor))), room
        if row is None:
            return -np.inf, room
        value = reduced.model.log_value(reduced.model.table.picks(row[None]))[0]
        return -np.inf if is_down(value) else float(self.gain(value)), room

    def report_bound(self, total: float) -> None:
        """Claim that no plan has a higher gain or, for the least cost, a higher −cost."""
        if self.minimising:
            self.evaluator.report_bound(self.reduced.amount(-total))
        else:
            # A total below 0 in parallel says that no plan is up, and those that are down are 0.
            value = -np.expm1(-max(total, 0.0)) if self._in_parallel else np.exp(min(total, 0.0))
            self.evaluator.report_bound(value)

    def offer_best(self, values: Array, costs: Array, row: Callable[[int], Array]) -> None:
        """Of some plans with these log values and costs, offer the best, if it may be wanted."""
        wanted = np.flatnonzero(self.gain(values) >= self.to_beat()[0])
        for plan in wanted[np.argsort(costs[wanted] if self.minimising else -values[wanted])]:
            if self.evaluator.evaluate(row(plan)).feasible[0]:
                return

    def settle(self, blocks: Blocks, complete: bool = True) -> bool:
        """Offer the best plan of these states. True if that is done, or if there is none.

        Unless the states are `complete`, no bound is claimed.
        """
        gain, live = self.gain(blocks.values[:, 0]), ~is_down(blocks.values[:, 0])
        if self.minimising:
            return self._solve(self.knapsack(blocks, gain), complete) is not None
        if live.any():
            if self._in_parallel and gain.max() < 1e-200:  # so small that reliabilities just add up
                shares = np.exp(blocks.values[:, 0] - blocks.values.max())
                return self._solve(self._posed(blocks, shares), False) is not None
            found = self._solve(knapsack := self.knapsack(blocks, gain), complete)
            if found is not False or (knapsack and knapsack.known > -np.inf):
                return found is not None
        # Every plan leaves the system down, so any that keeps the limits is as good as another.
        if not complete or self.evaluator.evaluate(cheapest_plan(self.reduced.model)).feasible[0]:
            return True
        return self._solve(self._posed(blocks, 0 * gain), False) is not None

    def _solve(self, knapsack: Knapsack | None, claims: bool) -> bool | None:
        if knapsack is None:
            return False
        if claims:
            knapsack.bound = self.report_bound
        return self.choose(knapsack, self.evaluator)

    def knapsack(self, blocks: Blocks, gain: Array, every_limit: bool = False) -> Knapsack | None:
        """None if some block has no state that could be part of a plan that is wanted."""
        if not np.bincount(blocks.group, minlength=blocks.total).all():
            return None
        if not self.minimising:
            allowed = self._in_parallel | ~is_down(gain)
            return self._posed(blocks, gain, allowed, known=self.to_beat()[0])
        # The roles swap: cost is the gain, and falling short of the best value is a resource.
        reduced, first = self.reduced, blocks.group.searchsorted(np.arange(blocks.total))
        best = np.maximum.reduceat(gain, first)
        slack = min(best.sum() - self.gain(np.array(reduced.model.log_floor)), 1e300)
        uses = np.column_stack([blocks.uses, best[blocks.group] - gain])
        room, row = np.append(reduced.room, slack), self.evaluator.best
        binds = (np.maximum.reduceat(uses, first).sum(axis=0) > room) | every_limit
        binds[-1] |= not binds.any()
        return self._posed(
            blocks._replace(uses=uses[:, binds]),
            -blocks.uses[:, 0],
            uses[:, -1] <= slack,
            room=room[binds],
            step=float(reduced.whole[0]),
            known=-np.inf if row is None else -reduced.count(row),
        )

    def _posed(
        self,
        blocks: Blocks,
        gain: Array,
        allowed: Array | None = None,
        *,
        room: Array | None = None,
        step: float = 0.0,
        known: float = -np.inf,
    ) -> Knapsack | None:
        states = np.arange(len(gain)) if allowed is None else np.flatnonzero(allowed)
        if not np.bincount(group := blocks.group[states], minlength=blocks.total).all():
            return None

        def offer(items: Array) -> bool:
            return bool(self.evaluator.evaluate(blocks.row(states[items])).feasible[0])

        room = self.reduced.room if room is None else room
        return Knapsack(group, gain[states], blocks.uses[states], room, step, offer, known=known)
