"""The reliability-redundancy allocation problem."""

import copy
import math
from collections.abc import Iterable, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import TYPE_CHECKING, Any

import numpy as np

from maintopt import Limit, Problem, Result, Scores
from maintopt.choices import LeastSpend
from maintopt.config import Config, Count
from maintopt.errors import ConfigError, suggest
from maintopt.logspace import log_odds
from maintopt.plans import by_name, read_block
from maintopt.problem import Listing
from maintopt.spaces import Array, Mixed
from maintopt_plugins.problems.redundancy._stages import TRADED_UP_TO, StageDrawing, draw_stages
from maintopt_plugins.problems.redundancy.rrap._config import GeneratorOptions, RrapConfig
from maintopt_plugins.problems.redundancy.rrap._generate import generate
from maintopt_plugins.problems.redundancy.rrap._model import Stages, UnitCounts

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Design(Config):
    units: Count
    reliability: float


class ReliabilityRedundancy(Problem[RrapConfig]):
    """How many units each stage gets and how reliable they are, within cost, volume and weight.

    A row holds every stage's number of units, and then every stage's unit reliability.
    """

    name = "rrap"
    objective_name = "reliability"
    Config = RrapConfig
    GeneratorOptions = GeneratorOptions
    generate = staticmethod(generate)
    space: Mixed

    def __init__(self, config: RrapConfig) -> None:
        super().__init__(config)
        self._names = names = [stage.name for stage in config.stages]
        self._structure = config.build_structure(names, names, "stages")
        self._stages, self._each = Stages(config), np.arange(len(names))
        self.limits = [Limit(name, amount) for name, amount in config.limits.items()]
        self._floor = config.min_reliability
        if self._floor is not None:
            self.sense, self.objective_name = "min", "cost"
            self.limits = [*self.limits, Limit("reliability", self._floor, at_least=True)]
        most, allowed = self._stages.most_units(), config.unit_reliability
        self.space = Mixed(
            np.repeat([1, allowed.low], len(names)),
            np.append(most, np.full(len(names), allowed.high)),
            np.repeat([True, False], len(names)),
        )
        self._returns = UnitCounts(self._stages, self._structure, most, self.limits)

    def capabilities(self) -> Iterable[object]:
        if not self._stages.returns_diminish:
            return ()
        return (self._returns if self._floor is None else LeastSpend(self._returns, self._floor),)

    def with_limit(self, name: str, amount: float) -> Problem:
        """Any resource but a minimised cost may be given a limit, and the floor may be moved."""
        config = self.config
        known = ["reliability" if x == self.objective_name else x for x in self._stages.resources]
        if name not in known:
            raise ConfigError(f"{name!r} cannot be traded here. {suggest(name, known)}")
        if name == "reliability":
            if amount > (config.min_reliability or 0.0):
                return type(self)(config.model_copy(update={"min_reliability": amount}))
            other = copy.copy(self)  # with the same space, which the higher floor may have sized
            other._floor = amount
            other.limits = [*self.limits[:-1], Limit(name, amount, at_least=True)]
            return other
        unbounded = name == "cost" or not config.max_units
        if amount == math.inf and name in config.limits and unbounded:
            amount = TRADED_UP_TO * config.limits[name]
        keys = {"limits": config.limits | {name: amount}, "min_reliability": self._floor}
        return type(self)(config.model_copy(update=keys))

    def _figures(self, rows: Array) -> tuple[Array, dict[str, Array]]:
        """Each stage's log reliability and uses."""
        units, reliability = np.split(rows, 2, axis=-1)
        hazard, stages = -np.log(reliability), self._stages
        return stages.log_reliability(units, hazard), stages.uses(self._each, units, hazard)

    def evaluate(self, rows: Array) -> Scores:
        values, uses = self._figures(rows)
        log_value = self._structure.log_value(values.T)
        totals = {name: by_stage.sum(axis=1) for name, by_stage in uses.items()}
        totals["reliability"] = np.exp(log_value)
        usage = np.empty((len(rows), len(self.limits)))
        for column, limit in enumerate(self.limits):
            usage[:, column] = totals[limit.name]
        score = log_odds(log_value) if self._floor is None else None
        return Scores(totals[self.objective_name], usage, score)

    def decode(self, row: Array) -> dict[str, Any]:
        designs = zip(self._names, *row.reshape(2, -1).tolist(), strict=True)
        return {name: {"units": round(n), "reliability": r} for name, n, r in designs}

    def encode(self, plan: Mapping[str, Any]) -> Array:
        given = by_name(plan, self._names)
        stages = zip(self._names, self.space.high, strict=False)
        designs = [self._design(given, name, int(most)) for name, most in stages]
        return np.array(designs, dtype=float).T.ravel()

    def _design(self, plan: Mapping[str, Any], name: str, most: int) -> tuple[int, float]:
        design = read_block(plan, name, _Design, "{units: 2, reliability: 0.9}")
        allowed = self.config.unit_reliability
        if design.units > most:
            why = "`max_units`" if self.config.max_units else "all that the limits leave room for"
            raise ConfigError(f"give at most {most}, which is {why}.", [name, "units"])
        if not allowed.low <= design.reliability <= allowed.high:
            message = f"keep it from {allowed.low} to {allowed.high}, or widen `unit_reliability`."
            raise ConfigError(message, [name, "reliability"])
        return design.units, design.reliability

    def metrics(self, row: Array) -> dict[str, Any]:
        values, uses = self._figures(row)
        log_value = self._structure.log_value(values[:, None])[0]
        columns = {"reliability": np.exp(values)} | {x: uses[x] for x in self._stages.resources}
        cells = zip(self._names, *(column.tolist() for column in columns.values()), strict=True)
        return {
            "reliability": np.exp(log_value),
            "log_reliability": log_value,
            "totals": {name: uses[name].sum() for name in self._stages.resources},
            "stages": {name: dict(zip(columns, stage, strict=True)) for name, *stage in cells},
        }

    def notes(self, result: Result) -> list[str]:
        if result.plan is None:
            least = self.evaluate(self.space.low[None]).usage
            assert least is not None
            notes = [
                f"The limit on {limit.name} is too tight: it is {limit.amount:.12g}, and the least "
                f"that any plan uses is {use:.12g}."
                for limit, use in zip(self.limits, least[0], strict=True)
                if use > limit.edge and not limit.at_least
            ]
            if notes or result.status != "infeasible":
                return notes
            return [
                "No design within the limits reaches `min_reliability`. Lower it, or loosen a "
                "limit, `max_units` or `unit_reliability`."
            ]
        cost, most = result.usage.get("cost", 0.0), self.config.limits.get("cost", math.inf)
        if Limit("cost", most).edge < cost < 1.001 * most:
            return [
                "Rounding a reliability up can do this, and such a design may seem to beat the "
                "optimum. Give more digits, or round down."
            ]
        return []

    def describe(self, result: Result) -> list[Listing]:
        resources, rows = self._stages.resources, []
        rounding = ROUND_FLOOR if self._floor is None else ROUND_CEILING
        for name, design in (result.plan or {}).items():
            figures = result.metrics["stages"][name]
            chosen = (design["units"], _rounded(design["reliability"], rounding))
            rows.append((name, *chosen, *map(figures.get, (*resources, "reliability"))))
        columns = ("Stage", "Units", "Unit reliability", *resources, "Reliability")
        return [Listing("Design", columns, rows)]

    def plot(self, figure: "Figure", result: Result) -> None:
        row, cold = self.encode(result.plan or {}), self.config.redundancy == "cold"
        designs = zip(*row.reshape(2, -1), self._figures(row)[0], strict=True)
        stages = [
            StageDrawing([(f"r = {r:.4g}", 1 if cold else int(n), int(n - 1) * cold)], 1, value)
            for n, r, value in designs
        ]
        draw_stages(figure, self._structure, stages, result)


def _rounded(reliability: float, rounding: str) -> str:
    """So that a design copied from the printed table still keeps the limit that binds."""
    digits = 9 - math.floor(math.log10(min(reliability, 1 - reliability)))
    shown = Decimal(repr(reliability)).quantize(Decimal(1).scaleb(-digits), rounding)
    return f"{shown:f}".rstrip("0")
