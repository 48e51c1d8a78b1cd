"""The technologies as arrays, and what any mix of them uses and achieves."""

import numpy as np

from maintopt.errors import ConfigError, suggest
from maintopt.logspace import DOWN, complement, to_log
from maintopt.reliability import Exponential
from maintopt.spaces import Array
from maintopt_plugins.problems.rap._config import RapConfig, Technology
from maintopt_plugins.problems.rap._renewal import Renewal, renewal


class Catalogue:
    """Arrays have a row for each stage and a column for each of its technologies, padded.

    A mix is a stage and a row of counts, one for each technology.
    """

    def __init__(self, config: RapConfig) -> None:
        self.config = config
        rows: dict[str, list[int]] = {}
        for row, technology in enumerate(config.technologies):
            rows.setdefault(technology.stage, []).append(row)
        self.stages = list(rows)
        self.names = [[config.technologies[row].name for row in own] for own in rows.values()]
        self.renewed = config.replacement == "m_failure"
        priced = self.renewed or config.min_reliability is not None
        priced = priced or all("cost" in technology.amounts for technology in config.technologies)
        self.resources = list(dict.fromkeys([*config.limits, *["cost"] * priced]))
        minimised = "cost" if config.min_reliability is not None else None
        self.binding = [i for i, x in enumerate(self.resources) if x in (*config.limits, minimised)]
        """The resources that the choice depends on. Any other is only reported."""

        shape = len(rows), max(map(len, rows.values()))
        self.offered: Array = np.zeros(shape, dtype=bool)
        self.uses: Array = np.zeros((*shape, len(self.resources)))
        self._log_up: Array = np.full(shape, DOWN)
        self._renewal: Array = np.ones((*shape, 4))
        self.required = self._per_stage("required", 0)
        for stage, own in enumerate(rows.values()):
            for column, row in enumerate(own):
                try:
                    self._read(config.technologies[row], stage, column)
                except ConfigError as error:
                    raise ConfigError(error.message, ["technologies", row, *error.at]) from None
        self._log_down = complement(self._log_up)
        self.can_work: Array = self._log_down < 0
        self.required = np.maximum(self.required, 1)
        self.max_units = self._per_stage("max_units", np.iinfo(np.int32).max)
        self.capped = self.max_units < np.iinfo(np.int32).max
        for name, needed, most in zip(self.stages, self.required, self.max_units, strict=True):
            if needed > most:
                message = f"the stage {name!r} requires {needed} units. Allow at least as many."
                raise ConfigError(message, ["max_units"])
            if needed > 1 and self.renewed:
                message = f"m_failure needs `required` to be 1; {name!r} has {needed}."
                raise ConfigError(message, ["replacement"])

    def _per_stage(self, key: str, default: int) -> Array:
        given = getattr(self.config, key)
        if not isinstance(given, dict):
            return np.full(len(self.stages), given or default)
        for name in sorted(given.keys() - set(self.stages)):
            raise ConfigError(f"unknown stage {name!r}. {suggest(name, self.stages)}", [key, name])
        return np.array([given.get(name, default) for name in self.stages])

    def _read(self, technology: Technology, stage: int, column: int) -> None:
        self.offered[stage, column] = True
        for index, resource in enumerate(self.resources):
            if resource not in technology.amounts:
                raise ConfigError(
                    f"`{resource}` is missing. Add it (0 for none), or check the limit's name."
                )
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
        if self.renewed:
            if not isinstance(law, Exponential):
                raise ConfigError("m_failure needs exponential units. Give a `rate`.")
            for key in ("setup_cost", "loss_rate"):
                if getattr(technology, key) is None:
                    raise ConfigError(f"m_failure needs `{key}`. Add it, as 0 if there is none.")
            price = (
                technology.amounts["cost"]
                if technology.replace_cost is None
                else technology.replace_cost
            )
            self._renewal[stage, column] = (
                law.rate,
                technology.setup_cost,
                price,
                technology.loss_rate,
            )

    def renewal(self, stage: Array, counts: Array) -> Renewal:
        """The m-failure policy of each mix, which has one technology."""
        assert self.config.horizon
        parameters = self._renewal[stage, counts.argmax(axis=1)].T
        return renewal(counts.sum(axis=1), *parameters, horizon=self.config.horizon)

    def amounts(self, stage: Array, counts: Array) -> Array:
        """What the units of each mix use, without any renewals."""
        return np.einsum("mt,mtr->mr", counts.astype(float), self.uses[stage])

    def least_uses(self) -> Array:
        """For each stage, the least that it can use of each resource."""
        cheapest = np.where(self.offered[..., None], self.uses, np.inf).min(axis=1)
        return cheapest * self.required[:, None]

    def tails(self, stage: Array, counts: Array, needed: int) -> Array:
        """For each mix, the log chance that at least 1, 2, ... `needed` of its units work."""
        if needed == 1:
            return complement(np.einsum("mt,mt->m", counts.astype(float), self._log_down[stage]))[
                :, None
            ]
        working = self._working(stage, counts, needed)
        fewer, enough = working.cumsum(axis=1)[:, :-1], working[:, ::-1].cumsum(axis=1)[:, -2::-1]
        return np.where(fewer < 0.5, np.log1p(-np.minimum(fewer, 0.5)), to_log(enough))

    def _working(self, stage: Array, counts: Array, needed: int) -> Array:
        """For each mix, the chance that 0, 1, ... and `needed` or more of its units work.

        Units join one at a time, and mixes that begin alike share that work.
        """
        stages, part = np.unique(stage, return_inverse=True)  # each mix's part that has joined
        chances = np.zeros((len(stages), needed + 1))
        chances[:, 0] = 1.0
        for column, own in enumerate(counts.T):
            width = own.max(initial=0) + 1
            keys, part = np.unique(part * width + own, return_inverse=True)
            source, units = np.divmod(keys, width)
            up, down = (
                np.exp(log_p[stages, column, None]) for log_p in (self._log_up, self._log_down)
            )
            wanted = np.zeros(len(stages), dtype=np.int64)
            np.maximum.at(wanted, source, units)
            grown = chances[source]
            for unit in range(1, width):
                rows = np.flatnonzero(wanted >= unit)
                moved = chances[rows, :-1] * up[rows]
                chances[rows, :-1] *= down[rows]
                chances[rows, 1:] += moved
                grown[units == unit] = chances[source[units == unit]]
            stages, chances = stages[source], grown
        return chances[part]

    def score(self, stage: Array, counts: Array) -> tuple[Array, Array]:
        """The uses and the log reliability of each mix."""
        uses = self.amounts(stage, counts)
        if self.renewed:
            policy = self.renewal(stage, counts)
            uses[:, self.resources.index("cost")] += policy.cost_rate * self.config.horizon
            return uses, policy.log_reliability
        values = np.empty(len(stage))
        for needed in set(self.required.tolist()):
            rows = self.required[stage] == needed
            values[rows] = self.tails(stage[rows], counts[rows], needed)[:, -1]
        return uses, values

    def units_for(self, failure: float) -> Array:
        """For each technology, a number of units that fails with at most this chance."""
        needed = self.required[:, None]
        # With enough units for `needed` separate groups, each group only has to keep one working.
        each = np.log(max(failure, 1e-300) / needed) / np.minimum(self._log_down, -1e-30)
        enough = needed * np.where(self.can_work, np.maximum(np.ceil(each), 1), 1)
        if needed.max() == 1:
            return enough
        # That is far too many for a large vote. Bisect on Chernoff's bound, exp(−n KL(share ‖ p)).
        too_few = np.broadcast_to(needed - 1.0, enough.shape)
        while (enough - too_few > np.maximum(1, 1e-9 * enough)).any():
            units = np.ceil((too_few + enough) / 2)
            share = np.maximum((needed - 1) / units, 1e-300)  # that may work while the stage fails
            divergence = share * (np.log(share) - self._log_up)
            divergence += (1 - share) * (np.log1p(-share) - self._log_down)
            safe = np.log(share) < self._log_up
            safe &= -units * divergence <= np.log(max(failure, 1e-300))
            safe |= units == enough
            too_few, enough = np.where(safe, too_few, units), np.where(safe, units, enough)
        return enough
