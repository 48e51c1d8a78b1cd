"""A budget-aware bound for any multilinear system.

Lowering a slot's value from `top` to p is like knocking it out with the chance 1 − p / top. If a
slot is the first to be knocked out, the system loses at least what it would lose by that slot
alone, since it never gains by a failure. These events exclude each other, so the losses add up.
The least total that the budget allows is a knapsack, which a Lagrangian price bounds.
"""

import numpy as np

from maintopt.logspace import weighted_mean
from maintopt.spaces import Array
from maintopt_plugins.solvers._exact.reduced import Reduced
from maintopt_plugins.solvers.bnb._relaxed import FittingBound

_PRICE_STEPS = 8


class SlopeBound(FittingBound):
    """The best case, less the least that the budget forces the undecided slots to lose."""

    def __init__(self, reduced: Reduced) -> None:
        first = reduced.start[:-1]
        best, worst = (end.reduceat(reduced.values, first) for end in (np.maximum, np.minimum))
        stakes = np.exp(reduced.model.system.log_slopes(best) + best) * -np.expm1(worst - best)
        order = np.argsort(-(stakes @ reduced.model.table.weights), kind="stable")
        super().__init__(reduced, order.tolist())
        # Each slot's options in branching order, padded with its last.
        steps = np.arange(np.diff(reduced.start).max())
        self._options = np.minimum(first[order, None] + steps, reduced.start[order + 1, None] - 1)
        self._weights = 1 / np.where(reduced.room > 0, reduced.room, np.inf)
        self.cells = self._options.size * reduced.values.shape[1] // 4 + 1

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
        stake = np.exp(
            np.minimum(slopes[undecided] + values[undecided] - each, 0.0)
            + spared
            + each
            - top[:, None]
        )
        loss = (stake[:, None] * -np.expm1(drop)) @ model.table.weights
        uses = (self.reduced.uses[options] @ self._weights)[..., None]
        least = _least_loss(loss, uses, fits, room @ self._weights * (1 + 1e-12))
        possible = fits.any(axis=1).all(axis=0) & (least < np.inf)
        return np.where(
            possible, top + np.log1p(-np.clip(least * (1 - 1e-9), 0.0, 1 - 1e-9)), -np.inf
        )


def _least_loss(loss: Array, uses: Array, fits: Array, room: Array) -> Array:
    """A floor on the total loss within the room, for each node; inf if nothing is within it."""
    barred = np.where(fits, 0.0, 1e100)
    uses = np.broadcast_to(uses, loss.shape)

    def choice(priced: Array) -> tuple[Array, Array]:
        """The total loss and the excess use of the choice that is cheapest at these prices."""
        pick = (priced + barred).argmin(axis=1)[:, None]
        lost, used = (np.take_along_axis(x, pick, axis=1)[:, 0].sum(axis=0) for x in (loss, uses))
        return lost, used - room

    # Each choice is a line in the price. The best price lies where one that is over the room
    # crosses one that is within it.
    (loss_over, over), (loss_within, within) = choice(loss), choice(uses)
    floor = np.where(within > 0, np.inf, loss_over)
    for _ in range(_PRICE_STEPS):
        price = np.maximum(loss_within - loss_over, 0.0) / np.maximum(over - within, 1e-12)
        lost, excess = choice(loss + price * uses)
        floor = np.maximum(floor, lost + price * excess - 1e-15 * price * room)
        beyond = excess > 0
        loss_over, over = np.where(beyond, lost, loss_over), np.where(beyond, excess, over)
        loss_within, within = np.where(beyond, loss_within, lost), np.where(beyond, within, excess)
    return floor
