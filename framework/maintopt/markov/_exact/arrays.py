"""A decision process that is given as plain arrays."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from maintopt.errors import MaintoptError
from maintopt.markov._exact.chain import Chain
from maintopt.markov._exact.process import DecisionProcess
from maintopt.spaces import Array

_ROW_SUM = 1e-6  # how far from 1, so that rounded chances pass
_TIE = 1e-13  # of a value, within which the action with the lower number is taken


class ArrayProcess(DecisionProcess):
    """A decision process from arrays, laid out as for QuantEcon's `DiscreteDP`.

    It takes costs, so pass `-R` for rewards. In a policy, an action that is not allowed stands for
    the state's first allowed one.

    Args:
        costs: For each state and action, the cost of a period; infinite if it is not allowed. Or,
            with `s_indices`, one for each pair of a state and an action.
        transitions: For each state and action, the chance of each next state. Or, with
            `s_indices`, a row for each pair, in a matrix that may be sparse.
        discount: What a cost one period later is worth. At 1 and with no horizon, the objective is
            the cost of a period in the long run.
        s_indices: Each pair's state.
        a_indices: Each pair's action.
        start: Today's state.
        horizon: The number of periods. By default they never end.

    Raises:
        MaintoptError: If the arrays do not fit together, or chances do not add up to 1.

    Examples:
        >>> costs = [[-5, -10], [1, np.inf]]  # from Puterman (1994)
        >>> chances = [[[0.5, 0.5], [0, 1]], [[0, 1], [0.5, 0.5]]]
        >>> round(maintopt.markov.ArrayProcess(costs, chances, 0.95).optimum, 4)
        8.5714
    """

    def __init__(
        self,
        costs: ArrayLike,
        transitions: Any,
        discount: float,
        s_indices: ArrayLike | None = None,
        a_indices: ArrayLike | None = None,
        *,
        start: int = 0,
        horizon: int | None = None,
    ) -> None:
        prices, matrix, states, actions = _as_pairs(costs, transitions, s_indices, a_indices)
        count, choices = matrix.shape[1], int(actions.max()) + 1
        if not (0 <= discount <= 1 and 0 <= start < count and (horizon is None or horizon > 0)):
            raise MaintoptError(
                f"Give a `discount` from 0 to 1, a `start` from 0 to {count - 1}, and a `horizon` "
                "of at least 1 or none."
            )
        super().__init__(
            shape=(count,), choices=(choices,), discount=discount, start=start, horizon=horizon
        )
        allowed = np.flatnonzero(prices != np.inf)
        order = allowed[np.lexsort((actions[allowed], states[allowed]))]
        self._costs, self._states, self._actions = prices[order], states[order], actions[order]
        self._keys = self._states * choices + self._actions
        self._firsts = np.searchsorted(self._states, np.arange(count))
        self._matrix = self._checked(matrix[order])

    def _checked(self, matrix: Any) -> Any:
        """The allowed pairs' chances, with sums of exactly 1."""
        if (idle := np.setdiff1d(np.arange(self.states), self._states)).size:
            raise MaintoptError(f"The state {idle[0]} allows no action. Give one a finite cost.")
        sums = matrix.sum(axis=1)
        faults = {
            "is given twice. Remove one": np.append(np.diff(self._keys) == 0, False),
            "has a cost that is NaN or −∞. Give a number, or +∞ to forbid it": ~np.isfinite(
                self._costs
            ),
            "has chances that are negative or do not add up to 1. Correct them": ~(
                np.abs(sums - 1) + np.abs(abs(matrix).sum(axis=1) - sums) <= _ROW_SUM
            ),
        }
        for fault, is_faulty in faults.items():
            if is_faulty.any():
                state, action = self._states[is_faulty][0], self._actions[is_faulty][0]
                raise MaintoptError(f"The action {action} in the state {state} {fault}.")
        return matrix.multiply(1 / sums[:, None]).tocsr()

    def bellman_operator(self, values: Array) -> tuple[Array, Array]:
        totals = self._costs + self.discount * (self._matrix @ values)
        least = np.minimum.reduceat(totals, self._firsts)
        best = np.flatnonzero(totals <= (least + _TIE * np.abs(least))[self._states])
        return least, self._actions[best[np.searchsorted(best, self._firsts)]]

    def _pairs(self, policy: Array) -> Array:
        wanted = np.arange(self.states) * self.choices[0] + policy
        found = np.minimum(np.searchsorted(self._keys, wanted), len(self._keys) - 1)
        return np.where(self._keys[found] == wanted, found, self._firsts)

    def chain(self, policy: Array) -> Chain:
        pairs = self._pairs(policy)
        return Chain(self._costs[pairs], self._matrix[pairs].dot)

    def amend(self, policy: Array) -> Array:
        return self._actions[self._pairs(policy)]

    @cached_property
    def reachable(self) -> Array | slice:
        from scipy.sparse import csgraph, csr_array

        pairs, targets = self._matrix.nonzero()
        edges = np.ones(len(pairs)), (self._states[pairs], targets)
        graph = csr_array(edges, shape=(self.states, self.states))
        reached = csgraph.breadth_first_order(graph, self.start, return_predecessors=False)
        return np.isin(np.arange(self.states), reached)

    def _work_of_a_step(self) -> float:
        return float(self._matrix.nnz)


def _as_pairs(
    costs: ArrayLike, transitions: Any, s_indices: ArrayLike | None, a_indices: ArrayLike | None
) -> tuple[Array, Any, Array, Array]:
    """Either layout as a cost, a sparse row of chances, a state and an action for each pair."""
    from scipy.sparse import csr_array

    prices, shape = np.asarray(costs, dtype=float), np.shape(transitions)
    if s_indices is None and a_indices is None:
        if prices.ndim != 2 or shape != (*prices.shape, len(prices)):
            raise MaintoptError(
                f"The costs have the shape {prices.shape} and the transitions {shape}. Give "
                "(states, actions) and (states, actions, states), or add `s_indices` and "
                "`a_indices`."
            )
        states, actions = np.indices(prices.shape).reshape(2, -1)
        rows = np.asarray(transitions, dtype=float).reshape(prices.size, -1)
        return prices.ravel(), csr_array(rows), states, actions
    states, actions = np.asarray(s_indices), np.asarray(a_indices)
    if not (len(shape) == 2 and prices.shape == states.shape == actions.shape == shape[:1]):
        raise MaintoptError(
            "Give one cost, one row of transitions, and one entry of both `s_indices` and "
            "`a_indices` for each pair of a state and an action."
        )
    is_whole = states.dtype.kind in "iu" and actions.dtype.kind in "iu"
    if not is_whole or min(states.min(), actions.min()) < 0 or states.max() >= shape[1]:
        raise MaintoptError(
            f"Number the states from 0 to {shape[1] - 1}, and the actions from 0, in whole numbers."
        )
    return prices, csr_array(transitions, dtype=float), states.astype(int), actions.astype(int)
