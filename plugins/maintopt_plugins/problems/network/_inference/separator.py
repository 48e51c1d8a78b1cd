"""The states of a separator in a network with loops, and how two sets of them combine.

Each zone's fate is guessed: it is down, or works but is dry, or is wet. A guess that a link
contradicts is dropped. That alone would let a loop feed itself, so a guess also needs a reason. A
wet zone that takes any supply needs water of its own or from a wet parent, and a dry zone that
needs all its parents needs one that fails it. Until it has a reason, a state records which of the
separator's zones could pass one on. Over two-way links, that is a partition of the separator.

A zone may leave the separator once it has a reason, or can get one from a zone that stays. So in
each outcome of the failures just one guess lasts to the end: the least solution.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import ragged
from maintopt_plugins.problems.network._inference.zones import Arc, Zone

# A zone's cell holds its fate, whether it has its reason, and else a bit for each zone of the
# separator from which one would reach it. So a separator has at most 13.
DOWN, DRY, WET = (fate << 14 for fate in range(3))
FATE, SETTLED = 3 << 14, 1 << 13


class States(NamedTuple):
    """A row of cells for each state."""

    scope: tuple[int, ...]
    """The columns, as places in the order of elimination, rising."""
    cells: Array


class Join(NamedTuple):
    """Terms, by the state to which each adds. A term is the product of a state of either side."""

    target: Array
    left: Array
    right: Array


class TooMany(Exception):
    """A join would have more terms than are allowed."""


def fates(zone: Zone) -> list[int]:
    """What can become of a zone, given the evidence."""
    possible = [WET]
    if zone.miss or not zone.any_will_do:
        possible.append(DRY)
    if zone.slot is not None:
        possible.append(DOWN)
    return [fate for fate in possible if zone.seen <= {int(fate == WET)}]


def _feeding(child: Zone, fate: int, miss: float) -> list[tuple[float, int]]:
    """The chance of each cell that one supply leaves to a child. With `miss`, it gives nothing."""
    if fate == DOWN:
        return [(1.0, DOWN | SETTLED)]
    settling, other = (1 - miss, miss) if fate == WET else (miss, 1 - miss)
    if (fate == WET) == child.any_will_do:  # one supply is reason enough
        return [(settling, fate | SETTLED), (other, fate)]
    return [(settling, fate | SETTLED)]


def own_states(zone: Zone) -> list[tuple[float, int]]:
    """A zone's cells by itself, each with its chance given that the zone is down or is not."""
    cases = (case for fate in fates(zone) for case in _feeding(zone, fate, zone.miss))
    return [(chance, cell) for chance, cell in cases if chance]


def link_states(
    zones: tuple[Zone, Zone], arcs: tuple[Arc | None, Arc | None]
) -> Iterator[tuple[float, int, int]]:
    """The cells of two zones, and their chance. `arcs` lead into the first and into the second."""
    on_a_loop = zones[0].loop is not None and zones[0].loop == zones[1].loop
    for both in product(*map(fates, zones)):
        if on_a_loop and both == (WET, WET):
            # Water tries only one direction, so the two may as well fail together. That keeps
            # the states of two-way links to partitions.
            first, second = (arc.miss_if_wet if arc else 1.0 for arc in arcs)
            yield 1 - max(first, second), WET | 2, WET | 1
            yield abs(first - second), WET | 2 * (first < second), WET | (second < first)
            yield min(first, second), WET, WET
            continue
        sides = []
        for zone, arc, fate, parent in zip(zones, arcs, both, both[::-1], strict=True):
            no_supply = float(zone.any_will_do)  # which neither helps nor hinders
            sides.append(_feeding(zone, fate, arc.miss(parent == WET) if arc else no_supply))
        for (chance, cell), (other_chance, other_cell) in product(*sides):
            yield chance * other_chance, cell, other_cell


def join(x: States, y: States, drop_first: bool, most_terms: int) -> tuple[States, Join]:
    """The states of both together, without the first zone if it leaves the separator here."""
    scope = tuple(sorted({*x.scope, *y.scope}))
    shared = [column for column, zone in enumerate(scope) if zone in x.scope and zone in y.scope]
    one, other = _widened(x, scope), _widened(y, scope)
    left, right = _agreeing(_guesses(one, shared), _guesses(other, shared), most_terms)
    cells: Array = one.take(left, axis=1) | other.take(right, axis=1)
    for column in shared:  # Warshall's closure: the two sides' routes meet only there
        cells |= (cells >> column & 1) * (cells[column] & (2 * SETTLED - 1))
    cells &= ~(1 << np.arange(len(scope), dtype=np.uint16))[:, None]
    cells &= np.where(cells & SETTLED, np.uint16(FATE | SETTLED), np.uint16(0xFFFF))
    if drop_first:
        kept = np.flatnonzero(cells[0] & (2 * SETTLED - 1))
        left, right, cells, scope = left[kept], right[kept], cells[1:, kept], scope[1:]
        cells = cells & (FATE | SETTLED) | (cells & (SETTLED - 1)) >> 1
    order, is_new = _grouped(cells)
    terms = Join(np.cumsum(is_new) - 1, left[order], right[order])
    return States(scope, cells[:, order[is_new]].T), terms


def _widened(states: States, scope: tuple[int, ...]) -> Array:
    """The cells by zone and state, in a wider scope."""
    columns = [scope.index(zone) for zone in states.scope]
    moved = np.zeros(1, dtype=np.uint16)
    for column in columns:
        moved = np.concatenate([moved, moved | 1 << column])
    cells, given = np.zeros((len(scope), len(states.cells)), dtype=np.uint16), states.cells.T
    cells[columns] = given & (FATE | SETTLED) | moved[given & (SETTLED - 1)]
    return cells


def _guesses(cells: Array, columns: list[int]) -> Array:
    """A number for each state's fates in these columns."""
    return 3 ** np.arange(len(columns)) @ (cells[columns] >> 14)


def _agreeing(one: Array, other: Array, most: int) -> tuple[Array, Array]:
    """All pairs of positions that hold the same number."""
    order = np.argsort(other, kind="stable")
    first, end = (other[order].searchsorted(one, side) for side in ("left", "right"))
    if (end - first).sum() > most:
        raise TooMany
    left, place = ragged(end - first)
    return left, order[first[left] + place]


def _grouped(cells: Array) -> tuple[Array, Array]:
    """An order that puts equal states together, and whether each differs from the one before."""
    words = np.zeros((len(cells) // 4 + 1, cells.shape[1]), dtype=np.uint64)
    for column, row in enumerate(cells):
        words[column // 4] = words[column // 4] << 16 | row
    order = np.lexsort(words)
    is_new = np.ones(len(order), dtype=bool)
    is_new[1:] = np.diff(words[:, order]).any(axis=0)
    return order, is_new
