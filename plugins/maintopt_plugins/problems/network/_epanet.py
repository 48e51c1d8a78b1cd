"""The layout of an EPANET network, with the rows of `stations` put on it."""

import math
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np

from maintopt.config import TextFile
from maintopt.errors import ConfigError, Notice, suggest
from maintopt_plugins.problems.network._config import NetworkConfig, Station
from maintopt_plugins.problems.network._inp import read_inp
from maintopt_plugins.problems.network._layout import Layout, Pipe, Point
from maintopt_plugins.problems.network._options import some

_ONE_WAY_VALVES = ("PRV", "PSV")  # EPANET closes these against a reverse flow


def read_layout(file: TextFile, config: NetworkConfig) -> tuple[NetworkConfig, Layout]:
    """The layout, and the config with at least one row, since a plan needs a slot."""
    model = read_inp(file)
    links = {f"{link.link_type.lower()} {name}": link for name, link in model.links()}
    rows = [row.name for row in config.stations]
    _check_rows(file, rows, model.node_name_list, links)
    always = [name for name, link in links.items() if link.link_type != "Pipe"]
    layout = Layout(list(dict.fromkeys([*rows, *model.node_name_list, *always])))
    if not rows:
        first = Station(name=layout.names[0], availability=1.0)
        config = config.model_copy(update={"stations": [first]})
    index = {name: number for number, name in enumerate(layout.names)}
    layout.reservoirs = {index[name] for name in model.reservoir_name_list}
    layout.tanks = {index[name] for name in model.tank_name_list}
    demands = {
        name: sum(demand.base_value for demand in junction.demand_timeseries_list)
        for name, junction in model.junctions()
    }
    layout.demands = {index[name]: demand for name, demand in demands.items() if demand > 0}
    # WNTR puts a node without coordinates at the origin, as a list.
    placed = ((name, node.coordinates) for name, node in model.nodes())
    layout.places = {index[name]: point for name, point in placed if isinstance(point, tuple)}
    for name, link in links.items():
        _add_link(layout, link, index.get(name), index)
    _warn(config, layout, links, [name for name, demand in demands.items() if demand < 0])
    return config, layout


def _check_rows(file: TextFile, rows: list[str], nodes: list[str], links: Collection[str]) -> None:
    known = dict.fromkeys([*links, *nodes])
    for number, name in enumerate(rows):
        meant = [full for kind in ("pump", "valve", "pipe") if (full := f"{kind} {name}") in known]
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


def _add_link(layout: Layout, link: Any, station: int | None, index: dict[str, int]) -> None:
    """A link that is a station stands halfway along its own route."""
    start, end, bends = index[link.start_node_name], index[link.end_node_name], link.vertices
    if link.link_type == "Pipe":
        two_way = not link.check_valve
    else:
        two_way = link.link_type == "Valve" and link.valve_type not in _ONE_WAY_VALVES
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


def _warn(config: NetworkConfig, layout: Layout, links: dict[str, Any], inflows: list[str]) -> None:
    rows = {row.name for row in config.stations}
    closed = [
        name
        for name, link in links.items()
        if link.link_type == "Pipe" and link.initial_status.name.lower() == "closed"
    ]
    piped = {frozenset((layout.names[p.parent], layout.names[p.child])) for p in layout.pipes}
    beside = [f"{x.parent} to {x.child}" for x in config.links if {x.parent, x.child} in piped]
    for names, text in (
        (
            closed,
            "closed in the file, but counted as open. To shut one, give it `availability: 0`.",
        ),
        (inflows, "a negative demand is not counted. If it is a well, give it `source: true`."),
        (beside, "added beside the file's own link. To let a pipe fail, give `pipe ID` a row."),
    ):
        if unmentioned := [name for name in names if name not in rows]:
            warnings.warn(f"{some(unmentioned)}: {text}", Notice, 2)
