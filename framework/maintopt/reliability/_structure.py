"""A reliability structure: a tree of independent gates, evaluated in batches."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from maintopt.choices import Kernel, System
from maintopt.errors import ConfigError
from maintopt.logspace import complement
from maintopt.reliability import _formula
from maintopt.reliability._diagram import Diagram
from maintopt.reliability._kernel import structure_kernel
from maintopt.reliability._modules import Gate, to_gates
from maintopt.spaces import Array

__all__ = ["Gate", "Structure"]

_NEAR_UNDERFLOW = -600.0


class _Step(NamedTuple):
    """Gates of one kind, height and width, which are evaluated together."""

    kind: str
    diagram: Diagram | None
    nodes: Array
    children: Array  # a column for each gate


class Structure(System):
    """Which parts must work for the system to work. Parts fail independently.

    Nodes 0 to n − 1 are the parts, in the order of `names`. Node n + i is `gates[i]`; children
    come before their gate, and the last gate is the system.

    Examples:
        >>> structure = maintopt.reliability.Structure.parse("a * (b + c)", ["a", "b", "c"])
        >>> [(gate.kind, gate.children) for gate in structure.gates]
        [('parallel', (1, 2)), ('series', (0, 3))]
        >>> np.exp(structure.log_value(np.log([[0.9], [0.5], [0.5]]))).round(6).tolist()
        [0.675]
    """

    multilinear = True

    def __init__(self, names: Sequence[str], gates: Sequence[Gate]) -> None:
        self.names = tuple(names)
        self.gates = tuple(gates)
        """Children come first, and the last is the whole system."""
        heights = [0] * len(self.names)
        alike: dict[tuple[int, str, int, Diagram | None], list[int]] = {}
        for gate in self.gates:
            heights.append(1 + max(heights[child] for child in gate.children))
            key = (heights[-1], gate.kind, len(gate.children), gate.diagram)
            alike.setdefault(key, []).append(len(heights) - 1)
        self._steps = [
            _Step(
                kind, diagram, np.array(nodes), np.array([self.gate(n).children for n in nodes]).T
            )
            for (_, kind, _, diagram), nodes in sorted(alike.items(), key=lambda item: item[0][0])
        ]

    @classmethod
    def parse(cls, expression: str, names: Sequence[str]) -> Structure:
        """From an expression: `*` series, `+` parallel, brackets and `atleast(k, a, b, ...)`."""
        return cls._of(_formula.parse(expression, {n: i for i, n in enumerate(names)}), names)

    @classmethod
    def from_paths(cls, paths: Sequence[Sequence[str]], names: Sequence[str]) -> Structure:
        """From path sets: the system works when every part of some path does."""
        return cls._of(_formula.from_paths(paths, {n: i for i, n in enumerate(names)}), names)

    @classmethod
    def from_stages(cls, stages: Sequence[str], names: Sequence[str]) -> Structure:
        """From each part's stage: parts of a stage are in parallel, and the stages in series."""
        members: dict[str, list[int]] = {}
        for part, stage in enumerate(stages):
            members.setdefault(stage, []).append(part)
        return cls._of(_formula.series([_formula.parallel(m) for m in members.values()]), names)

    @classmethod
    def _of(cls, formula: _formula.Formula, names: Sequence[str]) -> Structure:
        used = set(_formula.bottom_up(formula))
        for part, name in enumerate(names):
            if part not in used:
                raise ConfigError(f"{name!r} is left out. Add it here, or remove its rows.")
        return cls(names, to_gates(formula, len(names)))

    def with_parts(self, names: Sequence[str]) -> Structure:
        """This structure in series with further parts, which come after its own."""
        own, more = len(self.names), len(names)
        gates = [
            gate._replace(children=tuple(x + more * (x >= own) for x in gate.children))
            for gate in self.gates
        ]
        top = gates.pop().children if gates[-1].kind == "series" else (own + more + len(gates) - 1,)
        return Structure(
            (*self.names, *names), [*gates, Gate("series", (*top, *range(own, own + more)))]
        )

    def gate(self, node: int) -> Gate:
        """The gate at a node that is not a part."""
        return self.gates[node - len(self.names)]

    @cached_property
    def depths(self) -> Array:
        """How many gates lie above each part."""
        depths = np.zeros(len(self.names) + len(self.gates), dtype=np.int64)
        for step in reversed(self._steps):
            depths[step.children] = depths[step.nodes] + 1
        return depths[: len(self.names)]

    def log_value(self, log_up: Array) -> Array:
        return self.node_values(log_up)[-1]

    def node_values(self, log_up: Array) -> Array:
        """The log value of every node, in each case."""
        values = np.empty((len(self.names) + len(self.gates), log_up.shape[1]))
        values[: len(self.names)] = log_up
        for step in self._steps:
            children = values[step.children]
            if step.diagram:
                joined = step.diagram.log_value(children.reshape(len(children), -1))
                values[step.nodes] = joined.reshape(children.shape[1:])
            else:
                values[step.nodes] = (
                    children.sum(axis=0) if step.kind == "series" else self.parallel(children)
                )
        return values

    @staticmethod
    def parallel(log_up: Array) -> Array:
        """The log value of blocks in parallel, whose own lie along the first axis."""
        down = np.abs(np.expm1(log_up).prod(axis=0))
        joined = np.log1p(-np.minimum(down, 0.99))
        if (poor := down > 0.9).any():
            weak = log_up[:, poor]
            exact = complement(complement(weak).sum(axis=0))
            if (tiny := exact < _NEAR_UNDERFLOW).any():
                exact[tiny] = np.logaddexp.reduce(weak[:, tiny], axis=0)
            joined[poor] = exact
        return joined

    def log_slopes(self, log_up: Array) -> Array:
        values = self.node_values(log_up)
        slopes = np.zeros_like(values)
        for step in reversed(self._steps):
            children = values[step.children]
            if step.diagram:
                own = step.diagram.log_slopes(children.reshape(len(children), -1))
                own = own.reshape(children.shape)
            else:
                terms = children if step.kind == "series" else complement(children)
                own = terms.sum(axis=0) - terms
            slopes[step.children] = slopes[step.nodes] + own
        return slopes[: len(self.names)]

    def kernel(self) -> Kernel:
        return structure_kernel(len(self.names), self.gates)
