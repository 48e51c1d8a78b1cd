"""Fronts that hold only the states within a gap of the Lagrangian bound."""

import numpy as np

from maintopt import Evaluator
from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import ragged
from maintopt_plugins.solvers.exact.knapsack.fronts import Fronts
from maintopt_plugins.solvers.exact.knapsack.halving import Combinations, halve
from maintopt_plugins.solvers.exact.knapsack.hulls import Hulls
from maintopt_plugins.solvers.exact.knapsack.knapsack import TooLarge
from maintopt_plugins.solvers.exact.knapsack.reduced import Reduced
from maintopt_plugins.solvers.exact.knapsack.schedule import Tangle, by_diagram, joined

_CHUNK = 1 << 18


class Band(Fronts):
    """A state loses its cost less its allowance. Its waste is the part of that above its own hull.

    Wastes of separate pieces add up, to each other and to any one piece's loss.
    """

    def __init__(
        self, reduced: Reduced, evaluator: Evaluator, most_states: int, hulls: Hulls, gap: float
    ) -> None:
        self._hulls, self._gap = hulls, gap
        near = self._loss(reduced.slot_of, reduced.uses, reduced.values) <= gap
        super().__init__(reduced.only(near), evaluator, most_states)

    def _loss(self, piece: Array, uses: Array, values: Array) -> Array:
        return uses @ self._hulls.weights - self._hulls.allowance(piece, values[:, 0])

    def _loss_and_waste(self, piece: int, states: Array) -> tuple[Array, Array]:
        pieces, uses, values = np.full(len(states), piece), self.uses[states], self.values[states]
        waste = uses @ self._hulls.weights - self._hulls.least_cost(pieces, values[:, 0])
        return self._loss(pieces, uses, values), np.maximum(waste, 0.0)

    def _worth_keeping(self, piece: Array, uses: Array, values: Array) -> Array:
        near = self._loss(piece, uses, values) <= self._gap
        return near & super()._worth_keeping(piece, uses, values)

    def _large_pairs(
        self, target: int, left: int, right: int, in_series: Array
    ) -> tuple[Array, Array]:
        ones, others = self._states(left), self._states(right)
        loss, waste = self._loss_and_waste(left, ones)[0], self._loss_and_waste(right, others)[1]
        order = np.argsort(waste)
        others, partners = others[order], np.searchsorted(waste[order], self._gap - loss, "right")
        found, held, kept = [np.zeros((2, 0), dtype=np.int64)], 0, 0
        for part in np.split(
            np.arange(len(ones)), np.flatnonzero(np.diff(partners.cumsum() // _CHUNK)) + 1
        ):
            run, place = ragged(partners[part])
            self._tick(len(run))
            pairs = np.array([ones[part][run], others[place]])
            near = self._worth_keeping(np.full(len(run), target), *self._joined(pairs, in_series))
            found.append(pairs[:, near])
            if (held := held + int(near.sum())) > _CHUNK + 2 * kept or part[-1] == len(ones) - 1:
                pairs = np.hstack(found)
                found = [pairs[:, self._front(*self._joined(pairs, in_series))]]
                held = kept = found[0].shape[1]
        return found[0][0], found[0][1]

    def _joined(self, pairs: Array, in_series: Array) -> tuple[Array, Array]:
        one, other = pairs
        uses = self.uses.take(one, axis=0) + self.uses.take(other, axis=0)
        return uses, joined(
            self.values.take(one, axis=0), self.values.take(other, axis=0), in_series
        )

    def _combine_all(self, tangles: list[Tangle]) -> None:
        for alike in by_diagram(tangles):
            self._combine_alike(alike)

    def _combine_alike(self, tangles: list[Tangle]) -> None:
        targets, hulls = np.array([tangle.target for tangle in tangles]), self._hulls
        inputs = [list(map(self._states, tangle.inputs)) for tangle in tangles]
        costs, values = self.uses[: self._size] @ hulls.weights, self.values[: self._size, 0]

        def worth(tangle: Array, cost: Array, value: Array) -> Array:
            return cost - hulls.allowance(targets[tangle], value) <= self._gap

        found, held = [], 0
        for met, single in halve(tangles[0].diagram, inputs, costs, values, worth, self._evaluator):
            kept = np.flatnonzero(single)
            kept = kept[worth(met.tangle[kept], met.costs[kept], met.values[kept])]
            found.append(Combinations(*(part[kept] for part in met)))
            self.tried += len(single) // 8
            if (held := held + met.states[kept].size) > self._most_states:
                raise TooLarge
        met = Combinations(*map(np.concatenate, zip(*found, strict=True)))
        for number, target in enumerate(targets):
            own = met.tangle == number
            self._keep_combinations(target, met.states[own], met.values[own, None])
