"""An instance as flat arrays, and the figures of its plans.

An *option* is an intervention with one of its starts. A *cell* is a resource in a period, with a
least and a most use. An exclusion is one more resource: each of its two interventions uses 1 in the
periods of its season, and 1 is the most. Periods and starts count from 0 here, and from 1 in files.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maintopt.errors import ConfigError, suggest
from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import ragged
from maintopt_plugins.problems.outages._config import Header
from maintopt_plugins.problems.outages._risk_store import RiskStore

TOLERANCE = 1e-5  # the challenge's, on a resource's least and most use
OVERLOAD, UNDERLOAD, CLASHES = range(3)


class Workload(NamedTuple):
    """An intervention's use of one resource, with an entry for each start and period."""

    starts: Array
    periods: Array
    amounts: Array


class Intervention(NamedTuple):
    """One as it is read or made, before the horizon and the scenarios are known."""

    name: str
    durations: Array
    """For each start that it may take."""
    durations_given: int
    """How many were listed."""
    periods_given: Array
    """For each start, for how many periods on end there are risks."""
    scenarios_given: Array
    """How many risks there are for each of those starts and periods."""
    risks: Array
    """All of those, in that order."""
    workloads: dict[str, Workload]


class Tables(NamedTuple):
    """What compiled loops need. No array can be written to, so a campaign's runs share them."""

    first_option: Array
    """For each intervention, and one past the last."""
    starts: Array
    """For each option, its first period."""
    ends: Array
    """The period after its last."""
    mean_costs: Array
    """What it adds to the mean risk."""
    first_risk: Array
    """Where its risks begin. They run on through its periods' scenarios."""
    risks: Array
    divisors: Array
    """For each option, what its entries in `risks` are still to be divided by."""
    first_scenario: Array
    """For each period, and one past the last: its place among all periods' scenarios."""
    ranks: Array
    """For each period, how many scenarios lie below its quantile."""
    first_use: Array
    """For each option, and one past the last: where its `cells` and `amounts` begin."""
    cells: Array
    amounts: Array
    least: Array
    """For each cell."""
    most: Array
    resource_cells: int
    """The cells from this one on are those of the exclusions."""
    alpha: float
    excess_weight: float
    """What a period's excess adds to the objective. It is 0 if there never is any."""


@dataclass(frozen=True)
class Instance:
    header: Header
    names: list[str]
    durations: Array
    """For each option, as given. It may pass the horizon, where `ends` does not."""
    tables: Tables

    def options(self, rows: Array) -> Array:
        return self.tables.first_option[:-1] + rows

    def risk_entries(self, options: Array) -> tuple[Array, Array, Array]:
        """For each risk of these options: its option's position, its scenario and its value."""
        tables = self.tables
        first = tables.first_scenario[tables.starts[options]]
        owner, place = ragged(tables.first_scenario[tables.ends[options]] - first)
        stored = tables.risks[tables.first_risk[options][owner] + place]
        return owner, first[owner] + place, stored / tables.divisors[options][owner]

    def use_entries(self, options: Array) -> tuple[Array, Array, Array]:
        """For each use of these options: its option's position, its cell and its amount."""
        tables = self.tables
        first = tables.first_use[options]
        owner, place = ragged(tables.first_use[options + 1] - first)
        entries = first[owner] + place
        return owner, tables.cells[entries], tables.amounts[entries]

    def risk_totals(self, options: Array) -> Array:
        """From a row of options for each plan, its risk in every scenario of every period."""
        width = self.tables.first_scenario[-1]
        return _totals(options.shape, width, *self.risk_entries(options.ravel()))

    def uses(self, options: Array) -> Array:
        """The same for its use of every cell."""
        return _totals(options.shape, len(self.tables.most), *self.use_entries(options.ravel()))

    def means(self, totals: Array) -> Array:
        """Each plan's mean risk in each period."""
        edges = self.tables.first_scenario
        return np.add.reduceat(totals, edges[:-1], axis=1) / np.diff(edges)

    def quantiles(self, totals: Array) -> Array:
        """Each plan's quantile of the risk in each period."""
        counts = np.diff(self.tables.first_scenario)
        padded = np.full((len(totals), len(counts), counts.max()), np.inf)
        padded[:, np.arange(counts.max()) < counts[:, None]] = totals
        padded.sort(axis=2)
        return padded[:, np.arange(len(counts)), self.tables.ranks]

    def risk_terms(self, options: Array) -> tuple[Array, Array]:
        """Each plan's mean risk, and the mean excess of the quantile over it."""
        totals = self.risk_totals(options)
        means = self.means(totals)
        excess = np.maximum(self.quantiles(totals) - means, 0.0)
        return means.mean(axis=1), excess.mean(axis=1)

    def objective(self, options: Array) -> Array:
        """Each plan's risk: the weighted sum of those two terms."""
        mean_risk, excess = self.risk_terms(options)
        return self.header.Alpha * mean_risk + (1 - self.header.Alpha) * excess

    def breaches(self, uses: Array) -> tuple[Array, Array, Array]:
        """For each plan and cell: the overload, the underload and the clashes."""
        tables, split = self.tables, self.tables.resource_cells
        over = np.where(uses > tables.most + TOLERANCE, uses - tables.most, 0.0)
        under = np.where(uses < tables.least - TOLERANCE, tables.least - uses, 0.0)
        return over[:, :split], under[:, :split], over[:, split:]


def _totals(
    shape: tuple[int, ...], width: int, owner: Array, places: Array, values: Array
) -> Array:
    plans, each = shape
    if plans > 1:
        places = places + (np.arange(plans) * width).repeat(each)[owner]
    totals = np.bincount(places, values, plans * width)
    return totals.astype(float, copy=False).reshape(plans, width)


class Builder:
    """Takes the interventions one by one. The challenge's files give the horizon after them."""

    def __init__(self) -> None:
        self.interventions: list[Intervention] = []
        self._risks = RiskStore()
        self._first_risk: list[Array] = []

    def add(self, intervention: Intervention) -> None:
        listed_before = np.append(0, intervention.periods_given.cumsum()[:-1])
        risks_before = np.append(0, intervention.scenarios_given.cumsum())[listed_before]
        self._first_risk.append(self._risks.size + risks_before)
        self._risks.add(intervention.risks)
        self.interventions.append(intervention._replace(risks=np.zeros(0)))

    def build(self, header: Header) -> Instance:
        horizon, counts = header.T, np.array(header.Scenarios_number)
        names = [intervention.name for intervention in self.interventions]
        for intervention in self.interventions:
            _check(intervention, header, counts)
        sizes = np.array([len(intervention.durations) for intervention in self.interventions])
        first_option, (_, starts) = np.append(0, sizes.cumsum()), ragged(sizes)
        durations = np.concatenate([each.durations for each in self.interventions])
        ends = np.minimum(starts + durations, horizon)

        uses = [*self._workloads(header, first_option)]
        uses += _exclusions(header, names, first_option, starts, ends)
        none = np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)
        options, cells, amounts = map(np.concatenate, zip(none, *uses, strict=True))
        order = np.argsort(options, kind="stable")

        resources, exclusion_cells = header.Resources.values(), horizon * len(header.Exclusions)
        # In floating point, as the challenge's checker has it, so that values can be compared.
        ranks = np.array([math.ceil(count * header.Quantile) - 1 for count in counts.tolist()])
        tables = Tables(
            first_option=first_option,
            starts=starts,
            ends=ends,
            mean_costs=np.zeros(len(starts)),
            first_risk=np.concatenate(self._first_risk),
            risks=self._risks.array(),
            divisors=np.repeat(self._risks.divisors, sizes),
            first_scenario=np.append(0, counts.cumsum()),
            ranks=ranks,
            first_use=np.searchsorted(options[order], np.arange(len(starts) + 1)),
            cells=cells[order],
            amounts=amounts[order],
            least=np.append([each.min for each in resources], np.zeros(exclusion_cells)),
            most=np.append([each.max for each in resources], np.ones(exclusion_cells)),
            resource_cells=horizon * len(resources),
            alpha=header.Alpha,
            excess_weight=(1 - header.Alpha) / horizon if ranks.any() else 0.0,
        )
        instance = Instance(header, names, durations, tables)
        weights = (1 / (horizon * counts)).repeat(counts)
        for its_options in np.split(np.arange(len(starts)), first_option[1:-1]):
            owner, scenarios, risks = instance.risk_entries(its_options)
            tables.mean_costs[its_options] = np.bincount(
                owner, risks * weights[scenarios], len(its_options)
            )
        for table in tables:
            if isinstance(table, np.ndarray):
                table.flags.writeable = False
        return instance

    def _workloads(self, header: Header, first_option: Array) -> Iterator[tuple[Array, ...]]:
        """Options, cells and amounts."""
        numbers = {name: number for number, name in enumerate(header.Resources)}
        for intervention, first in zip(self.interventions, first_option, strict=False):
            for name, (starts, periods, amounts) in intervention.workloads.items():
                if name not in numbers:
                    message = f"unknown resource {name!r}. {suggest(name, numbers)}"
                    raise ConfigError(message, ["Interventions", intervention.name, "workload"])
                counts = (periods < header.T) & (amounts != 0)
                cells = numbers[name] * header.T + periods
                yield first + starts[counts], cells[counts], amounts[counts]


def _exclusions(
    header: Header, names: list[str], first_option: Array, starts: Array, ends: Array
) -> Iterator[tuple[Array, ...]]:
    """Options, cells and amounts."""
    numbers = {name: number for number, name in enumerate(names)}
    exclusions = enumerate(header.Exclusions.items(), len(header.Resources))
    for resource, (key, (*pair, season)) in exclusions:
        if season not in header.Seasons:
            message = f"unknown season {season!r}. {suggest(season, header.Seasons)}"
            raise ConfigError(message, ["Exclusions", key])
        for name in pair:
            if name not in numbers:
                message = f"unknown intervention {name!r}. {suggest(name, names)}"
                raise ConfigError(message, ["Exclusions", key])
            its_options = np.arange(first_option[numbers[name]], first_option[numbers[name] + 1])
            start, elapsed = ragged(ends[its_options] - starts[its_options])
            periods = start + elapsed
            counts = np.isin(periods + 1, header.Seasons[season])
            yield (
                its_options[start[counts]],
                resource * header.T + periods[counts],
                np.ones(counts.sum()),
            )


def _check(intervention: Intervention, header: Header, counts: Array) -> None:
    """It must have a risk for every scenario of every period that it may last."""
    at, sizes = ("Interventions", intervention.name), len(intervention.durations)
    if sizes > header.T:
        raise ConfigError(f"{sizes:,} lies beyond T, {header.T:,}. Lower it.", [*at, "tmax"])
    if intervention.durations_given not in (sizes, header.T):
        found = f"the list has {intervention.durations_given:,} values, and T is {header.T:,}"
        raise ConfigError(f"{found}. Give one for each period.", [*at, "Delta"])
    needed = np.minimum(intervention.durations, header.T - np.arange(sizes))
    for start in np.flatnonzero(intervention.periods_given < needed):
        raise ConfigError(
            f"period {start + intervention.periods_given[start] + 1} has no risks for the start "
            f"{start + 1}, which lasts into it. Add them, or correct `Delta`.",
            [*at, "risk"],
        )
    starts, elapsed = ragged(intervention.periods_given)
    periods, given = starts + elapsed, intervention.scenarios_given
    for entry in np.flatnonzero(
        (periods < header.T) & (given != counts.take(periods, mode="clip"))
    ):
        raise ConfigError(
            f"period {periods[entry] + 1} has a list of {given[entry]:,} for the start "
            f"{starts[entry] + 1}, and `Scenarios_number` says {counts[periods[entry]]:,}. "
            "Give a risk for each scenario.",
            [*at, "risk"],
        )
