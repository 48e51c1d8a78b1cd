"""The junction tree's shape, from eliminating the nodes one by one, least fill-in first.

networkx has the same heuristic, but takes quadratic time and cannot stop on a hopeless graph.
"""

import heapq
from collections.abc import Sequence
from itertools import combinations

from maintopt.errors import ConfigError
from maintopt_plugins.problems.network.model._graph import Feed

_WIDEST = 18
_MOST_CELLS = 1 << 20
_CELLS_PER_NODE = 256  # allowed on top, so that a narrow network is never refused for its size
_HOPELESS = 60


def cliques(feeds: Sequence[Feed]) -> list[tuple[int, ...]]:
    """Those of a Bayesian network, unless its tables would be too large."""
    near: list[set[int]] = [set() for _ in feeds]
    for node, feed in enumerate(feeds):
        for a, b in combinations((node, *feed.rides), 2):
            near[a].add(b)
            near[b].add(a)
    found = eliminate(near)
    width, cells = max(map(len, found)) - 1, sum(1 << len(clique) for clique in found)
    if width > _WIDEST or cells > _MOST_CELLS + _CELLS_PER_NODE * len(feeds):
        raise too_wide(
            f"{width}, with {cells:,} cells in its tables",
            f"The most is a width of {_WIDEST} and about a million cells. ",
        )
    return found


def eliminate(near: list[set[int]]) -> list[tuple[int, ...]]:
    """A clique for each node, with that node first, in the order of elimination.

    A clique's other nodes are in that order too, so the clique of its second node is its parent.
    `near` holds each node's neighbours, and is used up.
    """
    height = [0] * len(near)

    def urgency(node: int) -> tuple[int, int, int]:
        others = near[node]
        if len(others) > _WIDEST:
            return _WIDEST**2 + len(others), 0, node
        fill = sum(len(others - near[other]) - 1 for other in others) if len(others) > 2 else 0
        # Ties go to the lowest branch. A shallow tree is quicker to run and to update.
        return fill, height[node] + 6 * len(others), node

    keys = {node: urgency(node) for node in range(len(near))}
    heap, order = sorted(keys.values()), []
    while heap:
        key = heapq.heappop(heap)
        if keys.get(node := key[-1]) != key:
            continue
        del keys[node]
        order.append(node)
        others = near[node]
        if len(others) > _HOPELESS:
            raise too_wide(f"above {_HOPELESS}", "")
        changed = set(others)
        for other in others:
            near[other].remove(node)
            height[other] = max(height[other], height[node] + 1)
        for a, b in combinations(others, 2):
            if b not in near[a]:
                changed |= near[a] & near[b]
                near[a].add(b)
                near[b].add(a)
        for other in changed:
            if keys[other] != (key := urgency(other)):
                keys[other] = key
                heapq.heappush(heap, key)

    place = {node: position for position, node in enumerate(order)}
    return [(node, *sorted(near[node], key=place.__getitem__)) for node in order]


def too_wide(width: str, most: str) -> ConfigError:
    """The refusal of a network."""
    return ConfigError(
        f"the network is too dense for exact inference: its junction tree's width is {width}. "
        f"{most}Leave out the links that matter least, or merge stations.",
        ["links"],
    )
