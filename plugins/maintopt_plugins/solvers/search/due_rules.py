"""The field's two simple rules for parts that share a stop, as baselines."""

from typing import Annotated, TypeVar

import numpy as np
from pydantic import Field

from maintopt import Budget, Evaluator, Problem, Solver
from maintopt.capabilities import SharedStops
from maintopt.config import Config
from maintopt.spaces import Array

_Options = TypeVar("_Options", bound=Config)


class _DueRule(Solver[_Options]):
    """Stops when a part is due, and replaces those within `_share` of their life of that."""

    needs = (SharedStops,)
    deterministic = True
    default_budget = Budget(seconds=60)

    def reformulate(self, problem: Problem) -> Problem:
        """Among the stops alone, the rule would get credit for better replacements than its own."""
        return problem.get(SharedStops).any_plan()

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        evaluator.evaluate(_follow(problem.get(SharedStops), self._share).ravel())

    @property
    def _share(self) -> float:
        return 0.0


class DueOnly(_DueRule[Config]):
    """Stops when a part is due, and replaces only what is due."""

    name = "due-only"


class DueSoonOptions(Config):
    share: Annotated[float, Field(ge=0, le=1)] = 0.2
    """A part is replaced if no more than this share of its life is left."""


class DueSoon(_DueRule[DueSoonOptions]):
    """Stops when a part is due, and replaces all that are within a share of their life of that."""

    name = "due-soon"
    Options = DueSoonOptions

    @property
    def _share(self) -> float:
        return self.options.share


def _follow(stops: SharedStops, share: float) -> Array:
    """The rule's replacements, as a table of the steps 1 to T by the parts."""
    end, (first_due, economic_lives) = len(stops.prices) - 1, _economic_lives(stops)
    early = share * np.minimum(np.minimum(stops.lives, economic_lives), 1e100) + 1e-9
    due, replaced = np.minimum(stops.due[0], first_due), np.zeros(stops.prices.shape, np.int64)
    while (step := int(due.min())) < end:
        replaced[step] = is_taken = (due < end) & (due - step <= early)
        due = np.where(is_taken, np.minimum(stops.due[step], step + economic_lives), due)
    return replaced[1:-1]


def _economic_lives(stops: SharedStops) -> tuple[Array, Array]:
    """When wear makes the part that is there now due, and a new one. Infinite if it never does.

    That is when one more step's repairs would cost more than a step does on average, at the best
    interval for the part alone and at the mean prices.
    """
    renewal = stops.prices[1:-1].mean(axis=0) + stops.setup_costs[1:-1].mean()
    lengths = np.arange(1, len(stops.wear))[:, None]
    least_rate = ((renewal + stops.wear[1:]) / lengths).min(axis=0)

    def until_dearer(wear: Array) -> Array:
        is_dearer = wear[2:] > (wear[1:-1] + least_rate) * (1 + 1e-12)
        return np.where(is_dearer.any(axis=0), is_dearer.argmax(axis=0) + 1, np.inf)

    return until_dearer(stops.first_wear), until_dearer(stops.wear)
