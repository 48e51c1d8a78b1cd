"""The layout of an EPANET network, with the rows of `stations` put on it."""

import math
import warnings
from collections.abc import Collection

import numpy as np

from maintopt.errors import ConfigError, Notice, suggest
from maintopt_plugins.problems.network._formats.inp import InpLink, read_inp
from maintopt_plugins.problems.network._model.config import NetworkConfig, Station
from maintopt_plugins.problems.network._model.inp_file import InpFile
from maintopt_plugins.problems.network._model.layout import Layout, Pipe, Point
from maintopt_plugins.problems.network._model.options import some, warn_of


def read_layout(file: InpFile, config: NetworkConfig) -> tuple[NetworkConfig, Layout]:
    """The layout, and the config with at least one row, since a plan needs a slot."""
    network = read_inp(file, _ids_in(config))
    links = {f"{link.kind} {name}": link for name, link in network.links.items()}
    rows = [row.name for row in config.stations]
    _check_rows(file, rows, list(network.nodes), links)
    always = [name for name, link in links.items() if link.kind != "pipe"]
    layout = Layout(list(dict.fromkeys([*rows, *network.nodes, *always])))
    index = {name: number for number, name in enumerate(layout.names)}
    layout.reservoirs = {index[name] for name, kind in network.nodes.items() if kind == "reservoir"}
    layout.tanks = {index[name] for name, kind in network.nodes.items() if kind == "tank"}
    layout.demands = {index[name]: flow for name, flow in network.demands.items() if flow > 0}
    layout.places = {index[name]: point for name, point in network.places.items()}
    for name, link in links.items():
        _add_link(layout, link, index.get(name), index)
    inflows = [name for name, flow in network.demands.items() if flow < 0]
    _check_supply(file, config, layout, inflows)
    _warn(config, layout, links, inflows)
    if not rows:
        first = Station(name=layout.names[0], availability=1.0)
        config = config.model_copy(update={"stations": [first]})
    return config, layout


def _ids_in(config: NetworkConfig) -> set[str]:
    """The IDs that the config names, with or without a word such as `pump` before them."""
    names = {row.name for row in config.stations} | {*(config.clients or ()), *config.evidence}
    names |= {end for link in config.links for end in (link.parent, link.child)}
    return names | {name.partition(" ")[2] for name in names}


def _check_supply(file: InpFile, config: NetworkConfig, layout: Layout, inflows: list[str]) -> None:
    if not layout.reservoirs and not any(row.source for row in config.stations):
        likely = [*inflows, *(layout.names[tank] for tank in sorted(layout.tanks))]
        hint = f", such as {some(likely)}" if likely else ""
        raise ConfigError(
            f"{file.name} has no reservoir, so there is no source. In `stations`, give "
            f"`source: true` to each node where water enters{hint}.",
            ["epanet"],
        )
    if not layout.demands and config.clients is None:
        raise ConfigError(
            f"no junction of {file.name} has a demand above 0, so there is no client. "
            "Name the nodes to be served in `clients`.",
            ["epanet"],
        )


def _check_rows(file: InpFile, rows: list[str], nodes: list[str], links: Collection[str]) -> None:
    for name in nodes:
        if name in links:
            message = f"{name!r} is a node's ID, and also the name of a link. Rename one."
            raise ConfigError(message, ["epanet"], file.place)
    known = dict.fromkeys([*links, *nodes])
    for number, name in enumerate(rows):
        meant = [x for x in (f"pump {name}", f"valve {name}", f"pipe {name}") if x in known]
        if name not in known:
            remedy = f"Did you mean {meant[0]!r}?" if meant else suggest(name, known)
            raise ConfigError(
                f"{file.name} has no {name!r}. A node goes by its ID, and a link as `pump ID`, "
                f"`valve ID` or `pipe ID`. {remedy}",
                ["stations", number, "name"],
            )
        if meant and not meant[0].startswith("pipe") and meant[0] not in rows:
            message = f"stations: {name!r} is the node of that ID. If you mean the link, write"
            warnings.warn(f"{message} {meant[0]!r}.", Notice, 2)


def _add_link(layout: Layout, link: InpLink, station: int | None, index: dict[str, int]) -> None:
    """A link that is a station stands halfway along its own route."""
    start, end, bends, two_way = index[link.start], index[link.end], link.bends, link.two_way
    if station is None:
        layout.pipes.append(Pipe(start, end, two_way, bends=bends))
        return
    half = 0
    if start in layout.places and end in layout.places:
        half, layout.places[station] = _halfway([layout.places[start], *bends, layout.places[end]])
    layout.pipes.append(Pipe(start, station, two_way, bends=bends[:half]))
    layout.pipes.append(Pipe(station, end, two_way, bends=bends[half:]))


def _halfway(route: list[Point]) -> tuple[int, Point]:
    """How many bends come before the middle, and where that is."""
    run = np.cumsum([0.0, *map(math.dist, route, route[1:])])
    x, y = (float(np.interp(run[-1] / 2, run, axis)) for axis in zip(*route, strict=True))
    return int((run[1:-1] < run[-1] / 2).sum()), (x, y)


def _warn(
    config: NetworkConfig, layout: Layout, links: dict[str, InpLink], inflows: list[str]
) -> None:
    rows = {row.name for row in config.stations}
    closed = [name for name, link in links.items() if link.status == "CLOSED"]
    piped = {frozenset((layout.names[p.parent], layout.names[p.child])) for p in layout.pipes}
    beside = [f"{x.parent} to {x.child}" for x in config.links if {x.parent, x.child} in piped]

    def warn(names: list[str], text: str) -> None:
        warn_of([name for name in names if name not in rows], text)

    warn(closed, "closed in the file, but counted as open. To shut one, give it `availability: 0`.")
    warn(inflows, "a negative demand is not counted. If it is a well, give it `source: true`.")
    warn(beside, "added beside the file's own link. To let a pipe fail, give `pipe ID` a row.")
