"""What all kinds of policy share: the config, the metrics, the first lines and the picture."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np

from maintopt import Problem, Result
from maintopt.problem import Listing
from maintopt.spaces import Array
from maintopt.wording import listed
from maintopt_plugins.problems.replacement.condition import _config
from maintopt_plugins.problems.replacement.condition._model import Model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LISTED = 12


class Policies(Problem[_config.ConditionConfig]):
    name = "condition"
    Config = _config.ConditionConfig
    GeneratorOptions = _config.GeneratorOptions
    sense = "min"

    _model: Model

    @classmethod
    def generate(cls, size: int, rng: np.random.Generator, options: Any) -> dict[str, Any]:
        return _config.generate(size, rng, options)

    @abstractmethod
    def _choices(self, row: Array, levels: Array, periods: Array) -> Array:
        """For each row of levels, with so many periods gone, each part's choice as it is made."""

    @abstractmethod
    def _listing(self, result: Result) -> Listing:
        """The policy, for people to read."""

    def metrics(self, row: Array) -> dict[str, Any]:
        model = self._model
        (choices,) = self._choices(row, model.today[None], np.zeros(1, dtype=int))
        pairs = zip(model.plant.parts, choices, strict=True)
        now = {part.name: part.actions[choice - 1].name for part, choice in pairs if choice}
        return {
            "replace_now": [name for name, action in now.items() if action == "replace"],
            "act_now": now,
            "run_to_failure": model.run_to_failure,
        }

    def _beside_the_optimum(self, result: Result) -> list[str]:
        model, cost = self._model, result.objective
        if cost is None:
            return []
        if (optimum := model.optimum) is None:
            if reason := model.plant.too_large():
                return [f"The best of all policies is unknown: {reason}."]
            return [
                "The best of all policies is unknown, since a few seconds' work does not prove it. "
                "`solve` with `policy: table` looks for it."
            ]
        above = cost - optimum
        best = f"the best of all policies, which costs {optimum:.7g}"
        if result.metrics.get("standard_error") or None in result.metrics.get("interval", ()):
            lowest = result.metrics["interval"][0]
            if lowest is None or lowest <= optimum or above <= 0:
                return [f"The estimate cannot tell this from {best}."]
        elif above <= 1e-6 * abs(optimum):
            return ["No policy of any kind is cheaper."]
        share = f"{100 * above / abs(optimum):.3g} % " if optimum else ""
        return [f"This is {share}above {best}."]

    def describe(self, result: Result) -> list[Listing]:
        model, now = self._model, result.metrics["act_now"]
        rows = [
            (name, int(level), int(size - 1), now.get(name, "keep"))
            for name, level, size in zip(model.names, model.today, model.sizes, strict=True)
            if name in now or len(model.names) <= _MOST_LISTED
        ]
        if all([x.name for x in part.actions] == ["replace"] for part in model.plant.parts):
            first = f"Replace now: {listed(list(now)) or 'nothing'}"
        else:
            first = f"Do now: {listed([f'{x} {name}' for name, x in now.items()]) or 'nothing'}"
        costs = [
            ("this one", result.objective),
            ("running to failure", result.metrics["run_to_failure"]),
            ("the best of all", result.metrics.get("optimum")),
        ]
        is_rate = model.objective_name == "cost_rate"
        title = "Long-run cost of a period" if is_rate else "Expected present cost"
        return [
            Listing(first, ("Component", "Level", "Failed at", "Now"), rows),
            Listing(title, ("Policy", "Cost"), [row for row in costs if row[1] is not None]),
            self._holding(result)._listing(result),
        ]

    def _holding(self, result: Result) -> Policies:
        """The form of this problem that takes a result's plan."""
        holder = self.including(result.plan or {})
        assert isinstance(holder, Policies)
        return holder

    def plot(self, figure: Figure, result: Result) -> None:
        from maintopt_plugins.problems.replacement.condition._plot import draw

        problem = self._holding(result)
        row = problem.encode(result.plan or {})
        draw(figure, self._model, lambda levels, periods: problem._choices(row, levels, periods))
