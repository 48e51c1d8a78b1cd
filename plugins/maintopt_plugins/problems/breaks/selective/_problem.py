"""The selective maintenance problem."""

import copy
import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from maintopt import Limit, Problem, Result, Scores
from maintopt.choices import ChoiceProblem, OptionModel, OptionTable
from maintopt.logspace import is_down
from maintopt.problem import Listing
from maintopt.reliability import LawConfig, Structure
from maintopt.spaces import Array
from maintopt_plugins.problems.breaks import Actions, resources
from maintopt_plugins.problems.breaks.selective._config import GeneratorOptions, SelectiveConfig
from maintopt_plugins.problems.breaks.selective._crews import Crewed
from maintopt_plugins.problems.breaks.selective._generate import generate
from maintopt_plugins.problems.breaks.selective._listings import action_listing, crew_listing
from maintopt_plugins.problems.breaks.selective._plot import draw, draw_crews
from maintopt_plugins.problems.breaks.selective._survival import Survival

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Selective(ChoiceProblem[SelectiveConfig]):
    """What to maintain in a short break, so that the system survives its next mission.

    A component that starts a mission of length L at age A survives it with R(A + L) / R(A)
    (Lust, Roux and Riane 2009; Djelloul, Khatab, Aghezzaf and Sari 2015).
    """

    name = "selective"
    Config = SelectiveConfig
    GeneratorOptions = GeneratorOptions

    _crewed: Crewed | None = None

    def __init__(self, config: SelectiveConfig) -> None:
        super().__init__(config)
        self._add_crews()

    def _add_crews(self) -> None:
        if crews := self.config.crew_rows():
            shown = [limit for limit in self.limits if limit.name != "time"]
            self._crewed = crewed = Crewed(self.model, crews)
            self._adopt(crewed.model)
            self.limits, self._crews = (Limit("time", crewed.length), *shown), crewed.capability()

    @property
    def _actions(self) -> OptionModel:
        """The model with one option for each action."""
        return self._crewed.actions if self._crewed else self.model

    def _action_row(self, row: Array) -> Array:
        return self._crewed.split(row)[0] if self._crewed else row

    def capabilities(self) -> Iterable[object]:
        return (self.model, self._crews) if self._crewed else (self.model,)

    def evaluate(self, rows: Array) -> Scores:
        scores = super().evaluate(rows)
        if not self._crewed:
            return scores
        assert scores.usage is not None
        others = scores.usage[:, len(self._crewed.names) :]
        return scores._replace(usage=np.column_stack([self._crewed.longest(rows), others]))

    def canonical(self, rows: Array) -> Array:
        return self._crewed.canonical(rows) if self._crewed else rows

    def with_limit(self, name: str, amount: float) -> Problem:
        if not self._crewed:
            return super().with_limit(name, amount)
        other, table = copy.copy(self), self._actions.table
        if name == "time" and amount == math.inf:  # as long as the slowest crew would need alone
            times = table.uses[:, table.resources.index(name)]
            longest = np.maximum.reduceat(times, table.start[:-1])
            amount = float(longest.sum() / self._crewed.speed.min())
        other._crewed = None
        other._adopt(self._actions)
        changed = other.with_limit(name, amount)
        assert isinstance(changed, Selective)
        changed._add_crews()
        return changed

    def decode(self, row: Array) -> dict[str, Any]:
        if not self._crewed:
            return super().decode(row)
        return self._crewed.decode(row)

    def build(self) -> OptionModel:
        config, floor = self.config, self.config.min_reliability
        names = [component.name for component in config.components]
        stages = [component.stage for component in config.components]
        structure = config.build_structure(names, stages, "components")
        laws = [component.law() for component in config.components]
        needed = list(config.limits)
        if floor is not None and "cost" not in needed:
            needed.append("cost")
        actions = Actions(config.components, config.imperfect, needed, laws)
        listed = [actions.of(row) for row in range(len(names))]
        choices = [choice for offered in listed for choice in offered]
        sizes = np.array([len(offered) for offered in listed])

        each_law = [law for law, offered in zip(laws, listed, strict=True) for _ in offered]
        self._survival = Survival(choices, each_law)
        log_values, weights = self._over_mission(structure, sizes)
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
        minimise = None if floor is None else "cost"
        return OptionModel(table, structure, config.limits, minimise=minimise, floor=floor)

    def _over_mission(self, structure: Structure, sizes: Array) -> tuple[Array, Array]:
        """Each choice's log value in each scenario, and the scenarios' weights."""
        mission = self.config.mission
        if not isinstance(mission, LawConfig):
            return self._survival.at(np.array([mission])), np.ones(1)
        if self.config.mission_coupling == "shared":
            return self._survival.shared(mission.build(), structure, sizes)
        return self._survival.averaged(mission.build()), np.ones(1)

    def encode(self, plan: Mapping[str, Any]) -> Array:
        """A component that the plan leaves out gets no action."""
        whole = dict.fromkeys(self._actions.table.slots, "none") | dict(plan)
        return self._crewed.encode(whole) if self._crewed else super().encode(whole)

    def metrics(self, row: Array) -> dict[str, Any]:
        model, table, action = self._actions, self._actions.table, self._action_row(row)
        picks = table.picks(np.array([np.zeros_like(action), action]))
        before, after = model.log_value(picks)
        totals, crews = dict(zip(table.resources, model.usage(picks)[1], strict=True)), {}
        if crewed := self._crewed:
            costs = crewed.costs(times := crewed.times(row[None])[0])
            totals["time"] = times.max()
            totals |= {"cost": totals["cost"] + costs.sum()} if "cost" in totals else {}
            each = ({"time": time, "cost": cost} for time, cost in zip(times, costs, strict=True))
            crews["crews"] = dict(zip(crewed.names, each, strict=True))
        return {
            "reliability": np.exp(after),
            "log_reliability": None if is_down(after) else after,
            "reliability_before": np.exp(before),
            "system_up": not is_down(after),
            "actions": np.count_nonzero(action),
            "totals": totals,
        } | crews

    def notes(self, result: Result) -> list[str]:
        return [*self._if_down(result), *self._beyond_the_records(result)]

    def _beyond_the_records(self, result: Result) -> list[str]:
        rows, mission = self.config.components, self.config.mission
        if result.plan is None or not any(row.lifetime and row.lifetime.is_fitted for row in rows):
            return []
        length = float(mission.build().mean()) if isinstance(mission, LawConfig) else mission
        picks = self._actions.table.picks(self._action_row(self.encode(result.plan)))
        ages = self._survival.ages[picks] + length
        doubts = (x.lifetime.doubt_at(age) for x, age in zip(rows, ages, strict=True) if x.lifetime)
        return list(filter(None, doubts))[:1]

    def _if_down(self, result: Result) -> list[str]:
        if result.plan is None or result.metrics["reliability"]:
            return super().notes(result)
        if result.metrics["system_up"]:
            power = result.metrics["log_reliability"] / np.log(10)
            return [f"The reliability is above 0 but too small to print: about 10^{power:.1f}."]
        if result.status == "optimal" and self.sense == "max":
            return ["No plan within the limits can bring the system up: it stays down."]
        return ["This plan leaves the system down."]

    def describe(self, result: Result) -> list[Listing]:
        row = self.encode(result.plan or {})
        actions = action_listing(self.config, self._actions.table, self._action_row(row), result)
        if not self._crewed:
            return [actions]
        return [actions, crew_listing(self._crewed.jobs(row), result)]

    def plot(self, figure: "Figure", result: Result) -> None:
        row = self.encode(result.plan or {})
        if crewed := self._crewed:
            action = self._action_row(row)
            draw_crews(figure, self._actions, action, result, crewed.jobs(row), crewed.length)
        else:
            draw(figure, self.model, row, result)

    @classmethod
    def generate(cls, size: int, rng: np.random.Generator, options: Any) -> dict[str, Any]:
        return generate(size, rng, options)
