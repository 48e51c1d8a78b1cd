"""The stations, and how each is supplied."""

from collections.abc import Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from maintopt.errors import ConfigError, suggest
from maintopt.spaces import Array
from maintopt_plugins.problems.network._model.config import Link, NetworkConfig, Station
from maintopt_plugins.problems.network._model.layout import Layout, Pipe

if TYPE_CHECKING:
    import networkx as nx

STATES = ("down", "up")


class Feed(NamedTuple):
    """How a node is supplied: each parent's ride-through, and whether any one parent will do.

    A source needs all of no parents.
    """

    rides: dict[int, float]
    any_will_do: bool
    cuts: Mapping[int, float] = MappingProxyType({})
    """The chance that every link from a parent is down, where that is above 0."""

    @property
    def storage(self) -> float:
        """With `any`: the chance of being supplied while no parent delivers."""
        return max(self.rides.values(), default=0.0)

    def chances(self) -> Array:
        """The chance of being supplied, with an axis for each parent's state."""
        product = np.array(1.0)
        for parent, ride in self.rides.items():
            cut = self.cuts.get(parent, 0.0)
            factor = [1.0, cut] if self.any_will_do else [ride, 1 - cut * (1 - ride)]
            product = np.multiply.outer(product, factor)
        # With `any`, the product is the chance that no parent's water arrives.
        return np.asarray(1 - product + product * self.storage) if self.any_will_do else product

    def table(self, log_up: Array) -> Array:
        """P(state | parents), with the axes: own state, each parent's state, and case."""
        supplied, up = self.chances()[..., None], np.exp(log_up)
        return np.stack([up * (1 - supplied) - np.expm1(log_up), up * supplied])


class Graph:
    """The stations are numbered. The rows of `stations` come first, and are the plan's slots."""

    def __init__(self, config: NetworkConfig, layout: Layout) -> None:
        self.layout, self.names = layout, tuple(layout.names)
        self.slots = len(config.stations)
        self._index = {name: index for index, name in enumerate(self.names)}
        self.can_fail = [row.availability != 1 for row in config.stations]
        self.can_fail += [False] * (len(self.names) - self.slots)
        self.pipes = [*layout.pipes, *self._read_links(config)]
        self._arcs = [(p.parent, p.child, p) for p in self.pipes]
        self._arcs += [(p.child, p.parent, p) for p in self.pipes if p.two_way]
        self._takes_any = self._read_supplies(config)
        self.loop_of: dict[int, int] = {}
        """For each station on a loop: the number that all share which can reach one another."""
        self.downstream = self._sorted()
        """The stations, each after its parents, but for those on its own loop."""
        self.sources = self._read_sources(config)
        self.feeds = self._feeds()
        self.clients = self._read_clients(config)
        """Each client's share of the whole weight."""
        self.evidence = {
            self._find(name, "evidence", name): STATES.index(state)
            for name, state in config.evidence.items()
        }

    def ancestry(self, nodes: Iterable[int]) -> set[int]:
        """These stations and all that are upstream of them."""
        return reach([feed.rides for feed in self.feeds], nodes)

    def unreached(self) -> list[int]:
        """The clients to which no link leads from a source."""
        children: list[list[int]] = [[] for _ in self.names]
        for parent, child, _ in self._arcs:
            children[parent].append(child)
        reached = reach(children, self.sources)
        return [client for client in self.clients if client not in reached]

    def _find(self, name: str, *at: str | int) -> int:
        if name not in self._index:
            raise ConfigError(f"there is no station {name!r}. {suggest(name, self.names)}", at)
        return self._index[name]

    def _read_links(self, config: NetworkConfig) -> Iterable[Pipe]:
        for row, link in enumerate(config.links):
            parent = self._find(link.parent, "links", row, "from")
            child = self._find(link.child, "links", row, "to")
            if parent == child:
                raise _cycle([link.parent, link.child], "Remove it.", row)
            station = config.stations[child] if child < self.slots else None
            ride = _ride(link, station, config.observed, row)
            yield Pipe(parent, child, link.two_way, link.availability, ride, row)

    def _read_supplies(self, config: NetworkConfig) -> list[bool]:
        two_way = {end for p in self.pipes if p.two_way for end in (p.parent, p.child)}
        takes_any = [bool(config.epanet) or node in two_way for node in range(len(self.names))]
        for node, row in enumerate(config.stations):
            if "supply" in row.model_fields_set:
                if row.supply == "all" and node in two_way:
                    raise ConfigError(
                        f"{row.name!r} is on a two-way link, so any one supply will do. "
                        "Write `any`, or leave it out.",
                        ["stations", node, "supply"],
                    )
                takes_any[node] = row.supply == "any"
        return takes_any

    def _sorted(self) -> list[int]:
        parents: dict[int, list[int]] = {node: [] for node in range(len(self.names))}
        for parent, child, _ in self._arcs:
            parents[child].append(parent)
        try:
            return list(TopologicalSorter(parents).static_order())
        except CycleError:
            import networkx as nx

        flows = nx.DiGraph(parents).reverse()
        parts, order = nx.condensation(flows), []
        for part in nx.topological_sort(parts):
            members = sorted(parts.nodes[part]["members"])
            order += members
            if len(members) > 1:
                self.loop_of |= dict.fromkeys(members, members[0])
        for node in sorted(self.loop_of):
            if not self._takes_any[node]:
                raise self._cycle_through(node, flows)
        return order

    def _cycle_through(self, node: int, flows: "nx.DiGraph") -> ConfigError:
        import networkx as nx

        paths = nx.single_source_shortest_path(flows, node)
        cycle = [*min((paths[end] for end in flows.pred[node] if end in paths), key=len), node]
        steps = set(pairwise(cycle))
        rows = [pipe.row for *step, pipe in self._arcs if tuple(step) in steps]
        return _cycle(
            [self.names[member] for member in cycle],
            "Remove or reverse one, so that all lead away from the sources. If water can go round, "
            f"give {self.names[node]!r} and the others on the loop `supply: any`.",
            max((row for row in rows if row is not None), default=None),
        )

    def _read_sources(self, config: NetworkConfig) -> set[int]:
        fed = {child for _, child, _ in self._arcs}
        sources = set(self.layout.reservoirs) if config.epanet else set(range(self.slots)) - fed
        sources |= {node for node, row in enumerate(config.stations) if row.source}
        sources -= {node for node, row in enumerate(config.stations) if row.source is False}
        if not sources:
            message = "no station is a source, so there is no water. Give one `source: true`."
            raise ConfigError(message, ["stations"])
        return sources

    def _feeds(self) -> list[Feed]:
        """Parallel links act as one, which is up while any of them is."""
        rides: list[dict[int, float]] = [{} for _ in self.names]
        cuts: list[dict[int, float]] = [{} for _ in self.names]
        for parent, child, pipe in self._arcs:
            rides[child][parent] = max(rides[child].get(parent, 0.0), pipe.ride)
            cuts[child][parent] = cuts[child].get(parent, 1.0) * (1 - pipe.availability)
        feeds = []
        for node, its_rides in enumerate(rides):
            may_be_cut = {parent: cut for parent, cut in cuts[node].items() if cut}
            feed = Feed(its_rides, self._takes_any[node] or not its_rides, may_be_cut)
            feeds.append(Feed({}, False) if node in self.sources else feed)
        return feeds

    def _read_clients(self, config: NetworkConfig) -> dict[int, float]:
        given = config.clients
        if given is None and config.epanet:
            weights = self.layout.demands
        elif given is None:
            parents = {parent for parent, _, _ in self._arcs}
            weights = {node: 1.0 for node in range(len(self.names)) if node not in parents}
        elif isinstance(given, list):
            weights = {self._find(name, "clients", at): 1.0 for at, name in enumerate(given)}
        else:
            weights = {self._find(name, "clients", name): w for name, w in given.items()}
        total = sum(weights.values())
        if not 0 < total < np.inf:
            raise ConfigError("name at least one client, with a weight above 0.", ["clients"])
        return {node: weight / total for node, weight in weights.items()}


def reach(steps: Sequence[Iterable[int]], nodes: Iterable[int]) -> set[int]:
    """These nodes and all to which the steps from each node lead."""
    found = set(nodes)
    waiting = list(found)
    while waiting:
        new = set(steps[waiting.pop()]) - found
        found |= new
        waiting += new
    return found


def _cycle(names: list[str], remedy: str, row: int | None) -> ConfigError:
    at: list[str | int] = ["stations"] if row is None else ["links", row]
    return ConfigError(f"the links form a cycle: {' → '.join(names)}. {remedy}", at)


def _ride(link: Link, child: Station | None, observed: float | None, row: int) -> float:
    """The link's ride-through: given, or 1 − induced ÷ (observed − the child's own downtime)."""
    if link.induced_downtime is None:
        return link.ride_through or 0.0
    at: list[str | int] = ["links", row, "induced_downtime"]
    observed = link.observed or (child.observed if child else None) or observed
    own_downtime = child.own_downtime if child and link.own_downtime is None else link.own_downtime
    if observed is None or own_downtime is None:
        key = "observed" if observed is None else "own_downtime"
        raise ConfigError(f"it needs `{key}`. Add that to the link or to {link.child!r}.", at)
    if own_downtime >= observed or link.induced_downtime + own_downtime > observed * (1 + 1e-12):
        raise ConfigError(
            f"{link.induced_downtime:g} and the own downtime, {own_downtime:g}, do not fit in the "
            f"{observed:g} observed. Give all three in one unit.",
            at,
        )
    return max(1 - link.induced_downtime / (observed - own_downtime), 0.0)
