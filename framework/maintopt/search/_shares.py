"""Several limits as one price, and the plan that is cheapest at it."""

from __future__ import annotations

import numpy as np

from maintopt.choices import OptionModel
from maintopt.spaces import Array

_REWEIGHINGS = 60  # attempts to find weights at which the cheapest plan keeps every limit
_BOOST = 4  # a broken limit's weight triples at first, and then grows ever less, so that it settles


def _sizes(model: OptionModel) -> Array:
    """What each resource is measured against: its limit, and nothing if it has none."""
    sizes = np.maximum(model.capacity, 1e-100)
    if model.minimised is not None and sizes[model.minimised] == np.inf:
        typical = model.table.uses[:, model.minimised].mean() * len(model.table.slots)
        sizes[model.minimised] = typical or 1.0
    return sizes


def shares(model: OptionModel) -> Array:
    """Several resources as one.

    Args:
        model: The problem's option model.

    Returns:
        For each option of the table, the sum of the shares of the limits that it uses.
    """
    return model.table.uses @ (1 / _sizes(model))


def cheapest_plan(model: OptionModel) -> Array:
    """The plan of least share. If it breaks a limit, that limit is given more weight.

    Args:
        model: The problem's option model.

    Returns:
        Its row, which may still break a limit.
    """
    table, weights = model.table, 1 / _sizes(model)
    first = table.start[:-1]
    for attempt in range(_REWEIGHINGS):
        price = table.uses @ weights
        cheapest = np.flatnonzero(price == np.minimum.reduceat(price, first)[table.slot_of])
        picks = cheapest[np.searchsorted(cheapest, first)]
        over = table.uses[picks].sum(axis=0) > model.capacity
        if not over.any() or over.all():
            break
        weights = np.where(over, weights * (1 + _BOOST / (attempt + 2)), weights)
    return picks - first
