"""Reduced ordered binary decision diagrams (Bryant 1986), for k-out-of-n and shared parts.

By Shannon's decomposition, a node that asks input i has R = p_i · R(high) + (1 − p_i) · R(low).
"""

from __future__ import annotations

from collections.abc import Container, Sequence
from typing import Any

import numpy as np

from maintopt.errors import ConfigError
from maintopt.logspace import complement, to_log
from maintopt.reliability._formula import Formula, Vote, bottom_up
from maintopt.spaces import Array

_MOST_STEPS = 4_000_000  # joins of two nodes. A structure that takes more is refused
_CELLS = 1 << 22  # nodes times cases that are held at once
_UNDERFLOW = 1e-250  # a smaller chance is worked out again in logarithms


class Diagram:
    """A binary decision diagram. Node 0 is failure, node 1 success, and the last the root.

    Args:
        ends: The nodes `ends[i + 1]` to `ends[i] - 1` ask whether input i works.
        high: For each node, the next one if its input works.
        low: For each node, the next one if its input has failed.
    """

    def __init__(self, ends: Array, high: Array, low: Array) -> None:
        self.ends, self.high, self.low = ends, high, low
        self.key = b"".join(array.tobytes() for array in (ends, high, low))

    def _levels(self, count: int) -> list[tuple[int, slice]]:
        return [(i, slice(self.ends[i + 1], self.ends[i])) for i in range(count - 1, -1, -1)]

    def frontier(self, inputs: int) -> Array:
        """Where the diagram can stand after asking its first inputs.

        Args:
            inputs: How many have been asked.

        Returns:
            The nodes that can be reached then, in order, other than 0 and 1.
        """
        edge = self.ends[inputs]
        root = len(self.low) - 1
        reached = np.unique(np.concatenate([self.high[edge:], self.low[edge:], [root]]))
        return reached[(reached >= 2) & (reached < edge)]

    def log_value(self, log_up: Array, known: tuple[Array, Array] | None = None) -> Array:
        """Evaluate the diagram in a batch of cases.

        Args:
            log_up: The inputs' log reliabilities, of shape (inputs, cases).
            known: If `log_up` has only the first inputs, their `frontier` and the log values of its
                nodes, of shape (nodes, cases).

        Returns:
            The log chance of success in each case.
        """
        step = max(1, _CELLS // len(self.low))
        result = np.empty(log_up.shape[1])
        for first in range(0, len(result), step):
            cases = slice(first, first + step)
            part = known and (known[0], known[1][:, cases])
            result[cases] = self._log_value(log_up[:, cases], part)
        return result

    def log_value_of_all(self, log_ups: Sequence[Array]) -> Array:
        """Evaluate every combination of some values of each input.

        A node depends only on the inputs from its own on, so most of the work is shared.

        Args:
            log_ups: For each input, a flat array of the log reliabilities that it may have.

        Returns:
            The log chance of success, with an axis for each input.
        """
        axes = np.ix_(*log_ups)
        down: list[Any] = [1.0, 0.0]
        for i, nodes in self._levels(len(axes)):
            works, fails = np.exp(axes[i]), -np.expm1(axes[i])
            pairs = zip(self.high[nodes], self.low[nodes], strict=True)
            down += [works * down[high] + fails * down[low] for high, low in pairs]
        failing = np.broadcast_to(down[-1], [len(values) for values in log_ups])
        result = np.log1p(-np.minimum(failing, 0.99))
        poor = np.nonzero(failing > 0.9)
        if len(poor[0]):
            result[poor] = self.log_value(np.array(list(map(np.take, log_ups, poor))))
        return result

    def _log_value(self, log_up: Array, known: tuple[Array, Array] | None) -> Array:
        # Whichever of the two chances is the smaller has the digits, and that is usually failure.
        down = self._chances(log_up, known, of_success=False)[-1]
        result = np.log1p(-np.minimum(down, 0.99))
        poor = np.flatnonzero(down > 0.9)
        if len(poor):
            log_up, known = log_up[:, poor], known and (known[0], known[1][:, poor])
            up = self._chances(log_up, known, of_success=True)[-1]
            result[poor] = to_log(up)
            if (tiny := up < _UNDERFLOW).any():
                result[poor[tiny]] = self._in_logs(log_up, known)[tiny]
        return result

    def _chances(self, log_up: Array, known: tuple[Array, Array] | None, of_success: bool) -> Array:
        up, down = np.exp(log_up), -np.expm1(log_up)
        chance = np.empty((len(self.low), log_up.shape[1]))
        chance[0], chance[1] = not of_success, of_success
        if known:
            chance[known[0]] = np.exp(known[1]) if of_success else -np.expm1(known[1])
        for i, nodes in self._levels(len(log_up)):
            chance[nodes] = up[i] * chance[self.high[nodes]] + down[i] * chance[self.low[nodes]]
        return chance

    def _in_logs(self, log_up: Array, known: tuple[Array, Array] | None) -> Array:
        log_down = complement(log_up)
        value = np.empty((len(self.low), log_up.shape[1]))
        value[0], value[1] = -np.inf, 0.0
        if known:
            value[known[0]] = known[1]
        for i, nodes in self._levels(len(log_up)):
            high, low = value[self.high[nodes]], value[self.low[nodes]]
            value[nodes] = np.logaddexp(log_up[i] + high, log_down[i] + low)
        return value[-1]

    def log_slopes(self, log_up: Array) -> Array:
        """The derivatives of the chance of success, which are Birnbaum's importances.

        Args:
            log_up: The inputs' log reliabilities, of shape (inputs, cases).

        Returns:
            The log of the derivative in each input's reliability, in the same shape.
        """
        up, down = (self._chances(log_up, None, of_success) for of_success in (True, False))
        reach, slopes = np.zeros_like(up), np.zeros_like(log_up)
        reach[-1] = 1.0
        for i, nodes in self._levels(len(log_up))[::-1]:
            high, low = self.high[nodes], self.low[nodes]
            gain = np.where(up[high] < 0.5, up[high] - up[low], down[low] - down[high])
            slopes[i] = (reach[nodes] * np.maximum(gain, 0.0)).sum(axis=0)
            np.add.at(reach, high, reach[nodes] * np.exp(log_up[i]))
            np.add.at(reach, low, reach[nodes] * -np.expm1(log_up[i]))
        return to_log(slopes)


class _Builder:
    """Reduced ordered diagrams of monotone functions, combined without recursion."""

    def __init__(self, inputs: int) -> None:
        self.nodes = [(inputs, 0, 0), (inputs, 1, 1)]  # input, high, low
        self._unique: dict[tuple[int, int, int], int] = {}
        self._known: dict[tuple[bool, int, int], int] = {}

    def node(self, level: int, high: int, low: int) -> int:
        if high == low:
            return high
        found = self._unique.setdefault((level, high, low), len(self.nodes))
        if found == len(self.nodes):
            self.nodes.append((level, high, low))
        return found

    def _lookup(self, both: bool, a: int, b: int) -> int | None:
        a, b = min(a, b), max(a, b)
        if a < 2 or a == b:
            return b if a == both else a
        return self._known.get((both, a, b))

    def join(self, both: bool, first: int, second: int) -> int:
        """The diagram of `first and second`, or of `first or second`."""
        stack = [(first, second)]
        while (result := self._lookup(both, first, second)) is None:
            a, b = stack[-1]
            (level_a, high_a, low_a), (level_b, high_b, low_b) = self.nodes[a], self.nodes[b]
            if level_a > level_b:
                high_a = low_a = a
            if level_b > level_a:
                high_b = low_b = b
            if (high := self._lookup(both, high_a, high_b)) is None:
                stack.append((high_a, high_b))
            elif (low := self._lookup(both, low_a, low_b)) is None:
                stack.append((low_a, low_b))
            else:
                stack.pop()
                level = min(level_a, level_b)
                self._known[both, min(a, b), max(a, b)] = self.node(level, high, low)
                if len(self._known) > _MOST_STEPS:
                    raise ConfigError(
                        "the shared parts make this too tangled to evaluate exactly. Write parts "
                        "that belong together next to each other, or split the system."
                    )
        return result

    def vote(self, needed: int, members: list[int]) -> int:
        at_least = [1] + [0] * needed  # of the members seen so far
        for seen, member in enumerate(sorted(members, key=lambda m: -self.nodes[m][0]), 1):
            fewest = max(1, needed - (len(members) - seen))
            for count in range(min(needed, seen), fewest - 1, -1):
                with_it = self.join(True, member, at_least[count - 1])
                at_least[count] = self.join(False, with_it, at_least[count])
        return at_least[needed]

    def finish(self, start: int) -> Diagram:
        reached, todo = {0, 1, start}, [start]
        while todo:
            for child in self.nodes[todo.pop()][1:]:
                if child not in reached:
                    reached.add(child)
                    todo.append(child)
        order = sorted(reached, key=lambda node: (-self.nodes[node][0], node))
        number = np.zeros(len(self.nodes), dtype=np.int64)
        number[order] = np.arange(len(order))
        level, high, low = np.array([self.nodes[node] for node in order]).T
        ends = np.searchsorted(-level, -np.arange(level[0] + 1), side="right")
        return Diagram(ends, number[high], number[low])


def build_diagram(vote: Vote, independent: Container[Formula]) -> tuple[list[Formula], Diagram]:
    """The independent items below a vote, in the order that they are asked, and its diagram."""
    items = list(bottom_up(vote, stop=independent))
    inputs = [item for item in items if item in independent]
    builder = _Builder(len(inputs))
    node = {item: builder.node(level, 1, 0) for level, item in enumerate(inputs)}
    for item in items:
        if isinstance(item, Vote) and item not in node:
            node[item] = builder.vote(item.needed, [node[member] for member in item.members])
    return inputs, builder.finish(node[vote])
