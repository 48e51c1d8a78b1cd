"""The system through its breaks and missions, for many replications at once."""

from collections.abc import Callable, Iterator

import numpy as np

from maintopt import Limit
from maintopt.compiled import compile_loop
from maintopt.errors import ConfigError
from maintopt.reliability import Law
from maintopt.spaces import Array
from maintopt_plugins.problems.breaks._actions import Actions, relative_ages
from maintopt_plugins.problems.breaks._config import resources
from maintopt_plugins.problems.breaks.strategy._best_plans import Break, best_plans, workspace
from maintopt_plugins.problems.breaks.strategy._config import StrategyConfig
from maintopt_plugins.problems.breaks.strategy._gates import Gates, lifetimes

_MOST_STATES = 4_000_000
_MOST_SUMS = 5000

Policy = Callable[[Array, Array], Array]
"""From one replication's ages and states to each part's option."""


class Plant:
    """Arrays are by part, state (failed, working) and option. The first option does nothing."""

    def __init__(self, config: StrategyConfig) -> None:
        self._config, rows = config, config.components
        self.names, laws = [row.name for row in rows], [row.law() for row in rows]
        structure = config.build_structure(self.names, [row.stage for row in rows], "components")
        self._gates, self._laws = Gates.of(structure), list(Law.stack(laws))
        needed = ["time", *config.limits]
        by_state = []
        for state in (False, True):
            in_state = [row.model_copy(update={"working": state}) for row in rows]
            by_state.append(Actions(in_state, config.imperfect, needed, laws))
        choices = [[actions.of(part) for actions in by_state] for part in range(len(rows))]
        self.labels = [
            [[choice.label for choice in offered] for offered in part] for part in choices
        ]
        every = [choice for part in choices for offered in part for choice in offered]
        self.resources = [x for x in resources(needed) if all(x in choice.uses for choice in every)]
        shape = len(rows), 2, max(len(offered) for part in choices for offered in part)
        self._uses = np.full((*shape, len(self.resources)), np.inf)
        self._factor, self._hazard = np.ones((2, *shape))
        self._effort = np.full(shape, np.nan)
        for part, state, option in np.ndindex(shape):
            if option < len(choices[part][state]):
                choice, at = choices[part][state][option], (part, state, option)
                self._uses[at] = [choice.uses[name] for name in self.resources]
                self._factor[at], self._hazard[at] = choice.factor, choice.hazard
                self._effort[at] = np.nan if choice.effort is None else choice.effort
        self._limited = np.ascontiguousarray(self._uses[..., : len(needed)])
        # A part's repair is the standard one, or else the shortest action that it lists.
        times = np.where(np.arange(shape[2]) > 0, self._uses[:, 0, :, 0], np.inf)
        self._repair = np.where([row.actions is None for row in rows], 1, times.argmin(axis=1))
        self._repair_order = np.argsort(times[np.arange(len(rows)), self._repair], kind="stable")

    def useful_breaks(self) -> Array:
        """The shortest break, and each longer one that some actions fill exactly."""
        span, sums = self._config.pause, np.zeros(1)
        for times in self._uses[..., 0].reshape(len(self.names), -1):
            sums = (sums[:, None] + np.unique(times)).ravel()
            sums = sums[sums <= Limit("", span.high).edge]
            sums = np.unique([float(f"{x:.13g}") for x in np.unique(sums).tolist()])
            if len(sums) > _MOST_SUMS:  # so many steps are as good as a slope
                return np.linspace(span.low, span.high, _MOST_SUMS)
        return np.union1d(span.low, np.minimum(sums[sums > span.low], span.high))

    def run(
        self,
        period: float,
        pause: float,
        rng: np.random.Generator,
        count: int,
        policy: Policy | None,
    ) -> Iterator[tuple[Array, Array]]:
        """For each mission: each replication's uptime, and what its break has used."""
        rows, limits = self._config.components, self._config.limits
        ages = np.tile([row.age for row in rows], (count, 1))
        working = np.tile([int(row.working) for row in rows], (count, 1))
        capacity = np.array([Limit("", amount).edge for amount in (pause, *limits.values())])
        parts, system_life = np.arange(len(rows)), compile_loop(lifetimes)
        for _ in range(self._config.missions):
            after = self._ages_after(ages, working)
            plans = self._exact_plans(after, working, period, capacity)
            hopeless = plans[:, 0] < 0
            if policy:
                for row in np.flatnonzero(~hopeless):
                    plans[row] = policy(ages[row], working[row])
            if hopeless.any():
                plans[hopeless] = self._repairs(working[hopeless], capacity)
            used, hazard = (x[parts, working, plans] for x in (self._uses, self._hazard))
            ages = np.take_along_axis(after, plans[..., None], axis=2)[..., 0]
            working = working | (plans > 0)
            lives = self._lives(ages, rng.standard_exponential(ages.shape) / hazard) * working
            uptime = np.minimum(system_life(self._gates.decisions, lives), period)
            working = working & (lives > uptime[:, None])
            ages = ages + np.minimum(lives, uptime[:, None])
            yield uptime, used.sum(axis=1)

    def _ages_after(self, ages: Array, working: Array) -> Array:
        parts = np.arange(len(self.names))
        factor = self._factor[parts, working]
        if not np.isnan(self._effort).all():
            worn, effort = relative_ages(self._laws, ages.T).T, self._effort[parts, working]
            factor = np.where(np.isnan(effort), factor, 1 - effort ** worn[..., None])
        return ages[..., None] * factor

    def _exact_plans(self, after: Array, working: Array, period: float, capacity: Array) -> Array:
        log_up = np.empty_like(after)
        for members, law in self._laws:
            ages = after[:, members].swapaxes(0, 1)
            values = law.log_survival_from(ages.reshape(len(members), -1), period)
            log_up[:, members] = values.reshape(ages.shape).swapaxes(0, 1)
        # A part that works is never quite down, so that a system that works is never taken to be.
        hazard = self._hazard[np.arange(len(self.names)), working]
        log_up = np.maximum(log_up * hazard, -700 / len(self.names))
        log_up[..., 0] = np.where(working, log_up[..., 0], -np.inf)
        options = Break(np.exp(log_up), -np.expm1(log_up), self._limited, working, capacity)
        solve, most = compile_loop(best_plans), 2000 + 50 * after[0].size
        while most < _MOST_STATES:
            plans = np.full(working.shape, -1)  # which stays where no plan brings the system up
            if solve(self._gates, options, *workspace(self._gates, options, most), plans):
                return plans
            most *= 8
        raise ConfigError("a break has too many plans to compare. Round the uses, or shorten it.")

    def _repairs(self, working: Array, capacity: Array) -> Array:
        """The shortest first, for as many as fit."""
        plans, left = np.zeros_like(working), np.tile(capacity, (len(working), 1))
        for part in self._repair_order[self._repair[self._repair_order] > 0]:
            uses = self._limited[part, 0, self._repair[part]]
            done = (working[:, part] == 0) & (uses <= left).all(axis=1)
            plans[done, part] = self._repair[part]
            left[done] -= uses
        return plans

    def _lives(self, ages: Array, hazard: Array) -> Array:
        """How long each part lasts from its age, if it fails once it has met so much hazard."""
        lives = np.empty_like(ages)
        for members, law in self._laws:
            now = ages.T[members]
            lives[:, members] = (law.time_at(law.log_survival(now) - hazard.T[members]) - now).T
        return np.maximum(lives, 0.0)
