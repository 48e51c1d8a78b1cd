"""The technologies as arrays, and what any mix of them uses and achieves."""

from typing import Any, NamedTuple

import numpy as np

from maintopt.errors import ConfigError, suggest
from maintopt.logspace import DOWN, to_log
from maintopt.reliability import Exponential, Law
from maintopt.spaces import Array
from maintopt_plugins.problems.redundancy.rap._capacity import GeneratingFunction
from maintopt_plugins.problems.redundancy.rap._config import RapConfig, Technology
from maintopt_plugins.problems.redundancy.rap._growth import grown
from maintopt_plugins.problems.redundancy.rap._k_out_of_n import KOutOfN
from maintopt_plugins.problems.redundancy.rap._renewal import Renewal, renewal
from maintopt_plugins.problems.redundancy.rap._standby import Standby

_NO_CAP = np.iinfo(np.int32).max


class Mixes(NamedTuple):
    """Ways to fill a stage."""

    stage: Array
    counts: Array
    """A column for each of the stage's technologies, padded."""
    spares: Array
    """How many of those units wait. A mix with spares has one technology."""

    def take(self, which: Array) -> "Mixes":
        return Mixes(*(part[which] for part in self))


class Catalogue:
    """Arrays have a row for each stage and a column for each of its technologies, padded."""

    def __init__(self, config: RapConfig) -> None:
        self.config = config
        rows: dict[str, list[int]] = {}
        for row, technology in enumerate(config.technologies):
            rows.setdefault(technology.stage, []).append(row)
        self.stages = list(rows)
        self.names = [
            [config.technologies[row].name for row in stage_rows] for stage_rows in rows.values()
        ]
        self.renewed = config.replacement == "m_failure"
        priced = self.renewed or config.min_reliability is not None
        priced = priced or all("cost" in technology.amounts for technology in config.technologies)
        self.resources = list(config.limits)
        if priced and "cost" not in self.resources:
            self.resources.append("cost")
        minimised = "cost" if config.min_reliability is not None else None
        self.binding = [i for i, x in enumerate(self.resources) if x in (*config.limits, minimised)]
        """The resources that the choice depends on. Any other is only reported."""
        for name in config.growth:
            if name not in self.resources:
                remedy = suggest(name, self.resources)
                raise ConfigError(f"no limit or cost has this name. {remedy}", ["growth", name])
        self.levels, self.weights = config.demand_curve()
        """The levels of the demand, which are the table's scenarios, and each one's share."""

        shape = len(rows), max(map(len, rows.values()))
        self.offered: Array = np.zeros(shape, dtype=bool)
        self.uses: Array = np.zeros((*shape, len(self.resources)))
        self._log_up, self.capacity = np.full(shape, DOWN), np.zeros(shape)
        self._renewal: Array = np.ones((*shape, 4))
        self._laws: dict[tuple[int, int], Law] = {}
        self.required = self._per_stage("required", 0)
        self.strategy = self._per_stage("redundancy", "active")
        for stage, stage_rows in enumerate(rows.values()):
            for column, row in enumerate(stage_rows):
                try:
                    self._read(config.technologies[row], stage, column)
                except ConfigError as error:
                    raise ConfigError(error.message, ["technologies", row, *error.at]) from None
        self.k_out_of_n = KOutOfN(self._log_up)
        self.required = np.maximum(self.required, 1)
        least = self._per_stage("min_units", -1)
        self.min_units = np.where(least < 0, self.required, least)
        self.max_units = self._per_stage("max_units", _NO_CAP)
        self.capped = self.max_units < _NO_CAP
        for stage, name in enumerate(self.stages):
            self._check(stage, name)
        self._standby: dict[tuple[int, int], Standby] = {}

    def _per_stage(self, key: str, default: Any) -> Array:
        given = getattr(self.config, key)
        if not isinstance(given, dict):
            return np.full(len(self.stages), default if given is None else given)
        for name in sorted(given.keys() - set(self.stages)):
            raise ConfigError(f"unknown stage {name!r}. {suggest(name, self.stages)}", [key, name])
        return np.array([given.get(name, default) for name in self.stages])

    def _check(self, stage: int, name: str) -> None:
        needed, strategy = self.required[stage], self.strategy[stage]
        least = max(needed, self.min_units[stage])
        if least > self.max_units[stage]:
            message = f"the stage {name!r} requires {least} units. Allow at least as many."
            raise ConfigError(message, ["max_units"])
        if needed == 1:
            return
        if self.renewed:
            message = f"m_failure needs `required` to be 1; {name!r} has {needed}."
            raise ConfigError(message, ["replacement"])
        if self.config.demand:
            message = f"the levels say what a stage needs. Remove `required` from {name!r}."
            raise ConfigError(message, ["demand"])
        if strategy in ("choose", "mixed"):
            message = f"{strategy!r} needs `required` to be 1, and {name!r} has {needed}."
            raise ConfigError(f"{message} Make it `cold` or `active`.", ["redundancy"])
        laws = (self._laws.get((stage, column)) for column in range(len(self.names[stage])))
        if strategy == "cold" and not all(isinstance(law, Exponential | None) for law in laws):
            message = f"cold spares for {needed} running units need exponential lives."
            remedy = f"Give {name!r} a `rate` or a `reliability`."
            raise ConfigError(f"{message} {remedy}", ["redundancy"])

    def _read(self, technology: Technology, stage: int, column: int) -> None:
        self.offered[stage, column] = True
        for index, resource in enumerate(self.resources):
            if resource not in technology.amounts:
                remedy = "Add it (0 for none), or check the limit's name."
                raise ConfigError(f"`{resource}` is missing. {remedy}")
            self.uses[stage, column, index] = technology.amounts[resource]
        if technology.required:
            if self.required[stage] not in (0, technology.required):
                message = f"this stage already requires {self.required[stage]}. Give one number."
                raise ConfigError(message, ["required"])
            self.required[stage] = technology.required
        law = None
        if technology.reliability is not None:
            self._log_up[stage, column] = to_log(technology.reliability)
        elif self.config.horizon is None:
            raise ConfigError("a rate or a law needs the problem's `horizon`. Add it.")
        else:
            law = Exponential(rate=technology.rate) if technology.rate else technology.law()
            self._log_up[stage, column] = max(float(law.log_survival(self.config.horizon)), DOWN)
            self._laws[stage, column] = law
        if self.config.demand:
            if "capacity" not in technology.amounts:
                raise ConfigError("`capacity` is missing, and the demand needs it. Add it.")
            self.capacity[stage, column] = technology.amounts["capacity"]
        if self.renewed:
            self._renewal[stage, column] = _renewal_parameters(technology, law)

    def renewal(self, mixes: Mixes) -> Renewal:
        """The m-failure policy of each mix, which has one technology."""
        assert self.config.horizon
        units = mixes.counts.sum(axis=1)
        parameters = self._renewal[mixes.stage, mixes.counts.argmax(axis=1)].T
        policy = renewal(np.maximum(units, 1), *parameters, horizon=self.config.horizon)
        empty = (0, np.inf, 0.0, DOWN)
        return Renewal(*(np.where(units, *pair) for pair in zip(policy, empty, strict=True)))

    def multiples(self, units: Array) -> Array:
        """How many times its column so many units use of each resource, along a new last axis."""
        growth, each = self.config.growth, np.arange(units.max(initial=0) + 1.0)
        table = np.empty((len(each), len(self.resources)))
        for column, name in enumerate(self.resources):
            table[:, column] = each
            if name in growth:
                table[:, column] = np.minimum(grown(growth[name], each), 1e200)
            for count in np.flatnonzero(~(np.diff(table[:, column]) >= 0)):
                cause = f"it is {table[count + 1, column]:g} for {count + 1} units"
                raise ConfigError(
                    f"{cause}, and {table[count, column]:g} for {count}. Give a formula that never "
                    "falls, or a lower `max_units`.",
                    ["growth", name],
                )
        return table[units]

    def amounts(self, stage: Array, counts: Array) -> Array:
        """What the units of each mix use, without any renewals."""
        if self.config.growth:
            return (self.multiples(counts) * self.uses[stage]).sum(axis=1)
        return np.einsum("mt,mtr->mr", counts.astype(float), self.uses[stage])

    def least_uses(self) -> Array:
        """For each stage, a floor on what it uses of each resource."""
        cheapest = np.where(self.offered[..., None], self.uses, np.inf).min(axis=1)
        # Under a steep growth, a few units of each technology use less than all of one.
        units = np.arange(1, self.min_units.max() + 2)
        each = np.minimum(units, self.min_units.max())
        rates = np.minimum.accumulate(self.multiples(each) / np.maximum(each, 1)[:, None])
        return cheapest * self.min_units[:, None] * rates[np.maximum(self.min_units - 1, 0)]

    def units_for(self, failure: float) -> Array:
        """For each technology, a number of active units that fails with at most this chance."""
        needed = self.required[:, None]
        if self.config.demand:
            capacity = np.where(self.capacity > 0, self.capacity, np.inf)
            needed = np.maximum(np.ceil(self.levels.max() / capacity * (1 + 1e-12)), 1)
        return np.maximum(self.k_out_of_n.units_for(needed, failure), self.min_units[:, None])

    @property
    def can_serve(self) -> Array:
        """Whether enough units of each technology would make its stage work."""
        return self.k_out_of_n.can_work & ((self.capacity > 0) | (not self.config.demand))

    def score(self, mixes: Mixes) -> tuple[Array, Array]:
        """The uses of each mix, and its log reliability in each scenario."""
        stage, counts, spares = mixes
        uses, values = self.amounts(stage, counts), np.empty((len(stage), len(self.weights)))
        if self.renewed:
            policy = self.renewal(mixes)
            uses[:, self.resources.index("cost")] += policy.cost_rate * self.config.horizon
            return uses, policy.log_reliability[:, None]
        if self.config.demand:
            for this_stage, rows in _grouped(stage):
                offered, most = self.offered[this_stage], int(counts[rows].sum(axis=1).max())
                capacities = self.capacity[this_stage, offered].tolist()
                sums = GeneratingFunction(capacities, self._log_up[this_stage], self.levels, most)
                values[rows] = sums.log_values(counts[rows])
            return uses, values
        for needed in set(self.required.tolist()):
            rows = self.required[stage] == needed
            values[rows] = self.k_out_of_n.tails(stage[rows], counts[rows], needed)[:, -1:]
        waiting = np.flatnonzero(spares)
        technology = stage[waiting] * counts.shape[1] + counts[waiting].argmax(axis=1)
        for key, rows in _grouped(technology):
            this_stage, column = divmod(key, counts.shape[1])
            values[waiting[rows], 0] = self._with_spares(
                this_stage, column, mixes.take(waiting[rows])
            )
        return uses, values

    def _with_spares(self, stage: int, column: int, mixes: Mixes) -> Array:
        config, log_up, needed = self.config, self._log_up[stage, column], self.required[stage]
        if log_up in (0.0, DOWN) and (stage, column) not in self._laws:
            return np.full(len(mixes.stage), log_up)
        if (stage, column) not in self._standby:
            law, horizon = self._laws.get((stage, column)), config.horizon or 1.0
            # k exponential units that are kept running fail as one with k times the rate.
            if law is None or isinstance(law, Exponential):
                law = Exponential(rate=-needed * log_up / horizon)
            switch = 1.0 if config.switch is None else config.switch
            self._standby[stage, column] = Standby(law, horizon, switch, config.switching == "each")
        active = (mixes.counts[:, column] - mixes.spares) // needed
        try:
            return self._standby[stage, column].log_reliability(active, mixes.spares)
        except OverflowError:
            name = self.names[stage][column]
            raise ConfigError(
                f"{name!r} of {self.stages[stage]!r} would go through hundreds of spares. Check "
                "that its law and the horizon are in one unit, or set a lower `max_units`."
            ) from None


def _renewal_parameters(row: Technology, law: Law | None) -> tuple[float, float, float, float]:
    """What the m-failure policy needs: the rate, the setup cost, a unit's price and the loss."""
    if not isinstance(law, Exponential):
        raise ConfigError("m_failure needs exponential units. Give a `rate`.")
    if row.setup_cost is None or row.loss_rate is None:
        key = "setup_cost" if row.setup_cost is None else "loss_rate"
        raise ConfigError(f"m_failure needs `{key}`. Add it, as 0 if there is none.")
    price = row.amounts["cost"] if row.replace_cost is None else row.replace_cost
    return law.rate, row.setup_cost, price, row.loss_rate


def _grouped(keys: Array) -> list[tuple[int, Array]]:
    """Each distinct key, and the positions that have it."""
    order = np.argsort(keys, kind="stable")
    runs = np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
    return [(int(keys[run[0]]), run) for run in runs if len(run)]
