"""The `opportunistic` problem, in two spaces: the stops alone, and every schedule."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from maintopt import Limit, Problem, Result, Scores
from maintopt.capabilities import SharedStops
from maintopt.errors import ConfigError
from maintopt.plans import by_name, entry
from maintopt.problem import Listing
from maintopt.spaces import Array, Discrete
from maintopt.wording import counted, listed
from maintopt_plugins.numerics.ragged import slices
from maintopt_plugins.problems.replacement.opportunistic import _config, _long_paths, _paths
from maintopt_plugins.problems.replacement.opportunistic._moves import StopMoves
from maintopt_plugins.problems.replacement.opportunistic._program import StopsProgram
from maintopt_plugins.problems.replacement.opportunistic._tables import (
    build_tables,
    due_by_life,
    lives_of,
    stretch_costs,
    stretches,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OVERDUE = Limit("overdue", 0.0)
_CELLS_AT_ONCE = 1 << 18


class _Schedules(Problem[_config.OpportunisticConfig]):
    """Every schedule. A row is a flattened table of the steps by the parts."""

    name = "opportunistic"
    Config = _config.OpportunisticConfig
    sense = "min"
    objective_name = "cost"

    def __init__(self, config: _config.OpportunisticConfig, prune: bool = True) -> None:
        super().__init__(config)
        self._tables, self._due = build_tables(config, prune), due_by_life(config)
        self._names = [row.name for row in config.components]
        self._shape = config.horizon, len(self._names)
        self._hopeless = np.flatnonzero(self._due[config.horizon] == config.horizon)
        self.space = Discrete(np.full(config.horizon * len(self._names), 2))
        self.limits = [_OVERDUE]
        self._lives = lives_of(config)
        if _paths.is_large(self._tables):
            _long_paths.compiled_loop()  # now, and not on a run's clock

    def capabilities(self) -> Iterable[object]:
        tables = self._tables
        stops = SharedStops(
            setup_costs=tables.setup_costs,
            prices=tables.prices,
            due=tables.due,
            first_wear=tables.first_wear,
            wear=tables.wear,
            lives=self._lives,
            any_plan=self._any_plan,
        )
        return (stops,)

    def _any_plan(self) -> Problem:
        return self._like(_Schedules(self.config))

    def _like(self, other: Problem) -> Problem:
        other.settings = self.settings
        return other

    def evaluate(self, rows: Array) -> Scores:
        schedules = [row.reshape(self._shape) > 0 for row in rows]
        costs = [sum(self._costs(replaced).values()) for replaced in schedules]
        return Scores(np.array(costs), np.array([[self._late(x)[0].sum()] for x in schedules]))

    def _costs(self, replaced: Array) -> dict[str, float]:
        tables = self._tables
        return {
            "setup_cost": tables.setup_costs[1:-1] @ replaced.any(axis=1),
            "replacement_cost": (tables.prices[1:-1] * replaced).sum(),
            "repair_cost": stretch_costs(tables, *stretches(replaced)).sum(),
        }

    def _late(self, replaced: Array) -> tuple[Array, Array, Array]:
        """For each stretch: by how many steps it passes its life, when it was due, and its part."""
        begins, ends, parts = stretches(replaced)
        due = self._due[begins, parts]
        return np.maximum(ends - due, 0), due, parts

    def _replaced(self, row: Array) -> Array:
        return row.reshape(self._shape) > 0

    def decode(self, row: Array) -> dict[str, Any]:
        steps = ((np.flatnonzero(of_part) + 1).tolist() for of_part in self._replaced(row).T)
        return dict(zip(self._names, steps, strict=True))

    def encode(self, plan: Mapping[str, Any]) -> Array:
        return self._read(plan).ravel().astype(np.int64)

    def _read(self, plan: Mapping[str, Any]) -> Array:
        plan, horizon = by_name(plan, self._names), self._shape[0]
        replaced = np.zeros(self._shape, dtype=bool)
        for part, name in enumerate(self._names):
            steps = entry(plan, name)
            if not isinstance(steps, list | tuple | range | np.ndarray):
                raise ConfigError("write its steps as a list, such as [3, 8], or [].", [name])
            for step in steps:
                # A plan may have millions of steps, and asking for `Real` is slow.
                is_number = type(step) is int or (
                    isinstance(step, Real) and not isinstance(step, bool)
                )
                if not (is_number and 1 <= step <= horizon and step == int(step)):
                    raise ConfigError(f"{step!r} is no step. Give 1 to {horizon:,}.", [name])
                if replaced[int(step) - 1, part]:
                    raise ConfigError(f"the step {step} is given twice. Remove one.", [name])
                replaced[int(step) - 1, part] = True
        begins, ends, parts = stretches(replaced)
        for part in parts[stretch_costs(self._tables, begins, ends, parts) == np.inf]:
            message = "it would pass the greatest age that its law allows. Replace it sooner."
            raise ConfigError(message, [self._names[part]])
        return replaced

    @cached_property
    def _cost_alone(self) -> float:
        return float(_paths.costs_alone(self._tables, setup_share=1.0).sum())

    def metrics(self, row: Array) -> dict[str, Any]:
        replaced = self._replaced(row)
        costs = self._costs(replaced)
        saving = self._cost_alone - sum(costs.values())
        saving *= abs(saving) > 1e-12 * self._cost_alone  # or rounding would pass for a saving
        return {"stops": int(replaced.any(axis=1).sum()), "saving": saving + 0.0, **costs}

    def describe(self, result: Result) -> list[Listing]:
        replaced, tables, metrics = self._read(result.plan or {}), self._tables, result.metrics
        names, rows = np.array(self._names), []
        for step in np.flatnonzero(replaced.any(axis=1)) + 1:
            cost = tables.setup_costs[step] + tables.prices[step] @ replaced[step - 1]
            rows.append((int(step), listed(names[replaced[step - 1]].tolist(), 10), float(cost)))
        title = f"Plan: {counted(len(rows), 'stop')} in {counted(self._shape[0], 'step')}"
        costs = [("stops", metrics["setup_cost"]), ("parts", metrics["replacement_cost"])]
        if metrics["repair_cost"]:
            costs.append(("expected repairs", metrics["repair_cost"]))
        return [
            Listing(title, ("Step", "Replaces", "Cost"), rows),
            Listing("Costs", ("For", "Cost"), costs),
        ]

    def notes(self, result: Result) -> list[str]:
        notes = []
        if len(self._hopeless):
            names = listed([self._names[part] for part in self._hopeless])
            notes.append(f"`remaining_life` is more than the whole life of {names}.")
        if result.plan is None:
            return notes
        replaced = self._read(result.plan)
        late, due, parts = self._late(replaced)
        if late.any():
            missed = zip(parts[late > 0], due[late > 0], strict=True)
            where = listed([f"{self._names[part]} at step {step}" for part, step in missed])
            return [*notes, f"Due, and not replaced by then: {where}."]
        return [*notes, self._saving(result.metrics["saving"]), *self._doubts(replaced)]

    def _saving(self, saving: float) -> str:
        alone = f"planning each part alone, with stops of its own ({self._cost_alone:.6g})"
        if saving > 0:
            percent = 100 * saving / self._cost_alone
            return f"Sharing stops saves {saving:.6g}, or {percent:.0f} %, against {alone}."
        return f"This plan costs {f'{-saving:.6g} more than' if saving else 'the same as'} {alone}."

    def _doubts(self, replaced: Array) -> list[str]:
        """Where a law that was fitted to records is used far beyond them."""
        (begins, ends, parts), doubts = stretches(replaced), []
        for part, row in enumerate(self.config.components):
            if row.lifetime and row.lifetime.is_fitted:
                oldest = (ends - begins + row.age * (begins == 0))[parts == part].max()
                doubts.append(row.lifetime.doubt_at(oldest))
        return list(dict.fromkeys(filter(None, doubts)))

    def plot(self, figure: Figure, result: Result) -> None:
        from maintopt_plugins.problems.replacement.opportunistic._plot import draw

        replaced = self._read(result.plan or {})
        draw(figure, self._names, replaced, self._late(replaced), result)


class Opportunistic(_Schedules):
    """Replacement schedules for parts that share the set-up cost of a stop."""

    GeneratorOptions = _config.GeneratorOptions

    def __init__(self, config: _config.OpportunisticConfig, prune: bool = True) -> None:
        super().__init__(config, prune)
        self.space = Discrete(np.full(config.horizon, 2))
        self.limits = [_OVERDUE] if len(self._hopeless) else []  # else every row keeps the lives
        self._moves = StopMoves(self._tables)
        self._program = StopsProgram(self._tables, is_hopeless=bool(self.limits))

    def capabilities(self) -> Iterable[object]:
        return *super().capabilities(), self._moves, self._moves.increments(), self._program

    def evaluate(self, rows: Array) -> Scores:
        """A row pays for all its stops, though its plan leaves out those that no part uses."""
        tables, costs = self._tables, np.zeros(len(rows))
        for some in slices(len(rows), _CELLS_AT_ONCE // tables.prices.size):
            is_stop = _paths.completed(tables, rows[some])
            costs[some] = (
                _paths.part_costs(tables, is_stop).sum(axis=1) + is_stop @ tables.setup_costs
            )
        return Scores(costs, np.full((len(rows), len(self.limits)), len(self._hopeless)))

    def _replaced(self, row: Array) -> Array:
        return _paths.replacements(self._tables, row)

    def encode(self, plan: Mapping[str, Any]) -> Array:
        return np.array(self._read(plan).any(axis=1), dtype=np.int64)

    def canonical(self, rows: Array) -> Array:
        stops = [self._replaced(row).any(axis=1) for row in rows]
        return np.array(stops, dtype=np.int64).reshape(rows.shape)

    def including(self, plan: Mapping[str, Any]) -> Problem:
        return self._any_plan()

    def with_plan(self, plan: Mapping[str, Any]) -> Problem:
        begins, ends, parts = stretches(self._read(plan))
        was_pruned = (self._tables.due[begins, parts] < ends) & (ends <= self._due[begins, parts])
        return self._like(Opportunistic(self.config, prune=False)) if was_pruned.any() else self

    @classmethod
    def generate(cls, size: int, rng: np.random.Generator, options: Any) -> dict[str, Any]:
        return _config.generate(size, rng, options)
