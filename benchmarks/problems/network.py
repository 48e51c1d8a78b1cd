"""Networks: plans scored against pgmpy and pyAgrum, and proofs and bounds.

Our time for a plan is that of `Problem.evaluate` on a batch, from rows of options to objective and
cost. A peer's is that of its queries alone, on a model and an engine that are built beforehand;
pyAgrum's includes putting in the plan's tables, or it would answer from its cache. The network has
100 stations, 16 with two parents. With one client, which is the peers' best case, that client is
the one with the most stations upstream. The times of `solve` include loading the config.
"""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

import maintopt
from benchmarks._harness import measure, or_quick, race, show

TOWN = Path(__file__).parents[2] / "configs" / "network" / "town.yaml"


def _pgmpy(model: Any, weights: dict[str, float]) -> Callable[[], float]:
    from pgmpy.inference import VariableElimination

    engine = VariableElimination(model)
    return lambda: sum(
        weight * engine.query([client], show_progress=False).values[1]
        for client, weight in weights.items()
    )


def _pyagrum(model: Any, weights: dict[str, float]) -> Callable[[], float]:
    import pyagrum

    net = pyagrum.BayesNet()
    for node in model.nodes:
        net.add(pyagrum.LabelizedVariable(node, node, 2))
    tables = []
    for table in model.get_cpds():
        for parent in table.variables[1:]:
            net.addArc(parent, table.variable)
        tables.append((net.cpt(table.variable), table.values.ravel(order="F").tolist()))

    def score() -> float:
        for table, values in tables:
            table.fillWith(values)
        engine = pyagrum.LazyPropagation(net)
        engine.setNumberOfThreads(1)  # more are slower on tables this small
        engine.setTargets(set(weights))
        engine.makeInference()
        return sum(weight * engine.posterior(client)[1] for client, weight in weights.items())

    return score


def _scoring(size: int, plans: int) -> None:
    config = maintopt.generate("network", size, 1)
    keys = config["problem"]
    graph = nx.DiGraph((link["from"], link["to"]) for link in keys["links"])
    deepest = max(graph, key=lambda node: len(nx.ancestors(graph, node)))
    for clients in (keys["clients"], {deepest: 1}):
        problem: Any = maintopt.load(config, {"problem.clients": clients})
        rows = problem.space.sample(np.random.default_rng(0), plans)
        model = problem.bayesian_network(problem.decode(rows[0]))
        weights = {name: weight / sum(clients.values()) for name, weight in clients.items()}
        for name, peer in (("VariableElimination", _pgmpy), ("LazyPropagation", _pyagrum)):
            race(
                f"{size} stations, {len(clients)} client(s), a plan",
                lambda problem=problem, rows=rows: problem.evaluate(rows).objective[0],
                name,
                peer(model, weights),
                agree=lambda ours, theirs: abs(ours - theirs) < 1e-12,
                units=(plans, 1),
            )


def _solving(work: str, config: Any, seconds: float) -> None:
    (timing,) = measure(lambda: maintopt.solve(config, seconds=seconds), repeats=3)
    result = timing.answer
    show(work, f"{result.status}, {result.objective:.9f}, bound {result.bound:.9f}, in {timing}")


def main(data: Path | None) -> None:
    size, plans, seconds = or_quick((100, 20_000, 48), (10, 10, 1))
    warnings.simplefilter("ignore", maintopt.Notice)  # stations that feed no client
    _scoring(size, plans)
    _solving("the 30-station town", TOWN, seconds)
    _solving(f"{10 * size} stations", maintopt.generate("network", 10 * size, 1), seconds)
