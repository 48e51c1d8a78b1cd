"""The network as a Bayesian network of two-state nodes, which has no cycle and small tables.

The stations are the first nodes. Two kinds of helper follow them. A join stands for some of a
station's parents, so that no table grows with their number. And a loop is unrolled into gates, as
Gaussian elimination would solve it: when a station is taken out, each route through it becomes a
route between its neighbours. Afterwards the stations are put back in the opposite order.
"""

from collections.abc import Callable, Iterable

import numpy as np

from maintopt.errors import ConfigError
from maintopt.logspace import to_log
from maintopt.spaces import Array
from maintopt_plugins.problems.network._inference.junction import eliminate
from maintopt_plugins.problems.network._model.graph import Feed, Graph

_MOST_PARENTS = 3
_MOST_GATES = 10_000
_ALWAYS, _NEVER = -1, -2  # stand in for a node whose state is certain


class BayesNet:
    """Each node is up if it works by itself and is supplied."""

    def __init__(self, graph: Graph) -> None:
        self.names, self.evidence = graph.names, graph.evidence
        self.feeds = list(graph.feeds)
        self.helpers: list[str] = []
        """A name for each node after the stations. They need not differ."""
        self._slot = [node if node < graph.slots else -1 for node in range(len(self.feeds))]
        self._chance = [1.0] * len(self.feeds)
        self._place = {node: position for position, node in enumerate(graph.downstream)}
        if graph.loop_of:
            self._unroll(graph)
        for node in range(len(self.feeds)):
            self._chain(node)

    def log_alone(self, log_up: Array) -> Array:
        """Each node's log chance of working by itself, from a batch with a row for each slot."""
        slot = np.array(self._slot)[:, None]
        return np.where(slot < 0, to_log(self._chance)[:, None], log_up[slot[:, 0]])

    def _name(self, node: int) -> str:
        return self.names[node] if node < len(self.names) else self.helpers[node - len(self.names)]

    def _add(self, name: str, feed: Feed, slot: int = -1, chance: float = 1.0) -> int:
        self.feeds.append(feed)
        self.helpers.append(name)
        self._slot.append(slot)
        self._chance.append(chance)
        return len(self.feeds) - 1

    def _chain(self, node: int) -> None:
        rides, any_will_do, cuts = self.feeds[node]
        if len(rides) <= _MOST_PARENTS:
            return
        first, *middle, last = sorted(rides, key=lambda parent: self._place.get(parent, parent))
        held = {first: rides[first]}
        for parent in middle:
            held[parent] = rides[parent]
            # With `any`, storage matters only once all are down, so it passes down the chain.
            feed = Feed(dict.fromkeys(held, 0.0) if any_will_do else held, any_will_do, cuts)
            join = self._add(f"{self._name(node)}_supply", feed)
            held = {join: max(held.values()) if any_will_do else 0.0}
        self.feeds[node] = Feed(held | {last: rides[last]}, any_will_do, cuts)

    def _event(self, name: str, chance: float) -> int:
        if chance in (0, 1):
            return _ALWAYS if chance else _NEVER
        return self._add(name, Feed({}, False), chance=chance)

    def _gate(self, station: int, any_will_do: bool, inputs: Iterable[int]) -> int:
        decides, idle = (_ALWAYS, _NEVER) if any_will_do else (_NEVER, _ALWAYS)
        parents = dict.fromkeys((node for node in inputs if node != idle), 0.0)
        if decides in parents:
            return decides
        if len(parents) < 2:
            return next(iter(parents), idle)
        if len(self.helpers) > _MOST_GATES:
            raise ConfigError(
                "there is no Bayesian network for this layout: one can have no loop, and unrolling "
                f"these loops takes more than {_MOST_GATES:,} extra nodes. The `compiled` "
                "inference needs none, and the result has each station's availability."
            )
        return self._add(f"{self.names[station]}_route", Feed(parents, any_will_do))

    def _unroll(self, graph: Graph) -> None:
        """A two-way link counts as two that fail apart: water tries only one of its directions."""
        works, inflow = {}, {}
        routes: dict[int, dict[int, int]] = {}  # by the station that they lead to, and from
        for station in graph.loop_of:
            works[station], inflow[station], routes[station] = self._open_up(graph, station)
        edges = [(station, parent) for station in routes for parent in routes[station]]
        for station, *others in eliminate(len(graph.names), edges):
            if station not in routes:
                continue
            inward = routes.pop(station)
            for other in (other for other in others if station in routes[other]):
                onward = self._gate(other, False, [works[station], routes[other].pop(station)])
                inflow[other] = self._detour(other, inflow[other], inflow[station], onward)
                for start in sorted(inward.keys() - {other}):
                    direct = routes[other].get(start, _NEVER)
                    routes[other][start] = self._detour(other, direct, inward[start], onward)
            arriving = [self._gate(station, False, pair) for pair in inward.items()]
            fed = self._gate(station, True, [inflow[station], *arriving])
            needs = [node for node in (works[station], fed) if node != _ALWAYS]
            never = _NEVER in needs
            self.feeds[station] = Feed({} if never else dict.fromkeys(needs, 0.0), never)

    def _open_up(self, graph: Graph, station: int) -> tuple[int, int, dict[int, int]]:
        """Nodes for: it works, it is fed from off its loop, and each link on the loop is up."""
        name, feed, loop = self.names[station], graph.feeds[station], graph.loop_of[station]
        works = _ALWAYS
        if graph.can_fail[station]:
            works = self._add(f"{name}_works", Feed({}, False), slot=station)
        self._slot[station] = -1
        inflows = [self._event(f"{name}_storage", feed.storage if feed.any_will_do else 1.0)]
        links = {}
        for parent in feed.rides:
            link = self._event(f"{self.names[parent]}_to_{name}", 1 - feed.cuts.get(parent, 0.0))
            if graph.loop_of.get(parent) == loop:
                links[parent] = link
            else:
                inflows.append(self._gate(station, False, [parent, link]))
        return works, self._gate(station, True, inflows), links

    def _detour(self, station: int, direct: int, first_leg: int, second_leg: int) -> int:
        if direct == _ALWAYS:
            return direct
        both_legs = self._gate(station, False, [first_leg, second_leg])
        return self._gate(station, True, [direct, both_legs])


def distinct_names(names: Iterable[str], taken: set[str], key: Callable[[str], str]) -> list[str]:
    """The names, numbered where one is taken. They are added to `taken`."""
    result = []
    for name in names:
        unique, number = name, 1
        while key(unique) in taken:
            number += 1
            unique = f"{name}_{number}"
        taken.add(key(unique))
        result.append(unique)
    return result


def node_names(net: BayesNet) -> list[str]:
    """The stations' names, and one for each helper."""
    return [*net.names, *distinct_names(net.helpers, set(net.names), str)]
