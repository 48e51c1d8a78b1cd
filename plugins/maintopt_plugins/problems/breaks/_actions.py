"""The actions open to each component: what they use, and the age that they leave."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from maintopt.errors import ConfigError, suggest
from maintopt.reliability import Law
from maintopt.spaces import Array
from maintopt_plugins.problems.breaks._config import Component, Imperfect, resources


class Choice(NamedTuple):
    label: str
    age: float
    working: bool
    uses: Mapping[str, float]
    factor: float = 1.0
    """The share of the age that is left."""
    hazard: float = 1.0
    effort: float | None = None
    """Of an imperfect level, whose factor is 1 − effort ^ (age ÷ mean residual life)."""


@np.errstate(divide="ignore")  # no life is left past a uniform law's end
def relative_ages(stacks: Iterable[tuple[Array, Law]], ages: Array) -> Array:
    """Age ÷ mean residual life, with a row for each component."""
    relative = np.empty_like(ages)
    for rows, law in stacks:
        relative[rows] = ages[rows] / law.mean_residual_life(ages[rows])
    return relative


_Action = tuple[str, float, dict[str, float], float, float | None]
"""A label, and the factor, uses, hazard and effort of a `Choice`."""


class Actions:
    """Lists the choices of one config's components."""

    def __init__(
        self,
        components: Sequence[Component],
        imperfect: Imperfect | None,
        needed: Sequence[str],
        laws: list[Law],
    ) -> None:
        """Every action must state its use of the `needed` resources."""
        self._components, self._imperfect, self._needed = components, imperfect, needed
        self._known = resources(needed)
        self._levels = imperfect.levels if imperfect else 2
        self._fixed = self._fixed_amounts()
        self._relative_age: Array = np.zeros(len(laws))
        if self._levels > 2:
            ages = np.array([[component.age] for component in components])
            self._relative_age = relative_ages(Law.stack(laws), ages)[:, 0]

    def _fixed_amounts(self) -> dict[str, float]:
        given = self._imperfect.amounts if self._imperfect else {}
        known = [f"fixed_{resource}" for resource in self._known]
        for key in given:
            if key not in known:
                raise ConfigError(f"unknown key {key!r}. {suggest(key, known)}", ["imperfect", key])
        return {key.removeprefix("fixed_"): amount for key, amount in given.items()}

    def of(self, row: int) -> list[Choice]:
        """The choices of the component in this row. The first is to do nothing."""
        component = self._components[row]
        nothing = dict.fromkeys(self._known, 0.0)
        choices = [Choice("none", component.age, component.working, nothing)]
        listed = self._standard(row) if component.actions is None else self._listed(row)
        for label, factor, uses, hazard, effort in listed:
            if self._fixed:
                uses = {x: amount + self._fixed.get(x, 0.0) for x, amount in uses.items()}
            age = factor * component.age
            choices.append(Choice(label, age, True, uses, factor, hazard, effort))
        return choices

    def _uses(self, row: int, prefix: str) -> dict[str, float]:
        amounts = self._components[row].amounts
        uses = {x: amounts[f"{prefix}_{x}"] for x in self._known if f"{prefix}_{x}" in amounts}
        for resource in self._needed:
            if resource not in uses:
                raise ConfigError(
                    f"`{prefix}_{resource}` is missing, and the {resource} of every action is "
                    "needed. Add it (0 if the action uses none), or check the limit's name.",
                    ["components", row],
                )
        return uses

    def _standard(self, row: int) -> Iterator[_Action]:
        component, levels = self._components[row], self._levels
        prefix = "preventive" if component.working else "corrective"
        replacement = self._uses(row, prefix)
        if not component.working:
            yield "repair", 1.0, self._uses(row, "repair"), 1.0, None
        if levels > 2 and "cost" not in replacement:
            raise ConfigError(
                f"`{prefix}_cost` is missing. Imperfect levels get their effect from it. Add it.",
                ["components", row],
            )
        for level in range(2, levels):
            part, whole = (level, levels) if component.working else (level - 1, levels - 1)
            uses = {x: amount * part / whole for x, amount in replacement.items()}
            spent, full = uses["cost"] + self._fixed.get("cost", 0.0), replacement["cost"]
            effort = spent / full if spent < full else 1.0
            yield f"level_{level}", 1 - effort ** float(self._relative_age[row]), uses, 1.0, effort
        yield "replace", 0.0, replacement, 1.0, None

    def _listed(self, row: int) -> Iterator[_Action]:
        component = self._components[row]
        names = {"none"}
        for index, action in enumerate(component.actions or ()):
            at: list[str | int] = ["components", row, "actions", index]
            if action.name in names:
                raise ConfigError(f"there is already an action {action.name!r}. Rename it.", at)
            names.add(action.name)
            uses = action.amounts | action.uses
            for key in uses:
                if key not in self._known:
                    raise ConfigError(f"unknown key {key!r}. {suggest(key, self._known)}", at)
                if key in action.amounts and key in action.uses:
                    raise ConfigError(f"{key!r} is given twice. Remove one.", at)
            for resource in self._needed:
                if resource not in uses:
                    raise ConfigError(f"{resource!r} is missing. Add it, as 0 if none is used.", at)
            yield action.name, action.age_factor, uses, action.hazard_factor, None
