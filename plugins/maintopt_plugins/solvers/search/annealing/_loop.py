"""The Metropolis step, and the compiled loop around it."""

import math
from typing import Any

import numpy as np

from maintopt.compiled import loop_helper
from maintopt.logspace import DOWN
from maintopt.spaces import Array

# A move that brings a system down says nothing about the temperature, and nor does a tie.
LEAST_LOSS, MOST_LOSS = 1e-13, -DOWN / 2
_HOPELESS = 30  # a loss of so many temperatures needs no draw


@loop_helper
def metropolis(loss: Any, temperature: float, exponential: Any) -> Any:
    """Whether a move is accepted. With a unit exponential draw, the chance is exp(−loss / T)."""
    return loss <= temperature * exponential


def annealing_loop(propose: Any, assess: Any, accept: Any) -> Any:
    def anneal(
        plan: Any,
        rng: np.random.Generator,
        moves: int,
        temperature: float,
        most_accepted: int,
        losses: Array,
        telling: tuple[float, float, float],
    ) -> tuple[int, int]:
        """Returns the moves tried and those accepted.

        `losses` gets the latest that tell of the temperature: those between the first two of
        `telling`, with its third as the weight of their penalty.
        """
        least, most, penalty_weight = telling
        tried = accepted = 0
        noted = int(rng.random() * len(losses))  # so that short calls do not all overwrite the same
        while tried < moves and accepted < most_accepted:
            tried += 1
            if not propose(plan, rng):
                continue
            loss, penalty = assess(plan)
            told = loss - (1 - penalty_weight) * penalty
            if least < told < most:
                losses[noted] = told
                noted = noted + 1 if noted + 1 < len(losses) else 0
            if loss > _HOPELESS * temperature:
                continue
            # numba takes half a second to compile `standard_exponential`.
            if loss <= 0 or metropolis(loss, temperature, -math.log(1 - rng.random())):
                accept(plan)
                accepted += 1
        return tried, accepted

    return anneal
