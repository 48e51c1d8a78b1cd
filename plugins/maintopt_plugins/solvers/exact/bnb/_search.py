"""The search tree. Nodes of one depth are expanded and bounded together, as arrays."""

import heapq
from itertools import count
from typing import NamedTuple

import numpy as np

from maintopt import Evaluator
from maintopt.logspace import DOWN, is_down
from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import concatenate, slices
from maintopt_plugins.solvers.exact.bnb._relaxed import Bound
from maintopt_plugins.solvers.exact.knapsack.presolve import Presolved

_CELLS = 1 << 17
_OVERHEAD = 600  # bytes that Python needs around a batch's arrays


class _Nodes(NamedTuple):
    chosen: Array
    used: Array
    bound: Array

    def take(self, which: Array) -> "_Nodes":
        return _Nodes(*(array.take(which, axis=0) for array in self))

    @property
    def bytes(self) -> int:
        return _OVERHEAD + sum(array.nbytes for array in self)


class Search:
    """Best first while the open nodes take less than `best_first_bytes`; depth first otherwise."""

    def __init__(
        self, presolved: Presolved, bound: Bound, evaluator: Evaluator, best_first_bytes: float
    ) -> None:
        self._presolved, self._bound, self._evaluator = presolved, bound, evaluator
        self._best_first_bytes, self._bytes = best_first_bytes, 0
        self._minimising = presolved.model.minimised is not None
        self._open: list[list[tuple[float, int, _Nodes]]] = [[] for _ in bound.order]
        self._tops = np.full(len(bound.order), -np.inf)
        self._serial = count()
        # A better plan must have a log value of at least `_cutoff`, within `_capacity`.
        self._cutoff = max(presolved.model.log_floor, -1e299)
        self._capacity = presolved.capacity.copy()
        self._value = -np.inf
        row = evaluator.best
        if row is not None:
            value = presolved.model.log_value(presolved.model.table.picks(row[None]))[0]
            self._new_incumbent(value, presolved.count(row) if self._minimising else 0.0)

    def _new_incumbent(self, value: float, cost: float) -> None:
        self._value = value
        if self._minimising:
            self._capacity[0] = self._presolved.just_below(cost)
        else:  # ties are pruned, and so are all the ways of staying down
            self._cutoff = DOWN / 2 if is_down(value) else value + 1e-13 * abs(value) + 1e-320

    def run(self) -> None:
        """Search to the end and prove the result, or report a bound when the budget ends it."""
        evaluator, root = self._evaluator, np.zeros((1, 0), dtype=np.int32)
        if self._minimising:
            self._report_least_cost(root)
        capacity = self._presolved.capacity[None]
        self._push(_Nodes(root, 0 * capacity, self._bound(root, capacity)))
        expanding, turn = -np.inf, 0
        try:
            while self._tops.max() >= self._cutoff:
                evaluator.check_time()
                # The first dive is narrow, to reach a good plan soon; wide batches are quicker.
                dives, turn = turn // len(self._tops), turn + 1
                best_first = self._bytes < self._best_first_bytes and dives > 0
                deepest = np.flatnonzero(self._tops >= self._cutoff)[-1]
                depth = int(self._tops.argmax() if best_first else deepest)
                expanding = self._tops[depth]
                self._expand(depth, 4 ** min(dives, 10))
                expanding = -np.inf
        finally:
            top = max(expanding, self._tops.max(), self._value)
            if not self._minimising and top > -np.inf:
                evaluator.report_bound(np.exp(top))
        evaluator.prove()

    def _report_least_cost(self, root: Array) -> None:
        """Bisect for a cost at which even the bound stays below the floor."""
        low, high, capacity = 0.0, self._presolved.capacity[0], self._presolved.capacity.copy()
        for _ in range(25):
            capacity[0] = (low + high) / 2
            reached = self._bound(root, capacity[None])[0] >= self._cutoff
            low, high = (low, capacity[0]) if reached else (capacity[0], high)
        low = np.ceil(low) if self._presolved.integral[0] else low
        self._evaluator.report_bound(self._presolved.amount(low))

    def _push(self, nodes: _Nodes) -> None:
        """Add nodes of one depth, which come by falling bound."""
        if len(nodes.bound) and nodes.bound[0] >= self._cutoff:
            depth = nodes.chosen.shape[1]
            heapq.heappush(self._open[depth], (-nodes.bound[0], -next(self._serial), nodes))
            self._tops[depth] = -self._open[depth][0][0]
            self._bytes += nodes.bytes

    def _pop(self, depth: int, wanted: int) -> _Nodes:
        heap, taken = self._open[depth], []
        while heap and wanted > 0:
            nodes = heapq.heappop(heap)[2]
            self._bytes -= nodes.bytes
            alive = np.flatnonzero(nodes.bound >= self._cutoff)
            taken.append(nodes.take(alive[:wanted]))
            self._push(nodes.take(alive[wanted:]))
            wanted -= len(alive)
        self._tops[depth] = -heap[0][0] if heap else -np.inf
        return concatenate(taken)

    def _expand(self, depth: int, widest: int) -> None:
        presolved, slot = self._presolved, self._bound.order[depth]
        options = np.arange(presolved.start[slot], presolved.start[slot + 1], dtype=np.int32)
        batch = max(_CELLS // self._bound.cells, 64)
        parents = self._pop(depth, max(1, min(widest, 2 * batch // min(len(options), 8))))
        fits = np.ones((len(parents.bound), len(options)), dtype=bool)
        for column, capacity in enumerate(self._capacity):
            fits &= parents.used[:, column, None] + presolved.uses[options, column] <= capacity
        i, j = np.nonzero(fits)
        if not len(i):
            return
        self._evaluator.count("nodes", len(i))
        chosen = np.column_stack([parents.chosen.take(i, axis=0), options[j]])
        used = parents.used.take(i, axis=0) + presolved.uses[options].take(j, axis=0)
        parts = slices(len(i), batch)
        bound = np.concatenate([self._bound(chosen[p], self._capacity - used[p]) for p in parts])
        bound = np.minimum(bound, parents.bound[i]) if depth + 1 < len(self._tops) else bound
        alive = np.flatnonzero(bound >= self._cutoff)
        children = _Nodes(chosen, used, bound).take(alive[np.argsort(-bound[alive], kind="stable")])
        if depth + 1 < len(self._tops):
            self._push(children)
        else:
            self._submit_best(children)

    def _submit_best(self, leaves: _Nodes) -> None:
        for leaf in np.argsort(leaves.used[:, 0]) if self._minimising else range(len(leaves.used)):
            if self._evaluator.evaluate(self._presolved.row(leaves.chosen[leaf])).feasible[0]:
                self._new_incumbent(leaves.bound[leaf], leaves.used[leaf, 0])
                return
