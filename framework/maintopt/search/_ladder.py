"""Each slot's non-dominated options, sorted by value, which is how the searches number them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maintopt.choices import OptionModel, non_dominated
from maintopt.logspace import weighted_mean
from maintopt.spaces import Array


class Ladder(NamedTuple):
    """Each slot's options that no other beats, by rising value."""

    start: Array
    """Where each slot's rungs begin: slot i has `start[i]` to `start[i + 1] - 1`."""
    free: Array
    """The slots that have a choice."""
    option: Array
    """What a row holds for each rung."""
    uses: Array
    """What the options take: a row for each rung and a column for each resource."""
    values: Array
    """The log values: a row for each rung and a column for each scenario."""
    weights: Array
    """The chance of each scenario."""


class IndexedLadder(NamedTuple):
    ladder: Ladder
    first_option: Array
    """The position of each slot's first option, among all the options."""
    rung_of_option: Array

    def rungs(self, rows: Array) -> Array:
        return self.rung_of_option.take(rows + self.first_option)


def build_ladder(sizes: Array, model: OptionModel | None, traded: Sequence[str]) -> IndexedLadder:
    """Sort the options. Without a model none is known to beat another, so each keeps its place."""
    first_option, slot_of = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
    if model:
        uses, values, weights = model.table.uses, model.table.log_values, model.table.weights.copy()
        mean_value = weighted_mean(values, weights)
        kept = _non_dominated_options(model, traded)
        kept = kept[np.lexsort([mean_value[kept], slot_of[kept]])]
    else:
        kept = np.arange(len(slot_of))
        uses, values, weights = np.zeros((len(kept), 0)), np.zeros((len(kept), 1)), np.ones(1)
        mean_value = kept.astype(float)
    start = np.searchsorted(slot_of[kept], np.arange(len(sizes) + 1))
    free = np.flatnonzero(np.diff(start) > 1)
    option = kept - first_option[slot_of[kept]]
    ladder = Ladder(start, free, option, uses[kept], values[kept], weights)
    top_rung = start[slot_of + 1] - 1
    rung_of_option = np.minimum(_next_rungs(kept, mean_value, slot_of), top_rung)
    return IndexedLadder(ladder, first_option, rung_of_option)


def _non_dominated_options(model: OptionModel, traded: Sequence[str]) -> Array:
    """The options unbeaten in the values and in the resources limited, minimised or traded."""
    table = model.table
    matters = np.isfinite(model.capacity) | np.isin(table.resources, traded)
    if model.minimised is not None:
        matters[model.minimised] = True
    costs = np.hstack([table.uses[:, matters], -table.log_values[:, 1:]])
    return non_dominated(costs, table.log_values[:, 0], table.slot_of)


def _next_rungs(kept: Array, mean_value: Array, slot_of: Array) -> Array:
    """Each option's own rung or, for one that was left out, the next rung up in value."""
    is_kept = np.isin(np.arange(len(slot_of)), kept)
    by_value = np.lexsort([is_kept, mean_value, slot_of])
    kept_before: Array = np.cumsum(is_kept[by_value]) - is_kept[by_value]
    rungs = np.empty(len(slot_of), dtype=np.int64)
    rungs[by_value] = kept_before
    rungs[kept] = np.arange(len(kept))
    return rungs
