"""Each action's chance of surviving the mission, in each of the option table's scenarios."""

from collections.abc import Sequence

import numpy as np

from maintopt.logspace import DOWN, weighted_mean
from maintopt.reliability import Law, Structure
from maintopt.spaces import Array
from maintopt_plugins.problems.breaks._actions import Choice
from maintopt_plugins.problems.breaks.selective._mission import mission_rule

_FEW_KINKS = 64  # each adds twelve lengths to a rule that has a panel's edge at every one
_PLANS_IN_BETWEEN = 8


class Survival:
    """The state in which each choice leaves its component, and that component's law."""

    def __init__(self, choices: Sequence[Choice], laws: Sequence[Law]) -> None:
        self._choices, self._laws = choices, laws
        self.ages = np.array([choice.age for choice in choices])
        self._hazards = np.array([[choice.hazard] for choice in choices])
        self._working = np.array([choice.working for choice in choices])
        self._stacked = list(Law.stack(laws))

    def at(self, lengths: Array) -> Array:
        """For each choice, the log chance of surviving a mission of each length."""
        values = np.empty((len(self.ages), len(lengths)))
        for rows, law in self._stacked:
            values[rows] = law.log_survival_from(self.ages[rows, None], lengths)
        return np.where(self._working[:, None], np.maximum(values * self._hazards, DOWN), DOWN)

    def _kinks(self) -> Array:
        """The lengths at which some choice's law begins or ends."""
        ends = [end - self.ages[rows, None] for rows, law in self._stacked for end in law.support()]
        kinks = np.unique(np.concatenate(ends))
        return kinks[(kinks > 0) & (kinks < np.inf)]

    def averaged(self, mission: Law) -> Array:
        """For each choice, the log of its mean chance over a mission of its own, in one column."""
        kinks = self._kinks()
        if len(kinks) > _FEW_KINKS:  # no choice needs the lengths that another's kinks ask for
            middle = len(self.ages) // 2
            halves = slice(middle), slice(middle, None)
            parts = (Survival(self._choices[half], self._laws[half]) for half in halves)
            return np.concatenate([part.averaged(mission) for part in parts])
        lengths, weights = mission_rule(mission, self.at, kinks, np.full(len(self.ages), -np.inf))
        return weighted_mean(self.at(lengths), weights)

    def shared(self, mission: Law, structure: Structure, sizes: Array) -> tuple[Array, Array]:
        """The log chances at some lengths of one mission for all, and those lengths' weights.

        `sizes` has each component's number of choices.
        """
        first = np.cumsum(sizes) - sizes
        drawn = np.random.default_rng(0).integers(sizes, size=(_PLANS_IN_BETWEEN, len(sizes)))
        sampled = first[:, None] + drawn.T
        kinks = self._kinks()
        # Among many kinks each is a small part of a plan's risk, and only plans are ever scored.
        plans_only = len(kinks) > _FEW_KINKS

        def curves(lengths: Array) -> Array:
            # A system fails more sharply than its parts, so some plans are curves too: the
            # extreme ones, and a few in between.
            values = self.at(lengths)
            working = np.where(self._working[:, None], values, 0.0)
            worst, best = np.minimum.reduceat(working, first), np.maximum.reduceat(values, first)
            between = np.where(self._working[sampled, None], values[sampled], worst[:, None])
            plans = np.hstack([values[first], worst, best, between.reshape(len(first), -1)])
            of_plans = structure.log_value(plans).reshape(-1, len(lengths))
            return of_plans if plans_only else np.vstack([values, of_plans])

        negligible = np.full(len(curves(np.ones(1))), -np.inf)
        if not plans_only:
            negligible[: len(self.ages)] = np.log(1e-25)
        lengths, weights = mission_rule(mission, curves, kinks, negligible, slight=plans_only)
        return self.at(lengths), weights
