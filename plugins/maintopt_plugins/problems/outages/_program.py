"""The integer program, with a binary x for each option.

With d the amount by which a scenario's risk lies above its period's mean, a period's excess is

    e ≥ d(x) − M y for each scenario,  e ≥ 0,  Σ y ≤ the scenarios that may lie above the quantile,

where each y is a binary and M is the most that d can be. The bound is weak with many scenarios.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from maintopt.programs import IntegerProgram, Program
from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import ragged
from maintopt_plugins.problems.outages._instance import TOLERANCE, Instance

_UNIT_SHARE = 0.01  # of a plan's risk in a period: the unit in which HiGHS is given risks
_LARGEST_ENTRY = 1e9  # in that unit. Beyond it, rounding alone breaks HiGHS's constraints
_ROUNDING = 1e-9


class OutagesProgram(IntegerProgram):
    def __init__(self, instance: Instance) -> None:
        tables = instance.tables
        self._instance, self._sizes = instance, np.diff(tables.first_option)
        risks = len(tables.risks) if tables.excess_weight else 0
        self.nonzeros = len(tables.starts) + len(tables.cells) + risks
        cheapest = np.minimum.reduceat(tables.mean_costs, tables.first_option[:-1]).sum()
        self.bound = tables.alpha * (cheapest - _ROUNDING * abs(cheapest))

    def whole(self) -> Program:
        return _Assembly(self._instance, None, self._sizes > 0).program(with_excess=True)

    def part(self, row: Array, free: Array) -> Program:
        return _Assembly(self._instance, row, free).program(with_excess=True)

    def relaxation(self) -> Program:
        """The mean risk alone. Its solutions are plans too."""
        return _Assembly(self._instance, None, self._sizes > 0).program(with_excess=False)

    def related(self, row: Array, count: int, rng: np.random.Generator) -> Array:
        """Those near one or two periods, and at times only those that share a resource."""
        instance, horizon = self._instance, self._instance.header.T
        options = instance.options(row)
        starts, ends = instance.tables.starts[options], instance.tables.ends[options]
        periods = starts[rng.integers(len(row), size=(rng.integers(1, 3), 1))]
        distance = np.maximum(np.maximum(starts - periods, periods - ends + 1), 0).min(axis=0)
        distance = distance + rng.choice([1, horizon / 4, 4 * horizon]) * rng.random(len(row))
        owner, cells, _ = instance.use_entries(options)
        is_resource = cells < instance.tables.resource_cells
        if is_resource.any() and rng.random() < 0.5:
            shares = cells // horizon == rng.choice(cells[is_resource]) // horizon
            distance[np.unique(owner[shares])] -= 10 * horizon
        return np.argsort(distance, kind="stable")[:count]


class _Assembly:
    """The program in which some interventions are free, and the rest start as in a plan.

    Given a plan, it leaves out the options that no plan as good can take. Their risks may be
    huge, and would then make every M so.
    """

    def __init__(self, instance: Instance, row: Array | None, free: Array) -> None:
        self._instance, self._tables = instance, instance.tables
        self._row = np.zeros(len(free), dtype=np.int64) if row is None else row.copy()
        self._fixed = instance.options(self._row)[~free]
        self._fixed_use = instance.uses(self._fixed[None])[0]
        owners, _ = ragged(np.diff(self._tables.first_option))
        options = np.flatnonzero(free[owners])
        if row is None:
            self._options = options
            cheapest = np.minimum.reduceat(self._tables.mean_costs, self._tables.first_option[:-1])
            self._typical_risk = np.abs(cheapest).sum()
        else:
            risk = float(instance.objective(instance.options(row[None]))[0])
            self._options = self._fitting(self._affordable(options, owners[options], risk))
            self._typical_risk = abs(risk)
        self._owners = owners[self._options]
        self._free = np.flatnonzero(free)

    def _affordable(self, options: Array, owners: Array, risk: float) -> Array:
        """Those whose mean risk, with the least of each other intervention, stays within a risk."""
        tables = self._tables
        costs = tables.alpha * tables.mean_costs
        least = np.minimum.reduceat(costs, tables.first_option[:-1])
        least[np.searchsorted(tables.first_option, self._fixed, "right") - 1] = costs[self._fixed]
        to_spend = risk - least.sum() + _ROUNDING * (abs(risk) + np.abs(least).sum())
        is_taken = options == self._instance.options(self._row)[owners]
        return options[is_taken | (costs[options] - least[owners] <= to_spend)]

    def _fitting(self, options: Array) -> Array:
        """Those that the fixed interventions leave room for."""
        owner, cells, amounts = self._instance.use_entries(options)
        if (amounts < 0).any():  # then another may make room
            return options
        overloads = self._fixed_use[cells] + amounts > self._tables.most[cells] + 1.001 * TOLERANCE
        return np.delete(options, owner[overloads])

    def program(self, with_excess: bool) -> Program:
        from scipy.sparse import block_array

        tables, count = self._tables, len(self._options)
        matrix, least, most = self._limits()
        costs, upper = tables.alpha * tables.mean_costs[self._options], np.ones(count)
        is_integer, excess = np.ones(count, dtype=bool), None
        if with_excess and tables.excess_weight:
            unit = _UNIT_SHARE * self._typical_risk
            excess = _Excess(self._instance, self._options, self._owners, self._fixed, unit)
            matrix = block_array([[matrix, None], excess.blocks()], format="csc")
            least = np.append(least, np.full(len(excess.most), -np.inf))
            most, costs = np.append(most, excess.most), np.append(costs, excess.costs)
            upper = np.append(upper, np.where(excess.is_binary, 1.0, np.inf))
            is_integer = np.append(is_integer, excess.is_binary)

        def to_values(row: Array) -> Array:
            is_chosen = np.isin(self._options, self._instance.options(row))
            return np.append(is_chosen, excess.values(row) if excess else np.zeros(0))

        return Program(
            costs=costs,
            constant=tables.alpha * tables.mean_costs[self._fixed].sum(),
            matrix=matrix,
            least=least,
            most=most,
            upper=upper,
            is_integer=is_integer,
            presolve=not len(self._fixed),  # a part holds only what can change
            to_row=self._to_row,
            to_values=to_values,
            columns=np.append(self._owners, np.full(len(costs) - count, -1)),
        )

    def _to_row(self, values: Array) -> Array:
        row, is_chosen = self._row.copy(), values[: len(self._options)] > 0.5
        row[self._owners[is_chosen]] = self._tables.starts[self._options[is_chosen]]
        return row

    def _limits(self) -> tuple[Any, Array, Array]:
        """One start for each intervention, and each cell that could be broken."""
        from scipy.sparse import vstack

        tables, count = self._tables, len(self._options)
        place = np.searchsorted(self._free, self._owners)
        one_each = _sparse(np.ones(count), place, np.arange(count), (len(self._free), count))
        owner, cells, amounts = self._instance.use_entries(self._options)
        uses = _sparse(amounts, cells, owner, (len(tables.most), count))
        slack = np.where(np.arange(len(tables.most)) < tables.resource_cells, TOLERANCE, 0.0)
        least = tables.least - slack - self._fixed_use
        most = tables.most + slack - self._fixed_use
        has_floor = -_greatest(-uses, self._owners) < least
        binds = has_floor | (_greatest(uses, self._owners) > most)
        ones = np.ones(len(self._free))
        least = np.where(has_floor, least, -np.inf)
        return (
            vstack([one_each, uses.tocsr()[binds]]),
            np.append(ones, least[binds]),
            np.append(ones, most[binds]),
        )


class _Excess:
    """The constraints on the excess. Its variables are each period's e, and then the y."""

    def __init__(
        self, instance: Instance, options: Array, owners: Array, fixed: Array, unit: float
    ) -> None:
        self._instance, tables = instance, instance.tables
        counts = np.diff(tables.first_scenario)
        period_of, _ = ragged(counts)
        self._may_exceed = counts - 1 - tables.ranks

        deviations = self._deviations(options)
        constants = self._plan_deviations(fixed)
        greatest = constants + _greatest(deviations, owners)
        # The quantile of the least that each can be is a floor on e, and so shortens every M.
        lowest = constants - _greatest(-deviations, owners)
        self._floors = np.maximum(instance.quantiles(lowest[None])[0], 0.0)
        matters = greatest > self._floors[period_of]
        matters &= (np.bincount(period_of, matters) > self._may_exceed)[period_of]
        self._scenarios, self._periods = np.flatnonzero(matters), period_of[matters]

        # HiGHS's tolerances are absolute, so the unit follows the objective as far as it can.
        largest = max(np.abs(greatest).max(), np.abs(lowest).max())
        self._unit = float(max(unit or _UNIT_SHARE * largest, largest / _LARGEST_ENTRY)) or 1.0
        self._big = (greatest[matters] - self._floors[self._periods]) / self._unit
        self._on_options = deviations.tocsr()[self._scenarios] / self._unit
        self.most = np.concatenate(
            [-constants[matters] / self._unit, self._may_exceed, -self._floors / self._unit]
        )
        self.is_binary = np.arange(len(counts) + len(self._big)) >= len(counts)
        self.costs = np.where(self.is_binary, 0.0, tables.excess_weight * self._unit)

    def _deviations(self, options: Array) -> Any:
        """Scenarios by options: how far each risk lies above the mean of its period."""
        tables = self._instance.tables
        counts = np.diff(tables.first_scenario)
        lasting, elapsed = ragged(tables.ends[options] - tables.starts[options])
        lengths = counts[tables.starts[options][lasting] + elapsed]
        owner, scenarios, risks = self._instance.risk_entries(options)
        return _sparse(_centred(risks, lengths), scenarios, owner, (counts.sum(), len(options)))

    def _plan_deviations(self, options: Array) -> Array:
        totals = self._instance.risk_totals(options[None])[0]
        return _centred(totals, np.diff(self._instance.tables.first_scenario))

    def blocks(self) -> list[Any]:
        """The coefficients of the options, and those of its own variables."""
        from scipy.sparse import block_array, csr_array, eye_array, vstack

        horizon, count = len(self._may_exceed), len(self._big)
        in_period = _sparse(np.ones(count), self._periods, np.arange(count), (horizon, count))
        big = _sparse(self._big, np.arange(count), np.arange(count), (count, count))
        on_variables = [[-in_period.T, -big], [None, in_period], [-eye_array(horizon), None]]
        none = csr_array((2 * horizon, self._on_options.shape[1]))
        return [vstack([self._on_options, none]), block_array(on_variables)]

    def values(self, row: Array) -> Array:
        deviations = self._plan_deviations(self._instance.options(row))
        excess = np.maximum(self._instance.quantiles(deviations[None])[0], self._floors)
        return np.append(excess / self._unit, deviations[self._scenarios] > excess[self._periods])


def _centred(risks: Array, lengths: Array) -> Array:
    """Runs of risks, each less its mean. What rounding alone leaves becomes 0."""
    if not len(risks):
        return risks
    centred = risks - (np.add.reduceat(risks, lengths.cumsum() - lengths) / lengths).repeat(lengths)
    centred[np.abs(centred) < 1e-13 * np.abs(risks)] = 0.0
    return centred


def _sparse(values: Array, rows: Array, columns: Array, shape: tuple[int, int]) -> Any:
    from scipy.sparse import csc_array

    return csc_array((values, (rows, columns)), shape=shape)


def _greatest(matrix: Any, owners: Array) -> Array:
    """For each constraint, the most that it can add up to with at most one option of each owner."""
    greatest, edges = np.zeros(matrix.shape[0]), np.flatnonzero(np.diff(owners, prepend=-1))
    for first, last in pairwise([*matrix.indptr[edges], matrix.nnz]):
        of_owner = np.zeros(len(greatest))
        np.maximum.at(of_owner, matrix.indices[first:last], matrix.data[first:last])
        greatest += of_owner
    return greatest
