"""The base class of the problems that have an option model."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from maintopt.choices._model import OptionModel
from maintopt.errors import ConfigError, suggest
from maintopt.logspace import is_down, log_odds
from maintopt.plans import entry, refuse_unknown
from maintopt.problem import ConfigType, Limit, Listing, Problem, Scores
from maintopt.result import Result
from maintopt.spaces import Array, Discrete


class ChoiceProblem(Problem[ConfigType]):
    """A problem that only has to define `build`. Every discrete solver then takes it.

    Args:
        config: The checked keys, an instance of the class's `Config`.

    Examples:
        >>> from maintopt.choices import ChoiceProblem, Option, OptionModel, OptionTable
        >>> class Pumps(ChoiceProblem):
        ...     name, Config = "pumps", maintopt.config.Config
        ...
        ...     def build(self):
        ...         offers = [Option("old", 0.7), Option("new", 0.95, {"cost": 4})]
        ...         table = OptionTable.of({"a": offers, "b": offers})
        ...         structure = maintopt.reliability.Structure.parse("a * b", table.slots)
        ...         return OptionModel(table, structure, {"cost": 5})
        >>> round(maintopt.solve({"problem": {"type": Pumps}}).objective, 3)
        0.665
    """

    value_name = "reliability"
    """What the system's value is called in results."""

    def __init__(self, config: ConfigType) -> None:
        super().__init__(config)
        self._adopt(self.build())

    def _adopt(self, model: OptionModel) -> None:
        self.model = model
        self.space = Discrete(model.table.sizes)
        self.limits = model.limits
        self.objective_name = self.value_name
        self._limited = [model.table.resources.index(limit.name) for limit in model.limits]
        if model.minimised is not None:
            self.sense, self.objective_name = "min", model.table.resources[model.minimised]
            self.limits = (*model.limits, Limit(self.value_name, model.floor or 0.0, at_least=True))

    def build(self) -> OptionModel:
        """The option model that `self.config` describes."""
        raise NotImplementedError(f"{type(self).__name__} must define build().")

    def with_limit(self, name: str, amount: float) -> Problem:
        """Give any resource of the table a limit, or move the floor.

        Args:
            name: A resource that is not being minimised or, for the floor, `value_name`.
            amount: The new limit, in that resource's unit, or the new floor.

        Returns:
            A copy that shares this problem's option table.

        Raises:
            ConfigError: If the name is neither.
        """
        model, floor = self.model, self.model.floor
        limits = {limit.name: limit.amount for limit in model.limits}
        minimise = None if floor is None else self.objective_name
        known = [self.value_name if x == minimise else x for x in model.table.resources]
        if name not in known:
            raise ConfigError(
                f"{name!r} cannot be traded here. {suggest(name, known)} If it is a column that "
                "was ignored, name it under `limits`."
            )
        if name in model.table.resources:
            limits[name] = amount
        else:
            floor = amount
        other = copy.copy(self)
        other._adopt(OptionModel(model.table, model.system, limits, minimise=minimise, floor=floor))
        return other

    def capabilities(self) -> Iterable[object]:
        return (self.model,)

    def evaluate(self, rows: Array) -> Scores:
        picks = self.model.table.picks(rows)
        log_value, totals = self.model.log_value(picks), self.model.usage(picks)
        if self.model.minimised is None:
            return Scores(np.exp(log_value), totals[:, self._limited], log_odds(log_value))
        usage = np.column_stack([totals[:, self._limited], np.exp(log_value)])
        return Scores(totals[:, self.model.minimised], usage)

    def decode(self, row: Array) -> dict[str, Any]:
        table = self.model.table
        labels = map(table.labels.__getitem__, table.picks(row).tolist())
        return dict(zip(table.slots, labels, strict=True))

    def encode(self, plan: Mapping[str, Any]) -> Array:
        table = self.model.table
        self.check_slots(plan)
        row = np.empty(len(table.slots), dtype=np.int64)
        for slot, name in enumerate(table.slots):
            labels = [table.labels[pick] for pick in range(*table.start[slot : slot + 2])]
            if plan[name] not in labels:
                remedy = suggest(plan[name], map(str, labels))
                raise ConfigError(f"{plan[name]!r} is not an option here. {remedy}", [name])
            row[slot] = labels.index(plan[name])
        return row

    def check_slots(self, plan: Mapping[str, Any]) -> None:
        """Check that a plan names every slot and nothing else.

        Args:
            plan: An option's label for each slot's name. The labels are not checked.

        Raises:
            ConfigError: If a slot is missing or unknown.
        """
        slots = self.model.table.slots
        refuse_unknown(plan, slots)
        for name in slots:
            entry(plan, name)

    def metrics(self, row: Array) -> dict[str, Any]:
        log_value = self.model.log_value(self.model.table.picks(row[None]))[0]
        return {
            self.value_name: np.exp(log_value),
            f"log_{self.value_name}": None if is_down(log_value) else log_value,
        }

    def notes(self, result: Result) -> list[str]:
        if result.plan is not None:
            return []
        table = self.model.table
        least = np.minimum.reduceat(table.uses, table.start[:-1]).sum(axis=0)
        notes = [
            f"The limit on {limit.name} is too tight: it is {limit.amount:.12g}, and the least "
            f"that any plan uses is {least[column]:.12g}."
            for limit, column in zip(self.model.limits, self._limited, strict=True)
            if least[column] > limit.edge
        ]
        if notes or result.status != "infeasible":
            return notes
        names = ", ".join(f"{limit.name} {limit.amount:.12g}" for limit in self.limits)
        return [f"No plan meets all of: {names}. Loosen one."]

    def describe(self, result: Result) -> list[Listing]:
        table = self.model.table
        picks = table.picks(self.encode(result.plan or {}))
        values = np.exp(table.log_values[picks]) @ table.weights
        rows = [
            (slot, table.labels[pick], *table.uses[pick], value)
            for slot, pick, value in zip(table.slots, picks, values, strict=True)
        ]
        return [Listing("Plan", ("Slot", "Option", *table.resources, self.value_name), rows)]
