"""What thresholds do, for scoring and simulation alike."""

from typing import Any

import numpy as np

from maintopt.compiled import loop_helper
from maintopt.markov import CompiledPolicy, Plant
from maintopt.spaces import Array

_NO_LIMIT = 2**61
_NOT_ALLOWED = 2**62  # as an effort, which no capacity has room for


class ThresholdRule:
    """The system stops if a part is due, or must be acted on. Due parts are served first."""

    def __init__(self, plant: Plant) -> None:
        shape = np.max([part.costs.shape for part in plant.parts], axis=0)
        self._efforts = np.full((len(plant.parts), *shape), _NOT_ALLOWED)
        for efforts, part in zip(self._efforts, plant.parts, strict=True):
            levels, choices = np.nonzero(np.isfinite(part.costs))
            efforts[levels, choices] = part.efforts[levels, choices]
        self._capacity = _NO_LIMIT if plant.capacity is None else plant.capacity

    def policy(self, replace: Array, opportunity: Array, chosen: Array) -> CompiledPolicy:
        """From each part's two levels, and the choice that they call for."""
        data = replace.copy(), opportunity.copy(), chosen, self._efforts, self._capacity
        return CompiledPolicy(_act, data, len(replace))


@loop_helper
def _act(data: Any, levels: Array, action: Array) -> None:
    replace, opportunity, chosen, efforts, room = data
    is_stop = False
    for part in range(len(action)):
        effort = efforts[part, levels[part], chosen[part]]
        is_due = (levels[part] >= replace[part]) & (effort <= room)
        action[part] = chosen[part] if is_due else 0
        room -= effort if is_due else 0
        is_stop |= is_due | (efforts[part, levels[part], 0] == _NOT_ALLOWED)
    for part in range(len(action) if is_stop else 0):
        effort = efforts[part, levels[part], chosen[part]]
        is_taken = (action[part] == 0) & (levels[part] >= opportunity[part]) & (effort <= room)
        action[part] += chosen[part] if is_taken else 0
        room -= effort if is_taken else 0
