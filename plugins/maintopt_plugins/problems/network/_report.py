"""A plan's figures, by station and by client."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from maintopt.problem import Listing
from maintopt.spaces import Array
from maintopt_plugins.problems.network._model.graph import Graph
from maintopt_plugins.problems.network._model.options import Options

_COLUMNS = {
    "periods": "Periods",
    "interval": "Interval",
    "cost_rate": "Cost rate",
    "own_availability": "Own availability",
    "delivered_availability": "Delivered",
}
_MOST_RANKED = 10


def figures(
    graph: Graph, chosen: Options, joint: Array, sensitivities: tuple[Array, Array]
) -> dict[str, Any]:
    """`joint` is P(state and evidence) by station; `sensitivities` are those at this plan."""
    delivered = (joint[1] / joint.sum(axis=0)).tolist()
    others = (0, len(graph.names) - graph.slots)  # they have no row, and never fail
    columns = (
        [k or None for k in np.pad(chosen.periods, others).tolist()],
        [interval or None for interval in np.pad(chosen.interval, others).tolist()],
        np.pad(chosen.cost_rate, others).tolist(),
        np.exp(np.pad(chosen.log_up, others)).tolist(),
        delivered,
    )
    slope, curvature = (part.ravel() for part in sensitivities)
    rise = -np.expm1(chosen.log_up)
    # If the evidence needs a station to fail, there is no saying what its never failing would give.
    denominator = 1 + curvature * rise
    gain = np.where(denominator > 1e-9, slope * rise / np.maximum(denominator, 1e-9), np.nan)
    gain = np.pad(gain if graph.evidence else np.maximum(gain, 0.0), others) + 0.0
    return {
        "stations": {
            name: dict(zip(_COLUMNS, cells, strict=True))
            for name, *cells in zip(graph.names, *columns, strict=True)
        },
        "clients": {graph.names[client]: delivered[client] for client in graph.clients},
        "ranking": [
            {"station": graph.names[index], "gain": None if np.isnan(gain[index]) else gain[index]}
            for index in np.argsort(-gain, kind="stable")
        ],
    }


def listings(graph: Graph, metrics: Mapping[str, Any]) -> list[Listing]:
    """The tables of a result."""
    stations = [(name, *row.values()) for name, row in metrics["stations"].items()]
    clients = [
        (graph.names[client], share, metrics["clients"][graph.names[client]])
        for client, share in graph.clients.items()
    ]
    title = "Clients"
    if graph.layout.demands and len(clients) > _MOST_RANKED:  # a file may have thousands
        title = f"The {_MOST_RANKED} least available of {len(clients):,} clients"
        clients = sorted(clients, key=lambda row: (round(row[2], 12), -row[1]))[:_MOST_RANKED]
    top = metrics["ranking"][: min(graph.slots, _MOST_RANKED)]
    ranked = [(row["station"], row["gain"]) for row in top]
    whole = [(metrics["availability"], metrics["cost_rate"])]
    return [
        Listing("Plan", ("Station", *_COLUMNS.values()), stations[: graph.slots]),
        Listing(title, ("Client", "Weight", "Availability"), clients),
        Listing("Largest gains if a station never failed", ("Station", "Gain"), ranked),
        Listing("Network", ("Availability", "Cost rate"), whole),
    ]
