"""Any problem in the form that outside optimisers expect."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from maintopt.errors import PluginError
from maintopt.evaluator import Evaluation, Evaluator
from maintopt.limits import LimitArrays
from maintopt.problem import Problem
from maintopt.search._memory import Memory
from maintopt.search._penalty import FeasibilityFirst
from maintopt.spaces import Array, Continuous, Discrete, Mixed, Permutation
from maintopt.wording import with_article

_LARGEST = 1e100  # outside optimisers cannot take an infinity, and may square a value


class BlackBox:
    """Bounds, a function to minimise, and constraints that hold at or below 0.

    The functions take one vector and give one answer, or take a batch with a row for each
    vector. Vectors are clipped to the bounds and rounded where they must be whole. Asking for the
    function and the constraints of the same vector costs one evaluation.

    A permutation is shown as random keys (Bean 1994): each thing has a number from 0 to 1, and the
    plan is their rising order. A problem's own `Moves` play no part here.

    Args:
        problem: The problem to pose.
        evaluator: The run's evaluator. Every vector is scored through it.

    Examples:
        >>> from scipy.optimize import minimize
        >>> problem = maintopt.load("configs/age_replacement/weibull.yaml")
        >>> evaluator = maintopt.Evaluator(problem, maintopt.Budget())
        >>> box = maintopt.search.BlackBox(problem, evaluator)
        >>> _ = minimize(box.penalised, [0.0], bounds=box.bounds, method="Powell")
        >>> round(problem.decode(evaluator.best)["age"])
        493
    """

    def __init__(self, problem: Problem, evaluator: Evaluator) -> None:
        self._space, self._limits = known_space(problem), LimitArrays(problem.limits)
        self._evaluator, self._memory = evaluator, Memory(evaluator)
        self._for_one, self._for_several = FeasibilityFirst(), FeasibilityFirst()
        space, start = self._space, evaluator.start
        if isinstance(space, Discrete):
            low, high, whole = 0.0 * space.sizes, space.sizes - 1.0, space.sizes > 0
        elif isinstance(space, Permutation):
            low, high = np.zeros(space.dimension), np.ones(space.dimension)
            whole = np.zeros(space.dimension, bool)
        else:
            low, high = space.low.copy(), space.high.copy()
            whole = space.integer.copy() if isinstance(space, Mixed) else np.zeros(len(low), bool)
        self.low: Array = low
        """Each column's least value."""
        self.high: Array = high
        """Each column's greatest value."""
        self.integer: Array = whole
        """Whether each column is whole. scipy calls this `integrality`."""
        self.bounds = list(zip(low.tolist(), high.tolist(), strict=True))
        """A (low, high) pair for each column."""
        self.start: Array | None = None if start is None else self._vectors(start)
        """The vector to set out from, if the run has one."""

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Vectors of random plans, for a first population.

        Args:
            rng: The source of all randomness.
            count: How many to draw.

        Returns:
            A batch, with a row for each vector.
        """
        if isinstance(self._space, Permutation):
            return rng.random((count, self._space.dimension))
        return self._space.sample(rng, count).astype(float)

    def function(self, x: ArrayLike) -> Array:
        """The function to minimise, whatever the limits.

        Args:
            x: One vector, or a batch with a row for each.

        Returns:
            Minus the search score. It is always finite.
        """
        return _like(x, -np.clip(self._ask(x, "function").score, -_LARGEST, _LARGEST))

    def objectives(self, x: ArrayLike) -> Array:
        """The functions to minimise in a trade-off.

        Args:
            x: One vector, or a batch with a row for each.

        Returns:
            The objective and the use of each of `evaluator.over`, with less better in all.
        """
        found = self._evaluator.objectives(self._ask(x, "objectives"))
        return _like(x, np.clip(found, -_LARGEST, _LARGEST))

    def constraints(self, x: ArrayLike) -> Array:
        """The constraints, which hold at or below 0.

        Args:
            x: One vector, or a batch with a row for each.

        Returns:
            For each limit, how far past it the plan is, as a share of it. It is always finite.
        """
        rows = self._rows(x)
        # Each copy of a plan pays for its function, so the copies share their constraints.
        first: dict[bytes, int] = {}
        copy_of = [first.setdefault(row.tobytes(), index) for index, row in enumerate(rows)]
        distinct, place = np.unique(np.array(copy_of, dtype=int), return_inverse=True)
        usage = self._memory.ask(rows[distinct], "constraints").usage[place]
        limits = self._limits
        finite = np.isfinite(limits.ceilings)  # a limit of infinity is never near
        past = np.where(finite, limits.past(usage), -1.0) * np.where(finite, limits.scales, 1.0)
        return _like(x, np.clip(past, -_LARGEST, _LARGEST))

    def penalised(self, x: ArrayLike) -> Array:
        """One function, for an optimiser that takes no constraints.

        Args:
            x: One vector, or a batch with a row for each.

        Returns:
            As `function`, but any plan within the limits is lower than any outside.
        """
        verdict = self._ask(x, "penalised")
        return _like(x, -self._for_one(verdict.score, verdict.violation))

    def penalised_objectives(self, x: ArrayLike) -> Array:
        """The functions of a trade-off, for an optimiser that takes no constraints.

        Args:
            x: One vector, or a batch with a row for each.

        Returns:
            As `objectives`, but any plan within the limits is the lower in all of them.
        """
        verdict = self._ask(x, "penalised objectives")
        objectives = self._evaluator.objectives(verdict)
        return _like(x, -self._for_several(-objectives, verdict.violation))

    def _ask(self, x: ArrayLike, question: str) -> Evaluation:
        return self._memory.ask(self._rows(x), question)

    def _vectors(self, rows: Array) -> Array:
        if isinstance(self._space, Permutation):
            return (np.argsort(rows, axis=-1) + 0.5) / self._space.dimension
        return 1.0 * rows

    def _rows(self, x: ArrayLike) -> Array:
        rows = np.atleast_2d(np.asarray(x, dtype=float))
        if isinstance(self._space, Permutation):
            rows = np.argsort(rows, axis=-1, kind="stable")
        elif rows.shape[1:] == self.low.shape:  # or the space says what is wrong
            rows = np.clip(np.where(self.integer, np.rint(rows), rows), self.low, self.high)
        return self._space.check(rows)


def _like(x: ArrayLike, answers: Array) -> Array:
    return answers if np.ndim(x) > 1 else answers[0]


def known_space(problem: Problem) -> Discrete | Continuous | Permutation:
    """The problem's space; an error if it is of no kind that the helpers know."""
    space = getattr(problem, "space", None)
    if not isinstance(space, Discrete | Continuous | Permutation):
        raise PluginError(
            f"The space of the problem {problem.name!r} is {with_article(type(space).__name__)}, "
            "which no built-in search knows. Make it a Discrete, Continuous, Mixed or Permutation."
        )
    return space
