"""The strategy problem."""

import copy
from collections.abc import Mapping
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

import maintopt
from maintopt import ConfigError, Problem, Result
from maintopt.plans import refuse_unknown
from maintopt.plotting import COLOURS
from maintopt.problem import Listing
from maintopt.simulation import Simulation
from maintopt.spaces import Array, Mixed
from maintopt_plugins.problems.breaks._generate import random_system
from maintopt_plugins.problems.breaks.strategy._config import StrategyConfig
from maintopt_plugins.problems.breaks.strategy._plant import Plant

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLOTTED = 13


class Strategy(Simulation[StrategyConfig]):
    """How often to stop and for how long, when selective maintenance decides in each break.

    A break that fits no further action only loses time, so a search chooses among those that do.
    """

    name = "strategy"
    objective_name = "availability"
    default_evaluations = 300
    Config = StrategyConfig

    def __init__(self, config: StrategyConfig) -> None:
        super().__init__(config)
        self.replications, self.precision = config.replications, config.standard_error
        self._plant = Plant(config)
        self._offer(self._plant.useful_breaks())
        if config.policy:  # so that a wrong name or option is found now
            ages, working = np.array([(x.age, x.working) for x in config.components]).T
            try:
                self._by_solver(config.period.high, config.pause.high, 0, ages, working)
            except maintopt.MaintoptError as error:
                raise ConfigError(getattr(error, "message", str(error)), ["policy"]) from None

    def _offer(self, breaks: Array) -> None:
        self._breaks, period = breaks, self.config.period
        self.space = Mixed([period.low, 0], [period.high, len(breaks) - 1], [False, True])

    def warm_up(self) -> None:
        next(self._plant.run(self.config.period.low, 0.0, np.random.default_rng(0), 1, None))

    def simulate(self, row: Array, rng: np.random.Generator, count: int) -> dict[str, Array]:
        config, (period, pause) = self.config, self.decode(row).values()
        seed = int(rng.integers(2**32))
        policy = partial(self._by_solver, period, pause, seed) if config.policy else None
        missions = self._plant.run(period, pause, rng, count, policy)
        uptimes, used = map(np.array, zip(*missions, strict=True))
        cycle = period + config.break_unit * pause
        rates = zip(self._plant.resources, used.mean(axis=0).T / cycle, strict=True)
        return {
            "availability": uptimes.mean(axis=0) / cycle,
            "missions_completed": (uptimes >= period).mean(axis=0),
            **{f"{name}_rate": rate for name, rate in rates},
        }

    def objective_range(self, row: Array) -> tuple[float, float]:
        period, pause = self.decode(row).values()
        return 0.0, period / (period + self.config.break_unit * pause)

    def _by_solver(
        self, period: float, pause: float, seed: int, ages: Array, working: Array
    ) -> Array:
        """The slow road: pose the break as a `selective` problem, and solve that."""
        config = self.config
        shared = {"structure", "paths", "imperfect", "components"}
        keys = config.model_dump(include=shared, exclude_none=True)
        for part, row in enumerate(keys["components"]):
            row |= {"age": float(ages[part]), "working": bool(working[part])}
        keys |= {"type": "selective", "mission": period, "limits": {"time": pause, **config.limits}}
        budget = config.policy_evaluations
        result = maintopt.solve({"problem": keys}, config.policy, seed=seed, evaluations=budget)
        labels = (
            by_state[int(state)]
            for by_state, state in zip(self._plant.labels, working, strict=True)
        )
        plan = result.plan or dict.fromkeys(self._plant.names, "none")
        return np.array(list(map(list.index, labels, plan.values())))

    def decode(self, row: Array) -> dict[str, Any]:
        return {"period": float(row[0]), "break": float(self._breaks[round(row[1])])}

    def _read(self, plan: Mapping[str, Any]) -> list[float]:
        spans = {"period": self.config.period, "break": self.config.pause}
        refuse_unknown(plan, spans)
        for key, span in spans.items():
            value = plan.get(key)
            within = isinstance(value, Real) and span.low <= float(value) <= span.high
            if isinstance(value, bool) or not within:
                raise ConfigError(f"give a number from {span.low:g} to {span.high:g}.", [key])
        return [float(plan[key]) for key in spans]

    def encode(self, plan: Mapping[str, Any]) -> Array:
        period, pause = self._read(plan)
        if pause not in self._breaks:
            raise ConfigError("a shorter break fits the same actions. Score it with `evaluate`.")
        return np.array([period, self._breaks.searchsorted(pause)])

    def with_plan(self, plan: Mapping[str, Any]) -> Problem:
        other = copy.copy(self)
        other._offer(np.union1d(self._breaks, self._read(plan)[1]))
        return other

    including = with_plan

    def describe(self, result: Result) -> list[Listing]:
        keys = ["missions_completed", *(f"{name}_rate" for name in self._plant.resources)]
        columns = ["Period", "Break", *(key.replace("_", " ").capitalize() for key in keys)]
        row = [*(result.plan or {}).values(), *map(result.metrics.get, keys)]
        return [Listing("Plan", columns, [row])]

    def plot(self, figure: "Figure", result: Result) -> None:
        span, plan = self.config.period, result.plan or {}
        periods = np.unique(np.linspace(span.low, span.high, _PLOTTED))
        steps = np.unique(np.linspace(0, len(self._breaks) - 1, _PLOTTED).round().astype(int))
        rows = np.array([(period, step) for step in steps for period in periods])
        values = self.evaluate(rows).objective.reshape(len(steps), -1)
        half = (span.high - span.low) / (2 * _PLOTTED - 2) or 0.5
        across = np.append(periods - half, periods[-1] + half)
        up = self._breaks[steps]
        up = np.append(up, up[-1] + (np.diff(up)[-1] if len(up) > 1 else 1.0))
        axes = figure.subplots()
        mesh = axes.pcolormesh(across, up, values, vmin=np.quantile(values, 0.2))
        label = "availability, with the break at a row's lower edge"
        figure.colorbar(mesh, label=label, extend="min")
        low, high = result.metrics["interval"]
        label = f"the plan: {result.objective:.4f} (95 %: {low:.4f} to {high:.4f})"
        point = plan["period"], plan["break"]
        axes.plot(*point, "*", color=COLOURS[1], markersize=15, label=label, clip_on=False)
        axes.set_xlabel("period, in the unit of the lives")
        axes.set_ylabel("break, in the unit of the actions")
        axes.legend(frameon=True)

    @classmethod
    def generate(cls, size: int, rng: np.random.Generator, options: Any) -> dict[str, Any]:
        """Lives are in days and actions in hours. It is rough, so as to be quick to try."""
        return {
            "period": {"low": 5, "high": 150},
            "break": {"low": 3, "high": 6 + 2 * size},
            "break_unit": 0.125,
            "missions": 5 + min(size, 20),
            "replications": 10 * min(size, 20),
            "standard_error": 0.005,
            "components": random_system(size, rng, priced=False, nested=False)["components"],
        }
