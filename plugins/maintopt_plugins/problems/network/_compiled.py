"""The compiled engine: the junction tree is recorded once, and batches of plans run through it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from maintopt.choices import Kernel, OptionTable, System
from maintopt.logspace import DOWN, to_log
from maintopt.spaces import Array
from maintopt_plugins.problems.network._circuit import ZERO, Circuit, Program
from maintopt_plugins.problems.network._graph import Graph
from maintopt_plugins.problems.network._kernel import program_kernel
from maintopt_plugins.problems.network._messages import UpwardPass
from maintopt_plugins.problems.network._overlaps import overlaps

LEAST_CHANCE = 1e-280
"""Evidence that is less likely than this counts as impossible, since its digits would underflow."""


def _states(log_up: Array) -> Array:
    """Every station's chance of being down by itself, and then of being up."""
    states = np.empty((2, *log_up.shape))
    np.negative(np.expm1(log_up, out=states[0]), out=states[0])
    np.exp(log_up, out=states[1])
    return states.reshape(2 * len(log_up), -1)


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

    def __init__(self, graph: Graph, order: Sequence[int], state: int, with_kernel: bool) -> None:
        """It adds up the time spent in `state`. The rarer of the two keeps more digits."""
        self.names, self._graph, self._order = graph.names, graph, order
        self._state, self._with_kernel = state, with_kernel
        self._circuit = circuit = Circuit()
        self._own = circuit.inputs(2 * len(graph.names)).reshape(2, -1)
        worths = {
            client: np.where(np.arange(2) == state, circuit.constant(np.array(weight)), ZERO)
            for client, weight in graph.clients.items()
        }
        self._pass = UpwardPass(circuit, graph, order, self._own, worths)
        self._used = np.flatnonzero(self._pass.block_of[: len(graph.names)] >= 0)
        totals = [self._pass.chance, self._pass.worth]
        self._forward = Program(circuit, self._own[:, self._used], totals)

    def judge(self, log_up: Array) -> tuple[Array, Array]:
        """In each case: the log value, and whether the evidence is possible."""
        return self._verdict(*self._forward(_states(log_up[self._used])))

    def judge_plans(self, table: OptionTable, rows: Array) -> tuple[Array, Array]:
        """The same for plans, whose stations' chances can be looked up and not worked out."""
        chances, first = _states(table.log_values).reshape(2, -1), table.start[self._used, None]

        def fill(part: slice, out: Array) -> None:
            picks = rows[part].T[self._used] + first
            chances.take(picks, axis=1, out=out.reshape(2, *picks.shape), mode="clip")

        return self._verdict(*self._forward.run(len(rows), fill))

    def _verdict(self, chance: Array, worth: Array) -> tuple[Array, Array]:
        possible = chance > LEAST_CHANCE
        value = log_share(worth / np.maximum(chance, LEAST_CHANCE), self._state)
        return np.where(possible, value, DOWN), possible

    def log_value(self, log_up: Array) -> Array:
        return self.judge(log_up)[0]

    @cached_property
    def _backward(self) -> Program:
        totals = [self._pass.chance, self._pass.worth]
        slopes = [self._circuit.gradient(total, self._own) for total in totals]
        return Program(self._circuit, self._own, [totals, *slopes[not self._graph.evidence :]])

    def responses(self, log_up: Array) -> tuple[Array, Array]:
        """Each station's slope s and bend b, in each case.

        If its own availability rises by d, the value rises by s·d / (1 + b·d), and the chance of
        the evidence is multiplied by 1 + b·d.
        """
        results = self._backward(_states(log_up))
        chance, worth = np.maximum(results[0], LEAST_CHANCE), results[1]
        by_state = results[2:].reshape(-1, 2, *log_up.shape)
        slopes = (by_state[:, 1] - by_state[:, 0]) / chance
        bend = slopes[0] if self._graph.evidence else np.zeros(1)
        return (slopes[-1] - bend * (worth / chance)) * (1 if self._state else -1), bend

    def log_slopes(self, log_up: Array) -> Array:
        return to_log(np.maximum(self.responses(log_up)[0], 0.0))

    def overlaps(self) -> Array | None:
        return overlaps(self._graph)

    def kernel(self) -> Kernel | None:
        if not self._with_kernel:
            return None
        block_of = self._pass.block_of[: len(self.names)]
        return program_kernel(self._forward, block_of, self._circuit.above, self._state)

    @cached_property
    def _downward(self) -> Program:
        # A state's probability is the derivative of the mean worth in that state's worth.
        circuit = Circuit()
        own, worths = inputs = circuit.inputs(4 * len(self.names)).reshape(2, 2, -1)
        upward = UpwardPass(circuit, self._graph, self._order, own, dict(enumerate(worths.T)))
        return Program(circuit, inputs, [circuit.gradient(upward.worth, worths)])

    def joint(self, log_up: Array) -> Array:
        """P(a station is in a state, and the evidence), by state, station and case."""
        states = _states(log_up)
        return self._downward(np.concatenate([states, 0 * states])).reshape(2, *log_up.shape)
