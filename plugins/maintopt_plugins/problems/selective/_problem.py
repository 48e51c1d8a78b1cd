"""The selective maintenance problem."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from maintopt import Result
from maintopt.choices import ChoiceProblem, OptionModel, OptionTable
from maintopt.logspace import DOWN, is_down, weighted_mean
from maintopt.problem import Listing
from maintopt.reliability import Law, LawConfig, Structure
from maintopt.spaces import Array
from maintopt_plugins.problems.selective._actions import Actions
from maintopt_plugins.problems.selective._config import GeneratorOptions, SelectiveConfig, resources
from maintopt_plugins.problems.selective._generate import generate
from maintopt_plugins.problems.selective._plot import draw

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Selective(ChoiceProblem):
    """What to maintain in a short break, so that the system survives its next mission.

    A component that starts a mission of length L at age A survives it with R(A + L) / R(A)
    (Lust, Roux and Riane 2009; Djelloul, Khatab, Aghezzaf and Sari 2015).
    """

    name = "selective"
    Config = SelectiveConfig
    GeneratorOptions = GeneratorOptions
    config: SelectiveConfig

    def build(self) -> OptionModel:
        config = self.config
        names = [component.name for component in config.components]
        stages = [component.stage for component in config.components]
        structure = config.build_structure(names, stages, "components")
        laws = [component.law() for component in config.components]
        actions = Actions(config, laws)
        listed = [actions.of(row) for row in range(len(names))]
        choices = [choice for own in listed for choice in own]
        sizes = np.array([len(own) for own in listed])

        self._ages = np.array([choice.age for choice in choices])
        self._working = np.array([choice.working for choice in choices])
        self._laws = list(
            Law.stack([law for law, own in zip(laws, listed, strict=True) for _ in own])
        )
        log_values, weights = self._over_mission(structure, np.cumsum(sizes) - sizes)
        # A resource without a limit is still reported, if every action states it.
        stated = [x for x in resources(config.limits) if all(x in c.uses for c in choices)]
        table = OptionTable(
            slots=names,
            sizes=sizes,
            labels=[choice.label for choice in choices],
            log_values=log_values,
            weights=weights,
            resources=stated,
            uses=[[choice.uses[x] for x in stated] for choice in choices],
        )
        return OptionModel(table, structure, config.limits)

    def _log_survival(self, lengths: Array) -> Array:
        """For each choice, the log chance of surviving a mission of each length."""
        values = np.empty((len(self._ages), len(lengths)))
        for rows, law in self._laws:
            values[rows] = law.log_survival_from(self._ages[rows, None], lengths)
        return np.where(self._working[:, None], np.maximum(values, DOWN), DOWN)

    def _over_mission(self, structure: Structure, first: Array) -> tuple[Array, Array]:
        mission = self.config.mission
        if not isinstance(mission, LawConfig):
            return self._log_survival(np.array([mission])), np.ones(1)
        from maintopt_plugins.problems.selective._mission import mission_rule

        shared = self.config.mission_coupling == "shared"

        sizes = np.diff(first, append=len(self._ages))
        sampled = first[:, None] + np.random.default_rng(0).integers(sizes, size=(8, len(sizes))).T

        def curves(lengths: Array) -> Array:
            values = self._log_survival(lengths)
            if not shared:
                return values
            # A system fails more sharply than its parts, so some plans are curves too: the
            # extreme ones, and a few in between.
            working = np.where(self._working[:, None], values, 0.0)
            worst, best = np.minimum.reduceat(working, first), np.maximum.reduceat(values, first)
            between = np.where(self._working[sampled, None], values[sampled], worst[:, None])
            plans = np.hstack([values[first], worst, best, between.reshape(len(first), -1)])
            return np.vstack([values, structure.log_value(plans).reshape(-1, len(lengths))])

        ends = [end - self._ages[rows, None] for rows, law in self._laws for end in law.support()]
        kinks = np.unique(np.concatenate(ends))
        # Under a shared mission only the plans' curves are ever read as they are.
        negligible = np.full(len(curves(np.ones(1))), -np.inf)
        negligible[: len(self._ages) * shared] = np.log(1e-25)
        lengths, weights = mission_rule(
            mission.build(), curves, kinks[(kinks > 0) & (kinks < np.inf)], negligible
        )
        values = self._log_survival(lengths)
        return (values, weights) if shared else (weighted_mean(values, weights), np.ones(1))

    def encode(self, plan: Mapping[str, Any]) -> Array:
        """A component that the plan leaves out gets no action."""
        return super().encode(dict.fromkeys(self.model.table.slots, "none") | dict(plan))

    def metrics(self, row: Array) -> dict[str, Any]:
        model, table = self.model, self.model.table
        picks = table.picks(np.array([np.zeros_like(row), row]))
        before, after = model.log_value(picks)
        return {
            "reliability": np.exp(after),
            "log_reliability": None if is_down(after) else after,
            "reliability_before": np.exp(before),
            "system_up": not is_down(after),
            "actions": np.count_nonzero(row),
            "totals": dict(zip(table.resources, model.usage(picks)[1], strict=True)),
        }

    def notes(self, result: Result) -> list[str]:
        return [*self._if_down(result), *self._beyond_the_records(result)]

    def _beyond_the_records(self, result: Result) -> list[str]:
        rows, mission = self.config.components, self.config.mission
        if result.plan is None or not any(row.lifetime and row.lifetime.is_fitted for row in rows):
            return []
        length = float(mission.build().mean()) if isinstance(mission, LawConfig) else mission
        ages = self._ages[self.model.table.picks(self.encode(result.plan))] + length
        doubts = (
            x.lifetime and x.lifetime.doubt_at(age) for x, age in zip(rows, ages, strict=True)
        )
        return list(filter(None, doubts))[:1]

    def _if_down(self, result: Result) -> list[str]:
        if result.plan is None or result.objective:
            return super().notes(result)
        if result.metrics["system_up"]:
            power = result.metrics["log_reliability"] / np.log(10)
            return [f"The reliability is above 0 but too small to print: about 10^{power:.1f}."]
        if result.status == "optimal":
            return ["No plan within the limits can bring the system up: it stays down."]
        return ["This plan leaves the system down."]

    def describe(self, result: Result) -> list[Listing]:
        table, row = self.model.table, self.encode(result.plan or {})
        picks = table.picks(row)
        before, after = (np.exp(table.log_values[p]) @ table.weights for p in (picks - row, picks))
        rows = [
            (
                component.name,
                "working" if component.working else "failed",
                table.labels[picks[slot]],
                *table.uses[picks[slot]],
                before[slot],
                after[slot],
            )
            for slot, component in enumerate(self.config.components)
            if row[slot]
        ]
        totals = result.metrics["totals"].values()
        rows.append(
            ("System", "", "", *totals, result.metrics["reliability_before"], result.objective)
        )
        columns = ("Component", "State", "Action", *table.resources, "Reliability before", "after")
        return [Listing(f"Plan: maintain {len(rows) - 1} of {len(row)} components", columns, rows)]

    def plot(self, figure: "Figure", result: Result) -> None:
        draw(figure, self.model, self.encode(result.plan or {}), result)

    @classmethod
    def generate(cls, size: int, rng: np.random.Generator, options: Any) -> dict[str, Any]:
        return generate(size, rng, options)
