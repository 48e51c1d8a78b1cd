"""The choice of stoppage."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from maintopt import ConfigError, Problem, Result, Scores
from maintopt.capabilities import LastSuccess
from maintopt.plans import by_name
from maintopt.problem import Listing
from maintopt.spaces import Array, Discrete
from maintopt.wording import counted, listed
from maintopt_plugins.problems.odds._calendar import Calendar
from maintopt_plugins.problems.odds._config import GeneratorOptions, OddsConfig
from maintopt_plugins.problems.odds._ranking import StoppageRanks, rank, rewards, shared_stoppage

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PRINTED_COMPONENTS = 10
_PRINTED_RANKS = 30


class Odds(Problem[OddsConfig]):
    """From which production stoppage on to take the first chance of maintaining each component.

    The reward of a threshold s is the chance that the first success from s on is also the last:
    Π(1 − p) · Σ p/(1 − p) over s .. n (Bruss 2000).
    """

    name = "odds"
    Config = OddsConfig
    GeneratorOptions = GeneratorOptions
    objective_name = "mean reward"

    def __init__(self, config: OddsConfig) -> None:
        super().__init__(config)
        if config.horizon and not config.stoppages:
            message = "there are no `stoppages` to cut. Add them or remove it."
            raise ConfigError(message, ["horizon"])
        self._calendar = Calendar(config) if config.stoppages else None
        self._chances: dict[str, Array] = {}
        for index, component in enumerate(config.components):
            if self._calendar:
                self._chances[component.name] = self._calendar.probabilities(component, index)
            elif component.probabilities:
                self._chances[component.name] = np.array(component.probabilities)
            else:
                message = "laws need `stoppages`. Add that table, or give `probabilities` here."
                raise ConfigError(message, ["components", index])
        self._sizes = np.array([len(p) for p in self._chances.values()])
        self._first = np.cumsum(self._sizes) - self._sizes
        self._rewards = np.concatenate([rewards(p) for p in self._chances.values()])
        self.space = Discrete(self._sizes)

    def capabilities(self) -> Iterable[object]:
        return (LastSuccess(list(self._chances.values())),)

    def evaluate(self, rows: Array) -> Scores:
        return Scores(self._rewards[rows + self._first].mean(axis=1))

    def decode(self, row: Array) -> dict[str, Any]:
        return {name: int(s) + 1 for name, s in zip(self._chances, row, strict=True)}

    def encode(self, plan: Mapping[str, Any]) -> Array:
        given = by_name(plan, self._chances)
        row = []
        for name, p in self._chances.items():
            s = given.get(name)
            if isinstance(s, bool) or not isinstance(s, Real) or s not in range(1, len(p) + 1):
                fault = f"{s!r} is not a stoppage" if name in given else "the plan leaves it out"
                raise ConfigError(f"{fault}. Give a whole number from 1 to {len(p)}.", [name])
            row.append(int(float(s)) - 1)
        return np.array(row)

    @cached_property
    def _rankings(self) -> list[StoppageRanks]:
        return [rank(p, self.config.ranking_length) for p in self._chances.values()]

    @cached_property
    def _shared(self) -> int | None:
        if self._sizes.min() != self._sizes.max():  # then they are not the same stoppages
            return None
        return shared_stoppage(list(self._chances.values()), self._rankings) + 1

    def metrics(self, row: Array) -> dict[str, Any]:
        components = {}
        for column, (name, p) in enumerate(self._chances.items()):
            stoppages, values, undegraded = self._rankings[column]
            marks = ["sub-optimal"] * min(undegraded, len(stoppages))
            marks += ["degraded"] * (len(stoppages) - len(marks))
            components[name] = {
                "threshold": row[column] + 1,
                "reward": self._rewards[self._first[column] + row[column]],
                "ranking": stoppages + 1,
                "ranking_probabilities": p[stoppages],
                "ranking_rewards": values,
                "ranking_marks": ["optimal", *marks[1:]] if undegraded else marks,
                "degraded_from": undegraded + 1 if undegraded < len(p) else None,
            }
        return {"components": components, "shared_stoppage": self._shared}

    def notes(self, result: Result) -> list[str]:
        notes = []
        if self.config.ranking_length < self._sizes.max():
            ranks = counted(self.config.ranking_length, "rank")
            notes.append(f"Rankings are cut at {ranks}. Raise `ranking_length` for more.")
        pairs = zip(self._chances, self._rankings, strict=True)
        if weak := [repr(name) for name, ranking in pairs if not ranking.undegraded]:
            names = listed(weak, 6)
            notes.append(f"The odds of {names} sum to less than 1, so every choice is degraded.")
        if self._shared is None:
            notes.append("The lists of probabilities differ in length, so no stoppage is shared.")
        if result.plan is not None and len(self._chances) <= _PRINTED_COMPONENTS:
            notes.append(
                "A reward is the chance of using the last success. A fallback's is among fewer "
                "stoppages, where the last is easier to catch, so it may be higher without being "
                "a better choice. Degraded means that the odds left sum to less than 1."
            )
        return notes

    def describe(self, result: Result) -> list[Listing]:
        components = result.metrics["components"]
        title = "Plan: take the first success from the threshold on"
        if len(components) > 1 and self._shared:
            title += f"; or group the work at stoppage {self._shared}"
        rows = [(n, c["threshold"], c["reward"], c["ranking"][0]) for n, c in components.items()]
        listings = [Listing(title, ("Component", "Threshold", "Reward", "First choice"), rows)]
        if len(components) <= _PRINTED_COMPONENTS:
            listings += [self._listing(name, figures) for name, figures in components.items()]
        return listings

    def _listing(self, name: str, figures: Mapping[str, Any]) -> Listing:
        stoppages = figures["ranking"][:_PRINTED_RANKS]
        columns = {"Rank": list(range(1, len(stoppages) + 1)), "Stoppage": stoppages}
        if calendar := self._calendar:
            if any(calendar.names):
                columns["Name"] = [calendar.names[s - 1] for s in stoppages]
            columns["Start"] = [float(calendar.starts[s - 1]) for s in stoppages]
            columns["Duration"] = [float(calendar.durations[s - 1]) for s in stoppages]
        columns["Its chance"] = figures["ranking_probabilities"]
        columns["Best reward left"] = figures["ranking_rewards"]
        columns["Use it"] = [
            ("first" if rank == 1 else f"if {_above(rank)} called off")
            + (", degraded" if mark == "degraded" else "")
            for rank, mark in zip(columns["Rank"], figures["ranking_marks"], strict=False)
        ]
        title = f"Ranking for {name!r}: a first choice, then fallbacks"
        if len(figures["ranking"]) > len(stoppages):
            title += f", the first {len(stoppages)} (--json has more)"
        return Listing(title, list(columns), list(zip(*columns.values(), strict=False)))

    def plot(self, figure: "Figure", result: Result) -> None:
        from maintopt_plugins.problems.odds._plot import draw

        draw(figure, self._chances, self._calendar, result)

    @classmethod
    def generate(cls, size: int, rng: np.random.Generator, options: Any) -> dict[str, Any]:
        durations = rng.integers(1, 13, size)
        starts = np.cumsum(rng.integers(20, 140, size)) + np.cumsum(durations) - durations
        horizon = int(starts[-1] + durations[-1])
        components = [
            {
                "name": f"c{index + 1}",
                "shape": round(rng.uniform(1.5, 3), 2),
                "scale": round(horizon * rng.uniform(0.2, 0.5)),
                "repair": {"law": "exponential", "rate": round(rng.uniform(0.1, 0.8), 2)},
            }
            for index in range(options.components)
        ]
        pairs = zip(starts.tolist(), durations.tolist(), strict=True)
        stoppages = [{"start": start, "duration": duration} for start, duration in pairs]
        return {"horizon": horizon, "stoppages": stoppages, "components": components}


def _above(rank: int) -> str:
    return "rank 1 is" if rank == 2 else f"ranks 1 to {rank - 1} are"
