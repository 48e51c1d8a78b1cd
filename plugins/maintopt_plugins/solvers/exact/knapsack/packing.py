"""Putting whole amounts of work into bins."""

import numpy as np

from maintopt import Evaluator
from maintopt.spaces import Array

_TRIES = 12


def pack(sizes: Array, bins: list[int], evaluator: Evaluator) -> Array:
    """A bin for each item, or −1 for those that are left over in the best of some tries.

    Each bin in turn is filled as fully as a subset sum allows. Large items go first, which leaves
    the small ones to fill the last bins.
    """
    rng, best = np.random.default_rng(0), np.full(len(sizes), -1)
    for attempt in range(_TRIES):
        order = np.argsort(-sizes * rng.uniform(1 - attempt / _TRIES, 1, len(sizes)), kind="stable")
        place = np.where(sizes, -1, 0)
        for index in range(len(bins)) if attempt % 2 == 0 else rng.permutation(len(bins)):
            evaluator.check_time()
            left = order[place[order] < 0]
            place[left[_fullest(sizes[left].tolist(), bins[index])]] = index
        if not attempt or sizes[place < 0].sum() < sizes[best < 0].sum():
            best = place
        if (best >= 0).all():
            break
    return best


def _fullest(sizes: list[int], room: int) -> list[int]:
    """The positions of a subset with the greatest sum within the room, the earliest preferred."""
    within, reachable = (2 << room) - 1, [1]  # a bit for each sum that the later items can make
    for size in reversed(sizes):
        reachable.append((reachable[-1] | reachable[-1] << size) & within)
    wanted, chosen = reachable.pop().bit_length() - 1, []
    for position, size in enumerate(sizes):
        later = reachable.pop()
        if size <= wanted and later >> (wanted - size) & 1:
            chosen.append(position)
            wanted -= size
    return chosen
