"""Networks with loops: the US EPA's, as WNTR ships them, with made-up failure data.

Graphillion holds, for each client, the sets of working nodes that join it to a reservoir. It is
timed with those diagrams built beforehand, which is its best case, and with building them too. The
times of `solve` are those of the whole command.
"""

import json
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import wntr

import maintopt
from benchmarks._harness import measure, or_quick, race, show


def shipped(name: str) -> tuple[dict[str, Any], Any]:
    """The keys of a config for the network, and WNTR's model of it."""
    path = str(next(Path(wntr.__file__).parent.rglob(f"{name}.inp")))
    return {"type": "network", "epanet": path}, wntr.network.WaterNetworkModel(path)


def planned(keys: dict[str, Any], names: list[str]) -> dict[str, Any]:
    """Made-up data for these stations, and a limit on cost that binds."""
    made = maintopt.generate("network", len(names), 1, allowance=0.05, loops=True)["problem"]
    stations = [
        {key: value for key, value in row.items() if key != "source"} | {"name": name}
        for row, name in zip(made["stations"], names, strict=True)
    ]
    return {"problem": keys | {"stations": stations, "limits": made["limits"]}}


def graphillion(model: Any, own: dict[str, float]) -> Callable[[], float]:
    """Net3's pumps need no direction: one leaves a reservoir, and a pipe bypasses the other."""
    from graphillion import GraphSet, Universe, VertexSetSet

    ends = {tuple(sorted((x.start_node_name, x.end_node_name))) for _, x in model.links()}
    Universe.set_universe(sorted(ends))
    demands = {name: x.base_demand for name, x in model.junctions() if x.base_demand > 0}
    joined = {}
    for client in demands:
        paths = GraphSet()
        for reservoir in model.reservoir_name_list:
            paths |= GraphSet.paths(reservoir, client)
        joined[client] = VertexSetSet({}).supergraphs(paths.to_vertexsetset())
    total = sum(demands.values())
    return lambda: sum(demands[x] * joined[x].probability(own) for x in demands) / total


def _scoring(plans: int) -> None:
    keys, model = shipped("Net3")
    problem = maintopt.load(planned(keys, model.node_name_list))
    rows = problem.space.sample(np.random.default_rng(0), plans)
    figures = problem.metrics(rows[0])["stations"]
    own = {name: figures[name]["own_availability"] for name in model.node_name_list}
    for count, work, peer in (
        (plans, "in a batch, against diagrams built beforehand", graphillion(model, own)),
        (1, "alone, against diagrams built beforehand", graphillion(model, own)),
        (1, "alone, against building them", lambda: graphillion(model, own)()),
    ):
        race(
            f"Net3, every node failing, a plan {work}",
            lambda count=count: problem.evaluate(rows[:count]).objective[0],
            "Graphillion",
            peer,
            agree=lambda ours, theirs: abs(ours - theirs) < 1e-12,
            units=(count, 1),
        )


def _command(work: str, config: dict[str, Any]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "network.json")).write_text(json.dumps(config))
        command = [sys.executable, "-m", "maintopt", "solve", path, "--json"]
        run = partial(subprocess.run, command, capture_output=True, text=True)
        (timing,) = measure(run, repeats=1, patience=5)
    if timing.answer.returncode:
        outcome = f"refused ({timing.answer.stderr.partition('inference: ')[2].split('.')[0]})"
    else:
        result = json.loads(timing.answer.stdout)
        outcome = (
            f"{result['status']}, {result['objective']:.6f}, width {result['metrics']['width']}"
        )
    show(work, f"{outcome}, in {timing.median:.1f} s")


def main(data: Path | None, plans: int = 5000) -> None:
    warnings.simplefilter("ignore")  # closed links, and WNTR's remarks on curves
    _scoring(plans)
    for name in or_quick(("Net1", "Net3", "ky4", "Net6"), ("Net1",)):
        keys, model = shipped(name)
        pumps = [f"pump {pump}" for pump in model.pump_name_list]
        _command(f"{name}, {len(pumps)} pump(s) to plan", planned(keys, pumps))
    for name in or_quick(("Net3", "Anytown", "ky4", "Net6"), ("Net1",)):
        keys, model = shipped(name)
        rows = [{"name": node, "availability": 0.99} for node in model.node_name_list]
        _command(f"{name}, {len(rows):,} nodes at 0.99", {"problem": keys | {"stations": rows}})
    keys, model = shipped("Net3")
    _command("Net3, every node to plan", planned(keys, model.node_name_list))
