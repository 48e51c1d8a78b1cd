"""An instance as the capability `Interventions`. Each part is worked out when it is asked for."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from maintopt.capabilities import Interventions
from maintopt.errors import PluginError
from maintopt.spaces import Array
from maintopt_plugins.problems.outages._instance import Instance


def interventions(instance: Instance) -> Interventions:
    header, tables, parts = instance.header, instance.tables, _Parts(instance)
    by_resource = len(header.Resources), header.T
    return Interventions(
        names=tuple(instance.names),
        durations=_OnDemand(len(instance.names), parts.durations),
        mean_risks=_OnDemand(len(instance.names), parts.mean_risks),
        resources=tuple(header.Resources),
        least=tables.least[: tables.resource_cells].reshape(by_resource),
        most=tables.most[: tables.resource_cells].reshape(by_resource),
        exclusions=_OnDemand(len(header.Exclusions), parts.exclusion),
        scenarios=_read_only(np.diff(tables.first_scenario)),
        quantile=header.Quantile,
        alpha=header.Alpha,
        workload=parts.workload,
        risks=parts.risks,
    )


class _OnDemand(Sequence[Any]):
    """A sequence whose items a function gives, each when it is first wanted."""

    def __init__(self, length: int, make: Callable[[int], Any]) -> None:
        self._positions, self._make = range(length), make
        self._made: dict[int, Any] = {}

    def __len__(self) -> int:
        return len(self._positions)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[position] for position in self._positions[index]]
        if (position := self._positions[index]) not in self._made:
            self._made[position] = self._make(position)
        return self._made[position]


class _Parts:
    def __init__(self, instance: Instance) -> None:
        self._instance, self._tables = instance, instance.tables

    def durations(self, job: int) -> Array:
        options = self._options(job)
        return _read_only(self._tables.ends[options] - self._tables.starts[options])

    def mean_risks(self, job: int) -> Array:
        return self._tables.mean_costs[self._options(job)]

    def exclusion(self, number: int) -> tuple[int, int, Array]:
        return self._exclusions[number]

    @cached_property
    def _exclusions(self) -> list[tuple[int, int, Array]]:
        header = self._instance.header
        jobs = {name: job for job, name in enumerate(self._instance.names)}
        seasons = {
            name: _read_only(np.flatnonzero(np.isin(np.arange(header.T) + 1, periods)))
            for name, periods in header.Seasons.items()
        }
        return [
            (jobs[one], jobs[other], seasons[season])
            for one, other, season in header.Exclusions.values()
        ]

    def workload(self, job: int, start: int) -> Array:
        tables, header = self._tables, self._instance.header
        option = self._option(job, start, "workload")
        entries = slice(tables.first_use[option], tables.first_use[option + 1])
        is_resource = tables.cells[entries] < tables.resource_cells  # and no exclusion
        resources, periods = np.divmod(tables.cells[entries][is_resource], header.T)
        uses = np.zeros((len(header.Resources), tables.ends[option] - start))
        np.add.at(uses, (resources, periods - start), tables.amounts[entries][is_resource])
        return _read_only(uses)

    def risks(self, job: int, start: int) -> list[Array]:
        tables, option = self._tables, self._option(job, start, "risks")
        edges = (
            tables.first_scenario[start : tables.ends[option] + 1] - tables.first_scenario[start]
        )
        stored = tables.risks[tables.first_risk[option] :][: edges[-1]]
        return np.split(_read_only(stored / tables.divisors[option]), edges[1:])[:-1]

    def _options(self, job: int) -> slice:
        return slice(*self._tables.first_option[job : job + 2])

    def _option(self, job: int, start: int, function: str) -> int:
        names = self._instance.names
        if not (isinstance(job, int | np.integer) and 0 <= job < len(names)):
            raise PluginError(
                f"{function}() was given the job {job}. Give a column from 0 to {len(names) - 1}."
            )
        first, last = self._tables.first_option[job : job + 2].tolist()
        if not (isinstance(start, int | np.integer) and 0 <= start < last - first):
            raise PluginError(
                f"{function}() was given the start {start} for {names[job]!r}. Give a whole number "
                f"from 0 to {last - first - 1}."
            )
        return int(first + int(start))


def _read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array
