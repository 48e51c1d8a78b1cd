"""The search tree. Nodes of one depth are expanded and bounded together, as arrays."""

import heapq
from itertools import count
from typing import NamedTuple

import numpy as np

from maintopt import Evaluator
from maintopt.logspace import DOWN, is_down
from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.bnb._relaxed import Bound
from maintopt_plugins.solvers.exact.knapsack.reduced import Reduced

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
        self, reduced: Reduced, bound: Bound, evaluator: Evaluator, best_first_bytes: float
    ) -> None:
        self._reduced, self._bound, self._evaluator = reduced, bound, evaluator
        self._best_first_bytes, self._bytes = best_first_bytes, 0
        self._minimising = reduced.model.minimised is not None
        self._open: list[list[tuple[float, int, _Nodes]]] = [[] for _ in bound.order]
        self._tops = np.full(len(bound.order), -np.inf)
        self._serial = count()
        # A better plan must have a log value of at least `needed`, within `room`.
        self._needed = max(reduced.model.log_floor, -1e299)
        self._room = reduced.room.copy()
        self._value = -np.inf
        if (row := evaluator.best) is not None:
            value = reduced.model.log_value(reduced.model.table.picks(row[None]))[0]
            self._improved(value, reduced.count(row) if self._minimising else 0.0)

    def _improved(self, value: float, cost: float) -> None:
        self._value = value
        if not self._minimising:
            # Ties are pruned, and so are all the ways of staying down.
            self._needed = DOWN / 2 if is_down(value) else value + 1e-13 * abs(value) + 1e-320
        elif self._reduced.whole[0]:
            self._room[0] = np.rint(cost) - 1
        else:
            self._room[0] = cost - 1e-13 * self._reduced.amount(cost) - 1e-320

    def run(self) -> None:
        """Search to the end and prove the result, or report a bound when the budget ends it."""
        evaluator, root = self._evaluator, np.zeros((1, 0), dtype=np.int32)
        if self._minimising:
            self._report_least_cost(root)
        self._push(_Nodes(root, 0 * self._room[None], self._bound(root, self._reduced.room[None])))
        in_hand, turn = -np.inf, 0
        try:
            while (waiting := np.flatnonzero(self._tops >= self._needed)).size:
                evaluator.check_time()
                # The first dive is narrow, to reach a good plan soon; wide batches are quicker.
                dives, turn = turn // len(self._tops), turn + 1
                best_first = self._bytes < self._best_first_bytes and dives > 0
                depth = int(self._tops.argmax() if best_first else waiting[-1])
                in_hand = self._tops[depth]
                self._expand(depth, 4 ** min(dives, 10))
                in_hand = -np.inf
        finally:
            if (
                not self._minimising
                and (top := max(in_hand, self._tops.max(), self._value)) > -np.inf
            ):
                evaluator.report_bound(np.exp(top))
        evaluator.prove()

    def _report_least_cost(self, root: Array) -> None:
        """Bisect for a cost at which even the bound stays below the floor."""
        low, high, room = 0.0, self._reduced.room[0], self._reduced.room.copy()
        for _ in range(25):
            room[0] = (low + high) / 2
            reached = self._bound(root, room[None])[0] >= self._needed
            low, high = (low, room[0]) if reached else (room[0], high)
        self._evaluator.report_bound(
            self._reduced.amount(np.ceil(low) if self._reduced.whole[0] else low)
        )

    def _push(self, nodes: _Nodes) -> None:
        """Add nodes of one depth, which come by falling bound."""
        if len(nodes.bound) and nodes.bound[0] >= self._needed:
            depth = nodes.chosen.shape[1]
            heapq.heappush(self._open[depth], (-nodes.bound[0], -next(self._serial), nodes))
            self._tops[depth] = -self._open[depth][0][0]
            self._bytes += nodes.bytes

    def _pop(self, depth: int, wanted: int) -> _Nodes:
        heap, taken = self._open[depth], []
        while heap and wanted > 0:
            nodes = heapq.heappop(heap)[2]
            self._bytes -= nodes.bytes
            alive = np.flatnonzero(nodes.bound >= self._needed)
            taken.append(nodes.take(alive[:wanted]))
            self._push(nodes.take(alive[wanted:]))
            wanted -= len(alive)
        self._tops[depth] = -heap[0][0] if heap else -np.inf
        return _Nodes(*map(np.concatenate, zip(*taken, strict=True)))

    def _expand(self, depth: int, widest: int) -> None:
        reduced, slot = self._reduced, self._bound.order[depth]
        options = np.arange(reduced.start[slot], reduced.start[slot + 1], dtype=np.int32)
        batch = max(_CELLS // self._bound.cells, 64)
        parents = self._pop(depth, max(1, min(widest, 2 * batch // min(len(options), 8))))
        fits = np.ones((len(parents.bound), len(options)), dtype=bool)
        for column, room in enumerate(self._room):
            fits &= parents.used[:, column, None] + reduced.uses[options, column] <= room
        i, j = np.nonzero(fits)
        if not len(i):
            return
        self._evaluator.count("nodes", len(i))
        chosen = np.column_stack([parents.chosen.take(i, axis=0), options[j]])
        used = parents.used.take(i, axis=0) + reduced.uses[options].take(j, axis=0)
        parts = (slice(first, first + batch) for first in range(0, len(i), batch))
        bound = np.concatenate([self._bound(chosen[p], self._room - used[p]) for p in parts])
        bound = np.minimum(bound, parents.bound[i]) if depth + 1 < len(self._tops) else bound
        alive = np.flatnonzero(bound >= self._needed)
        children = _Nodes(chosen, used, bound).take(alive[np.argsort(-bound[alive], kind="stable")])
        if depth + 1 < len(self._tops):
            self._push(children)
            return
        for leaf in np.argsort(children.used[:, 0]) if self._minimising else range(len(alive)):
            if self._evaluator.evaluate(reduced.row(children.chosen[leaf])).feasible[0]:
                self._improved(children.bound[leaf], children.used[leaf, 0])
                return
