"""The tree decomposition of a network with loops, and one pass through it.

Zones are eliminated with the least fill-in first. That takes dead ends, then what is in series or
in parallel, and reaches a cut point with a separator of that one zone, so only the cores of the
looped blocks have large tables. As in `_messages`, each state carries a chance and a reward.
"""

import heapq
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from maintopt.errors import ConfigError
from maintopt.spaces import Array
from maintopt_plugins.problems.network._inference import separator
from maintopt_plugins.problems.network._inference.circuit import ONE, ZERO, Circuit
from maintopt_plugins.problems.network._inference.junction import eliminate, too_wide
from maintopt_plugins.problems.network._inference.messages import Totals
from maintopt_plugins.problems.network._inference.separator import DOWN, FATE, WET, Join, States
from maintopt_plugins.problems.network._inference.zones import contract
from maintopt_plugins.problems.network._model.graph import Graph

_WIDEST = 9
_MOST_TERMS = 4_000_000
_TERMS_PER_ZONE = 256  # allowed on top, so that a narrow network is never refused for its size


class _Leaf(NamedTuple):
    """The table of one zone, or of the links between two."""

    zone: int | None
    chances: Array


class _Step(NamedTuple):
    """The table that two earlier ones make."""

    left: int
    right: int
    terms: Join


class _Message(NamedTuple):
    chance: Array
    reward: Array
    block: int


class LoopTree:
    """Which states there are and how they combine. That does not depend on the plan."""

    def __init__(self, graph: Graph) -> None:
        self._slots = graph.slots
        self._zones, self.node_of = contract(graph)
        count = len(self._zones)
        arcs = [(child, parent) for child, zone in enumerate(self._zones) for parent in zone.arcs]
        cliques = eliminate(count, arcs)
        self.width = max(map(len, cliques)) - 1
        if self.width > _WIDEST:
            raise self._refusal()
        self._place = {clique[0]: position for position, clique in enumerate(cliques)}
        self._tables: list[_Leaf | _Step] = []
        self._states: list[States] = []
        self._terms_left = _MOST_TERMS + _TERMS_PER_ZONE * count
        for number in range(count):
            self._add_zone(number)
        for pair in sorted({(min(arc), max(arc)) for arc in arcs}):
            self._add_links(*sorted(pair, key=self._place.__getitem__))
        try:
            self._eliminate_buckets()
        except separator.TooMany:
            raise self._refusal() from None

    def _refusal(self) -> ConfigError:
        return too_wide(
            str(self.width),
            f"With loops the most is a width of {_WIDEST}, and {_MOST_TERMS:,} terms in all. "
            "What never fails is merged first, so give an `availability` only where it matters. ",
        )

    def _add(self, table: _Leaf | _Step, states: States) -> int:
        self._tables.append(table)
        self._states.append(states)
        return len(self._tables) - 1

    def _add_leaf(
        self, zone: int | None, scope: tuple[int, ...], rows: Mapping[tuple[int, ...], float]
    ) -> int:
        cells = np.array(list(rows), dtype=np.uint16).reshape(len(rows), len(scope))
        return self._add(_Leaf(zone, np.array(list(rows.values()))), States(scope, cells))

    def _add_zone(self, zone: int) -> None:
        zone_states = separator.own_states(self._zones[zone])
        self._add_leaf(
            zone, (self._place[zone],), {(cell,): chance for chance, cell in zone_states}
        )

    def _add_links(self, a: int, b: int) -> None:
        one, other = self._zones[a], self._zones[b]
        rows: dict[tuple[int, ...], float] = defaultdict(float)
        arcs = one.arcs.get(b), other.arcs.get(a)
        for chance, *cells in separator.link_states((one, other), arcs):
            if chance:
                rows[tuple(cells)] += chance
        self._add_leaf(None, (self._place[a], self._place[b]), rows)

    def _eliminate_buckets(self) -> None:
        buckets: list[list[int]] = [[] for _ in range(len(self._zones) + 1)]
        for table, states in enumerate(self._states):
            buckets[states.scope[0]].append(table)
        for bucket in buckets[:-1]:
            table = self._merged(bucket, drop_first=True)
            scope = self._states[table].scope
            buckets[scope[0] if scope else -1].append(table)
        self._merged(buckets[-1], drop_first=False)

    def _merged(self, bucket: list[int], drop_first: bool) -> int:
        """The table that all these make. The smallest are joined first."""
        if len(bucket) == 1:
            bucket = [*bucket, self._add_leaf(None, (), {(): 1.0})]
        heap = sorted((len(self._states[table].cells), table) for table in bucket)
        while len(heap) > 1:
            left, right = heapq.heappop(heap)[1], heapq.heappop(heap)[1]
            states, terms = separator.join(
                self._states[left], self._states[right], drop_first and not heap, self._terms_left
            )
            self._terms_left -= len(terms.target)
            heapq.heappush(heap, (len(states.cells), self._add(_Step(left, right, terms), states)))
        return heap[0][1]

    def record(self, circuit: Circuit, slot_chances: Array, rewards: Mapping[int, Array]) -> Totals:
        block_of = np.full(self._slots, -1)
        messages: list[_Message] = []
        for table, states in zip(self._tables, self._states, strict=True):
            if isinstance(table, _Step):
                x, y = messages[table.left], messages[table.right]
                messages.append(_joined(circuit, x, y, table.terms))
                continue
            block, chance = circuit.open_block(), circuit.constant(table.chances)
            reward = np.full(len(chance), ZERO)
            if table.zone is not None:
                fate = states.cells[:, 0] & FATE
                slot = self._zones[table.zone].slot
                if slot is not None:
                    chance = circuit.dot(chance, slot_chances[np.where(fate == DOWN, 0, 1), slot])
                    block_of[slot] = block
                if table.zone in rewards:
                    reward = circuit.dot(chance, rewards[table.zone][np.where(fate == WET, 1, 0)])
            messages.append(_Message(chance, reward, block))
        root = messages[-1]
        if not len(root.chance):  # nothing agrees with the evidence
            return Totals(ZERO, ZERO, block_of)
        observed = any(zone.seen for zone in self._zones)
        return Totals(int(root.chance[0]) if observed else ONE, int(root.reward[0]), block_of)


def _joined(circuit: Circuit, x: _Message, y: _Message, terms: Join) -> _Message:
    block, (target, left, right) = circuit.open_block(x.block, y.block), terms
    count = int(target[-1]) + 1 if len(target) else 0
    # The chances come first, and then the rewards, which have two products for each term.
    keys = np.concatenate([target, (target + count).repeat(2)])
    a = np.concatenate([x.chance[left], np.column_stack([x.chance, x.reward])[left].ravel()])
    b = np.concatenate([y.chance[right], np.column_stack([y.reward, y.chance])[right].ravel()])
    needed = np.flatnonzero((a != ZERO) & (b != ZERO))
    sums = np.full(2 * count, ZERO, dtype=np.int32)
    if len(needed):
        keys, values = circuit.sums(keys[needed], a[needed], b[needed])
        sums[keys] = values
    return _Message(sums[:count], sums[count:], block)
