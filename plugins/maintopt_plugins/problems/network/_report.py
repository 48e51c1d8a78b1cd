"""A plan's figures, by station and by client."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from maintopt.problem import Listing
from maintopt.spaces import Array
from maintopt_plugins.problems.network._graph import Graph
from maintopt_plugins.problems.network._options import Options

_COLUMNS = {
    "periods": "Periods",
    "interval": "Interval",
    "cost_rate": "Cost rate",
    "own_availability": "Own availability",
    "delivered_availability": "Delivered",
}
_MOST_RANKED = 10


def figures(
    graph: Graph, chosen: Options, joint: Array, responses: tuple[Array, Array]
) -> dict[str, Any]:
    """`joint` is P(state and evidence) by station; `responses` are the system's to this plan."""
    delivered = (joint[1] / joint.sum(axis=0)).tolist()
    columns = (
        [k or None for k in chosen.periods.tolist()],
        [interval or None for interval in chosen.interval.tolist()],
        chosen.cost_rate.tolist(),
        np.exp(chosen.log_up).tolist(),
        delivered,
    )
    slope, bend = (part.ravel() for part in responses)
    rise = -np.expm1(chosen.log_up)
    # If the evidence needs a station to fail, there is no saying what its never failing would give.
    left = 1 + bend * rise
    gain = np.where(left > 1e-9, slope * rise / np.maximum(left, 1e-9), np.nan)
    gain = gain + 0.0 if graph.evidence else np.maximum(gain, 0.0) + 0.0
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
    ranked = [(row["station"], row["gain"]) for row in metrics["ranking"][:_MOST_RANKED]]
    whole = [(metrics["availability"], metrics["cost_rate"])]
    return [
        Listing("Plan", ("Station", *_COLUMNS.values()), stations),
        Listing("Clients", ("Client", "Weight", "Availability"), clients),
        Listing("Largest gains if a station never failed", ("Station", "Gain"), ranked),
        Listing("Network", ("Availability", "Cost rate"), whole),
    ]
