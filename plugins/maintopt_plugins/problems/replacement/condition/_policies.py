"""What tables and thresholds share: the config, the metrics, the first lines and the picture."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np

import maintopt
from maintopt import Problem, Result
from maintopt.problem import Listing
from maintopt.spaces import Array
from maintopt.wording import listed
from maintopt_plugins.problems.replacement.condition import _config
from maintopt_plugins.problems.replacement.condition._plant import Plant

if TYPE_CHECKING:
    from matplotlib.figure import Figure

QUICK_STATES = 2_000_000  # a policy of so many is scored, or the best is found, in seconds
_MOST_LISTED = 12


class Policies(Problem):
    name = "condition"
    Config = _config.ConditionConfig
    GeneratorOptions = _config.GeneratorOptions
    sense = "min"

    def __init__(self, config: _config.ConditionConfig, plant: Plant | None = None) -> None:
        super().__init__(config)
        self._plant = plant or Plant(config)
        self.objective_name = "cost_rate" if config.discount_factor is None else "cost"

    @classmethod
    def generate(cls, size: int, rng: np.random.Generator, options: Any) -> dict[str, Any]:
        return _config.generate(size, rng, options)

    @abstractmethod
    def _replaces(self, row: Array, levels: Array) -> Array:
        """For each row of levels, whether each part is replaced."""

    @abstractmethod
    def _listing(self, result: Result) -> Listing:
        """The policy, for people to read."""

    def _run_to_failure(self) -> float | None:
        plant = self._plant
        if plant.run_to_failure is None and plant.states <= QUICK_STATES:
            failed = plant.sizes - 1
            plant.run_to_failure = plant.process.cost(plant.table_of(failed, failed))
        return plant.run_to_failure

    def _optimum(self, tables: Problem) -> float | None:
        """The least cost of any policy, if it is quickly proved. The plant remembers it."""
        plant = self._plant
        if plant.optimum is None and plant.states <= QUICK_STATES:
            best = maintopt.solve(tables, "policy-iteration", seconds=10)
            plant.optimum = best.objective if best.status == "optimal" else None
        return plant.optimum

    def _beside_the_optimum(self, result: Result, optimum: float | None) -> list[str]:
        if optimum is None or result.objective is None:
            return []
        above = result.objective - optimum
        if above <= 1e-6 * optimum and "interval" not in result.metrics:
            return ["No policy of any kind is cheaper."]
        share = f"{100 * above / optimum:.3g} % " if optimum else ""
        return [f"This is {share}above the best of all policies, which costs {optimum:.7g}."]

    def metrics(self, row: Array) -> dict[str, Any]:
        now = self._replaces(row, self._plant.today[None])[0]
        return {
            "replace_now": [self._plant.names[part] for part in np.flatnonzero(now)],
            "run_to_failure": self._run_to_failure(),
        }

    def describe(self, result: Result) -> list[Listing]:
        plant, now = self._plant, set(result.metrics["replace_now"])
        rows = [
            (name, int(level), int(size - 1), "replace" if name in now else "keep")
            for name, level, size in zip(plant.names, plant.today, plant.sizes, strict=True)
            if name in now or len(plant.names) <= _MOST_LISTED
        ]
        named = listed(result.metrics["replace_now"]) or "nothing"
        costs = [
            ("this one", result.objective),
            ("running to failure", result.metrics["run_to_failure"]),
            ("the best of all", result.metrics.get("optimum")),
        ]
        title = "Long-run cost of a period" if plant.discount == 1 else "Expected present cost"
        return [
            Listing(f"Replace now: {named}", ("Component", "Level", "Failed at", "Now"), rows),
            Listing(title, ("Policy", "Cost"), [row for row in costs if row[1] is not None]),
            self._listing(result),
        ]

    def plot(self, figure: Figure, result: Result) -> None:
        from maintopt_plugins.problems.replacement.condition._plot import draw

        problem: Any = self.including(result.plan or {})
        row = problem.encode(result.plan)
        draw(figure, self._plant, lambda levels: problem._replaces(row, levels))
