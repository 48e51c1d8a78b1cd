"""The redundancy allocation problem."""

import copy
from collections.abc import Mapping
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from maintopt import Problem, Result
from maintopt.choices import ChoiceProblem, OptionModel, OptionTable
from maintopt.errors import ConfigError
from maintopt.logspace import weighted_mean
from maintopt.problem import Listing
from maintopt.reliability import Structure
from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import concatenate
from maintopt_plugins.problems.redundancy._stages import TRADED_UP_TO, StageDrawing, draw_stages
from maintopt_plugins.problems.redundancy.rap._catalogue import Catalogue, Mixes
from maintopt_plugins.problems.redundancy.rap._config import GeneratorOptions, RapConfig
from maintopt_plugins.problems.redundancy.rap._generate import generate
from maintopt_plugins.problems.redundancy.rap._mixes import (
    TooManyMixes,
    useful_mixes,
    widest_budget,
)
from maintopt_plugins.problems.redundancy.rap._narrow import narrowed
from maintopt_plugins.problems.redundancy.rap._plans import Labels, kinds, read_design

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_MIXES = 20_000  # in a stage, before the budget is narrowed


class RedundancyAllocation(ChoiceProblem[RapConfig]):
    """How many units of which technology each stage gets, for the most reliable or cheapest design.

    The m-failure replacement policy is that of Malki's thesis, chapter 4.
    """

    name = "rap"
    Config = RapConfig
    GeneratorOptions = GeneratorOptions
    generate = staticmethod(generate)
    _catalogue: Catalogue
    _only: Mixes | None = None
    _may_narrow = True
    _narrowed = False

    def build(self) -> OptionModel:
        config = self.config
        self._catalogue = catalogue = Catalogue(config) if self._only is None else self._catalogue
        structure = config.build_structure(catalogue.stages, catalogue.stages, "technologies")
        in_series = [gate.kind for gate in structure.gates] == ["series"]
        if config.demand and not in_series:
            key = "paths" if config.paths else "structure"
            message = "capacities need the stages in series. Remove this or `demand`."
            raise ConfigError(message, [key])
        self._mixes = mixes = self._only or self._useful_mixes(in_series and self._may_narrow)
        uses, values = catalogue.score(mixes)
        table = OptionTable(
            slots=catalogue.stages,
            sizes=np.bincount(mixes.stage),
            labels=Labels(catalogue.names, mixes),
            log_values=values,
            weights=catalogue.weights,
            resources=catalogue.resources,
            uses=uses,
        )
        floor = config.min_reliability
        minimise = None if floor is None else "cost"
        return OptionModel(table, structure, config.limits, minimise=minimise, floor=floor)

    def _useful_mixes(self, may_narrow: bool) -> Mixes:
        catalogue, budget = self._catalogue, widest_budget(self._catalogue)
        try:
            return useful_mixes(catalogue, budget, _MOST_MIXES if may_narrow else np.inf)
        except TooManyMixes:
            self._narrowed = True
            return useful_mixes(catalogue, narrowed(catalogue, budget))

    def _with_only(self, mixes: Mixes) -> Problem:
        other = copy.copy(self)
        other._only = mixes
        ChoiceProblem.__init__(other, self.config)
        return other

    def including(self, plan: Mapping[str, Any]) -> Problem:
        """The space leaves out dominated mixes, so a given plan gets one of its own."""
        return self._with_only(self._design(plan))

    def with_plan(self, plan: Mapping[str, Any]) -> Problem:
        design = self._design(plan)
        new = np.setdiff1d(design.stage, self._mixes.stage[self._picks(design)])
        if not len(new):
            return self
        mixes = concatenate([self._mixes, design.take(new)])
        return self._with_only(mixes.take(np.argsort(mixes.stage, kind="stable")))

    def with_limit(self, name: str, amount: float) -> Problem:
        """The mixes depend on the limits, so a looser limit has them built again."""
        config, changed = self.config, super().with_limit(name, amount)
        floor = config.min_reliability
        covered = (floor or 0) if name == self.value_name else config.limits.get(name, -np.inf)
        if amount <= covered and not self._narrowed:
            return changed
        if name == self.value_name:
            return self._rebuilt(min_reliability=amount)
        others = [x for x, most in config.limits.items() if x != name and most < np.inf]
        if amount == np.inf and not (others or floor or self._catalogue.capped.all()):
            amount = TRADED_UP_TO * config.limits.get(name, np.inf)
        return self._rebuilt(limits=config.limits | {name: amount})

    def _rebuilt(self, **keys: Any) -> "RedundancyAllocation":
        """With every useful mix, since a trade-off asks for the best under lower limits too."""
        other = copy.copy(self)
        other._only, other._may_narrow, other._narrowed = None, False, False
        ChoiceProblem.__init__(other, self.config.model_copy(update=keys))
        return other

    def _design(self, plan: Mapping[str, Any]) -> Mixes:
        self.check_slots(plan)
        return read_design(self._catalogue, plan)

    def _picks(self, design: Mixes) -> Array:
        """The positions of those of a design's mixes that the table has."""
        stage, counts, spares = self._mixes
        same = (counts == design.counts[stage]).all(axis=1) & (spares == design.spares[stage])
        return np.flatnonzero(same)

    def encode(self, plan: Mapping[str, Any]) -> Array:
        picks = self._picks(self._design(plan))
        if len(picks) < len(self._catalogue.stages):
            raise ConfigError("one of these mixes is in no best plan. Score it with `evaluate`.")
        return picks - self.model.table.start[:-1]

    def metrics(self, row: Array) -> dict[str, Any]:
        table, catalogue = self.model.table, self._catalogue
        picks = table.picks(row)
        design, values = self._mixes.take(picks), table.log_values[picks]
        reliability = np.exp(values) @ table.weights
        columns = {"units": design.counts.sum(axis=1), "reliability": reliability}
        whole: dict[str, Any] = {}
        if (catalogue.strategy != "active").any():
            columns["spares"] = design.spares
        if catalogue.renewed:
            policy = catalogue.renewal(design)
            columns |= {"m": policy.m, "cycle": policy.cycle, "cost_rate": policy.cost_rate}
        if self.config.demand:
            columns["capacity"] = (design.counts * catalogue.capacity).sum(axis=1)
            levels = zip(catalogue.levels, table.weights, np.exp(values.sum(axis=0)), strict=True)
            whole["demand"] = [dict(zip(("level", "share", "met"), x, strict=True)) for x in levels]
        whole["totals"] = dict(zip(table.resources, table.uses[picks].sum(axis=0), strict=True))
        rows = zip(table.slots, *(column.tolist() for column in columns.values()), strict=True)
        whole["stages"] = {name: dict(zip(columns, cells, strict=True)) for name, *cells in rows}
        return super().metrics(row) | whole

    def notes(self, result: Result) -> list[str]:
        laws = (row.lifetime for row in self.config.technologies if row.lifetime)
        doubts = filter(None, (law.doubt_at(self.config.horizon or 0.0) for law in laws))
        return [*super().notes(result), *islice(doubts, 1)]

    def describe(self, result: Result) -> list[Listing]:
        table, plan = self.model.table, result.plan or {}
        keys = ["m", "cycle"] if self._catalogue.renewed else []
        if self.config.demand and "capacity" not in table.resources:
            keys.append("capacity")
        rows = []
        for stage, pick in enumerate(table.picks(self.encode(plan))):
            name, needed = table.slots[stage], self._catalogue.required[stage]
            figures = result.metrics["stages"][name]
            units = " + ".join(
                f"{active} × {technology}" + (f", {spare} spare" if spare else "")
                for technology, active, spare in kinds(table.labels[pick])
            )
            units = (units or "empty") + (f" ({needed} required)" if needed > 1 else "")
            rows.append((name, units, *table.uses[pick], *map(figures.get, (*keys, "reliability"))))
        columns = ("Stage", "Units", *table.resources, *keys, "Reliability")
        listings = [Listing("Design", columns, rows)]
        if "demand" in result.metrics:
            levels = [list(level.values()) for level in result.metrics["demand"]]
            columns = ("Level", "Share of time", "Chance of meeting it")
            listings.append(Listing("Demand", columns, levels))
        return listings

    def plot(self, figure: "Figure", result: Result) -> None:
        table, structure = self.model.table, self.model.system
        assert isinstance(structure, Structure)
        picks = table.picks(self.encode(result.plan or {}))
        values = weighted_mean(table.log_values[picks], table.weights)
        labels = (kinds(table.labels[pick]) for pick in picks)
        stages = list(map(StageDrawing, labels, self._catalogue.required, values))
        draw_stages(figure, structure, stages, result)
