"""The parts that an algorithm gets in place of pymoo's defaults. docs/solvers.md lists them."""

import math
import warnings
from typing import Any

import numpy as np

from maintopt.errors import Notice
from maintopt.search import BlackBox
from maintopt.spaces import Array
from maintopt_plugins.solvers.adapters.from_pymoo._algorithms import ALGORITHMS

_DIRECTIONS = 100


def operators(name: str, box: BlackBox, rng: np.random.Generator) -> dict[str, Any]:
    """The keywords that suit the algorithm to this space, and make it follow this generator."""
    algorithm = ALGORITHMS[name]
    found: dict[str, Any] = {}
    if algorithm.rounds and box.integer.any():
        found |= _whole_numbers(box.integer)
    if algorithm.rounds and algorithm.constraints and _is_tiny(box):
        found["eliminate_duplicates"] = False  # or it mates on and on, in search of new plans
    if name == "nsga3":
        from pymoo.operators.selection.tournament import TournamentSelection

        found["selection"] = TournamentSelection(func_comp=_least_violation)
    if name == "cmaes":  # cma would seed numpy's global generator, and draw from that
        found["randn"] = lambda *shape: rng.standard_normal(shape)
    return found


def directions(name: str, objectives: int, population: int | None, given: Array | None) -> Array:
    """The given directions, or the finest grid of Das and Dennis that the population can cover."""
    from pymoo.util.ref_dirs import get_reference_directions

    parts = 1
    while math.comb(parts + objectives, objectives - 1) <= (population or _DIRECTIONS):
        parts += 1
    grid = get_reference_directions("das-dennis", objectives, n_partitions=parts)
    found = grid if given is None else given
    if population is None or population == len(found):
        return found
    if name == "nsga3" and population > len(found):
        return found
    finer = f" or {math.comb(parts + objectives, objectives - 1)}" if given is None else ""
    warnings.warn(
        f"pymoo's {name} has a plan for each reference direction, so its population here is "
        f"{len(found)} and not {population}. Set `population` to {len(found)}{finer}.",
        Notice,
        stacklevel=2,
    )
    return found


def _is_tiny(box: BlackBox) -> bool:
    fixed = box.integer | (box.low == box.high)
    return bool(fixed.all() and np.log10(box.high - box.low + 1).sum() < 4)


def _whole_numbers(whole: Array) -> dict[str, Any]:
    from pymoo.core.repair import Repair
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM

    class Round(Repair):  # type: ignore[misc]
        def _do(self, problem: Any, rows: Array, **_: Any) -> Array:
            return np.where(whole, np.rint(rows), rows)

    wide = {"crossover": SBX(prob=1.0, eta=3.0), "mutation": PM(prob=1.0, eta=3.0)}
    return {"repair": Round()} | (wide if whole.all() else {})


def _least_violation(pop: Any, pairs: Array, random_state: np.random.Generator, **_: Any) -> Array:
    """NSGA-III's tournament. pymoo's own breaks a tie outside the limits with no seed."""
    violation = pop.get("CV")[:, 0]
    winners = [
        random_state.choice(pair) if first == second else pair[int(second < first)]
        for pair, (first, second) in zip(pairs, violation[pairs], strict=True)
    ]
    return np.array(winners)[:, None]
