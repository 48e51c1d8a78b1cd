"""How often two stations can be critical at once, which tightens branch and bound.

Call a link open if the child's storage would not outlast an outage. If i and j are both critical
for a client, an open path leads from each to a first common station m, and one from m to the
client. That m is i, or j, or needs all of several parents. The three paths share no link, so the
chance of them all is at most the product of their chances (van den Berg and Kesten's inequality).
"""

import numpy as np

from maintopt.spaces import Array
from maintopt_plugins.problems.network._model.graph import Graph

_MOST_STATIONS = 2500  # the result is a square table


def overlaps(graph: Graph) -> Array | None:
    """See `System.overlaps`. Evidence ties the links to each other, so it leaves no bound."""
    count = len(graph.names)
    if graph.evidence or graph.loop_of or count > _MOST_STATIONS:
        return None
    # reach[m, i] is at least the chance of an open path from i to m: paths that share links are
    # open together more often than independent ones, so one of them is open less often.
    reach = np.zeros((count, count))
    for station in graph.downstream:
        rides, any_will_do, _ = graph.feeds[station]
        gaps, above = 1 - np.array(list(rides.values())), reach[list(rides)]
        if any_will_do and rides:
            reach[station] = gaps.min() * (1 - np.prod(1 - above, axis=0))
        else:
            reach[station] = 1 - np.prod(1 - gaps[:, None] * above, axis=0)
        reach[station, station] = 1.0
    onward = np.array(list(graph.clients.values())) @ reach[list(graph.clients)]
    through = onward[:, None] * reach
    meets = np.array([len(feed.rides) > 1 and not feed.any_will_do for feed in graph.feeds])
    at_an_end = through * ~meets[:, None]
    both = reach[meets].T @ through[meets] + at_an_end + at_an_end.T
    return both[: graph.slots, : graph.slots]
