"""What the searches are offered: moves, repair and incremental scoring."""

from typing import Any

import numpy as np

from maintopt.capabilities import Increments, Moves
from maintopt.compiled import compile_loop
from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import ragged
from maintopt_plugins.problems.outages import _loops
from maintopt_plugins.problems.outages._instance import Instance, Tables

_MOST_ATTEMPTS, _LIKELY_STARTS = 6, 3
_SMALL_ALPHA, _GIANT_RATIO = 0.01, 1e4


class OutageMoves(Moves):
    def __init__(self, instance: Instance) -> None:
        self._instance, tables = instance, instance.tables
        count, horizon = len(instance.names), instance.header.T
        owners, _ = ragged(np.diff(tables.first_option))
        needs = np.zeros((len(tables.most) // horizon, count), dtype=bool)
        needs[tables.cells // horizon, owners.repeat(np.diff(tables.first_use))] = True
        scenarios = int(tables.first_scenario[-1]) // horizon if tables.excess_weight else 0
        self._guide = _loops.Guide(
            by_cost=tables.starts[np.lexsort([tables.mean_costs, owners])],
            first_user=np.append(0, needs.sum(axis=1).cumsum()),
            users=needs.nonzero()[1].copy(),
            attempts=min(1 + scenarios // 20, _MOST_ATTEMPTS),
            giant=_giant(tables),
        )
        self.neighbourhood_size = _LIKELY_STARTS * count

    def neighbours(self, rows: Array, rng: np.random.Generator) -> Array:
        return self._changed_by(_loops.neighbours, rows, rng)

    def repair(self, rows: Array, rng: np.random.Generator) -> Array:
        return self._changed_by(_loops.repair, rows, rng)

    def _changed_by(self, loop: Any, rows: Array, rng: np.random.Generator) -> Array:
        tables = self._instance.tables._replace(risks=np.zeros(0))  # one type, so one compilation
        rows = np.array(rows, dtype=np.int64, order="C")
        loads, move = _loads(np.zeros(len(tables.most))), np.zeros((rows.shape[1], 2), np.int64)
        compile_loop(loop)(tables, self._guide, loads, rows, move, rng)
        return rows

    def increments(self) -> Increments:
        return Increments(
            start=self._state,
            propose=_loops.propose,
            delta=_loops.delta,
            apply=_loops.apply,
            partial=True,
        )

    def _state(self, row: Array) -> _loops.State:
        instance = self._instance
        options = instance.options(row[None])
        totals = instance.risk_totals(options)
        excess = np.maximum(instance.quantiles(totals) - instance.means(totals), 0.0)[0]
        risks = _loops.Risks(
            totals=totals[0],
            excess=excess.copy(),
            totals_after=np.zeros(totals.size),
            excess_after=np.zeros(len(excess)),
            is_touched=np.zeros(len(excess), dtype=bool),
            allowance=np.full(1, instance.tables.mean_costs[options].mean()),
            scratch=np.zeros(2 * max(instance.header.Scenarios_number)),
        )
        return _loops.State(instance.tables, self._guide, _loads(instance.uses(options)[0]), risks)


def _giant(tables: Tables) -> float:
    """Unless `alpha` is small, such a risk shows in the objective, whose rounding is watched."""
    if tables.alpha >= _SMALL_ALPHA or not tables.mean_costs.any():
        return np.inf
    sizes = np.abs(tables.mean_costs)
    return _GIANT_RATIO * float(np.quantile(sizes[sizes > 0], 0.1))


def _loads(uses: Array) -> _loops.Loads:
    cells = len(uses)
    touched, count = np.zeros(cells, np.int64), np.zeros(1, np.int64)
    return _loops.Loads(uses, np.zeros(cells), np.zeros(cells, dtype=bool), touched, count)
