"""A budget-aware bound for any multilinear system.

Lowering a slot's value from `top` to p is like knocking it out with the chance 1 − p / top. If a
slot is the first to be knocked out, the system loses at least what it would lose by that slot
alone, since it never gains by a failure. These events exclude each other, so the losses add up.
The least total that the budget allows is a knapsack, which a Lagrangian price bounds.

Being the first gets unlikely among many slots. But it is enough to be the first of those that are
critical, so a slot that is seldom critical together with this one (`System.overlaps`) takes away
no more than the chance of that.
"""

import numpy as np

from maintopt.logspace import weighted_mean
from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.bnb._relaxed import FittingBound
from maintopt_plugins.solvers.exact.knapsack.reduced import Reduced

_MOST_PRICES = 40


class SlopeBound(FittingBound):
    """The best case, less the least that the budget forces the undecided slots to lose."""

    def __init__(self, reduced: Reduced, overlaps: Array | None) -> None:
        first = reduced.start[:-1]
        best, worst = (end.reduceat(reduced.values, first) for end in (np.maximum, np.minimum))
        critical = np.exp(reduced.model.system.log_slopes(best) + best)
        stakes = critical * -np.expm1(worst - best)
        order = np.argsort(-(stakes @ reduced.model.table.weights), kind="stable")
        super().__init__(reduced, order.tolist())
        # Each slot's options in branching order, padded with its last.
        steps = np.arange(np.diff(reduced.start).max())
        self._options = np.minimum(first[order, None] + steps, reduced.start[order + 1, None] - 1)
        self._weights = 1 / np.where(reduced.room > 0, reduced.room, np.inf)
        self.cells = self._options.size * reduced.values.shape[1] // 4 + 1
        self._rivals = None
        if overlaps is not None:
            self._rivals = _rivals(
                overlaps[np.ix_(order, order)],
                critical[order].max(axis=1),
                (worst - best)[order].min(axis=1),
            )

    def __call__(self, chosen: Array, room: Array) -> Array:
        values, fits = self._fitting(chosen, room)
        depth, model = chosen.shape[1], self.reduced.model
        if depth == len(self.order):
            return self._system_value(values)
        cases, undecided = values.reshape(len(values), -1), self.order[depth:]
        each = model.system.log_value(cases).reshape(values.shape[1:])
        top = weighted_mean(each, model.table.weights)
        slopes = model.system.log_slopes(cases).reshape(values.shape)

        # Axes: slot, option, node, scenario. Losses are shares of the best case.
        options = self._options[depth:]
        fits = fits[options]
        drop = np.minimum(self.reduced.values[options][:, :, None] - values[undecided, None], 0.0)
        deepest = np.where(fits[..., None], drop, 0.0).min(axis=1)
        spared = np.cumsum(deepest, axis=0) - deepest
        critical = np.minimum(slopes[undecided] + values[undecided], each) - top[:, None]
        stake = np.exp(critical + spared)
        if self._rivals:
            near, far = (part[depth, depth:, None, None] for part in self._rivals)
            far = far / np.maximum(np.exp(top[:, None]), 1e-300)
            other = np.maximum(np.exp(critical + near) - far, 0.0)
            stake = np.maximum(stake, other)
        loss = (stake[:, None] * -np.expm1(drop)) @ model.table.weights
        uses = np.broadcast_to((self.reduced.uses[options] @ self._weights)[..., None], loss.shape)
        loss, room = loss * (1 - 1e-9), room @ self._weights * (1 + 1e-12)
        possible = fits.any(axis=1).all(axis=0)
        if model.minimised is None:
            least = _least(loss, uses, fits, room)
            value = top + np.log1p(-np.clip(least, 0.0, 1 - 1e-9))
            return np.where(possible & (least < np.inf), value, -np.inf)
        # For the least cost the search asks only whether the floor is in reach, and takes the
        # highest answer first. Going by value, it would spend all the room at every dive. So a
        # node that is in reach gets a number above any log value, and the cheaper the higher.
        spare = -np.expm1(np.minimum(model.log_floor - top, 1.0)) + 1e-15
        least = _least(uses, loss, fits, spare)
        spent = (self.reduced.uses @ self._weights)[chosen].sum(axis=1)
        return np.where(possible & (least <= room), 1 / (1 + spent + least), -np.inf)


def _rivals(overlaps: Array, critical: Array, deepest: Array) -> tuple[Array, Array]:
    """What the undecided slots before a slot take from its stake, by depth and by slot.

    For those that overlap it much, that is the log of the chance that none is knocked out. For the
    others, it is the summed chance that one is knocked out while both are critical.
    """
    near = overlaps >= critical
    parts = np.where(near, deepest[:, None], 0.0), ~near * overlaps * -np.expm1(deepest[:, None])
    near, far = (np.cumsum(np.triu(part, 1)[::-1], axis=0)[::-1] for part in parts)
    return near, far


def _least(loss: Array, uses: Array, fits: Array, room: Array) -> Array:
    """A floor on the total loss within the room, for each node; inf if nothing is within it.

    The arrays are by slot, option and node. Losses and uses may change places.
    """
    # Nodes first and options last, since numpy finds a minimum quickest along the last axis.
    loss, uses, barred = (
        np.ascontiguousarray(x.transpose(2, 0, 1)) for x in (loss, uses, np.where(fits, 0.0, 1e100))
    )
    loss, first = loss + barred, np.arange(0, loss.size, loss.shape[2]).reshape(loss.shape[:2])

    def choice(nodes: Array, priced: Array) -> Array:
        """The total loss and the excess use of the choice that is cheapest at these prices."""
        picks = priced.argmin(axis=2) + first[nodes]
        return np.stack([loss.take(picks).sum(axis=1), uses.take(picks).sum(axis=1) - room[nodes]])

    # Each choice is a line in the price. The best price lies where one that is over the room
    # crosses one that is within it.
    nodes = np.arange(len(room))
    over, within = choice(nodes, loss), choice(nodes, barred + uses)
    floor = np.where(within[1] > 0, np.inf, over[0])
    unsettled = (over[1] > 0) & (within[1] <= 0)
    for _ in range(_MOST_PRICES):
        nodes, over, within = nodes[unsettled], over[:, unsettled], within[:, unsettled]
        if not len(nodes):
            break
        price = np.maximum(within[0] - over[0], 0.0) / np.maximum(over[1] - within[1], 1e-100)
        line = choice(nodes, loss[nodes] + price[:, None, None] * uses[nodes])
        reached = line[0] + price * line[1]
        floor[nodes] = np.maximum(floor[nodes], reached - 1e-15 * price * room[nodes])
        unsettled = reached < (within[0] + price * within[1]) * (1 - 1e-6)
        over, within = np.where(line[1] > 0, line, over), np.where(line[1] > 0, within, line)
    return floor
