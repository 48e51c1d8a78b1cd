"""Arithmetic that is recorded once and then run on whole batches.

There is one operation, a·b + c·d, which is what summing out a two-state node takes. A value is
known by its number; arrays of such numbers broadcast as arrays of values would.
"""

import math
from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from maintopt.spaces import Array

ZERO, ONE = 0, 1
_LEVEL, _BLOCK = 4, 5  # the columns after a step's four operands
# A batch runs in parts that fit the cache, but not so small that numpy's calls cost the most.
_CACHE_CELLS, _FEWEST_CASES, _MOST_CELLS = 1 << 18, 24, 1 << 22


class Circuit:
    """The record. Its steps lie in blocks, which form a tree: a block feeds only those above."""

    def __init__(self) -> None:
        self._steps = np.zeros((1024, 6), dtype=np.int32)
        self._size = 2
        self.constants = {0.0: ZERO, 1.0: ONE}
        self.above: list[int] = []
        """Each block's parent, or −1."""

    @property
    def steps(self) -> Array:
        """For each value: its four operands, its level (0 if it is given) and its block."""
        return self._steps[: self._size]

    def inputs(self, count: int) -> Array:
        """New values, which are given at each run."""
        first, self._size = self._size, self._size + count
        if self._size > len(self._steps):
            self._steps = np.pad(self._steps, ((0, self._size // 2 + count), (0, 0)))
        return np.arange(first, self._size, dtype=np.int32)

    def constant(self, numbers: Array) -> Array:
        """Values that are the same at each run."""
        listed = numbers.ravel().tolist()
        for number in listed:
            if number not in self.constants:
                self.constants[number] = int(self.inputs(1)[0])
        return np.reshape([self.constants[number] for number in listed], numbers.shape)

    def open_block(self, *below: int) -> int:
        """Put the next steps in a new block, above these."""
        for block in below:
            self.above[block] = len(self.above)
        self.above.append(-1)
        return len(self.above) - 1

    def dot(self, a: ArrayLike, b: ArrayLike, c: ArrayLike = ZERO, d: ArrayLike = ZERO) -> Array:
        """a·b + c·d. What needs no arithmetic, such as a·1 + c·0, takes no step."""
        shape = np.broadcast(a, b, c, d).shape
        given = np.empty((4, *shape), dtype=np.int32)
        given[0], given[1] = np.minimum(a, b), np.minimum(c, d)
        given[2], given[3] = np.maximum(a, b), np.maximum(c, d)
        low, high = given.reshape(2, 2, -1)
        high[low == ZERO] = ZERO
        result = np.maximum(*high)
        needed = (np.maximum(*low) > ONE) | (np.minimum(*high) > ZERO)
        operands = given.reshape(4, -1)[:, needed]
        if count := operands.shape[1]:
            result[needed] = self.inputs(count)
            new = self.steps[-count:]
            new[:, :4], new[:, _BLOCK] = operands.T, len(self.above) - 1
            new[:, _LEVEL] = self._steps[operands, _LEVEL].max(axis=0) + 1
        return result.reshape(shape)

    def levels(self, outputs: Array) -> list[Array]:
        """The steps that these outputs need, in groups that depend only on earlier groups."""
        steps = self.steps
        needed = np.zeros(len(steps), dtype=bool)
        needed[outputs] = True
        order = np.argsort(steps[:, _LEVEL], kind="stable")
        groups = []
        for group in np.split(order, np.flatnonzero(np.diff(steps[order, _LEVEL])) + 1)[:0:-1]:
            group = group[needed[group]]
            if len(group):
                needed[steps[group, :4]] = True
                groups.append(group)
        return groups[::-1]

    def gradient(self, output: int, inputs: Array) -> Array:
        """The output's derivative in each of these inputs, by one pass backwards."""
        groups = [inputs.ravel(), *self.levels(np.array([output]))]
        rank = np.full(self._size, -1)
        for position, group in enumerate(reversed(groups)):
            rank[group] = position
        users = np.concatenate([inputs.ravel()[:0], *groups[1:]])
        operands = self.steps[users, :4]
        used, partner, user = operands.ravel(), operands[:, [2, 3, 0, 1]].ravel(), users.repeat(4)
        order = np.flatnonzero(rank[used] >= 0)
        order = order[np.argsort(rank[used[order]] * self._size + used[order], kind="stable")]
        derivative = np.full(self._size, ZERO)
        derivative[output] = ONE
        for part in np.split(order, np.flatnonzero(np.diff(rank[used[order]])) + 1):
            values, sums = self.sums(used[part], derivative[user[part]], partner[part])
            derivative[values] = sums
        return derivative[inputs]

    def sums(self, keys: Array, a: Array, b: Array) -> tuple[Array, Array]:
        """The distinct keys, which must be sorted, and for each the sum of its a·b."""
        while True:
            place = np.arange(len(keys))
            run_start = np.maximum.accumulate(np.where(keys != keys[place - 1], place, 0))
            even = np.flatnonzero((place - run_start) % 2 == 0)
            odd = np.minimum(even + 1, len(keys) - 1)
            paired = (odd > even) & (keys[odd] == keys[even])
            keys, a = keys[even], self.dot(a[even], b[even], np.where(paired, a[odd], ZERO), b[odd])
            if np.diff(keys).all():
                return keys, a
            b = np.full_like(a, ONE)


class Program:
    """The part of a circuit that some outputs need, renumbered to run a level at a time.

    The inputs come first, then the constants, and then the steps.
    """

    def __init__(self, circuit: Circuit, inputs: Array, outputs: Iterable[ArrayLike]) -> None:
        wanted = np.concatenate([np.ravel(values) for values in outputs])
        groups = circuit.levels(wanted)
        given = np.append(inputs, list(circuit.constants.values()))
        order = np.concatenate([given, *groups])
        number = np.zeros(len(circuit.steps), dtype=np.intp)
        number[order] = np.arange(len(order))
        steps = circuit.steps[order[len(given) :]]
        self.size, self._inputs = len(order), inputs.size
        self.constants = np.array(list(circuit.constants))
        self.operands: Array = number[steps[:, :4]]
        """For each step: a, c, b and d."""
        self.blocks: Array = steps[:, _BLOCK].copy()
        self.outputs: Array = number[wanted]
        self._levels = [
            (slice(len(given) + first, len(given) + end), self.operands[first:end].T.copy())
            for first, end in pairwise(np.cumsum([0, *map(len, groups)]).tolist())
        ]

    def __call__(self, inputs: Array) -> Array:
        """A row for each output, from a row for each input. The columns are cases."""
        return self.run(inputs.shape[1], lambda part, out: np.copyto(out, inputs[:, part]))

    def run(self, cases: int, fill: Callable[[slice, Array], object]) -> Array:
        """The same, with no copy of the whole batch: `fill` writes the inputs of a part of it."""
        results = np.empty((len(self.outputs), cases))
        if not cases:
            return results
        most = max(_CACHE_CELLS // self.size, min(_FEWEST_CASES, _MOST_CELLS // self.size), 1)
        width = math.ceil(cases / math.ceil(cases / most))
        values = np.empty((self.size, width))
        values[self._inputs : self._inputs + len(self.constants)] = self.constants[:, None]
        for first in range(0, cases, width):
            part = slice(min(first, cases - width), min(first + width, cases))
            fill(part, values[: self._inputs])
            for level, operands in self._levels:
                terms = values.take(operands, axis=0)
                products = np.multiply(terms[:2], terms[2:], out=terms[:2])
                np.add(products[0], products[1], out=values[level])
            results[:, part] = values[self.outputs]
        return results
