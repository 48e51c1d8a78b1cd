"""Slots in series, whose log values add up: generalised Benders decomposition (Geoffrion 1972).

With a multiplier λ on the budget C, an option's profit is the most that its log value less
λ × its spend can be. No choice is worth more than

    L(λ) = λC + Σ its options' profits

(Everett 1963). As returns diminish, a choice is worth exactly L at its own best multiplier. So the
master problem, a knapsack, gives the choice with the highest L, and that choice's own multiplier
gives a cut: the next must beat the incumbent in that L too. When none can, the incumbent is proved.
"""

import numpy as np

from maintopt import Evaluator
from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.lagrange._allocation import best_response, equalise
from maintopt_plugins.solvers.exact.lagrange._choices import Choices

_WARM_UP_ROUNDS = 8


def prove_in_series(choices: Choices, evaluator: Evaluator) -> bool:
    returns, bounds = choices.returns, choices.bounds()
    options, guess = np.arange(len(choices.slot_of)), bounds.low

    def profits(log_multiplier: float) -> Array:
        """Each option's profit, with a share of λC, so that a choice's add up to its L."""
        nonlocal guess
        guess, _ = best_response(returns, options, bounds, log_multiplier, guess)
        share = returns.budget / len(choices.first) - np.exp(guess)
        return returns.measure(options, np.exp(guess))[0] + np.exp(log_multiplier) * share

    def solve_subproblem(choice: Array) -> tuple[bool, Array]:
        """Whether it is the best so far, and the profits at its own multiplier."""
        log_spend, log_multiplier = equalise(returns, choice, choices.bounds(choice))
        value = float(returns.measure(choice, np.exp(log_spend))[0].sum())
        return choices.submit(choice, log_spend, value), profits(log_multiplier)

    choice = choices.start()
    if choice is None:
        return True
    # The knapsack's relaxation is quick, and brings the multiplier close to its final value.
    _, profit = solve_subproblem(choice)
    for _ in range(_WARM_UP_ROUNDS):
        choice = choices.good_choice(profit)
        better, its_profit = (False, profit) if choice is None else solve_subproblem(choice)
        if not better:
            break
        profit = its_profit

    choices.report_bound(np.exp(min(np.maximum.reduceat(profit, choices.first).sum(), 0.0)))
    cuts: list[Array] = []
    while choices.incumbent > -np.inf and not choices.satisfied:
        choice = choices.best_choice(profit, choices.cutoff, cuts)
        if choice is None:
            return True
        evaluator.count("choices")
        choices.report_bound(np.exp(min(profit[choice].sum(), 0.0)))
        better, its_profit = solve_subproblem(choice)
        if its_profit[choice].sum() >= choices.cutoff and not better:
            break  # rounding has kept its own multiplier from ruling it out
        cuts.append(profit if better else its_profit)
        profit = its_profit if better else profit
    return False
