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

_NEAR_UNDERFLOW = -600.0  # a log value below this is summed in logs: floats end near −708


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

    Args:
        names: The parts' names.
        gates: The gates, each after its children. Every node but the last is the child of one.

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
        """The gates. Children come first, and the last is the whole system."""
        heights = [0] * len(self.names)
        alike: dict[tuple[int, str, int, Diagram | None], list[int]] = {}
        for gate in self.gates:
            heights.append(1 + max(heights[child] for child in gate.children))
            key = (heights[-1], gate.kind, len(gate.children), gate.diagram)
            alike.setdefault(key, []).append(len(heights) - 1)
        self._steps: list[_Step] = []
        for (_, kind, _, diagram), nodes in sorted(alike.items(), key=lambda item: item[0][0]):
            children = np.array([self.gate(node).children for node in nodes]).T
            self._steps.append(_Step(kind, diagram, np.array(nodes), children))

    @classmethod
    def parse(cls, expression: str, names: Sequence[str]) -> Structure:
        """Read a structure from an expression.

        Args:
            expression: Parts joined by `*` for series, `+` for parallel, brackets and `atleast(k,
                a, b, ...)`. A part may stand more than once.
            names: Every part, in the order that batches will have.

        Returns:
            The structure over those parts.

        Raises:
            ConfigError: If the expression is malformed, has an unknown part or leaves one out, or
                shares too many parts to be evaluated exactly.
        """
        return cls._of(_formula.parse(expression, {n: i for i, n in enumerate(names)}), names)

    @classmethod
    def from_paths(cls, paths: Sequence[Sequence[str]], names: Sequence[str]) -> Structure:
        """Make a structure from its path sets.

        Args:
            paths: Sets of parts' names. The system works when every part of some set does.
            names: Every part, in the order that batches will have.

        Returns:
            The structure over those parts.

        Raises:
            ConfigError: If a part is unknown or on no path, or the paths share too many parts to be
                evaluated exactly.
        """
        return cls._of(_formula.from_paths(paths, {n: i for i, n in enumerate(names)}), names)

    @classmethod
    def from_stages(cls, stages: Sequence[str], names: Sequence[str]) -> Structure:
        """Make a series-parallel structure.

        Args:
            stages: Each part's stage. The parts of a stage are in parallel, and the stages in
                series.
            names: The parts' names, in the same order.

        Returns:
            The structure over those parts.
        """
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
        """Put further parts in series with this structure.

        Args:
            names: The new parts.

        Returns:
            A new structure, in which they come after this one's parts.
        """
        old_parts, new_parts = len(self.names), len(names)
        parts = old_parts + new_parts

        def renumbered(node: int) -> int:
            return node if node < old_parts else node + new_parts

        gates = [x._replace(children=tuple(map(renumbered, x.children))) for x in self.gates]
        top = gates.pop().children if gates[-1].kind == "series" else (parts + len(gates) - 1,)
        gates.append(Gate("series", (*top, *range(old_parts, parts))))
        return Structure((*self.names, *names), gates)

    def gate(self, node: int) -> Gate:
        """Look up a gate.

        Args:
            node: The number of a node that is not a part, so at least `len(names)`.

        Returns:
            The gate at that node.
        """
        return self.gates[node - len(self.names)]

    @cached_property
    def depths(self) -> Array:
        """How many gates lie above each part."""
        depths = np.zeros(len(self.names) + len(self.gates), dtype=np.int64)
        for step in reversed(self._steps):
            depths[step.children] = depths[step.nodes] + 1
        return depths[: len(self.names)]

    @cached_property
    def decisions(self) -> Array:
        """The structure as one flat list of decisions, for a compiled loop.

        Each row asks about one block, and goes on to one outcome if that works and to another if it
        has failed. Its three numbers are places in a list of outcomes: first the parts', then that
        of a system that is down, that of one that is up, and then each row's own. The last row's is
        the system's. An outcome may be a chance, a truth or a life.

        The gates' rows follow each other. A series or a parallel has one for each child, in their
        order, and any other gate one for each node of its diagram.
        """
        parts = len(self.names)
        down, up, places = parts, parts + 1, list(range(parts))
        rows: list[tuple[int, int, int]] = []

        def ask(node: int, working: int, failed: int) -> int:
            rows.append((places[node], working, failed))
            return up + len(rows)

        for kind, children, diagram in self.gates:
            outcomes = [up, down] if kind == "parallel" else [down, up]
            if diagram:
                for index, child in reversed(list(enumerate(children))):
                    asking = slice(diagram.ends[index + 1], diagram.ends[index])
                    pairs = zip(diagram.high[asking], diagram.low[asking], strict=True)
                    outcomes += [ask(child, outcomes[high], outcomes[low]) for high, low in pairs]
            else:
                for child in children:
                    branches = (outcomes[-1], down) if kind == "series" else (up, outcomes[-1])
                    outcomes.append(ask(child, *branches))
            places.append(outcomes[-1])
        return np.array(rows, dtype=np.int64)

    def log_value(self, log_up: Array) -> Array:
        return self.node_values(log_up)[-1]

    def node_values(self, log_up: Array) -> Array:
        """Evaluate every part and gate in a batch of cases.

        Args:
            log_up: The parts' log reliabilities, of shape (parts, cases).

        Returns:
            The log reliabilities, of shape (nodes, cases). The last row is the system's.
        """
        values = np.empty((len(self.names) + len(self.gates), log_up.shape[1]))
        values[: len(self.names)] = log_up
        for step in self._steps:
            children = values[step.children]
            if step.diagram:
                joined = step.diagram.log_value(children.reshape(len(children), -1))
                values[step.nodes] = joined.reshape(children.shape[1:])
            elif step.kind == "series":
                values[step.nodes] = children.sum(axis=0)
            else:
                values[step.nodes] = self.parallel(children)
        return values

    @staticmethod
    def parallel(log_up: Array) -> Array:
        """Join independent blocks in parallel.

        Args:
            log_up: Their log reliabilities, with the blocks along the first of two or more axes.

        Returns:
            log(1 − ∏(1 − p)), without that axis.
        """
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
                in_gate = step.diagram.log_slopes(children.reshape(len(children), -1))
                in_gate = in_gate.reshape(children.shape)
            else:
                terms = children if step.kind == "series" else complement(children)
                in_gate = terms.sum(axis=0) - terms
            slopes[step.children] = slopes[step.nodes] + in_gate
        return slopes[: len(self.names)]

    def kernel(self) -> Kernel:
        return structure_kernel(len(self.names), self.gates)
