"""A budget-aware bound for any multilinear system.

Lowering a slot's value from `top` to p is like failing it with the chance 1 − p / top. If a
slot is the first to fail, the system loses at least what it would lose by that slot
alone, since it never gains by a failure. These events exclude each other, so the losses add up.
The least total that the budget allows is a knapsack, which its Lagrangian dual bounds.

Being the first gets unlikely among many slots. But it is enough to be the first of those that are
critical, so a slot that is seldom critical together with this one (`System.overlaps`) takes away
no more than the chance of that.
"""

import numpy as np

from maintopt.logspace import weighted_mean
from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.bnb._relaxed import FittingBound
from maintopt_plugins.solvers.exact.knapsack.presolve import Presolved

_MOST_MULTIPLIERS = 40


class SlopeBound(FittingBound):
    """The best case, less the least that the budget forces the undecided slots to lose."""

    def __init__(self, presolved: Presolved, overlaps: Array | None) -> None:
        first = presolved.start[:-1]
        best, worst = (end.reduceat(presolved.values, first) for end in (np.maximum, np.minimum))
        critical = np.exp(presolved.model.system.log_slopes(best) + best)
        importance = critical * -np.expm1(worst - best)
        order = np.argsort(-(importance @ presolved.model.table.weights), kind="stable")
        super().__init__(presolved, order.tolist())
        # Each slot's options in branching order, padded with its last.
        steps = np.arange(np.diff(presolved.start).max())
        self._options = np.minimum(first[order, None] + steps, presolved.start[order + 1, None] - 1)
        self._weights = presolved.surrogate_weights()
        self.cells = self._options.size * presolved.values.shape[1] // 4 + 1
        self._overlap_terms = None
        if overlaps is not None:
            critical, deepest = critical[order].max(axis=1), (worst - best)[order].min(axis=1)
            self._overlap_terms = _overlap_terms(overlaps[np.ix_(order, order)], critical, deepest)

    def __call__(self, chosen: Array, capacity: Array) -> Array:
        values, fits = self._fitting(chosen, capacity)
        depth, presolved, model = chosen.shape[1], self.presolved, self.presolved.model
        if depth == len(self.order):
            return self._system_value(values)
        options = self._options[depth:]
        fits = fits[options]
        top, loss = self._losses(values, fits, depth)
        uses = np.broadcast_to((presolved.uses[options] @ self._weights)[..., None], loss.shape)
        loss, capacity = loss * (1 - 1e-9), capacity @ self._weights * (1 + 1e-12)
        feasible = fits.any(axis=1).all(axis=0)
        if model.minimised is None:
            least = _least_loss(loss, uses, fits, capacity)
            value = top + np.log1p(-np.clip(least, 0.0, 1 - 1e-9))
            return np.where(feasible & (least < np.inf), value, -np.inf)
        # For the least cost the search asks only whether the floor is in reach, and takes the
        # highest answer first. Going by value, it would spend all it may at every dive. So a
        # node that is in reach gets a number above any log value, and the cheaper the higher.
        allowed_loss = -np.expm1(np.minimum(model.log_floor - top, 1.0)) + 1e-15
        least = _least_loss(uses, loss, fits, allowed_loss)
        spent = (presolved.uses @ self._weights)[chosen].sum(axis=1)
        return np.where(feasible & (least <= capacity), 1 / (1 + spent + least), -np.inf)

    def _losses(self, values: Array, fits: Array, depth: int) -> tuple[Array, Array]:
        """Each node's best case, and the share of it that each undecided option loses at least."""
        model, option_values = self.presolved.model, self.presolved.values[self._options[depth:]]
        cases, undecided = values.reshape(len(values), -1), self.order[depth:]
        each = model.system.log_value(cases).reshape(values.shape[1:])
        top = weighted_mean(each, model.table.weights)
        slopes = model.system.log_slopes(cases).reshape(values.shape)
        # Axes: slot, option, node, scenario.
        drop = np.minimum(option_values[:, :, None] - values[undecided, None], 0.0)
        deepest = np.where(fits[..., None], drop, 0.0).min(axis=1)
        log_survival = np.cumsum(deepest, axis=0) - deepest
        critical = np.minimum(slopes[undecided] + values[undecided], each) - top[:, None]
        importance = np.exp(critical + log_survival)
        if self._overlap_terms:
            near, far = (part[depth, depth:, None, None] for part in self._overlap_terms)
            far = far / np.maximum(np.exp(top[:, None]), 1e-300)
            other = np.maximum(np.exp(critical + near) - far, 0.0)
            importance = np.maximum(importance, other)
        return top, (importance[:, None] * -np.expm1(drop)) @ model.table.weights


def _overlap_terms(overlaps: Array, critical: Array, deepest: Array) -> tuple[Array, Array]:
    """What the undecided slots before a slot take from its importance, by depth and by slot.

    For those that overlap it much, that is the log of the chance that none fails. For the
    others, it is the summed chance that one fails while both are critical.
    """
    near = overlaps >= critical
    parts = np.where(near, deepest[:, None], 0.0), ~near * overlaps * -np.expm1(deepest[:, None])
    near, far = (np.cumsum(np.triu(part, 1)[::-1], axis=0)[::-1] for part in parts)
    return near, far


def _least_loss(loss: Array, uses: Array, fits: Array, capacity: Array) -> Array:
    """A dual bound on the total loss within the capacity, for each node; inf if nothing fits.

    The arrays are by slot, option and node. Losses and uses may change places.
    """
    # Nodes first and options last, since numpy finds a minimum quickest along the last axis.
    barred = np.where(fits, 0.0, 1e100)
    loss, uses, barred = (np.ascontiguousarray(x.transpose(2, 0, 1)) for x in (loss, uses, barred))
    loss, first = loss + barred, np.arange(0, loss.size, loss.shape[2]).reshape(loss.shape[:2])

    def choice(nodes: Array, lagrangian: Array) -> Array:
        """The total loss and the excess use of the choice that is cheapest at these costs."""
        picks = lagrangian.argmin(axis=2) + first[nodes]
        excess = uses.take(picks).sum(axis=1) - capacity[nodes]
        return np.stack([loss.take(picks).sum(axis=1), excess])

    # Each choice is a line in the multiplier. The best multiplier lies where one that is over the
    # capacity crosses one that is within it.
    nodes = np.arange(len(capacity))
    over, within = choice(nodes, loss), choice(nodes, barred + uses)
    bound = np.where(within[1] > 0, np.inf, over[0])
    active = (over[1] > 0) & (within[1] <= 0)
    for _ in range(_MOST_MULTIPLIERS):
        nodes, over, within = nodes[active], over[:, active], within[:, active]
        if not len(nodes):
            break
        multiplier = np.maximum(within[0] - over[0], 0.0) / np.maximum(over[1] - within[1], 1e-100)
        line = choice(nodes, loss[nodes] + multiplier[:, None, None] * uses[nodes])
        reached = line[0] + multiplier * line[1]
        bound[nodes] = np.maximum(bound[nodes], reached - 1e-15 * multiplier * capacity[nodes])
        active = reached < (within[0] + multiplier * within[1]) * (1 - 1e-6)
        over, within = np.where(line[1] > 0, line, over), np.where(line[1] > 0, within, line)
    return bound
