"""What problems that choose a replacement time for each asset have in common."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice, repeat
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeVar

import numpy as np

from maintopt.config import Config
from maintopt.errors import ConfigError
from maintopt.plans import by_name, entry, refuse_unknown
from maintopt.problem import Listing, Problem, Scores
from maintopt.result import Result
from maintopt.spaces import Array, Continuous
from maintopt.wording import counted
from maintopt_plugins.numerics.minimise import minimise
from maintopt_plugins.problems.replacement._assets import Fleet
from maintopt_plugins.problems.replacement._policy import Policy, PolicyCurves, quiet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Config = TypeVar("_Config", bound=Config)

_MOST_NOTES = 5
_HEADINGS = {"run_to_failure_cost_rate": "Run to failure", "saving": "Saving, %"}


class ReplacementProblem(Problem[_Config]):
    """A plan is `{key: T}`, or one such block for each asset's name. Null stands for T = ∞."""

    key: ClassVar[str]
    """What T is called in a plan."""
    figures: Sequence[str] = ("cost_rate",)
    """What the policies report. Cost rates add up over the assets, and the rest are averaged."""
    sense: Literal["max", "min"] = "min"
    objective_name = "cost rate"

    def __init__(
        self, config: _Config, fleet: Fleet, policies: Sequence[tuple[Array, Policy]]
    ) -> None:
        super().__init__(config)
        self.fleet, self.curves = fleet, PolicyCurves(policies)
        self.space = Continuous(np.full(self.curves.size, -1.0), np.ones(self.curves.size))

    def capabilities(self) -> Iterable[object]:
        return (self.curves,)

    def warm_up(self) -> None:
        """Some curves are worked out only as far as they are asked for."""
        self.curves.values(np.full((1, self.curves.size), 0.999))

    def objective(self, losses: Array) -> Array:
        """Each plan's objective, from its assets' losses."""
        return losses.sum(axis=1)

    @quiet
    def evaluate(self, rows: Array) -> Scores:
        losses, ranked = self.curves.break_ties(rows, self.curves.values(rows))
        # The logarithm frees a search of the units, and tames the steep ends of the curves.
        score = -np.log(np.clip(ranked.sum(axis=1), 1e-300, 1e300))
        return Scores(self.objective(losses), score=score)

    def decode(self, row: Array) -> dict[str, Any]:
        times = self.curves.to_times(np.asarray(row, dtype=float)).tolist()
        blocks = [{self.key: time if time < math.inf else None} for time in times]
        if self.fleet.is_table:
            return dict(zip(self.fleet.names, blocks, strict=True))
        return blocks[0]

    def encode(self, plan: Mapping[str, Any]) -> Array:
        return self.curves.to_rows(self.times(plan))

    def times(self, plan: Mapping[str, Any]) -> Array:
        """Each asset's T in a plan."""
        if not self.fleet.is_table:
            return np.array([self._time(plan, [])])
        blocks = by_name(plan, self.fleet.names)
        return np.array([self._time(entry(blocks, name), [name]) for name in self.fleet.names])

    def _time(self, block: Any, at: list[str]) -> float:
        if isinstance(block, Mapping):
            refuse_unknown(block, [self.key], *at)
            block, at = entry(block, self.key, *at), [*at, self.key]
        if block is None:
            return math.inf
        if isinstance(block, bool) or not isinstance(block, Real) or not float(block) >= 0:
            raise ConfigError(
                f"{block!r} is not a time. Give a number from 0 up, or null to run to failure.", at
            )
        return float(block)

    @quiet
    def metrics(self, row: Array) -> dict[str, Any]:
        rows = np.array([row, np.ones_like(row)])
        by_asset: dict[str, Array] = {}
        whole: dict[str, Any] = {}
        for name in self.figures:
            by_asset[name], never = self.curves.values(rows, name)
            if name == "cost_rate":
                by_asset["run_to_failure_cost_rate"] = never
                whole |= {key: values.sum() for key, values in by_asset.items()}
                by_asset["saving"] = _saving(by_asset[name], never)
                whole["saving"] = _saving(whole[name], never.sum())
            else:
                whole[name] = by_asset[name].mean()
        by_asset |= self.extra_metrics(self.curves.to_times(rows[0]))
        cells = zip(*(column.tolist() for column in by_asset.values()), strict=True)
        table = list(map(dict, map(zip, repeat(by_asset), cells)))  # a fleet may be very large
        for index, interval in self._intervals.items():
            table[index][f"best_{self.key}_interval"] = interval
        if not self.fleet.is_table:
            return table[0]
        assets = dict(zip(self.fleet.names, table, strict=True))
        return whole | {"run_to_failure": np.count_nonzero(row >= 1), "assets": assets}

    def extra_metrics(self, times: Array) -> dict[str, Array]:
        """Further values to report for each asset, when they are replaced at these times."""
        return {}

    @cached_property
    def _intervals(self) -> dict[int, list[float]]:
        """For each asset with a fitted law, the range of the best T that the records allow."""
        fitted, rows = self.fleet.fitted(), self.fleet.rows
        if not fitted:
            return {}
        # Solve a fleet that has each asset once for each law at the edge of its confidence region.
        alternatives = {id(law): law.alternatives() for law in fitted.values()}
        cases = [(index, other) for index, law in fitted.items() for other in alternatives[id(law)]]
        owners = [index for index, _ in cases]
        blank = {"name": None, "age": None}
        assets = [rows[index].model_copy(update=blank | {"lifetime": law}) for index, law in cases]
        kind: Any = type(self)
        curves = kind(self.config.model_copy(update={"assets": assets, "age": None})).curves
        times = np.split(curves.to_times(minimise(curves)[0]), np.flatnonzero(np.diff(owners)) + 1)
        return {index: [best.min(), best.max()] for index, best in zip(fitted, times, strict=True)}

    def _notes_on_fits(self, times: list[float | None]) -> Iterator[str]:
        for index in islice(self._intervals, _MOST_NOTES):
            who = f" of {self.fleet.names[index]!r}" if self.fleet.is_table else ""
            low, high = ("never" if x == math.inf else f"{x:.4g}" for x in self._intervals[index])
            yield f"The records put the best {self.key}{who} between {low} and {high} (95 %)."
        for index, law in self.fleet.fitted().items():
            time = times[index]
            if doubt := law.doubt_at(self.curves.unit[index] if time is None else time):
                yield doubt
                return

    def notes(self, result: Result) -> list[str]:
        if result.plan is None:
            return []
        blocks = result.plan.values() if self.fleet.is_table else [result.plan]
        times, notes = [block[self.key] for block in blocks], []
        if never := times.count(None):
            who = f" for {never:,} of {counted(len(times), 'asset')}" if self.fleet.is_table else ""
            why = f": no finite {self.key} does better" if result.status == "optimal" else ""
            notes.append(f"Run to failure{who}{why}.")
        if result.solver and 0 in times:
            who = f" of {self.fleet.names[times.index(0)]!r}" if self.fleet.is_table else ""
            notes.append(
                f"The best {self.key}{who} is 0, which means replacing all the time. As given, a "
                "preventive replacement is free, or cheaper than running. Check its cost and time."
            )
        if result.objective is None:
            notes.append("The cost rate of this plan is infinite.")
        return [*notes, *self._notes_on_fits(times)]

    def describe(self, result: Result) -> list[Listing]:
        assets = result.metrics.get("assets", {"": result.metrics})
        first = next(iter(assets.values()))
        keys = [key for key in first if key != "forecast" and not key.endswith("_interval")]

        def cells(figures: Mapping[str, Any]) -> list[Any]:
            shown = dict(figures)
            for key in figures.keys() & {"cost_rate", "run_to_failure_cost_rate"}:
                shown[key] = math.inf if figures[key] is None else figures[key]
            if shown.get("saving") is not None:
                shown["saving"] = round(100 * shown["saving"], 2)
            return [shown.get(key) for key in keys]

        columns = [_HEADINGS.get(k, k.replace("_", " ").capitalize()) for k in (self.key, *keys)]
        times = ["never" if t == math.inf else t for t in self.times(result.plan or {}).tolist()]
        rows = [[t, *cells(figures)] for t, figures in zip(times, assets.values(), strict=True)]
        if not self.fleet.is_table:
            return [Listing("Plan", columns, rows)]
        rows = [[name, *row] for name, row in zip(assets, rows, strict=True)]
        if "replace_in" in keys:  # by when they are due
            due = 2 + keys.index("replace_in")
            rows.sort(key=lambda row: math.inf if row[due] is None else row[due])
        rows.append(["All", None, *cells(result.metrics)])
        return [Listing("Plan", ["Asset", *columns], rows)]

    def plot(self, figure: "Figure", result: Result) -> None:
        from maintopt_plugins.problems.replacement._plot import Shown, draw

        shown = Shown(self.fleet, self.curves, self.key, self.figures, self.objective_name)
        draw(figure, shown, result, self.times(result.plan or {}))


def _saving(rate: Array, never: Array) -> Array:
    """The share of the cost of running to failure that is saved; NaN if that cost is endless."""
    return np.where(never == np.inf, np.nan, np.where(rate == never, 0.0, 1 - rate / never))
