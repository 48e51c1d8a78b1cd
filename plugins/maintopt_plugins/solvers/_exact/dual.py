"""Lagrangian prices for a multiple-choice knapsack's resources."""

import numpy as np

from maintopt.spaces import Array


def best_items(profit: Array, group: Array, first: Array) -> tuple[Array, Array]:
    """For each group, the highest profit and the first item that has it."""
    top = np.maximum.reduceat(profit, first)
    winners = np.flatnonzero(profit == top[group])
    return top, winners[np.searchsorted(winners, first)]


def prices(
    gain: Array, uses: Array, room: Array, group: Array, first: Array
) -> tuple[Array, Array | None]:
    """The prices that give the LP bound, and the best choice within the room met on the way.

    This is Dantzig–Wolfe column generation. Its master problem has a row for each resource and one
    more, so it is solved here, by simplex: scipy.optimize takes longer to import than this to run.
    Any prices that are not negative give a valid bound, so rounding can cost only speed.
    """
    count = len(room)
    size = np.where(room > 0, room, 1.0)
    top = np.maximum.reduceat(gain, first)
    spread = float((top - np.minimum.reduceat(gain, first)).sum()) or 1.0
    scaled = np.ascontiguousarray((uses / size).T)
    limit = np.append(room / size, 1.0)
    # Columns: a slack for each resource, and a choice that uses nothing at a prohibitive loss.
    columns, gains = np.eye(count + 1), np.append(np.zeros(count), top.sum() - 1e4 * spread)
    basis = np.arange(count + 1)
    price = best_price = np.zeros(count)
    lowest, best_gain, best_choice = np.inf, -np.inf, None
    for _ in range(60 * count):
        profit, choice = best_items(gain - price @ scaled, group, first)
        if (bound := profit.sum() + price @ limit[:-1]) < lowest:
            lowest, best_price = bound, price
        total, used = gain[choice].sum(), uses.take(choice, axis=0).sum(axis=0)
        if total > best_gain and (used <= room).all():
            best_gain, best_choice = total, choice
        columns = np.column_stack([columns, np.append(used / size, 1.0)])
        gains = np.append(gains, total)
        try:
            duals = _simplex(columns, gains, limit, basis)
        except np.linalg.LinAlgError:
            break
        previous, price = price, np.maximum(duals[:-1], 0.0)
        if lowest - duals @ limit <= 1e-11 * abs(lowest) or (price == previous).all():
            break
    return best_price / size, best_choice


def _simplex(columns: Array, gains: Array, limit: Array, basis: Array) -> Array:
    """Improve the basis in place until it is optimal, and return its duals."""
    for _ in range(20 * len(basis)):
        inverse = np.linalg.inv(columns[:, basis])
        duals = gains[basis] @ inverse
        surplus = gains - duals @ columns - 1e-13 * (np.abs(gains) + np.abs(duals) @ columns)
        surplus[basis] = 0.0
        if surplus[entering := surplus.argmax()] <= 0:
            break
        direction = inverse @ columns[:, entering]
        steps = np.maximum(inverse @ limit, 0.0) / np.maximum(direction, 1e-300)
        basis[np.where(direction > 1e-12, steps, np.inf).argmin()] = entering
    return duals
