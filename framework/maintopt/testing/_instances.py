"""The instances that checks run on, and the truth about each."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from time import perf_counter
from typing import Any

import numpy as np

from maintopt.capabilities import Moves
from maintopt.config import Document, read_document, under, validate
from maintopt.errors import ConfigError
from maintopt.evaluator import Evaluation, joined, score_afresh
from maintopt.problem import Problem
from maintopt.result import Result
from maintopt.running import RunConfig, Source
from maintopt.search import OwnMoves
from maintopt.simulation import Simulation
from maintopt.spaces import Array, Discrete, Functions, Permutation
from maintopt.wording import with_article

_MOST_PLANS = 300_000
_FEWEST, _SAMPLE = 20, 10_000
_PIECES, _SAMPLE_SECONDS = 50, 2.0
_CELLS = 2_000_000


@dataclass
class Specimen:
    """A problem with a label, and what scoring all its plans, or a sample of them, shows."""

    label: str
    problem: Problem
    awkward: bool = False
    hard: bool = False
    """True if a search is unlikely to find the optimum soon."""
    timed: bool = False
    """True if it is too large to finish, so that only the clock can end a run."""

    @cached_property
    def complete(self) -> bool:
        """Whether `survey` holds every plan."""
        space = self.problem.space
        if isinstance(self.problem, Simulation) or self.problem.offers(Moves):
            return False
        return isinstance(space, Discrete | Permutation) and space.log10_size <= math.log10(
            _MOST_PLANS
        )

    @cached_property
    def survey(self) -> Evaluation:
        space: Any = self.problem.space
        count = max(min(_SAMPLE, _CELLS // space.dimension), _FEWEST)
        if isinstance(self.problem, Simulation):  # its plans are dear, and it has no proofs to test
            count = _FEWEST
        if isinstance(space, Discrete) and self.complete:
            strides = np.cumprod(space.sizes) // space.sizes
            rows = np.arange(space.sizes.prod())[:, None] // strides % space.sizes
        elif self.complete:
            rows = np.array(list(permutations(range(space.dimension))))
        else:
            return _scored_in_time(self.problem, probes(self.problem, count))
        return score_afresh(self.problem, rows)

    @cached_property
    def allowed(self) -> Array:
        """Which plans of the survey may be returned."""
        if self.problem.offers(Functions):  # a run itself holds a bound against its own policy
            return np.zeros(0, bool)
        return self.survey.feasible & np.isfinite(self.survey.objective)

    def refute(self, result: Result) -> str | None:
        """What is false in a result's proof or bound, if a plan shows that anything is."""
        if not self.allowed.any():
            return None
        sign = 1 if self.problem.sense == "max" else -1
        best = sign * float((sign * self.survey.objective[self.allowed]).max())
        witness = f"{'brute force' if self.complete else 'a sample'} finds {best:.12g}"
        if result.status == "infeasible":
            return f"proved that no plan keeps the limits, but {witness}"
        if result.bound is None or sign * (best - result.bound) <= 1e-9 * abs(best):
            return None
        if result.status == "optimal":
            return f"proved {result.bound:.12g} optimal, but {witness}"
        return f"claimed the bound {result.bound:.12g}, but {witness}"


def _scored_in_time(problem: Problem, rows: Array) -> Evaluation:
    """The first of these rows, and as many more as some seconds allow."""
    began, verdicts = perf_counter(), []
    for some in np.array_split(rows, min(_PIECES, len(rows) // _FEWEST)):
        verdicts.append(score_afresh(problem, some))
        if perf_counter() - began > _SAMPLE_SECONDS:
            break
    return joined(verdicts)


def probes(problem: Problem, count: int) -> Array:
    """The two ends of the space, and then random plans. A problem with moves gives its own."""
    space, rng = problem.space, np.random.default_rng(0)
    if problem.offers(Moves):
        return OwnMoves(problem, problem.suggested_start()).sample(rng, count)
    rows = space.sample(rng, count)
    if isinstance(space, Permutation):
        rows[:2] = np.arange(space.dimension), np.arange(space.dimension)[::-1]
    elif isinstance(space, Discrete):
        rows[:2] = 0 * space.sizes, space.sizes - 1
    else:
        rows[:2] = space.low, space.high
    return rows


def read_config(kind: type[Problem], source: Source) -> Any:
    """A config's validated keys. Unlike `load`, this works for a class that is not registered."""
    document = Document(source) if isinstance(source, Mapping) else read_document(source)
    with document.placing_errors():
        keys = dict(validate(RunConfig, document.data).problem)
        with under("problem"):
            if (name := keys.pop("type", kind.name)) != kind.name:
                raise ConfigError(
                    f"this is {name!r}. Give {with_article(repr(kind.name))} config.", ["type"]
                )
            return validate(kind.Config, keys, document=document)


def source_label(source: Source, index: int) -> str:
    return f"config {index + 1}" if isinstance(source, Mapping) else str(source)
