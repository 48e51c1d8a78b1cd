"""One pass up the junction tree, recorded as a circuit.

Each message carries two tables: a probability, and that probability times the reward of the nodes
behind it (the expectation semiring, Eisner 2002). So one pass gives the mean over all clients:

    (p₁, r₁) × (p₂, r₂) = (p₁p₂, p₁r₂ + r₁p₂)
"""

import heapq
from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np

from maintopt.spaces import Array
from maintopt_plugins.problems.network._inference.bayes import BayesNet
from maintopt_plugins.problems.network._inference.circuit import ONE, ZERO, Circuit
from maintopt_plugins.problems.network._inference.junction import cliques
from maintopt_plugins.problems.network._model.graph import reach


class Totals(NamedTuple):
    """What a pass has recorded, as values of the circuit."""

    chance: int
    """P(evidence)."""
    reward: int
    """E[the nodes' reward × 1(evidence)]."""
    block_of: Array
    """The block in which each slot's own availability comes in, or −1."""


class Tree(Protocol):
    """A tree decomposition, through which a pass can be recorded."""

    width: int
    node_of: Array
    """The node whose state is each station's."""

    def record(self, circuit: Circuit, slot_chances: Array, rewards: Mapping[int, Array]) -> Totals:
        """Record one pass. `slot_chances` is by state and slot, and `rewards` are by state."""


class JunctionTree:
    """The tree of a network without loops."""

    def __init__(self, net: BayesNet) -> None:
        tree = cliques(net.feeds)
        self._net, self._order = net, [clique[0] for clique in tree]
        self.width = max(map(len, tree)) - 1
        self.node_of: Array = np.arange(len(net.names))

    def record(self, circuit: Circuit, slot_chances: Array, rewards: Mapping[int, Array]) -> Totals:
        return _UpwardPass(circuit, self._net, self._order, slot_chances, rewards).totals


class _Message(NamedTuple):
    scope: tuple[int, ...]
    """The tables' axes, as places in the order of elimination, rising."""
    chance: Array
    reward: Array
    heads: frozenset[int] | None
    """Summed over these, `chance` is 1. None if evidence has spoilt that."""
    block: int
    height: int = 0


class _UpwardPass:
    def __init__(
        self,
        circuit: Circuit,
        net: BayesNet,
        order: list[int],
        slot_chances: Array,
        rewards: Mapping[int, Array],
    ) -> None:
        self._circuit, self._net = circuit, net
        parents = [feed.rides for feed in net.feeds]
        wanted = reach(parents, [*rewards, *net.evidence])  # the rest would sum to 1
        order = [node for node in order if node in wanted]
        self._place = {node: position for position, node in enumerate(order)}
        block_of = np.full(len(net.feeds), -1)
        buckets: list[list[_Message]] = [[] for _ in range(len(order) + 1)]
        for node in order:
            states = (
                slot_chances[:, node] if node < slot_chances.shape[1] else np.array([ZERO, ONE])
            )
            table = self._table(node, states, rewards.get(node, np.array([ZERO, ZERO])))
            block_of[node] = table.block
            buckets[table.scope[0]].append(table)
        for bucket in buckets[:-1]:
            message = self._summed(*self._two_of(bucket))
            buckets[message.scope[0] if message.scope else -1].append(message)
        root = self._product(*self._two_of(buckets[-1]))
        self.totals = Totals(int(root.chance), int(root.reward), block_of[: slot_chances.shape[1]])

    def _table(self, node: int, states: Array, reward: Array) -> _Message:
        circuit, feed = self._circuit, self._net.feeds[node]
        block, supplied = circuit.open_block(), feed.chances()
        by_state = (2,) + (1,) * supplied.ndim
        if_works = circuit.constant(np.stack([1 - supplied, supplied]))
        if_fails = np.reshape([ONE, ZERO], by_state)
        chance = circuit.dot(states[1], if_works, states[0], if_fails)
        seen = self._net.evidence.get(node)
        if seen is not None:
            chance[1 - seen] = ZERO
        reward = circuit.dot(chance, reward.reshape(by_state))
        places = [self._place[member] for member in (node, *feed.rides)]
        axes, heads = np.argsort(places), frozenset(places[:1]) if seen is None else None
        scope = tuple(sorted(places))
        return _Message(scope, chance.transpose(axes), reward.transpose(axes), heads, block)

    def _two_of(self, bucket: list[_Message]) -> tuple[_Message, _Message]:
        """Two messages with the same product as all these. The smallest are multiplied first."""
        if len(bucket) == 1:
            one = _Message((), np.array(ONE), np.array(ZERO), frozenset(), bucket[0].block)
            return bucket[0], one
        heap = sorted((len(m.scope), m.height, m.block, m) for m in bucket)
        while len(heap) > 2:
            m = self._product(heapq.heappop(heap)[-1], heapq.heappop(heap)[-1])
            heapq.heappush(heap, (len(m.scope), m.height, m.block, m))
        return heap[0][-1], heap[1][-1]

    def _meet(self, x: _Message, y: _Message) -> tuple[_Message, _Message]:
        """The two on the same axes, in a new block, with the heads of their product."""
        scope = tuple(sorted({*x.scope, *y.scope}))
        heads = None if x.heads is None or y.heads is None else x.heads | y.heads
        block, height = self._circuit.open_block(x.block, y.block), max(x.height, y.height) + 1

        def widened(m: _Message) -> _Message:
            axes = tuple(slice(None) if place in m.scope else None for place in scope)
            return _Message(scope, m.chance[axes], m.reward[axes], heads, block, height)

        return widened(x), widened(y)

    def _product(self, x: _Message, y: _Message) -> _Message:
        (x, y), dot = self._meet(x, y), self._circuit.dot
        chance, reward = dot(x.chance, y.chance), dot(x.chance, y.reward, x.reward, y.chance)
        return x._replace(chance=chance, reward=reward)

    def _summed(self, x: _Message, y: _Message) -> _Message:
        """The product, summed over its first node."""
        (x, y), dot = self._meet(x, y), self._circuit.dot

        def total(a: Array, b: Array) -> Array:
            return dot(a[0], b[0], a[-1], b[-1])

        heads = None if x.heads is None else x.heads - {x.scope[0]}
        certain = heads is not None and not heads
        scope = x.scope[1:]
        chance = np.full((1,) * len(scope), ONE) if certain else total(x.chance, y.chance)
        reward = dot(total(x.chance, y.reward), ONE, total(x.reward, y.chance), ONE)
        return x._replace(scope=scope, chance=chance, reward=reward, heads=heads)
