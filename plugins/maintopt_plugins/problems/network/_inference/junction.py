"""The junction tree's shape, from eliminating the nodes one by one, least fill-in first.

networkx has the same heuristic, but takes quadratic time and cannot stop on a hopeless graph.
"""

import heapq
from collections.abc import Iterable, Sequence
from itertools import combinations

from maintopt.errors import ConfigError
from maintopt_plugins.problems.network._model.graph import Feed

_WIDEST = 18
_MOST_CELLS = 1 << 20
_CELLS_PER_NODE = 256  # allowed on top, so that a narrow network is never refused for its size
_HOPELESS = 60


def cliques(feeds: Sequence[Feed]) -> list[tuple[int, ...]]:
    """Those of a Bayesian network, unless its tables would be too large."""
    families = ((node, *feed.rides) for node, feed in enumerate(feeds))
    moral_graph = (edge for family in families for edge in combinations(family, 2))
    found = eliminate(len(feeds), moral_graph)
    width, cells = max(map(len, found)) - 1, sum(1 << len(clique) for clique in found)
    if width > _WIDEST or cells > _MOST_CELLS + _CELLS_PER_NODE * len(feeds):
        most = f"The most is a width of {_WIDEST} and about a million cells. "
        raise too_wide(f"{width}, with {cells:,} cells in its tables", most)
    return found


def eliminate(nodes: int, edges: Iterable[tuple[int, int]]) -> list[tuple[int, ...]]:
    """A clique for each node, with that node first, in the order of elimination.

    A clique's other nodes are in that order too, so the clique of its second node is its parent.
    """
    height = [0] * nodes
    neighbours: list[set[int]] = [set() for _ in range(nodes)]
    for a, b in edges:
        neighbours[a].add(b)
        neighbours[b].add(a)

    def priority(node: int) -> tuple[int, int, int]:
        others = neighbours[node]
        if len(others) > _WIDEST:
            return _WIDEST**2 + len(others), 0, node
        missing_edges = (len(others - neighbours[other]) - 1 for other in others)
        fill = sum(missing_edges) if len(others) > 2 else 0
        # Ties go to the lowest branch. A shallow tree is quicker to run and to update.
        return fill, height[node] + 6 * len(others), node

    keys = {node: priority(node) for node in range(nodes)}
    heap, order = sorted(keys.values()), []
    while heap:
        key = heapq.heappop(heap)
        node = key[-1]
        if keys.get(node) != key:  # a stale entry
            continue
        del keys[node]
        order.append(node)
        others = neighbours[node]
        if len(others) > _HOPELESS:
            raise too_wide(f"above {_HOPELESS}", "")
        changed = set(others)
        for other in others:
            neighbours[other].remove(node)
            height[other] = max(height[other], height[node] + 1)
        for a, b in combinations(others, 2):
            if b not in neighbours[a]:
                changed |= neighbours[a] & neighbours[b]
                neighbours[a].add(b)
                neighbours[b].add(a)
        for other in changed:
            key = priority(other)
            if keys[other] != key:
                keys[other] = key
                heapq.heappush(heap, key)

    place = {node: position for position, node in enumerate(order)}
    return [(node, *sorted(neighbours[node], key=place.__getitem__)) for node in order]


def too_wide(width: str, most: str) -> ConfigError:
    """The refusal of a network."""
    return ConfigError(
        f"the network is too dense for exact inference: its junction tree's width is {width}. "
        f"{most}Leave out the links that matter least, or merge stations.",
        ["links"],
    )
