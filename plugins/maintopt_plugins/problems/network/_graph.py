"""The stations and links as a Bayesian network of two-state nodes."""

from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from maintopt.errors import ConfigError, suggest
from maintopt.spaces import Array
from maintopt_plugins.problems.network._config import Link, NetworkConfig, Station

STATES = ("down", "up")
_MOST_PARENTS = 3


class Feed(NamedTuple):
    """How a node is supplied: each parent's ride-through, and whether any one parent will do."""

    rides: dict[int, float]
    any_will_do: bool

    def chances(self) -> Array:
        """The chance of being supplied, with an axis for each parent's state."""
        chance = np.array(0.0 if self.any_will_do and self.rides else 1.0)
        join = np.maximum if self.any_will_do else np.multiply
        for ride in self.rides.values():
            chance = join.outer(chance, [ride, 1.0])
        return chance

    def table(self, log_up: Array) -> Array:
        """P(state | parents), with the axes: own state, each parent's state, and case."""
        supplied, up = self.chances()[..., None], np.exp(log_up)
        return np.stack([up * (1 - supplied) - np.expm1(log_up), up * supplied])


class Graph:
    """The nodes are the stations, in the config's order, and then the joins.

    A join is a node that never fails by itself. It stands for some of a station's parents, so that
    no table grows with their number.
    """

    def __init__(self, config: NetworkConfig) -> None:
        self.names = tuple(station.name for station in config.stations)
        self._index = {name: index for index, name in enumerate(self.names)}
        self.links = self._read_links(config)
        """Each station's feed as the user gave it, without joins."""
        self.downstream = self._sorted()
        """The stations, each after its parents."""
        self.clients = self._read_clients(config)
        """Each client's share of the whole weight."""
        self.evidence = {
            self._find(name, "evidence", name): STATES.index(state)
            for name, state in config.evidence.items()
        }
        self.feeds = list(self.links)
        """Each node's feed."""
        self.joined: list[int] = []
        """The station that each join serves."""
        self._chain()

    def ancestry(self, nodes: Iterable[int]) -> set[int]:
        """These nodes and all that are upstream of them."""
        found = set(nodes)
        waiting = list(found)
        while waiting:
            new = self.feeds[waiting.pop()].rides.keys() - found
            found |= new
            waiting += new
        return found

    def with_joins(self, log_up: Array) -> Array:
        """A batch with a row for each node, from one with a row for each station."""
        return np.concatenate([log_up, np.zeros((len(self.joined), log_up.shape[1]))])

    def _find(self, name: str, *at: str | int) -> int:
        if name not in self._index:
            raise ConfigError(f"there is no station {name!r}. {suggest(name, self.names)}", at)
        return self._index[name]

    def _read_links(self, config: NetworkConfig) -> list[Feed]:
        feeds = [Feed({}, station.supply == "any") for station in config.stations]
        self._row_of: dict[tuple[int, int], int] = {}
        for row, link in enumerate(config.links):
            parent = self._find(link.parent, "links", row, "from")
            child = self._find(link.child, "links", row, "to")
            if self._row_of.setdefault((parent, child), row) != row:
                raise ConfigError(
                    f"the link {link.parent} → {link.child} is given twice. Remove one.",
                    ["links", row],
                )
            feeds[child].rides[parent] = _ride(link, config.stations[child], config.observed, row)
        return feeds

    def _sorted(self) -> list[int]:
        parents = {child: feed.rides.keys() for child, feed in enumerate(self.links)}
        try:
            return list(TopologicalSorter(parents).static_order())
        except CycleError as error:
            cycle = error.args[1]
        last = max(self._row_of[pair] for pair in pairwise(cycle))
        raise ConfigError(
            f"the links form a cycle: {' → '.join(self.names[node] for node in cycle)}. "
            "Remove or reverse one, so that all lead away from the sources.",
            ["links", last],
        )

    def _read_clients(self, config: NetworkConfig) -> dict[int, float]:
        given = config.clients
        if given is None:
            parents = {parent for feed in self.links for parent in feed.rides}
            weights = {node: 1.0 for node in range(len(self.names)) if node not in parents}
        elif isinstance(given, list):
            weights = {self._find(name, "clients", at): 1.0 for at, name in enumerate(given)}
        else:
            weights = {self._find(name, "clients", name): w for name, w in given.items()}
        if not 0 < (total := sum(weights.values())) < np.inf:
            raise ConfigError("name at least one client, with a weight above 0.", ["clients"])
        return {node: weight / total for node, weight in weights.items()}

    def _chain(self) -> None:
        place = {node: position for position, node in enumerate(self.downstream)}
        for station, (rides, any_will_do) in enumerate(self.links):
            if len(rides) <= _MOST_PARENTS:
                continue
            first, *middle, last = sorted(rides, key=place.__getitem__)
            held = {first: rides[first]}
            for parent in middle:
                held[parent] = rides[parent]
                # With `any`, storage matters only once all are down, so it passes down the chain.
                self.feeds.append(
                    Feed(dict.fromkeys(held, 0.0) if any_will_do else held, any_will_do)
                )
                self.joined.append(station)
                held = {len(self.feeds) - 1: max(held.values()) if any_will_do else 0.0}
            self.feeds[station] = Feed(held | {last: rides[last]}, any_will_do)


def _ride(link: Link, child: Station, observed: float | None, row: int) -> float:
    """The link's ride-through: given, or 1 − induced ÷ (observed − the child's own downtime)."""
    if link.induced_downtime is None:
        return link.ride_through or 0.0
    at: list[str | int] = ["links", row, "induced_downtime"]
    observed = link.observed or child.observed or observed
    own = child.own_downtime if link.own_downtime is None else link.own_downtime
    if observed is None or own is None:
        key = "observed" if observed is None else "own_downtime"
        raise ConfigError(f"it needs `{key}`. Add that to the link or to {child.name!r}.", at)
    if own >= observed or link.induced_downtime + own > observed * (1 + 1e-12):
        raise ConfigError(
            f"{link.induced_downtime:g} and the own downtime, {own:g}, do not fit in the "
            f"{observed:g} observed. Give all three in one unit.",
            at,
        )
    return max(1 - link.induced_downtime / (observed - own), 0.0)
