"""Where the stations of a small network stand in its picture."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from maintopt.spaces import Array
from maintopt_plugins.problems.network._model.graph import Graph

_MOST_STATIONS, _MOST_COLUMNS, _MOST_ROWS = 120, 18, 30


class Places(NamedTuple):
    """The stations come first. Neighbours are about 1 apart."""

    points: Array
    routes: list[list[int]]
    """The points that each link passes, from the parent to the child."""
    in_columns: bool


def arrange(graph: Graph) -> Places | None:
    """From the sources to the clients or, with loops, spread out. None if it is too large."""
    if len(graph.names) > _MOST_STATIONS:
        return None
    if graph.loop_of:
        return _spread(graph)
    column, routes = _columns(graph)
    if column.max() >= _MOST_COLUMNS or np.bincount(column).max() > _MOST_ROWS:
        return None
    return Places(np.column_stack([column, _rows(column, routes)]), routes, True)


def _spread(graph: Graph) -> Places | None:
    """Kamada and Kawai's layout, turned so that it is wider than high."""
    import networkx as nx

    routes = sorted({(pipe.parent, pipe.child) for pipe in graph.pipes})
    links = nx.Graph(routes)
    stations = range(len(graph.names))
    links.add_nodes_from(stations)
    steps = nx.floyd_warshall_numpy(links, stations)
    steps[np.isinf(steps)] = steps[np.isfinite(steps)].max() + 1  # between parts with no link
    wished = {a: dict(enumerate(row)) for a, row in enumerate(steps)}
    found = nx.kamada_kawai_layout(links, dist=wished)
    points = np.array([found[station] for station in stations])
    points = points @ np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2].T
    points *= 1.2 / np.median([np.linalg.norm(points[a] - points[b]) for a, b in routes])
    if np.ptp(points[:, 0]) > 2 * _MOST_COLUMNS:
        return None
    return Places(points, [list(route) for route in routes], False)


def _columns(graph: Graph) -> tuple[Array, list[list[int]]]:
    """Each point's column, and each link's points. A link has one in each column it crosses."""
    column = [0] * len(graph.names)
    children: list[list[int]] = [[] for _ in column]
    for station in graph.downstream:
        for parent in graph.feeds[station].rides:
            column[station] = max(column[station], column[parent] + 1)
            children[parent].append(station)
    for station in reversed(graph.downstream):  # a side branch moves up to what it feeds
        if children[station] and len(graph.feeds[station].rides) <= len(children[station]):
            column[station] = min(column[child] for child in children[station]) - 1
    routes = []
    for parent, fed in enumerate(children):
        for child in fed:
            crossed = range(column[parent] + 1, column[child])
            routes.append([parent, *range(len(column), len(column) + len(crossed)), child])
            column += crossed
    return np.array(column), routes


def _rows(column: Array, routes: list[list[int]]) -> Array:
    """Each point's height. Of some barycentre sweeps, that with the fewest crossings is kept."""
    steps = [step for route in routes for step in pairwise(route)]
    left, right = np.array(steps, dtype=int).reshape(-1, 2).T
    members = [np.flatnonzero(column == index) for index in range(column.max() + 1)]
    together = column[left] == column[left, None]
    rng, layouts = np.random.default_rng(0), []
    for sweep in range(60):
        if sweep % 6 == 0:
            row = rng.random(len(column))
        near, far = (right, left) if sweep % 2 else (left, right)
        count = np.bincount(near, minlength=len(row))
        for points in members if sweep % 2 else members[::-1]:
            total = np.bincount(near, row[far], minlength=len(row))[points]
            centre = np.where(count[points], total / np.maximum(count[points], 1), row[points])
            order = np.argsort(centre, kind="stable")
            row[points[order]] = np.arange(len(points)) - len(points) / 2
        crossed = together & (row[left] < row[left, None]) & (row[right] > row[right, None])
        layouts.append((crossed.sum(), np.abs(row[left] - row[right]).sum(), sweep, row.copy()))
    return min(layouts)[-1]
