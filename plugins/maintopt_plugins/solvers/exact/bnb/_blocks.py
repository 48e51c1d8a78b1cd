"""A budget-aware bound for structures.

Slots are decided block by block. What is left of each open block is bounded by a curve, worked out
beforehand, of the most that it can reach for each amount of room. Several limits are added up with
weights into one, which loosens them.
"""

from typing import NamedTuple

import numpy as np

from maintopt import Evaluator
from maintopt.logspace import complement, either, weighted_mean
from maintopt.reliability import Gate, Structure
from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.bnb._relaxed import Bound
from maintopt_plugins.solvers.exact.knapsack.reduced import Reduced

_WORK = 3e7  # numbers that the merges of all curves may take together


class _Curve(NamedTuple):
    """A step function: with `uses[i]` or more, at most `values[i]` in each scenario."""

    uses: Array
    values: Array

    def at(self, room: Array) -> Array:
        return self.values.take(np.searchsorted(self.uses[1:], room, side="right"), axis=0)

    def thinned(self, points: int) -> "_Curve":
        """Fewer steps, each taken early, so that the curve never falls."""
        if len(self.uses) <= points:
            return self
        _, first = np.unique(
            (self.uses * ((points - 1) / self.uses[-1])).astype(int), return_index=True
        )
        return _Curve(self.uses[first], self.values[np.append(first[1:], len(self.uses)) - 1])


def _curve(uses: Array, values: Array, room: float) -> _Curve:
    order = np.flatnonzero(uses <= max(room, uses.min()))
    order = order[np.argsort(uses[order])]
    uses, values = uses[order], np.maximum.accumulate(values[order])
    last = np.append(uses[1:] > uses[:-1], True)
    uses, values = uses[last], values[last]
    rises = np.append(True, (values[1:] > values[:-1]).any(axis=1))
    return _Curve(uses[rises], values[rises])


def _branch(log_p: Array, high: Array, low: Array) -> Array:
    """log(p·high + (1 − p)·low)."""
    down = -np.exp(log_p) * np.expm1(high) + np.expm1(log_p) * np.expm1(low)
    small = np.logaddexp(log_p + high, complement(log_p) + low)
    return np.where(down < 0.5, np.log1p(-np.minimum(down, 0.5)), small)


class _Curves:
    """The curves of a structure under one weighting of the limits."""

    def __init__(
        self, bound: "BlockBound", weights: Array, points: int, evaluator: Evaluator
    ) -> None:
        reduced = bound.reduced
        self.weights, self._points, self._evaluator = weights, points, evaluator
        self._room = float(reduced.room @ weights) * (1 + 1e-12)
        uses, spans = reduced.uses @ weights, zip(reduced.start, reduced.start[1:], strict=False)
        self.least = np.minimum.reduceat(uses, reduced.start[:-1])
        self.whole: list[_Curve] = []
        for a, b in spans:
            evaluator.check_time()
            self.whole.append(_curve(uses[a:b], reduced.values[a:b], self._room))
        self.rest: list[list[_Curve]] = []
        """For each gate: the curve of its children from each on, or of each node of its diagram."""
        for gate in bound.gates:
            self.rest.append(self._diagram(gate) if gate.diagram else self._chain(gate))
            self.whole.append(self.rest[-1][-1 if gate.diagram else 0])

    def _sums(self, child: _Curve, uses: Array) -> tuple[Array, Array]:
        self._evaluator.check_time()
        child = child.thinned(max(2, self._points**2 // len(uses)))
        return (child.uses[:, None] + uses).ravel(), child.values[:, None]

    def _finish(self, uses: Array, values: Array) -> _Curve:
        return _curve(uses, values.reshape(len(uses), -1), self._room).thinned(8 * self._points)

    def _chain(self, gate: Gate) -> list[_Curve]:
        join, curves = np.add if gate.kind == "series" else either, [self.whole[gate.children[-1]]]
        for child in gate.children[-2::-1]:
            rest = curves[-1].thinned(
                max(self._points, self._points**2 // len(self.whole[child].uses))
            )
            uses, values = self._sums(self.whole[child], rest.uses)
            curves.append(self._finish(uses, join(values, rest.values)))
        return curves[::-1]

    def _diagram(self, gate: Gate) -> list[_Curve]:
        """Each branch may spend the room in its own way, which no real plan can better."""
        diagram, scenarios = gate.diagram, self.whole[0].values.shape[1]
        assert diagram
        curves = [_Curve(np.zeros(1), np.full((1, scenarios), end)) for end in (-1e300, 0.0)]
        # Inputs that a branch skips are still paid for, at their cheapest.
        paid = np.cumsum([0.0, *(self.whole[child].uses[0] for child in gate.children[::-1])])[::-1]
        levels = [len(gate.children)] * 2
        for level in range(len(gate.children) - 1, -1, -1):
            for node in range(diagram.ends[level + 1], diagram.ends[level]):
                high, low = (
                    _Curve(curves[n].uses + (paid[level + 1] - paid[levels[n]]), curves[n].values)
                    for n in (diagram.high[node], diagram.low[node])
                )
                steps = np.union1d(high.uses, low.uses)
                both = _Curve(steps, np.hstack([high.at(steps), low.at(steps)]))
                both = both.thinned(
                    max(self._points, self._points**2 // len(self.whole[gate.children[level]].uses))
                )
                uses, values = self._sums(self.whole[gate.children[level]], both.uses)
                if_up, if_down = np.hsplit(both.values, 2)
                # No real plan does better when the input fails, whatever the curves say.
                curves.append(
                    self._finish(uses, _branch(values, if_up, np.minimum(if_down, if_up)))
                )
                levels.append(level)
        return curves


class BlockBound(Bound):
    """The structure's value when each open block spends all the room in its best way."""

    def __init__(self, reduced: Reduced, evaluator: Evaluator) -> None:
        structure = reduced.model.system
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
        order, stack = [], [len(sizes) - 1]
        while stack:
            if (node := stack.pop()) < self._parts:
                order.append(node)
            else:
                stack.extend(self.gates[node - self._parts].children[::-1])
        super().__init__(reduced, order)

        count = len(reduced.room)
        weightings = list(np.eye(count))
        if count > 1:
            weightings.append(1 / np.where(reduced.room > 0, reduced.room, np.inf))
        merges = sum(len(g.diagram.low) if g.diagram else len(g.children) for g in self.gates)
        points = np.sqrt(_WORK / (merges * len(weightings) * reduced.values.shape[1]))
        self._curves = [
            _Curves(self, w, int(np.clip(points, 16, 256)), evaluator) for w in weightings
        ]

    def __call__(self, chosen: Array, room: Array) -> Array:
        depth, weights = chosen.shape[1], self.reduced.model.table.weights
        slots = self._slot_values(chosen)
        if depth == self._parts:
            return self._system_value(slots)
        done = self._structure.node_values(slots.reshape(self._parts, -1))
        rooms = [room @ curves.weights * (1 + 1e-12) for curves in self._curves]
        least = [curves.least[self.order[depth:]].sum() for curves in self._curves]
        spare = [room - low for room, low in zip(rooms, least, strict=True)]

        def ceiling(index: int, position: int) -> Array:
            """With all the room that the other undecided slots can do without."""
            curves = (curves.rest[index][position] for curves in self._curves)
            each = [curve.at(own + curve.uses[0]) for curve, own in zip(curves, spare, strict=True)]
            return np.minimum.reduce(each).ravel()

        node, opened = int(self.order[depth]), None
        while node in self._above:
            index, position = self._above[node]
            gate, node = self.gates[index], self._parts + index
            if opened is None and position == 0:
                continue
            inputs = done[list(gate.children[: position + (opened is not None)])]
            if opened is not None:
                inputs[-1] = opened
            if gate.diagram:
                frontier = gate.diagram.frontier(len(inputs))
                known = np.array([ceiling(index, n) for n in frontier]).reshape(-1, done.shape[1])
                opened = gate.diagram.log_value(inputs, (frontier, known))
                continue
            if len(inputs) < len(gate.children):
                inputs = np.vstack([inputs, ceiling(index, len(inputs))])
            opened = inputs.sum(axis=0) if gate.kind == "series" else Structure.parallel(inputs)
        if opened is None:
            opened = ceiling(len(self.gates) - 1, -1 if self.gates[-1].diagram else 0)
        value = weighted_mean(opened.reshape(len(chosen), -1), weights)
        return np.where(np.minimum.reduce(spare) >= 0, value, -np.inf)
