"""How the temperature falls. It is in units of the search score."""

import math
from typing import Any

import numpy as np

from maintopt import Evaluator
from maintopt.spaces import Array
from maintopt_plugins.solvers.search.annealing._chains import Chain

Options = dict[str, Any]
"""As `AnnealingOptions.in_use` gives them."""
_STAGES = 32
_MOST_ANNEALS = 8
_LAST_ANNEAL_SHARE = 0.35
_LONGEST_STAGE = 50_000
_GRID = np.linspace(0, 1, 24)


def _temperature(losses: Array, acceptance: float) -> float:
    """The temperature at which this share of moves with such losses would be accepted."""
    if not len(losses):
        return 1.0
    losses = np.maximum(losses, 1e-100)
    low, high = math.log(losses.min()), math.log(losses.max())
    logs = low + (high - low) * _GRID - math.log(-math.log(acceptance))
    shares = np.exp(np.maximum(-losses * np.exp(-logs)[:, None], -50)).sum(axis=1) / len(losses)
    return math.exp(np.interp(acceptance, shares, logs))


def geometric(chain: Chain, options: Options) -> None:
    """Cool by a fixed factor, as in Malki's thesis."""
    chain.restart()
    temperature = options["temperature"]
    if temperature is None:
        chain.run(1.0, options["moves"])
        temperature = _temperature(chain.losses(), options["first_acceptance"])
    while True:
        chain.run(temperature, options["moves"], options["accepted"])
        if (temperature := temperature * options["cooling"]) < options["final_temperature"]:
            return


def _acceptances(chain: Chain, options: Options, moves: int) -> tuple[float, float]:
    """The user's, or for one that is not set, what suits an anneal of this length."""
    first, last = chain.acceptances(moves)
    return options["first_acceptance"] or first, options["last_acceptance"] or last


def fitted(chain: Chain, options: Options, evaluator: Evaluator, slots: int) -> None:
    """Lower the share of worsening moves that are accepted, so as to end with the budget.

    A small problem is better served by several short anneals than by one long one. They are timed
    by evaluations, which makes them repeatable, unless it is feasible that time will run out first.
    """
    length = 12.0 * slots * slots + chain.shortest_anneal
    # Much heat would leave nothing of a start plan.
    heat = 1.0 if evaluator.start is None else 1 / 20
    while True:
        left, began = evaluator.evaluations_left, (evaluator.evaluations, evaluator.seconds)
        if left < math.inf:
            length = max(length, (left + began[0]) // _MOST_ANNEALS)
        moves = left / max(1, left // length) if left < math.inf else max(length, began[0])
        seconds, progress = evaluator.seconds_left, 0.0
        stage = int(min(max(moves / _STAGES, 20), _LONGEST_STAGE))
        chain.restart()
        chain.run(1.0, min(stage, 200))
        affordable = chain.within_time(int(moves), 1.0) if left == math.inf else int(moves)
        chain.begin_anneal(affordable)
        first, last = _acceptances(chain, options, affordable)
        while progress < 1:
            if progress > 0.85:
                chain.settle()
            acceptance = (heat * first) ** (1 - progress) * last**progress
            temperature = _temperature(chain.losses(), acceptance) if progress < 0.96 else 0.0
            chain.run(temperature, max(chain.within_time(stage, 0.25), min(stage, 20)))
            progress = (evaluator.evaluations - began[0]) / moves
            timed = (evaluator.seconds - began[1]) / seconds
            # An anneal takes all the time if it would leave too little for a longer one.
            if left == math.inf and 0.15 < progress < timed / _LAST_ANNEAL_SHARE:
                moves = math.inf
            if moves == math.inf or (timed > progress and (timed > 0.2 or left == math.inf)):
                progress = timed
        chain.settle()
        heat = 1.0
