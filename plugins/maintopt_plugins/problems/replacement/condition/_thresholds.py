"""`policy: thresholds`, scored exactly or by simulation.

A row has each part's `replace` level and then its `opportunity` level, less the lowest that is
offered. The level after the failed one stands for never. Then, for each part with several actions,
comes the one that its thresholds call for.
"""

import copy
import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from maintopt import Problem, Result, Scores
from maintopt.config import Config, Name
from maintopt.errors import ConfigError, suggest
from maintopt.markov import CompiledPolicy, period_weights
from maintopt.plans import by_name, read_block
from maintopt.problem import Listing
from maintopt.simulation import Estimate, Simulation
from maintopt.spaces import Array, Discrete
from maintopt_plugins.numerics.ragged import slices
from maintopt_plugins.problems.replacement._plants.written_rule import WrittenRule
from maintopt_plugins.problems.replacement.condition._model import Model
from maintopt_plugins.problems.replacement.condition._moves import ThresholdMoves
from maintopt_plugins.problems.replacement.condition._policies import Policies
from maintopt_plugins.problems.replacement.condition._rule import ThresholdRule

_SEARCHED_CELLS = 50_000
_BRUTE_FORCE = 3e7  # policies times states: what `enumerate` gets through in about 20 s
_OVERHEAD_STATES = 300
_STATES_AT_ONCE = 1 << 16
# Of a run in a search, so that its mean lies where even the last part has failed.
_SEARCH_LIVES = 10
_SEARCH_PERIODS = 8000  # of all the runs of one plan, if each is short
_PLAN_STEPS, _SEARCH_STEPS = 2e7, 5e9  # parts times periods: the most for a plan, and for a search
_FEWEST_RUNS = 4
_OTHER_KINDS = {"rules", "function", "policy", "packed", "digest"}


def thresholds(model: Model) -> Problem[Any]:
    scoring = model.config.scoring
    if scoring == "exact" and (reason := model.plant.too_large()):
        remedy = "Leave this out, so that thresholds are simulated."
        raise ConfigError(f"{reason}. {remedy}", ["scoring"])
    is_few = scoring == "auto" and model.cells <= _SEARCHED_CELLS
    return (_Exact if is_few or scoring == "exact" else _Simulated)(model)


class _Levels(Config):
    replace: Annotated[int, Field(ge=0, strict=True)] | None
    opportunity: Annotated[int, Field(ge=0, strict=True)] | None = None
    action: Name | None = None


class _Thresholds(Policies):
    def __init__(self, model: Model) -> None:
        super().__init__(model.config)
        self._model, self.objective_name = model, model.objective_name
        self._rule, parts = ThresholdRule(model.plant), model.plant.parts
        self._undecided = [number for number, part in enumerate(parts) if len(part.actions) > 1]
        """The parts that have several actions."""
        # No best policy takes an action that leaves a new part as it is and earns nothing.
        is_futile = (
            ~np.isfinite(x.costs[0]) | ((x.afterstates[0] == 0) & (x.costs[0] >= x.costs[0, 0]))
            for x in parts
        )
        self._offer(lowest=int(all(each.all() for each in is_futile)))

    def _offer(self, lowest: int) -> None:
        parts, sizes = self._model.plant.parts, self._model.sizes + 1 - lowest
        actions = np.array([len(parts[number].actions) for number in self._undecided], dtype=int)
        self._lowest, self._moves = lowest, ThresholdMoves(sizes, actions)
        self.space = Discrete(np.append(sizes.repeat(2), actions))

    def capabilities(self) -> Iterable[object]:
        return self._moves, self._model.rule

    def _settings(self, row: Array) -> tuple[Array, Array, Array]:
        """Each part's `replace` level, its `opportunity` level and its choice."""
        count = len(self._model.names)
        replace, opportunity = row[: 2 * count].reshape(-1, 2).T + self._lowest
        chosen = np.ones(count, dtype=np.int64)
        chosen[self._undecided] += row[2 * count :]
        return replace, opportunity, chosen

    def _policy(self, row: Array) -> CompiledPolicy:
        return self._rule.policy(*self._settings(row))

    def written_policy(self, row: Array) -> CompiledPolicy:
        """The same, for a solver to submit: its plan is these thresholds."""
        return WrittenRule(self._policy(row), self.decode(row))

    def _choices(self, row: Array, levels: Array, periods: Array) -> Array:
        return self._model.plant.simulator.amend(levels, self._policy(row)(levels))

    def baseline(self) -> tuple[str, Array]:
        failed = self._model.sizes - 1 - self._lowest
        chosen = [max(self._model.on_failure[number][-1] - 1, 0) for number in self._undecided]
        return "running to failure", np.append(failed.repeat(2), chosen).astype(np.int64)

    def decode(self, row: Array) -> dict[str, Any]:
        plan: dict[str, Any] = {}
        for part, *levels, choice in zip(
            self._model.plant.parts, *self._settings(row), strict=True
        ):
            replace, opportunity = (None if x == part.levels else int(x) for x in levels)
            plan[part.name] = {"replace": replace, "opportunity": opportunity}
            if len(part.actions) > 1:
                plan[part.name]["action"] = part.actions[choice - 1].name
        return plan

    def _read(self, plan: Mapping[str, Any]) -> tuple[Array, list[int]]:
        """The levels, and the actions of the parts that have several."""
        plan, levels, actions = by_name(plan, self._model.names), [], []
        for part in self._model.plant.parts:
            block = read_block(plan, part.name, _Levels, "{replace: 4, opportunity: 3}")
            for key, level in (("replace", block.replace), ("opportunity", block.opportunity)):
                if level is not None and level >= part.levels:
                    remedy = f"its levels are 0 to {part.levels - 1}. Give one, or null for never."
                    raise ConfigError(remedy, [part.name, key])
                levels.append(part.levels if level is None else level)
            known = [action.name for action in part.actions]
            if (name := block.action or known[0]) not in known:
                fault = f"unknown action {name!r}. {suggest(name, known)}"
                raise ConfigError(fault, [part.name, "action"])
            if len(known) > 1:
                actions.append(known.index(name))
        return np.array(levels), actions

    def encode(self, plan: Mapping[str, Any]) -> Array:
        levels, actions = self._read(plan)
        if levels.min() < self._lowest:
            raise ConfigError("no best policy has a level of 0. Score it with `evaluate`.")
        return np.append(levels - self._lowest, actions).astype(np.int64)

    def with_plan(self, plan: Mapping[str, Any]) -> Problem[Any]:
        if self._read(plan)[0].min() >= self._lowest:
            return self
        other = copy.copy(self)
        other._offer(lowest=0)
        return other

    def including(self, plan: Mapping[str, Any]) -> Problem[Any]:
        if _OTHER_KINDS & plan.keys() and not self._model.are_thresholds(plan):
            return self._model.tables().including(plan)
        return self.with_plan(plan)

    def write_model(self, extension: str, result: Result) -> Any:
        return self._model.tables().write_model(extension, result)

    def metrics(self, row: Array) -> dict[str, Any]:
        return super().metrics(row) | {"optimum": self._model.optimum}

    def notes(self, result: Result) -> list[str]:
        notes = list(self._model.notes)
        if result.status == "optimal":
            notes.append("It is the best of the threshold policies.")
        if self._undecided:
            notes.append("Thresholds keep to one action for each part. A table can use them all.")
        if self.config.horizon:
            notes.append("Thresholds are the same in every period. A table can heed the time left.")
        return notes + self._beside_the_optimum(result)

    def _listing(self, result: Result) -> Listing:
        rows = []
        for part in self._model.plant.parts:
            block = (result.plan or {})[part.name]
            given = [block[key] for key in ("replace", "opportunity") if block[key] is not None]
            stops = "never" if block["replace"] is None else block["replace"]
            action = block.get("action", part.actions[0].name)
            rows.append((part.name, stops, min(given, default="never"), action))
        if all(row[-1] == "replace" for row in rows):
            columns = "Component", "Stop from level", "In a stop, replace from"
            return Listing("Policy", columns, [row[:-1] for row in rows])
        return Listing(
            "Policy", ("Component", "Stop from level", "In a stop, from", "Action"), rows
        )


class _Exact(_Thresholds):
    def _offer(self, lowest: int) -> None:
        super()._offer(lowest)
        sizes, actions = self._moves.sizes.tolist(), self._moves.actions.tolist()
        policies = math.prod([*actions, *(size * (size + 1) // 2 for size in sizes)])
        work = policies * (self._model.cells + _OVERHEAD_STATES * (self.config.horizon or 1))
        self._moves.enumerable = work <= _BRUTE_FORCE

    def warm_up(self) -> None:
        self._model.plant.process.compile()
        self._policy(self.baseline()[1])(self._model.today[None])

    @cached_property
    def _costs(self) -> dict[bytes, float]:
        """Many rows are one policy, and a search comes back to many."""
        return {}

    def evaluate(self, rows: Array) -> Scores:
        return Scores(np.array([self._cost(row) for row in rows]))

    def _cost(self, row: Array) -> float:
        replace, opportunity, chosen = self._settings(row)
        key = b"".join(x.tobytes() for x in (replace, np.minimum(replace, opportunity), chosen))
        if key not in self._costs:
            table = np.tile(self._table(self._policy(row)), self.config.horizon or 1)
            self._costs[key] = self._model.plant.process.cost(table)
        return self._costs[key]

    def _table(self, policy: CompiledPolicy) -> Array:
        process = self._model.plant.process
        strides, table = np.cumprod([1, *process.choices[:-1]]), np.empty(process.states, np.int64)
        for some in slices(process.states, _STATES_AT_ONCE):
            table[some] = policy(self._levels_of(*some.indices(process.states))) @ strides
        return table

    def _levels_of(self, first: int, end: int, step: int) -> Array:
        """Those of a range of states. The last are kept, since mostly one range holds them all."""
        if self._kept[0] != first:
            levels = np.unravel_index(np.arange(first, end), self._model.sizes.tolist())
            self._kept = first, np.column_stack(levels)
        return self._kept[1]

    _kept: tuple[int, Array] = -1, np.zeros(0)


class _Simulated(_Thresholds, Simulation[Any]):
    @cached_property
    def _steps(self) -> float:
        """The work of one period, in that of one part."""
        return len(self._model.names) + len(self._model.plant.structure.decisions) / 4

    @cached_property
    def _weights(self) -> Array:
        """Of a search's runs. They are the same for every plan, so that all share their luck."""
        plant = self._model.plant
        life = plant.simulator.settling_periods(lambda seen: 0 * seen[:, : len(plant.parts)]) or 0
        periods = min(_SEARCH_LIVES * max(life, 8), _PLAN_STEPS / self._steps / _FEWEST_RUNS)
        return period_weights(plant.discount, plant.horizon, int(periods))

    @cached_property
    def replications(self) -> int:  # type: ignore[override]
        return max(_SEARCH_PERIODS // len(self._weights), _FEWEST_RUNS)

    @cached_property
    def default_evaluations(self) -> int:  # type: ignore[override]
        work = self._steps * self.replications * len(self._weights)
        return int(np.clip(_SEARCH_STEPS / work, 300, 500 * len(self._model.names)))

    def warm_up(self) -> None:
        self._model.plant.simulator.compile()
        self.simulate(self.baseline()[1], np.random.default_rng(0), 0)

    def simulate(self, row: Array, rng: np.random.Generator, count: int) -> dict[str, Array]:
        simulator = self._model.plant.simulator
        return {self.objective_name: simulator.totals(self._policy(row), self._weights, rng, count)}

    def estimate(self, row: Array, seed: int = 0, replications: int | None = None) -> Estimate:
        """On runs that suit this plan, and are long enough for their start to leave no mark."""
        model = self._model
        is_baseline = not replications and np.array_equal(row, self.baseline()[1])
        if is_baseline and (cost := model.on_failure_apart) is not None:
            return Estimate(cost, 0.0, 0, {self.objective_name: cost})
        return model.plant.simulator.estimate(
            self._policy(row), seed, replications, self.most_seconds
        )

    def exactly(self) -> Problem[Any] | None:
        if self.config.scoring == "simulation" or not self._model.is_quick:
            return None
        exact = _Exact(self._model)
        exact._offer(self._lowest)
        return exact
