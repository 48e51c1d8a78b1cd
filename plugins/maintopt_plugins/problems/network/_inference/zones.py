"""A network with loops, with each part that never fails contracted to one node."""

from typing import NamedTuple

import networkx as nx
import numpy as np

from maintopt.spaces import Array
from maintopt_plugins.problems.network._model.graph import Graph


class Arc(NamedTuple):
    """The chance that a parent does not feed a child, by the parent's state."""

    miss_if_dry: float
    miss_if_wet: float

    def miss(self, wet: bool) -> float:
        return self.miss_if_wet if wet else self.miss_if_dry


class Zone(NamedTuple):
    """Stations that always share one state. One that can fail is a zone by itself."""

    slot: int | None
    """Its station, if that can fail."""
    any_will_do: bool
    miss: float
    """The chance that it has no water of its own, from a source or from storage."""
    arcs: dict[int, Arc]
    """By parent zone."""
    loop: int | None
    seen: set[int]
    """The states that the evidence gives its stations."""


def contract(graph: Graph) -> tuple[list[Zone], Array]:
    """The zones, and each station's."""
    sure = nx.DiGraph()
    sure.add_nodes_from(range(len(graph.names)))
    sure.add_edges_from(
        (parent, child)
        for child, feed in enumerate(graph.feeds)
        for parent in feed.rides
        if not (graph.can_fail[parent] or graph.can_fail[child] or parent in feed.cuts)
    )
    parts = sorted(map(sorted, nx.strongly_connected_components(sure)))
    zone_of = np.empty(len(graph.names), dtype=int)
    for zone, members in enumerate(parts):
        zone_of[members] = zone
    listed = zone_of.tolist()
    return [_zone(graph, members, listed) for members in parts], zone_of


def _zone(graph: Graph, members: list[int], zone_of: list[int]) -> Zone:
    first = members[0]
    feeds = [graph.feeds[member] for member in members]
    # Several members lie on a loop, so they all take any supply.
    source, any_will_do = first in graph.sources, feeds[0].any_will_do
    arcs: dict[int, Arc] = {}
    for feed in feeds:
        for parent, ride in feed.rides.items():
            zone = zone_of[parent]
            if zone == zone_of[first]:
                continue
            cut = feed.cuts.get(parent, 0.0)
            if any_will_do:
                arcs[zone] = Arc(1.0, arcs.get(zone, Arc(1.0, 1.0)).miss_if_wet * cut)
            else:
                dry, wet = arcs.get(zone, Arc(0.0, 0.0))
                arcs[zone] = Arc(_either(dry, 1 - ride), _either(wet, cut * (1 - ride)))
    miss = float(np.prod([1 - feed.storage for feed in feeds])) if any_will_do else 0.0
    return Zone(
        slot=first if graph.can_fail[first] else None,
        any_will_do=any_will_do or source,
        miss=miss,
        arcs=arcs,
        loop=graph.loop_of.get(first),
        seen={graph.evidence[member] for member in members if member in graph.evidence},
    )


def _either(a: float, b: float) -> float:
    return 1.0 if 1 in (a, b) else a + b * (1 - a)
