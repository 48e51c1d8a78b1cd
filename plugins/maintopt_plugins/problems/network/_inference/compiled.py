"""The compiled engine: the junction tree is recorded once, and batches of plans run through it."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from maintopt.choices import Kernel, OptionTable, System
from maintopt.logspace import DOWN, to_log
from maintopt.spaces import Array
from maintopt_plugins.problems.network._inference.circuit import ZERO, Circuit, Program
from maintopt_plugins.problems.network._inference.kernel import program_kernel
from maintopt_plugins.problems.network._inference.messages import Tree
from maintopt_plugins.problems.network._inference.overlaps import overlaps
from maintopt_plugins.problems.network._model.graph import Graph

LEAST_CHANCE = 1e-280
"""Evidence that is less likely than this counts as impossible, since its digits would underflow."""
_LARGE = 50_000  # steps


def _states(log_up: Array) -> Array:
    """Every station's chance of being down by itself, and then of being up."""
    states = np.empty((2, *log_up.shape))
    np.negative(np.expm1(log_up, out=states[0]), out=states[0])
    np.exp(log_up, out=states[1])
    return states.reshape(2 * len(log_up), log_up.shape[1])


def log_share(share: Array, state: int) -> Array:
    """The log of the availability, from the share of time in this state."""
    share = np.clip(share, 0.0, 1.0)
    with np.errstate(divide="ignore"):
        return np.maximum(np.log(share) if state else np.log1p(-share), DOWN)


class CompiledNetwork(System):
    """The clients' mean availability given the evidence, from the stations' own availabilities.

    With evidence it may be neither rising nor multilinear; `_evidence` says when it is.
    """

    multilinear = True

    def __init__(self, graph: Graph, tree: Tree, state: int, with_kernel: bool) -> None:
        """It adds up the time spent in `state`. The rarer of the two keeps more digits."""
        self.names, self._graph, self._tree = graph.names[: graph.slots], graph, tree
        self._state, self._with_kernel = state, with_kernel
        self._circuit = circuit = Circuit()
        self._slot_chances = circuit.inputs(2 * graph.slots).reshape(2, -1)
        weights: dict[int, float] = defaultdict(float)
        for client, weight in graph.clients.items():
            weights[int(tree.node_of[client])] += weight
        rewards = {
            node: np.where(np.arange(2) == state, circuit.constant(np.array(weight)), ZERO)
            for node, weight in weights.items()
        }
        self._pass = tree.record(circuit, self._slot_chances, rewards)
        self._used = np.flatnonzero(self._pass.block_of >= 0)
        totals = [self._pass.chance, self._pass.reward]
        self._forward = Program(circuit, self._slot_chances[:, self._used], totals)

    def finish(self) -> None:
        """Record a large network's other passes now, or they would overrun a solver's clock."""
        if self._forward.size > _LARGE:
            _ = self._backward, self._downward

    def score(self, log_up: Array) -> tuple[Array, Array]:
        """In each case: the log value, and whether the evidence is possible."""
        return self._conditional(*self._forward(_states(log_up[self._used])))

    def score_plans(self, table: OptionTable, rows: Array) -> tuple[Array, Array]:
        """The same for plans, whose stations' chances can be looked up and not worked out."""
        chances, first = _states(table.log_values).reshape(2, -1), table.start[self._used, None]

        def fill(part: slice, out: Array) -> None:
            picks = rows[part].T[self._used] + first
            chances.take(picks, axis=1, out=out.reshape(2, *picks.shape), mode="clip")

        return self._conditional(*self._forward.run(len(rows), fill))

    def _conditional(self, chance: Array, reward: Array) -> tuple[Array, Array]:
        possible = chance > LEAST_CHANCE
        value = log_share(reward / np.maximum(chance, LEAST_CHANCE), self._state)
        return np.where(possible, value, DOWN), possible

    def log_value(self, log_up: Array) -> Array:
        return self.score(log_up)[0]

    @cached_property
    def _backward(self) -> Program:
        totals = [self._pass.chance, self._pass.reward]
        varying = totals if self._graph.evidence else totals[1:]
        slopes = [self._circuit.gradient(total, self._slot_chances) for total in varying]
        return Program(self._circuit, self._slot_chances, [totals, *slopes])

    def sensitivities(self, log_up: Array) -> tuple[Array, Array]:
        """Each station's slope s and curvature b, in each case.

        If its own availability rises by d, the value rises by s·d / (1 + b·d), and the chance of
        the evidence is multiplied by 1 + b·d.
        """
        results = self._backward(_states(log_up))
        chance, reward = np.maximum(results[0], LEAST_CHANCE), results[1]
        by_state = results[2:].reshape(-1, 2, *log_up.shape)
        slopes = (by_state[:, 1] - by_state[:, 0]) / chance
        curvature = slopes[0] if self._graph.evidence else np.zeros(1)
        slope = slopes[-1] - curvature * (reward / chance)  # the quotient rule
        return slope * (1 if self._state else -1), curvature

    def log_slopes(self, log_up: Array) -> Array:
        return to_log(np.maximum(self.sensitivities(log_up)[0], 0.0))

    def overlaps(self) -> Array | None:
        return overlaps(self._graph)

    def kernel(self) -> Kernel | None:
        if not self._with_kernel:
            return None
        return program_kernel(self._forward, self._pass.block_of, self._circuit.above, self._state)

    @cached_property
    def _downward(self) -> Program:
        # A state's probability is the derivative of the mean reward in that state's reward.
        circuit, nodes = Circuit(), int(self._tree.node_of.max()) + 1
        slot_chances, rewards = (
            circuit.inputs(2 * n).reshape(2, -1) for n in (len(self.names), nodes)
        )
        totals = self._tree.record(circuit, slot_chances, dict(enumerate(rewards.T)))
        chances = circuit.gradient(totals.reward, rewards)[:, self._tree.node_of]
        return Program(circuit, np.append(slot_chances, rewards), [chances])

    def joint(self, log_up: Array) -> Array:
        """P(a station is in a state, and the evidence), by state, station and case."""
        cases, nodes = log_up.shape[1], int(self._tree.node_of.max()) + 1
        inputs = np.concatenate([_states(log_up), np.zeros((2 * nodes, cases))])
        return self._downward(inputs).reshape(2, -1, cases)
