"""One instance, and what every result on it shows, whatever the kind of policy."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from maintopt import Problem, Result
from maintopt.markov import HiddenPlant, Part
from maintopt.problem import Listing
from maintopt.spaces import Array
from maintopt.wording import listed
from maintopt_plugins.problems.replacement._plants.notes import model_notes
from maintopt_plugins.problems.replacement.inspection import _config

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LISTED = 12


def only_looks(part: Part) -> list[int]:
    """Its choices that are inspections."""
    actions = enumerate(part.actions, 1)
    return [x for x, action in actions if action.to is None and action.readings is not None]


class Model:
    def __init__(self, config: _config.InspectionConfig) -> None:
        self.config, self.plant = config, config.hidden_plant()
        self.names = [part.name for part in self.plant.parts]

    @cached_property
    def never_looking(self) -> tuple[float, float] | None:
        """With no inspections: a bound on the least cost, and about how far below it lies."""
        from maintopt_plugins.belief_grids.rounds import quick_bound

        plant = self.plant
        if not any(map(only_looks, plant.parts)):
            return None
        parts = [
            Part(
                part.name,
                part.transitions,
                [x for choice, x in enumerate(part.actions, 1) if choice not in only_looks(part)],
                running_cost=part.costs[:, 0],
                belief=part.belief,
                readings=part.readings[0],
            )
            for part in plant.parts
        ]
        return quick_bound(HiddenPlant(parts, plant.structure, **self.config.shared_keys()))

    @cached_property
    def notes(self) -> list[str]:
        return model_notes(self.plant, self.config.components, self.config.period)


class Policies(Problem[_config.InspectionConfig]):
    name = "inspection"
    Config = _config.InspectionConfig
    GeneratorOptions = _config.GeneratorOptions
    sense = "min"
    objective_name = "cost"
    model_formats: ClassVar[tuple[str, ...]] = (".policy", ".pomdp")

    _model: Model

    @classmethod
    def generate(cls, size: int, rng: np.random.Generator, options: Any) -> dict[str, Any]:
        return _config.generate(size, rng, options)

    @abstractmethod
    def _policy(self, row: Array) -> Any:
        """A row's policy function."""

    def _listings(self, result: Result) -> list[Listing]:
        """The policy, if people can read it."""
        return []

    def metrics(self, row: Array) -> dict[str, Any]:
        model, simulator = self._model, self._model.plant.simulator
        today = simulator.reset(np.random.default_rng(0), 1)
        (choices,) = simulator.amend(today, simulator.actions_of(self._policy(row), today, 0))
        pairs = zip(model.plant.parts, choices, strict=True)
        return {
            "act_now": {part.name: part.actions[x - 1].name for part, x in pairs if x},
            "failed_now": {part.name: part.belief[-1] for part in model.plant.parts},
            "never_looking": model.never_looking and model.never_looking[0],
            "seeing_all": model.plant.seeing_all,
        }

    def notes(self, result: Result) -> list[str]:
        notes, metrics = list(self._model.notes), result.metrics
        if result.objective is None:
            return notes
        high = metrics["interval"][1]
        if None not in (never := metrics["never_looking"], high) and never > high:
            notes.append(
                f"The inspections save at least {never - high:.4g}, net of their own cost."
            )
        if None not in (seen := metrics["seeing_all"], high):
            notes.append(
                f"Seeing every level for nothing would save at most {high - seen:.4g} more."
            )
        if seen is None:
            notes.append("There are too many states to work out what seeing all would be worth.")
        return notes

    def describe(self, result: Result) -> list[Listing]:
        model, metrics = self._model, result.metrics
        now = metrics["act_now"]
        rows = [
            (name, chance, now.get(name, "keep"))
            for name, chance in metrics["failed_now"].items()
            if name in now or len(model.names) <= _MOST_LISTED
        ]
        first = listed([f"{action} {name}" for name, action in now.items()]) or "nothing"
        low, high = metrics["interval"]
        interval = "no interval" if None in (low, high) else f"{low:.6g} to {high:.6g} (95 %)"
        costs = [
            ("this one", result.objective, interval),
            ("the best of all", result.bound, "or more"),
            ("the best with no inspections", metrics["never_looking"], "or more"),
            ("the best that sees all", metrics["seeing_all"], ""),
        ]
        return [
            Listing(f"Do now: {first}", ("Component", "Chance of having failed", "Now"), rows),
            Listing(
                "Expected present cost",
                ("Policy", "Cost", ""),
                [x for x in costs if x[1] is not None],
            ),
            *self._holding(result)._listings(result),
        ]

    def _holding(self, result: Result) -> Policies:
        """The form of this problem that takes a result's plan."""
        holder = self.including(result.plan or {})
        assert isinstance(holder, Policies)
        return holder

    def plot(self, figure: Figure, result: Result) -> None:
        from maintopt_plugins.problems.replacement.inspection._plot import draw

        holder = self._holding(result)
        policy = holder._policy(holder.encode(result.plan or {}))
        draw(figure, self._model.plant, policy, result.seed or 0)
