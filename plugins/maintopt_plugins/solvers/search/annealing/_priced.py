"""The Metropolis walk among real numbers with limits."""

from collections.abc import Sequence

import numpy as np

from maintopt import Evaluator, Limit
from maintopt.search import Landscape, Penalty
from maintopt.spaces import Array
from maintopt_plugins.solvers.search.annealing._chains import Chain
from maintopt_plugins.solvers.search.annealing._loop import LEAST_LOSS, metropolis


class PricedChains(Chain):
    """Several walks in step among real numbers, which may cross the limits at a price."""

    def __init__(
        self,
        landscape: Landscape,
        evaluator: Evaluator,
        rng: np.random.Generator,
        limits: Sequence[Limit],
    ) -> None:
        super().__init__(landscape, evaluator, rng)
        self._limits, self.shortest_anneal = limits, 15_000
        self._losses = np.zeros(256)

    def restart(self) -> None:
        self._rows, self._penalty = self._landscape.start(24), Penalty(self._limits, 1.03)
        self._terms = self._penalty.terms(self._evaluator.evaluate(self._rows))

    def run(self, temperature: float, moves: int, accepted: int = 2**62) -> None:
        penalty, rng = self._penalty, self._rng
        while moves > 0 and accepted > 0:
            began, (trials, leaps) = self._evaluator.seconds, self._trials()
            terms = penalty.terms(self._evaluator.evaluate(trials))
            loss = penalty.merit(self._terms) - penalty.merit(terms)
            take = metropolis(loss, temperature, rng.standard_exponential(len(loss)))
            telling = leaps & (loss > LEAST_LOSS * np.abs(terms[:, 0])) & (loss < 1e50)
            self._remember(loss[telling])
            self._rows[take], self._terms[take] = trials[take], terms[take]
            penalty.adapt(self._terms)
            moves, accepted = moves - len(loss), accepted - int(take.sum())
            self._timed(len(loss), began)

    def _trials(self) -> tuple[Array, Array]:
        """A move for each walk, and whether it is a leap.

        A leap follows the difference between two other walks (ter Braak 2006). So it suits the
        ridge along which they lie, and shortens as they cool. The other moves are neighbours.
        """
        rows, rng = self._rows, self._rng
        leaps = rng.random(len(rows)) < 0.8
        difference = rows[rng.permutation(len(rows))] - rows[rng.permutation(len(rows))]
        moved = rng.random(rows.shape) < rng.uniform(0.1, 1, (len(rows), 1))
        leapt = self._landscape.repair(
            rows + moved * difference * rng.uniform(0.2, 1, (len(rows), 1))
        )
        return np.where(leaps[:, None], leapt, self._landscape.neighbours(rows)), leaps
