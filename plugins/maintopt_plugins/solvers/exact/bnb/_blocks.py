"""A budget-aware bound for structures.

Slots are decided block by block. What is left of each open block is bounded by a curve, worked out
beforehand, of the most that it can reach for each capacity. Several limits are added up with
weights into one, a surrogate relaxation.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from maintopt import Evaluator
from maintopt.logspace import complement, either, weighted_mean
from maintopt.reliability import Gate, Structure
from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.bnb._relaxed import Bound
from maintopt_plugins.solvers.exact.knapsack.presolve import Presolved

_WORK = 3e7  # numbers that the merges of all curves may take together


class _Curve(NamedTuple):
    """A step function: with `uses[i]` or more, at most `values[i]` in each scenario."""

    uses: Array
    values: Array

    def at(self, capacity: Array) -> Array:
        return self.values.take(np.searchsorted(self.uses[1:], capacity, side="right"), axis=0)

    def thinned(self, points: int) -> "_Curve":
        """Fewer steps, each taken early, so that the curve never falls."""
        if len(self.uses) <= points:
            return self
        cells = (self.uses * ((points - 1) / self.uses[-1])).astype(int)
        _, first = np.unique(cells, return_index=True)
        return _Curve(self.uses[first], self.values[np.append(first[1:], len(self.uses)) - 1])


def _curve(uses: Array, values: Array, capacity: float) -> _Curve:
    order = np.flatnonzero(uses <= max(capacity, uses.min()))
    order = order[np.argsort(uses[order])]
    uses, values = uses[order], np.maximum.accumulate(values[order])
    last = np.append(uses[1:] > uses[:-1], True)
    uses, values = uses[last], values[last]
    rises = np.append(True, (values[1:] > values[:-1]).any(axis=1))
    return _Curve(uses[rises], values[rises])


def _shannon(log_p: Array, branches: Array) -> Array:
    """Shannon's decomposition, log(p·high + (1 − p)·low). The two branches lie side by side."""
    high, low = np.hsplit(branches, 2)
    low = np.minimum(low, high)  # no real plan does better when an input fails
    down = -np.exp(log_p) * np.expm1(high) + np.expm1(log_p) * np.expm1(low)
    small = np.logaddexp(log_p + high, complement(log_p) + low)
    return np.where(down < 0.5, np.log1p(-np.minimum(down, 0.5)), small)


class _Curves:
    """The curves of a structure under one weighting of the limits."""

    def __init__(
        self, bound: "BlockBound", weights: Array, points: int, evaluator: Evaluator
    ) -> None:
        presolved = bound.presolved
        self.weights, self._points, self._evaluator = weights, points, evaluator
        self._capacity = float(presolved.capacity @ weights) * (1 + 1e-12)
        uses = presolved.uses @ weights
        self.least = np.minimum.reduceat(uses, presolved.start[:-1])
        self.of_node: list[_Curve] = []
        for a, b in pairwise(presolved.start):
            evaluator.check_time()
            self.of_node.append(_curve(uses[a:b], presolved.values[a:b], self._capacity))
        self.suffixes: list[list[_Curve]] = []
        """For each gate: the curve of its children from each on, or of each node of its diagram."""
        for gate in bound.gates:
            self.suffixes.append(self._diagram(gate) if gate.diagram else self._chain(gate))
            self.of_node.append(self.suffixes[-1][-1 if gate.diagram else 0])

    def slack(self, capacity: Array, undecided: Array) -> Array:
        """What is left of each node's capacity if these slots take their cheapest options."""
        return capacity @ self.weights * (1 + 1e-12) - self.least[undecided].sum()

    def _convolve(self, child: _Curve, rest: _Curve, join: Callable[..., Array]) -> _Curve:
        """The most that a child and the rest can reach together, for each capacity."""
        self._evaluator.check_time()
        rest = rest.thinned(max(self._points, self._points**2 // len(child.uses)))
        child = child.thinned(max(2, self._points**2 // len(rest.uses)))
        uses = (child.uses[:, None] + rest.uses).ravel()
        values = join(child.values[:, None], rest.values).reshape(len(uses), -1)
        return _curve(uses, values, self._capacity).thinned(8 * self._points)

    def _chain(self, gate: Gate) -> list[_Curve]:
        join = np.add if gate.kind == "series" else either
        curves = [self.of_node[gate.children[-1]]]
        for child in gate.children[-2::-1]:
            curves.append(self._convolve(self.of_node[child], curves[-1], join))
        return curves[::-1]

    def _diagram(self, gate: Gate) -> list[_Curve]:
        """Each branch may spend the capacity in its own way, which no real plan can better."""
        diagram, scenarios = gate.diagram, self.of_node[0].values.shape[1]
        assert diagram
        curves = [_Curve(np.zeros(1), np.full((1, scenarios), end)) for end in (-1e300, 0.0)]
        # Inputs that a branch skips are still paid for, at their cheapest.
        cheapest = [self.of_node[child].uses[0] for child in gate.children]
        paid = np.cumsum([0.0, *cheapest[::-1]])[::-1]
        levels = [len(gate.children)] * 2
        for level in range(len(gate.children) - 1, -1, -1):
            for node in range(diagram.ends[level + 1], diagram.ends[level]):
                high, low = (
                    _Curve(curves[n].uses + (paid[level + 1] - paid[levels[n]]), curves[n].values)
                    for n in (diagram.high[node], diagram.low[node])
                )
                steps = np.union1d(high.uses, low.uses)
                both = _Curve(steps, np.hstack([high.at(steps), low.at(steps)]))
                curves.append(self._convolve(self.of_node[gate.children[level]], both, _shannon))
                levels.append(level)
        return curves


class BlockBound(Bound):
    """The structure's value when each open block spends all the capacity in its best way."""

    def __init__(self, presolved: Presolved, evaluator: Evaluator) -> None:
        structure = presolved.model.system
        assert isinstance(structure, Structure)
        self._structure, self._parts = structure, len(structure.names)
        self.gates: list[Gate] = []
        sizes = [1] * self._parts
        self._above: dict[int, tuple[int, int]] = {}
        for gate in structure.gates:
            if not gate.diagram:  # with the largest child last, few blocks are open at a time
                gate = gate._replace(children=tuple(sorted(gate.children, key=sizes.__getitem__)))
            self._above |= {child: (len(self.gates), i) for i, child in enumerate(gate.children)}
            self.gates.append(gate)
            sizes.append(sum(sizes[child] for child in gate.children))
        super().__init__(presolved, self._depth_first_order())
        self._curves = self._surrogate_curves(evaluator)

    def _depth_first_order(self) -> list[int]:
        order, stack = [], [self._parts + len(self.gates) - 1]
        while stack:
            node = stack.pop()
            if node < self._parts:
                order.append(node)
            else:
                stack.extend(self.gates[node - self._parts].children[::-1])
        return order

    def _surrogate_curves(self, evaluator: Evaluator) -> list[_Curves]:
        """The curves under each limit alone, and under the sum of their shares."""
        weightings = list(np.eye(len(self.presolved.capacity)))
        if len(weightings) > 1:
            weightings.append(self.presolved.surrogate_weights())
        merges = sum(len(g.diagram.low) if g.diagram else len(g.children) for g in self.gates)
        points = np.sqrt(_WORK / (merges * len(weightings) * self.presolved.values.shape[1]))
        points = int(np.clip(points, 16, 256))
        return [_Curves(self, weights, points, evaluator) for weights in weightings]

    def __call__(self, chosen: Array, capacity: Array) -> Array:
        depth, weights = chosen.shape[1], self.presolved.model.table.weights
        slots = self._slot_values(chosen)
        if depth == self._parts:
            return self._system_value(slots)
        done = self._structure.node_values(slots.reshape(self._parts, -1))
        slack = [curves.slack(capacity, self.order[depth:]) for curves in self._curves]

        def upper_bound(index: int, position: int) -> Array:
            """With all the capacity that the other undecided slots can do without."""
            curves = (curves.suffixes[index][position] for curves in self._curves)
            each = [
                curve.at(room + curve.uses[0]) for curve, room in zip(curves, slack, strict=True)
            ]
            return np.minimum.reduce(each).ravel()

        # Up from the next slot. Each gate has decided inputs, at most one open, and the rest.
        node, open_value = int(self.order[depth]), None
        while node in self._above:
            index, position = self._above[node]
            gate, node = self.gates[index], self._parts + index
            if open_value is None and position == 0:
                continue
            inputs = done[list(gate.children[: position + (open_value is not None)])]
            if open_value is not None:
                inputs[-1] = open_value
            if gate.diagram:
                frontier = gate.diagram.frontier(len(inputs))
                bounds = np.reshape([upper_bound(index, n) for n in frontier], (-1, done.shape[1]))
                open_value = gate.diagram.log_value(inputs, (frontier, bounds))
                continue
            if len(inputs) < len(gate.children):
                inputs = np.vstack([inputs, upper_bound(index, len(inputs))])
            open_value = inputs.sum(axis=0) if gate.kind == "series" else Structure.parallel(inputs)
        if open_value is None:
            open_value = upper_bound(len(self.gates) - 1, -1 if self.gates[-1].diagram else 0)
        value = weighted_mean(open_value.reshape(len(chosen), -1), weights)
        return np.where(np.minimum.reduce(slack) >= 0, value, -np.inf)
