"""The `outages` problem."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from maintopt import Limit, Problem, Result, Scores
from maintopt.capabilities import Interventions
from maintopt.config import TextFile
from maintopt.errors import ConfigError
from maintopt.plans import by_name, entry
from maintopt.problem import Listing
from maintopt.spaces import Array, Discrete
from maintopt.wording import counted, listed
from maintopt_plugins.numerics.ragged import slices
from maintopt_plugins.problems.outages import _generate
from maintopt_plugins.problems.outages._config import GeneratorOptions, OutagesConfig
from maintopt_plugins.problems.outages._interventions import interventions
from maintopt_plugins.problems.outages._moves import OutageMoves
from maintopt_plugins.problems.outages._names import under_own_names
from maintopt_plugins.problems.outages._program import OutagesProgram
from maintopt_plugins.problems.outages._read import read_instance, read_starts
from maintopt_plugins.problems.outages._write import layout_text, plan_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ENTRIES_AT_ONCE = 1 << 17


class Outages(Problem[OutagesConfig]):
    """When to take each line out of service, at the least risk: the ROADEF/EURO 2020 challenge."""

    name = "outages"
    Config = OutagesConfig
    GeneratorOptions = GeneratorOptions
    sense = "min"
    objective_name = "risk"
    limits = (Limit("overload", 0.0), Limit("underload", 0.0), Limit("clashes", 0.0))
    model_formats = (".txt", ".json")
    plan_formats = (".txt",)

    def __init__(self, config: OutagesConfig) -> None:
        super().__init__(config)
        if config.made_up:
            self._instance = _generate.made_up(config.made_up)
        else:
            self._instance = read_instance(config.roadef or {})
        tables = self._instance.tables
        self.space = Discrete(np.diff(tables.first_option))
        self._moves, self._program = OutageMoves(self._instance), OutagesProgram(self._instance)
        each_option = (len(tables.risks) + len(tables.cells)) // len(tables.starts) + 1
        each_plan = (
            each_option * self.space.dimension + tables.first_scenario[-1] + len(tables.most)
        )
        self._plans_at_once = int(_ENTRIES_AT_ONCE // each_plan)

    def capabilities(self) -> Iterable[object]:
        return self._moves, self._moves.increments(), self._program, self._interventions

    @cached_property
    def _interventions(self) -> Interventions:
        return interventions(self._instance)

    def evaluate(self, rows: Array) -> Scores:
        instance = self._instance
        objective, usage = np.empty(len(rows)), np.empty((len(rows), 3))
        for some in slices(len(rows), self._plans_at_once):
            options = instance.options(rows[some])
            objective[some] = instance.objective(options)
            breaches = instance.breaches(instance.uses(options))
            usage[some] = np.column_stack([breach.sum(axis=1) for breach in breaches])
        return Scores(objective, usage)

    def decode(self, row: Array) -> dict[str, Any]:
        return dict(zip(self._instance.names, (row + 1).tolist(), strict=True))

    def encode(self, plan: Mapping[str, Any]) -> Array:
        names = self._instance.names
        plan = by_name(plan, names)
        latest = self.get(Discrete).sizes.tolist()
        starts = [
            _start(name, entry(plan, name), tmax) for name, tmax in zip(names, latest, strict=True)
        ]
        return np.array(starts) - 1

    def metrics(self, row: Array) -> dict[str, Any]:
        mean_risk, excess = self._instance.risk_terms(self._instance.options(row[None]))
        return {"mean_risk": mean_risk[0], "excess": excess[0]}

    def describe(self, result: Result) -> list[Listing]:
        instance, tables = self._instance, self._instance.tables
        options = instance.options(self.encode(result.plan or {}))
        figures = tables.starts[options] + 1, tables.ends[options], tables.mean_costs[options]
        rows = zip(instance.names, *(column.tolist() for column in figures), strict=True)
        horizon = counted(instance.header.T, "period")
        title = f"Plan: {counted(len(options), 'intervention')} in {horizon}"
        alpha = instance.header.Alpha
        terms = [
            ("mean risk", result.metrics["mean_risk"], alpha),
            (
                f"excess of the {instance.header.Quantile:g} quantile",
                result.metrics["excess"],
                1 - alpha,
            ),
        ]
        columns = "Intervention", "First period", "Last", "Adds to the mean risk"
        return [
            Listing(title, columns, sorted(rows, key=lambda row: row[1])),
            Listing("Risk", ("Term", "Value", "Weight"), terms),
        ]

    def notes(self, result: Result) -> list[str]:
        if result.plan is not None:
            return [f"{sentence}." for sentence in self._where_broken(result.plan)]
        places = self._where_broken(result.nearest["choices"]) if result.nearest else ()
        return [f"In the nearest miss: {place[0].lower()}{place[1:]}." for place in places]

    def _where_broken(self, plan: Mapping[str, Any]) -> Iterator[str]:
        instance, header = self._instance, self._instance.header
        uses = instance.uses(instance.options(self.encode(plan)[None]))
        over, under, clashes = (each.reshape(-1, header.T) for each in instance.breaches(uses))
        for what, amounts in (("Overloaded", over), ("Underloaded", under)):
            places = [
                f"{name} by up to {breach.max():.6g} in {_periods(breach)}"
                for name, breach in zip(header.Resources, amounts, strict=True)
                if breach.any()
            ]
            if places:
                yield f"{what}: {_joined(places)}"
        places = [
            f"{one} and {other} in {_periods(breach)} ({key})"
            for (key, (one, other, _)), breach in zip(
                header.Exclusions.items(), clashes, strict=True
            )
            if breach.any()
        ]
        if places:
            yield f"Out together, though they may not be: {_joined(places)}"

    def plot(self, figure: Figure, result: Result) -> None:
        from maintopt_plugins.problems.outages._plot import draw

        draw(figure, self._instance, self.encode(result.plan or {}))

    def read_plan(self, file: TextFile) -> Mapping[str, Any]:
        return under_own_names(read_starts(file), self._instance.names)

    def write_model(self, extension: str, result: Result) -> str | Iterable[str]:
        if extension == ".json":
            return layout_text(self._instance)
        return plan_text(self._instance, result.plan or {})

    @classmethod
    def generate(cls, size: int, rng: np.random.Generator, options: Any) -> dict[str, Any]:
        return _generate.generate(size, rng, options)


def _start(name: str, given: Any, latest: int) -> int:
    with suppress(TypeError, ValueError, OverflowError):
        if (
            not isinstance(given, bool)
            and float(given).is_integer()
            and 1 <= float(given) <= latest
        ):
            return int(float(given))
    raise ConfigError(f"it cannot start at {given!r}. Give a period from 1 to {latest:,}.", [name])


def _periods(breach: Array) -> str:
    periods = list(map(str, np.flatnonzero(breach) + 1))
    noun = "periods" if len(periods) > 1 else "period"
    return f"{noun} {listed(periods)}"


def _joined(places: list[str], most: int = 4) -> str:
    if len(places) > most:
        places = [*places[:most], f"and {len(places) - most:,} more"]
    return "; ".join(places)
