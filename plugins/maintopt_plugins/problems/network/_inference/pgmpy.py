"""The pgmpy engine, and a plan's model as a pgmpy object. Importing this takes seconds."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from maintopt.choices import OptionTable
from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import slices
from maintopt_plugins.problems.network._inference.bayes import BayesNet, node_names
from maintopt_plugins.problems.network._inference.compiled import LEAST_CHANCE, log_share
from maintopt_plugins.problems.network._inference.junction import cliques
from maintopt_plugins.problems.network._model.graph import STATES

with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)  # pgmpy warns of its own imports
    from pgmpy.factors.discrete import DiscreteFactor, TabularCPD
    from pgmpy.inference import BeliefPropagation
    from pgmpy.models import DiscreteBayesianNetwork, JunctionTree

_MOST_CASES, _MOST_CELLS = 512, 1 << 22


def bayesian_network(net: BayesNet, log_up: Array) -> Any:
    """The model with these own availabilities."""
    names, model = node_names(net), DiscreteBayesianNetwork()
    model.add_nodes_from(names)
    tables = []
    for name, feed, log_alone in zip(names, net.feeds, net.log_alone(log_up[:, None]), strict=True):
        parents = [names[parent] for parent in feed.rides]
        model.add_edges_from([(parent, name) for parent in parents])
        states = {node: list(STATES) for node in (name, *parents)}
        values = feed.table(log_alone).reshape(2, -1)
        tables.append(TabularCPD(name, 2, values, parents, [2] * len(parents), states))
    model.add_cpds(*tables)
    return model


class _TwoSweeps(BeliefPropagation):  # type: ignore[misc]
    """pgmpy's own schedule stops once beliefs agree to five digits. Two full sweeps are exact."""

    def sweep(self, edges: Sequence[tuple[Any, Any]]) -> None:
        """Calibrate. The edges lead away from the root, each after the one above it."""
        factors = self.junction_tree.factors
        self.clique_beliefs = {tuple(table.variables): table for table in factors}
        self.sepset_beliefs = {frozenset(edge): None for edge in edges}
        with np.errstate(divide="ignore", invalid="ignore"):  # pgmpy takes 0/0 for 0
            for sender, receiver in (*(edge[::-1] for edge in reversed(edges)), *edges):
                self._update_beliefs(sender, receiver, operation="marginalize")


class PgmpyNetwork:
    """Belief propagation on our own junction tree, since pgmpy's triangulation can be huge.

    Every clique also holds a variable whose states are the cases of the batch. That scores them
    all in one calibration, and joins the parts of a disconnected network. Variables are numbers,
    so that no order depends on PYTHONHASHSEED, and each batch gets a new tree, so none is stale.
    """

    def __init__(self, net: BayesNet, clients: Mapping[int, float]) -> None:
        self._net, self._clients = net, clients
        tree, case = cliques(net.feeds), len(net.feeds)
        self._cliques = {clique[0]: (*clique, case) for clique in reversed(tree)}
        self._edges = [(self._cliques.get(c[1], (case,)), c) for c in self._cliques.values()]
        place = {clique[0]: position for position, clique in enumerate(tree)}
        self._homes = [
            min([node, *feed.rides], key=place.__getitem__) for node, feed in enumerate(net.feeds)
        ]
        cells = sum(1 << len(clique) for clique in tree)
        self._step = min(_MOST_CASES, _MOST_CELLS // cells)

    def joint(self, log_up: Array) -> Array:
        """P(a station is in a state, and the evidence), by state, station and case."""
        joint = np.empty((2, len(self._net.names), log_up.shape[1]))
        for part in slices(log_up.shape[1], self._step):
            beliefs = self._calibrated(log_up[:, part]).get_clique_beliefs()
            for station in range(len(self._net.names)):
                belief, clique = beliefs[self._cliques[station]], self._cliques[station]
                values = belief.values.transpose([belief.variables.index(v) for v in clique])
                joint[:, station, part] = values.reshape(2, -1, values.shape[-1]).sum(axis=1)
        return joint

    def score_plans(self, table: OptionTable, rows: Array) -> tuple[Array, Array]:
        """For each plan: the log value, and whether the evidence is possible."""
        clients, log_up = self._clients, table.log_values[table.picks(rows).T, 0]
        joint = self.joint(log_up)[:, list(clients)]
        chance = joint.sum(axis=0)
        down, up = np.array(list(clients.values())) @ (joint / np.maximum(chance, LEAST_CHANCE))
        return np.where(down < up, log_share(down, 0), log_share(up, 1)), chance[0] > LEAST_CHANCE

    def _calibrated(self, log_up: Array) -> Any:
        net, cases = self._net, log_up.shape[1]
        case = len(net.feeds)

        def factor(nodes: Sequence[int], values: Array) -> Any:
            return DiscreteFactor([*nodes, case], values.shape, values)

        values = {n: np.ones((2,) * (len(c) - 1) + (cases,)) for n, c in self._cliques.items()}
        for node, (feed, log_alone) in enumerate(
            zip(net.feeds, net.log_alone(log_up), strict=True)
        ):
            table, home = feed.table(log_alone), self._homes[node]
            if node in net.evidence:
                table[1 - net.evidence[node]] = 0.0
            axes = [self._cliques[home].index(v) for v in (node, *feed.rides, case)]
            absent = [axis for axis in range(values[home].ndim) if axis not in axes]
            values[home] *= np.expand_dims(table.transpose(np.argsort(axes)), absent)
        tree = JunctionTree(self._edges)
        tree.add_factors(
            factor([], np.ones(cases)),
            *(factor(clique[:-1], values[node]) for node, clique in self._cliques.items()),
        )
        propagation = _TwoSweeps(tree)
        propagation.sweep(self._edges)
        return propagation
