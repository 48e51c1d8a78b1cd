"""Slots in series, whose log values add up.

At a price λ on the budget C, an option's profit is the most that its log value less λ × its spend
can be. No choice is worth more than L(λ) = λC + its options' profits (Everett 1963). As returns
diminish, a choice is worth exactly L at its own best price. So the search asks a knapsack for the
choice with the highest L, finds that choice's own price, and demands of the next that its L beat
the best plan at that price too. When no choice can, the best plan is proved.
"""

import numpy as np

from maintopt import Evaluator
from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.lagrange._choices import Choices
from maintopt_plugins.solvers.exact.lagrange._spend import balance, respond

_WARM_UP_ROUNDS = 8


def prove_in_series(choices: Choices, evaluator: Evaluator) -> bool:
    returns, span = choices.returns, choices.span()
    options, guess = np.arange(len(choices.slot_of)), span.low

    def ceilings(log_price: float) -> Array:
        """Each option's profit, with a share of λC, so that a choice's add up to its L."""
        nonlocal guess
        guess, _ = respond(returns, options, span, log_price, guess)
        share = returns.budget / len(choices.first) - np.exp(guess)
        return returns.measure(options, np.exp(guess))[0] + np.exp(log_price) * share

    def try_out(choice: Array) -> tuple[bool, Array]:
        """Whether it is the best so far, and the ceilings at its own price."""
        log_spend, log_price = balance(returns, choice, choices.span(choice))
        value = float(returns.measure(choice, np.exp(log_spend))[0].sum())
        return choices.offer(choice, log_spend, value), ceilings(log_price)

    choice = choices.start()
    if choice is None:
        return True
    # The knapsack's relaxation is quick, and brings the price close to its final value.
    _, gain = try_out(choice)
    for _ in range(_WARM_UP_ROUNDS):
        choice = choices.good(gain)
        better, own = (False, gain) if choice is None else try_out(choice)
        if not better:
            break
        gain = own

    choices.report_bound(np.exp(min(np.maximum.reduceat(gain, choices.first).sum(), 0.0)))
    demands: list[Array] = []
    while choices.best_value > -np.inf and not choices.satisfied:
        needed = choices.needed
        choice = choices.best(gain, needed, _as_resources(choices, demands, needed))
        if choice is None:
            return True
        evaluator.count("choices")
        choices.report_bound(np.exp(min(gain[choice].sum(), 0.0)))
        better, own = try_out(choice)
        if own[choice].sum() >= choices.needed and not better:
            break  # rounding has kept its own price from ruling it out
        demands.append(gain if better else own)
        gain = own if better else gain
    return False


def _as_resources(
    choices: Choices, demands: list[Array], needed: float
) -> tuple[Array, Array] | None:
    """That a choice's ceilings reach `needed`, as a limit on how far they fall short."""
    if not demands:
        return None
    ceilings = np.column_stack(demands)
    top = np.maximum.reduceat(ceilings, choices.first)
    return top[choices.slot_of] - ceilings, top.sum(axis=0) - needed
